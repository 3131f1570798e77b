//! Automatic posts beside people, and on a layout where only detectors see the trains.

use seinhuis_guide::{Goal, Seals};
use seinhuis_interlocking::{Language, PostId};
use seinhuis_traffic::{NewTrain, Start};

use crate::{
    railway::Railway,
    support::{Cabin, all_stations, compiled, text_of},
};

const NONE: [&str; 0] = [];

#[test]
fn nothing_moves_until_a_post_is_handed_over() {
    let mut railway = Railway::new(Cabin::at("wijlre"), 1);
    railway.request("D1", None).work("T lever 4 reverse; neighbour Spv ring; wait 1h");
    assert_eq!(railway.log, []);
    railway.hand_over(0, "T");
    railway.work("expect signal D1 clear; expect T lever 4 normal");
}

#[test]
fn a_route_is_set_and_restored_when_the_train_is_clear() {
    let mut railway = Railway::at("wijlre", "");
    railway.request("D1", None).work("expect signal Dv clear; expect T button sperm-ovw released");
    railway.work(
        "wait 1h; expect signal D1 clear; section sog occupy; wait 1h; expect T lever 12 reversed",
    );
    assert_eq!(railway.routes(), NONE);
    railway.work("section sog vacate; expect T crank 9 normal; expect points 33 left; wait 5s; expect normal");
}

#[test]
fn every_route_can_be_asked_for() {
    for name in all_stations() {
        let fresh = Railway::at(name, "");
        for goal in fresh.cabin.route_goals() {
            let (signal, to) = goal.split_once(" clear to ").unwrap();
            let mut railway = Railway::new(fresh.cabin.clone(), 1);
            railway.staff = fresh.staff.clone();
            railway.request(signal, Some(to)).work("wait 20s");
            assert_eq!(railway.cabin.way(&goal), NONE, "{name}: {:?}", railway.routes());
        }
    }
}

#[test]
fn a_track_stays_occupied_until_its_train_leaves() {
    let mut railway = Railway::at("wijlre", "");
    railway.request("D1", None).work("section sog occupy; section sog vacate; wait 1m");
    railway.request("D1", None).work("wait 1h; expect signal D1 stop");
    assert!(railway.routes()[0].starts_with("D1 1 Waiting A train has come in on track 1"));
    railway.request("B1", None);
    assert_eq!(railway.routes()[1], "B1 Spv Waiting Wait until Spv gives the line.");
    railway.work("wait 10s; expect signal B1 clear; expect signal D1 stop");
    railway.work("section spv occupy; section spv vacate; expect T window 2 blocked; wait 10s; expect signal D1 clear");

    railway.work("section sog occupy; section sog vacate; wait 1m");
    railway.staff[0].request("D1", None, true).unwrap();
    railway.work("expect signal D1 clear");
}

#[test]
fn a_conflicting_request_waits_its_turn() {
    let mut railway = Railway::at("wijlre", "");
    railway.request("D1", None).request("C2", None).work("wait 1h; expect signal D1 clear");
    assert_eq!(
        railway.routes(),
        ["D1 1 Set", "C2 Sog Waiting The route from signal D1 to 1 is in the way."]
    );
    railway.work("section sog occupy; section sog vacate; wait 5s; expect signal C2 clear");
}

#[test]
fn cancelling_leaves_a_signal_off_and_undoes_a_route_that_is_half_set() {
    let mut railway = Railway::at("wijlre", "");
    assert_eq!(railway.request("D1", None).staff[0].cancel("D1").ok(), Some(true));
    railway.work("wait 1h; expect signal D1 clear; T lever 12 restore; expect normal");
    assert_eq!(railway.staff[0].cancel("D1").ok(), Some(false));

    let mut railway = Railway::at("elst", "I");
    railway.request("204", Some("III")).work("expect T window 32 free");
    railway.staff[0].cancel("204").unwrap();
    railway.work("T window 32 operate; expect normal");
}

#[test]
fn a_lost_detector_is_no_train_and_the_signal_is_worked_again() {
    let mut railway = Railway::at("wijlre", "");
    railway.work("section sog claim; section sog report-vacant").request("C2", None);
    railway.work("section sog lose; wait 1h; expect signal C2 stop; expect T crank 11 reversed");
    railway.work("section sog claim; section sog report-vacant; expect signal C2 clear");
}

#[test]
fn a_shield_is_left_where_it_hangs() {
    let mut railway = Railway::at("wijlre", "");
    railway.work("T window 6 shield").request("C2", None).work("wait 1h; expect T lever 5 normal");
    let routes = railway.staff[0].routes(railway.station(), railway.cabin.now, Language::English);
    assert_eq!(routes[0].waits_for[0].behind[0].text, "A shield hangs on T window 6.");
    railway.work("T window 6 unshield; expect signal C2 clear");
}

#[test]
fn motor_points_get_their_foot_contact_for_as_long_as_they_run() {
    let mut railway = Railway::at("ruurlo", "");
    railway
        .request("D2-3", Some("3"))
        .work("expect T button voetcontact held; expect points 16 moving");
    railway.work("wait 3s; expect T button voetcontact released; expect signal D2-3 clear; expect signal Dv clear");
    railway
        .work("neighbour Ltv dispatch; section w16 occupy; section sp3 occupy; section w16 vacate");
    railway.work("section sp3 vacate; wait 1m; expect normal");
}

