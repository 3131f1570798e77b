//! The real binary, with storage on.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Stdio},
    time::Duration,
};

use seinhuis_interlocking::{ElementId, Model, Role};
use seinhuis_proto::v1::{self, station_service_client::StationServiceClient};
use tempfile::TempDir;
use tonic::transport::Channel;

use crate::Outcome;

/// A process that has printed `listening on ADDR`.
pub(crate) struct Server {
    process: Child,
    address: String,
}

impl Server {
    pub(crate) fn start(command: &mut Command) -> Outcome<Self> {
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().ok_or("no output")?).read_line(&mut line)?;
        let address = line.trim().strip_prefix("listening on ").ok_or("it did not start")?;
        Ok(Self { address: format!("http://{address}"), process })
    }

    /// Serves the stations in `home/stations`, or else the built-in ones.
    pub(crate) fn daemon(home: &Path) -> Outcome<Self> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_seinhuis"));
        command.args(["serve", "--listen", "127.0.0.1:0", "--state", "state"]).current_dir(home);
        Self::start(command.args(home.join("stations").is_dir().then_some("stations")))
    }

    pub(crate) fn id(&self) -> u32 {
        self.process.id()
    }

    /// A connection of its own.
    pub(crate) async fn channel(&self) -> Outcome<Channel> {
        Ok(Channel::from_shared(self.address.clone())?.connect().await?)
    }

    pub(crate) async fn client(&self) -> Outcome<StationServiceClient<Channel>> {
        Ok(StationServiceClient::new(self.channel().await?))
    }

    /// Waits for the proofs that follow a start, which would disturb every figure.
    pub(crate) async fn settle(&self) -> Outcome {
        let mut client = self.client().await?;
        loop {
            let listed = client.list_stations(v1::ListStationsRequest {}).await?.into_inner();
            if listed.stations.iter().all(|it| it.proof() == v1::ProofVerdict::Proved) {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
    }

    /// The most memory that it has had. `None` where there is no /proc.
    pub(crate) fn peak_megabytes(&self) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
    }

    /// The time that its threads have run. `None` where there is no /proc.
    pub(crate) fn processor_time(&self) -> Option<Duration> {
        let of_thread = |thread: fs::DirEntry| {
            let counters = fs::read_to_string(thread.path().join("schedstat")).ok()?;
            Some(Duration::from_nanos(counters.split(' ').next()?.parse().ok()?))
        };
        let threads = fs::read_dir(format!("/proc/{}/task", self.process.id())).ok()?;
        threads.flatten().map(of_thread).sum()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// A folder with these stations, by name and text. It lies on a real disk, which /tmp may not.
pub(crate) fn home(stations: impl IntoIterator<Item = (String, String)>) -> Outcome<TempDir> {
    let home = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    for (name, text) in stations {
        fs::create_dir_all(home.path().join("stations"))?;
        fs::write(home.path().join(format!("stations/{name}.toml")), text)?;
    }
    Ok(home)
}

/// A point lever that goes to and fro.
pub(crate) struct PointLever {
    pub(crate) points: String,
    moves: [v1::MakeMoveRequest; 2],
}

impl PointLever {
    pub(crate) fn of(station: &str, model: &Model) -> Outcome<Self> {
        let lever =
            ElementId::all(model).find(|it| model[*it].role == Role::Points).ok_or("no lever")?;
        let moves = ["reverse", "restore"].map(|verb| v1::MakeMoveRequest {
            station: station.to_owned(),
            r#move: format!("{} {verb}", model.element_name(lever)),
            language: 0,
        });
        Ok(Self { points: model.element_name(model.works[lever][0]), moves })
    }

    pub(crate) fn next_move(&mut self) -> v1::MakeMoveRequest {
        self.moves.swap(0, 1);
        self.moves[1].clone()
    }
}
