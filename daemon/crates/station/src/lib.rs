//! Reads station files and drills, and reports their faults as a compiler would.
//!
//! A station file goes through three phases. Its text, which a lossless document can edit, is read
//! into tables (`file`). Those are resolved into a station in which every piece has an id and knows
//! its place in the text, and whose plan can be drawn even if it is half finished (`resolve`, with
//! `schematic`). From that comes the model (`compile`).
//!
//! ```
//! use seinhuis_station::{input::Source, load};
//!
//! let text = "format = 1\nname = 'Halt'\n[post.T.lever.1]\nlocks = 'lever 2 normal'";
//! let loaded = load(&Source::new("halt.toml", text));
//! assert!(loaded.model.is_none());
//! assert_eq!(loaded.diagnostics[0].line, 4);
//! ```

mod compile;
pub mod drill;
mod file;
pub mod input;
mod load;
pub mod phrase;
mod released;
mod resolve;
mod schematic;
mod upgrade;

use std::path::Path;

#[doc(hidden)]
pub use load::{Compiled, Draft, compile, compile_file, compile_or_reuse};
pub use load::{Loaded, load, load_file};
#[allow(deprecated)]
pub use released::MOST_STATION_BYTES;
#[doc(hidden)]
pub use resolve::Places;
#[doc(hidden)]
pub use upgrade::{behaves_the_same, upgrade};

/// The version of the station file that this release writes.
pub const FORMAT: u32 = 2;
/// The largest station file that is read.
pub const MAX_STATION_BYTES: u64 = 1 << 20;

/// The name by which the station in this file goes, or `None` if it is no station file: it has
/// another ending, is an editor's hidden or backup copy, or is the manifest of a crate.
pub fn station_name(path: &Path) -> Option<String> {
    let stem = path.file_stem()?.to_str()?;
    let is_station = path.extension()?.eq_ignore_ascii_case("toml")
        && !stem.starts_with(['.', '#', '~'])
        && stem != "Cargo";
    is_station.then(|| stem.to_lowercase())
}

/// The JSON Schema of a station file, for editors.
pub fn schema() -> serde_json::Value {
    let settings = schemars::generate::SchemaSettings::draft07();
    settings.into_generator().into_root_schema_for::<file::StationFile>().to_value()
}
