//! What all bindings of a file share: its links, who uses each address, and its faults.

use std::{collections::HashMap, net::SocketAddr, ops::Range};

use indexmap::IndexMap;
use seinhuis_input::{Fault, Text, text};
use seinhuis_proto::v1;

use crate::{
    driver::{Duty, LinkKey, LinkPlan, Task},
    link::{Level, PortSpec, Purpose, Step},
};

/// An address that its link has accepted.
#[derive(Clone)]
pub(crate) struct Fitted {
    pub(crate) link: LinkKey,
    pub(crate) spec: PortSpec,
}

impl Fitted {
    pub(super) fn step(&self, is_on: bool) -> Step {
        let level = if is_on == self.spec.is_inverted { Level::Off } else { Level::On };
        Step::new(self.spec.port.clone(), level)
    }

    pub(crate) fn task(&self, duty: Duty, is_on: bool) -> Task {
        Task::new(self.link, duty, vec![self.step(is_on)], self.spec.needs_power)
    }
}

#[derive(Clone)]
pub(super) struct User {
    pub(super) station: String,
    pub(super) element: String,
    pub(super) link: LinkKey,
    pub(super) purpose: Purpose,
    /// It is for the element itself, and not for a panel.
    pub(super) is_for_field: bool,
    /// Its element may name it more than once.
    pub(super) may_repeat: bool,
}

/// Why two things in the field can share a motor.
#[derive(PartialEq)]
pub(crate) enum Coupling {
    Lever,
    /// Whether the relays keep them together shows only while they run.
    Relays,
}

pub(crate) fn coupling(station: &v1::Station, pair: [&str; 2]) -> Option<Coupling> {
    let lever_of =
        |name: &str| station.elements.iter().position(|it| it.works.iter().any(|it| it == name));
    let has_no_moves =
        |name: &&str| station.elements.iter().any(|it| it.element == *name && it.moves.is_empty());
    match pair.map(lever_of) {
        _ if pair[0] == pair[1] => None,
        [Some(one), Some(other)] if one == other => Some(Coupling::Lever),
        [None, None] if pair.iter().all(has_no_moves) => Some(Coupling::Relays),
        _ => None,
    }
}

pub(super) struct BindingContext<'a> {
    pub(super) links: IndexMap<LinkKey, LinkPlan>,
    /// Each link's name, and its key unless it is faulty.
    pub(super) names: &'a [(String, Option<LinkKey>)],
    pub(super) faults: Vec<Fault>,
    /// By peer, and the place there.
    users: HashMap<(String, String), User>,
    /// The same by host, for what goes on the rails: one command station can speak several protocols.
    rail_users: HashMap<(String, String), User>,
}

impl<'a> BindingContext<'a> {
    pub(super) fn new(links: &[LinkPlan], names: &'a [(String, Option<LinkKey>)]) -> Self {
        Self {
            links: links.iter().map(|link| (link.key, link.clone())).collect(),
            names,
            faults: Vec::new(),
            users: HashMap::new(),
            rail_users: HashMap::new(),
        }
    }

    pub(super) fn error(&mut self, span: &Range<usize>, message: Text) {
        self.faults.push(Fault::error(span.clone(), message));
    }

    pub(super) fn warn(&mut self, span: &Range<usize>, message: Text) {
        self.faults.push(Fault::warning(span.clone(), message));
    }

    pub(super) fn check<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.faults.push(fault)).ok()
    }

    /// The connection that makes the peer carry out `rest` if we die, where the protocol has one.
    pub(super) fn guard(&mut self, link: LinkKey, rest: &Step) -> Option<LinkKey> {
        let (plan, key) = (&self.links[&link], LinkKey::of((link, &rest.port, &rest.level)));
        let guard = LinkPlan::new(key, &plan.name, plan.protocol, plan.link.guard(rest)?);
        self.links.insert(key, LinkPlan { timing: plan.timing, is_guard: true, ..guard });
        Some(key)
    }

    pub(super) fn occupy(
        &mut self,
        spec: &PortSpec,
        user: User,
        station: &v1::Station,
        span: &Range<usize>,
    ) {
        let (plan, port) = (&mut self.links[&user.link], &spec.port);
        let ports =
            if user.purpose.is_input() { &mut plan.ports.inputs } else { &mut plan.ports.outputs };
        ports.insert(port.clone());
        plan.feeds_rails |= spec.needs_power;
        let (peer, location) = (plan.peer(), plan.link.location(port));
        let host = peer.rsplit_once(':').map(|(host, _)| host.to_owned());
        let is_local = peer.parse::<SocketAddr>().is_ok_and(|it| it.ip().is_loopback());
        let on_rails = host.filter(|_| spec.needs_power && !is_local);
        let on_host = on_rails
            .and_then(|host| self.rail_users.insert((host, location.clone()), user.clone()));
        let at_peer = self.users.insert((peer, location), user.clone());
        let is_certain = at_peer.is_some();
        let Some(other) = at_peer.or(on_host).filter(|other| !may_share(other, &user, station))
        else {
            return;
        };
        let [link, other_link] = [user.link, other.link].map(|key| &self.links[&key].name);
        let User { element, station, .. } = &other;
        let message = text!(
            "{port} of link {link} is used already, for {element} of {station}",
            "{port} van verbinding {link} is al in gebruik, voor {element} van {station}"
        );
        let help = (user.link != other.link).then(|| {
            text!(
                "links {other_link} and {link} lead to the same machine",
                "de verbindingen {other_link} en {link} leiden naar hetzelfde apparaat"
            )
        });
        let coupled =
            (user.purpose == Purpose::Points && other.purpose == Purpose::Points).then(|| {
                text!(
                    "points can share an address if one lever works both",
                    "wissels kunnen een adres delen als één handel beide bedient"
                )
            });
        let fault = if is_certain { Fault::error } else { Fault::warning };
        self.faults.push(fault(span.clone(), message).help(help.or(coupled)));
    }
}

fn may_share(one: &User, other: &User, station: &v1::Station) -> bool {
    if one.purpose != other.purpose {
        return false;
    }
    if one.station != other.station {
        // Two stations can see one stretch of line.
        return one.purpose == Purpose::Detector;
    }
    let is_coupled = || coupling(station, [&one.element, &other.element]).is_some();
    let is_mover = !matches!(
        one.purpose,
        Purpose::Detector | Purpose::Signal | Purpose::Aspects | Purpose::SignalPart
    );
    one.link == other.link
        && ((one.may_repeat && other.may_repeat && one.element == other.element)
            || (is_mover && one.is_for_field && other.is_for_field && is_coupled()))
}
