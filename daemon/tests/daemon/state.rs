//! What a daemon takes up from its stored state, and the commands around the log.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    time::Instant,
};

use seinhuis_proto::v1::{self, FieldState, FileState};

use crate::{
    field::FieldClient,
    kill::replays_as_one_drill,
    support::{CLEAR_D1, Daemon, binary, run, station_file},
    traffic::{succeed, until_trains},
};

/// The command with which [`Daemon`] starts.
pub(crate) const SERVE: [&str; 6] =
    ["serve", "stations", "--listen", "127.0.0.1:0", "--state", "state"];

pub(crate) fn kill(daemon: &mut Daemon) {
    daemon.process.kill().unwrap();
    daemon.process.wait().unwrap();
}

/// Kills the daemon, if it still runs, and starts it again.
pub(crate) fn restart(daemon: &mut Daemon) {
    restart_as(daemon, binary().args(SERVE));
}

pub(crate) fn restart_as(daemon: &mut Daemon, command: &mut Command) {
    kill(daemon);
    let log = File::create(daemon.home.path().join("log")).unwrap();
    command.current_dir(&daemon.home).stdout(Stdio::piped()).stderr(log);
    daemon.process = command.spawn().unwrap();
    let mut line = String::new();
    BufReader::new(daemon.process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    let address = line.trim().strip_prefix("listening on ");
    daemon.address = address.unwrap_or_else(|| panic!("{}", daemon.log())).to_owned();
}

pub(crate) async fn snapshot(daemon: &Daemon, station: &str) -> v1::Snapshot {
    daemon.signalman(station).await.watch_at_once(false).await.1
}

pub(crate) async fn all_states(daemon: &Daemon, station: &str) -> BTreeMap<String, Vec<String>> {
    let elements = snapshot(daemon, station).await.elements.into_iter();
    elements.map(|it| (it.element, it.states)).collect()
}

async fn with_d1_clear() -> Daemon {
    let daemon = Daemon::serving(&["wijlre"]);
    daemon.signalman("wijlre").await.work(CLEAR_D1).await;
    daemon
}

const ROUTE_IS_HELD: &str = "expect T lever 12 reversed; expect T window 9 blocked
    expect signal D1 stop; refuse T crank 9 restore; refuse T lever 10 restore";

#[tokio::test]
async fn all_is_as_it_was_but_the_signals() {
    let mut daemon = with_d1_clear().await;
    daemon.signalman("wijlre").await.work("T lever 10 shield; section spv occupy").await;
    let mut states = all_states(&daemon, "wijlre").await;
    restart(&mut daemon);
    states.insert("signal D1".to_owned(), vec!["stop".to_owned()]);
    states.insert("signal Dv".to_owned(), vec!["caution".to_owned()]);
    assert_eq!(all_states(&daemon, "wijlre").await, states);
    let why = daemon.command("why wijlre signal D1 clear").1;
    assert!(why.contains("until it is worked again"), "{why}");

    let mut box_ = daemon.signalman("wijlre").await;
    box_.work(ROUTE_IS_HELD).await;
    box_.work("T lever 12 restore; T lever 12 reverse; expect signal D1 clear").await;
}

#[tokio::test]
async fn a_timer_runs_on_and_never_short() {
    let text = "format = 1\nname = 'Halt'\npost.T.lever.1 = {}
        timer.short = { when = 'T lever 1 reversed', after = '100ms' }
        timer.long = { when = 'T lever 1 reversed', after = '1h' }";
    let mut daemon = Daemon::start(&[("halt", text)], &[]);
    let (mut box_, started) = (daemon.signalman("halt").await, Instant::now());
    box_.work("lever 1 reverse").await;
    box_.until("timer short expired").await;
    restart(&mut daemon);
    let elements = snapshot(&daemon, "halt").await.elements;
    let left = elements.iter().find(|it| it.element == "timer long").unwrap().remaining_ms;
    let least = 3_600_000 - started.elapsed().as_millis() as u32 - 1;
    assert!((least..=3_599_910).contains(&left), "{left}");
}

#[tokio::test]
async fn what_was_claimed_is_lost_until_a_reset_says_otherwise() {
    let mut daemon = Daemon::serving(&["wijlre"]);
    let field = FieldClient::claim(&daemon, &["section sog"]).await.unwrap();
    field.report("section sog", FieldState::Vacant);
    daemon.signalman("wijlre").await.until("section sog vacant").await;
    let is_lost = "expect section sog unknown; refuse section sog occupy";
    for _ in 0..2 {
        restart(&mut daemon);
        daemon.signalman("wijlre").await.work(is_lost).await;
    }
    let mut box_ = daemon.signalman("wijlre").await;
    assert_eq!(daemon.command("reset wijlre").0, 0);
    box_.work(is_lost).await;

    assert_eq!(daemon.command("reset wijlre --simulate-lost").0, 0);
    let (mut watcher, _) = box_.watch(false).await;
    fs::write(daemon.path("wijlre.toml"), format!("{}# more", station_file("wijlre"))).unwrap();
    watcher.file(FileState::Current).await;
    box_.work("expect normal; section sog occupy").await;
}

#[tokio::test]
async fn a_reset_is_stored_and_leaves_claims_and_reports() {
    let mut daemon = with_d1_clear().await;
    let mut field = FieldClient::claim(&daemon, &["signal D1", "section spv"]).await.unwrap();
    assert_eq!(field.commands(1).await[0].1, FieldState::Clear);
    field.report("section spv", FieldState::Vacant);
    let mut box_ = daemon.signalman("wijlre").await;
    box_.until("section spv vacant").await;

    assert_eq!(daemon.command("reset Wijlre"), (0, "Wijlre is reset to normal\n".to_owned()));
    assert_eq!(field.commands(1).await, [("signal D1".to_owned(), FieldState::Stop)]);
    box_.work("expect normal; refuse section spv occupy").await;
    restart(&mut daemon);
    daemon.signalman("wijlre").await.work("expect T lever 12 normal").await;
    assert_eq!(daemon.command("reset nowhere").0, 2);
}

#[tokio::test]
async fn a_file_that_changed_while_the_daemon_was_down_follows_the_reload_rules() {
    let (mut daemon, file) = (with_d1_clear().await, station_file("wijlre"));
    let harmless = file.replacen("\n[post.", "\n[post.T.lever.99]\n[post.", 1);
    let unlocked = harmless.replace("locks = \"crank 12 reversed\"", "");
    for (text, state) in [
        (Some(&*harmless), FileState::Current),
        (Some("[half"), FileState::Faulty),
        (None, FileState::Waiting),
        (Some(&*unlocked), FileState::Waiting),
    ] {
        kill(&mut daemon);
        match text {
            Some(text) => fs::write(daemon.path("wijlre.toml"), text).unwrap(),
            None => fs::remove_file(daemon.path("wijlre.toml")).unwrap(),
        }
        restart(&mut daemon);
        assert_eq!(snapshot(&daemon, "wijlre").await.file.unwrap().state(), state);
        let mut box_ = daemon.signalman("wijlre").await;
        box_.work(ROUTE_IS_HELD).await;
        box_.work("expect T lever 99 normal; refuse T crank 12 restore").await;
    }
    daemon.signalman("wijlre").await.work("T lever 12 restore; T crank 12 restore").await;
    assert_eq!(snapshot(&daemon, "wijlre").await.file.unwrap().state(), FileState::Current);
}

#[tokio::test]
async fn a_station_without_a_route_goes_with_its_file_and_comes_back_with_it() {
    let mut daemon = Daemon::serving(&["wijlre"]);
    daemon.signalman("wijlre").await.work("T lever 10 reverse").await;
    kill(&mut daemon);
    fs::remove_file(daemon.path("wijlre.toml")).unwrap();
    restart(&mut daemon);
    assert_eq!(daemon.command("show wijlre").0, 2);
    assert!(daemon.command("log wijlre").1.contains("T lever 10 reverse"));
    kill(&mut daemon);
    fs::write(daemon.path("wijlre.toml"), station_file("wijlre")).unwrap();
    restart(&mut daemon);
    daemon.signalman("wijlre").await.work("expect T lever 10 reversed").await;
}

#[tokio::test]
async fn the_log_shows_broken_seals_and_replays() {
    let text = "format = 1\nname = 'Halt'\npost.T.lever.1.works = 'signal A'\nsignal.A = {}
        post.T.button.nood.sealed = true";
    let mut daemon = Daemon::start(&[("halt", text)], &[]);
    daemon.signalman("halt").await.work("lever 1 reverse; button nood unseal").await;
    restart(&mut daemon);
    daemon.signalman("halt").await.work("expect button nood unsealed; button nood press").await;
    let log = |options: &str| -> Vec<String> {
        let printed = daemon.command(&format!("log halt {options}")).1;
        let without_time = |line: &str| {
            let line = line.strip_suffix("client 127.0.0.1").unwrap_or(line).trim_end();
            format!("{}{}", &line[..2], &line[24..])
        };
        printed.lines().map(without_time).collect()
    };
    assert_eq!(log("--seals"), ["3 T button nood unseal  SEAL BROKEN"]);
    assert_eq!(log("-n 2"), ["4 (the daemon started again)", "5 T button nood press"]);
    assert_eq!(log("--before 3"), ["1 (the station file was loaded)", "2 T lever 1 reverse"]);
    assert!(daemon.command("log hald").1.contains("did you mean `halt`"));

    let command = |words: &str| run(binary().args(words.split(' ')).current_dir(&daemon.home));
    let export = format!("export halt evening --connect {}", daemon.address);
    assert!(command(&format!("{export} --from 9")).1.contains("has the entries from 1 to 5"));
    assert_eq!(command(&export).0, 0);
    assert!(command(&export).1.contains("is not empty"));
    assert_eq!(command("drill evening/halt.drill").0, 0);
    let slower = text.replace("signal.A = {}", "signal.A.proves = 'never'");
    fs::write(daemon.home.path().join("evening/halt-v1.toml"), slower).unwrap();
    assert!(command("drill evening/halt.drill").1.contains("Signal A is not clear"));
}

#[tokio::test]
async fn without_storage_every_start_is_from_normal() {
    let mut daemon = Daemon::serving(&["wijlre"]);
    for _ in 0..2 {
        restart_as(
            &mut daemon,
            binary().env_remove("SEINHUIS_NO_STATE").args(&SERVE[..4]).arg("--no-state"),
        );
        daemon.signalman("wijlre").await.work("expect normal; T lever 10 reverse").await;
    }
    assert!(daemon.command("log wijlre").1.contains("keeps no log"));
    assert_eq!(daemon.command("reset wijlre").0, 0);
}

/// Only on Linux can a test say where the user's state folder is.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn each_folder_of_stations_has_its_own_place_in_the_state_folder() {
    let home = tempfile::tempdir().unwrap();
    let start = |daemon: &mut Daemon, folder: &[&str]| {
        let mut command = binary();
        command.env_remove("SEINHUIS_NO_STATE").env("XDG_STATE_HOME", home.path());
        restart_as(daemon, command.args(["serve", "--listen", "127.0.0.1:0"]).args(folder));
    };
    let [mut one, mut other] = [(); 2].map(|()| Daemon::serving(&["wijlre"]));
    start(&mut one, &["stations"]);
    one.signalman("wijlre").await.work("T lever 10 reverse").await;
    for folder in [&["stations"][..], &[]] {
        start(&mut other, folder);
        other.signalman("wijlre").await.work("expect normal").await;
    }
    start(&mut one, &["./stations/"]);
    one.signalman("wijlre").await.work("expect T lever 10 reversed").await;
    assert_eq!(fs::read_dir(home.path().join("seinhuis")).unwrap().count(), 3);
    assert!(home.path().join("seinhuis/built-in/state.db").exists());
}

