//! Layout files against the real binary. The mishaps of each protocol are in `seinhuis-layout`.

mod commands;
mod edits;
mod others;
#[path = "../../../../integration/layout/src/tests/peer/mod.rs"]
mod peer;
mod rig;
mod setting_up;

use std::{
    fs,
    process::{Child, Command, Stdio},
    time::Duration,
};

use peer::{DccEx, Jmri, LocoNet, Z21};
use rig::Rig;
use tempfile::TempDir;

use crate::support::{CLEAR_D1, Daemon, Signalman, soon, station_file};

/// Points 33, section sog and signal D1, however they are reached.
trait Layout {
    fn sensor(&self, number: u32, is_active: bool);
    /// Waits until they are so.
    async fn points(&self, is_thrown: bool);
    async fn signal(&self, is_clear: bool);
}

fn layout_file(protocol: &str, address: &str, keys: &str) -> String {
    format!(
        r#"[link.booster]
protocol = "{protocol}"
address = "{address}"
{keys}
[station.wijlre]
"points 33" = {{ link = "booster", number = 257 }}
"section sog" = {{ link = "booster", number = 12 }}
"signal D1" = {{ link = "booster", number = 5 }}
"#
    )
}

/// The layout file lies among the stations, as it will for many users.
fn serve(layout: &str) -> Daemon {
    let files = [("wijlre", station_file("wijlre")), ("layout", layout)];
    Daemon::start(&files, &["--layout", "stations/layout.toml"])
}

const HALT: &str = include_str!("../../../../integration/layout/src/tests/halt.toml");

/// The same bindings for that station.
fn halt_layout(protocol: &str, rig: &Rig) -> String {
    let layout = layout_file(protocol, &rig.address, "").replace("wijlre", "halt");
    layout
        .replace("points 33", "points 1")
        .replace("section sog", "section s")
        .replace("signal D1", "signal A")
}

fn serve_halt(layout: &str) -> Daemon {
    Daemon::start(&[("halt", HALT), ("layout", layout)], &["--layout", "stations/layout.toml"])
}

async fn shows(daemon: &Daemon, words: &str) {
    println!("waiting for: {words}");
    until(|| daemon.command("show halt").1.contains(words)).await;
}

async fn until(mut holds: impl FnMut() -> bool) {
    soon(async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    })
    .await;
}

/// A program that prints to a file, and ends with the test.
struct Running(Child, TempDir);

impl Running {
    fn start(command: &mut Command) -> Self {
        let home = tempfile::tempdir().unwrap();
        let output = fs::File::create(home.path().join("output")).unwrap();
        let command =
            command.stdin(Stdio::null()).stdout(output.try_clone().unwrap()).stderr(output);
        Self(command.spawn().unwrap(), home)
    }

    fn printed(&self) -> String {
        fs::read_to_string(self.1.path().join("output")).unwrap()
    }

