//! Learning an address from a handheld, or from a wagon that runs over a detector.

use std::{collections::HashSet, mem, time::Duration};

use seinhuis_interlocking::Kind;
use seinhuis_proto::v1;
use tonic::Status;

use super::errand::{Step, Subject, saying};
use crate::{
    compile::fit,
    driver::{LinkKey, LinkPlan},
    edit::{Address, Change},
    link::{Event, Id, Port, PortRequest, Purpose, Reading},
    parts::{Drivers, ElementPlan},
};

/// What a peer says at first is how things stand, and not what the user does.
const LEAD_IN: Duration = Duration::from_secs(1);
const TIMEOUT_MS: u32 = 60_000;
const MAX_TIMEOUT_MS: u32 = 600_000;

pub(super) struct Learning {
    subject: Subject,
    purpose: Purpose,
    adds: bool,
    links: Vec<LinkKey>,
    listens_from: Duration,
    until: Duration,
    is_announced: bool,
    /// What belongs to other elements, and has been mentioned.
    passed_over: HashSet<Port>,
}

impl Learning {
    pub(super) fn plan(
        learn: &v1::Learn,
        subject: Subject,
        link: Option<LinkKey>,
        drivers: &Drivers,
        now: Duration,
    ) -> Result<Self, Status> {
        let purpose = match Kind::parse(&subject.element.kind) {
            Some(Kind::Points | Kind::Derailer) => Purpose::Points,
            Some(Kind::Crossing | Kind::Bridge) => Purpose::Barrier,
            Some(Kind::Signal) => Purpose::Signal,
            Some(Kind::Lamp | Kind::Bell | Kind::Relay) => Purpose::Lamp,
            Some(Kind::Section) => Purpose::Detector,
            _ => Purpose::Contact,
        };
        if learn.add && purpose != Purpose::Detector {
            return Err(Status::invalid_argument("only a section can have several addresses"));
        }
        if learn.timeout_ms > MAX_TIMEOUT_MS {
            return Err(Status::invalid_argument(format!(
                "learning waits at most {MAX_TIMEOUT_MS} ms"
            )));
        }
        let chosen = || {
            drivers
                .values()
                .filter(|it| !it.plan.is_guard && link.is_none_or(|key| key == it.plan.key))
        };
        let links: Vec<LinkKey> = chosen().filter(|it| it.is_up()).map(|it| it.plan.key).collect();
        if let Some(down) = chosen().next().filter(|_| links.is_empty()) {
            let message = format!("link {}: {}", down.plan.name, down.complaints().join("; "));
            return Err(Status::failed_precondition(message));
        }
        let timeout = if learn.timeout_ms == 0 { TIMEOUT_MS } else { learn.timeout_ms };
        Ok(Self {
            subject,
            purpose,
            adds: learn.add,
            links,
            listens_from: now + LEAD_IN,
            until: now + LEAD_IN + Duration::from_millis(timeout.into()),
            is_announced: false,
            passed_over: HashSet::new(),
        })
    }

    pub(super) fn start(&self, drivers: &mut Drivers) {
        self.links.iter().for_each(|link| drivers[link].set_learning(true));
    }

    pub(super) fn work(&mut self, said: &mut Vec<v1::SetUpResponse>, now: Duration) -> Step {
        if now < self.listens_from {
            return Step::Wait(Some(self.listens_from));
        }
        if now >= self.until {
            let message = match self.purpose.is_input() {
                true => "no input has fired",
                false => "no output was set; not every command station tells what a handheld does",
            };
            return Step::End(Err(Status::deadline_exceeded(message)));
        }
        if !mem::replace(&mut self.is_announced, true) {
            let name = &self.subject.element.element;
            said.push(saying(match self.purpose {
                Purpose::Detector => format!("waiting: run a wagon into {name}"),
                Purpose::Contact => format!("waiting: work the switch or button of {name}"),
                _ => format!("waiting: set {name} from a handheld"),
            }));
        }
        Step::Wait(Some(self.until))
    }

    /// Gives what to say of an event, and the change to the file if that was the one.
    pub(super) fn hear<'a>(
        &mut self,
        link: &LinkPlan,
        event: &Event,
        elements: impl Iterator<Item = (&'a String, &'a ElementPlan)>,
        now: Duration,
    ) -> Option<(String, Option<Change>)> {
        let port = match event {
            Event::Input(port, Reading::Active) if self.purpose.is_input() => port,
            Event::Output(port, Some(_)) if !self.purpose.is_input() => port,
            _ => return None,
        };
        let address = self
            .address(link, port)
            .filter(|_| now >= self.listens_from && self.links.contains(&link.key))?;
        let has_port = |plan: &ElementPlan| {
            plan.inputs.iter().any(|it| (it.link, &it.port) == (link.key, port))
                || plan.tasks().any(|it| it.link == link.key && it.ports.contains(port))
        };
        let mut users = elements.filter(|(_, plan)| has_port(plan));
        let is_subject = |station: &String, plan: &ElementPlan| {
            let Subject { station: own, element, coupled } = &self.subject;
            station == own && (plan.element == element.element || coupled.contains(&plan.element))
        };
        let heard = format!("heard {port} of link {}", link.name);
        if let Some((station, other)) =
            users.find(|(station, plan)| self.adds || !is_subject(station, plan))
        {
            let text =
                format!("{heard}, which {} of {station} has already; still waiting", other.element);
            return self.passed_over.insert(port.clone()).then_some((text, None));
        }
        Some((heard, Some(if self.adds { Change::Add(address) } else { Change::Bind(address) })))
    }

    /// How the file would write this port, if the element can be bound to it.
    fn address(&self, link: &LinkPlan, port: &Port) -> Option<Address> {
        let id = match &port.id {
            Id::Number(number) => Id::Number(
                u32::try_from(i64::from(*number) - link.offset(self.purpose.is_input())).ok()?,
            ),
            name => name.clone(),
        };
        let gives_port = |sort| {
            let request =
                PortRequest { purpose: self.purpose, id: id.clone(), sort, feedback: false };
            fit(link, request).is_ok_and(|it| it.spec.port == *port)
        };
        let (is_usual_sort, takes_sort) = (gives_port(None), gives_port(Some(port.sort)));
        let sort = takes_sort.then(|| port.sort.to_owned());
        (is_usual_sort || takes_sort).then(|| Address {
            link: Some(link.name.clone()),
            id,
            sort,
            is_usual_sort,
        })
    }
}
