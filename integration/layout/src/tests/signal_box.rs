//! The real interlocking, with just enough of the daemon around it to talk to an engine.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use seinhuis_interlocking::{
    Actor, ElementId, Interlocking, Language, Model, MoveId, Showing, Value, plan::Feature,
};
use seinhuis_proto::v1::{
    self, FieldState, attach_request::Request, attach_response::Response, watch_response::Event,
};
use seinhuis_station::{
    drill::{Step, parse_step},
    input::Source,
    phrase::{parse_element, parse_move},
};

use crate::engine::Engine;

const NAME: &str = "here";

pub(super) struct SignalBox {
    pub(super) core: Interlocking,
    /// What the engine has asked for, and what it holds of that.
    followed: Vec<String>,
    held: Vec<String>,
    /// The signals that may still show clear.
    pub(super) stuck: BTreeSet<String>,
    pub(super) now: Duration,
    commanded: BTreeMap<String, Value>,
    pub(super) link: v1::LinkStatus,
    pub(super) alarms: BTreeMap<String, String>,
    pub(super) reports: Vec<String>,
}

fn model(station_file: &str) -> Arc<Model> {
    let loaded = seinhuis_station::load(&Source::new("station", station_file));
    loaded.model.unwrap_or_else(|| panic!("{}", loaded.diagnostics[0]))
}

fn describe_plan(model: &Model, station: &mut v1::Station) {
    let (plan, names) =
        (&model.plan, |ids: &[ElementId]| ids.iter().map(|it| model.element_name(*it)).collect());
    let mark = |feature: &Feature| {
        let (kind, elements, forward) = match feature {
            Feature::Points(points, _) => {
                let sections =
                    plan.points_sections.iter().filter(|it| it.0 == *points).map(|it| it.1);
                ("points", [*points].into_iter().chain(sections).collect(), false)
            }
            Feature::Signals(signals, forward) => ("signal", signals.clone(), *forward),
            Feature::Section(it) => ("section", vec![*it], false),
            Feature::Crossing(it) | Feature::Bridge(it) => ("crossing", vec![*it], false),
            _ => ("bend", Vec::new(), false),
        };
        v1::Mark {
            kind: kind.to_owned(),
            elements: names(&elements),
            forward,
            ..Default::default()
        }
    };
    for track in &plan.tracks {
        let marks = track.marks.iter().map(|it| mark(&it.feature)).collect();
        station.tracks.push(v1::Track { name: track.name.clone(), marks, ..Default::default() });
    }
    for route in plan.routes.iter().filter(|it| it.intended) {
        let name = |track: usize| plan.tracks[track].name.clone();
        let stretches = route.stretches.iter().map(|it| v1::Stretch {
            track: name(it.track),
            from_mark: it.from as u32,
            to_mark: it.to as u32,
        });
        let points = route.points.iter().map(|it| format!("{} {}", model.element_name(it.0), it.1));
        let mut described = v1::Route {
            signal: model.element_name(route.signal),
            to: name(route.last_track()),
            ..Default::default()
        };
        (described.points, described.stretches) = (points.collect(), stretches.collect());
        station.routes.push(described);
    }
}

impl SignalBox {
    pub(super) fn new(station_file: &str) -> Self {
        Self {
            core: Interlocking::new(model(station_file), Duration::ZERO),
            followed: Vec::new(),
            held: Vec::new(),
            stuck: BTreeSet::new(),
            now: Duration::ZERO,
            commanded: BTreeMap::new(),
            link: v1::LinkStatus::default(),
            alarms: BTreeMap::new(),
            reports: Vec::new(),
        }
    }

    fn verbs(&self, id: ElementId, keep: impl Fn(MoveId) -> bool) -> Vec<String> {
        let model = self.core.model();
        let by_people = model.moves_of[id]
            .iter()
            .filter(|it| !matches!(model[**it].actor, Actor::Field | Actor::Clock));
        by_people.filter(|it| keep(**it)).map(|it| model[*it].verb.to_string()).collect()
    }

    pub(super) fn describe(&self) -> v1::Station {
        let model = self.core.model();
        let normal = Interlocking::new(Arc::clone(model), Duration::ZERO);
        let element = |id: ElementId| v1::Element {
            element: model.element_name(id),
            post: model[id].post.map(|it| model[it].name.clone()).unwrap_or_default(),
            kind: model[id].kind.to_string(),
            name: model[id].name.clone(),
            moves: self.verbs(id, |_| true),
            states: model.states[id]
                .iter()
                .filter(|it| it.showing == Showing::Shown)
                .map(|it| it.value.to_string())
                .collect(),
            normal: normal.shown(id).map(|it| it.to_string()).collect(),
            works: model.works[id].iter().map(|it| model.element_name(*it)).collect(),
            ..Default::default()
        };
        let posts =
            model.posts.iter().map(|it| v1::Post { name: it.name.clone(), ..Default::default() });
        let mut station = v1::Station {
            station: NAME.to_owned(),
            name: model.name.clone(),
            posts: posts.collect(),
            elements: ElementId::all(model).map(element).collect(),
            ..Default::default()
        };
        describe_plan(model, &mut station);
        station
    }

