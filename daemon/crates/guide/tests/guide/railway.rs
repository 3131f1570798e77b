//! A station with its trains and automatic posts, on a simulated clock.

use std::{collections::HashSet, time::Duration};

use seinhuis_guide::Automation;
use seinhuis_interlocking::{
    Actor, ElementId, Facet, Interlocking, Kind, Language, MoveId, PostId, Value, Verb,
};
use seinhuis_station::drill::{Step, parse_step};
use seinhuis_traffic::Traffic;

use crate::{
    checker::{Checker, Fault},
    support::{Cabin, lines, texts},
};

pub(crate) struct Railway {
    pub(crate) cabin: Cabin,
    pub(crate) traffic: Traffic,
    /// Each of these works its own posts, and knows nothing of the others.
    pub(crate) staff: Vec<Automation>,
    /// The moves that they have made.
    pub(crate) log: Vec<MoveId>,
    /// The signals that have been off.
    pub(crate) cleared: HashSet<ElementId>,
    checker: Checker,
    news: u64,
}

impl Railway {
    pub(crate) fn new(cabin: Cabin, seed: u64) -> Self {
        Self {
            traffic: Traffic::new(&cabin.station, cabin.now, seed),
            staff: vec![Automation::new(&cabin.station)],
            log: Vec::new(),
            cleared: HashSet::new(),
            checker: Checker::default(),
            news: 0,
            cabin,
        }
    }

    /// With these posts automatic; all of them, if none is named.
    pub(crate) fn at(name: &str, posts: &str) -> Self {
        let mut railway = Self::new(Cabin::at(name), 1);
        railway.hand_over(0, posts);
        railway
    }

    pub(crate) fn hand_over(&mut self, to: usize, posts: &str) {
        let model = self.cabin.model();
        let is_named =
            |it: &PostId| posts.is_empty() || posts.split(' ').any(|name| name == model[*it].name);
        PostId::all(&model)
            .filter(is_named)
            .for_each(|post| self.staff[to].set_automatic(post, true));
    }

    pub(crate) fn station(&self) -> &Interlocking {
        &self.cabin.station
    }

    pub(crate) fn make(&mut self, id: MoveId) -> Result<(), Fault> {
        let station = &mut self.cabin.station;
        let is_made = station.handle_move(id, self.cabin.now).is_ok();
        let why = || texts(station.why_held(id, self.cabin.now, Language::English));
        assert!(is_made, "{}: {:#?}", station.model().move_name(id), why());
        self.tell()
    }

    fn tell(&mut self) -> Result<(), Fault> {
        let station = &self.cabin.station;
        self.staff.iter_mut().for_each(|it| it.handle_change(station, self.cabin.now));
        let changed = station.changes().iter().map(|(var, _)| station.model()[*var].element);
        let signals = changed.filter(|it| station.model()[*it].kind == Kind::Signal);
        self.cleared.extend(signals.filter(|it| station.is(*it, Value::Off)));
        self.check()
    }

    fn check(&mut self) -> Result<(), Fault> {
        let (station, traffic) = (&self.cabin.station, &self.traffic);
        let trains: Vec<_> =
            traffic.trains().iter().map(|it| (it.name().to_owned(), traffic.covers(it))).collect();
        let lies = |element| station.facet(element, Facet::Detection);
        self.checker.look(&station.model().plan, &trains, lies, self.cabin.now)
    }

    /// Lets everybody act who has something to do at this moment.
    pub(crate) fn settle(&mut self) -> Result<(), Fault> {
        let now = self.cabin.now;
        loop {
            if let Some(id) = self.traffic.poll_move(&self.cabin.station, now) {
                self.make(id)?;
            } else if self.cabin.station.handle_timeout(now).is_some() {
                self.tell()?;
            } else if self.news != self.traffic.revision() {
                self.news = self.traffic.revision();
                self.staff
                    .iter_mut()
                    .for_each(|it| it.handle_trains(&self.cabin.station, &self.traffic));
            } else if let Some(index) = self.staff.iter().position(|it| it.is_due(now)) {
                for id in self.staff[index].plan(&self.cabin.station, now) {
                    self.check_is_allowed(index, id);
                    self.log.push(id);
                    self.make(id)?;
                }
            } else {
                return self.check();
            }
        }
    }

    fn check_is_allowed(&self, by: usize, id: MoveId) {
        let model = self.station().model();
        let (input, name) = (&model[id], model.move_name(id));
        assert!(input.actor == Actor::Signalman && input.verb != Verb::Unseal, "{name}");
        assert!(
            model[input.element].post.is_none_or(|it| self.staff[by].automatic().contains(&it)),
            "{name}"
        );
    }

    pub(crate) fn run_for(&mut self, time: Duration) -> Result<(), Fault> {
        let end = self.cabin.now + time;
        loop {
            self.settle()?;
            if self.cabin.now == end {
                return Ok(());
            }
            let due = [self.traffic.next_deadline(), self.station().next_deadline()];
            let due = due.into_iter().chain(self.staff.iter().map(Automation::next_deadline));
            self.cabin.now = due.flatten().fold(end, Duration::min).max(self.cabin.now);
        }
    }

    /// Follows drill lines as a person, and lets the automatic posts act after each.
    #[track_caller]
    pub(crate) fn work(&mut self, text: &str) -> &mut Self {
        for line in lines(text) {
            self.settle().unwrap();
            let station = self.station();
            let moves = match parse_step(station.model(), line).unwrap() {
                Step::Move(id) => vec![id],
                Step::Prepare(id) => station.plan_preparation(id).ok().unwrap(),
                Step::PrepareNormal(post) => station.plan_restoration(post).ok().unwrap(),
                Step::Wait(time) => {
                    self.run_for(time).unwrap();
                    continue;
                }
                _ => {
                    self.cabin.work(line);
                    continue;
                }
            };
            moves.into_iter().for_each(|id| self.make(id).unwrap());
        }
        self.settle().unwrap();
        self
    }

    pub(crate) fn request(&mut self, signal: &str, to: Option<&str>) -> &mut Self {
        self.staff[0].request(signal, to, false).unwrap();
        self.work("")
    }

    /// Each route of the automatic posts, with what it waits for.
    pub(crate) fn routes(&self) -> Vec<String> {
        let routes = self
            .staff
            .iter()
            .flat_map(|it| it.routes(self.station(), self.cabin.now, Language::English));
        let line = |it: seinhuis_guide::RouteStatus| {
            let waits: String = it.waits_for.iter().map(|it| format!(" {}", it.text)).collect();
            format!("{} {} {:?}{waits}", self.station().model()[it.signal].name, it.to, it.progress)
        };
        routes.map(line).collect()
    }
}
