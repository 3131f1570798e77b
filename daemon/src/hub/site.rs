//! One station with its clients. Every input goes through [`Site::input`].

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{
    Actor, ElementId, Interlocking, Language, Model, MoveId, Refused, Verb,
};
use seinhuis_proto::v1::{self, watch_response::Event};
use tonic::Status;

use super::{
    automation::SiteAutomation,
    field::Field,
    modules::SiteLines,
    proof::SiteProof,
    reload::FileState,
    storage::{SiteStorage, is_untouched},
    traffic::SiteTraffic,
    watchers::{View, WatchQueue, Watchers},
};
use crate::wire;

pub(crate) struct Site {
    pub(super) name: String,
    /// Runs an empty model until the file has loaded once.
    pub(super) station: Interlocking,
    pub(super) now: Duration,
    pub(super) file: FileState,
    pub(super) field: Field,
    pub(super) watchers: Watchers,
    pub(super) traffic: SiteTraffic,
    pub(super) automation: SiteAutomation,
    pub(super) storage: SiteStorage,
    pub(super) proof: SiteProof,
    pub(super) lines: SiteLines,
    /// For each element, its free moves as watchers last saw them. Kept only while one asks.
    free_moves: Option<Vec<Vec<MoveId>>>,
}

impl Site {
    pub(super) fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            station: Interlocking::new(Arc::default(), Duration::ZERO),
            now: Duration::ZERO,
            file: FileState::default(),
            field: Field::default(),
            watchers: Watchers::default(),
            traffic: SiteTraffic::new(),
            automation: SiteAutomation::new(),
            storage: SiteStorage::default(),
            proof: SiteProof::default(),
            lines: SiteLines::default(),
            free_moves: None,
        }
    }

    pub(super) fn sequence(&self) -> u64 {
        self.watchers.sequence()
    }

    /// The model, if the file has ever loaded.
    pub(crate) fn model(&self) -> Result<Arc<Model>, Status> {
        if self.file.revision == 0 {
            let fault = self.file.first_fault();
            return Err(Status::failed_precondition(format!(
                "station {} has never loaded:\n{fault}",
                self.name
            )));
        }
        Ok(Arc::clone(self.station.model()))
    }

    pub(super) fn next_deadline(&self) -> Option<Duration> {
        self.station
            .next_deadline()
            .into_iter()
            .chain(self.storage.retry)
            .chain(self.traffic_deadline())
            .chain(self.automation_deadline())
            .chain(self.lines_deadline())
            .min()
    }

    pub(super) fn advance_to(&mut self, now: Duration) {
        self.now = now;
        self.retry_storing();
        while let Some(expiry) = self.station.handle_timeout(now) {
            let _ = self.store_input(expiry);
            self.publish_change(expiry);
        }
        self.move_traffic();
    }

    /// Makes a move, and tells the field and the watchers.
    pub(super) fn input(&mut self, id: MoveId) -> Result<(), Refused> {
        let stuck = self.field.held_by_stuck_signal(&self.station, id, self.now, Language::English);
        if stuck.is_some() || !self.lines_admit(id) {
            return Err(Refused);
        }
        self.station.handle_move(id, self.now)?;
        self.store_input(id)?;
        let model = self.station.model();
        if model[id].verb == Verb::Unseal {
            tracing::warn!(
                "{}: the seal of {} is broken",
                self.name,
                model.element_name(model[id].element)
            );
        }
        let is_repeated_report =
            model[id].actor == Actor::Field && self.station.changes().is_empty();
        if !is_repeated_report {
            self.publish_change(id);
        }
        Ok(())
    }

    /// Makes a move if the element has it and it is free.
    pub(super) fn try_input(&mut self, element: ElementId, verb: Verb) -> bool {
        self.station.model().move_of(element, verb).is_some_and(|id| self.input(id).is_ok())
    }

    fn publish_change(&mut self, id: MoveId) {
        self.automation.core.handle_change(&self.station, self.now);
        let changed = self.station.changed_elements();
        self.field.send_commands(&self.station, &changed, self.sequence() + 1);
        let with_free_moves = self.refresh_free_moves(&changed);
        let (station, now) = (&self.station, self.now);
        self.watchers.publish(|view| {
            let elements = if view.free_moves { &with_free_moves } else { &changed };
            Event::Change(v1::Change {
                r#move: station.model().move_name(id),
                elements: elements
                    .iter()
                    .map(|each| element_state(station, *each, now, view))
                    .collect(),
                notices: wire::reasons(station.notices(now, view.language)),
            })
        });
    }

    /// The changed elements, and those whose free moves have changed.
    fn refresh_free_moves(&mut self, changed: &[ElementId]) -> Vec<ElementId> {
        if !self.watchers.want_free_moves() {
            self.free_moves = None;
        }
        let Some(known) = &mut self.free_moves else { return Vec::new() };
        let differs = |id: &ElementId| {
            let seen = &mut known[id.index()];
            let differs = !wire::free_moves(&self.station, *id).eq(seen.iter().copied());
            if differs {
                *seen = wire::free_moves(&self.station, *id).collect();
            }
            differs || changed.contains(id)
        };
        ElementId::all(self.station.model()).filter(differs).collect()
    }

    fn remember_free_moves(&mut self) {
        let all = ElementId::all(self.station.model())
            .map(|id| wire::free_moves(&self.station, id).collect());
        self.free_moves = self.watchers.want_free_moves().then(|| all.collect());
    }

    pub(crate) fn snapshot(&self, view: View) -> (u64, v1::Snapshot) {
        let elements = ElementId::all(self.station.model());
        let snapshot = v1::Snapshot {
            elements: elements.map(|id| element_state(&self.station, id, self.now, view)).collect(),
            file: Some(self.file.status(view.language)),
            field: Some(self.field.status()),
            notices: self
                .storage_notice(view.language)
                .into_iter()
                .chain(wire::reasons(self.station.standing_notices(view.language)))
                .collect(),
            trains: Some(self.traffic_status(view.language)),
            proof: Some(self.proof_status(view.language)),
            automation: Some(self.automation_status(view.language)),
        };
        (self.sequence(), snapshot)
    }

    pub(super) fn publish_snapshot(&mut self) {
        self.remember_free_moves();
        let snapshots: Vec<_> =
            self.watchers.views().into_iter().map(|it| (it, self.snapshot(it).1)).collect();
        self.watchers.publish(|view| {
            let snapshot =
                snapshots.iter().find(|(each, _)| *each == view).map(|(_, it)| it.clone());
            Event::Snapshot(snapshot.unwrap_or_default())
        });
    }

    pub(crate) fn watch(&mut self, view: View, queue: WatchQueue) {
        let first = Event::Snapshot(self.snapshot(view).1);
        self.watchers.add(view, queue, first);
        self.remember_free_moves();
    }

    pub(super) fn summary(&self) -> v1::StationSummary {
        v1::StationSummary {
            station: self.name.clone(),
            name: self.station.model().name.clone(),
            file: Some(self.file.status(Language::English)),
            proof: self.proof_verdict().into(),
        }
    }

    pub(crate) fn revision(&self) -> u32 {
        self.file.revision
    }

    pub(super) fn is_removed(&self) -> bool {
        self.file.is_removed()
    }

    /// Some editors save by removing the file first, so whatever a returning file would need stays.
    pub(super) fn can_be_forgotten(&self) -> bool {
        self.is_removed()
            && self.watchers.views().is_empty()
            && self.field.is_unused()
            && is_untouched(&self.station)
    }

    pub(super) fn shut_down(&mut self) {
        self.detach_all();
        self.store_stop();
        self.watchers.end_all(&Status::unavailable("the daemon is stopping"));
    }
}

fn element_state(
    station: &Interlocking,
    id: ElementId,
    now: Duration,
    view: View,
) -> v1::ElementState {
    let mut state = wire::element_state(station, id, now);
    if view.free_moves {
        let verbs =
            wire::free_moves(station, id).map(|each| station.model()[each].verb.to_string());
        state.free_moves = verbs.collect();
    }
    state
}
