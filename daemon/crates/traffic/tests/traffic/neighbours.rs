use std::time::Duration;

use seinhuis_interlocking::{ElementId, Kind};
use seinhuis_traffic::{Mode, Traffic, TrainState};

use crate::{Yard, built_in, from, on};

const DEPART: &str = "prepare T crank 2 reverse; T crank 2 reverse; T lever 2 reverse";
const BLOCK: &str = "T lever 2 restore; T crank 5 reverse; T crank 2 restore; T crank 5 restore
                     T window 2 operate";

fn wijlre() -> (Yard, ElementId) {
    let yard = Yard::new(built_in("wijlre"));
    let spv = yard.station().model().named(Kind::Neighbour, "Spv")[0];
    (yard, spv)
}

#[test]
fn nothing_happens_unprompted() {
    let (mut yard, _) = wijlre();
    yard.work(
        "wait 1d; expect normal; T window 3 operate; wait 1d; expect neighbour Spv expecting",
    );
    assert_eq!((yard.traffic.next_deadline(), yard.trains().as_str()), (None, ""));
}

#[test]
fn a_request_is_answered_and_the_train_reported_in_once_it_is_out_of_sight() {
    let (mut yard, _) = wijlre();
    yard.add(on("1", "B1"));
    yard.work(
        "neighbour Spv ask; wait 7s; expect T window 2 blocked; wait 1s; expect T window 2 free",
    );
    yard.work(&format!("{DEPART}; wait 27s; {BLOCK}; wait 27s; expect neighbour Spv departed"));
    assert_eq!(yard.trains(), "");
    yard.work("wait 10s; prepare T normal; expect normal");
}

#[test]
fn a_started_train_rings_and_waits_for_the_line() {
    let (mut yard, _) = wijlre();
    yard.add(from("Spv"));
    yard.work(
        "wait 1h; expect neighbour Spv asking; T window 3 operate; wait 6s; expect T window 1 free",
    );
    assert_eq!(yard.trains(), "Train 1 is on its way from Spv.");
    yard.add(from("Spv"));
    yard.work("prepare T crank 1 reverse; T crank 1 reverse; T lever 1 reverse; wait 5m");
    assert_eq!(
        yard.trains(),
        "Train 1 stands on track 2 at signal C2. Train 2 waits at Spv for the block."
    );
    yard.work("T lever 1 restore; T crank 1 restore; T window 1 operate; wait 2s; expect neighbour Spv asking");
}

#[test]
fn a_neighbour_that_a_client_has_moved_is_left_to_it_until_handed_back() {
    let (mut yard, spv) = wijlre();
    yard.work(&format!(
        "neighbour Spv grant; {DEPART}; section spv occupy; section spv vacate; {BLOCK}"
    ));
    yard.work("wait 1d; expect neighbour Spv departed");
    yard.traffic.set_mode(spv, Mode::Answer).unwrap();
    yard.work("wait 15s; expect neighbour Spv free");
}

#[test]
fn a_slow_script_is_not_tripped_up_by_an_answer() {
    let (mut yard, spv) = wijlre();
    yard.work("neighbour Spv ask; wait 1h; neighbour Spv grant; expect T window 2 free");
    assert!(yard.traffic.neighbours().any(|it| it == (spv, Mode::Hand)));
    let grant = yard.station().model().move_of(spv, seinhuis_interlocking::Verb::Grant).unwrap();
    assert!(!yard.traffic.handle_client_move(&yard.runner.station, grant));
}

#[test]
fn a_dispatch_by_hand_brings_a_train_only_if_one_was_started() {
    let (mut yard, _) = wijlre();
    yard.work("neighbour Spv ring; T window 3 operate");
    yard.add(from("Spv"));
    yard.work("wait 1h");
    assert_eq!(yard.traffic.trains()[0].state(), TrainState::Offered);
    yard.work("neighbour Spv dispatch; wait 1m");
    assert_eq!(yard.trains(), "Train 1 stands on track Spv at signal A2.");
}

#[test]
fn after_a_restart_a_train_under_way_is_not_reported_in_unasked() {
    let (mut yard, _) = wijlre();
    yard.work(&format!(
        "neighbour Spv grant; {DEPART}; section spv occupy; section spv vacate; {BLOCK}"
    ));
    yard.traffic = Traffic::new(yard.station(), yard.runner.now, 1);
    yard.work("wait 1h; expect neighbour Spv departed");
}

#[test]
fn an_offering_neighbour_has_one_train_waiting_with_a_wish_that_the_plan_allows() {
    let (mut yard, spv) = wijlre();
    yard.traffic.set_mode(spv, Mode::Offer(Duration::from_secs(60))).unwrap();
    yard.work("wait 10s; expect neighbour Spv asking; wait 1d");
    let [train] = yard.traffic.trains() else { panic!("{}", yard.trains()) };
    assert_eq!(
        (train.wish().track.as_deref(), train.wish().line.as_deref()),
        (Some("2"), Some("Sog"))
    );
    assert_eq!(yard.traffic.next_deadline(), None);
}

#[test]
fn without_a_block_no_train_is_sent_against_a_departure() {
    let (mut yard, _) = wijlre();
    yard.add(on("2", "C2"));
    yard.work(
        "T lever 5 reverse; T crank 6 reverse; T window 6 operate; T crossing Elkenraderweg close
         T button sperm-ovw hold; T crank 11 reverse; T lever 11 reverse",
    );
    yard.add(from("Sog"));
    yard.work("wait 5m");
    assert_eq!(yard.traffic.trains()[0].state(), TrainState::Offered);
    yard.work("T lever 11 restore; wait 1m");
    assert_eq!(yard.trains(), "Train 2 stands on track Sog at signal D1.");
}

#[test]
fn a_line_for_departures_only_offers_nothing() {
    let mut yard = Yard::new(built_in("elst"));
    let ahst = yard.station().model().named(Kind::Neighbour, "Ahst")[0];
    assert!(yard.traffic.set_mode(ahst, Mode::Offer(Duration::from_secs(60))).is_err());
    assert_eq!(yard.traffic.lines(), ["Ah", "Rsb", "Vrk"]);
}
