//! What must hold in every built-in station.

use std::time::Duration;

use seinhuis_interlocking::{Actor, ElementId, Facet, Kind, Language, MoveId, Role, Value};
use seinhuis_station::{
    drill::{self, Runner, Step},
    input::{Diagnostics, Source},
};
use seinhuis_stations::STATIONS;
use seinhuis_traffic::{Mode, Order, TrainState};

use crate::{Yard, from, model, on};

/// Puts a train at a signal that is off, and lets it run until it stands or is gone.
fn run_past(runner: &Runner, signal: ElementId) {
    let model = runner.station.model();
    let Some(heading) = model.plan.signal_heading(signal) else { return };
    let mut yard = Yard::around(runner.clone());
    yard.add(on(&model.plan.tracks[heading.track].name, &model[signal].name));
    assert_eq!(yard.traffic.trains()[0].state(), TrainState::Running, "{}", yard.trains());
    yard.work("wait 10m");
    let place = format!("{}, signal {}: {}", model.name, model[signal].name, yard.trains());
    assert_eq!(yard.incidents(), [""; 0], "{place}");
    let waits_for = yard.traffic.trains().first().and_then(|it| it.waits_for());
    assert!(waits_for.is_none_or(|it| it != signal && model[it].kind == Kind::Signal), "{place}");
}

#[test]
fn a_train_runs_safely_past_every_signal_that_a_drill_clears() {
    for station in STATIONS {
        let (model, source) = (model(station.file), Source::new(station.name, station.drills));
        let mains = model.of_kind(Kind::Signal).filter(|it| model[*it].role == Role::Main);
        let mut runs = 0;
        for each in drill::split(&source, &mut Diagnostics::default()) {
            let mut runner = Runner::new(model.clone(), Language::English);
            for step in each.steps(&model).unwrap() {
                let at_stop: Vec<_> =
                    mains.clone().filter(|it| !runner.station.is(*it, Value::Off)).collect();
                assert!(runner.step(&step).is_ok() || matches!(step, Step::Prepare(_)));
                let is_simulated = ElementId::all(&model).all(|it| {
                    runner.station.facet(it, Facet::Control).is_none_or(|it| it == Value::Simulated)
                });
                for signal in at_stop
                    .into_iter()
                    .filter(|it| is_simulated && runner.station.is(*it, Value::Off))
                {
                    run_past(&runner, signal);
                    runs += 1;
                }
            }
        }
        assert!(runs >= 4, "{}", station.name);
    }
}

/// Works a station and orders its trains at random, and gives all that the trains did.
fn play(file: &str, seed: u64) -> Vec<String> {
    let (mut yard, mut random) = (Yard::new(file), fastrand::Rng::with_seed(seed));
    let model = yard.station().model().clone();
    for neighbour in model.of_kind(Kind::Neighbour) {
        let _ = yard.traffic.set_mode(neighbour, Mode::Offer(Duration::from_secs(60)));
    }
    let mut history = Vec::new();
    for _ in 0..300 {
        let train =
            random.choice(yard.traffic.trains()).map_or(String::new(), |it| it.name().to_owned());
        let orders = [
            Order::Go,
            Order::Go,
            Order::Pass,
            Order::Pass,
            Order::Turn,
            Order::Stop,
            Order::Remove,
        ];
        let track = &random.choice(&model.plan.tracks).unwrap().name;
        let line = random.choice(yard.traffic.lines()).unwrap().to_owned();
        let moves = MoveId::all(&model).filter(|id| model[*id].actor == Actor::Signalman);
        let free: Vec<MoveId> = moves.filter(|id| yard.station().is_free(*id)).collect();
        match random.u8(..20) {
            0 => _ = yard.traffic.add(&on(track, if random.bool() { "left" } else { "right" })),
            1 => _ = yard.traffic.add(&from(&line)),
            2..10 => _ = yard.traffic.order(&train, random.choice(orders).unwrap()),
            10 => yard.traffic.handle_reload(&yard.runner.station),
            _ => yard.work(&model.move_name(random.choice(free).unwrap())),
        }
        yard.wait(Duration::from_millis(random.u64(..20_000)));
        check_track(&yard);
        history.push(yard.trains());
    }
    assert!(!yard.incidents().contains(&"lost-in-reload"));
    history
}

/// Every train is whole, and only wrecks overlap.
fn check_track(yard: &Yard) {
    let mut taken = Vec::new();
    for train in yard.traffic.trains() {
        let covers = yard.traffic.covers(train);
        let on_plan: f32 = covers.iter().map(|it| (it.head_metres - it.tail_metres).abs()).sum();
        let outside: f32 = yard.traffic.metres_outside(train).iter().sum();
        assert!((on_plan + outside - train.length_metres()).abs() < 0.01, "{}", yard.trains());
        for it in covers {
            let (low, high) =
                (it.tail_metres.min(it.head_metres), it.tail_metres.max(it.head_metres));
            let overlaps = |(track, from, to): &(usize, f32, f32)| {
                *track == it.track && low < *to && high > *from
            };
            assert!(
                train.state() == TrainState::Wrecked || !taken.iter().any(overlaps),
                "{}",
                yard.trains()
            );
            taken.push((it.track, low, high));
        }
    }
}

#[test]
fn whatever_is_done_trains_stay_whole_and_a_seed_gives_one_history() {
    for station in STATIONS {
        let history = play(station.file, 1);
        assert!(history.iter().any(|it| it.contains("runs")));
        assert_eq!(history, play(station.file, 1));
    }
}
