//! What every file that users write has in common: its encoding, its diagnostics and its TOML.

pub use seinhuis_input::{
    Diagnostic, Diagnostics, Located, Many, Placed, Severity, Source, closest, decode,
    did_you_mean, read_toml,
};
