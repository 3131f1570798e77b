//! `seinhuis init`.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::PathBuf,
};

use clap::Args;
use seinhuis_stations::{STARTER, STATIONS};

use super::output::{Failure, Outcome, print_line};

#[derive(Args)]
pub(super) struct Init {
    /// The folder. It is made if need be, and no file in it is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn schema_text() -> String {
    format!("{:#}\n", seinhuis_station::schema())
}

impl Init {
    pub(super) fn run(self) -> Outcome {
        let folder = self.folder.display();
        fs::create_dir_all(&self.folder)
            .map_err(|error| Failure::usage(format!("cannot make {folder}: {error}")))?;
        for station in [&STARTER].into_iter().chain(STATIONS) {
            self.write(&format!("{}.toml", station.name), station.file)?;
            self.write(&format!("{}.drill", station.name), station.drills)?;
        }
        self.write("station.schema.json", &schema_text())?;
        let starter = self.folder.join(format!("{}.toml", STARTER.name));
        print_line(format!("\nRun `seinhuis serve {folder}`, and edit {}.", starter.display()));
        Ok(true)
    }

    fn write(&self, name: &str, text: &str) -> Result<(), Failure> {
        let path = self.folder.join(name);
        let outcome = match File::create_new(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
        {
            Ok(()) => "wrote",
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => "kept ",
            Err(error) => {
                return Err(Failure::usage(format!("cannot write {}: {error}", path.display())));
            }
        };
        print_line(format!("{outcome} {}", path.display()));
        Ok(())
    }
}
