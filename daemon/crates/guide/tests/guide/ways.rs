//! The ways that the guide gives.

use seinhuis_guide::{Goal, Seals};
use seinhuis_interlocking::{Actor, Kind, MoveId, Verb};

use crate::support::{Cabin, all_stations, from_environment, lines};

#[test]
fn the_way_to_a_signal_is_that_of_the_instruction() {
    let way = "T lever 10 reverse; T lever 5 reverse; T lever 7 reverse; T crank 9 reverse
        T window 9 operate; T crossing Elkenraderweg close; T button sperm-ovw hold
        T crank 12 reverse; T button sperm-ovw release; T lever 12 reverse";
    assert_eq!(Cabin::at("wijlre").way("signal D1 clear"), lines(way));
    for goal in ["SEIN d1 veilig naar spoor 1", "D1", "signal D1", "d1 to 1"] {
        assert_eq!(Cabin::at("wijlre").way(goal), lines(way), "{goal}");
    }
}

#[test]
fn there_is_a_way_to_every_signal_also_to_a_distant_that_needs_two_routes() {
    for normal in all_stations().map(Cabin::at) {
        let model = normal.model();
        for signal in model.of_kind(Kind::Signal).map(|it| model.element_name(it)) {
            normal.clone().reach(&signal).work(&format!("expect {signal} off"));
        }
    }
}

#[test]
fn a_departure_waits_for_the_neighbour_and_then_for_the_train() {
    let mut cabin = Cabin::at("wijlre");
    let out = "neighbour Spv ask; neighbour Spv grant; T lever 4 reverse; T lever 3 reverse
        T crank 2 reverse; T lever 2 reverse";
    assert_eq!(cabin.way("signal B1 clear to Spv"), lines(out));
    let back = "section spv occupy; section spv vacate; T lever 2 restore; T crank 5 reverse
        T crank 2 restore; T crank 5 restore; T window 2 operate; T lever 3 restore
        T lever 4 restore; neighbour Spv acknowledge";
    assert_eq!(cabin.work(out).way("normal"), lines(back));
}

#[test]
fn every_route_can_be_set_and_restored_without_a_needless_move() {
    for normal in all_stations().map(Cabin::at) {
        for goal in normal.route_goals() {
            let way = normal.way(&goal);
            let mut cabin = normal.clone();
            cabin.work(&way.join(";"));
            assert_eq!(cabin.way(&goal), [""; 0]);
            let levers = way.iter().filter(|it| it.ends_with("reverse"));
            for lever in levers {
                assert!(!way.contains(&lever.replace("reverse", "restore")), "{way:#?}");
            }
            let count = |verb| way.iter().filter(|it| it.ends_with(verb)).count();
            assert_eq!(count(" hold"), count(" release"), "{way:#?}");
            cabin.reach("normal").work("expect normal");
        }
    }
}

#[test]
fn a_line_that_is_given_is_freed_by_a_train_and_not_by_the_trip() {
    let mut cabin = Cabin::at("wijlre");
    let way = cabin.work("neighbour Spv grant").way("normal").join(";");
    assert!(
        way.contains("T lever 2 reverse;section spv occupy") && !way.contains("eenmalig"),
        "{way}"
    );

    let way = Cabin::at("wijlre").work("T window 3 operate").way("normal").join(";");
    let place = |line| way.find(line).unwrap();
    assert!(place("neighbour Spv dispatch") < place("section spv occupy"), "{way}");
    assert!(place("T lever 1 reverse") < place("section spv occupy"), "{way}");
}

#[test]
fn a_signal_is_not_put_back_in_front_of_a_train_that_the_block_announces() {
    let mut cabin = Cabin::at("wijlre");
    cabin.work("T window 3 operate; neighbour Spv dispatch").reach("signal A2 clear");
    assert_eq!(cabin.way("T crank 1 normal")[..2], ["section spv occupy", "section spv vacate"]);
}

#[test]
fn a_seal_is_broken_only_when_asked() {
    let mut cabin = Cabin::at("wijlre");
    cabin.reach("signal B1 clear").work("T lever 2 restore");
    assert_eq!(cabin.obstacles("normal"), ["The way needs T button sper-5, which is sealed."]);
    let way = cabin.ask("normal", Seals::Break).unwrap();
    assert_eq!(way[..2], ["T button sper-5 unseal", "T button sper-5 press"]);
    cabin.work(&way.join(";")).work("expect normal");
}