    async fn prints(&self, words: &str) {
        until(|| self.printed().contains(words)).await;
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        println!("{}", self.printed());
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

async fn clear_d1(signalman: &mut Signalman, layout: &impl Layout) {
    layout.signal(false).await;
    layout.points(false).await;
    signalman.until("expect section sog vacant").await;
    signalman.work(CLEAR_D1).await;
    layout.signal(true).await;
    layout.points(true).await;
}

async fn arrival(daemon: &Daemon, layout: &impl Layout) {
    let mut signalman = daemon.signalman("wijlre").await;
    signalman.work("refuse section sog occupy").await;
    clear_d1(&mut signalman, layout).await;
    layout.sensor(12, true);
    layout.signal(false).await;
    layout.sensor(12, false);
    signalman.until("expect section sog vacant").await;
    signalman
        .work(
            "T lever 12 restore; T crank 12 restore; T crossing Elkenraderweg open
            T window 12 operate; T crank 9 restore; prepare T normal",
        )
        .await;
    layout.points(false).await;
    signalman.until("expect normal").await;
}

async fn arrival_over(protocol: &str, keys: &str, rig: Rig) {
    let daemon = serve(&layout_file(protocol, &rig.address, keys));
    arrival(&daemon, &rig).await;
    assert!(daemon.command("show wijlre").1.contains(&format!("link booster ({protocol}): up\n")));
    assert!(!daemon.command("show").1.contains("layout"), "it is taken for a station");
}

/// They mostly wait, so they run side by side.
#[tokio::test(flavor = "multi_thread", worker_threads = 8)]
async fn an_arrival_over_each_link() {
    let mut runs = tokio::task::JoinSet::new();
    runs.spawn(arrival_over("dcc-ex", "", Rig::tcp(|| Box::<DccEx>::default()).await));
    runs.spawn(arrival_over("z21", "", Rig::udp(|| Box::<Z21>::default()).await));
    runs.spawn(arrival_over("loconet", "", Rig::tcp(|| Box::new(LocoNet::lbserver())).await));
    runs.spawn(arrival_over(
        "loconet",
        "framing = 'binary'",
        Rig::tcp(|| Box::new(LocoNet::binary())).await,
    ));
    runs.spawn(arrival_over("jmri", "", Rig::websocket(|| Box::<Jmri>::default()).await));
    #[cfg(unix)]
    {
        runs.spawn(arrival_over("dcc-ex", "", Rig::serial(|| Box::<DccEx>::default())));
        runs.spawn(arrival_over("loconet", "", Rig::serial(|| Box::new(LocoNet::binary()))));
    }
    runs.join_all().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_comes_back_by_itself_after_garbage_and_a_restart_of_jmri() {
    let rig = Rig::websocket(|| Box::<Jmri>::default()).await;
    let daemon = serve(&layout_file("jmri", &rig.address, ""));
    let mut signalman = daemon.signalman("wijlre").await;
    clear_d1(&mut signalman, &rig).await;
    rig.say(vec![b"{\"type\":\"sensor\",\"da".to_vec(), vec![b'['; 100_000]]);
    rig.hang_up();
    rig.signal(false).await;
    signalman.until("expect section sog vacant").await;
    rig.sensor(12, true);
    signalman.until("expect section sog occupied").await;
    assert!(daemon.log().contains("link booster is down: lost 127.0.0.1"), "{}", daemon.log());
}

#[cfg(unix)]
#[tokio::test(flavor = "multi_thread")]
async fn every_way_of_stopping_releases_the_coil_and_puts_signals_to_stop() {
    // If the tests run under nohup, a child would ignore a hang-up too, unless we catch it.
    let _caught = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup()).unwrap();
    let stops = ["-TERM", "-HUP", "-INT", "-QUIT"].map(stop_in_mid_pulse);
    futures_util::future::join_all(stops).await;
}

#[cfg(unix)]
#[tokio::test(flavor = "multi_thread")]
async fn neither_a_hang_up_under_nohup_nor_ctrl_z_stops_a_layout() {
    let (rig, home) = (Rig::tcp(|| Box::<DccEx>::default()).await, tempfile::tempdir().unwrap());
    fs::write(home.path().join("layout.toml"), layout_file("dcc-ex", &rig.address, "")).unwrap();
    let mut command = Command::new("nohup");
    command.arg(env!("CARGO_BIN_EXE_seinhuis")).current_dir(&home);
    let daemon = Running::start(
        command.args("serve --no-state --listen 127.0.0.1:0 --layout layout.toml".split(' ')),
    );
    daemon.prints("link booster is up").await;
    ["-HUP", "-TSTP"].into_iter().for_each(|signal| send_signal(signal, &daemon.0));
    daemon.prints("cannot be suspended").await;
    rig.hang_up();
    until(|| daemon.printed().matches("link booster is up").count() > 1).await;
}

#[cfg(unix)]
fn send_signal(signal: &str, process: &Child) {
    assert!(
        Command::new("kill").args([signal, &process.id().to_string()]).status().unwrap().success()
    );
}

#[cfg(unix)]
async fn stop_in_mid_pulse(signal: &str) {
    let rig = Rig::udp(|| Box::<Z21>::default()).await;
    let layout =
        layout_file("z21", &rig.address, "pulse = '400ms'") + "'points 31' = { number = 9 }";
    let mut daemon = serve(&layout);
    let mut signalman = daemon.signalman("wijlre").await;
    clear_d1(&mut signalman, &rig).await;
    signalman.work("T lever 4 reverse").await;
    until(|| rig.with(|it| it.railway.outputs.get(&9) == Some(&true))).await;
    send_signal(signal, &daemon.process);
    until(|| daemon.process.try_wait().unwrap().is_some()).await;
    assert!(daemon.process.wait().unwrap().success());
    rig.signal(false).await;
    until(|| {
        rig.with(|it| {
            it.railway.energised.is_empty() && it.heard.last().unwrap() == &[4, 0, 0x30, 0]
        })
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_panel_works_the_frame_and_its_alarm_shows() {
    let rig = Rig::tcp(|| Box::<DccEx>::default()).await;
    let panel = "'T lever 7' = { number = 7, free = 60 }\n'T crank 9' = { number = 9 }";
    let daemon = serve(&(layout_file("dcc-ex", &rig.address, "") + panel));
    let mut signalman = daemon.signalman("wijlre").await;
    signalman.until("expect section sog vacant").await;
    until(|| rig.with(|it| it.railway.outputs.get(&60) == Some(&true))).await;
    rig.sensor(7, true);
    signalman.until("expect T lever 7 reversed").await;
    rig.sensor(9, true);
    until(|| daemon.command("show wijlre").1.contains("alarm: T crank 9: Out of correspondence"))
        .await;
    rig.sensor(9, false);
    until(|| !daemon.command("show wijlre").1.contains("alarm")).await;
    assert!(!daemon.log().contains("T lever 7: Out of"), "{}", daemon.log());
}
