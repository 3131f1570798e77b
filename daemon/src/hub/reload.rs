//! What becomes of a running station when its file changes.

use std::sync::Arc;

use seinhuis_interlocking::{Interlocking, Language, Model, Reason};
use seinhuis_proto::v1::{self, watch_response::Event};
use seinhuis_station::{
    Loaded,
    drill::outline,
    input::{Located, Severity},
};

use super::{Site, field::Edition};
use crate::wire;

#[derive(Clone)]
enum Edit {
    Replace(Arc<Model>),
    Remove,
}

#[derive(Default)]
enum Standing {
    #[default]
    Current,
    Faulty,
    /// With what it waits for, in English and in Dutch.
    Waiting(Edit, [Vec<Reason>; 2]),
    Removed,
}

/// How a station stands to its file.
#[derive(Default)]
pub(super) struct FileState {
    pub(super) revision: u32,
    standing: Standing,
    diagnostics: Vec<Located>,
}

impl FileState {
    pub(super) fn is_removed(&self) -> bool {
        matches!(self.standing, Standing::Removed)
    }

    pub(super) fn first_fault(&self) -> &str {
        let mut errors = self.diagnostics.iter().filter(|it| it.severity == Severity::Error);
        errors.next().map_or("", |fault| &fault.rendered)
    }

    pub(super) fn status(&self, language: Language) -> v1::FileStatus {
        let (state, waits_for) = match &self.standing {
            Standing::Current => (v1::FileState::Current, Vec::new()),
            Standing::Faulty => (v1::FileState::Faulty, Vec::new()),
            Standing::Waiting(_, [english, dutch]) => {
                (v1::FileState::Waiting, language.pick(english, dutch).clone())
            }
            Standing::Removed => (v1::FileState::Removed, Vec::new()),
        };
        v1::FileStatus {
            state: state.into(),
            revision: self.revision,
            diagnostics: self.diagnostics.iter().map(wire::diagnostic).collect(),
            waits_for: wire::reasons(waits_for),
        }
    }
}

impl Site {
    pub(super) fn file_changed(&mut self, loaded: Option<Loaded>) {
        let runs_already = self.take_up_stored(loaded.as_ref());
        let edit = match &loaded {
            None => Some(Edit::Remove),
            Some(loaded) => loaded.model.clone().map(Edit::Replace),
        };
        self.file.diagnostics = loaded.map_or(Vec::new(), |loaded| loaded.diagnostics);
        self.file.diagnostics.iter().for_each(|each| tracing::warn!("{}:\n{each}", self.name));
        if runs_already {
            return;
        }
        match edit.map(|edit| self.attempt(edit)) {
            Some(Ok(())) => return,
            Some(Err((edit, reasons))) => {
                let list = outline(&reasons[0], Language::English);
                tracing::warn!(
                    "{}: the change to the file waits until the route is restored:\n{list}",
                    self.name
                );
                self.file.standing = Standing::Waiting(edit, reasons);
            }
            None => {
                let outcome = if self.file.revision == 0 {
                    "it is not loaded"
                } else {
                    "the last good one runs"
                };
                tracing::error!("{}: the file is faulty; {outcome}", self.name);
                self.file.standing = Standing::Faulty;
            }
        }
        self.publish_file();
    }

    pub(super) fn try_waiting_edit(&mut self) {
        let Standing::Waiting(edit, told) = &self.file.standing else { return };
        let told = told.clone();
        if let Err((edit, reasons)) = self.attempt(edit.clone())
            && reasons != told
        {
            self.file.standing = Standing::Waiting(edit, reasons);
            self.publish_file();
        }
    }

    /// Puts an edit into effect, or gives it back with what it has to wait for.
    fn attempt(&mut self, edit: Edit) -> Result<(), (Edit, [Vec<Reason>; 2])> {
        let outcome = |language| match &edit {
            Edit::Replace(model) => {
                self.station.carried_to(Arc::clone(model), self.now, language).map(Some)
            }
            Edit::Remove => Some(self.station.routes_in_use(language))
                .filter(|it| !it.is_empty())
                .map_or(Ok(None), Err),
        };
        match (outcome(Language::English), &edit) {
            (Ok(Some(station)), _) => self.run(station),
            (Ok(None), _) => {
                tracing::info!("{}: removed", self.name);
                self.file.standing = Standing::Removed;
                self.publish_file();
            }
            // Nobody can restore anything in a removed station, and it has no route set.
            (Err(_), Edit::Replace(model)) if self.is_removed() => {
                self.run(Interlocking::new(Arc::clone(model), self.now))
            }
            (Err(english), _) => {
                let dutch = outcome(Language::Dutch).err().unwrap_or_default();
                return Err((edit, [english, dutch]));
            }
        }
        Ok(())
    }

    pub(super) fn run(&mut self, station: Interlocking) {
        tracing::info!(
            "{}: {}",
            self.name,
            if self.file.revision == 0 { "loaded" } else { "reloaded" }
        );
        let before = std::mem::replace(&mut self.station, station);
        self.file.revision += 1;
        self.file.standing = Standing::Current;
        let sequence = self.sequence() + 1;
        let edition = Edition { name: &self.name, revision: self.file.revision };
        self.field.rebind(&mut self.station, before.model(), edition, self.now, sequence);
        self.reload_lines();
        self.reload_traffic();
        self.reload_automation();
        self.store_start();
        self.start_proof();
        self.publish_snapshot();
    }

    fn publish_file(&mut self) {
        self.watchers.publish(|view| Event::File(self.file.status(view.language)));
    }
}
