//! A runtime with everything around it.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::{Arc, OnceLock},
    time::Duration,
};

use seinhuis_interlocking::{Language::English, Model};
use seinhuis_runtime::{
    Answer, Author, AuthorKind, Error, Event, Explanation, Host, Input, MoveOutcome,
    NeighboursOutcome, Options, Plan, ProofTask, Request, Runtime, Station, Storage, TrainOutcome,
};
use seinhuis_station::{Compiled, drill::parse_duration, input::Source};
use seinhuis_traffic::{Mode, NewTrain, Order, Start};

use crate::disk::{Disk, Image};

pub(crate) const MINUTE: Duration = Duration::from_secs(60);

pub(crate) fn built_in(name: &str) -> &'static str {
    seinhuis_stations::named(name).unwrap().file
}

fn compile(text: &str) -> Compiled {
    let loaded = seinhuis_station::compile(&Source::new("test.toml", text));
    assert!(loaded.model.is_some(), "{:#?}", loaded.diagnostics);
    loaded
}

#[derive(Default)]
pub(crate) struct Outside {
    pub(crate) disk: Disk,
    pub(crate) proofs: Vec<Arc<ProofTask>>,
    plans: VecDeque<Box<Plan>>,
}

impl Host for Outside {
    fn handle_event(&mut self, event: Event<'_>) {
        if let Event::Plan(plan) = event {
            self.plans.push_back(plan);
        }
    }

    fn storage(&mut self) -> Option<&mut dyn Storage> {
        Some(&mut self.disk)
    }

    fn prove(&mut self, model: &Arc<Model>) -> Arc<ProofTask> {
        let task = Arc::new(ProofTask { model: Arc::clone(model), proof: OnceLock::new() });
        self.proofs.push(Arc::clone(&task));
        task
    }

    fn is_watched(&self, _: &str) -> bool {
        false
    }
}

pub(crate) struct Railway {
    pub(crate) runtime: Runtime,
    pub(crate) outside: Outside,
    pub(crate) now: Duration,
    files: BTreeMap<String, Compiled>,
    /// The station that requests go to.
    station: String,
}

impl Railway {
    /// Runs these stations, given by name and text. Requests go to the first.
    pub(crate) fn new(stations: &[(&str, &str)]) -> Self {
        let files = stations.iter().map(|(name, text)| (name.to_string(), compile(text)));
        Self::start(files.collect(), stations[0].0, Image::new())
    }

    pub(crate) fn of(station: &str) -> Self {
        Self::new(&[(station, built_in(station))])
    }

    fn start(files: BTreeMap<String, Compiled>, station: &str, stored: Image) -> Self {
        let mut outside = Outside::default();
        outside.disk.image = stored.clone();
        let runtime = Runtime::new(Options { stored, ..Options::default() });
        let mut it =
            Self { runtime, outside, now: Duration::ZERO, files, station: station.to_owned() };
        for (station, loaded) in it.files.clone() {
            it.tell(Input::File { station, loaded: Some(loaded) }).unwrap();
            // Stations take a while to load, and the others must not run on meanwhile.
            it.wait(MINUTE);
        }
        it.tell(Input::Start).unwrap();
        it
    }

    /// Another daemon, which starts from what this one had written at some moment.
    pub(crate) fn started_from(&self, image: &Image) -> Self {
        Self::start(self.files.clone(), &self.station, image.clone())
    }

    /// Ends without a word, and starts again.
    pub(crate) fn kill(&mut self) {
        *self = self.started_from(&self.outside.disk.image);
    }

    /// Changes a file, without telling the runtime. `None` removes it.
    pub(crate) fn edit_unseen(&mut self, text: Option<&str>) {
        match text {
            Some(text) => self.files.insert(self.station.clone(), compile(text)),
            None => self.files.remove(&self.station),
        };
    }

    pub(crate) fn save(&mut self, text: Option<&str>) {
        self.edit_unseen(text);
        let loaded = self.files.get(&self.station).cloned();
        self.tell(Input::File { station: self.station.clone(), loaded }).unwrap();
    }

    pub(crate) fn at(&mut self, station: &str) -> &mut Self {
        self.station = station.to_owned();
        self
    }

    pub(crate) fn station(&self) -> &Station {
        self.runtime.station(&self.station).unwrap()
    }

    /// Gives an input, and lets the automatic posts do all that they can at once.
    pub(crate) fn tell(&mut self, input: Input) -> Result<Answer, Error> {
        let answer = self.runtime.handle_input(input, self.now, &mut self.outside);
        self.run_plans();
        answer
    }

    fn run_plans(&mut self) {
        while let Some(mut plan) = self.outside.plans.pop_front() {
            plan.run();
            self.runtime.handle_input(Input::Planned(plan), self.now, &mut self.outside).unwrap();
        }
    }

