//! `seinhuis doc`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use clap::Args;
use seinhuis_station::{
    Loaded,
    drill::{self, MAX_DRILL_BYTES},
    input::{Diagnostics, Located, Source},
    load_file, station_name,
};

use super::{
    files::{built_in, folder_of, has_ending},
    output::{Failure, Lang, Outcome, print_error, print_line},
    stations::{built_in_drills, load_built_in},
};

#[derive(Args)]
pub(super) struct Doc {
    /// The language of the page
    #[arg(long, value_enum, ignore_case = true, default_value = "en", env = "SEINHUIS_LANG")]
    lang: Lang,
    /// Write the page to this file, instead of printing it
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The drills, if not those beside the station file under the same name
    #[arg(long, value_name = "FILE")]
    drills: Option<PathBuf>,
    /// Leave the drills out
    #[arg(long, conflicts_with = "drills")]
    no_drills: bool,
    /// A station file, or the name of a built-in station
    #[arg(value_name = "FILE")]
    station: PathBuf,
}

fn read_drills(path: &Path) -> Result<Source, Failure> {
    Source::read(path, MAX_DRILL_BYTES)
        .map_err(|it| Failure::faulty(format!("cannot read {}: {it}", path.display())))
}

/// The drill file of the same name, in any letter case.
fn drills_beside(station: &Path) -> Option<PathBuf> {
    let folder = folder_of(station);
    let is_it = |path: &PathBuf| {
        has_ending(path, "drill")
            && station_name(&path.with_extension("toml")) == station_name(station)
    };
    fs::read_dir(folder).ok()?.filter_map(|entry| Some(entry.ok()?.path())).filter(is_it).min()
}

fn report(faults: &[Located]) {
    faults.iter().for_each(|each| print_error(format!("{each}\n")));
}

impl Doc {
    pub(super) fn run(self) -> Outcome {
        if self
            .output
            .as_deref()
            .is_some_and(|it| has_ending(it, "toml") || has_ending(it, "drill"))
        {
            return Err(Failure::usage(
                "the page would overwrite a station or its drills; end its name in .html",
            ));
        }
        if self.output.as_deref().is_some_and(|it| has_ending(it, "pdf")) {
            return Err(Failure::usage(
                "the page is HTML; end its name in .html, and print it to PDF from a browser",
            ));
        }
        let (name, loaded, own_drills) = self.station()?;
        report(&loaded.diagnostics);
        let model = loaded
            .model
            .ok_or_else(|| Failure::faulty("the station is faulty, so there is no page"))?;
        let source = self.drills.as_deref().map(read_drills).transpose()?.or(own_drills);

        let mut faults = Diagnostics::default();
        let mut drills = source.as_ref().map_or(Vec::new(), |it| drill::split(it, &mut faults));
        drills.retain(|it| it.station.text.to_lowercase() == name);
        let page = seinhuis_print::page(&model, &drills, self.lang.into());
        let page = page.map_err(|failed| failed.into_iter().for_each(|it| faults.push(it)));
        let Some(page) = page.ok().filter(|_| !faults.has_errors()) else {
            report(&source.as_ref().map_or(Vec::new(), |it| faults.locate(it)));
            return Err(Failure::faulty("a drill does not pass; mend it, or use --no-drills"));
        };
        if let Some(source) = source.as_ref().filter(|_| drills.is_empty()) {
            print_error(format!("warning: {} has no drills for `station {name}`", source.name));
        }
        match &self.output {
            Some(path) => fs::write(path, page).map_err(|error| {
                Failure::usage(format!("cannot write {}: {error}", path.display()))
            })?,
            None => _ = print_line(page.trim_end()),
        }
        Ok(true)
    }

    /// The station's name, the station, and its own drills if they are wanted.
    fn station(&self) -> Result<(String, Loaded, Option<Source>), Failure> {
        let (path, wants_drills) = (&self.station, !self.no_drills && self.drills.is_none());
        let Some(station) = built_in(path)? else {
            let beside = drills_beside(path).filter(|_| wants_drills);
            let drills = beside.as_deref().map(read_drills).transpose()?;
            return Ok((station_name(path).unwrap_or_default(), load_file(path), drills));
        };
        let drills = wants_drills.then(|| built_in_drills(station));
        Ok((station.name.to_owned(), load_built_in(station), drills))
    }
}
