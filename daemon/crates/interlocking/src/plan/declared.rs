//! What a station file declares for the proof. None of it changes how the station runs.

use crate::{Condition, ElementId, MoveId, Provenance, Text, Value};

/// A promise that putting a signal back does not free its points.
#[derive(Clone, Debug, PartialEq)]
pub struct Holding {
    /// The routes that are held, as indices into [`Plan::routes`](super::Plan::routes).
    pub routes: Vec<usize>,
    /// What may free them: a state of a section, a timer or a sealed button.
    pub until: Vec<(ElementId, Value)>,
}

/// Something that the apparatus leaves to the signalman.
#[derive(Clone, Debug, PartialEq)]
pub struct Reliance {
    /// What the signalman has to see to.
    pub text: Text,
    /// Where that is laid down.
    pub provenance: Provenance,
    /// The moves that the signalman does not make, each while its condition holds.
    pub never: Vec<(MoveId, Condition)>,
    /// The places that the signalman looks after: a line by its name on the plan, a track as
    /// "track 2", and an element in its standard words.
    pub watches: Vec<String>,
}
