//! Earlier names of public items, which programs written against a release still use.

/// The earlier name of [`MAX_STATION_BYTES`](crate::MAX_STATION_BYTES).
#[deprecated = "use `MAX_STATION_BYTES`"]
pub const MOST_STATION_BYTES: u64 = crate::MAX_STATION_BYTES;

/// The earlier name of [`MAX_DRILL_BYTES`](crate::drill::MAX_DRILL_BYTES).
#[deprecated = "use `MAX_DRILL_BYTES`"]
pub const MOST_DRILL_BYTES: u64 = crate::drill::MAX_DRILL_BYTES;

/// The earlier name of [`MAX_LINE_BYTES`](crate::phrase::MAX_LINE_BYTES).
#[deprecated = "use `MAX_LINE_BYTES`"]
pub const MOST_LINE_BYTES: usize = crate::phrase::MAX_LINE_BYTES;
