//! `seinhuis upgrade`.

use std::path::{Path, PathBuf};

use clap::Args;
use seinhuis_input::{Document, Report, describe_io_error, escape_controls, text};
use seinhuis_interlocking::{Language, say};
use seinhuis_station::{FORMAT, MAX_STATION_BYTES, station_name, upgrade};

use super::{
    files::expand,
    output::{Lang, Outcome, print_error, print_line},
};

#[derive(Args)]
pub(super) struct Upgrade {
    /// The language of messages
    #[arg(long, value_enum, ignore_case = true, default_value = "en", env = "SEINHUIS_LANG")]
    lang: Lang,
    /// Station files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Upgrade {
    pub(super) fn run(self) -> Outcome {
        let language = self.lang.into();
        let mut is_all_well = true;
        for path in expand(&self.files, |path| station_name(path).is_some()) {
            let outcome = upgrade_file(&path, language).unwrap_or_else(|faults| {
                faults.iter().for_each(|each| print_error(format!("{}\n", each.get(language))));
                is_all_well = false;
                say!(language, "not changed", "niet gewijzigd")
            });
            print_line(format!("{}: {outcome}", escape_controls(&path.to_string_lossy())));
        }
        Ok(is_all_well)
    }
}

/// Says what became of the file.
fn upgrade_file(path: &Path, language: Language) -> Result<String, Vec<Report>> {
    let document = Document::read(path, MAX_STATION_BYTES)
        .map_err(|error| vec![Report::unreadable(path, &error)])?;
    if seinhuis_layout::is_layout(document.source()) {
        return Ok(say!(
            language,
            "a layout file needs no upgrade",
            "een baanbestand hoeft niet te worden omgezet"
        ));
    }
    let Some(upgraded) = upgrade(&document)? else {
        return Ok(say!(language, "already in format {FORMAT}", "heeft al formaat {FORMAT}"));
    };
    upgraded.save(path).map_err(|error| {
        let name = path.display();
        let message = text!(
            "cannot write {name}: {cause}",
            "kan {name} niet schrijven: {cause}",
            cause = describe_io_error(&error)
        );
        vec![Report::of_file(path, &message)]
    })?;
    Ok(say!(language, "now in format {FORMAT}", "heeft nu formaat {FORMAT}"))
}
