//! `kill -9` at seeded moments, while signalmen work every built-in station as fast as they can.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use seinhuis_proto::v1::{self, LogKind, log_service_client::LogServiceClient};
use seinhuis_stations::STATIONS;
use tokio::{sync::mpsc, task::JoinSet};

use crate::{
    state::{all_states, restart},
    support::{Daemon, Signalman, binary, run, soon},
};

/// What one signalman was told in one round.
struct Told {
    station: &'static str,
    acknowledged: Vec<String>,
    /// The move that got no answer. It may have been made, or not.
    unanswered: String,
}

async fn work_until_killed(
    mut signalman: Signalman,
    station: &'static str,
    mut random: fastrand::Rng,
    progress: mpsc::UnboundedSender<()>,
) -> Told {
    let mut told = Told { station, acknowledged: Vec::new(), unanswered: String::new() };
    let request = v1::GetStateRequest { station: station.to_owned(), language: 0 };
    while let Ok(state) = signalman.client.get_state(request.clone()).await {
        let mut free = Vec::new();
        for it in state.into_inner().snapshot.unwrap().elements {
            // Shields and collars would soon be all that moves.
            let verbs = it.free_moves.iter().filter(|verb| {
                !matches!(verb.as_str(), "shield" | "collar") || random.u8(..20) == 0
            });
            free.extend(verbs.map(|verb| format!("{} {verb}", it.element)));
        }
        for line in random.choose_multiple(free, 25) {
            match signalman.try_move(&line).await {
                Ok(answer) if answer.accepted => {
                    told.acknowledged.push(line);
                    let _ = progress.send(());
                }
                Ok(_) => {}
                Err(_) => return Told { unanswered: line, ..told },
            }
        }
    }
    told
}

/// Where each lever, shield and seal must be, going only by the last move that was made with it.
#[derive(Default)]
struct Expected {
    states: BTreeMap<(String, &'static str), (&'static str, bool)>,
    held: BTreeSet<String>,
}

impl Expected {
    fn follow(&mut self, line: &str) {
        let (element, verb) = line.rsplit_once(' ').unwrap();
        let (part, state, holds) = match verb {
            "left" | "right" if element.contains("points ") => return,
            "reverse" => ("position", "reversed", true),
            "restore" => ("position", "normal", true),
            "left" => ("position", "left", true),
            "right" => ("position", "right", true),
            "take" | "return" => ("position", "out", verb == "take"),
            "lock" | "unlock" => ("position", "locked", verb == "lock"),
            "shield" | "unshield" => ("shield", "shielded", verb == "shield"),
            "collar" | "uncollar" => ("collar", "collared", verb == "collar"),
            "unseal" | "seal" | "press" => ("seal", "unsealed", verb == "unseal"),
            "hold" => return self.held.extend([element.to_owned()]),
            "release" => {
                self.held.remove(element);
                ("seal", "unsealed", false)
            }
            _ => return,
        };
        self.states.insert((element.to_owned(), part), (state, holds));
    }

    /// A button that the restart has let come up is sealed again.
    fn follow_restart(&mut self, states: &BTreeMap<String, Vec<String>>) {
        for button in self.held.clone().iter().filter(|it| states[*it][0] == "released") {
            self.follow(&format!("{button} release"));
        }
    }
}

