//! What a codec keeps to itself for a moment, so that the driver hears things in the right order.

use crate::link::{Event, Level, Port, Reading, Step, Wire};

/// The command that has no answer yet.
///
/// What the peer says of its output meanwhile may be from before the command. So only the last
/// of that is told, after [`Event::Done`].
#[derive(Default)]
pub(super) struct Awaited {
    step: Option<Step>,
    heard: Option<Event>,
}

impl Awaited {
    pub(super) fn begin(&mut self, step: &Step) {
        (self.step, self.heard) = (Some(step.clone()), None);
    }

    pub(super) fn step(&self) -> Option<&Step> {
        self.step.as_ref()
    }

    pub(super) fn observe(&mut self, port: Port, level: Option<Level>, wire: &mut Wire) {
        if self.step.as_ref().is_some_and(|step| step.port == port) {
            self.heard = Some(Event::Output(port, level));
        } else {
            wire.tell(Event::Output(port, level));
        }
    }

    /// Tells `Done` or `Refused`, unless no command is under way.
    pub(super) fn finish(&mut self, outcome: Event, wire: &mut Wire) {
        if self.step.take().is_some() {
            wire.tell(outcome);
            wire.events.extend(self.heard.take());
        }
    }

    /// The driver has stopped waiting.
    pub(super) fn abandon(&mut self) {
        (self.step, self.heard) = (None, None);
    }
}

/// Input reports that wait until the command station has said whether the rails are live.
///
/// A current detector says vacant when the rails go dead, and can be the first to speak. Which
/// reading means vacant is up to the layout file, so both wait.
#[derive(Default)]
pub(super) struct Unconfirmed(Vec<Event>);

impl Unconfirmed {
    pub(super) fn push(&mut self, port: Port, reading: Reading) {
        self.0.push(Event::Input(port, reading));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn release(&mut self, wire: &mut Wire) {
        wire.events.append(&mut self.0);
    }
}
