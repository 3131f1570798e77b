//! Stations of two daemons that share a line. `integration/test.sh modules` runs the tests that
//! need a broker.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    process::{Child, Command, Stdio},
    time::Duration,
};

use tempfile::TempDir;

use crate::{
    joins::joined,
    state::restart_as,
    support::{Daemon, binary, run, soon, station_file},
};

const PASSWORD: &str = "geheim #1";
const WEST_SENDS: &str = "prepare T crank 19 right; T crank 19 right; T lever C1 reverse
    T lever C1 restore; T button sper-20 unseal; T button sper-20 hold; T button sper-20 release
    T crank 20 restore; T crank 19 restore; T crank 20 reverse; T window 18 operate
    prepare T normal";

/// A real broker, which asks for a login.
struct Mosquitto {
    address: String,
    home: TempDir,
    process: Child,
}

impl Mosquitto {
    async fn start() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let home = tempfile::tempdir().unwrap();
        let mut users = Command::new("mosquitto_passwd");
        assert_eq!(
            run(users.args(["-b", "-c", "users", "club", PASSWORD]).current_dir(&home)).0,
            0
        );
        // Started by root, it would otherwise become a user who cannot read this folder.
        let user = run(Command::new("id").arg("-un")).1;
        let settings = format!("listener {port} 127.0.0.1\npassword_file users\nuser {user}");
        fs::write(home.path().join("mosquitto.conf"), settings).unwrap();
        let broker =
            Self { address: format!("127.0.0.1:{port}"), process: Self::spawn(&home), home };
        until(|| TcpStream::connect(&broker.address).is_ok()).await;
        broker
    }

    fn spawn(home: &TempDir) -> Child {
        let mut command = Command::new("mosquitto");
        command.args(["-c", "mosquitto.conf"]).current_dir(home).stderr(Stdio::null());
        command.spawn().unwrap()
    }

    fn kill(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    fn options(&self) -> [&str; 6] {
        ["--broker", &self.address, "--broker-user", "club", "--broker-password", PASSWORD]
    }

    fn serve(&self, name: &str, text: &str) -> Daemon {
        Daemon::start(&[(name, text)], &self.options())
    }

    /// With `kill -9`.
    fn restart(&self, daemon: &mut Daemon, state: &str) {
        let serve = ["serve", "stations", "--listen", "127.0.0.1:0", "--state", state];
        restart_as(daemon, binary().args(serve).args(self.options()));
    }

    fn client(&self, program: &str, options: &[&str]) -> String {
        let port = self.address.rsplit(':').next().unwrap();
        let login = ["-h", "127.0.0.1", "-p", port, "-u", "club", "-P", PASSWORD];
        let (status, printed) = run(Command::new(program).args(login).args(options));
        assert_eq!(status, 0, "{printed}");
        printed
    }

    async fn two_ruurlos(&self) -> (Daemon, Daemon) {
        let west = self.serve("west", &joined("ruurlo", "Ltv", "East", "vd"));
        let east = self.serve("east", &joined("ruurlo", "Vd", "west", "Ltv"));
        both_show(&west, &east, "(mqtt): up").await;
        (west, east)
    }
}

impl Drop for Mosquitto {
    fn drop(&mut self) {
        self.kill();
    }
}

async fn until(mut holds: impl FnMut() -> bool) {
    soon(async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    })
    .await;
}

async fn shows(daemon: &Daemon, station: &str, words: &str) {
    println!("waiting for `{words}` at {station}, after:\n{}", daemon.log());
    until(|| daemon.command(&format!("show {station}")).1.contains(words)).await;
}

async fn both_show(west: &Daemon, east: &Daemon, words: &str) {
    shows(west, "west", words).await;
    shows(east, "east", words).await;
}

/// Each `expect` is waited for.
async fn work(daemon: &Daemon, station: &str, lines: &str) {
    let mut signalman = daemon.signalman(station).await;
    for line in lines.split([';', '\n']).map(str::trim) {
        match line.starts_with("expect ") {
            true => signalman.until(line).await,
            false => signalman.work(line).await,
        }
    }
}

