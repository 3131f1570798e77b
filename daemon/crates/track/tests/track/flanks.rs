//! What protects a route from the side.

use crate::{CROSSOVER, LOOP, conflicts_of, route};

const MAIN: &str = "in: line W, main A >, points 1 toe\nout: points 1 left, line E\n";

fn flank(plan: &str, name: &str) -> String {
    let flank = route(plan, name).flank;
    let points = flank.points.iter().map(|(points, lie)| format!("{points} {lie:?}"));
    let others = flank.derailers.iter().chain(&flank.signals).map(|it| it.to_string());
    points.chain(others).collect::<Vec<_>>().join(", ")
}

fn beside_main(tracks: &str) -> String {
    flank(&format!("{MAIN}{tracks}"), "A to E")
}

#[test]
fn the_other_end_of_a_crossover_turns_movements_away() {
    assert_eq!(flank(CROSSOVER, "A to E"), "2 Left");
    assert_eq!(flank(CROSSOVER, "B to F"), "1 Left");
    assert_eq!(flank(CROSSOVER, "A to F"), "B");
}

#[test]
fn points_beyond_a_waiting_train_protect_nothing() {
    assert_eq!(flank(LOOP, "A to C1"), "B2");
    assert_eq!(flank(&LOOP.replace("main B2 <", "shunt B2 <"), "A to C1"), "B2");
    assert_eq!(flank(&LOOP.replace("main B2 <", "stop <"), "A to C1"), "");
    let one_way = LOOP.replace("main B2 <", "distant B2 <");
    assert_eq!(flank(&one_way, "A to C1"), "");
    assert_eq!(flank(&one_way.replace("main C2 >", "shunt C2 >"), "A to C1"), "2 Right");
}

#[test]
fn a_derailer_protects_in_place_of_the_signal_behind_it() {
    assert_eq!(beside_main("s: points 1 right, derailer d, shunt S <, buffer"), "d");
}

#[test]
fn both_branches_of_a_fan_are_searched() {
    let fan = "s: points 1 right, points 2 toe
        t: points 2 left, derailer d, buffer
        u: points 2 right, main S <, buffer";
    assert_eq!(beside_main(fan), "d, S");
}

#[test]
fn points_whose_legs_both_lead_to_the_route_are_passed_over() {
    let plan = "s: points 1 right, points 2 toe
        t: points 2 left, points 3 right
        u: points 2 right, points 3 left
        v: points 3 toe, derailer d, buffer";
    assert_eq!(beside_main(plan), "d");
}

#[test]
fn a_routes_own_points_are_not_its_flank() {
    let plan = "in: line W, main A >, points 1 toe
        1: points 1 left, points 2 right
        2: points 1 right, points 2 left
        out: points 2 toe, line E";
    assert_eq!(flank(plan, "A to E"), "");
}

#[test]
fn a_diamond_has_a_flank_on_either_side() {
    let plan = "a: line W, main A >, diamond x, line E
        b: line N, main B >, diamond x, derailer d, buffer";
    assert_eq!(flank(plan, "A to E"), "d, B");
}

#[test]
fn routes_that_need_the_same_flank_points_both_ways_conflict() {
    let plan = format!(
        "{MAIN}s: points 1 right, points 3 left
        t: points 2 right, points 3 right
        u: points 3 toe, buffer
        in2: line V, main B >, points 2 toe
        out2: points 2 left, line F"
    );
    assert_eq!([flank(&plan, "A to E"), flank(&plan, "B to F")], ["3 Right", "3 Left"]);
    assert!(conflicts_of(&plan, "A to E").contains(&"B to F".to_owned()));
}
