//! Derailers.

use seinhuis_interlocking::{Kind, track::Feature};

use crate::{diagnostics, drill, model};

const SIDING: &str = r#"
signal.A = {}
[post.T.lever.1]
works = "signal A"
[track.1]
plan = ["line West at 0,0", "signal A >", "derailer St", "buffer at 9,0"]
"#;

fn siding(tables: &str) -> String {
    format!("{SIDING}{tables}")
}

fn first_fault(station: &str) -> String {
    diagnostics(station).first().map_or(String::new(), ToString::to_string)
}

#[test]
fn a_derailer_is_worked_by_hand_by_a_lever_or_by_a_condition() {
    let by_hand = "expect derailer St on; refuse derailer St on; ontspoorblok st af";
    drill(&siding("[derailer.St]"), &format!("{by_hand}; expect derailer St off"));
    drill(
        &siding("[derailer.St]\n[post.T.lever.2]\nworks = 'derailer St'"),
        "T lever 2 reverse; expect derailer St off; T lever 2 restore; expect normal",
    );
    drill(
        &siding("[derailer.St]\nnormal = 'off'\nwhen = 'T lever 1 reversed'"),
        "expect derailer St off; T lever 1 reverse; expect derailer St on",
    );
}

#[test]
fn a_derailer_is_bolted_prepared_and_locks_like_points() {
    let station = siding(
        "[derailer.St]
        off.locks = 'T key K out'
        [post.T]
        key.K = {}
        lever.2.works = 'derailer St'
        lever.3.bolts = 'derailer St'
        crank.4.locks = 'lever 2, 3 reversed'",
    );
    drill(
        &station,
        "refuse T lever 2 reverse; T key K take; prepare T crank 4 reverse; expect derailer St off
        refuse T lever 2 restore; refuse T key K return",
    );
}

#[test]
fn a_signal_proves_that_the_derailers_on_its_route_are_detected() {
    drill(
        &siding("[derailer.St]"),
        "derailer St claim; derailer St off; T lever 1 reverse; expect signal A stop
        derailer St report-on; expect derailer St moving; expect signal A stop
        derailer St report-off; expect signal A clear
        derailer St lose; expect derailer St unknown; expect signal A stop",
    );
}

#[test]
fn a_derailer_has_its_place_on_the_plan_and_on_the_routes() {
    let model = model(&siding("[derailer.St]"));
    let derailer = model.named(Kind::Derailer, "St")[0];
    assert_eq!(model.graph().tracks()[0].marks[2].feature, Feature::Derailer(derailer));
    assert_eq!(Vec::from_iter(model.routes()[0].path.derailers()), [derailer]);
}

#[test]
fn only_format_2_lets_the_plan_declare_a_derailer() {
    assert!(first_fault(SIDING).contains("derailer `St`"), "{}", first_fault(SIDING));
    let text = "format = 2\nname = 'Test'
        track.1.plan = ['line West', 'points 1 toe']
        track.2.plan = ['points 1 left', 'line East']
        track.3.plan = ['points 1 right', 'ontspoorblok St', 'buffer']";
    let model =
        seinhuis_station::load(&seinhuis_station::input::Source::new("a", text)).model.unwrap();
    let [derailer] = model.derailers[..] else { panic!("{:?}", model.derailers) };
    assert_eq!((derailer.track, &*model[derailer.element].name), (2, "St"));
    assert!((1..model.plan.tracks[2].marks.len() - 1).contains(&derailer.mark));
}

#[test]
fn a_misplaced_derailer_is_reported() {
    let twice = siding("[derailer.St]").replace("\"buffer", "\"derailer St\", \"buffer");
    for (station, fault) in [
        (twice, "derailer St is on the plan already"),
        (siding("[derailer.St]\n[derailer.Other]"), "derailer Other is not on the track plan"),
        (siding("[derailer.St]\nnormal = 'left'"), "`left` is not possible here"),
        (
            siding("[derailer.St]\nwhen = 'always'\n[post.T.lever.2]\nworks = 'derailer St'"),
            "a lever works this derailer already",
        ),
    ] {
        assert!(first_fault(&station).contains(fault), "{}", first_fault(&station));
    }
}
