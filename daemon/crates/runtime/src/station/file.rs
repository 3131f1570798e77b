//! What becomes of a station when its file changes, and when it goes on from its stored state.

use std::{mem, sync::Arc};

use seinhuis_input::{Located, Report};
use seinhuis_interlocking::{Facet, Interlocking, Kind, Language, Model, Reason, Value};
use seinhuis_station::{Compiled, drill::outline};

use super::Station;
use crate::{Host, Milestone, News, Stored};

/// How a station stands to its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FileState {
    /// The file runs.
    #[default]
    Current,
    /// The file has errors. The last good version runs, if there is one.
    Faulty,
    /// The file, or its removal, would upset a route.
    Waiting,
    /// The file is gone.
    Removed,
}

/// The same, with the reasons.
pub struct FileStatus<'a> {
    /// How it stands.
    pub state: FileState,
    /// Counts the versions that have run since the start.
    pub revision: u32,
    /// The errors and warnings of the file as it is now.
    pub diagnostics: Vec<&'a Located>,
    /// What has to be restored before a waiting edit takes effect.
    pub waits_for: &'a [Reason],
}

#[derive(Clone)]
enum Edit {
    Replace(Arc<Model>),
    Remove,
}

struct WaitingEdit {
    edit: Edit,
    english: Vec<Reason>,
    dutch: Vec<Reason>,
}

#[derive(Default)]
pub(super) struct File {
    state: FileState,
    waiting: Option<WaitingEdit>,
    diagnostics: Vec<Report>,
}

impl File {
    pub(super) fn is_removed(&self) -> bool {
        self.state == FileState::Removed
    }

    pub(super) fn first_fault(&self) -> &str {
        let mut errors = self.diagnostics.iter().filter(|it| it.is_error());
        errors.next().map_or("", |fault| &fault.get(Language::English).rendered)
    }

    pub(super) fn status(&self, revision: u32, language: Language) -> FileStatus<'_> {
        let waits_for = self.waiting.as_ref().map(|it| &language.pick(&it.english, &it.dutch)[..]);
        let waits_for = waits_for.unwrap_or_default();
        let diagnostics = self.diagnostics.iter().map(|it| it.get(language)).collect();
        FileStatus { state: self.state, revision, diagnostics, waits_for }
    }

    fn set_state(&mut self, state: FileState) {
        (self.state, self.waiting) = (state, None);
    }
}

impl Station {
    /// Takes in the file as it is now; `None` if it is gone. A stored station runs first, so that
    /// its file is an edit like any other.
    pub(crate) fn handle_file(
        &mut self,
        loaded: Option<Compiled>,
        stored: Option<Stored>,
        host: &mut dyn Host,
    ) {
        let edit = match &loaded {
            None => Some(Edit::Remove),
            Some(loaded) => loaded.model.clone().map(Edit::Replace),
        };
        self.file.diagnostics = loaded.map_or(Vec::new(), |loaded| loaded.diagnostics);
        let name = Arc::clone(&self.core.name);
        self.file
            .diagnostics
            .iter()
            .for_each(|each| tracing::warn!("{name}:\n{}", each.get(Language::English)));
        if let Some(stored) = stored {
            self.restore(&stored, host);
            if matches!(&edit, Some(Edit::Replace(model)) if model.text == self.core.model().text) {
                return;
            }
        }
        match edit.map(|edit| self.attempt(edit, host)) {
            Some(Ok(())) => return,
            Some(Err(waiting)) => {
                let list = outline(&waiting.english, Language::English);
                tracing::warn!(
                    "{name}: the change to the file waits until the route is restored:\n{list}"
                );
                (self.file.state, self.file.waiting) = (FileState::Waiting, Some(waiting));
            }
            None => {
                let has_run = self.core.revision > 0;
                let outcome = if has_run { "the last good one runs" } else { "it is not loaded" };
                tracing::error!("{name}: the file is faulty; {outcome}");
                self.file.set_state(FileState::Faulty);
            }
        }
        self.publish(News::File, host);
    }

