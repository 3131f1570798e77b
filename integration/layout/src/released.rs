//! Earlier names of public items, which programs written against a release still use.

/// The earlier name of [`MAX_LAYOUT_BYTES`](crate::MAX_LAYOUT_BYTES).
#[deprecated = "use `MAX_LAYOUT_BYTES`"]
pub const MOST_LAYOUT_BYTES: u64 = crate::MAX_LAYOUT_BYTES;

/// The earlier name of [`PortRequest`](crate::link::PortRequest).
#[deprecated = "use `PortRequest`"]
pub type Wish<'a> = crate::link::PortRequest<'a>;

/// The earlier name of [`PortSpec`](crate::link::PortSpec).
#[deprecated = "use `PortSpec`"]
pub type Fitting = crate::link::PortSpec;
