//! The files that a command is given.

use std::{
    fs,
    path::{Path, PathBuf},
};

pub(super) fn is_drill(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("drill"))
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
