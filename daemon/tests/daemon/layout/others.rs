//! Against programs by others. `integration/test.sh layout` installs them and runs these.

use std::{
    iter,
    net::{TcpListener, TcpStream},
};

use super::*;
use crate::support::run;

/// A real broker, and its own clients as the layout.
struct Mosquitto {
    port: String,
    _broker: Running,
    listener: Running,
}

impl Mosquitto {
    async fn start(port: &str) -> Self {
        let home = tempfile::tempdir().unwrap();
        let settings = home.path().join("mosquitto.conf");
        fs::write(&settings, format!("listener {port} 127.0.0.1\nallow_anonymous true\n")).unwrap();
        let broker = Running::start(Command::new("mosquitto").arg("-c").arg(settings));
        until(|| TcpStream::connect(format!("127.0.0.1:{port}")).is_ok()).await;
        let listener = Running::start(client("mosquitto_sub", port).args(["-v", "-t", "#"]));
        Self { port: port.to_owned(), _broker: broker, listener }
    }

    fn publish(&self, topic: &str, payload: &str) {
        let mut command = client("mosquitto_pub", &self.port);
        assert_eq!(run(command.args(["-q", "1", "-r", "-t", topic, "-m", payload])).0, 0);
    }

    /// A board of detectors, which has a last will.
    async fn board(&self) -> Running {
        let will = ["--will-topic", "board", "--will-payload", "offline", "--will-retain"];
        let board =
            Running::start(client("mosquitto_sub", &self.port).args(will).args(["-t", "board"]));
        self.publish("board", "online");
        board.prints("online").await;
        board
    }

    fn retained(&self, topic: &str) -> String {
        run(client("mosquitto_sub", &self.port).args(["-C", "1", "-W", "20", "-t", topic])).1
    }

    async fn shows(&self, topic: &str, payload: &str) {
        let last = || {
            Some(
                self.listener.printed().lines().rev().find_map(|it| it.strip_prefix(topic))?.trim()
                    == payload,
            )
        };
        until(|| last() == Some(true)).await;
    }
}

fn client(program: &str, port: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-h", "127.0.0.1", "-p", port]);
    command
}

impl Layout for Mosquitto {
    fn sensor(&self, number: u32, is_active: bool) {
        self.publish(
            &format!("track/sensor/{number}"),
            if is_active { "ACTIVE" } else { "INACTIVE" },
        );
    }

    async fn points(&self, is_thrown: bool) {
        self.shows("track/turnout/257", if is_thrown { "THROWN" } else { "CLOSED" }).await;
    }

    async fn signal(&self, is_clear: bool) {
        self.shows(
            "track/signalmast/5",
            if is_clear { "Clear; Lit; Unheld" } else { "Stop; Lit; Unheld" },
        )
        .await;
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs mosquitto and its clients"]
async fn mosquitto_carries_an_arrival_and_outlives_nothing() {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let broker = Mosquitto::start(&port).await;
    let board = broker.board().await;
    broker.sensor(12, false);
    let daemon = serve(&layout_file("mqtt", &format!("127.0.0.1:{port}"), "alive = 'board'"));
    arrival(&daemon, &broker).await;

    let mut signalman = daemon.signalman("wijlre").await;
    clear_d1(&mut signalman, &broker).await;
    drop((broker, board));
    signalman.until("expect signal D1 stop").await;
    let broker = Mosquitto::start(&port).await;
    broker.signal(false).await;
    broker.points(true).await;
    let board = broker.board().await;
    broker.sensor(12, false);
    signalman.until("expect section sog vacant").await;

    drop(board);
    signalman.until("expect section sog unknown").await;
    let _board = broker.board().await;
    broker.sensor(12, false);
    signalman.work("T lever 12 restore; T lever 12 reverse").await;
    broker.signal(true).await;
    assert_eq!(broker.retained("track/signalmast/5"), "Stop; Lit; Unheld\n");

    drop(daemon);
    broker.signal(false).await;
    broker.shows("seinhuis/booster/state", "lost").await;
}

/// A client by others throws accessory 257 of our test command station, and understands its
/// answer. Its command has to be ours, byte for byte.
async fn second_opinion(
    protocol: &str,
    [ours, theirs]: [Rig; 2],
    commands_in: fn(&[u8]) -> Vec<Vec<u8>>,
) {
    let daemon = serve(&layout_file(protocol, &ours.address, ""));
    daemon.signalman("wijlre").await.work("T lever 10 reverse").await;
    ours.points(true).await;

    let script =
        concat!(env!("CARGO_MANIFEST_DIR"), "/../integration/tests/layout/second_opinion.py");
    theirs.with(|it| it.railway.sensors = [(12, true)].into());
    let (status, printed) = run(Command::new("python3").args([script, protocol, &theirs.address]));
    assert_eq!(status, 0, "{printed}");
    theirs.points(true).await;
    let commands =
        |rig: &Rig| rig.with(|it| Vec::from_iter(it.heard.iter().flat_map(|it| commands_in(it))));
    assert!(!commands(&theirs).is_empty());
    until(|| commands(&theirs).iter().all(|it| commands(&ours).contains(it))).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs z21aio from PyPI"]
async fn z21aio_sends_the_same_bytes() {
    let rigs = [Rig::udp(|| Box::<Z21>::default()).await, Rig::udp(|| Box::<Z21>::default()).await];
    // A datagram can have several records, each of which begins with its length.
    second_opinion("z21", rigs, |mut datagram| {
        let records = iter::from_fn(|| datagram.split_off(..usize::from(*datagram.first()?)));
        records.filter(|it| matches!(it, [_, 0, 0x40, 0, 0x53 | 0x43, ..])).map(Vec::from).collect()
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs dcc-ex-py from PyPI"]
async fn dcc_ex_py_sends_the_same_bytes() {
    let rigs =
        [Rig::tcp(|| Box::<DccEx>::default()).await, Rig::tcp(|| Box::<DccEx>::default()).await];
    second_opinion("dcc-ex", rigs, |bytes| {
        let text = String::from_utf8_lossy(bytes);
        text.split("<a").skip(1).filter_map(|it| Some(it.split_once('>')?.0.into())).collect()
    })
    .await;
}