    fn state(&self, id: ElementId) -> v1::ElementState {
        let word = self.core.command(id).map(|it| it.to_string().to_uppercase().replace('-', "_"));
        v1::ElementState {
            element: self.core.model().element_name(id),
            states: self.core.shown(id).map(|it| it.to_string()).collect(),
            commanded: word
                .and_then(|it| FieldState::from_str_name(&format!("FIELD_STATE_{it}")))
                .unwrap_or_default()
                .into(),
            free_moves: self.verbs(id, |it| self.core.is_free(it)),
            ..Default::default()
        }
    }

    fn make(&mut self, line: &str) -> Result<(), String> {
        let id = parse_move(self.core.model(), line).unwrap();
        let why = |core: &Interlocking| {
            core.why_held(id, Duration::ZERO, Language::English).remove(0).text
        };
        self.core.handle_move(id, Duration::ZERO).map_err(|_| why(&self.core))
    }

    /// Makes a move, or checks an `expect` line.
    pub(super) fn work(&mut self, line: &str, engine: &mut Engine) -> bool {
        if let Step::Expect(id, states) = parse_step(self.core.model(), line).unwrap() {
            return states.iter().all(|it| self.core.is(id, *it));
        }
        let is_made = self.make(line).is_ok();
        self.publish(engine);
        is_made
    }

    pub(super) fn attach(&mut self, engine: &mut Engine) {
        let follow = engine.stations[0].follow("");
        engine.stations[0].handle_attached(follow.clone());
        self.follow(Vec::new(), None);
        self.alarms.clear();
        self.stuck.clear();
        self.follow(follow.elements, Some(engine));
    }

    /// False if the edit would have to wait for a route.
    pub(super) fn edit(&mut self, station_file: &str, engine: &mut Engine) -> bool {
        let Ok(core) = self.core.carried_to(model(station_file), Duration::ZERO, Language::English)
        else {
            return false;
        };
        self.core = core;
        self.follow(self.followed.clone(), Some(engine));
        true
    }

    fn follow(&mut self, elements: Vec<String>, engine: Option<&mut Engine>) {
        let model = Arc::clone(self.core.model());
        let present = |names: &[String]| -> Vec<String> {
            names
                .iter()
                .filter_map(|it| parse_element(&model, it).ok())
                .map(|it| model.element_name(it))
                .collect()
        };
        let (old, new) = (present(&self.held), present(&elements));
        old.iter()
            .filter(|it| !new.contains(it))
            .for_each(|it| self.make(&format!("{it} lose")).unwrap());
        new.iter()
            .filter(|it| !old.contains(it))
            .for_each(|it| self.make(&format!("{it} claim")).unwrap());
        self.commanded.retain(|element, _| old.contains(element) && new.contains(element));
        (self.followed, self.held) = (elements, new.clone());
        let Some(engine) = engine else { return };
        let claimed = v1::Claimed { elements: new, station: Some(self.describe()) };
        engine.handle_response(NAME, Response::Claimed(claimed), self.now);
        self.publish(engine);
    }

    fn publish(&mut self, engine: &mut Engine) {
        let mut elements = Vec::new();
        for id in ElementId::all(self.core.model()) {
            let state = self.state(id);
            if self.held.contains(&state.element)
                && self
                    .core
                    .command(id)
                    .is_some_and(|it| self.commanded.insert(state.element.clone(), it) != Some(it))
            {
                let command = v1::Command {
                    element: state.element.clone(),
                    state: state.commanded,
                    sequence: 0,
                };
                engine.handle_response(NAME, Response::Command(command), self.now);
            }
            elements.push(state);
        }
        let event = Some(Event::Snapshot(v1::Snapshot { elements, ..Default::default() }));
        engine.stations[0].handle_watched(v1::WatchResponse { sequence: 0, event });
    }

    pub(super) fn hear(&mut self, request: Request, engine: &mut Engine) {
        match request {
            // It crossed an edit that took the element away.
            Request::Report(report) if !self.held.contains(&report.element) => {}
            Request::Report(report) => {
                let state = report.state().as_str_name()["FIELD_STATE_".len()..].to_lowercase();
                self.reports.push(format!("{} {state}", report.element));
                self.make(&format!("{} report-{state}", report.element)).unwrap();
            }
            Request::Move(request) => {
                let refusal = self
                    .make(&request.r#move)
                    .err()
                    .map(|text| v1::Reason { text, ..Default::default() });
                let reasons = Vec::from_iter(refusal);
                let moved = v1::MakeMoveResponse { reasons, ..Default::default() };
                engine.handle_response(NAME, Response::Moved(moved), self.now);
            }
            Request::Link(link) if link.protocol.is_empty() => return,
            Request::Link(link) => return self.link = link,
            Request::Alarm(alarm) if alarm.text.is_empty() => {
                _ = self.alarms.remove(&alarm.element)
            }
            Request::Alarm(alarm) => _ = self.alarms.insert(alarm.element, alarm.text),
            Request::Follow(follow) => return self.follow(follow.elements, Some(engine)),
            Request::Stuck(it) if it.may_show_clear => _ = self.stuck.insert(it.signal),
            Request::Stuck(it) => _ = self.stuck.remove(&it.signal),
            Request::Claim(_) => unreachable!(),
        }
        self.publish(engine);
    }
}
