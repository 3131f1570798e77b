//! A restart loses nothing.

use std::time::Duration;

use seinhuis_interlocking::{Kind, Language::English};
use seinhuis_runtime::{Deadline, FieldRequest, FileState, Input, Options, Request, Runtime};
use seinhuis_stations::STATIONS;
use seinhuis_traffic::{Mode, Order};

use crate::fixture::{MINUTE, Railway, built_in};

/// What a run has come to, once nothing more happens.
fn outcome(railway: &mut Railway) -> String {
    railway.run_to_rest();
    let incidents = railway.station().traffic_status(English).incidents;
    let off_normal = railway.explain("normal").reasons.into_iter().map(|reason| reason.text);
    format!("{} {incidents:?} {:?}", railway.trains(), off_normal.collect::<Vec<_>>())
}

/// Runs a train from each line under automatic posts, and again from every `stride`th write.
fn kill_during_each_run(stride: usize, is_edited: bool) -> usize {
    let (mut kills, mut faults) = (0, Vec::new());
    for station in STATIONS {
        for line in Railway::of(station.name).station().traffic_status(English).lines {
            let mut railway = Railway::of(station.name);
            railway.hand_over();
            let first = railway.outside.disk.history.len();
            assert!(railway.send_from(&line));
            let expected = outcome(&mut railway);
            if is_edited {
                let extra = "\n[post.Extra.lever.1]\n[post.Extra.button.1]\n\n[post.";
                railway.edit_unseen(Some(&station.file.replacen("\n[post.", extra, 1)));
            }
            let history = railway.outside.disk.history.iter().enumerate();
            for (write, image) in history.skip(first + kills % stride).step_by(stride) {
                let mut again = railway.started_from(image);
                let found = outcome(&mut again);
                if found != expected {
                    let routes = again.station().posts_status(English).routes;
                    faults.push(format!(
                        "{} from {line}, write {write}: {found} {routes:?}",
                        station.name
                    ));
                }
                kills += 1;
            }
        }
    }
    assert!(faults.is_empty(), "{} of {kills}:\n{}", faults.len(), faults.join("\n"));
    kills
}

#[test]
fn a_run_under_automatic_posts_ends_alike_after_a_kill() {
    assert!(kill_during_each_run(37, false) > 15);
}

#[test]
fn also_when_the_file_was_edited_meanwhile() {
    assert!(kill_during_each_run(61, true) > 8);
}

#[test]
#[ignore = "takes minutes"]
fn a_kill_after_any_write_at_all_changes_no_run() {
    println!("{} kills", kill_during_each_run(1, false) + kill_during_each_run(1, true));
}

#[test]
fn trains_modes_pace_posts_and_requests_are_as_they_were() {
    let mut railway = Railway::of("wijlre");
    railway.place("1", None);
    railway.order("1", Order::Stop);
    railway.set_mode("Spv", Mode::Hand);
    railway.set_mode("Sog", Mode::Offer(600 * MINUTE));
    railway.ask::<()>(Request::SetPace { pace: 2.5 });
    let id = railway.request_route("D1");
    let all = |it: &Railway| {
        let station = it.station();
        format!("{:#?}", (station.traffic_status(English), station.posts_status(English)))
    };
    let before = all(&railway);
    assert!(before.contains("There is a train on track 1."), "{before}");
    railway.kill();
    assert_eq!(all(&railway), before);

    railway.order("1", Order::Remove);
    railway.work("expect signal D1 clear");
    assert_eq!(Some(railway.station().posts_status(English).routes[0].status.id), id);
    railway.place("2", None);
    assert_eq!(railway.trains(), "Train 2 stands on track 2.");
}

/// Wijlre just after a kill, with a train on its way to an exit signal that was clear.
fn killed_before_the_exit() -> Railway {
    let mut railway = Railway::of("wijlre");
    railway.hand_over();
    railway.send_from("Sog");
    railway.request_route("B1");
    railway.work("until signal B1 clear");
    railway.kill();
    railway
}