/// The moves in the log since the entry with this number, which is moved on.
async fn logged_since(daemon: &Daemon, station: &str, seen: &mut u64) -> Vec<String> {
    let mut client = LogServiceClient::new(daemon.channel().await);
    let (mut moves, mut before, old) = (Vec::new(), 0, *seen);
    loop {
        let request =
            v1::ReadLogRequest { station: station.to_owned(), before, ..Default::default() };
        let entries = client.read_log(request).await.unwrap().into_inner().entries;
        for entry in entries.into_iter().rev() {
            (*seen, before) = (entry.number.max(*seen), entry.number);
            if matches!(entry.kind(), LogKind::Move | LogKind::Unseal) && entry.number > old {
                moves.insert(0, entry.r#move);
            }
        }
        if before <= old + 1 {
            return moves;
        }
    }
}

/// Otherwise the log would have moves that no client made.
async fn play_neighbours_by_hand(daemon: &Daemon) {
    let mut client = v1::traffic_service_client::TrafficServiceClient::new(daemon.channel().await);
    for station in STATIONS.iter().map(|it| it.name.to_owned()) {
        let mode = v1::NeighbourMode::Hand.into();
        // A station without neighbours refuses.
        let _ = client
            .set_neighbour(v1::SetNeighbourRequest { station, mode, ..Default::default() })
            .await;
    }
}

async fn rounds(count: usize) {
    let seed = std::env::var("SEINHUIS_SEED").map_or(1967, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let mut daemon = Daemon::serving(&STATIONS.iter().map(|it| it.name).collect::<Vec<_>>());
    play_neighbours_by_hand(&daemon).await;
    let mut stations = BTreeMap::<&str, (u64, Expected)>::new();
    let (mut acknowledged, mut made_unanswered) = (0, 0);
    for round in 0..count {
        let (mut signalmen, (progress, mut moves)) = (JoinSet::new(), mpsc::unbounded_channel());
        for name in STATIONS.iter().map(|it| it.name) {
            let signalman = daemon.signalman(name).await;
            signalmen.spawn(work_until_killed(signalman, name, random.fork(), progress.clone()));
        }
        // Some rounds last long enough for syncs and checkpoints to be hit too.
        for _ in 0..random.usize(1..if round % 10 == 9 { 4000 } else { 300 }) {
            soon(moves.recv()).await;
        }
        std::thread::sleep(Duration::from_micros(random.u64(..2000)));
        daemon.process.kill().unwrap();
        let told = soon(signalmen.join_all()).await;
        restart(&mut daemon);

        for Told { station, acknowledged: mut sure, unanswered } in told {
            let (seen, expected) = stations.entry(station).or_default();
            let logged = logged_since(&daemon, station, seen).await;
            acknowledged += sure.len();
            if logged.len() > sure.len() {
                sure.push(unanswered);
                made_unanswered += 1;
            }
            assert_eq!(logged, sure, "round {round}, {station}");
            sure.iter().for_each(|line| expected.follow(line));
            let states = all_states(&daemon, station).await;
            expected.follow_restart(&states);
            for ((element, _), (state, holds)) in &expected.states {
                let is_so = states[element].iter().any(|it| it == state);
                assert_eq!(is_so, *holds, "round {round}, {station}: {element} {state}");
            }
            let signals = states.iter().filter(|(element, _)| element.starts_with("signal "));
            for (signal, states) in signals {
                assert!(matches!(&*states[0], "stop" | "caution"), "round {round}: {signal}");
            }
        }
    }
    println!(
        "seed {seed}: {acknowledged} acknowledged moves, {made_unanswered} made but unanswered"
    );
    stations.keys().for_each(|station| replays_as_one_drill(&daemon, station));
}

/// So windows, relays and timers too were after each restart what the moves before it had made them.
pub(crate) fn replays_as_one_drill(daemon: &Daemon, station: &str) {
    let export = ["export", station, station, "--connect", &daemon.address];
    assert_eq!(run(binary().args(export).current_dir(&daemon.home)).0, 0);
    let drill = format!("{station}/{station}.drill");
    let (_, printed) = run(binary().args(["drill", &drill]).current_dir(&daemon.home));
    assert!(printed.ends_with("\n1 passed, 0 failed\n"), "{printed}");
}

#[tokio::test]
async fn a_few_kills_lose_no_acknowledged_move() {
    rounds(5).await;
}

#[tokio::test]
#[ignore = "takes minutes"]
async fn two_hundred_kills_lose_no_acknowledged_move() {
    rounds(200).await;
}
