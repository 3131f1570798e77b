//! Earlier names of public items, which programs written against a release still use.

/// The earlier name of [`MAX_IDS`](crate::MAX_IDS).
#[deprecated = "use `MAX_IDS`"]
pub const MOST_IDS: usize = crate::MAX_IDS;

/// The earlier name of [`MAX_SWEEPS`](crate::MAX_SWEEPS).
#[deprecated = "use `MAX_SWEEPS`"]
pub const MOST_SWEEPS: usize = crate::MAX_SWEEPS;

/// The earlier name of [`MAX_ROUTES`](crate::plan::MAX_ROUTES).
#[deprecated = "use `MAX_ROUTES`"]
pub const MOST_ROUTES: usize = crate::plan::MAX_ROUTES;

/// The earlier name of [`Oscillation`](crate::Oscillation).
#[deprecated = "use `Oscillation`"]
pub type Unrest = crate::Oscillation;