#[tokio::test]
async fn a_simulated_train_outlasts_a_restart_but_not_a_reset_and_releases_nothing() {
    let text = "format = 1\nname = 'Halt'\nsection = { s = {}, t = {} }
        relay.passed = { set = 'section s passed', reset = 'never' }
        track.1.plan = ['buffer at 0,0', 'section s', 'buffer at 20,0']";
    let mut daemon = Daemon::start(&[("halt", text)], &[]);
    succeed(&daemon, "train add halt --on 1 --facing right");
    daemon.signalman("halt").await.work("section t occupy").await;
    let trains = snapshot(&daemon, "halt").await.trains;
    restart(&mut daemon);
    assert_eq!(snapshot(&daemon, "halt").await.trains, trains);
    let log = daemon.log();
    assert!(log.contains("`seinhuis do halt section t vacate`") && !log.contains("section s"));
    let mut box_ = daemon.signalman("halt").await;
    box_.work("expect section s occupied; expect relay passed off").await;

    assert_eq!(daemon.command("reset halt").0, 0);
    box_.work("expect normal").await;
    restart(&mut daemon);
    assert_eq!(snapshot(&daemon, "halt").await.trains.unwrap().trains, []);
}

#[tokio::test]
async fn a_train_under_automatic_posts_goes_on_after_a_kill() {
    let mut daemon = Daemon::serving(&["wijlre"]);
    for words in ["auto wijlre on", "neighbour wijlre Spv hand", "train pace wijlre 100"] {
        succeed(&daemon, words);
    }
    succeed(&daemon, "train add wijlre --on 1 --facing B1 --name 4711");
    daemon.signalman("wijlre").await.until("neighbour Spv asked").await;
    restart(&mut daemon);
    assert_eq!(succeed(&daemon, "neighbour wijlre Spv"), "Spv is played by hand.");
    succeed(&daemon, "neighbour wijlre Spv answer");
    until_trains(&daemon, "wijlre", "no trains").await;
    daemon.signalman("wijlre").await.until("normal").await;

    let log = succeed(&daemon, "log wijlre -n 100");
    for (what, who) in [
        ("Post T is automatic.", "client 127.0.0.1"),
        ("Train 4711 is placed on track 1.", "client 127.0.0.1"),
        ("neighbour Spv grant", "neighbour Spv"),
        ("T window 2 operate", "automatic post T"),
        ("section spv occupy", "train 4711"),
    ] {
        assert!(log.lines().any(|it| it.contains(what) && it.ends_with(who)), "{what}\n{log}");
    }
    assert!(succeed(&daemon, "log wijlre -n 100 --lang nl").contains("Post T is automatisch."));
    replays_as_one_drill(&daemon, "wijlre");
}

#[tokio::test]
async fn joined_stations_are_still_in_step() {
    let end = |other: &str| {
        format!(
            "format = 1\nname = 'End'\npost.T.lever.1 = {{}}
            post.T.window = {{ go = {{}}, give = {{}}, come = {{}} }}
            [neighbour.N]\nblock = 'A'\nsend = 'T window go'\nexits = 'T lever 1'
            release = 'T window give'\nreceive = 'T window come'
            joins = {{ station = '{other}', neighbour = 'N' }}"
        )
    };
    let mut daemon = Daemon::start(&[("a", &end("b")), ("b", &end("a"))], &[]);
    for (station, lines) in [
        ("b", "window give operate"),
        ("a", "lever 1 reverse; lever 1 restore; window go operate; refuse window give operate"),
        ("b", "refuse lever 1 reverse; window come operate"),
        ("a", "expect neighbour N free; window give operate"),
        ("b", "expect window go free"),
    ] {
        daemon.signalman(station).await.work(lines).await;
        restart(&mut daemon);
    }
    assert_eq!([daemon.command("reset a").0, daemon.command("reset b").0], [0, 0]);
    daemon.signalman("b").await.work("window give operate").await;
    daemon.signalman("a").await.work("expect window go free").await;
}
