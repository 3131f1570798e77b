//! Reads station files and drills, and reports their faults as a compiler would.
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
pub mod phrase;
mod released;

use std::{
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
};

use input::{Diagnostics, Located, Source};
#[allow(deprecated)]
pub use released::MOST_STATION_BYTES;
use seinhuis_interlocking::{FileText, Model};

/// The version of the station file that this release writes.
pub const FORMAT: u32 = 1;
/// The largest station file that is read.
pub const MAX_STATION_BYTES: u64 = 1 << 20;

/// What came of reading a station file.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// The station, unless the file has errors.
    pub model: Option<Arc<Model>>,
    /// Its errors and warnings, in the order of the file.
    pub diagnostics: Vec<Located>,
}

/// Checks and compiles the text of a station file.
pub fn load(source: &Source) -> Loaded {
    let text = FileText::new(&source.text);
    // A restart meets each text twice, in the stored state and in its file.
    let twin = in_use().iter().filter_map(Weak::upgrade).find(|model| model.text == text);
    if twin.is_some() {
        return Loaded { model: twin, diagnostics: Vec::new() };
    }
    let mut found = Diagnostics::default();
    let file = input::read_toml::<file::StationFile>(source, &mut found);
    let model = file.map(|file| compile::compile(&file, &mut found));
    let model = model.filter(|_| !found.has_errors());
    let diagnostics = found.locate(source);
    let model = model.map(|mut model| {
        model.text = text;
        let model = Arc::new(model);
        if diagnostics.is_empty() {
            let mut in_use = in_use();
            in_use.retain(|model| model.strong_count() > 0);
            in_use.push(Arc::downgrade(&model));
        }
        model
    });
    Loaded { model, diagnostics }
}

/// The models that loaded without a warning.
fn in_use() -> MutexGuard<'static, Vec<Weak<Model>>> {
    static IN_USE: Mutex<Vec<Weak<Model>>> = Mutex::new(Vec::new());
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reads, checks and compiles a station file.
pub fn load_file(path: &Path) -> Loaded {
    match Source::read(path, MAX_STATION_BYTES) {
        Ok(source) => load(&source),
        Err(error) => Loaded { model: None, diagnostics: vec![Located::unreadable(path, &error)] },
    }
}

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
