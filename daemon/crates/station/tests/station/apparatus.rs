use crate::{JUNCTION, SET_ROUTE, drill, go_on};

#[test]
fn a_lock_works_in_both_directions() {
    drill(
        "[post.T]\nlever.1 = {}\ncrank.2.locks = 'lever 1 reversed'",
        "refuse T crank 2 reverse; T lever 1 reverse; T crank 2 reverse
         refuse T lever 1 restore; T crank 2 restore; T lever 1 restore; expect normal",
    );
}

#[test]
fn either_way_holds_a_lever_wherever_it_is() {
    drill(
        "[post.T]\nlever.1 = {}\nlever.2.locks = 'lever 1 either way'",
        "T lever 2 reverse; refuse T lever 1 reverse; T lever 2 restore
         T lever 1 reverse; T lever 2 reverse; refuse T lever 1 restore",
    );
}

#[test]
fn a_conditional_lock_also_guards_its_condition() {
    drill(
        "[post.T]\nlever.1 = {}\nlever.2 = {}\ncrank.3.locks = 'lever 1 reversed when lever 2 reversed'",
        "T crank 3 reverse; refuse T lever 2 reverse; T lever 1 reverse; T lever 1 restore
         T lever 1 reverse; T lever 2 reverse; refuse T lever 1 restore",
    );
}

#[test]
fn a_choice_holds_only_the_last_that_satisfies_it() {
    drill(
        "[post.T]\ncrank.1 = {}\ncrank.2 = {}\nlever.3.locks = 'crank 1 or 2 reversed'",
        "refuse T lever 3 reverse; T crank 1 reverse; T lever 3 reverse; refuse T crank 1 restore
         T crank 2 reverse; T crank 1 restore; refuse T crank 2 restore",
    );
}

#[test]
fn a_need_counts_only_at_the_moment_of_the_move() {
    drill(
        "[post.T]\nbutton.b = {}\ncrank.1.needs = 'button b held'",
        "T button b press; refuse T crank 1 reverse; T button b hold; T crank 1 reverse
         T button b release; T crank 1 restore",
    );
}

#[test]
fn a_two_way_crank_passes_through_normal() {
    drill(
        "[post.T]\nlever.1 = {}\ncrank.2 = { left.locks = 'lever 1 normal', right.locks = 'lever 1 reversed' }",
        "refuse T crank 2 right; T crank 2 left; expect T crank 2 left reversed
         refuse T crank 2 right; refuse T lever 1 reverse; T crank 2 restore
         prepare T crank 2 left; T lever 1 reverse; T crank 2 right",
    );
}

#[test]
fn windows_free_partners_in_another_post_and_go_together() {
    drill(
        r#"
        [post.T]
        slide.1 = {}
        window.1 = { normal = "free", frees = "I window 1", with = "window 2 when slide 1 reversed" }
        window.2 = { normal = "free", alone = false, frees = "I window 2" }
        [post.I]
        window.1.frees = "T window 1"
        window.2 = {}
        "#,
        "refuse T window 2 operate; T window 1 operate; expect I window 1 free white
         expect T window 2 free; I window 1 operate; T slide 1 reverse
         T window 2 shield; refuse T window 1 operate; T window 2 unshield; T window 1 operate
         expect T window 2 blocked red; expect I window 2 free
         I window 1 operate; refuse T window 1 operate",
    );
}

#[test]
fn a_key_and_a_bridge_hold_what_frees_them() {
    drill(
        r#"
        [post.T]
        key.k = {}
        lever.1.locks = "key k out"
        [bridge.b]
        open.locks = "T lever 1 reversed"
        "#,
        "refuse bridge b open; T key k take; T lever 1 reverse; refuse T key k return
         bridge b claim; bridge b open; bridge b report-open; bridge b close; expect bridge b closing
         refuse T lever 1 restore; bridge b report-closed; T lever 1 restore; T key k return",
    );
}

