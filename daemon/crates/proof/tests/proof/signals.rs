use seinhuis_proof::{
    Property::{Clearable, Conflicts, Crossings, Points},
    Verdict, prove,
};

use crate::{
    HEAD_ON, LOOP, assert_proved, assert_undecided, assert_unsafe, edited, model, without,
};

#[test]
fn a_sound_station_is_proved() {
    assert!(assert_proved(LOOP).relies_on.is_empty());
}

#[test]
fn a_missing_point_lock_gives_the_shortest_drill() {
    assert_eq!(
        assert_unsafe(&without("lever 3 either way"), Points, "points 3 can be moved"),
        "T crank 5 reverse; T lever D reverse; expect signal D clear; expect points 3 right; \
         T lever 3 reverse; expect signal D clear; expect points 3 left"
    );
}

#[test]
fn a_bolt_holds_either_way_so_it_does_not_choose_the_track() {
    assert_unsafe(&without("lever 1 normal"), Points, "lead to track east");
}

#[test]
fn nothing_else_counts_as_proved_while_a_train_can_go_astray() {
    let proof = prove(&model(&without("lever 1 normal")), &|| false);
    let proved = proof.outcomes.iter().filter(|it| it.verdict == Verdict::Proved);
    assert_eq!(proved.map(|it| it.property).collect::<Vec<_>>(), [Clearable]);
}

#[test]
fn a_bolt_that_can_be_withdrawn_holds_nothing() {
    let bolted =
        edited(&without("lever 1 normal"), &[(r#"bolts = "points 1""#, "bolts = 'points 1 left'")]);
    assert_proved(&bolted);
    let needs = "crank.4 = { needs = 'lever 2 reversed', ";
    let loose = edited(&bolted, &[("lever 2 reversed", "always"), ("crank.4 = { ", needs)]);
    assert!(assert_unsafe(&loose, Points, "signal A").contains("T lever 2 restore"));
}

#[test]
fn trailing_points_must_lie_right_too() {
    let lever = "lever.B = { works = 'signal B', locks = ['lever 3 either way', 'crank 5 normal'] }\nlever.D";
    let station =
        edited(LOOP, &[("D = {}", "D = {}\nB = {}"), ("stop >", "signal B >"), ("lever.D", lever)]);
    assert_unsafe(&station, Points, "points 3 do not lie right");
    let proof = assert_proved(&edited(&station, &[("'lever 3 either way'", "'lever 3 normal'")]));
    assert!(proof.relies_on[0].text.english.contains("No block guards the line to East"));
}

#[test]
fn opposing_routes_onto_one_track_conflict() {
    let drill = assert_unsafe(&without(HEAD_ON), Conflicts, "signal A and signal D");
    assert!(drill.ends_with("expect signal A clear; expect signal D clear"), "{drill}");
    assert!(!drill.contains("claim"), "{drill}");
}

#[test]
fn routes_that_cross_on_a_diamond_conflict() {
    let station = r#"
        [post.T]
        lever.A = { works = "signal A" }
        lever.B = { works = "signal B" }
        [signal]
        A = {}
        B = {}
        [track]
        1.plan = ["line West at 0,2", "signal A >", "diamond x at 6,2", "buffer at 9,2"]
        2.plan = ["line North at 0,0", "signal B >", "diamond x at 6,2", "buffer at 9,3"]
    "#;
    assert_unsafe(station, Conflicts, "signal A and signal B");
    assert_proved(&edited(station, &[("lever.B = { ", "lever.B = { locks = 'lever A normal', ")]));
}

#[test]
fn a_shunting_signal_conflicts_with_a_train_against_it_but_not_with_one_along_it() {
    let with_lantern = |facing: &str| {
        let lantern = "D = {}\nS = { type = 'shunt', when = 'T crank 4 reversed' }";
        let place = format!(r#""crossing x", "signal S {facing}", "#);
        edited(LOOP, &[("D = {}", lantern), (r#""crossing x", "#, &place)])
    };
    assert_proved(&edited(&with_lantern(">"), &[("reversed' }", "reversed and signal A off' }")]));
    assert_unsafe(&with_lantern("<"), Conflicts, "signal A and signal S");
}

#[test]
fn a_distant_follows_the_signal_that_the_points_lead_to() {
    let station = r#"
        [post.T]
        lever.1 = { works = "points 1" }
        lever.B = { works = ["signal B", "signal V"] }
        lever.C = { works = ["signal C", "signal V"] }
        [points]
        1 = { normal = "left", at = [8, 0] }
        [signal]
        V = { type = "distant", announces = ["B", "C"] }
        B = {}
        C = {}
        [track]
        in.plan = ["line West at 0,0", "signal V >", "points 1 toe"]
        1.plan = ["points 1 left", "signal B >", "buffer at 18,0"]
        2.plan = ["points 1 right", "signal C >", "buffer at 18,2"]
    "#;
    assert_unsafe(station, Conflicts, "While signal V is off");
    let follows =
        "V = { proves = 'signal B off and points 1 left or signal C off and points 1 right', ";
    assert_proved(&edited(station, &[("V = { ", follows)]));
}

#[test]
fn a_crossing_must_be_closed_and_stay_so() {
    let open = without("crossing x closed");
    assert_unsafe(&open, Crossings, "crossing x is not closed");
    let only_proved = edited(&open, &[("{ to = ", "{ proves = 'crossing x closed', to = ")]);
    assert_unsafe(&only_proved, Crossings, "crossing x can be opened");
    assert_proved(&edited(&open, &[("interlocked = true", "")]));
}

#[test]
fn a_danger_that_needs_a_lost_detector_is_found_too() {
    let station = edited(
        LOOP,
        &[
            (HEAD_ON, &format!("{HEAD_ON} and not section siding unknown")),
            ("far = {}", "far = {}\nsiding = {}"),
            (r#""at 10,2""#, r#""at 10,2", "section siding", "at 11,2""#),
        ],
    );
    let drill = assert_unsafe(&station, Conflicts, "signal A and signal D");
    assert!(["claim", "lose"].iter().any(|it| drill.contains(&format!("siding {it}"))), "{drill}");
}

#[test]
fn a_signal_that_never_clears_leaves_the_proof_undecided() {
    let station = edited(LOOP, &[("lever 2 reversed", "lever 2 reversed and lever A normal")]);
    assert_undecided(&station, Clearable, "ever clear signal A,");
}

#[test]
fn what_is_not_on_the_plan_is_not_proved() {
    let (without_plan, _) = LOOP.split_once("[track]").unwrap();
    assert_undecided(without_plan, Points, "no track plan");
    assert_undecided(&edited(LOOP, &[(r#""signal D <", "#, "")]), Points, "where signal D leads");
    assert_undecided(
        &edited(LOOP, &[(r#""crossing x", "#, "")]),
        Crossings,
        "where crossing x lies",
    );
    assert_undecided("track.1.plan = ['buffer at 0,0', 'buffer at 5,0']", Clearable, "no signals");
}
