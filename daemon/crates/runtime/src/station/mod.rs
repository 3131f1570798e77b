//! One station: an interlocking with its parts.

mod file;
mod moves;
mod running;
mod storing;

use std::{sync::Arc, time::Duration};

use file::File;
pub use file::{FileState, FileStatus};
use seinhuis_interlocking::{ElementId, Interlocking, Language, Model, Reason};
use seinhuis_traffic::Mode;
use storing::StorageFault;

use crate::{
    Deadline, Error, Event, FieldStatus, Host, Lookout, NeighbourStatus, News, PostsStatus,
    ProofState, Stored, TrafficStatus,
    parts::{Core, Parts},
    proof::Proofs,
};

/// One station. A host can only read it; every change comes through its
/// [`Runtime`](crate::Runtime).
pub struct Station {
    pub(crate) core: Core,
    pub(crate) parts: Parts,
    pub(crate) proofs: Proofs,
    file: File,
    /// Set for as long as storing fails.
    storage_fault: Option<StorageFault>,
    pub(crate) has_started: bool,
    /// The deadline under which the runtime has it.
    pub(crate) scheduled: Option<Duration>,
}

impl Station {
    pub(crate) fn new(name: Arc<str>, seed: u64) -> Self {
        let interlocking = Interlocking::new(Arc::default(), Duration::ZERO);
        let core = Core { name, interlocking, now: Duration::ZERO, revision: 0, sequence: 0 };
        Self {
            parts: Parts::new(&core, seed),
            core,
            proofs: Proofs::default(),
            file: File::default(),
            storage_fault: None,
            has_started: false,
            scheduled: None,
        }
    }

    /// The name of its file, in lower case and without the ending.
    pub fn name(&self) -> &str {
        &self.core.name
    }

    /// Its interlocking. That has an empty model until the file has loaded once.
    pub fn interlocking(&self) -> &Interlocking {
        &self.core.interlocking
    }

    /// Its model, if the file has ever loaded.
    pub fn model(&self) -> Result<&Arc<Model>, Error> {
        if self.core.revision == 0 {
            let (name, fault) = (self.name(), self.file.first_fault());
            return Err(Error::NotReady(format!("station {name} has never loaded:\n{fault}")));
        }
        Ok(self.core.model())
    }

    pub(crate) fn lookout(&self) -> Lookout {
        let duties = self.proofs.duties(self.core.model());
        Lookout::new(duties, &self.core.interlocking, &self.parts.trains.traffic)
    }

    /// The time up to which it has run.
    pub fn now(&self) -> Duration {
        self.core.now
    }

    /// The number of its last news.
    pub fn sequence(&self) -> u64 {
        self.core.sequence
    }

    /// When it next has something to do by itself, and why.
    pub fn next_deadline(&self) -> Option<(Duration, Deadline)> {
        let timer = self.core.interlocking.next_deadline().map(|due| (due, Deadline::Timer));
        let retry = self.storage_fault.as_ref().map(|it| (it.retry, Deadline::StorageRetry));
        let parts = self.parts.each().map(|part| part.next_deadline(&self.core));
        [timer, retry].into_iter().chain(parts).flatten().min()
    }

    /// Whether its file is gone, and no route has kept it running.
    pub fn is_removed(&self) -> bool {
        self.file.is_removed()
    }

    /// Whether its automatic posts are thinking.
    pub fn is_planning(&self) -> bool {
        self.parts.posts.is_planning()
    }

    /// Whether it has asked another daemon for the turn on a single line, and may yet get it.
    pub fn awaits_turn(&self) -> bool {
        self.parts.lines.await_turn()
    }

