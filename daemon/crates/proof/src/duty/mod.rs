//! What the proof leaves to the signalman: as a list, and as a check on each move.

mod check;
mod list;
mod words;

use std::sync::Arc;

pub use check::{TrainCover, TrainPosition};
use seinhuis_interlocking::{ElementId, Model, MoveId, Text};
pub use words::{DutyGroup, group_duties};

use crate::network::Network;

/// What the signalman has to see to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DutyKind {
    /// Before the signal clears, its `tracks` are empty and no train is on its way into its route.
    RouteClear,
    /// Before the signal sends a train on sight, no other train is running into its way.
    NoneOpposing,
    /// The signal goes back behind each train, before another train reaches it.
    PutBack,
    /// The points, derailer or bridge move only with no train on them or on its way to them.
    KeepStill,
    /// The crossing is closed for each train, until it has passed.
    KeepClosed,
    /// The points or derailer protect the flank of a route while its signal is off.
    Flank,
    /// Before a signal clears towards a line without a block, that line is clear.
    LineClear,
    /// A train is accepted from the line, or reported in, only with the way in clear.
    Accept,
    /// Moves from the line, or past the shunting signal, are led by hand.
    LeadByHand,
    /// The button that frees routes is used only with their signals at stop and no train coming.
    Release,
    /// A move that a `reliance` says is never made, while its condition holds.
    Never,
}

impl DutyKind {
    /// Its name in the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::RouteClear => "route-clear",
            Self::NoneOpposing => "none-opposing",
            Self::PutBack => "put-back",
            Self::KeepStill => "keep-still",
            Self::KeepClosed => "keep-closed",
            Self::Flank => "flank",
            Self::LineClear => "line-clear",
            Self::Accept => "accept",
            Self::LeadByHand => "lead-by-hand",
            Self::Release => "release",
            Self::Never => "never",
        }
    }
}

/// One thing that the signalman sees to, at one place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Duty {
    /// What sort of thing.
    pub kind: DutyKind,
    /// The duty as an instruction.
    pub text: Text,
    /// The signalman's moves before which it applies. Empty if it follows a train instead.
    pub before: Vec<MoveId>,
    /// The signal, points, crossing or button that it is about.
    pub element: Option<ElementId>,
    /// The tracks to look at, as indices into those of the plan.
    pub tracks: Vec<usize>,
    /// The track on which the route that it is about ends.
    pub destination: Option<usize>,
    /// The line that it is about.
    pub line: Option<String>,
    /// The index of the `reliance` that asks for it. `None` if the apparatus could not know.
    pub reliance: Option<usize>,
    /// The ways that it is about, as indices into those of the network.
    ways: Vec<usize>,
}

/// The duties of one station. Listing them takes no solver, only a walk over the plan.
#[derive(Debug)]
pub struct Duties {
    model: Arc<Model>,
    network: Network,
    list: Vec<Duty>,
}

impl Duties {
    /// Works out the duties from the track plan and the `reliance` tables.
    pub fn new(model: &Arc<Model>) -> Self {
        let network = Network::new(model);
        let list = list::duties(model, &network);
        Self { model: Arc::clone(model), network, list }
    }

    /// Every duty, by kind.
    pub fn list(&self) -> &[Duty] {
        &self.list
    }

    /// The duties that can apply before a move, wherever the trains are.
    pub fn before(&self, id: MoveId) -> impl Iterator<Item = &Duty> {
        self.list.iter().filter(move |duty| duty.before.contains(&id))
    }

    pub(crate) fn network(&self) -> &Network {
        &self.network
    }
}

impl Duty {
    pub(crate) fn ways(&self) -> &[usize] {
        &self.ways
    }
}