    pub(super) fn try_waiting_edit(&mut self, host: &mut dyn Host) {
        let Some(edit) = self.file.waiting.as_ref().map(|it| it.edit.clone()) else { return };
        if let Err(waiting) = self.attempt(edit, host)
            && self.file.waiting.as_ref().is_some_and(|told| told.english != waiting.english)
        {
            self.file.waiting = Some(waiting);
            self.publish(News::File, host);
        }
    }

    /// Puts an edit into effect, or gives it back with what it has to wait for.
    fn attempt(&mut self, edit: Edit, host: &mut dyn Host) -> Result<(), WaitingEdit> {
        let (interlocking, now) = (&self.core.interlocking, self.core.now);
        let outcome = |language| match &edit {
            Edit::Replace(model) => {
                interlocking.carried_to(Arc::clone(model), now, language).map(Some)
            }
            Edit::Remove => match interlocking.routes_in_use(language) {
                routes if routes.is_empty() => Ok(None),
                routes => {
                    let text = language.pick(
                        "The station's file is gone. The station is removed once these are normal.",
                        "Het bestand van het station is weg. Het station vervalt zodra deze normaal zijn.",
                    );
                    Err([Reason { text: text.to_owned(), ..Reason::default() }]
                        .into_iter()
                        .chain(routes)
                        .collect())
                }
            },
        };
        match (outcome(Language::English), &edit) {
            (Ok(Some(carried)), _) => self.reload(carried, host),
            (Ok(None), _) => {
                tracing::info!("{}: removed", self.name());
                self.file.set_state(FileState::Removed);
                self.publish(News::File, host);
            }
            // Nobody can restore anything in a removed station, and it has no route set.
            (Err(_), Edit::Replace(model)) if self.is_removed() => {
                self.reload(Interlocking::new(Arc::clone(model), now), host);
            }
            (Err(english), _) => {
                let dutch = outcome(Language::Dutch).err().unwrap_or_default();
                return Err(WaitingEdit { edit, english, dutch });
            }
        }
        Ok(())
    }

    fn reload(&mut self, interlocking: Interlocking, host: &mut dyn Host) {
        let news = if self.core.revision == 0 { "loaded" } else { "reloaded" };
        tracing::info!("{}: {news}", self.name());
        let before = mem::replace(&mut self.core.interlocking, interlocking);
        self.core.revision += 1;
        for (_, part) in self.parts.each_mut() {
            part.reload(&mut self.core, before.model(), host);
        }
        self.begin(Milestone::Load, host);
    }

    fn restore(&mut self, stored: &Stored, host: &mut dyn Host) {
        self.core.interlocking = stored.interlocking.clone();
        self.core.interlocking.restart(self.core.now);
        self.core.revision += 1;
        self.parts.restore(&self.core, stored);
        if !self.is_untouched() {
            tracing::info!(
                "{}: goes on from its stored state, with its signals at stop",
                self.name()
            );
        }
        tracing::info!("{}: loaded", self.name());
        self.begin(Milestone::Restart, host);
        // The trains finish what they were doing before an edit can come between.
        self.move_traffic(host);
        self.show_trains();
        self.tell_of_occupied_sections();
    }

    /// Stores and tells that a model has begun to run.
    fn begin(&mut self, milestone: Milestone, host: &mut dyn Host) {
        self.file.set_state(FileState::Current);
        self.store_milestone(milestone, host);
        self.proofs.start(self.core.model(), host);
        self.proofs.take_news(&self.core.name);
        self.publish(News::Everything, host);
    }

    /// A section that was occupied by hand stays so, because freeing it could release a route, and
    /// that is for a person to decide.
    fn tell_of_occupied_sections(&self) {
        let (name, model, traffic) = (self.name(), self.core.model(), &self.parts.trains.traffic);
        for section in model.of_kind(Kind::Section) {
            let mut covered = traffic.trains().iter().flat_map(|it| traffic.sections_under(it));
            if self.core.interlocking.facet(section, Facet::Detection) == Some(Value::Occupied)
                && !covered.any(|it| it == section)
            {
                let section = model.element_name(section);
                tracing::warn!(
                    "{name}: {section} is still occupied, but no train is simulated on it; \
                     `seinhuis do {name} {section} vacate` lets it leave"
                );
            }
        }
    }
}
