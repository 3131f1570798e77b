//! Trains, neighbours and automatic posts in time.

use std::time::Duration;

use seinhuis_interlocking::Kind;
use seinhuis_runtime::Request;
use seinhuis_stations::STATIONS;
use seinhuis_traffic::Mode;

use crate::fixture::{MINUTE, Railway};

#[test]
fn a_train_comes_in_on_the_block_at_the_pace_that_is_set() {
    let times = [1.0, 4.0].map(|pace| {
        let mut railway = Railway::of("wijlre");
        railway.ask::<()>(Request::SetPace { pace });
        let start = railway.now;
        railway.send_from("Spv");
        railway.work("until neighbour Spv asking");
        railway.work("prepare T crank 1 reverse; T crank 1 reverse; T window 3 operate");
        railway.until_trains("Train 1 stands on track Spv at signal A2.");
        railway.work("T lever 1 reverse");
        railway.until_trains("Train 1 stands on track 2 at signal C2.");
        railway.work("T lever 1 restore; T crank 1 restore; T window 1 operate; prepare T normal; expect normal");
        (railway.now - start).as_secs_f32()
    });
    assert!((times[0] / times[1] - 4.0).abs() < 0.01, "{times:?}");
}

#[test]
fn a_neighbour_answers_until_a_client_plays_it() {
    let mut railway = Railway::of("wijlre");
    railway.work(
        "neighbour Spv ask; wait 7s; expect T window 2 blocked; wait 2s; expect T window 2 free",
    );
    assert_eq!(railway.modes(), [Mode::Answer; 2]);
    railway.work("neighbour Spv grant; refuse neighbour Spv grant");
    assert!(railway.modes().contains(&Mode::Hand));

    railway.set_mode("", Mode::Offer(MINUTE));
    railway.until_trains("stands on track Sog at signal D1");
}

#[test]
fn a_train_runs_through_with_nobody_in_the_boxes() {
    let mut railway = Railway::of("wormerveer");
    railway.hand_over();
    railway.send_from("Kma");
    railway.run_to_rest();
    assert!(railway.log().contains("neighbour Kzd acknowledge"));
    railway.work("expect normal");
}

#[test]
fn a_daemon_that_is_late_holds_no_route_for_a_train_that_has_gone() {
    let mut trains_through = 0;
    for station in STATIONS {
        let model = Railway::of(station.name).station().interlocking().model().clone();
        for neighbour in model.of_kind(Kind::Neighbour) {
            let mut railway = Railway::of(station.name);
            // Three seconds of its clock are five minutes for its trains.
            railway.ask::<()>(Request::SetPace { pace: 100.0 });
            railway.hand_over();
            let has_gone = railway.send_from(&model[neighbour].name)
                && (0..10).any(|_| {
                    railway.oversleep(Duration::from_secs(3));
                    railway.trains().is_empty()
                });
            if has_gone {
                let held = model.of_kind(Kind::Lever).chain(model.of_kind(Kind::Crossing));
                for var in held.filter_map(|it| model[it].position) {
                    let name = model.element_name(model[var].element);
                    assert_eq!(
                        railway.station().interlocking().value(var),
                        model[var].normal,
                        "{name}"
                    );
                }
                railway.run_to_rest();
                trains_through += 1;
            }
        }
    }
    assert!(trains_through >= 8, "{trains_through}");
}
