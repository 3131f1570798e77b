//! A layout on two links, each a field client with half of the field.

use std::collections::{BTreeMap, BTreeSet};

use seinhuis_interlocking::{ElementId, Kind, Model};
use seinhuis_proto::v1::{self, FieldState, attach_request::Request, attach_response::Response};
use seinhuis_runtime::{
    ClientId,
    Request::{Attach, Field},
};

use super::{checker::Outside, daemon::Daemon};
use crate::wire;

pub(super) const LINKS: usize = 2;

struct Thing {
    kind: Kind,
    link: usize,
    /// How it really is.
    state: FieldState,
}

pub(super) struct Layout {
    things: BTreeMap<String, Thing>,
    streams: [Option<ClientId>; LINKS],
    last_client: ClientId,
    /// What still has to be reported as it really is.
    unreported: BTreeSet<String>,
    pub(super) outside: Outside,
}

impl Layout {
    pub(super) fn new(model: &Model, random: &mut fastrand::Rng) -> Self {
        let field = ElementId::all(model).filter(|id| model[*id].kind.is_in_field());
        let thing = |id: ElementId| {
            let kind = model[id].kind;
            let state = match kind {
                Kind::Signal => FieldState::Working,
                Kind::Section => FieldState::Vacant,
                _ => FieldState::Moving,
            };
            (model.element_name(id), Thing { kind, link: random.usize(..LINKS), state })
        };
        Self {
            things: field.map(thing).collect(),
            streams: Default::default(),
            last_client: 0,
            unreported: BTreeSet::new(),
            outside: Outside::default(),
        }
    }

    fn names_on(&self, link: usize) -> Vec<String> {
        let things = self.things.iter().filter(|(_, thing)| thing.link == link);
        things.map(|(name, _)| name.clone()).collect()
    }

    pub(super) fn link_that_is_down(&self) -> Option<usize> {
        self.streams.iter().position(Option::is_none)
    }

    pub(super) fn connect(&mut self, daemon: &mut Daemon, link: usize) {
        let claim = v1::Claim { elements: self.names_on(link), ..Default::default() };
        self.last_client += 1;
        let (client, request) =
            (self.last_client, wire::field_request(Request::Claim(claim.clone())));
        daemon.ask::<()>(Attach { client, name: String::new(), claim: request });
        self.streams[link] = Some(client);
        for name in claim.elements {
            // A claimed signal counts as working until it is reported otherwise.
            if self.things[&name].kind == Kind::Signal {
                self.outside.reported.insert(name, FieldState::Working);
            } else {
                self.unreported.insert(name);
            }
        }
    }

    /// Gives the client that the daemon has to notice is gone. Its signals fall to stop.
    pub(super) fn cut(&mut self, link: usize) -> Option<ClientId> {
        for name in self.names_on(link) {
            self.outside.commanded.remove(&name);
            self.outside.reported.remove(&name);
            self.unreported.remove(&name);
        }
        self.streams[link].take()
    }

    pub(super) fn take_commands(&mut self, daemon: &mut Daemon) {
        for (client, response) in daemon.take_messages() {
            if self.streams.contains(&Some(client)) {
                match response {
                    Response::Command(command) => {
                        let thing = self.things.get_mut(&command.element).unwrap();
                        if thing.kind != Kind::Signal && thing.state != command.state() {
                            thing.state = command.state();
                            self.unreported.insert(command.element.clone());
                        }
                        self.outside.commanded.insert(command.element.clone(), command.state());
                    }
                    Response::Claimed(_) => {}
                    other => panic!("{other:?}"),
                }
            }
        }
    }

    /// A train comes or goes.
    pub(super) fn set_section(&mut self, name: &str, state: FieldState) {
        self.things.get_mut(name).unwrap().state = state;
        self.unreported.insert(name.to_owned());
    }

    pub(super) fn lift_trains(&mut self) {
        for (name, thing) in &mut self.things {
            if thing.state == FieldState::Occupied {
                thing.state = FieldState::Vacant;
                self.unreported.insert(name.clone());
            }
        }
    }

    /// False if there is nothing to report.
    pub(super) fn report_one(&mut self, daemon: &mut Daemon) -> bool {
        let Some(name) = self.unreported.pop_first() else { return false };
        self.report(daemon, &name, self.things[&name].state);
        true
    }

    /// One detector says something untrue, until it is reported again.
    pub(super) fn flicker(&mut self, daemon: &mut Daemon, random: &mut fastrand::Rng) {
        let (name, thing) = random.choice(&self.things).unwrap();
        let untrue = match thing.kind {
            Kind::Signal => &[FieldState::Unknown][..],
            Kind::Section => &[FieldState::Unknown, FieldState::Occupied, FieldState::Vacant],
            Kind::Points => {
                &[FieldState::Unknown, FieldState::Moving, FieldState::Left, FieldState::Right]
            }
            Kind::Derailer => &[FieldState::Unknown, FieldState::Moving, FieldState::Off],
            _ => &[FieldState::Unknown, FieldState::Moving, FieldState::Open],
        };
        let name = name.clone();
        self.report(daemon, &name, *random.choice(untrue).unwrap());
        self.unreported.insert(name);
    }

    fn report(&mut self, daemon: &mut Daemon, name: &str, state: FieldState) {
        let Some(client) = self.streams[self.things[name].link] else { return };
        let report = v1::Report { element: name.to_owned(), state: state.into() };
        daemon.ask::<()>(Field { client, request: wire::field_request(Request::Report(report)) });
        self.outside.reported.insert(name.to_owned(), state);
    }
}
