//! Trains between joined stations.

use seinhuis_interlocking::Language::English;
use seinhuis_traffic::{NewTrain, Start};

use crate::fixture::{Railway, built_in};

/// Ruurlo, whose neighbour `own` is the neighbour `theirs` of station `other`.
fn joined(own: &str, other: &str, theirs: &str) -> String {
    let table = format!("[neighbour.{own}]\n");
    let joins = format!("{table}joins = {{ station = '{other}', neighbour = '{theirs}' }}\n");
    built_in("ruurlo").replace(&table, &joins)
}

fn two_ruurlos() -> Railway {
    Railway::new(&[("west", &joined("Ltv", "east", "vd")), ("east", &joined("Vd", "west", "Ltv"))])
}

#[test]
fn a_train_runs_from_one_ruurlo_to_the_other_on_block_a() {
    let mut railway = two_ruurlos();
    let mut train = NewTrain::new(Start::Track("I".to_owned(), None));
    train.name = Some("7912".to_owned());
    railway.add(train);
    railway.work("neighbour Ltv ask; expect T window 18 blocked");
    railway.at("east").work("expect neighbour Vd asking; T window 5 operate");
    railway.at("west").work(
        "expect T window 18 free; refuse T window 19 operate
         prepare T crank 19 right; T crank 19 right; T lever C1 reverse",
    );
    railway.at("east").until_trains("Train 7912 stands on track Vd at signal A1.");
    railway.work("expect T window 4 blocked");
    assert_eq!(railway.at("west").trains(), "");
    railway.work(
        "T crank 20 restore; T lever C1 restore; T crank 19 restore; T crank 20 reverse
         T window 18 operate; prepare T normal; expect T window 19 blocked",
    );
    railway.at("east").work(
        "expect T window 4 free; prepare T crank 3 reverse; T crank 3 reverse; T lever A1 reverse",
    );
    railway.until_trains("Train 7912 stands on track I at signal C1.");
    railway.work("T lever A1 restore; T crank 3 restore; T window 4 operate; prepare T normal; expect normal");
    railway.at("west").work("expect normal; T window 19 operate");
    railway.at("east").work("expect T window 6 free");
    for line in [
        "west: train 7912: Handover: Train 7912 has left for station east.",
        "east: train 7912: Handover: Train 7912 is on its way from station west.",
        "east: neighbour Vd: neighbour Vd dispatch",
    ] {
        assert!(railway.log().contains(line), "{}", railway.log());
    }
}

#[test]
fn a_kill_never_loses_or_doubles_a_train_between_two_stations() {
    let mut railway = two_ruurlos();
    railway.at("east").hand_over();
    railway.at("west").hand_over();
    railway.place("I", None);
    railway.run_to_rest();
    let crossing = |image: &crate::disk::Image| {
        image.get("east").is_some_and(|it| it.parts["trains"].contains("approaching"))
    };
    let history = &railway.outside.disk.history;
    let arrival = history.iter().position(crossing).unwrap();
    for (write, image) in history.iter().enumerate().skip(arrival - 6).take(16) {
        let mut again = railway.started_from(image);
        let count = |it: &mut Railway, station| {
            it.at(station).station().traffic_status(English).trains.len()
        };
        assert_eq!(count(&mut again, "west") + count(&mut again, "east"), 1, "write {write}");
        again.run_to_rest();
        assert!(
            again.log().contains("east: neighbour Ltv: neighbour Ltv acknowledge"),
            "write {write}"
        );
        for station in ["west", "east"] {
            again.at(station).work("expect normal");
            assert_eq!(again.trains(), "");
        }
    }
}
