//! The drill lines `restart` and `given`.

use seinhuis_interlocking::Language;
use seinhuis_station::{
    drill::{Runner, parse_step},
    input::Source,
    load,
};

const HALT: &str = r#"
format = 1
name = "Halt"
post.T.lever.1.works = "signal A"
post.T.lever.2.works = "signal B"
post.T.button.nood.sealed = true
post.T.button.licht.switch = true
post.T.button.los = {}
section.s = {}
signal.A = {}
signal.B.proves = ["signal A stop", "T button licht held"]
signal.C.when = "T button los released and T button licht held"
signal.Av = { type = "distant", announces = "A", when = "always" }
relay.train = { set = ["signal A or B replaced", "section s passed"], reset = "never" }
relay.seen = { set = "signal B or C off", reset = "never" }
timer.t = { when = "T lever 1 reversed", after = "60s" }
"#;

fn runner() -> Runner {
    let loaded = load(&Source::new("halt.toml", HALT));
    Runner::new(loaded.model.expect("a good file"), Language::English)
}

fn drill(lines: &str) {
    let mut runner = runner();
    for line in lines.split([';', '\n']).map(str::trim) {
        let model = runner.station.model().clone();
        let step = parse_step(&model, line).unwrap();
        assert_eq!(parse_step(&model, &step.line(&model)).unwrap(), step);
        runner.step(&step).unwrap_or_else(|failure| panic!("{line}: {failure:#?}"));
    }
}

#[test]
fn a_station_at_rest_is_still_normal() {
    drill("restart; expect normal");
}

#[test]
fn a_signal_stays_at_stop_until_it_is_worked_again_and_that_is_no_train() {
    drill(
        "lever 1 reverse; expect signal Av clear; restart
        expect lever 1 reversed; expect signal A stop; expect signal Av caution
        lever 1 restore; lever 1 reverse; expect signal A clear; expect signal Av clear
        expect relay train off",
    );
}

#[test]
fn nothing_that_a_restart_does_clears_a_signal_even_for_a_moment() {
    drill(
        "lever 1 reverse; button los hold; button licht hold; lever 2 reverse; HERSTART
        expect button los released; expect button licht held
        expect signal B stop; expect signal C stop; expect relay seen off; expect relay train off",
    );
}

#[test]
fn what_was_claimed_is_lost_and_that_is_no_train() {
    drill(
        "signal A claim; section s claim; section s report-vacant; lever 1 reverse
        expect signal A clear; section s report-occupied; restart
        expect section s unknown; refuse section s vacate
        section s claim; section s report-vacant; expect relay train off",
    );
}

#[test]
fn a_seal_and_a_timer_stay_as_they_were() {
    drill(
        "button nood unseal; lever 1 reverse; wait 50s; restart; expect button nood unsealed
        wait 9s; expect timer t running; wait 1s; expect timer t expired
        button nood hold; restart; expect button nood released sealed",
    );
}

#[test]
fn a_drill_can_start_in_the_middle() {
    drill(
        "given timer t position running 1.5s; Gegeven T handel 1 Position om
        expect signal A clear; wait 1499ms; expect timer t running; wait 1ms; expect timer t expired",
    );
    drill(
        "given lever 1 position reversed; given timer t position running
        wait 59s; expect timer t running; wait 1s; expect timer t expired",
    );
}

#[test]
fn a_faulty_given_says_what_is_wrong() {
    let model = runner().station.model().clone();
    for (line, message) in [
        ("given lever 1 reversed", "`reversed` is not a part of T lever 1"),
        ("given lever 1 position free", "`free` is not possible here"),
        ("given section s event passed", "`passed` is not possible here"),
        ("given lever 1 position reversed 3s", "`3s` does not belong here"),
        ("given timer t position running soon", "this is not a length of time"),
        ("restart now", "`now` does not belong here"),
    ] {
        assert_eq!(parse_step(&model, line).unwrap_err().message, message);
    }
}
