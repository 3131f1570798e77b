//! For `seinhuis check`: whether a station fits the stations that it joins.

use std::{path::Path, sync::Arc, time::Duration};

use seinhuis_input::{Diagnostics, Report, Source, in_both};
use seinhuis_interlocking::{Interlocking, Join, Model};
use seinhuis_station::{compile_file, station_name};
use seinhuis_traffic::join::{Fault, LineEnd, other_end};

use super::files::folder_of;
use crate::folder::station_files;

/// The faults of a station file, and of its joins with the files beside it.
pub(super) fn check_station(path: &Path) -> Vec<Report> {
    let loaded = compile_file(path);
    let joins = loaded.model.iter().flat_map(|model| check_joins(path, model));
    joins.chain(loaded.diagnostics).collect()
}

/// A station that is missing may yet be put there, so that is only a warning.
fn check_joins(path: &Path, model: &Arc<Model>) -> Vec<Report> {
    let name = station_name(path).unwrap_or_default();
    let folder = folder_of(path);
    let mut faults = Diagnostics::default();
    for join in &model.joins {
        let Err(fault) = check_join(&name, model, join, folder) else { continue };
        let sentence = in_both(|language| fault.describe(model, join.element, &name, language));
        faults.add(match fault {
            Fault::NoStation => seinhuis_input::Fault::warning(join.span.clone(), sentence),
            _ => seinhuis_input::Fault::error(join.span.clone(), sentence),
        });
    }
    faults.reports(&Source::new(path.display().to_string(), model.text.read()))
}

fn check_join(name: &str, model: &Arc<Model>, join: &Join, folder: &Path) -> Result<(), Fault> {
    let files = station_files(folder).unwrap_or_default();
    let other = files.get(&join.station).and_then(|paths| compile_file(&paths[0]).model);
    let other = other.ok_or(Fault::NoStation)?;
    let theirs = other_end(name, model, join, &other)?;
    let end = |model: &Arc<Model>, id| {
        LineEnd::of(&Interlocking::new(Arc::clone(model), Duration::ZERO), id)
    };
    end(model, join.element).check(end(&other, theirs))
}
