//! What the apparatus cannot know is told before a move, and kept by automatic posts.

use seinhuis_interlocking::Language::English;
use seinhuis_stations::STATIONS;
use seinhuis_traffic::Mode;

use crate::fixture::{MINUTE, Railway};

const SET_ROUTE: &str = "prepare T crank 1 reverse; T crank 1 reverse; T window 3 operate";

#[test]
fn a_signal_into_an_occupied_track_is_free_but_has_a_warning() {
    let mut railway = Railway::of("wijlre");
    railway.work(SET_ROUTE);
    assert_eq!(railway.explain("T lever 1 reverse").warnings, []);
    railway.place("1", None);
    assert_eq!(railway.explain("T lever 1 reverse").warnings, []);
    railway.place("2", None);
    let answer = railway.explain("T lever 1 reverse");
    assert!(answer.reasons.is_empty() && answer.warnings[0].text.contains("A2"), "{answer:#?}");
}

#[test]
fn automatic_posts_keep_every_duty_and_the_trains_moving() {
    for station in STATIONS {
        let mut railway = Railway::of(station.name);
        if railway.modes().is_empty() {
            continue;
        }
        railway.hand_over();
        railway.set_mode("", Mode::Offer(4 * MINUTE));
        let mut waited = 0;
        for _ in 0..240 {
            railway.wait(MINUTE / 6);
            let status = railway.station().posts_status(English);
            let mut waits = status.routes.iter().flat_map(|it| &it.status.waits_for);
            waited = if waits.any(|it| it.text.contains("duty")) { waited + 1 } else { 0 };
            assert!(waited < 18, "{}: {status:#?}\n{}", station.name, railway.trains());
        }
        assert!(railway.station().traffic_status(English).incidents.is_empty(), "{}", station.name);
        assert!(railway.log().contains("acknowledge"), "no train has left {}", station.name);
    }
}

#[test]
fn an_automatic_post_waits_rather_than_make_a_move_that_is_never_to_be_made() {
    let station = "format = 1\nname = 'Halt'
        [post.T.lever]\nA = { works = 'signal A' }\n[post.T.button.z]\nswitch = true\n[signal]\nA = {}
        [track.1]\nplan = ['line West at 0,0', 'signal A > at 4,0', 'line East at 9,0']
        [reliance.work]\nlabel = 'No train passes the gang.'\nnever = 'T lever A reverse when T button z held'";
    let mut railway = Railway::new(&[("halt", station)]);
    railway.work("T button z hold");
    railway.hand_over();
    railway.send_from("West");
    railway.until_trains("at signal A");
    railway.work("wait 1m; expect signal A stop");
    let status = railway.station().posts_status(English);
    assert!(
        status.routes[0].status.waits_for[0].text.contains("waits, to keep a duty"),
        "{status:#?}"
    );
    railway.work("T button z release; until signal A clear");
}
