//! `seinhuis openrails`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use clap::{Args, Subcommand};
use seinhuis_openrails::{Around, Change, Database, Fault, Route};
use serde_json::json;

use super::output::{Failure, Outcome, print_error, print_line};

#[derive(Args)]
pub(super) struct OpenRails {
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Lists the signal heads, points and tracks of a route, with their numbers
    List {
        /// The track database, or the folder of the route
        #[arg(value_name = "FILE.tdb")]
        database: PathBuf,
    },
    /// Draws the track of a route as SVG, with the same numbers
    Draw(Draw),
    /// Adds the script, the signal types and a fallback to a route
    Install {
        /// The folder of the route
        route: PathBuf,
        /// Signal heads that are to obey Seinhuis: 20,21
        #[arg(long, value_delimiter = ',', value_name = "NUMBERS")]
        signals: Vec<i32>,
        /// The port on 127.0.0.1 where the script listens [at first: 7347]
        #[arg(long)]
        port: Option<u16>,
    },
    /// Takes out all that `install` has added
    Uninstall {
        /// The folder of the route
        route: PathBuf,
        /// Only give these heads back to the route's own signalling
        #[arg(long, value_delimiter = ',', value_name = "NUMBERS")]
        signals: Vec<i32>,
    },
}

#[derive(Args)]
struct Draw {
    /// The track database, or the folder of the route
    #[arg(value_name = "FILE.tdb")]
    database: PathBuf,
    /// Write it to this file instead of standard output
    #[arg(long, short, value_name = "FILE.svg")]
    output: Option<PathBuf>,
    /// Draw only what lies around this signal head
    #[arg(long, group = "centre", value_name = "NUMBER")]
    signal: Option<i32>,
    /// Draw only what lies around these points
    #[arg(long, group = "centre", value_name = "NUMBER")]
    points: Option<i32>,
    /// How far around
    #[arg(long, requires = "centre", default_value_t = 1000, value_name = "METRES")]
    radius: u32,
}

impl OpenRails {
    pub(super) fn run(self) -> Outcome {
        let outcome = match &self.command {
            Command::List { database } => read(database).map(|database| {
                print_line(if self.json {
                    database.list_json().to_string()
                } else {
                    database.list()
                });
            }),
            Command::Draw(draw) => match read(&draw.database) {
                Ok(database) => return draw.run(&database, self.json),
                Err(fault) => Err(fault),
            },
            Command::Install { route, signals, port } => Route::open(route)
                .and_then(|route| route.install(signals, *port))
                .map(|changes| self.print(&changes)),
            Command::Uninstall { route, signals } => Route::open(route)
                .and_then(
                    |it| if signals.is_empty() { it.uninstall() } else { it.give_back(signals) },
                )
                .map(|changes| self.print(&changes)),
        };
        match &outcome {
            Err(fault) if self.json => {
                _ = print_line(json!({ "ok": false, "diagnostics": [fault] }))
            }
            Err(fault) => print_error(fault),
            Ok(()) => {}
        }
        Ok(outcome.is_ok())
    }

    fn print(&self, changes: &[Change]) {
        let lines: Vec<_> =
            changes.iter().map(|it| format!("{:7} {}", it.action, it.file)).collect();
        print_line(match (self.json, changes) {
            (true, _) => json!({ "ok": true, "changes": changes }).to_string(),
            (false, []) => "nothing to change".to_owned(),
            (false, _) => lines.join("\n"),
        });
    }
}

impl Draw {
    fn run(&self, database: &Database, json: bool) -> Outcome {
        let (around, name) = match (self.signal, self.points) {
            (Some(it), _) => (Around::Signal(it, self.radius.into()), format!("signal {it}")),
            (_, Some(it)) => (Around::Points(it, self.radius.into()), format!("points {it}")),
            _ => (Around::Everything, String::new()),
        };
        let missing = || Failure::usage(format!("{} has no {name}", self.database.display()));
        let picture = database.draw(around).ok_or_else(missing)?;
        let Some(path) = &self.output else {
            print_line(match json {
                true => json!({ "ok": true, "svg": picture }).to_string(),
                false => picture.trim_end().to_owned(),
            });
            return Ok(true);
        };
        let file = path.display();
        // A slip of the hand must not replace one of the route's files.
        if path.is_file() && !path.extension().is_some_and(|it| it.eq_ignore_ascii_case("svg")) {
            return Err(Failure::usage(format!("{file} exists, and is no .svg file")));
        }
        fs::write(path, picture)
            .map_err(|it| Failure::usage(format!("cannot write {file}: {it}")))?;
        if json {
            print_line(json!({ "ok": true, "file": file.to_string() }));
        }
        Ok(true)
    }
}

fn read(path: &Path) -> Result<Database, Fault> {
    if path.is_dir() {
        Database::read(&Route::open(path)?.database_path()?)
    } else {
        Database::read(path)
    }
}
