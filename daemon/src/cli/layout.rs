//! Layout files: `seinhuis layout`, `seinhuis bridge`, and their part in `check` and `serve`.

use std::{
    fs::File,
    io::Write,
    ops::ControlFlow,
    path::{Path, PathBuf},
    time::Duration,
};

use clap::{Args, Subcommand, builder::PossibleValuesParser};
use seinhuis_interlocking::Language;
use seinhuis_layout::{Bridge, Found, Layout, Loaded, MAX_LAYOUT_BYTES, link::Protocol};
use seinhuis_station::{
    input::{Located, Source},
    station_name,
};
use serde_json::json;
use tonic::{Code, Status};

use super::{
    connection::Connection,
    files::folder_of,
    logging::start_logging,
    output::{Failure, Outcome, print_error, print_line},
    set_up::SetUp,
    stations::StationFinder,
    stop::stop_requested,
};
use crate::{watch::Watch, wire};

/// Every protocol that a layout file can name.
fn protocols() -> Vec<&'static Protocol> {
    [seinhuis_layout::PROTOCOLS, &[&seinhuis_openrails::PROTOCOL]].concat()
}

#[derive(Subcommand)]
pub(super) enum LayoutCommand {
    /// Writes a layout file that lists everything in a station, ready to fill in
    New {
        /// The station, by its name or its file
        station: String,
        /// The file to write, which must not exist yet; without one, it is printed
        file: Option<PathBuf>,
        /// What the command station or broker speaks
        #[arg(long, ignore_case = true, default_value = "dcc-ex")]
        #[arg(value_parser = PossibleValuesParser::new(protocols().iter().map(|it| it.name)))]
        protocol: String,
        /// The folder of station files, if they are not beside FILE or built in
        #[arg(long, value_name = "DIR")]
        stations: Option<PathBuf>,
    },
    /// Prints each detector and switch as it fires. It needs no daemon, and sets nothing
    Monitor {
        /// The layout file, of which only the links are used
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Prints the JSON Schema of layout files, for editors
    Schema,
    #[command(flatten)]
    SetUp(SetUp),
}

impl LayoutCommand {
    pub(super) async fn run(self) -> Outcome {
        match self {
            Self::New { station, file, protocol, stations } => {
                let path = Path::new(&station);
                let (name, folder) = match station_name(path) {
                    Some(name) => (name, stations.or(Some(folder_of(path).to_owned()))),
                    None => (station, stations),
                };
                write_template(&name, file.as_deref(), &protocol, StationFinder::new(folder))
            }
            Self::Monitor { file, json } => {
                let layout =
                    accept(seinhuis_layout::load_links(&read(&file)?, &protocols()), &file)?;
                let monitor = seinhuis_layout::monitor(layout, |seen| {
                    let is_read =
                        print_line(if json { json!(seen).to_string() } else { seen.to_string() });
                    if is_read { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
                });
                tokio::select! {
                    () = monitor => {}
                    () = stop_requested(false).map_err(Failure::usage)? => {}
                }
                Ok(true)
            }
            Self::SetUp(set_up) => set_up.run().await,
            Self::Schema => Ok(print_line(format!("{:#}", seinhuis_layout::schema(&protocols())))),
        }
    }
}

fn write_template(
    station: &str,
    file: Option<&Path>,
    protocol: &str,
    mut finder: StationFinder,
) -> Outcome {
    let described = describe(&station.to_lowercase(), file.unwrap_or(Path::new("")), &mut finder);
    finder.faults.iter().for_each(|fault| print_error(format!("{fault}\n")));
    let described = described.map_err(|(message, help)| {
        Failure::usage(help.iter().fold(message, |message, help| format!("{message}; {help}")))
    })?;
    let protocol = protocols().into_iter().find(|it| it.name.eq_ignore_ascii_case(protocol));
    let text = seinhuis_layout::template(
        &described,
        protocol.ok_or_else(|| Failure::usage("no such protocol"))?,
    );
    let Some(file) = file else { return Ok(print_line(text.trim_end())) };
    File::create_new(file)
        .and_then(|mut new| new.write_all(text.as_bytes()))
        .map_err(|error| Failure::faulty(format!("cannot write {}: {error}", file.display())))?;
    Ok(print_line(format!("wrote {}", file.display())))
}

#[derive(Args)]
pub(super) struct BridgeCommand {
    #[command(flatten)]
    connection: Connection,
    /// If no daemon answers yet, wait for one
    #[arg(long)]
    wait: bool,
    /// The layout file
    file: PathBuf,
}

impl BridgeCommand {
    pub(super) async fn run(self) -> Outcome {
        start_logging();
        let links = seinhuis_layout::load_links(&read(&self.file)?, &protocols());
        if links.layout.is_none() {
            accept(links, &self.file)?;
        }
        let mut channel = self.connection.channel().await;
        if let Some(failure) = channel.as_ref().err().filter(|_| self.wait) {
            tracing::warn!("{}", failure.message);
        }
        while self.wait && channel.is_err() {
            tokio::time::sleep(Duration::from_secs(1)).await;
            channel = self.connection.channel().await;
        }
        let stop = stop_requested(true).map_err(Failure::usage)?;
        let mut bridge = start(&self.file, channel?).await?;
        print_line(format!("running {}", self.file.display()));
        tokio::select! {
            () = stop => {}
            () = bridge.failed() => return Err(Failure::usage("the layout's links failed")),
        }
        bridge.stop().await;
        Ok(true)
    }
}

/// Checks a layout file against the stations that a daemon runs, starts it, and follows its edits.
pub(super) async fn start(
    path: &Path,
    connection: impl seinhuis_layout::Connection,
) -> Result<Bridge, Failure> {
    let watch = Watch::start(path, |_| false).map_err(Failure::usage)?;
    let layout = accept(
        seinhuis_layout::load_running(&read(path)?, &protocols(), connection.clone()).await?,
        path,
    )?;
    let refused = |status: Status| match status.code() {
        Code::AlreadyExists => Failure::faulty(status.message()),
        _ => status.into(),
    };
    let client = format!("the layout {}", path.display());
    let bridge = Bridge::start(layout, connection, &client).await.map_err(refused)?;
    let reloader = bridge.reloader();
    tokio::spawn(async move {
        loop {
            watch.changed().await;
            reloader.reload();
        }
    });
    Ok(bridge)
}

/// Returns only if there is a bridge, and it has crashed.
pub(super) async fn failed(bridge: &mut Option<Bridge>) {
    match bridge {
        Some(bridge) => bridge.failed().await,
        None => std::future::pending().await,
    }
}

/// The faults of a layout file; `None` if this is another kind of file.
pub(super) fn check(
    path: &Path,
    finder: &mut StationFinder,
    language: Language,
) -> Option<Vec<Located>> {
    let source = Source::read(path, MAX_LAYOUT_BYTES).ok().filter(seinhuis_layout::is_layout)?;
    Some(
        seinhuis_layout::load_in(
            &source,
            &protocols(),
            |name| describe(name, path, finder),
            language,
        )
        .diagnostics,
    )
}

fn describe(name: &str, asking_file: &Path, finder: &mut StationFinder) -> Found {
    finder.find(name, asking_file).map(|model| wire::describe(name, 0, &model, Language::English))
}

fn read(path: &Path) -> Result<Source, Failure> {
    Source::read(path, MAX_LAYOUT_BYTES)
        .map_err(|error| Failure::faulty(Located::unreadable(path, &error).message))
}

fn accept(loaded: Loaded, path: &Path) -> Result<Layout, Failure> {
    loaded.diagnostics.iter().for_each(|fault| print_error(format!("{fault}\n")));
    loaded
        .layout
        .ok_or_else(|| Failure::faulty(format!("the layout file {} is faulty", path.display())))
}
