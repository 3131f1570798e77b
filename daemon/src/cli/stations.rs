//! Finds a station by name, for commands that need no daemon.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use seinhuis_input::{Fault, Located, Source, suggest, text};
use seinhuis_interlocking::{Language, Model};
use seinhuis_station::{Loaded, compile_file, drill::Drill, load};
use seinhuis_stations::{BuiltIn, STATIONS};

use super::files::folder_of;
use crate::folder::{built_in_source, is_layout_file, station_files};

pub(super) fn load_built_in(station: &BuiltIn) -> Loaded {
    load(&built_in_source(station))
}

pub(super) fn built_in_drills(station: &BuiltIn) -> Source {
    Source::new(format!("{}.drill", station.name), station.drills)
}

/// Why a station cannot be had: what is wrong, and what to do about it.
pub(super) type Missing = (String, Option<String>);

/// Looks in the folder that the user named; without one, beside the file that asks, and then
/// among the built-in stations.
pub(super) struct StationFinder {
    folder: Option<PathBuf>,
    found: HashMap<(PathBuf, String), Result<Arc<Model>, Fault>>,
    language: Language,
    /// The faults of the station files that were read, for the caller to report.
    pub(super) faults: Vec<Located>,
}

impl StationFinder {
    pub(super) fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, found: HashMap::new(), language: Language::English, faults: Vec::new() }
    }

    pub(super) fn in_language(self, language: Language) -> Self {
        Self { language, ..self }
    }

    pub(super) fn find(&mut self, name: &str, asking_file: &Path) -> Result<Arc<Model>, Missing> {
        let found = self.look_up(name, asking_file).map_err(|it| it.in_language(self.language));
        found.map_err(|it| (it.message, it.help))
    }

    /// The station of a drill, or the fault of its `station` line.
    pub(super) fn of_drill(&mut self, drill: &Drill<'_>, file: &Path) -> Result<Arc<Model>, Fault> {
        self.look_up(drill.station.text, file).map_err(|fault| fault.at(drill.station.span()))
    }

    fn look_up(&mut self, name: &str, asking_file: &Path) -> Result<Arc<Model>, Fault> {
        let beside = folder_of(asking_file);
        let key = (self.folder.as_deref().unwrap_or(beside).to_owned(), name.to_lowercase());
        if let Some(known) = self.found.get(&key) {
            return known.clone();
        }
        let result = self.load(&key.0, &key.1);
        self.found.insert(key, result.clone());
        result
    }

    fn load(&mut self, folder: &Path, name: &str) -> Result<Arc<Model>, Fault> {
        let files = station_files(folder).unwrap_or_default();
        let built_in = if self.folder.is_none() { STATIONS } else { &[] };
        let loaded = match (
            files.get(name).filter(|paths| !is_layout_file(&paths[0])),
            built_in.iter().find(|it| it.name == name),
        ) {
            (Some(paths), _) => compile_file(&paths[0]).in_language(self.language),
            (None, Some(station)) => load_built_in(station),
            (None, None) => {
                let stations = files.iter().filter(|(_, paths)| !is_layout_file(&paths[0]));
                let names = stations.map(|it| it.0.as_str());
                let names = names.chain(built_in.iter().map(|it| it.name));
                let folder = folder.display();
                let message = text!(
                    "there is no station `{name}` in {folder}; use `--stations DIR` for another folder",
                    "er is geen station `{name}` in {folder}; gebruik `--stations MAP` voor een andere map"
                );
                return Err(Fault::error(0..0, message).help(suggest(name, names)));
            }
        };
        loaded.model.ok_or_else(|| {
            self.faults.extend(loaded.diagnostics);
            Fault::error(
                0..0,
                text!(
                    "the file of station `{name}` is faulty",
                    "het bestand van station `{name}` bevat fouten"
                ),
            )
        })
    }
}
