//! A seeded exhibition: the runtime and a real store, on a clock and a layout that the
//! test plays. Signalmen follow the drills, with slips, while everything around them fails.

mod checker;
mod daemon;
mod layout;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use daemon::Daemon;
use layout::{LINKS, Layout};
use seinhuis_interlocking::{Actor, ElementId, Kind, Language, Model, MoveId, Role, Verb};
use seinhuis_proto::v1::FieldState;
use seinhuis_runtime::{MoveOutcome, Request};
use seinhuis_station::{
    Compiled, compile,
    drill::{self, Step},
    input::{Diagnostics, Source},
};
use seinhuis_stations::{BuiltIn, STARTER, STATIONS};
use tempfile::TempDir;

/// How often each thing has happened.
type Tally = BTreeMap<&'static str, usize>;

struct Simulation {
    name: &'static str,
    /// The station as it was first loaded. Drills and the checker go by this one.
    model: Arc<Model>,
    /// What its file can be: as it was, with every number shifted, faulty, and gone.
    files: [Option<Compiled>; 4],
    drills: Vec<Vec<Step>>,
    /// What is left of the drill at hand, last step first.
    to_do: Vec<Step>,
    daemon: Daemon,
    layout: Layout,
    folder: TempDir,
    random: fastrand::Rng,
    tally: Tally,
    off: Vec<String>,
}

impl Simulation {
    fn new(station: &BuiltIn, text: &str, seed: u64) -> Self {
        let loaded = |text: &str| Some(compile(&Source::new(station.name, text)));
        let extra = "[post.Extra.lever.1]\n[post.Extra.button.1]\n\n[post.";
        let files = [
            loaded(text),
            loaded(&text.replacen("\n[post.", &format!("\n{extra}"), 1)),
            loaded("["),
            None,
        ];
        let [model, _] = [0, 1].map(|it| files[it].clone().and_then(|it| it.model).unwrap());
        let source = Source::new(station.name, station.drills);
        let drills = drill::split(&source, &mut Diagnostics::default());
        let mut random = fastrand::Rng::with_seed(seed);
        let mut simulation = Self {
            name: station.name,
            drills: drills.iter().map(|drill| drill.steps(&model).unwrap()).collect(),
            to_do: Vec::new(),
            daemon: Daemon::new(station.name),
            layout: Layout::new(&model, &mut random),
            folder: tempfile::tempdir().unwrap(),
            tally: Tally::new(),
            off: Vec::new(),
            model,
            files,
            random,
        };
        simulation.start(0);
        simulation
    }

    /// Ends the daemon without a word, and starts it with this file.
    fn start(&mut self, file: usize) {
        (0..LINKS).for_each(|link| _ = self.layout.cut(link));
        self.daemon.start(self.folder.path(), self.files[file].clone());
    }

    fn restart(&mut self) {
        let (before, file) = (self.worked_by_hand(), self.random.usize(..self.files.len()));
        self.start(file);
        assert_eq!(self.worked_by_hand(), before, "{}", self.name);
        self.layout.outside.is_unattended = true;
    }

    /// What a restart must leave as it is.
    fn worked_by_hand(&self) -> Vec<String> {
        let station = self.daemon.station().interlocking();
        let model = station.model();
        let lasts = |id: &ElementId| {
            use Kind::{Bolt, Catch, Crank, Key, Lever, Neighbour, Slide, Window};
            matches!(
                model[*id].kind,
                Lever | Crank | Slide | Window | Catch | Key | Bolt | Neighbour
            ) || model[*id].role == Role::Switch
        };
        let shown =
            |id| format!("{} {:?}", model.element_name(id), Vec::from_iter(station.shown(id)));
        ElementId::all(model)
            .filter(lasts)
            .map(shown)
            .filter(|it| !it.starts_with("Extra"))
            .collect()
    }

    /// Gives the first danger, with its step.
    fn run(&mut self, steps: usize) -> Result<(), String> {
        for step in 0..steps {
            self.daemon.now += Duration::from_millis(self.random.u64(..200));
            self.daemon.catch_up();
            let what = self.step();
            self.layout.take_commands(&mut self.daemon);
            let off = checker::check(&self.model, &self.layout.outside)
                .map_err(|danger| format!("{}, step {step} ({what}): {danger}", self.name))?;
            let cleared = off.iter().filter(|signal| !self.off.contains(signal)).count();
            *self.tally.entry("signals cleared").or_default() += cleared;
            *self.tally.entry(what).or_default() += 1;
            if what == "restarts" && !self.off.is_empty() {
                *self.tally.entry("restarts with a signal off").or_default() += 1;
            }
            self.off = off;
        }
        Ok(())
    }

