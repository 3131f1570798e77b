//! Seeded days of traffic through each station, with nobody in the boxes.

use std::time::Duration;

use seinhuis_guide::Automation;
use seinhuis_interlocking::{Language, PostId};
use seinhuis_traffic::{NewTrain, Start, TrainState};

use crate::{
    checker::Fault,
    railway::Railway,
    support::{Cabin, from_environment},
    timetable::Timetable,
};

const TICK: Duration = Duration::from_secs(20);

/// Runs trains until all have left. `meddle` gets a turn at each tick. Gives the most that ran at once.
fn run(
    railway: &mut Railway,
    seed: u64,
    trains: usize,
    mut meddle: impl FnMut(&mut Railway),
) -> Result<usize, Fault> {
    let (model, mut timetable) = (railway.cabin.model(), Timetable::new(seed, trains));
    let (mut gone, mut busiest) = (0, 0);
    while gone < trains {
        timetable.tick(&model, &mut railway.traffic);
        railway.run_for(TICK)?;
        meddle(railway);
        gone += std::iter::from_fn(|| railway.traffic.poll_departure()).count();
        let running =
            railway.traffic.trains().iter().filter(|it| it.state() == TrainState::Running);
        busiest = busiest.max(running.count());
    }
    Ok(busiest)
}

fn run_safely(
    railway: &mut Railway,
    seed: u64,
    trains: usize,
    meddle: impl FnMut(&mut Railway),
) -> usize {
    let busiest = run(railway, seed, trains, meddle).unwrap_or_else(|fault| {
        let traffic = &railway.traffic;
        let trains: Vec<_> =
            traffic.trains().iter().map(|it| traffic.describe(it, Language::English)).collect();
        let astray: Vec<_> = railway
            .station()
            .why_not_normal(Language::English)
            .into_iter()
            .map(|it| it.text)
            .collect();
        let name = &railway.station().model().name;
        panic!("{name}, seed {seed}: {fault:?}\n{trains:#?}\n{:#?}\n{astray:#?}", railway.routes())
    });
    assert_eq!(railway.traffic.incidents().count(), 0);
    busiest
}

fn names() -> impl Iterator<Item = &'static str> {
    seinhuis_stations::STATIONS.iter().map(|it| it.name)
}

fn a_day(name: &str, seed: u64, trains: usize) -> Railway {
    let mut railway = Railway::at(name, "");
    let busiest = run_safely(&mut railway, seed, trains, |_| ());
    let hours = railway.cabin.now.as_secs() / 3600;
    println!(
        "{name}: {trains} trains in {hours} h, {} moves, up to {busiest} running",
        railway.log.len()
    );
    railway.work("wait 10m; expect normal");
    railway
}

#[test]
fn trains_run_safely_through_each_station() {
    names().for_each(|name| _ = a_day(name, 1, 30));
}

#[test]
#[ignore = "takes a while; integration/tests/simulation/long.sh runs it"]
fn a_thousand_trains_run_safely_through_each_station() {
    let seed = from_environment("SEED", 1967) as u64;
    let day = move |name| {
        let railway = a_day(name, seed, 1000);
        let model = railway.cabin.model();
        for route in &model.plan.routes {
            let signal = model.element_name(route.signal);
            assert!(railway.cleared.contains(&route.signal), "{name}: no train passed {signal}");
        }
    };
    std::thread::scope(|days| names().for_each(|name| _ = days.spawn(move || day(name))));
}

#[test]
fn one_seed_gives_one_history() {
    assert_eq!(a_day("wijlre", 7, 8).log, a_day("wijlre", 7, 8).log);
    assert_ne!(a_day("wijlre", 7, 8).log, a_day("wijlre", 8, 8).log);
}

/// `TRAINS` makes the short runs longer.
fn many(usual: usize) -> usize {
    from_environment("TRAINS", usual)
}

#[test]
fn posts_can_be_taken_back_and_handed_over_at_any_moment() {
    for name in names() {
        let (mut railway, mut random) = (Railway::at(name, ""), fastrand::Rng::with_seed(2));
        let posts = railway.cabin.model().posts.len();
        run_safely(&mut railway, 2, many(15), |it| {
            it.staff[0].set_automatic(PostId::new(random.usize(..posts)), random.u8(..3) > 0);
        });
    }
}

/// One post stands in for a person here: it has nothing to go by but the windows and the trains.
#[test]
fn posts_that_know_nothing_of_each_other_work_together() {
    for (name, one, others) in
        [("wormerveer", "T", "I 70"), ("wormerveer", "70", "T I"), ("elst", "T", "I")]
    {
        let mut railway = Railway::at(name, one);
        railway.staff.push(Automation::new(railway.station()));
        railway.hand_over(1, others);
        run_safely(&mut railway, 3, many(15), |_| ());
    }
}

#[test]
fn the_checker_sees_a_deadlock() {
    let verdict = run(&mut Railway::at("wormerveer", "T I"), 1, 10, |_| ());
    assert!(matches!(verdict, Err(Fault::Deadlock(_))), "{verdict:?}");
}

/// A train from Schin op Geul, with D1 cleared for it by hand.
fn with_a_train_signalled(railway: &mut Railway) {
    railway.traffic.add(&NewTrain::new(Start::Line("Sog".into()))).unwrap();
    let way = railway.cabin.way("signal D1 clear").join(";");
    railway.work(&way);
}

#[test]
fn the_checker_sees_a_train_sent_onto_an_occupied_track() {
    let mut railway = Railway::new(Cabin::at("wijlre"), 1);
    with_a_train_signalled(&mut railway);
    railway.work("wait 5m");
    with_a_train_signalled(&mut railway);
    assert_eq!(railway.run_for(TICK * 15), Err(Fault::Collision("1".into(), "2".into())));
}

#[test]
fn the_checker_sees_points_and_barriers_move_under_a_train() {
    let undo = "T lever 12 restore; T crank 12 restore; T window 12 operate; T crank 9 restore; T lever 5 restore";
    for (slip, tracks, fault) in [
        ("T lever 10 restore", 2, Fault::PointsMoved("1".into())),
        ("T crossing Elkenraderweg open", 1, Fault::NotClosed("1".into())),
    ] {
        let mut railway = Railway::new(Cabin::at("wijlre"), 1);
        with_a_train_signalled(&mut railway);
        let model = railway.cabin.model();
        let section = model.named(seinhuis_interlocking::Kind::Section, "sog")[0];
        while railway.traffic.covers(&railway.traffic.trains()[0]).len() < tracks
            || !railway.station().is(section, seinhuis_interlocking::Value::Occupied)
        {
            railway.run_for(Duration::from_secs(1)).unwrap();
        }
        let slip = seinhuis_station::phrase::parse_move(&model, slip).unwrap();
        assert_eq!(railway.work(undo).make(slip), Err(fault));
    }
}