#[test]
fn an_exit_signal_that_has_used_its_release_is_passed_by_order() {
    let mut railway = killed_before_the_exit();
    railway.run_to_rest();
    railway.work("expect normal");
    let order = "post T: Order: Train 1 is ordered to pass signal B1";
    assert_eq!(railway.log().matches(order).count(), 1);
}

#[test]
fn no_such_order_is_given_against_a_shield_an_occupied_section_or_by_a_post_taken_back() {
    for hindrance in ["T lever 2 shield", "section spv occupy", ""] {
        let mut railway = killed_before_the_exit();
        if hindrance.is_empty() {
            railway.ask::<()>(Request::SetAutomatic { posts: Vec::new(), is_automatic: false });
            railway.work("T lever 12 restore; T lever 12 reverse");
        }
        railway.work(hindrance);
        railway.run_to_rest();
        assert_eq!(railway.trains(), "Train 1 stands on track 1 at signal B1.", "{hindrance}");
    }
}

#[test]
fn a_signal_that_shares_its_relay_with_one_behind_the_train_is_passed_by_order() {
    let mut railway = Railway::of("dijksgracht");
    railway.hand_over();
    railway.send_from("Asd");
    railway.work("until section 107 occupied");
    railway.kill();
    railway.run_to_rest();
    assert!(railway.log().contains("Train 1 is ordered to pass signal 366"), "{}", railway.log());
    railway.work("expect normal");
}

#[test]
fn by_hand_a_train_waits_at_its_signal_until_that_is_worked_again() {
    let mut railway = Railway::of("wijlre");
    railway.send_from("Spv");
    railway.work(
        "prepare T crank 1 reverse; T crank 1 reverse; T window 3 operate; T lever 1 reverse",
    );
    railway.until_trains("runs on track Spv");
    railway.kill();
    railway.run_to_rest();
    assert_eq!(railway.trains(), "Train 1 stands on track Spv at signal A2.");
    railway.work("T lever 1 restore; T lever 1 reverse");
    railway.until_trains("Train 1 stands on track 2 at signal C2.");
}

#[test]
fn an_orderly_stop_keeps_the_place_between_two_marks() {
    let text = "format = 1\nname = 'Halt'\ntrack.1.plan = ['line W at 0,0', 'buffer at 90,0']";
    let mut railway = Railway::new(&[("halt", text)]);
    railway.send_from("W");
    railway.wait(Duration::from_secs(30));
    railway.tell(Input::Stop).unwrap();
    let head =
        |it: &Railway| it.station().traffic_status(English).trains[0].covers[0].1.head_metres;
    let before = head(&railway);
    railway.kill();
    assert!(before > 200.0 && head(&railway) == before, "{before} {}", head(&railway));
}

#[test]
fn a_train_for_which_the_edited_file_has_no_place_is_reported_and_releases_nothing() {
    let text = "format = 1\nname = 'Halt'\nsection.s = {}
        relay.passed = { set = 'section s passed', reset = 'never' }
        track.1.plan = ['buffer at 0,0', 'section s', 'buffer at 20,0']";
    let mut railway = Railway::new(&[("halt", text)]);
    railway.place("1", None);
    railway.edit_unseen(Some(&text.replace("track.1", "track.2")));
    railway.kill();
    assert!(railway.log().contains("train 1: Incident: Train 1 is removed"), "{}", railway.log());
    railway.work("expect normal");
}

#[test]
fn a_wreck_stays_and_is_logged_once() {
    let mut railway = Railway::of("wijlre");
    railway.place("2", None);
    railway.place("Spv", Some("A2"));
    railway.work("prepare T crank 1 reverse; T crank 1 reverse; T lever 1 reverse");
    railway.run_to_rest();
    assert_eq!(railway.log().matches("Incident: Train 2 has collided with train 1.").count(), 1);
    railway.kill();
    assert_eq!(railway.trains().matches("is wrecked").count(), 2);
    assert_eq!(railway.station().traffic_status(English).incidents.len(), 1);
    assert!(!railway.log().contains("Incident"));
}

