//! Trains and neighbours, from the command line and as watchers see them.

use std::{fs, time::Duration};

use seinhuis_proto::v1::{self, watch_response::Event};

use crate::support::{Daemon, soon, station_file};

/// Waits until `train list` says this.
pub(crate) async fn until_trains(daemon: &Daemon, station: &str, wanted: &str) {
    soon(async {
        while !daemon.command(&format!("train list {station}")).1.contains(wanted) {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}

#[track_caller]
pub(crate) fn succeed(daemon: &Daemon, words: &str) -> String {
    let (status, printed) = daemon.command(words);
    assert_eq!(status, 0, "{words}: {printed}");
    printed.trim().to_owned()
}

#[tokio::test]
async fn watchers_can_draw_a_train() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut signalman = daemon.signalman("wijlre").await;
    let (mut watcher, snapshot) = signalman.watch(false).await;
    assert_eq!(snapshot.trains.unwrap().lines, ["Sog", "Spv"]);

    // So long that it is still on the points when it stands, however late the daemon is.
    succeed(&daemon, "train pace wijlre 100");
    let added = succeed(
        &daemon,
        "train add Wijlre --from spv --name 4711 --via 2 --speed 36 --length 2000",
    );
    assert_eq!(added, "Train 4711 waits at Spv for the block. (Spv > 2)");
    signalman
        .work("prepare T crank 1 reverse; T crank 1 reverse; T window 3 operate; T lever 1 reverse")
        .await;
    let on_points = watcher
        .find(|event| match event {
            Event::Trains(it) => it.trains.into_iter().find(|it| it.covers.len() == 2),
            _ => None,
        })
        .await;
    assert_eq!([&on_points.covers[0].track, &on_points.covers[1].track], ["Spv", "2"]);
    let speed = if on_points.state() == v1::TrainState::Running { 1000.0 } else { 0.0 };
    assert_eq!(on_points.metres_per_second, speed);

    until_trains(&daemon, "wijlre", "Train 4711 stands on track 2 at signal C2.").await;
    assert!(
        succeed(&daemon, "show wijlre --lang nl")
            .contains("Trein 4711 staat op spoor 2 voor sein C2.")
    );
}

#[test]
fn a_neighbour_says_who_plays_it() {
    let daemon = Daemon::serving(&["wijlre"]);
    assert_eq!(succeed(&daemon, "neighbour wijlre Spv"), "Spv answers by itself.");
    succeed(&daemon, "do wijlre neighbour Spv grant");
    assert_eq!(succeed(&daemon, "neighbour wijlre spv"), "Spv is played by hand.");
    assert!(succeed(&daemon, "neighbour wijlre all offer --every 1m").contains("every 60 s"));
}

#[tokio::test]
async fn trains_outlast_a_reload_but_not_a_reset() {
    let daemon = Daemon::serving(&["wijlre"]);
    let (mut watcher, _) = daemon.signalman("wijlre").await.watch(false).await;
    succeed(&daemon, "train add wijlre --on 1");
    fs::write(daemon.path("wijlre.toml"), format!("{}\n# edited", station_file("wijlre"))).unwrap();
    let mut next_snapshot = async || {
        let snapshot =
            watcher.find(|event| if let Event::Snapshot(it) = event { it.trains } else { None });
        snapshot.await.trains
    };
    assert_eq!(next_snapshot().await[0].text, "Train 1 stands on track 1.");
    succeed(&daemon, "reset wijlre");
    assert_eq!(next_snapshot().await, []);
}

#[tokio::test]
async fn an_accident_is_listed_and_logged() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut signalman = daemon.signalman("wijlre").await;
    succeed(&daemon, "train pace wijlre 100");
    succeed(&daemon, "train add wijlre --on 2 --name goods");
    succeed(&daemon, "train add wijlre --on Spv --facing A2");
    signalman.work("prepare T crank 1 reverse; T crank 1 reverse; T lever 1 reverse").await;
    until_trains(&daemon, "wijlre", "incident 1: Train 1 has collided with train goods.").await;
    assert!(daemon.log().contains("has collided"));
    assert!(succeed(&daemon, "log wijlre").contains("collided with train goods.  INCIDENT"));
    assert_eq!(daemon.command("train go wijlre goods").0, 1);
    assert_eq!(succeed(&daemon, "train remove wijlre GOODS"), "Train GOODS is gone.");
}

#[test]
fn wrong_usage_is_status_2_and_says_what_would_do() {
    let daemon = Daemon::serving(&["wijlre"]);
    for (words, help) in [
        ("train add wijlre", "--from"),
        ("train add wijlre --from Spw", "did you mean `Spv`?"),
        ("train add wijlre --on 1 --length 0", "above 0"),
        ("train add wijlre --on 1 --speed inf", "1 to 300"),
        ("train go wijlre 7", "there is no train `7`"),
        ("train pace wijlre 1000", "0.1 to 100"),
        ("neighbour wijlre Spw hand", "did you mean `Spv`?"),
        ("neighbour wijlre Spv offer --every 1s", "10 to 86400"),
        ("do wijlre section sog lift", "can cause"),
    ] {
        let (status, printed) = daemon.command(words);
        assert!(status == 2 && printed.contains(help), "{words}: {printed}");
    }
}
