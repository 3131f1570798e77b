//! `seinhuis doc`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use clap::Args;
use seinhuis_input::{Diagnostics, Language, Located, Report, Source, one_line};
use seinhuis_interlocking::say;
use seinhuis_station::{
    Draft, Loaded, MAX_STATION_BYTES, compile_file,
    drill::{self, MAX_DRILL_BYTES},
    station_name,
};

use super::{
    files::{built_in, folder_of, has_ending},
    output::{Failure, Lang, Outcome, print_error, print_line},
    stations::{built_in_drills, load_built_in},
};

#[derive(Args)]
pub(super) struct Doc {
    /// The language of the page, and of faults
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

fn read_drills(path: &Path, language: Language) -> Result<Source, Failure> {
    Source::read(path, MAX_DRILL_BYTES)
        .map_err(|it| Failure::faulty(&Report::unreadable(path, &it).get(language).message))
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
        let language = self.lang.into();
        let Some(model) = loaded.model else { return self.write_draft() };
        let source = self
            .drills
            .as_deref()
            .map(|it| read_drills(it, self.lang.into()))
            .transpose()?
            .or(own_drills);

        let mut faults = Diagnostics::default();
        let mut drills = source.as_ref().map_or(Vec::new(), |it| drill::split(it, &mut faults));
        drills.retain(|it| it.station.text.to_lowercase() == name);
        let page = seinhuis_print::page(&model, &drills, language);
        if let Some(source) = source.as_ref().filter(|_| page.is_err() || faults.has_errors()) {
            report(&faults.locate_in(source, language));
            let failed = page.as_ref().err().into_iter().flatten();
            report(
                &failed
                    .take(Diagnostics::MAX_LISTED)
                    .map(|it| it.locate_in(source, language))
                    .collect::<Vec<_>>(),
            );
        }
        let page = page.ok().filter(|_| !faults.has_errors()).ok_or_else(|| {
            Failure::faulty(language.pick(
                "a drill does not pass; correct it, or use --no-drills",
                "een oefening slaagt niet; verbeter die, of gebruik --no-drills",
            ))
        })?;
        if let Some(source) = source.as_ref().filter(|_| drills.is_empty()) {
            let (file, name) = (one_line(&source.name), one_line(&name));
            print_error(say!(
                language,
                "warning: {file} has no drills for `station {name}`",
                "waarschuwing: {file} bevat geen oefeningen voor `station {name}`"
            ));
        }
        self.write(&page)
    }

    /// What can be drawn of a faulty file helps to find its faults.
    fn write_draft(&self) -> Outcome {
        let language: Language = self.lang.into();
        let source = Source::read(&self.station, MAX_STATION_BYTES).ok();
        let page = source.and_then(|it| seinhuis_print::draft_page(&Draft::new(&it), language));
        Err(Failure::faulty(match page.map(|page| self.write(&page)).transpose()? {
            Some(_) => language.pick(
                "the station is faulty, so the page is only a draft of its plan",
                "het station bevat fouten, dus de pagina is maar een schets van het sporenplan",
            ),
            None => language.pick(
                "the station is faulty, so there is no page",
                "het station bevat fouten, dus er is geen pagina",
            ),
        }))
    }

    fn write(&self, page: &str) -> Outcome {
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
            let drills =
                beside.as_deref().map(|it| read_drills(it, self.lang.into())).transpose()?;
            return Ok((
                station_name(path).unwrap_or_default(),
                compile_file(path).in_language(self.lang.into()),
                drills,
            ));
        };
        let drills = wants_drills.then(|| built_in_drills(station));
        Ok((station.name.to_owned(), load_built_in(station), drills))
    }
}
