//! A daemon of its own for each test, on a free port and with a folder of its own.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Child, Command, Stdio},
    time::Duration,
};

use seinhuis_proto::v1::{
    self, station_service_client::StationServiceClient, watch_response::Event,
};
use tempfile::TempDir;
use tonic::{Streaming, transport::Channel};

/// Only there so that a broken test ends.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

/// The moves that clear Wijlre's D1.
pub(crate) const CLEAR_D1: &str = "prepare T crank 9 reverse; T crank 9 reverse; T window 9 operate
    T crossing Elkenraderweg close; T button sperm-ovw hold; T crank 12 reverse
    T button sperm-ovw release; T lever 12 reverse";

pub(crate) fn station_file(name: &str) -> &'static str {
    seinhuis_stations::named(name).unwrap().file
}

pub(crate) fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_seinhuis"));
    command.env_remove("SEINHUIS_LANG").env_remove("SEINHUIS_CONNECT");
    command.env_remove("SEINHUIS_TOKEN").env_remove("SEINHUIS_TRUST");
    // Keeps a daemon that is given no `--state` out of the user's own state folder.
    command.env("SEINHUIS_NO_STATE", "1");
    command
}

/// Runs a command, and gives its exit status with all that it printed.
pub(crate) fn run(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stderr, output.stdout].concat()).unwrap(),
    )
}

pub(crate) async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(TIMEOUT, future).await.expect("nothing came")
}

pub(crate) struct Daemon {
    pub(crate) process: Child,
    pub(crate) address: String,
    /// Holds `stations/`, `state/` and `log`.
    pub(crate) home: TempDir,
}

impl Daemon {
    /// Serves a copy of these built-in stations.
    pub(crate) fn serving(stations: &[&str]) -> Self {
        let files: Vec<_> = stations.iter().map(|name| (*name, station_file(name))).collect();
        Self::start(&files, &[])
    }

    /// Serves these stations, given by name and text. Paths in `options` start at `home`.
    pub(crate) fn start(stations: &[(&str, &str)], options: &[&str]) -> Self {
        let home = tempfile::tempdir().unwrap();
        fs::create_dir(home.path().join("stations")).unwrap();
        for (name, text) in stations {
            fs::write(home.path().join(format!("stations/{name}.toml")), text).unwrap();
        }
        let mut process = binary()
            .args(["serve", "stations", "--listen", "127.0.0.1:0", "--state", "state"])
            .args(options)
            .current_dir(&home)
            .stdout(Stdio::piped())
            .stderr(File::create(home.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("listening on ").unwrap_or_default().to_owned();
        let daemon = Self { process, address, home };
        assert!(!daemon.address.is_empty(), "{}", daemon.log());
        daemon
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.home.path().join("stations").join(file)
    }

    pub(crate) fn log(&self) -> String {
        fs::read_to_string(self.home.path().join("log")).unwrap()
    }

    /// Runs a command of the binary against this daemon.
    pub(crate) fn command(&self, words: &str) -> (i32, String) {
        run(binary().args(words.split_whitespace()).args(["--connect", &self.address]))
    }

    pub(crate) async fn channel(&self) -> Channel {
        Channel::from_shared(format!("http://{}", self.address)).unwrap().connect().await.unwrap()
    }

    pub(crate) async fn signalman(&self, station: &str) -> Signalman {
        Signalman {
            client: StationServiceClient::new(self.channel().await),
            station: station.to_owned(),
        }
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// A client for one station.
pub(crate) struct Signalman {
    pub(crate) client: StationServiceClient<Channel>,
    station: String,
}

impl Signalman {
    pub(crate) async fn try_move(&mut self, line: &str) -> tonic::Result<v1::MakeMoveResponse> {
        let request = v1::MakeMoveRequest {
            station: self.station.clone(),
            r#move: line.to_owned(),
            language: 0,
        };
        Ok(self.client.make_move(request).await?.into_inner())
    }

    pub(crate) async fn explain(&mut self, question: &str) -> v1::ExplainResponse {
        let request = v1::ExplainRequest {
            station: self.station.clone(),
            question: question.to_owned(),
            language: 0,
        };
        self.client.explain(request).await.unwrap().into_inner()
    }

    /// Follows drill lines, which may also be parted by `;`.
    pub(crate) async fn work(&mut self, lines: &str) {
        for line in lines.split(['\n', ';']).map(str::trim).filter(|line| !line.is_empty()) {
            if line.starts_with("expect ") {
                let answer = self.explain(line).await;
                assert!(answer.holds, "{answer:#?}");
            } else {
                let refused = line.strip_prefix("refuse ");
                let answer = self.try_move(refused.unwrap_or(line)).await.unwrap();
                assert_eq!(answer.accepted, refused.is_none(), "{answer:#?}");
            }
        }
    }

    /// Waits until states hold, or a move is free.
    pub(crate) async fn until(&mut self, question: &str) {
        let waiting = async {
            while !self.explain(question).await.holds {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        if tokio::time::timeout(TIMEOUT, waiting).await.is_err() {
            panic!("{:#?}", self.explain(question).await);
        }
    }

    /// Starts watching, and gives the first snapshot too. That is once the station has its proof,
    /// which would otherwise turn up among the events at any moment.
    pub(crate) async fn watch(&mut self, free_moves: bool) -> (Watcher, v1::Snapshot) {
        loop {
            let (mut watcher, snapshot) = self.watch_at_once(free_moves).await;
            if snapshot.proof.as_ref().is_none_or(|it| it.verdict() != v1::ProofVerdict::Pending) {
                return (watcher, snapshot);
            }
            watcher
                .find(|it| matches!(it, Event::Proof(_) | Event::Snapshot(_)).then_some(()))
                .await;
        }
    }

    pub(crate) async fn watch_at_once(&mut self, free_moves: bool) -> (Watcher, v1::Snapshot) {
        let request = v1::WatchRequest { station: self.station.clone(), language: 0, free_moves };
        let mut stream = self.client.watch(request).await.unwrap().into_inner();
        let first = soon(stream.message()).await.unwrap().unwrap();
        let Some(Event::Snapshot(snapshot)) = first.event else { panic!("{first:?}") };
        (Watcher { stream, sequence: first.sequence }, snapshot)
    }
}

/// A watch stream that insists on numbers without gaps.
pub(crate) struct Watcher {
    stream: Streaming<v1::WatchResponse>,
    pub(crate) sequence: u64,
}

impl Watcher {
    pub(crate) async fn next(&mut self) -> tonic::Result<Event> {
        let message = soon(self.stream.message()).await?.expect("the stream ended");
        self.sequence += 1;
        assert_eq!(message.sequence, self.sequence);
        Ok(message.event.unwrap())
    }

    /// Skips events until `pick` makes something of one.
    pub(crate) async fn find<T>(&mut self, pick: impl Fn(Event) -> Option<T>) -> T {
        loop {
            if let Some(found) = pick(self.next().await.unwrap()) {
                return found;
            }
        }
    }

    /// Waits for news of the file that has this state.
    pub(crate) async fn file(&mut self, state: v1::FileState) -> v1::FileStatus {
        self.find(|event| {
            let file = match event {
                Event::File(file) => Some(file),
                Event::Snapshot(snapshot) => snapshot.file,
                _ => None,
            };
            file.filter(|file| file.state() == state)
        })
        .await
    }
}
