//! The tables that are there for the proof.

use super::Lines;

apparatus! {
    /// A promise for `seinhuis prove` to check: putting these signals back does not free their points.
    struct Holding {
        /// The main signals.
        signals: Lines,
        /// The tracks on which the held routes end, if not all routes of these signals are held.
        to: Lines,
        /// What may free the points: "section s passed", "timer t expired", or a sealed "button b held".
        until: Lines,
    }
}

apparatus! {
    /// Something left to the signalman, which `seinhuis prove` takes for granted. `label` says what.
    struct Reliance {
        /// Moves that the signalman does not make: "points 5 left when signal A off".
        never: Lines,
        /// Places that the signalman looks after: a line by its name, "track 2", "section s", "points 5", "crossing X", "signal S" or a sealed "button b".
        watches: Lines,
    }
}
