//! The real interlocking, with just enough of the daemon around it to talk to an engine.

use std::{collections::BTreeMap, time::Duration};

use seinhuis_interlocking::{Actor, ElementId, Interlocking, Language, MoveId, Showing, Value};
use seinhuis_proto::v1::{
    self, FieldState, attach_request::Request, attach_response::Response, watch_response::Event,
};
use seinhuis_station::{
    drill::{Step, parse_step},
    input::Source,
    phrase::parse_move,
};

use crate::engine::Station;

pub(super) struct SignalBox {
    core: Interlocking,
    commanded: BTreeMap<ElementId, Value>,
    pub(super) link: v1::LinkStatus,
    pub(super) alarms: BTreeMap<String, String>,
    pub(super) reports: Vec<String>,
}

impl SignalBox {
    pub(super) fn new(station_file: &str) -> Self {
        let loaded = seinhuis_station::load(&Source::new("station", station_file));
        let model = loaded.model.unwrap_or_else(|| panic!("{}", loaded.diagnostics[0]));
        Self {
            core: Interlocking::new(model, Duration::ZERO),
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
            normal: self.state(id).states,
            ..Default::default()
        };
        let posts =
            model.posts.iter().map(|it| v1::Post { name: it.name.clone(), ..Default::default() });
        v1::Station {
            station: "here".to_owned(),
            name: model.name.clone(),
            posts: posts.collect(),
            elements: ElementId::all(model).map(element).collect(),
            ..Default::default()
        }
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
    pub(super) fn work(&mut self, line: &str, station: &mut Station) -> bool {
        if let Step::Expect(id, states) = parse_step(self.core.model(), line).unwrap() {
            return states.iter().all(|it| self.core.is(id, *it));
        }
        let is_made = self.make(line).is_ok();
        self.publish(station);
        is_made
    }

    pub(super) fn attach(&mut self, station: &mut Station) {
        let elements = station.claim("").elements;
        for element in &elements {
            let _ = self.make(&format!("{element} lose"));
            self.make(&format!("{element} claim")).unwrap();
        }
        self.commanded.clear();
        self.alarms.clear();
        station.handle_response(Response::Claimed(v1::Claimed { elements, station: None }));
        self.publish(station);
    }

    fn publish(&mut self, station: &mut Station) {
        let mut elements = Vec::new();
        for id in ElementId::all(self.core.model()) {
            let state = self.state(id);
            if self.core.command(id).is_some_and(|it| self.commanded.insert(id, it) != Some(it)) {
                let command = v1::Command {
                    element: state.element.clone(),
                    state: state.commanded,
                    sequence: 0,
                };
                station.handle_response(Response::Command(command));
            }
            elements.push(state);
        }
        let event = Some(Event::Snapshot(v1::Snapshot { elements, ..Default::default() }));
        station.handle_watched(v1::WatchResponse { sequence: 0, event });
    }

    pub(super) fn hear(&mut self, request: Request, station: &mut Station) {
        match request {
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
                station.handle_response(Response::Moved(v1::MakeMoveResponse {
                    reasons,
                    ..Default::default()
                }));
            }
            Request::Link(link) => return self.link = link,
            Request::Alarm(alarm) if alarm.text.is_empty() => {
                _ = self.alarms.remove(&alarm.element)
            }
            Request::Alarm(alarm) => _ = self.alarms.insert(alarm.element, alarm.text),
            _ => unreachable!(),
        }
        self.publish(station);
    }
}
