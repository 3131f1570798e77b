//! The tables for what is in the field and along the line.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Line, Lines, MoveRules, Rules};
use crate::input::Placed;

apparatus! {
    /// A set of points. Unless a lever or `when` works them, they are worked by hand.
    struct Points {
        /// How they lie with their lever normal, seen from the toe. In format 2 it is `left` unless you say so.
        #[schemars(extend("examples" = ["left", "right"]))]
        normal: Option<Line>,
        /// Their place in the diagram: [right, down]. In format 2 it can be left out.
        at: Option<[f32; 2]>,
        /// The section that they lie in, or false. In format 2 it is the one that touches them unless you say so.
        section: Option<Placed<SectionChoice>>,
        /// How long simulated motor points take: "3s".
        travel: Option<Line>,
        /// The motor runs only while any of these conditions holds.
        powered: Lines,
        /// Works them without a lever: they leave normal while any of these conditions holds.
        when: Lines,
        /// For hand points: what must hold at the moment that they are thrown.
        needs: Rules,
        /// For hand points: the rules of lying left.
        left: MoveRules,
        /// For hand points: the rules of lying right.
        right: MoveRules,
    }
}

/// The section in which points lie.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum SectionChoice {
    /// Its name.
    Named(String),
    /// False if they lie in none.
    Any(bool),
}

apparatus! {
    /// A derailer. Unless a lever or `when` works it, it is worked by hand.
    struct Derailer {
        /// How it is with its lever normal, if not `on` the rail.
        #[schemars(extend("examples" = ["on", "off"]))]
        normal: Option<Line>,
        /// Works it without a lever: it leaves normal while any of these conditions holds.
        when: Lines,
        /// The rules of putting it on the rail.
        on: MoveRules,
        /// The rules of taking it off.
        off: MoveRules,
    }
}

apparatus! {
    /// A signal, or one arm of a post that has several.
    struct Signal {
        /// What sort it is, if not `main`.
        #[serde(rename = "type")]
        sort: Option<SignalSort>,
        /// Works it without a lever, or limits its lever: any of these conditions must hold.
        when: Lines,
        /// Conditions that must all hold while it is off. If one fails it goes to stop, and stays.
        proves: Lines,
        /// Conditions, any of which puts it to stop until it is worked again.
        replaced_by: Lines,
        /// It shows on-sight instead of clear if any of these conditions holds: "always".
        on_sight: Lines,
        /// For a distant: its main signals. It is off only while one of them is.
        announces: Lines,
        /// The tracks on which its routes are meant to end, if not all that it can reach.
        to: Lines,
        /// For the proof: so many metres beyond the end of each of its routes must be set and free.
        overlap: Option<Placed<f32>>,
    }
}

/// A sort of signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum SignalSort {
    /// It stops trains.
    Main,
    /// It announces a main signal.
    Distant,
    /// It governs shunting.
    Shunt,
}

apparatus! {
    /// A section of track that detects trains.
    struct Section {}
}

apparatus! {
    /// A level crossing or a movable bridge. Trains can pass when it is closed.
    struct Barrier {
        /// How it starts, if not `open` for a crossing and `closed` for a bridge.
        #[schemars(extend("examples" = ["open", "closed"]))]
        normal: Option<Line>,
        /// Whether it must be closed under a clear signal. True unless you say so, but false for a crossing in format 1.
        interlocked: Option<bool>,
        /// The rules of opening it.
        open: MoveRules,
        /// The rules of closing it.
        close: MoveRules,
    }
}

apparatus! {
    /// The next box on the line, and which of our windows play which part in the block.
    struct Neighbour {
        /// The block system, if there is one.
        block: Option<Block>,
        /// The window with which we block behind a train (blokvenster).
        send: Option<Line>,
        /// The levers or cranks of the exit signals. One release lets one be worked, once.
        exits: Lines,
        /// Conditions, any of which uses up the release without an exit signal.
        trip: Lines,
        /// The window with which we give the line (ontblokvenster; in block A, enkelspoorvenster).
        release: Option<Line>,
        /// The window that the neighbour frees behind a train (voorbijgangsvenster).
        receive: Option<Line>,
        /// The catch that the arriving train frees (blokknopsper).
        catch: Option<Line>,
        /// The windows that report the train in, if not `receive` itself. Each may have a `when`.
        arrived: Lines,
        /// The station that this neighbour is, in this daemon or another. It must name us too.
        joins: Option<Joins>,
    }
}

/// The other end of a line.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Joins {
    /// The name of the other station's file, without `.toml`.
    pub(crate) station: Line,
    /// The neighbour in that file that stands for us.
    pub(crate) neighbour: Line,
}

/// A block system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub(crate) enum Block {
    /// Single track.
    A,
    /// Double track.
    #[serde(rename = "III")]
    Three,
}

apparatus! {
    /// A track from one end to another.
    struct Track {
        /// What lies along it, in order: "line Sog at 0,0", "signal D1 >", "points 33 toe".
        plan: Lines,
        /// Its length in metres, if not 25 for each unit of the diagram.
        length: Option<Placed<f32>>,
    }
}
