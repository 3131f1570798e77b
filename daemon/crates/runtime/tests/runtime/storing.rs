//! What is written, and what happens while nothing can be.

use seinhuis_interlocking::Language::English;
use seinhuis_runtime::{Deadline, Error, Request};
use seinhuis_stations::STATIONS;

use crate::fixture::{MINUTE, Railway};

#[test]
fn an_idle_station_neither_wakes_nor_writes() {
    for station in STATIONS {
        let mut railway = Railway::of(station.name);
        railway.hand_over();
        railway.run_to_rest();
        railway.kill();
        let writes = railway.outside.disk.history.len();
        assert_eq!(railway.runtime.next_deadline(), None, "{}", station.name);
        railway.oversleep(MINUTE);
        railway.explain("normal");
        assert_eq!(railway.outside.disk.history.len(), writes, "{}", station.name);
    }
}

#[test]
fn a_move_by_hand_is_one_write_without_parts() {
    let mut railway = Railway::of("wijlre");
    let disk = |it: &Railway| {
        (it.outside.disk.history.len(), it.outside.disk.image["wijlre"].parts.clone())
    };
    let (writes, parts) = disk(&railway);
    railway.work("T lever 10 reverse; T lever 10 restore");
    assert_eq!(disk(&railway), (writes + 2, parts));
}

#[test]
fn trains_and_posts_wait_for_a_full_disk_and_then_go_on() {
    let mut railway = Railway::of("wijlre");
    railway.hand_over();
    railway.send_from("Sog");
    railway.until_trains("runs on track Sog");
    railway.outside.disk.is_full = true;
    railway.wait(10 * MINUTE);
    assert_eq!(railway.station().next_deadline().unwrap().1, Deadline::StorageRetry);
    let place = railway.trains();
    assert!(place.contains("track Sog"), "{place}");

    railway.outside.disk.is_full = false;
    railway.run_until(|it| it.station().standing_notices(English).is_empty());
    assert_eq!(railway.trains(), place);
    railway.run_to_rest();
    railway.work("expect normal");
    assert_eq!(railway.trains(), "");
}

#[test]
fn an_order_that_cannot_be_stored_is_not_answered_with_done() {
    let mut railway = Railway::of("wijlre");
    railway.place("1", None);
    railway.outside.disk.is_full = true;
    let outcome = railway.try_ask(Request::SetPace { pace: 3.0 });
    assert!(matches!(outcome, Err(Error::NotStored(_))));
    let outcome = railway.try_ask(Request::Reset { simulate_lost: false });
    assert!(matches!(outcome, Err(Error::NotReady(_))));

    railway.outside.disk.is_full = false;
    railway.run_to_rest();
    railway.kill();
    assert_eq!(railway.station().traffic_status(English).pace, 3.0);
    assert_eq!(railway.trains(), "Train 1 stands on track 1.");
}

#[test]
fn the_posts_forget_a_move_that_was_taken_back() {
    let mut railway = Railway::of("wijlre");
    railway.request_route("D1");
    let before = railway.station().posts_status(English).routes[0].status.id;
    railway.outside.disk.is_full = true;
    railway.work("refuse T lever 12 restore; expect T lever 12 reversed; expect signal D1 stop");
    railway.outside.disk.is_full = false;
    railway.run_to_rest();
    railway.work("expect signal D1 clear");
    assert_eq!(railway.station().posts_status(English).routes[0].status.id, before);
}
