//! Everything that a station wakes for.

/// Why a station has to be looked at although no input has come. A station that has none of these
/// costs no time at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Deadline {
    /// Storing has failed, and is tried again.
    StorageRetry,
    /// A timer of the interlocking ends.
    Timer,
    /// A train reaches a mark, a neighbour answers or offers, or they have yet to see a change.
    Traffic,
    /// The automatic posts take a train that only detectors see to be clear of its route.
    RouteClear,
    /// A line to another daemon sends its heartbeat, and looks for how long the other is silent.
    LineHeartbeat,
}
