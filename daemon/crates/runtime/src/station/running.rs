//! What a station does by itself: its timers end, and its parts get to make their moves.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::say;
use seinhuis_traffic::{Order, Train};

use super::Station;
use crate::{Author, AuthorKind, Event, Host, News, NoteKind, Plan, in_both};

impl Station {
    /// Does what has fallen due. This comes before each input.
    pub(crate) fn advance_to(&mut self, now: Duration, host: &mut dyn Host) {
        self.core.now = now;
        self.retry_storing(host);
        while let Some(expiry) = self.core.interlocking.handle_timeout(now) {
            let _ = self.commit(expiry, Author::daemon(), host);
        }
        self.move_traffic(host);
    }

    /// Does what an input calls for. `sequence` is the number of the last news before it.
    pub(crate) fn follow_up(&mut self, sequence: u64, host: &mut dyn Host) {
        if self.core.sequence != sequence {
            self.try_waiting_edit(host);
        }
        self.move_traffic(host);
        self.work_posts(host);
    }

    /// Whatever makes moves by itself has to wait: they would be refused, or nobody could see them.
    pub(super) fn is_paused(&self) -> bool {
        !self.has_started || self.storage_fault.is_some() || self.is_removed()
    }

    /// Lets trains and neighbours do what is due, and what the last inputs call for.
    pub(crate) fn move_traffic(&mut self, host: &mut dyn Host) {
        self.parts.trains.set_paused(self.is_paused(), self.core.now);
        let time = self.parts.trains.time(self.core.now);
        // Mark by mark, or a daemon that is late would hide a whole run from the automatic posts.
        while let Some(due) = self.parts.trains.traffic.next_deadline().filter(|due| *due < time)
            && self.run_traffic_to(due, host)
        {
            self.show_trains();
        }
        self.run_traffic_to(time, host);
        if self.parts.trains.poll_news() {
            self.publish(News::Traffic, host);
        }
        self.parts.trains.mark_seen(&self.core);
    }

    /// False if it was held up on the way.
    fn run_traffic_to(&mut self, time: Duration, host: &mut dyn Host) -> bool {
        while self.storage_fault.is_none() {
            let next = self.parts.trains.poll_move(&self.core, time);
            let outcome = next.map(|(id, author)| self.make_move(id, &author, host));
            self.log_incidents(host);
            match outcome {
                None => return true,
                Some(Err(_)) => break,
                Some(Ok(())) => {}
            }
        }
        false
    }

    fn log_incidents(&mut self, host: &mut dyn Host) {
        while let Some(incident) = self.parts.trains.poll_incident() {
            tracing::warn!("{}: {}", self.name(), incident.text.english);
            let author =
                Author::new(AuthorKind::Train, incident.trains.first().map_or("", |it| it));
            self.note(NoteKind::Incident, &incident.text, &author, host);
        }
    }

    pub(super) fn show_trains(&mut self) {
        self.parts.posts.show_trains(&self.core, &self.parts.trains.traffic);
    }

    /// Shows the automatic posts the trains, has them think, and publishes their news.
    fn work_posts(&mut self, host: &mut dyn Host) {
        if self.storage_fault.is_some() {
            return;
        }
        self.show_trains();
        if !self.is_paused() {
            self.order_train_past_signal(host);
            if let Some(plan) = self.parts.posts.poll_plan(&self.core) {
                host.handle_event(Event::Plan(plan));
            }
        }
        if self.parts.posts.poll_news(&self.core) {
            self.publish(News::Posts, host);
        }
    }

    pub(crate) fn take_plan(&mut self, plan: Plan, host: &mut dyn Host) {
        self.show_trains();
        let model = Arc::clone(self.core.model());
        for id in self.parts.posts.handle_plan(&self.core, plan) {
            // They plan around trains by themselves. This holds them to the letter of the verdict.
            if let Some(duty) = self.lookout().neglected(&self.core.interlocking, id).pop() {
                self.parts.posts.wait_for_duty(duty);
                break;
            }
            let author = self.parts.posts.author(&model, model[model[id].element].post);
            if self.make_move(id, &author, host).is_err() {
                break;
            }
        }
    }

    /// Does what a signalman would for a signal that cannot be cleared again after a restart.
    fn order_train_past_signal(&mut self, host: &mut dyn Host) {
        let (core, traffic) = (&self.core, &self.parts.trains.traffic);
        let automation = &self.parts.posts.automation;
        if automation.is_due(core.now) {
            return;
        }
        let found = automation.signals_to_pass(&core.interlocking).find_map(|(post, signal)| {
            let waits_at_it = |train: &&Train| {
                let arms = traffic.signals_ahead(&core.interlocking, train);
                arms.contains(&signal) && train.waits_for().is_some_and(|it| arms.contains(&it))
            };
            Some((post, signal, traffic.trains().iter().find(waits_at_it)?.name().to_owned()))
        });
        let Some((post, signal, train)) = found else { return };
        let text = in_both(|language| {
            let signal = core.model().title(signal, language);
            say!(
                language,
                "Train {train} is ordered to pass {signal}, which cannot be cleared again.",
                "Trein {train} krijgt opdracht {signal} voorbij te rijden; het komt niet opnieuw veilig."
            )
        });
        let author = self.parts.posts.author(core.model(), post);
        if self.parts.trains.traffic.order(&train, Order::Pass).is_ok() {
            self.note(NoteKind::Order, &text, &author, host);
            self.move_traffic(host);
            self.show_trains();
        }
    }

    /// Brings the lines to other daemons into step. Each move is stored before it is told there.
    pub(crate) fn work_lines(&mut self, host: &mut dyn Host) {
        for neighbour in self.parts.lines.neighbours() {
            while let Some(id) = self.parts.lines.poll_move(&self.core, neighbour)
                && self.make_neighbours_move(id, host).is_ok()
            {}
        }
        if self.parts.lines.transmit(&self.core, host) {
            // It may have been an automatic post that was refused.
            self.parts.posts.automation.mark_dirty();
        }
        let before = self.parts.lines.links().to_vec();
        if self.parts.lines.poll_news(&self.core) {
            if self.parts.lines.links() != before {
                self.publish(News::Field, host);
            }
            self.publish(News::Traffic, host);
        }
    }
}