#[test]
fn shields_collars_and_lost_detectors_stand_in_the_way() {
    let obstacles = |setup| Cabin::at("wijlre").work(setup).obstacles("signal C2 clear");
    assert_eq!(obstacles("T window 6 shield; T lever 4 collar"), ["A shield hangs on T window 6."]);
    assert_eq!(obstacles("T lever 5 collar"), ["A collar is on T lever 5."]);
    assert_eq!(obstacles("section sog lose")[0], "Nothing is known of section sog.");
}

#[test]
fn it_knows_the_cure_for_a_signal_that_counts_as_passed() {
    let mut cabin = Cabin::at("wijlre");
    cabin.reach("signal D1 clear").work("section sog occupy; section sog vacate");
    let way = cabin.way("signal D1 clear").join(";");
    assert!(way.contains("T window 12 operate;T window 9 operate"), "{way}");
}

#[test]
fn a_change_of_route_waits_for_the_timer() {
    let mut cabin = Cabin::at("dijksgracht");
    let way = cabin.reach("signal 364 clear to 97b").way("signal 364 clear to 98b");
    assert_eq!(way[..2], ["Dgr button herroepen-sein-364 press", "wait 2m"]);
    cabin.work(&way.join(";")).work("expect signal 364 on-sight; expect points 874 right");
}

#[test]
fn points_of_a_layout_are_waited_for() {
    let mut cabin = Cabin::at("wijlre");
    let way = cabin.work("points 33 claim; points 33 report-right").way("signal D1 clear");
    assert!(way.contains(&"points 33 report-left".to_owned()), "{way:#?}");
    cabin.work(&way.join(";")).work("expect signal D1 clear");
}

#[test]
fn a_move_as_goal_is_made_and_its_button_let_go() {
    let way = Cabin::at("wijlre").way("T crank 12 reverse");
    let end = ["T button sperm-ovw hold", "T crank 12 reverse", "T button sperm-ovw release"];
    assert_eq!(way[way.len() - 3..], end);
}

#[test]
fn bad_goals_are_named() {
    let model = Cabin::at("wijlre").model();
    for (goal, fault) in [
        ("signal D1 clear to 2", "signal D1 does not lead to `2`"),
        ("signal D1 clear to", "signal D1 does not lead to ``"),
        ("signal D9 clear", "there is no signal `D9`"),
        ("T lever 10 reversed to 1", "`to` goes only with a main signal"),
        ("section sog lose", "no person can make"),
        ("", "this is empty"),
    ] {
        let said = Goal::parse(&model, goal).unwrap_err().to_string();
        assert!(said.contains(fault), "{goal}: {said}");
    }
}

/// Whatever a novice has done to the frame, the guide gets him out, with seals if need be.
#[test]
fn there_is_a_way_back_from_random_states() {
    let mut random = fastrand::Rng::with_seed(6);
    for normal in all_stations().map(Cabin::at) {
        let model = normal.model();
        let is_plain = |id: &MoveId| {
            matches!(model[*id].actor, Actor::Signalman | Actor::Neighbour)
                && model[*id].verb != Verb::Unseal
        };
        let moves: Vec<MoveId> = MoveId::all(&model).filter(is_plain).collect();
        let goals = normal.route_goals();
        for _ in 0..from_environment("STATES", 12) {
            let mut cabin = normal.clone();
            cabin.reach(random.choice(&goals).unwrap());
            let tries =
                (0..random.usize(..4 * moves.len())).map(|_| *random.choice(&moves).unwrap());
            let made: Vec<MoveId> =
                tries.filter(|id| cabin.station.handle_move(*id, cabin.now).is_ok()).collect();
            let way = cabin.ask("normal", Seals::Break).unwrap_or_else(|reasons| {
                let texts: Vec<_> = reasons.into_iter().map(|it| it.text).collect();
                panic!("{} after {} moves: {texts:#?}", model.name, made.len())
            });
            cabin.work(&way.join(";")).work("expect normal");
        }
    }
}
