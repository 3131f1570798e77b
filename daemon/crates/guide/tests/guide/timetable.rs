//! Thinks up trains for any station, and turns those that end their run in it.

use seinhuis_interlocking::{
    Model,
    plan::{Feature, Route, RouteEnd},
};
use seinhuis_traffic::{NewTrain, Order, Start, Traffic, Train, TrainState, Wish};

/// The most trains that are in the station, or wait to come in.
const MAX_TRAINS: usize = 6;

pub(crate) struct Timetable {
    random: fastrand::Rng,
    pub(crate) left: usize,
    turned: Vec<String>,
}

/// The line from which trains come to the signal of a route, if it is the first on their way.
fn line_before<'a>(model: &'a Model, route: &Route) -> Option<&'a str> {
    let first = route.stretches[0];
    let marks = &model.plan.tracks[first.track].marks;
    match &marks[if first.to > first.from { 0 } else { marks.len() - 1 }].feature {
        Feature::Line(name, _) => Some(name),
        _ => None,
    }
}

fn line_after(model: &Model, route: &Route) -> Option<String> {
    let last = route.stretches[route.stretches.len() - 1];
    match &model.plan.tracks[last.track].marks[last.to].feature {
        Feature::Line(name, _) => Some(name.clone()),
        _ => None,
    }
}

impl Timetable {
    pub(crate) fn new(seed: u64, trains: usize) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), left: trains, turned: Vec::new() }
    }

    /// Is called every so often.
    pub(crate) fn tick(&mut self, model: &Model, traffic: &mut Traffic) {
        let has_ended = |it: &&Train| {
            it.state() == TrainState::Standing
                && it.waits_for().is_none()
                && it.wish().line.is_none()
        };
        let ended: Vec<String> =
            traffic.trains().iter().filter(has_ended).map(|it| it.name().into()).collect();
        for name in ended {
            if !self.turned.contains(&name) && self.random.bool() {
                traffic.order(&name, Order::Turn).unwrap();
                self.turned.push(name);
            }
        }
        if self.left > 0 && traffic.trains().len() < MAX_TRAINS && self.random.u8(..3) == 0 {
            self.add_train(model, traffic);
        }
    }

    fn add_train(&mut self, model: &Model, traffic: &mut Traffic) {
        let routes = || model.plan.routes.iter().filter(|it| it.intended);
        let arrivals: Vec<&Route> =
            routes().filter(|it| line_before(model, it).is_some()).collect();
        let arrival = self.random.choice(&arrivals).unwrap();
        let line = line_before(model, arrival).unwrap();
        let track = &model.plan.tracks[arrival.last_track()];
        let onward = match &arrival.end {
            RouteEnd::Signals(next) => routes().filter(|it| next.contains(&it.signal)).collect(),
            // A track without a buffer can be left at its far end.
            _ if track.marks.iter().all(|it| it.feature != Feature::Buffer)
                && self.random.bool() =>
            {
                routes().collect()
            }
            _ => Vec::new(),
        };
        let lines: Vec<String> =
            onward.into_iter().filter_map(|it| line_after(model, it)).collect();
        let wish = Wish { track: Some(track.name.clone()), line: self.random.choice(lines) };

        // A terminus on a single line without a block is safe from deadlock only by the telephone.
        let is_terminus = arrivals.iter().all(|it| it.end == RouteEnd::Stop);
        let is_taken = traffic.trains().iter().any(|it| it.wish().track == wish.track);
        let is_queued = |it: &Train| it.state() == TrainState::Offered && it.origin() == Some(line);
        if (is_terminus && is_taken) || traffic.trains().iter().any(is_queued) {
            return;
        }
        let mut train = NewTrain::new(Start::Line(line.to_owned()));
        train.length_metres = Some(self.random.u32(30..=200) as f32);
        train.kilometres_per_hour = Some(self.random.u32(20..=120) as f32);
        train.wish = wish;
        traffic.add(&train).unwrap();
        self.left -= 1;
    }
}
