//! Two stations joined by a line.

use std::{fs, time::Duration};

use crate::{
    support::{Daemon, binary, run, soon, station_file},
    traffic::succeed,
};

/// A built-in station whose neighbour `own` is the neighbour `theirs` of station `other`.
pub(crate) fn joined(station: &str, own: &str, other: &str, theirs: &str) -> String {
    let table = format!("[neighbour.{own}]\n");
    let joins = format!("{table}joins = {{ station = \"{other}\", neighbour = \"{theirs}\" }}\n");
    station_file(station).replace(&table, &joins)
}

fn two_ruurlos() -> [String; 2] {
    [joined("ruurlo", "Ltv", "East", "vd"), joined("ruurlo", "Vd", "west", "Ltv")]
}

fn serve([west, east]: &[String; 2]) -> Daemon {
    Daemon::start(&[("west", west), ("east", east)], &[])
}

async fn until_line(daemon: &Daemon, wanted: &str) {
    soon(async {
        while !daemon.command("neighbour west Ltv").1.contains(wanted) {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}

#[tokio::test]
async fn block_iii_works_both_ways_at_once() {
    let daemon =
        serve(&[joined("elst", "Rsb", "east", "Kzd"), joined("wormerveer", "Kzd", "west", "Rsb")]);
    let (mut elst, mut wormerveer) =
        (daemon.signalman("west").await, daemon.signalman("east").await);
    elst.work("T window 18 operate").await;
    wormerveer
        .work("expect I window 15 free; I window 8 operate; expect neighbour Kzd expecting granted")
        .await;
    elst.work("expect T window 20 free").await;

    // The drill of a departure, with the other station in the neighbour's place.
    let drills = seinhuis_stations::named("wormerveer").unwrap().drills.split("\ndrill ");
    let is_departure =
        |it: &&str| it.contains("neighbour Kzd acknowledge") && !it.contains("neighbour Kma");
    let departure = drills
        .clone()
        .find(is_departure)
        .unwrap()
        .split("neighbour Kzd acknowledge")
        .next()
        .unwrap();
    for line in departure.lines().skip(1).map(|it| it.split('#').next().unwrap()) {
        if !line.starts_with("neighbour") && !line.starts_with("refuse") {
            wormerveer.work(line).await;
        }
    }
    elst.work("expect T window 18o free; expect neighbour Rsb approaching granted").await;
}

#[tokio::test]
async fn of_two_ends_that_give_a_single_line_at_once_one_is_refused() {
    let daemon = serve(&two_ruurlos());
    let (mut west, mut east) = (daemon.signalman("west").await, daemon.signalman("east").await);
    for _ in 0..10 {
        let (a, b) =
            tokio::join!(west.try_move("T window 19 operate"), east.try_move("T window 5 operate"));
        assert_ne!(a.unwrap().accepted, b.unwrap().accepted);
        for station in ["west", "east", "west"] {
            succeed(&daemon, &format!("reset {station}"));
        }
        east.work("expect normal").await;
    }
}

#[test]
fn a_joined_neighbour_is_played_by_nobody_else() {
    let daemon = serve(&two_ruurlos());
    for words in [
        "do west neighbour Ltv grant",
        "why west neighbour Ltv ring",
        "neighbour west Ltv hand",
        "train add west --from Ltv",
    ] {
        let (status, printed) = daemon.command(words);
        assert!(status == 1 && printed.contains("station east"), "{words}: {printed}");
    }
    succeed(&daemon, "do west neighbour Vd grant");
}

#[tokio::test]
async fn without_its_other_end_a_line_cannot_be_given() {
    let [_, east] = two_ruurlos();
    let daemon = serve(&two_ruurlos());
    let edits = [
        (None, "there is no working station east"),
        (
            Some(station_file("ruurlo").to_owned()),
            "needs `joins = { station = \"west\", neighbour = \"Ltv\" }`",
        ),
        (Some(east.replacen("block = \"A\"", "block = \"III\"", 1)), "another block system"),
    ];
    for (text, fault) in edits {
        match text {
            Some(text) => fs::write(daemon.path("east.toml"), text).unwrap(),
            None => fs::remove_file(daemon.path("east.toml")).unwrap(),
        }
        until_line(&daemon, fault).await;
        for (status, printed) in
            [daemon.command("do west T window 19 operate"), daemon.command("neighbour west")]
        {
            assert!(status == 1 && printed.contains(fault), "{printed}");
        }
        let (status, printed) = run(binary().arg("check").arg(daemon.path("west.toml")));
        assert!(printed.contains(fault) && printed.contains("joins = "), "{printed}");
        assert_eq!(status, i32::from(daemon.path("east.toml").exists()));
    }
    fs::write(daemon.path("east.toml"), &east).unwrap();
    until_line(&daemon, "is played by station east").await;
    succeed(&daemon, "do west T window 19 operate");

    let (mut watcher, _) = daemon.signalman("east").await.watch(false).await;
    fs::write(daemon.path("east.toml"), east + "\n# edited").unwrap();
    watcher.file(seinhuis_proto::v1::FileState::Current).await;
    succeed(&daemon, "neighbour east Vd");
    succeed(&daemon, "do east expect T window 6 free");
}

#[tokio::test]
async fn a_station_on_an_oval_can_join_itself() {
    let oval = joined("ruurlo", "Ltv", "oval", "Vd").replace(
        "[neighbour.Vd]\n",
        "[neighbour.Vd]\njoins = { station = 'oval', neighbour = 'Ltv' }\n",
    );
    let daemon = Daemon::start(&[("oval", &oval)], &[]);
    let mut signalman = daemon.signalman("oval").await;
    signalman.work("T window 5 operate; expect T window 18 free; refuse T window 19 operate").await;
}
