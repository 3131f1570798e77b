//! Setting up while the layout runs: one errand at a time, on what is not in use.

use std::{mem, sync::Arc, time::Duration};

use seinhuis_input::{Fault, Placed};
use seinhuis_proto::v1::{self, set_up_request::Action};
use tonic::Status;

use super::{Engine, learn::Learning, trial::Trial};
use crate::{
    compile::{Described, coupling, find_link, names},
    driver::LinkKey,
    edit::{Address, Change, Edit},
    link::{Event, Id},
};

#[derive(Default)]
pub(crate) struct Errands {
    current: Option<Errand>,
    news: Vec<v1::ErrandNews>,
    edit: Option<Edit>,
}

struct Errand {
    number: u64,
    /// What it must not touch while that is in use.
    concerns: Vec<Concerned>,
    work: Work,
}

pub(super) struct Concerned {
    pub(super) station: String,
    pub(super) element: String,
}

enum Work {
    Trial(Trial),
    Learning(Box<Learning>),
    /// The file is being written, which cannot be called off.
    Writing,
}

/// The element that an errand is about.
pub(super) struct Subject {
    pub(super) station: String,
    pub(super) element: v1::Element,
    /// What always moves with it, and so can have the same address.
    pub(super) coupled: Vec<String>,
}

impl Errands {
    pub(crate) fn poll_news(&mut self) -> Vec<v1::ErrandNews> {
        mem::take(&mut self.news)
    }

    /// Answer it with [`Engine::handle_written`].
    pub(crate) fn poll_edit(&mut self) -> Option<Edit> {
        self.edit.take()
    }

    fn tell(&mut self, errand: u64, response: v1::SetUpResponse) {
        self.news.push(v1::ErrandNews { errand, response: Some(response), ..Default::default() });
    }

    fn end(&mut self, errand: u64, outcome: Result<v1::SetUpResponse, Status>) {
        let mut news = v1::ErrandNews { errand, done: true, ..Default::default() };
        match outcome {
            Ok(response) => news.response = Some(response),
            Err(status) => {
                (news.code, news.failure) = (status.code().into(), status.message().to_owned())
            }
        }
        self.news.push(news);
    }
}

pub(super) fn saying(text: String) -> v1::SetUpResponse {
    v1::SetUpResponse { text, ..Default::default() }
}

pub(super) fn invalid(fault: Fault) -> Status {
    Status::invalid_argument(seinhuis_input::Diagnostic::from(fault).to_string())
}

/// Words from a request, where the compiler expects them from a file.
pub(super) fn unplaced(text: &str) -> Placed<String> {
    Placed { value: text.trim().to_owned(), span: 0..0 }
}

fn check_unused(concerns: &[Concerned], in_use: &[v1::InUse]) -> Result<(), Status> {
    let is_concerned = |used: &&v1::InUse| {
        concerns.iter().any(|it| it.station == used.station && it.element == used.element)
    };
    match in_use.iter().find(is_concerned) {
        Some(v1::InUse { station, element, why }) => {
            Err(Status::failed_precondition(format!("{element} of {station} is in use: {why}")))
        }
        None => Ok(()),
    }
}

impl Engine {
    /// `station` describes the station that the request names.
    pub(crate) fn handle_errand(
        &mut self,
        message: v1::ServeResponse,
        station: Option<Described>,
        now: Duration,
    ) {
        let is_current =
            |it: &&Errand| it.number == message.errand && !matches!(it.work, Work::Writing);
        let outcome = match (&message.request, self.errands.current.as_ref().filter(is_current)) {
            (Some(request), _) => {
                self.abort_errand("another errand has taken its place");
                let started = self.start_errand(&message, request, station, now);
                return started
                    .unwrap_or_else(|status| self.errands.end(message.errand, Err(status)));
            }
            (None, Some(_)) if message.cancel => Err(Status::cancelled("it was called off")),
            (None, Some(errand)) => check_unused(&errand.concerns, &message.in_use),
            (None, None) => Ok(()),
        };
        outcome.unwrap_or_else(|status| self.end_errand(Err(status)));
    }