#[test]
fn one_unsealing_gives_one_use() {
    drill(
        "[post.T]\nbutton.b.sealed = true",
        "refuse T button b press; refuse T button b hold; T button b unseal; T button b hold
         expect T button b unsealed; T button b release; refuse T button b press; expect normal",
    );
}

#[test]
fn motor_points_take_time_and_need_power() {
    drill(
        r#"
        [post.T]
        crank.1.works = "points 1"
        button.power = { switch = true, normal = "held" }
        [points.1]
        normal = "left"
        travel = "3s"
        powered = "button power held"
        "#,
        "T crank 1 reverse; wait 2s; expect points 1 moving; wait 1s; expect points 1 right
         T button power release; T crank 1 restore; wait 1m; expect points 1 moving
         T button power hold; wait 3s; expect points 1 left; expect normal",
    );
}

#[test]
fn relays_work_points_without_a_lever() {
    drill(
        "[post.T.button.b]\n[points.1]\nnormal = 'right'\nwhen = 'button b held'",
        "expect points 1 right; T button b hold; expect points 1 left",
    );
}

#[test]
fn timers_in_a_row_add_up_exactly() {
    drill(
        r#"
        [post.T.lever.1]
        [timer]
        a = { when = "lever 1 reversed", after = "10s" }
        b = { when = "timer a expired", after = "5s" }
        "#,
        "T lever 1 reverse; wait 9s; T lever 1 restore; T lever 1 reverse; wait 14999ms
         expect timer b running; wait 1ms; expect timer b expired; T lever 1 restore; expect normal",
    );
}

#[test]
fn a_signal_waits_for_slow_points_but_stays_at_stop_once_it_has_dropped() {
    let mut box_ = drill(JUNCTION, "points 1 claim; points 1 report-left");
    go_on(&mut box_, SET_ROUTE);
    go_on(
        &mut box_,
        "expect signal A stop; expect points 1 moving; points 1 report-right; expect signal A clear
         points 1 report-left; expect signal A stop; points 1 report-right; expect signal A stop
         T lever 4 restore; T lever 4 reverse; expect signal A clear",
    );
}

#[test]
fn losing_anything_on_the_route_puts_the_signal_to_stop() {
    for lost in ["points 1", "section s", "signal A"] {
        drill(
            JUNCTION,
            &format!("{SET_ROUTE}; expect signal A clear; {lost} lose; expect signal A stop"),
        );
    }
}

#[test]
fn a_signal_without_a_plan_relies_on_the_whole_field() {
    drill(
        "[post.T.lever.1]\nworks = 'signal A'\n[signal.A]\n[section.s]",
        "T lever 1 reverse; expect signal A clear; section s lose; expect signal A stop",
    );
}

#[test]
fn only_a_train_that_was_seen_to_come_and_go_has_passed() {
    let station = "[section.s]\n[post.T.catch.c]\nfreed-by = 'section s passed'";
    for (reports, catch) in [
        ("vacant occupied vacant", "free"),
        ("vacant occupied occupied unknown occupied vacant", "free"),
        ("occupied vacant", "blocked"),
        ("vacant unknown vacant", "blocked"),
        ("vacant occupied unknown vacant", "blocked"),
        ("vacant unknown occupied vacant", "blocked"),
        ("vacant occupied unknown vacant unknown occupied vacant", "blocked"),
    ] {
        let reports: String =
            reports.split(' ').map(|it| format!("section s report-{it};")).collect();
        drill(station, &format!("section s claim; {reports} expect T catch c {catch}"));
    }
}

#[test]
fn a_claimed_section_is_never_simulated_again() {
    drill(
        JUNCTION,
        "section s claim; refuse section s occupy; section s lose; refuse section s vacate",
    );
}

#[test]
fn prepare_takes_a_bolt_out_to_throw_the_points() {
    drill(
        JUNCTION,
        "T lever 2 reverse; prepare T crank 3 reverse; expect T crank 3 normal
         expect points 1 right; expect T lever 2 reversed; prepare T normal; expect normal",
    );
}