#[test]
fn a_reset_is_stored_with_what_it_takes_away() {
    let mut railway = Railway::of("wijlre");
    railway.place("Spv", None);
    railway.request_route("D1");
    let first = railway.outside.disk.history.len();
    railway.ask::<u64>(Request::Reset { simulate_lost: false });
    let mut again = railway.started_from(&railway.outside.disk.history[first]);
    again.work("expect normal");
    let posts = again.station().posts_status(English);
    assert_eq!(
        (again.trains(), posts.posts, posts.routes),
        (String::new(), vec!["T".into()], vec![])
    );
}

#[test]
fn a_station_whose_file_is_gone_rests_and_comes_back_with_its_trains() {
    let mut railway = Railway::of("wijlre");
    railway.place("1", None);
    railway.set_mode("Sog", Mode::Offer(MINUTE));
    railway.save(None);
    railway.kill();
    assert!(railway.runtime.stations().is_empty() && railway.runtime.next_deadline().is_none());
    railway.save(Some(built_in("wijlre")));
    assert_eq!(railway.trains(), "Train 1 stands on track 1.");
    assert_eq!(railway.station().next_deadline().unwrap().1, Deadline::Traffic);

    let mut untouched = Railway::of("wijlre");
    untouched.edit_unseen(None);
    untouched.kill();
    assert!(untouched.runtime.find("wijlre").is_none() && untouched.log().is_empty());
}

#[test]
fn what_was_real_is_not_simulated_when_it_comes_back_after_a_restart() {
    let (without, with) =
        ("format = 1\nname = 'Halt'", "format = 1\nname = 'Halt'\nsection.s = {}");
    let mut railway = Railway::new(&[("halt", with)]);
    let claim = FieldRequest::Claim { station: String::new(), elements: Vec::new(), all: true };
    railway.ask::<()>(Request::Attach { client: 1, name: String::new(), claim });
    railway.save(Some(without));
    assert_eq!(railway.station().interlocking().model().of_kind(Kind::Section).count(), 0);
    railway.kill();
    railway.save(Some(with));
    assert_eq!(railway.station().file_status(English).state, FileState::Current);
    railway.work("expect section s unknown; refuse section s occupy");
}

#[test]
fn a_part_that_makes_no_sense_costs_only_that_part() {
    let mut railway = Railway::of("wijlre");
    railway.place("1", None);
    railway.hand_over();
    railway.outside.disk.image.get_mut("wijlre").unwrap().parts.insert("trains".into(), "{".into());
    railway.kill();
    assert_eq!(railway.trains(), "");
    assert_eq!(railway.station().posts_status(English).posts, ["T"]);
}

#[test]
fn a_timer_runs_on_with_the_time_that_it_had_left() {
    let text = "format = 1\nname = 'Halt'\npost.T.lever = { 1 = {}, 2 = {} }
        timer.t = { when = 'T lever 1 reversed', after = '1h' }";
    let mut railway = Railway::new(&[("halt", text)]);
    railway.work("lever 1 reverse; wait 20m; lever 2 reverse; wait 30m");
    railway.kill();
    assert_eq!(railway.station().next_deadline(), Some((40 * MINUTE, Deadline::Timer)));
    railway.work("until timer t expired");
    assert!(railway.log().ends_with("halt: daemon: timer t expire\n"), "{}", railway.log());
}

#[test]
fn an_unproved_station_without_a_file_does_not_hold_up_a_start_that_requires_proof() {
    let mut railway = Railway::of("wijlre");
    railway.work("T lever 10 reverse");
    let stored = railway.outside.disk.image.clone();
    railway.runtime = Runtime::new(Options { stored, require_proof: true, ..Options::default() });
    railway.tell(Input::Start).unwrap();
    assert!(!railway.runtime.has_started());
    railway.outside.proofs.drain(..).for_each(|task| _ = task.proof.set(Default::default()));
    railway.tell(Input::ProofsAnswered).unwrap();
    assert!(railway.runtime.has_started() && railway.runtime.stations().is_empty());
}