#[test]
fn a_train_is_not_reported_in_before_it_has_come() {
    let text = text_of("wijlre").replace("catch = \"T catch 1b\"\n", "");
    let text = text.replace("rule = \"crank 1 normal\"", "rule = \"always\"");
    let mut railway = Railway::new(Cabin::from_text(&text), 1);
    railway.hand_over(0, "");
    railway.work(
        "neighbour Spv ring; neighbour Spv dispatch; wait 1h; expect neighbour Spv approaching",
    );
    railway.work(
        "expect signal A2 clear; section spv occupy; section spv vacate; expect neighbour Spv free",
    );
}

#[test]
fn a_post_that_is_handed_over_behind_a_train_knows_that_it_has_passed() {
    let mut railway = Railway::new(Cabin::at("wijlre"), 1);
    let way = railway.cabin.way("signal B1 clear").join(";");
    railway.work(&way).work("section spv occupy; section spv vacate");
    railway.hand_over(0, "T");
    railway.work("wait 1m; expect normal");
}

#[test]
fn a_post_that_is_taken_back_is_left_alone() {
    let mut railway = Railway::at("wijlre", "");
    railway.request("D1", None).staff[0].set_automatic(PostId::new(0), false);
    railway.work("section sog occupy; section sog vacate; wait 1h; expect T lever 12 reversed");
}

#[test]
fn routes_and_posts_outlast_an_edit_of_the_file() {
    let mut railway = Railway::at("wijlre", "");
    railway.request("D1", None).request("C2", None);
    let edited = compiled(
        &text_of("wijlre").replace("[post.T.lever.3]", "[post.T.lever.99]\n[post.T.lever.3]"),
    );
    let station =
        railway.station().carried_to(edited, railway.cabin.now, Language::English).unwrap();
    railway.traffic.handle_reload(&station);
    railway.staff[0].handle_reload(&station);
    railway.cabin.station = station;
    railway.work("expect signal D1 clear; section sog occupy; section sog vacate; wait 5s; expect signal C2 clear");
}

#[test]
fn one_person_works_t_of_wormerveer_for_an_arrival_on_track_1_and_its_departure() {
    let mut railway = Railway::at("wormerveer", "I 70");
    railway.work("neighbour Kma ring; T window 7 operate").request("A1", None);
    railway.work(
        "expect T window 15 free; prepare T slide 4 reverse; T slide 4 reverse; T window 5 operate
        expect signal A1 clear; expect signal Av clear; neighbour Kma dispatch
        section kma-in occupy; section kma-in vacate; section sp1-w5 occupy; expect signal A1 clear
        section sp1-w5 vacate; expect signal A1 stop; expect T window 5 free; expect T window 7 free
        T slide 4 restore; T window 15 operate; prepare T normal; wait 1m; expect normal",
    );
    railway.work(
        "T slide 14 reverse; T window 14 operate; expect neighbour Kzd asked; neighbour Kzd grant
        expect signal C1 clear; section sp1-w20 occupy; section sp1-w20 vacate; section kzd-uit occupy
        section kzd-uit vacate; expect T window 14 free; expect neighbour Kzd departed
        T slide 14 restore; neighbour Kzd acknowledge; wait 1m; expect normal",
    );
}

#[test]
fn one_person_works_t_of_wormerveer_for_a_through_train_on_iii() {
    Railway::at("wormerveer", "I 70").work(
        "neighbour Kma ring; T window 7 operate; expect I window 18 free; neighbour Kma dispatch
        expect T window 16 free; prepare T slide 5 reverse; T slide 5 reverse; T window 5 operate
        expect signal A3 clear; T slide 15 reverse; T window 14 operate; neighbour Kzd grant
        expect signal C3 clear; expect signal Cv3 clear; section kma-in occupy; section kma-in vacate
        section kzd-uit occupy; section kzd-uit vacate; expect T window 7 free; expect T window 5 free
        T slide 15 restore; T slide 5 restore; T window 16 operate; prepare T normal
        neighbour Kzd acknowledge; wait 5m; expect normal",
    );
}

#[test]
fn one_person_works_t_of_wormerveer_for_an_arrival_from_koog() {
    Railway::at("wormerveer", "I 70").work(
        "neighbour Kzd ring; expect neighbour Kzd expecting; T slide 19 reverse; T window 18 operate
        expect signal D2 clear; neighbour Kzd dispatch; section sp2-w20 occupy; section sp2-w20 vacate
        expect T window 18 free; expect neighbour Kzd free; T slide 19 restore",
    );
}

#[test]
fn a_window_that_serves_no_route_is_given_back() {
    Railway::at("wormerveer", "I 70")
        .work("T slide 2 reverse; T window 2 operate; T slide 2 restore; expect normal");
}

#[test]
fn the_way_back_waits_for_a_train_that_no_lock_waits_for() {
    let mut railway = Railway::new(Cabin::at("ruurlo"), 1);
    let way = railway.cabin.way("signal B1 clear").join(";");
    let first_step = |it: &Railway| {
        let goal = Goal::parse(it.station().model(), "normal").unwrap();
        let way =
            it.staff[0].find_way(it.station(), it.cabin.now, &goal, Seals::Keep, Language::English);
        way.unwrap().remove(0).line
    };
    assert_eq!(first_step(railway.work(&way)), "section vd occupy");
    assert_eq!(
        first_step(railway.work("section vd occupy; section vd vacate")),
        "T lever B1 restore"
    );
}

#[test]
fn no_train_is_sent_against_one_that_has_only_just_come_onto_the_line() {
    let mut railway = Railway::at("wijlre", "");
    railway.traffic.add(&NewTrain::new(Start::Line("Sog".into()))).unwrap();
    railway.request("C2", None).work("expect signal C2 stop; expect signal D1 clear");
}