#[tokio::test]
#[ignore = "needs mosquitto and its clients"]
async fn a_train_gets_through_on_block_a_while_everything_is_killed() {
    let mut broker = Mosquitto::start().await;
    let (mut west, mut east) = broker.two_ruurlos().await;
    work(&west, "west", "refuse neighbour Ltv grant; neighbour Ltv ask").await;
    work(&east, "east", "expect neighbour Vd asking; T window 5 operate").await;
    work(&west, "west", "expect T window 18 free; refuse T window 19 operate").await;
    let topic = "seinhuis/line/club/east/vd/west/ltv";
    let release = broker.client("mosquitto_sub", &["-C", "1", "-W", "20", "-t", topic]);
    assert!(release.contains(r#""inbound":"expecting""#), "{release}");

    broker.restart(&mut west, "state");
    both_show(&west, &east, "(mqtt): up").await;
    let (before_block, block) = WEST_SENDS.split_once("; T window 18").unwrap();
    work(&west, "west", before_block).await;
    broker.kill();
    both_show(&west, &east, "is not running").await;
    work(&west, "west", &format!("T window 18{block}")).await;
    broker.restart(&mut east, "state");
    broker.process = Mosquitto::spawn(&broker.home);
    work(
        &east,
        "east",
        "expect T window 4 free; prepare T crank 3 reverse; T crank 3 reverse; T lever A1 reverse",
    )
    .await;
    let model = seinhuis_station::load_file(&east.path("east.toml")).model.unwrap();
    for section in model.of_kind(seinhuis_interlocking::Kind::Section) {
        let section = model.element_name(section);
        work(&east, "east", &format!("{section} occupy; {section} vacate")).await;
    }
    work(&east, "east", "T lever A1 restore; T crank 3 restore; T window 4 operate").await;
    work(&west, "west", "expect neighbour Ltv free").await;

    // The old release comes again, and the bell that follows it shows that it has been passed over.
    broker.client("mosquitto_pub", &["-q", "1", "-r", "-t", topic, "-m", release.trim()]);
    work(&east, "east", "neighbour Vd ask").await;
    work(&west, "west", "expect neighbour Ltv asking; expect T window 18 blocked").await;
    work(&west, "west", "T window 19 operate").await;
    work(&east, "east", "expect T window 6 free").await;
}

#[tokio::test]
#[ignore = "needs mosquitto and its clients"]
async fn an_end_that_has_lost_its_state_does_not_send_a_second_train() {
    let broker = Mosquitto::start().await;
    let (mut west, mut east) = broker.two_ruurlos().await;
    for state in ["reset", "empty"] {
        work(&east, "east", "T window 5 operate").await;
        work(&west, "west", "expect T window 18 free").await;
        match state {
            "reset" => assert_eq!(west.command("reset west").0, 0),
            _ => broker.restart(&mut west, state),
        }
        // The doubt outlasts a restart of both ends.
        broker.restart(&mut east, "state");
        broker.restart(&mut west, if state == "reset" { "state" } else { state });
        both_show(&west, &east, "cannot tell whether a train has left").await;
        work(&west, "west", "expect T window 18 blocked").await;
        let (status, printed) = west.command("do west T window 19 operate");
        assert!(status == 1 && printed.contains("seinhuis reset"), "{printed}");
        assert_eq!(east.command("reset east").0, 0);
        both_show(&west, &east, "(mqtt): up").await;
    }
}

#[tokio::test]
#[ignore = "needs mosquitto and its clients"]
async fn either_end_can_give_a_single_line_but_never_both() {
    let broker = Mosquitto::start().await;
    let (west, east) = broker.two_ruurlos().await;
    let (mut at_west, mut at_east) = (west.signalman("west").await, east.signalman("east").await);
    // East has the first turn, so this move has to fetch it.
    at_west.work("T window 19 operate").await;
    for _ in 0..5 {
        assert_eq!([west.command("reset west").0, east.command("reset east").0], [0, 0]);
        both_show(&west, &east, "(mqtt): up").await;
        at_west.until("T window 19 operate").await;
        at_east.until("T window 5 operate").await;
        let (a, b) = tokio::join!(
            at_west.try_move("T window 19 operate"),
            at_east.try_move("T window 5 operate")
        );
        let (a, b) = (a.unwrap(), b.unwrap());
        assert_ne!(a.accepted, b.accepted, "{a:?} {b:?}");
        let reasons = [a.reasons, b.reasons].concat();
        assert!(reasons.iter().any(|it| it.text.contains("is single")), "{reasons:?}");
        at_east
            .until(["expect T window 5 blocked", "expect T window 6 free"][usize::from(a.accepted)])
            .await;
        at_west
            .until(
                ["expect T window 18 free", "expect T window 19 blocked"][usize::from(a.accepted)],
            )
            .await;
    }
}

#[tokio::test]
#[ignore = "needs mosquitto and its clients"]
async fn block_iii_works_both_ways_at_once() {
    let broker = Mosquitto::start().await;
    let mut west = broker.serve("west", &joined("elst", "Rsb", "east", "Kzd"));
    let east = broker.serve("east", &joined("wormerveer", "Kzd", "west", "Rsb"));
    both_show(&west, &east, "(mqtt): up").await;
    work(&west, "west", "T window 18 operate").await;
    work(&east, "east", "I window 8 operate; expect I window 15 free").await;
    work(&west, "west", "expect T window 20 free").await;

    let drills = seinhuis_stations::named("wormerveer").unwrap().drills;
    let is_departure =
        |it: &&str| it.contains("neighbour Kzd acknowledge") && !it.contains("neighbour Kma");
    let drill = drills.split("\ndrill ").find(is_departure).unwrap();
    let departure = drill.split("neighbour Kzd acknowledge").next().unwrap();
    let mut signalman = east.signalman("east").await;
    for line in departure.lines().skip(1).map(|it| it.split('#').next().unwrap()) {
        if !line.starts_with("neighbour") && !line.starts_with("refuse") {
            signalman.work(line).await;
        }
    }
    broker.restart(&mut west, "state");
    work(&west, "west", "expect T window 18o free; expect neighbour Rsb approaching granted").await;
}

#[tokio::test]
#[ignore = "needs mosquitto and its clients"]
async fn a_line_that_is_down_says_why() {
    let broker = Mosquitto::start().await;
    let (west, east) = broker.two_ruurlos().await;
    let text = fs::read_to_string(west.path("west.toml")).unwrap();
    let stranger = Daemon::start(&[("west", &text)], &broker.options()[..4]);
    shows(&stranger, "west", "refuses the login").await;
    let elsewhere =
        Daemon::start(&[("west", &text)], &[&broker.options()[..], &["--meeting", "#"]].concat());
    shows(&elsewhere, "west", "station east does not answer").await;

    let twin = broker.serve("west", &text);
    shows(&west, "west", "another daemon also runs station west").await;
    drop(twin);
    both_show(&west, &east, "(mqtt): up").await;

    fs::write(east.path("east.toml"), station_file("ruurlo")).unwrap();
    shows(&west, "west", "station east does not answer").await;
    assert!(!east.command("show east").1.contains("(mqtt)"));
}

#[tokio::test]
async fn a_line_cannot_be_given_while_the_broker_is_silent() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap().to_string();
    let text = joined("ruurlo", "Ltv", "east", "Vd");
    let daemon = Daemon::start(&[("west", &text)], &["--broker", &address]);
    shows(&daemon, "west", "link neighbour Ltv (mqtt): down").await;
    for (words, reason) in [
        ("do west T window 19 operate", &format!("the broker at {address}")[..]),
        ("do west neighbour Ltv grant", "is played by station east"),
    ] {
        let (status, printed) = daemon.command(words);
        assert!(status == 1 && printed.contains(reason), "{words}: {printed}");
    }

    // A station of that name in the daemon itself goes first.
    fs::write(daemon.path("east.toml"), joined("ruurlo", "Vd", "west", "Ltv")).unwrap();
    until(|| !daemon.command("show west").1.contains("(mqtt)")).await;
    work(&daemon, "west", "T window 19 operate").await;
}

#[test]
fn faulty_options_are_named() {
    for (options, fault) in [
        ("--broker 127.0.0.1:x", "the port is a number"),
        ("--meeting zwolle", "--broker"),
        ("--broker 127.0.0.1:0", "the port is a number"),
    ] {
        let (status, printed) =
            run(binary().args(["serve", "--listen", "127.0.0.1:0"]).args(options.split(' ')));
        assert!(status == 2 && printed.contains(fault), "{options}: {printed}");
    }
}
