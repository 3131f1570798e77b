//! Stores each input before anyone hears of it, and keeps a station safe while that fails.

use std::{mem, time::Duration};

use seinhuis_interlocking::{
    Actor, ElementId, Interlocking, Kind, Language, MoveId, Refused, Value, Verb, say,
};
use seinhuis_proto::v1;
use seinhuis_station::Loaded;
use seinhuis_store::{EntryKind, Error, Journal, Stations, Store};
use tonic::Status;

use super::{Site, World};

/// How often a station that cannot be stored tries again by itself.
const RETRY: Duration = Duration::from_secs(1);

/// The daemon's store, if it has one.
#[derive(Default)]
pub(super) struct Storage {
    store: Option<Store>,
    /// What was stored, until its file has been looked for.
    pub(super) waiting: Stations,
}

/// What one station has of the store.
#[derive(Default)]
pub(super) struct SiteStorage {
    journal: Option<Journal>,
    pub(super) stored: Option<Interlocking>,
    is_restart: bool,
    /// Set for as long as storing fails.
    pub(super) retry: Option<Duration>,
}

impl Storage {
    pub(super) fn new(store: Store, waiting: Stations) -> Self {
        Self { store: Some(store), waiting }
    }

    pub(super) fn new_site(&mut self, name: &str) -> Site {
        let mut site = Site::new(name);
        site.storage.journal = self.store.as_ref().map(|store| store.journal(name));
        site.storage.stored = self.waiting.remove(name);
        site
    }
}

impl World {
    /// Call this before any file is offered.
    pub(crate) fn store_in(&mut self, store: Store, stations: Stations) {
        self.storage = Storage::new(store, stations);
    }

    /// Call this once every file has been offered: the stored stations that are left have lost
    /// theirs while the daemon was down.
    pub(crate) fn take_up_removed(&mut self) {
        self.storage.waiting.retain(|_, station| !is_untouched(station));
        for name in self.storage.waiting.keys().cloned().collect::<Vec<_>>() {
            self.file_changed(&name, None);
        }
    }

    pub(crate) fn store(&self) -> Option<Store> {
        self.storage.store.clone()
    }
}

pub(super) fn is_untouched(station: &Interlocking) -> bool {
    station.values().iter().zip(&station.model().vars).all(|(value, var)| *value == var.normal)
}

impl Site {
    /// Runs the stored station, if one waits, so that its file is an edit like any other. True if
    /// the file is the one that was stored.
    pub(super) fn take_up_stored(&mut self, file: Option<&Loaded>) -> bool {
        let Some(mut station) = self.storage.stored.take() else { return false };
        let model = file.and_then(|file| file.model.as_ref());
        let is_unchanged = model.is_some_and(|model| model.text == station.model().text);
        self.recall_lines(&station);
        station.restart(self.now);
        if !is_untouched(&station) {
            tracing::info!(
                "{}: goes on from its stored state, with its signals at stop",
                self.name
            );
        }
        self.tell_of_occupied_sections(&station);
        self.field.forget_all_but_lost(&station);
        self.storage.is_restart = true;
        self.run(station);
        is_unchanged
    }

    /// Simulated trains are not stored. Their sections stay occupied, because freeing one could
    /// release a route, and that is for a person to decide.
    fn tell_of_occupied_sections(&self, station: &Interlocking) {
        let (model, name) = (station.model(), &self.name);
        for section in model.of_kind(Kind::Section).filter(|it| station.is(*it, Value::Occupied)) {
            let section = model.element_name(section);
            tracing::warn!(
                "{name}: {section} is still occupied, but no train is simulated on it; \
                 `seinhuis do {name} {section} vacate` lets it leave"
            );
        }
    }

    /// Stores a station that has just begun to run.
    pub(super) fn store_start(&mut self) {
        let is_restart = mem::take(&mut self.storage.is_restart);
        self.store_whole(if is_restart { EntryKind::Restart } else { EntryKind::Load });
    }

    /// Stores how much time the timers have left.
    pub(super) fn store_stop(&mut self) {
        if self.revision() > 0 {
            self.store_whole(EntryKind::Stop);
        }
    }

    fn store_whole(&mut self, kind: EntryKind) {
        let Some(journal) = &mut self.storage.journal else { return };
        if journal.whole(kind, &self.station, self.now).is_err() {
            journal.skip(&self.station);
        }
        self.note_trouble();
    }

