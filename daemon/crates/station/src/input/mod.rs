//! What every file that users write has in common: its encoding, its diagnostics and its TOML.

mod conform;
mod diagnostic;
mod source;
mod suggest;
mod toml_file;

pub use diagnostic::{Diagnostic, Diagnostics, Located, Severity};
pub use source::{Source, decode};
pub use suggest::{closest, did_you_mean};
pub use toml_file::{Many, Placed, read_toml};