    fn step(&mut self) -> &'static str {
        // Trouble matters most while a signal is off, so that is when it comes most.
        let odds = if self.off.is_empty() { 2000 } else { 300 };
        let (luck, is_prompt) = (self.random.u32(..odds), self.random.u8(..10) > 0);
        match (luck, self.layout.link_that_is_down()) {
            (0..2, _) => {
                self.restart();
                "restarts"
            }
            (2..8, _) => {
                let file = self.files[self.random.usize(..self.files.len())].clone();
                self.daemon.save(file);
                "reloads"
            }
            _ if self.daemon.station().is_removed() => {
                self.daemon.save(self.files[self.random.usize(..2)].clone());
                "reloads"
            }
            (8..12, _) => {
                let client = self.layout.cut(self.random.usize(..LINKS));
                client.into_iter().for_each(|client| self.daemon.ask(Request::Detach { client }));
                "link losses"
            }
            (12..40, _) => {
                self.layout.flicker(&mut self.daemon, &mut self.random);
                "flickers"
            }
            (40..80, _) => {
                self.slip();
                "slips"
            }
            (_, Some(link)) if is_prompt => {
                self.layout.connect(&mut self.daemon, link);
                "links back"
            }
            _ if is_prompt && self.layout.report_one(&mut self.daemon) => "reports",
            _ => self.follow_drill(),
        }
    }

    /// Any move at all that the apparatus allows.
    fn slip(&mut self) {
        let model = Arc::clone(self.daemon.station().interlocking().model());
        let free = MoveId::all(&model).filter(|id| {
            matches!(model[*id].actor, Actor::Signalman | Actor::Neighbour)
                && !model.move_name(*id).starts_with("Extra")
                && self.daemon.station().interlocking().is_free(*id)
        });
        if let Some(id) = self.random.choice(free.collect::<Vec<_>>()) {
            self.work(&model.move_name(id));
        }
    }

    fn work(&mut self, line: &str) {
        let request = Request::Move { line: line.to_owned(), language: Language::English };
        self.layout.outside.is_unattended &= !self.daemon.ask::<MoveOutcome>(request).accepted;
    }

    fn follow_drill(&mut self) -> &'static str {
        let model = Arc::clone(&self.model);
        loop {
            let Some(step) = self.to_do.pop() else { return self.next_drill() };
            match step {
                Step::Wait(time) => self.daemon.now += time,
                Step::Move(id) | Step::Refuse(id) => match (model[id].actor, model[id].verb) {
                    (Actor::Field | Actor::Clock, _) => continue,
                    (Actor::Train, verb) => {
                        let is_there = verb == Verb::Occupy;
                        let state =
                            if is_there { FieldState::Occupied } else { FieldState::Vacant };
                        self.layout.set_section(&model.element_name(model[id].element), state);
                    }
                    _ => self.work(&model.move_name(id)),
                },
                Step::Prepare(_) | Step::PrepareNormal(_) => self.work(&step.line(&model)),
                _ => continue,
            }
            return "drill lines";
        }
    }

    /// Now and then the next drill starts in whatever the last has left.
    fn next_drill(&mut self) -> &'static str {
        self.to_do = self.random.choice(&self.drills).unwrap().iter().rev().cloned().collect();
        self.layout.lift_trains();
        while self.layout.report_one(&mut self.daemon) {}
        if self.random.u8(..5) == 0 || self.daemon.station().is_removed() {
            return "drill lines";
        }
        self.daemon.ask::<u64>(Request::Reset { simulate_lost: false });
        "resets"
    }
}

fn exhibition(steps: usize) {
    let seed = std::env::var("SEINHUIS_SEED").map_or(1967, |seed| seed.parse().unwrap());
    let mut total = Tally::new();
    for station in STATIONS {
        let mut simulation = Simulation::new(station, station.file, seed);
        simulation.run(steps.div_ceil(STATIONS.len())).unwrap();
        assert!(simulation.tally["signals cleared"] > 0, "{}", station.name);
        simulation.tally.iter().for_each(|(what, count)| *total.entry(what).or_default() += count);
    }
    println!("seed {seed}: {total:#?}");
    for what in ["link losses", "flickers", "reloads", "restarts with a signal off"] {
        assert!(total.get(what).is_some_and(|count| *count > 0), "no {what}");
    }
}

#[test]
fn a_short_exhibition_shows_no_unsafe_signal() {
    exhibition(15_000);
}

#[test]
#[ignore = "takes minutes"]
fn a_million_steps_show_no_unsafe_signal() {
    exhibition(1_000_000);
}

#[test]
fn a_station_that_lacks_its_locking_is_caught() {
    let text = STARTER.file.replace("locks = \"crank 3 or 4 reversed\"", "");
    let text = text.replace("[signal.A]", "[signal.A]\nto = \"1\"");
    let danger = Simulation::new(&STARTER, &text, 1967).run(10_000).unwrap_err();
    assert!(danger.contains("signal A is off, but the points lead to track 2"), "{danger}");
}