    /// Stores an input that the station has just handled, or else takes it back if it can.
    pub(super) fn store_input(&mut self, id: MoveId) -> Result<(), Refused> {
        let Some(journal) = &mut self.storage.journal else { return Ok(()) };
        let model = self.station.model();
        let input = &model[id];
        if input.actor == Actor::Field && self.station.changes().is_empty() {
            return Ok(());
        }
        // What has happened outside cannot be refused, and a button cannot be kept from coming up.
        let is_fact = matches!(input.actor, Actor::Field | Actor::Clock | Actor::Train)
            || (input.verb == Verb::Release && model[input.element].kind == Kind::Button);
        let is_stored = journal.input(id, &self.station, self.now).is_ok();
        if !is_stored {
            // Only a signal that is off both with and without the input stays off.
            let (before, after) = (journal.following().clone(), self.station.clone());
            if !is_fact {
                self.station = before.clone();
            }
            let stays_off = |it: ElementId| before.is(it, Value::Off) && after.is(it, Value::Off);
            self.station.stop_signals(|signal| !stays_off(signal), self.now);
            journal.skip(&self.station);
        }
        let is_news = self.note_trouble();
        let is_refused = !is_stored && !is_fact;
        if is_news || is_refused {
            self.publish_all();
        }
        if is_refused { Err(Refused) } else { Ok(()) }
    }

    pub(super) fn retry_storing(&mut self) {
        if self.storage.retry.is_some_and(|retry| retry <= self.now) {
            self.storage.journal.iter_mut().for_each(|journal| _ = journal.catch_up(self.now));
            if self.note_trouble() {
                self.publish_snapshot();
            }
        }
    }

    /// While this is so, whatever makes moves by itself has to wait: they would be refused.
    pub(super) fn cannot_store(&self) -> bool {
        self.storage.retry.is_some()
    }

    fn trouble(&self) -> Option<&Error> {
        self.storage.journal.as_ref()?.trouble()
    }

    /// True if storing has begun or ceased to fail.
    fn note_trouble(&mut self) -> bool {
        match (self.trouble(), self.storage.retry) {
            (Some(error), None) => tracing::error!(
                "{}: the state cannot be stored: {error}. Until it can, moves are refused and no \
                 signal clears",
                self.name
            ),
            (None, Some(_)) => tracing::info!("{}: the state is being stored again", self.name),
            _ => {}
        }
        let retry = self.trouble().map(|_| self.now + RETRY);
        mem::replace(&mut self.storage.retry, retry).is_some() != retry.is_some()
    }

    /// What to tell a signalman for as long as storing fails.
    pub(super) fn storage_notice(&self, language: Language) -> Option<v1::Reason> {
        let error = self.trouble()?;
        let cause = match error {
            Error::Full => language.pick(error.to_string(), "de schijf is vol".to_owned()),
            _ => error.to_string(),
        };
        let text = say!(
            language,
            "The state cannot be stored: {cause}. Until it can, moves are refused and no signal \
             clears. A move that would put a signal to stop still does that much.",
            "De toestand kan niet worden opgeslagen: {cause}. Zolang dat duurt, worden handelingen \
             geweigerd en komt geen sein uit de stand stop. Een handeling die een sein op stop zou \
             zetten, doet dat nog wel."
        );
        Some(v1::Reason { text, ..Default::default() })
    }

    /// The answer to a move, which is never "done" unless the move has been stored.
    pub(super) fn acknowledge(
        &self,
        mut response: v1::MakeMoveResponse,
        language: Language,
    ) -> Result<v1::MakeMoveResponse, Status> {
        if let Some(error) = self.trouble().filter(|_| response.accepted) {
            let line = &response.r#move;
            let message = format!("`{line}` has taken effect, but cannot be stored: {error}");
            return Err(Status::data_loss(message));
        }
        response.reasons.extend(self.storage_notice(language));
        Ok(response)
    }

    /// Puts the station in its normal state, and gives the number of the snapshot that says so.
    pub(crate) fn reset(&mut self, simulate_lost: bool) -> Result<u64, Status> {
        self.model()?;
        self.reset_lines();
        let normal = self.station.reset(simulate_lost, self.now);
        let journal = self.storage.journal.as_mut();
        let stored = journal.map_or(Ok(()), |it| it.whole(EntryKind::Reset, &normal, self.now));
        let is_news = self.note_trouble();
        if let Err(error) = stored {
            if is_news {
                self.publish_snapshot();
            }
            let message = format!("{} is not reset, as that cannot be stored: {error}", self.name);
            return Err(Status::failed_precondition(message));
        }
        tracing::warn!("{}: reset to normal", self.name);
        self.station = normal;
        self.reset_traffic();
        self.reset_automation();
        if simulate_lost {
            self.field.forget_all_but_lost(&self.station);
        }
        self.publish_all();
        Ok(self.sequence())
    }

    fn publish_all(&mut self) {
        let all: Vec<ElementId> = ElementId::all(self.station.model()).collect();
        self.field.send_commands(&self.station, &all, self.sequence() + 1);
        self.publish_snapshot();
    }
}
