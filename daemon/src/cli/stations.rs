//! Finds a station by name, for commands that need no daemon.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use seinhuis_interlocking::Model;
use seinhuis_station::{
    Loaded,
    input::{Located, Source, did_you_mean},
    load, load_file,
};
use seinhuis_stations::{BuiltIn, STATIONS};

use super::files::folder_of;
use crate::folder::{is_layout_file, station_files};

pub(super) fn load_built_in(station: &BuiltIn) -> Loaded {
    load(&Source::new(format!("{}.toml", station.name), station.file))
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
    found: HashMap<(PathBuf, String), Result<Arc<Model>, Missing>>,
    /// The faults of the station files that were read, for the caller to report.
    pub(super) faults: Vec<Located>,
}

impl StationFinder {
    pub(super) fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, found: HashMap::new(), faults: Vec::new() }
    }

    pub(super) fn find(&mut self, name: &str, asking_file: &Path) -> Result<Arc<Model>, Missing> {
        let beside = folder_of(asking_file);
        let key = (self.folder.as_deref().unwrap_or(beside).to_owned(), name.to_lowercase());
        if let Some(known) = self.found.get(&key) {
            return known.clone();
        }
        let result = self.load(&key.0, &key.1);
        self.found.insert(key, result.clone());
        result
    }

    fn load(&mut self, folder: &Path, name: &str) -> Result<Arc<Model>, Missing> {
        let files = station_files(folder).unwrap_or_default();
        let built_in = if self.folder.is_none() { STATIONS } else { &[] };
        let loaded = match (
            files.get(name).filter(|paths| !is_layout_file(&paths[0])),
            built_in.iter().find(|it| it.name == name),
        ) {
            (Some(paths), _) => load_file(&paths[0]),
            (None, Some(station)) => load_built_in(station),
            (None, None) => {
                let stations = files.iter().filter(|(_, paths)| !is_layout_file(&paths[0]));
                let names = stations.map(|it| it.0.as_str());
                let names = names.chain(built_in.iter().map(|it| it.name));
                let message = format!(
                    "there is no station `{name}` in {}, and `--stations DIR` names another folder",
                    folder.display()
                );
                return Err((message, did_you_mean(name, names)));
            }
        };
        loaded.model.ok_or_else(|| {
            self.faults.extend(loaded.diagnostics);
            (format!("the file of station `{name}` is faulty"), None)
        })
    }
}
