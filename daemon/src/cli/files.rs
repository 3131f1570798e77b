//! The files that a command is given.

use std::{
    fs,
    path::{Path, PathBuf},
};

use seinhuis_station::input::did_you_mean;
use seinhuis_stations::{BuiltIn, STATIONS};

use super::output::Failure;

pub(super) fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending))
}

pub(super) fn is_drill(path: &Path) -> bool {
    has_ending(path, "drill")
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The built-in station that a bare word names. `None` for a path, or the name of a file.
pub(super) fn built_in(path: &Path) -> Result<Option<&'static BuiltIn>, Failure> {
    let name = path.to_string_lossy();
    match seinhuis_stations::named(&name) {
        Some(station) if !path.is_file() => Ok(Some(station)),
        _ if path.exists() || name.contains(['.', '/', '\\']) => Ok(None),
        _ => {
            let help = did_you_mean(&name, STATIONS.iter().map(|it| it.name)).unwrap_or_default();
            Err(Failure::usage(format!(
                "`{name}` is neither a file nor a built-in station; {help}"
            )))
        }
    }
}

/// The given files, with each folder replaced by its wanted ones. A folder without any stands for
/// itself, so that it is reported.
pub(super) fn expand(given: &[PathBuf], is_wanted: fn(&Path) -> bool) -> Vec<PathBuf> {
    // `stations/*.toml` in a copy of the source also names the manifest of that crate.
    let is_stray = |path: &&PathBuf| given.len() > 1 && path.ends_with("Cargo.toml");
    let contents = |path: &PathBuf| {
        let entries = fs::read_dir(path).into_iter().flatten().flatten().map(|it| it.path());
        let mut files: Vec<PathBuf> = entries.filter(|it| it.is_file() && is_wanted(it)).collect();
        files.sort();
        if files.is_empty() { vec![path.clone()] } else { files }
    };
    given.iter().filter(|path| !is_stray(path)).flat_map(contents).collect()
}