    fn start_errand(
        &mut self,
        message: &v1::ServeResponse,
        request: &v1::SetUpRequest,
        station: Option<Described>,
        now: Duration,
    ) -> Result<(), Status> {
        if self.errands.current.is_some() {
            return Err(Status::unavailable("the layout file is being written; try again"));
        }
        let subject = || {
            let station =
                station.clone().ok_or_else(|| Status::invalid_argument("name a station"))?;
            let station = station.map_err(|(message, _)| Status::not_found(message))?;
            let element =
                names::element(&station, &unplaced(&request.element)).map_err(invalid)?.clone();
            let others = station
                .elements
                .iter()
                .filter(|it| it.kind == element.kind)
                .map(|it| it.element.clone());
            let is_mover = matches!(element.kind.as_str(), "points" | "crossing" | "bridge");
            let coupled = others
                .filter(|it| is_mover && coupling(&station, [it, &element.element]).is_some())
                .collect();
            Ok::<_, Status>(Subject {
                station: request.station.trim().to_lowercase(),
                element,
                coupled,
            })
        };
        let link = Some(request.link.trim()).filter(|it| !it.is_empty());
        let (work, change) = match &request.action {
            Some(Action::Fire(fire)) => {
                (Work::Trial(self.plan_firing(fire, self.link_named(link)?)?), None)
            }
            Some(Action::Test(test)) => (Work::Trial(self.plan_test(test, &subject()?)?), None),
            Some(Action::Learn(learn)) => {
                let link = link.map(|name| self.link_named(Some(name))).transpose()?;
                (
                    Work::Learning(
                        Learning::plan(learn, subject()?, link, &self.drivers, now)?.into(),
                    ),
                    None,
                )
            }
            Some(Action::Bind(address)) => {
                let sort = Some(address.sort.trim().to_owned()).filter(|it| !it.is_empty());
                let (link, id) = (link.map(str::to_owned), Id::from(address.id.trim()));
                (
                    Work::Writing,
                    Some(Change::Bind(Address { link, id, sort, is_usual_sort: false })),
                )
            }
            Some(Action::Invert(_)) => (Work::Writing, Some(Change::Invert)),
            None => return Err(Status::invalid_argument("say what to do")),
        };
        let concerns = match &work {
            Work::Trial(trial) => self.concerned_by(trial)?,
            _ => self.with_partners(&subject()?, matches!(change, Some(Change::Invert))),
        };
        check_unused(&concerns, &message.in_use)?;
        match &work {
            Work::Trial(trial) => trial.start(&mut self.drivers),
            Work::Learning(learning) => learning.start(&mut self.drivers),
            Work::Writing => self.errands.edit = change.map(|change| edit(&concerns, change)),
        }
        self.errands.current = Some(Errand { number: message.errand, concerns, work });
        Ok(())
    }

    /// The subject first, and then, if asked for, all that is on the same motor.
    fn with_partners(&self, subject: &Subject, includes_partners: bool) -> Vec<Concerned> {
        let (station, name) = (&subject.station, &subject.element.element);
        let bound = || self.stations.get(station).into_iter().flat_map(|it| &it.plan.elements);
        let motor = bound().find(|it| it.element == *name).and_then(|it| it.mover());
        let partners = bound().filter(|it| {
            includes_partners
                && it.element != *name
                && it.mover().zip(motor).is_some_and(|(one, other)| one.shares_motor_with(other))
        });
        let elements = [name].into_iter().chain(partners.map(|it| &it.element));
        elements
            .map(|element| Concerned { station: station.clone(), element: element.clone() })
            .collect()
    }

    fn link_named(&self, name: Option<&str>) -> Result<LinkKey, Status> {
        let found = find_link(&self.file.link_names, name, &(0..0)).map_err(invalid)?;
        found.ok_or_else(|| Status::failed_precondition("the layout has no link"))
    }

    /// Gives the time at which it wants to go on.
    pub(super) fn work_errand(&mut self, now: Duration) -> Option<Duration> {
        let (errand, mut said) = (self.errands.current.as_mut()?, Vec::new());
        let step = match &mut errand.work {
            Work::Trial(trial) => trial.work(&mut self.drivers, &mut said, now),
            Work::Learning(learning) => learning.work(&mut said, now),
            Work::Writing => return None,
        };
        let number = errand.number;
        said.into_iter().for_each(|response| self.errands.tell(number, response));
        match step {
            Step::Wait(until) => return until,
            Step::End(outcome) => self.end_errand(outcome),
        }
        None
    }

    pub(super) fn hear_for_errand(&mut self, link: usize, event: &Event, now: Duration) {
        let Some(errand) = &mut self.errands.current else { return };
        let Work::Learning(learning) = &mut errand.work else { return };
        let elements = self
            .stations
            .values()
            .flat_map(|it| it.plan.elements.iter().map(|each| (&it.plan.name, Arc::as_ref(each))));
        let Some((text, change)) = learning.hear(&self.drivers[link].plan, event, elements, now)
        else {
            return;
        };
        if let Some(change) = change {
            (self.errands.edit, errand.work) =
                (Some(edit(&errand.concerns, change)), Work::Writing);
        }
        let number = errand.number;
        self.errands.tell(number, saying(text));
    }

    /// The file has been written and handed over, or else not: gives the binding as it stands.
    pub(crate) fn handle_written(&mut self, outcome: Result<String, Status>) {
        let name = &self.file.source.name;
        let response = |binding| v1::SetUpResponse { binding, ..saying(format!("wrote {name}")) };
        self.end_errand(outcome.map(response));
    }

    pub(super) fn interrupt_errand(&mut self) {
        self.abort_errand("the layout file or its station has changed; try again");
    }

    pub(crate) fn abort_errand(&mut self, why: &str) {
        if self.errands.current.as_ref().is_some_and(|it| !matches!(it.work, Work::Writing)) {
            self.end_errand(Err(Status::aborted(why)));
        }
    }

    fn end_errand(&mut self, outcome: Result<v1::SetUpResponse, Status>) {
        let Some(errand) = self.errands.current.take() else { return };
        for driver in self.drivers.values_mut() {
            driver.lend(Vec::new());
            driver.set_learning(false);
        }
        self.errands.end(errand.number, outcome);
    }
}

/// What comes next in an errand.
pub(super) enum Step {
    /// For news, or until this time.
    Wait(Option<Duration>),
    End(Result<v1::SetUpResponse, Status>),
}

fn edit(concerns: &[Concerned], change: Change) -> Edit {
    let elements = concerns.iter().map(|it| it.element.clone()).collect();
    Edit { station: concerns[0].station.clone(), elements, change }
}