    /// How far the proof of its model has got.
    pub fn proof(&self) -> ProofState<'_> {
        self.proofs.state()
    }

    /// How it stands to its file.
    pub fn file_status(&self, language: Language) -> FileStatus<'_> {
        self.file.status(self.core.revision, language)
    }

    /// Its links and alarms.
    pub fn field_status(&self) -> FieldStatus {
        let mut status = self.parts.field.status();
        status.links.extend_from_slice(self.parts.lines.links());
        status
    }

    /// Its automatic posts and their routes.
    pub fn posts_status(&self, language: Language) -> PostsStatus {
        self.parts.posts.status(&self.core, language)
    }

    /// Its trains and neighbours.
    pub fn traffic_status(&self, language: Language) -> TrafficStatus {
        let (trains, traffic) = (&self.parts.trains, &self.parts.trains.traffic);
        let status = |train| trains.train_status(self.core.model(), train, language);
        let neighbours = traffic.neighbours();
        TrafficStatus {
            trains: traffic.trains().iter().map(status).collect(),
            neighbours: neighbours
                .map(|(id, mode)| self.neighbour_status(id, mode, language))
                .collect(),
            incidents: traffic.incidents().cloned().collect(),
            pace: trains.pace(),
            lines: traffic.lines().into_iter().map(str::to_owned).collect(),
        }
    }

    /// What a signalman should know for as long as it lasts.
    pub fn standing_notices(&self, language: Language) -> Vec<Reason> {
        let notices = self.core.interlocking.standing_notices(language);
        self.storage_notice(language).into_iter().chain(notices).collect()
    }

    pub(crate) fn neighbour_status(
        &self,
        id: ElementId,
        mode: Mode,
        language: Language,
    ) -> NeighbourStatus {
        let (model, fault) = (self.core.model(), self.line_fault(id, language));
        NeighbourStatus {
            name: model[id].name.clone(),
            mode,
            joined_station: model.join_of(id).map(|join| join.station.clone()),
            is_out_of_order: fault.is_some(),
            text: fault
                .unwrap_or_else(|| self.parts.trains.traffic.describe_neighbour(id, language)),
        }
    }

    /// Why the line to a joined neighbour is out of order, be that in this daemon or in another.
    pub(crate) fn line_fault(&self, neighbour: ElementId, language: Language) -> Option<String> {
        match self.parts.trains.fault(neighbour) {
            Some(fault) => {
                Some(fault.describe(self.core.model(), neighbour, self.name(), language))
            }
            None => self.parts.lines.trouble(&self.core, neighbour, language),
        }
    }

    /// Tells whether it has been loaded anew or removed.
    pub(crate) fn running_revision(&self) -> Option<u32> {
        Some(self.core.revision).filter(|revision| *revision > 0 && !self.is_removed())
    }

    /// Some editors save by removing the file first, so whatever a returning file would need stays.
    pub(crate) fn can_be_forgotten(&self) -> bool {
        self.is_removed() && self.is_untouched()
    }

    /// Whether a stored station has nothing that a new one would lack.
    pub(crate) fn is_untouched_in(stored: &Stored) -> bool {
        let mut station = Self::new(Arc::default(), 0);
        station.core.interlocking = stored.interlocking.clone();
        station.parts.restore(&station.core, stored);
        station.is_untouched()
    }

    fn is_untouched(&self) -> bool {
        let mut vars = self.core.interlocking.values().iter().zip(&self.core.model().vars);
        vars.all(|(value, var)| *value == var.normal)
            && self.parts.each().iter().all(|part| part.is_untouched())
    }

    pub(crate) fn publish(&mut self, news: News<'_>, host: &mut dyn Host) {
        self.core.sequence += 1;
        if matches!(news, News::Everything | News::Traffic) {
            self.parts.trains.poll_news();
        }
        if matches!(news, News::Everything) {
            self.parts.posts.poll_news(&self.core);
        }
        host.handle_event(Event::News { station: self, news });
    }

    pub(crate) fn publish_proof(&mut self, host: &mut dyn Host) {
        self.proofs.take_news(&self.core.name);
        self.publish(News::Proof, host);
    }

    pub(crate) fn publish_line_fault(&mut self, neighbour: ElementId, host: &mut dyn Host) {
        let (name, neighbour_name) = (self.name(), &self.core.model()[neighbour].name);
        match self.line_fault(neighbour, Language::English) {
            Some(sentence) => tracing::warn!("{name}: {sentence}"),
            None => tracing::info!("{name}: the line to {neighbour_name} is in order"),
        }
        self.publish(News::Traffic, host);
    }
}
