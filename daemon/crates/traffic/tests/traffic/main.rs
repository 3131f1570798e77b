//! Trains, neighbours and joins, on a clock that only the test moves.

mod derailers;
mod joins;
mod neighbours;
mod stations;
mod trains;

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{Interlocking, Language, Model};
use seinhuis_station::{
    drill::{Runner, Step, outline, parse_step},
    input::Source,
    load,
};
use seinhuis_traffic::{NewTrain, Order, Start, Traffic};

#[track_caller]
fn model(text: &str) -> Arc<Model> {
    let loaded = load(&Source::new("test.toml", text));
    loaded.model.unwrap_or_else(|| panic!("{}", loaded.diagnostics[0]))
}

fn built_in(name: &str) -> &'static str {
    seinhuis_stations::named(name).unwrap().file
}

fn from(line: &str) -> NewTrain {
    NewTrain::new(Start::Line(line.to_owned()))
}

fn on(track: &str, facing: &str) -> NewTrain {
    NewTrain::new(Start::Track(track.to_owned(), Some(facing.to_owned())))
}

/// A station with its traffic.
struct Yard {
    runner: Runner,
    traffic: Traffic,
}

impl Yard {
    fn new(text: &str) -> Self {
        Self::around(Runner::new(model(text), Language::English))
    }

    fn around(runner: Runner) -> Self {
        Self { traffic: Traffic::new(&runner.station, runner.now, 1), runner }
    }

    fn station(&self) -> &Interlocking {
        &self.runner.station
    }

    fn wait(&mut self, time: Duration) {
        self.runner.now += time;
        self.traffic.run_until(&mut self.runner.station, self.runner.now);
    }

    /// Follows drill lines, which may also be parted by `;`, as a client would.
    #[track_caller]
    fn work(&mut self, lines: &str) {
        for line in lines.split(['\n', ';']).map(str::trim).filter(|line| !line.is_empty()) {
            match parse_step(self.station().model(), line)
                .unwrap_or_else(|it| panic!("{line}: {it}"))
            {
                Step::Wait(time) => self.wait(time),
                Step::Move(id) if self.traffic.handle_client_move(&self.runner.station, id) => {}
                step => {
                    if let Err(it) = self.runner.step(&step) {
                        let reasons = outline(&it.reasons, Language::English);
                        panic!("{line}: {}\n{reasons}\n{}", it.message, self.trains());
                    }
                }
            }
            self.wait(Duration::ZERO);
        }
    }

    #[track_caller]
    fn add(&mut self, train: NewTrain) {
        self.traffic.add(&train).unwrap();
        self.wait(Duration::ZERO);
    }

    #[track_caller]
    fn order(&mut self, train: &str, order: Order) {
        self.traffic.order(train, order).unwrap();
        self.wait(Duration::ZERO);
    }

    #[track_caller]
    fn edit(&mut self, text: &str) {
        let carried = self.station().carried_to(model(text), self.runner.now, Language::English);
        self.runner.station = carried.unwrap();
        self.traffic.handle_reload(&self.runner.station);
        self.wait(Duration::ZERO);
    }

    fn trains(&self) -> String {
        let trains = self.traffic.trains().iter();
        trains.map(|it| self.traffic.describe(it, Language::English)).collect::<Vec<_>>().join(" ")
    }

    /// The track under a train, to the metre.
    fn covers(&self, train: &str) -> String {
        let covers = self.traffic.covers(self.traffic.train_named(train).unwrap()).into_iter();
        let tracks = &self.station().model().plan.tracks;
        let covers = covers.map(|it| {
            format!("{}:{:.0}-{:.0}", tracks[it.track].name, it.tail_metres, it.head_metres)
        });
        covers.collect::<Vec<_>>().join(" ")
    }

    fn incidents(&self) -> Vec<&str> {
        self.traffic.incidents().map(|it| it.kind.word()).collect()
    }
}