    pub(crate) fn try_ask(&mut self, request: Request) -> Result<Answer, Error> {
        let author = Author::new(AuthorKind::Token, "anna");
        self.tell(Input::Request { station: self.station.clone(), author, request })
    }

    pub(crate) fn ask<T: TryFrom<Answer, Error = ()>>(&mut self, request: Request) -> T {
        self.try_ask(request).unwrap().try_into().unwrap()
    }

    /// Lets time pass, and wakes at each deadline.
    pub(crate) fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        while self.runtime.next_deadline().is_some_and(|due| due <= end) {
            self.step();
        }
        self.now = end;
    }

    /// Lets time pass without waking, as on a busy machine.
    pub(crate) fn oversleep(&mut self, time: Duration) {
        self.now += time;
        self.ask::<()>(Request::Refresh);
    }

    fn step(&mut self) {
        self.now = self.now.max(self.runtime.next_deadline().unwrap());
        self.runtime.handle_timeout(self.now, &mut self.outside);
        self.run_plans();
    }

    /// Runs until nothing more happens by itself.
    pub(crate) fn run_to_rest(&mut self) {
        let end = self.now + 600 * MINUTE;
        while self.runtime.next_deadline().is_some() {
            assert!(self.now < end, "it does not come to rest: {}", self.trains());
            self.step();
        }
    }

    #[track_caller]
    pub(crate) fn run_until(&mut self, holds: impl Fn(&mut Self) -> bool) {
        let end = self.now + 600 * MINUTE;
        while !holds(self) {
            assert!(self.runtime.next_deadline().is_some() && self.now < end, "{}", self.trains());
            self.step();
        }
    }

    #[track_caller]
    pub(crate) fn until_trains(&mut self, wanted: &str) {
        self.run_until(|it| it.trains().contains(wanted));
    }

    pub(crate) fn explain(&mut self, question: &str) -> Explanation {
        self.ask(Request::Explain { question: question.to_owned(), language: English })
    }

    /// Follows drill lines, which may also be parted by `;`. `until STATES` lets time pass.
    #[track_caller]
    pub(crate) fn work(&mut self, lines: &str) {
        for line in lines.split(['\n', ';']).map(str::trim).filter(|line| !line.is_empty()) {
            match line.split_once(' ').unwrap() {
                ("wait", time) => self.wait(parse_duration(time).unwrap()),
                ("until", states) => self.run_until(|it| it.explain(states).reasons.is_empty()),
                ("expect", _) => assert_eq!(self.explain(line).reasons, [], "{line}"),
                (first, rest) => {
                    let line = if first == "refuse" { rest } else { line }.to_owned();
                    let outcome: MoveOutcome = self.ask(Request::Move { line, language: English });
                    assert_eq!(outcome.accepted, first != "refuse", "{outcome:#?}");
                }
            }
        }
    }

    /// A sentence for each train.
    pub(crate) fn trains(&self) -> String {
        let trains = self.station().traffic_status(English).trains;
        trains.into_iter().map(|train| train.text).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn add(&mut self, train: NewTrain) -> bool {
        let outcome = self.try_ask(Request::AddTrain { train, language: English });
        matches!(outcome, Ok(Answer::Train(TrainOutcome { refusal: None, .. })))
    }

    pub(crate) fn send_from(&mut self, line: &str) -> bool {
        self.add(NewTrain::new(Start::Line(line.to_owned())))
    }

    pub(crate) fn place(&mut self, track: &str, facing: Option<&str>) {
        assert!(self.add(NewTrain::new(Start::Track(track.to_owned(), facing.map(str::to_owned)))));
    }

    pub(crate) fn order(&mut self, train: &str, order: Order) -> TrainOutcome {
        self.ask(Request::OrderTrain { train: train.to_owned(), order, language: English })
    }

    pub(crate) fn set_mode(&mut self, neighbour: &str, mode: Mode) {
        let request =
            Request::SetNeighbour { neighbour: neighbour.to_owned(), mode, language: English };
        assert_eq!(self.ask::<NeighboursOutcome>(request).refusal, None);
    }

    pub(crate) fn modes(&self) -> Vec<Mode> {
        self.station().traffic_status(English).neighbours.iter().map(|it| it.mode).collect()
    }

    pub(crate) fn hand_over(&mut self) {
        self.ask(Request::SetAutomatic { posts: Vec::new(), is_automatic: true })
    }

    pub(crate) fn request_route(&mut self, signal: &str) -> Option<u32> {
        let (signal, track_is_empty) = (signal.to_owned(), false);
        self.ask(Request::RequestRoute { signal, to: None, track_is_empty, hand_over: true })
    }

    /// The log since the last start.
    pub(crate) fn log(&self) -> String {
        self.outside.disk.log.iter().map(|line| format!("{line}\n")).collect()
    }
}
