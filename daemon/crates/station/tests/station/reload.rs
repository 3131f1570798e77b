use seinhuis_interlocking::Language;
use seinhuis_station::drill::{Runner, outline};

use crate::{JUNCTION, SET_ROUTE, drill, go_on, model};

fn reload(runner: &mut Runner, tables: &str) -> Result<(), String> {
    let carried = runner.station.carried_to(model(tables), runner.now, Language::English);
    runner.station = carried.map_err(|reasons| outline(&reasons, Language::English))?;
    Ok(())
}

#[test]
fn an_unrelated_edit_takes_effect_under_a_route() {
    let mut runner = drill(JUNCTION, &format!("{SET_ROUTE}; T lever 4 collar"));
    reload(
        &mut runner,
        &JUNCTION.replace("[post.T]", "[post.T]\nlever.0.locks = 'lever 1 normal'"),
    )
    .unwrap();
    go_on(
        &mut runner,
        "expect signal A clear; expect T lever 4 collared; refuse T lever 0 reverse",
    );
}

#[test]
fn an_edit_that_would_upset_a_route_waits_for_it() {
    for (from, to, objection) in [
        ("lever 1, 2 reversed", "lever 1 reversed", "would lift a lock"),
        ("lever.2 = { bolts = \"points 1\" }", "lever.2 = {}", "would lift a lock"),
        ("[post.T]", "[post.T]\nlever.0.restore.locks = 'crank 3 normal'", "stands against"),
        ("normal = \"left\"", "normal = \"right\"", "would change points 1"),
        ("lever.1 = { works = \"points 1\" }", "lever.1 = {}", "points 1"),
        ("[signal.A]", "[signal.A]\nproves = 'never'", "would change signal A"),
        ("lever.4", "lever.5", "no place for the state of T lever 4"),
    ] {
        let (mut runner, edited) = (drill(JUNCTION, SET_ROUTE), JUNCTION.replace(from, to));
        let refusal = reload(&mut runner, &edited).unwrap_err();
        assert!(refusal.contains(objection), "{to}: {refusal}");
        go_on(&mut runner, "T lever 4 restore; T crank 3 restore; prepare T normal");
        reload(&mut runner, &edited).unwrap();
        go_on(&mut runner, "expect normal");
    }
}

#[test]
fn an_edit_never_frees_a_held_route_by_way_of_a_catch() {
    let station = "[post.T]\ncrank.1.restore.needs = 'catch c free'\ncatch.c.freed-by = 'never'";
    let mut runner = drill(station, "T crank 1 reverse");
    let refusal = reload(&mut runner, &station.replace("never", "crank 1 reversed")).unwrap_err();
    assert!(refusal.contains("would change T catch c"), "{refusal}");
}

#[test]
fn a_reload_never_clears_a_signal() {
    let held_back = JUNCTION.replace("[signal.A]", "[signal.A]\nproves = 'never'");
    let mut runner = drill(&held_back, SET_ROUTE);
    let watched = format!("{JUNCTION}[relay.seen]\nset = 'signal A clear'\nreset = 'never'");
    reload(&mut runner, &watched).unwrap();
    go_on(&mut runner, "expect signal A stop; expect relay seen off");
    go_on(&mut runner, "T lever 4 restore; T lever 4 reverse; expect signal A clear");
}

#[test]
fn a_running_timer_keeps_its_deadline() {
    let station = "[post.T.lever.1]\n[timer.t]\nwhen = 'lever 1 reversed'\nafter = '120s'";
    let mut runner = drill(station, "T lever 1 reverse; wait 100s");
    reload(
        &mut runner,
        &format!("[timer.first]\nwhen = 'never'\nafter = '1s'\n{}", station.replace("120s", "1s")),
    )
    .unwrap();
    go_on(&mut runner, "wait 19s; expect timer t running; wait 1s; expect timer t expired");
}

#[test]
fn what_the_field_reported_stands() {
    let mut runner = drill(JUNCTION, "points 1 claim; points 1 report-left; section s lose");
    reload(&mut runner, &JUNCTION.replace("normal = \"left\"", "normal = \"right\"")).unwrap();
    go_on(&mut runner, "expect points 1 moving; expect section s unknown; refuse section s vacate");
}
