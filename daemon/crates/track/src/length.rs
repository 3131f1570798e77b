//! The one unit of length.

/// A distance in micrometres, which is what millimetres a second cover in a millisecond. Whole
/// numbers keep the places of trains exact.
pub type Distance = i64;

/// One metre.
pub const METRE: Distance = 1_000_000;

/// So many metres, to the nearest millimetre.
pub fn distance(metres: f32) -> Distance {
    ((f64::from(metres) * 1000.0).round() as Distance).saturating_mul(1000)
}

/// A distance in metres, for people and clients.
pub fn metres(distance: Distance) -> f32 {
    (distance as f64 / METRE as f64) as f32
}
