//! Storing a station, and what it does while that fails.

use std::{mem, time::Duration};

use seinhuis_interlocking::{Language, Reason, Text, Verb, say};

use super::Station;
use crate::{Author, Entry, Error, Host, Milestone, News, NoteKind, Storage};

/// How often a station that cannot be stored tries again by itself.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct StorageFault {
    cause: Text,
    pub(super) retry: Duration,
}

impl Station {
    /// Gives the storage each part that has changed. True if one has.
    pub(crate) fn set_parts(&mut self, storage: &mut dyn Storage) -> bool {
        let mut has_changed = false;
        for (name, part) in self.parts.each_mut() {
            if let Some(text) = part.snapshot(&self.core) {
                storage.set_part(&self.core.name, name, text);
                has_changed = true;
            }
        }
        has_changed
    }

    /// Stores an entry together with all that has changed.
    pub(super) fn append(
        &mut self,
        entry: Entry<'_>,
        author: &Author,
        host: &mut dyn Host,
    ) -> Result<(), Text> {
        let Some(storage) = host.storage() else { return Ok(()) };
        if matches!(entry, Entry::Milestone(_)) {
            self.parts.mark_unstored();
        }
        self.set_parts(storage);
        storage.append(&self.core.name, entry, author, &self.core.interlocking, self.core.now)
    }

    /// Puts a sentence in the log.
    pub(crate) fn note(
        &mut self,
        kind: NoteKind,
        text: &Text,
        author: &Author,
        host: &mut dyn Host,
    ) {
        let outcome = self.append(Entry::Note(kind, text), author, host);
        self.publish_storage_outcome(outcome, host);
    }

    /// Stores what has changed without an entry, such as a train that has passed a mark.
    pub(crate) fn store_parts(&mut self, host: &mut dyn Host) {
        let Some(storage) = host.storage().filter(|_| self.core.revision > 0) else { return };
        if self.set_parts(storage) && self.storage_fault.is_none() {
            let outcome = storage.flush(&[&self.core.name], self.core.now);
            self.publish_storage_outcome(outcome, host);
        }
    }

    /// Stores something that has happened, whether or not that succeeds.
    pub(super) fn store_milestone(&mut self, milestone: Milestone, host: &mut dyn Host) {
        let outcome = self.append(Entry::Milestone(milestone), Author::daemon(), host);
        if let Some(storage) = host.storage().filter(|_| outcome.is_err()) {
            storage.skip(&self.core.name, &self.core.interlocking);
        }
        self.take_storage_outcome(outcome);
    }

    /// Stores how much time the timers have left, and exactly where the trains are.
    pub(crate) fn store_stop(&mut self, host: &mut dyn Host) {
        if self.core.revision > 0 {
            self.store_milestone(Milestone::Stop, host);
        }
    }

    /// Puts the station in its normal state, if that can be stored.
    pub(crate) fn reset(
        &mut self,
        simulate_lost: bool,
        author: &Author,
        host: &mut dyn Host,
    ) -> Result<(), Error> {
        // First, so that no stored state ever shows a reset line as being in step.
        for neighbour in self.parts.lines.neighbours() {
            self.try_move(neighbour, Verb::Lose, author, host);
        }
        let normal = self.core.interlocking.reset(simulate_lost, self.core.now);
        let interlocking = mem::replace(&mut self.core.interlocking, normal);
        let parts = &mut self.parts;
        let before = (parts.field.clone(), parts.trains.clone(), parts.posts.clone());
        parts.each_mut().into_iter().for_each(|(_, part)| part.reset(&self.core, simulate_lost));
        let outcome = self.append(Entry::Milestone(Milestone::Reset), author, host);
        if let Err(cause) = outcome.clone() {
            self.core.interlocking = interlocking;
            (self.parts.field, self.parts.trains, self.parts.posts) = before;
            self.parts.mark_unstored();
            self.publish_storage_outcome(outcome, host);
            let (name, cause) = (self.name(), cause.english);
            return Err(Error::NotReady(format!(
                "{name} is not reset, as that cannot be stored: {cause}"
            )));
        }
        self.take_storage_outcome(outcome);
        tracing::warn!("{}: reset to normal", self.name());
        self.publish_everything(host);
        Ok(())
    }

    pub(super) fn retry_storing(&mut self, host: &mut dyn Host) {
        if self.storage_fault.as_ref().is_some_and(|fault| fault.retry <= self.core.now)
            && let Some(storage) = host.storage()
        {
            let outcome = storage.flush(&[&self.core.name], self.core.now);
            self.publish_storage_outcome(outcome, host);
        }
    }

    fn publish_storage_outcome(&mut self, outcome: Result<(), Text>, host: &mut dyn Host) {
        if self.take_storage_outcome(outcome) {
            self.publish(News::Everything, host);
        }
    }

    /// True if storing has begun or ceased to fail.
    pub(super) fn take_storage_outcome(&mut self, outcome: Result<(), Text>) -> bool {
        let (name, now) = (&self.core.name, self.core.now);
        let is_news = outcome.is_err() != self.storage_fault.is_some();
        match &outcome {
            _ if !is_news => {}
            Err(cause) => tracing::error!(
                "{name}: the state cannot be stored: {}. Until it can, moves are refused and no \
                 signal clears",
                cause.english
            ),
            Ok(()) => tracing::info!("{name}: the state is being stored again"),
        }
        self.storage_fault =
            outcome.err().map(|cause| StorageFault { cause, retry: now + RETRY_INTERVAL });
        self.parts.trains.set_paused(self.is_paused(), now);
        is_news
    }

    /// What has taken effect is never answered with "done" unless it has been stored.
    pub(crate) fn check_stored(&self, what: impl std::fmt::Display) -> Result<(), Error> {
        let Some(StorageFault { cause, .. }) = &self.storage_fault else { return Ok(()) };
        let cause = &cause.english;
        Err(Error::NotStored(format!("{what} has taken effect, but cannot be stored: {cause}")))
    }

    /// What to tell a signalman for as long as storing fails.
    pub(crate) fn storage_notice(&self, language: Language) -> Option<Reason> {
        let cause = self.storage_fault.as_ref()?.cause.get(language);
        let text = say!(
            language,
            "The state cannot be stored: {cause}. Until it can, moves are refused and no signal \
             clears. A move that would put a signal to stop still does that much.",
            "De toestand kan niet worden opgeslagen: {cause}. Zolang dat duurt, worden handelingen \
             geweigerd en komt geen sein uit de stand stop. Een handeling die een sein op stop zou \
             zetten, doet dat nog wel."
        );
        Some(Reason { text, ..Reason::default() })
    }
}
