//! A whole layout without I/O: its links on one side, the daemon's streams on the other.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    mem,
    time::Duration,
};

use seinhuis_interlocking::Language;
use seinhuis_proto::v1::{
    self, attach_request::Request, attach_response::Response, watch_response::Event,
};

use crate::{
    Layout,
    driver::Driver,
    link::{self, Reading},
    parts::{Bound, Context, Told},
};

/// More unheard inputs than this are counted, not named.
const MAX_NAMED: usize = 4;

pub(crate) struct Engine {
    pub(crate) drivers: Vec<Driver>,
    pub(crate) stations: Vec<Station>,
    pub(crate) language: Language,
    wake: Option<Duration>,
}

impl Engine {
    pub(crate) fn new(layout: Layout) -> Self {
        let drivers = layout.links.into_iter().map(Driver::new).collect();
        Self { drivers, stations: layout.stations, language: layout.language, wake: None }
    }

    /// Draws the consequences of all that drivers and stations have been handed, and of the time.
    pub(crate) fn settle(&mut self, now: Duration, mut listener: impl FnMut(&Driver, link::Event)) {
        for index in 0..self.drivers.len() {
            while let Some((event, is_news)) = self.drivers[index].poll_event(now) {
                // A button can go down and up within one read, so each edge gets a look.
                if is_news {
                    self.update(now);
                }
                listener(&self.drivers[index], event);
            }
        }
        // Before, so that no command is sent that has just been overtaken; after, for its result.
        self.update(now);
        self.drivers.iter_mut().for_each(|driver| driver.handle_time(now));
        self.update(now);
    }

    fn update(&mut self, now: Duration) {
        let mut context =
            Context { drivers: &mut self.drivers, now, language: self.language, wake: None };
        self.stations.iter_mut().for_each(|station| station.update(&mut context));
        self.wake = context.wake;
    }

    pub(crate) fn deadline(&self) -> Option<Duration> {
        self.drivers.iter().filter_map(Driver::deadline).chain(self.wake).min()
    }

    /// Signals go to stop and lamps out. Settle until no driver is busy.
    pub(crate) fn wind_down(&mut self) {
        self.stations.iter_mut().for_each(Station::handle_detached);
        self.drivers.iter_mut().for_each(Driver::wind_down);
    }
}

/// What is bound of one station.
pub(crate) struct Station {
    pub(crate) name: String,
    pub(crate) links: BTreeSet<usize>,
    bound: Vec<Bound>,
    /// `None` while the daemon has not granted the claim.
    attached: Option<Attached>,
}

#[derive(Default)]
struct Attached {
    outbox: Vec<Request>,
    links: BTreeMap<usize, v1::LinkStatus>,
    /// The panel's moves that have no answer yet, each with the index of its element.
    moves: VecDeque<(usize, String)>,
    /// The numbers of the last answered move, and of the last change that watching has shown.
    moved: u64,
    watched: u64,
}

impl Station {
    pub(crate) fn new(name: String, bound: Vec<Bound>, links: BTreeSet<usize>) -> Self {
        Self { name, links, bound, attached: None }
    }

    pub(crate) fn claim(&self, client: &str) -> v1::Claim {
        let in_field = self.bound.iter().filter(|it| it.field.is_some());
        v1::Claim {
            station: self.name.clone(),
            client: client.to_owned(),
            elements: in_field.map(|it| it.element.clone()).collect(),
            ..Default::default()
        }
    }

    pub(crate) fn has_panel(&self) -> bool {
        self.bound.iter().any(|it| !it.panel.is_empty())
    }

    pub(crate) fn handle_detached(&mut self) {
        self.attached = None;
        self.bound.iter_mut().for_each(|it| it.told = Told::default());
    }

    fn told(&mut self, element: &str) -> Option<&mut Told> {
        // A reload can change the letter case of a name.
        let bound = self.bound.iter_mut().find(|it| it.element.eq_ignore_ascii_case(element));
        bound.map(|it| &mut it.told)
    }

    pub(crate) fn handle_response(&mut self, response: Response) {
        let attached = self.attached.get_or_insert_default();
        match response {
            Response::Claimed(claimed) => {
                for bound in &mut self.bound {
                    bound.told.report = None;
                    if !claimed.elements.iter().any(|it| it.eq_ignore_ascii_case(&bound.element)) {
                        bound.told.command = None;
                    }
                }
            }
            Response::Command(command) => {
                _ = self.told(&command.element).map(|it| it.command = Some(command.state()));
            }
            Response::Moved(moved) => {
                attached.moved = moved.sequence;
                if let Some((index, line)) = attached.moves.pop_front() {
                    let refusal = moved.reasons.into_iter().next().map(|it| it.text);
                    refusal.iter().for_each(|why| {
                        tracing::info!("{}: the panel's `{line}` is refused: {why}", self.name)
                    });
                    self.bound[index].told.refusal = refusal;
                }
            }
            Response::Rejected(rejected) => {
                tracing::warn!("{}: {}: {}", self.name, rejected.subject, rejected.message);
                if attached.moves.front().is_some_and(|it| it.1 == rejected.subject) {
                    attached.moves.pop_front();
                }
            }
        }
    }

    pub(crate) fn handle_watched(&mut self, watched: v1::WatchResponse) {
        let Some(attached) = &mut self.attached else { return };
        attached.watched = watched.sequence;
        let elements = match watched.event {
            Some(Event::Snapshot(snapshot)) => {
                self.bound.iter_mut().for_each(|it| it.told.state = None);
                snapshot.elements
            }
            Some(Event::Change(change)) => change.elements,
            _ => return,
        };
        for state in elements {
            _ = self.told(&state.element.clone()).map(|it| it.state = Some(state));
        }
    }

    pub(crate) fn poll_requests(&mut self) -> Vec<Request> {
        self.attached.as_mut().map_or(Vec::new(), |it| mem::take(&mut it.outbox))
    }

    fn update(&mut self, context: &mut Context<'_>) {
        self.make_moves(context);
        for (index, Bound { element, field, panel, told, .. }) in self.bound.iter_mut().enumerate()
        {
            let (report, alarm) =
                field.as_mut().map(|it| it.update(&mut told.command, context)).unzip();
            panel.show(told, context);
            let Some(attached) = &mut self.attached else { continue };
            if let Some(state) = report.filter(|_| mem::replace(&mut told.report, report) != report)
            {
                attached.outbox.push(Request::Report(v1::Report {
                    element: element.clone(),
                    state: state.into(),
                }));
            }
            // A switch is ahead of its lever until the move has come back by way of watching.
            let is_under_way = panel.switch.is_some()
                && (attached.watched < attached.moved
                    || attached.moves.iter().any(|it| it.0 == index));
            let alarm = panel.alarm(told, context).or(alarm.flatten());
            if alarm != told.alarm && !is_under_way {
                alarm.iter().for_each(|text| tracing::warn!("{}: {element}: {text}", self.name));
                told.alarm.clone_from(&alarm);
                attached.outbox.push(Request::Alarm(v1::Alarm {
                    element: element.clone(),
                    text: alarm.unwrap_or_default(),
                }));
            }
        }
        self.tell_links(context);
    }

    fn make_moves(&mut self, context: &mut Context<'_>) {
        let mut moves = Vec::new();
        for (index, bound) in self.bound.iter_mut().enumerate() {
            let made = bound.panel.poll_moves(context).into_iter();
            moves.extend(
                made.map(|(when, verb)| (when, index, format!("{} {verb}", bound.element))),
            );
        }
        let Some(attached) = &mut self.attached else { return };
        moves.sort_by_key(|it| it.0);
        let language = context.language.pick(v1::Language::English, v1::Language::Dutch).into();
        for (_, index, line) in moves {
            attached.moves.push_back((index, line.clone()));
            attached.outbox.push(Request::Move(v1::MakeMoveRequest {
                r#move: line,
                language,
                ..Default::default()
            }));
        }
    }

    fn tell_links(&mut self, context: &Context<'_>) {
        let Some(attached) = &mut self.attached else { return };
        for link in self.links.iter().copied() {
            let driver = &context.drivers[link];
            let mut complaints = driver.complaints();
            complaints.extend(unheard(&self.bound, link, context));
            let status = v1::LinkStatus {
                name: driver.plan.name.clone(),
                protocol: driver.plan.protocol.to_owned(),
                up: driver.is_up(),
                detail: complaints.join("; "),
            };
            if attached.links.get(&link) != Some(&status) {
                attached.links.insert(link, status.clone());
                attached.outbox.push(Request::Link(status));
            }
        }
    }
}

/// Names the inputs of a link that should have been reported by now.
fn unheard(bound: &[Bound], link: usize, context: &Context<'_>) -> Option<String> {
    if !context.drivers[link].has_settled(context.now) {
        return None;
    }
    let inputs = bound.iter().flat_map(|it| it.inputs.iter().map(move |input| (it, input)));
    let mut unheard =
        inputs.filter(|(_, it)| it.link == link && context.read(it) == Reading::Unknown);
    let named = unheard
        .by_ref()
        .take(MAX_NAMED)
        .map(|(it, input)| format!("{} ({})", input.port, it.element));
    let mut named: Vec<String> = named.collect();
    named.extend(
        Some(unheard.count()).filter(|more| *more > 0).map(|more| format!("and {more} more")),
    );
    (!named.is_empty()).then(|| format!("no report from {}", named.join(", ")))
}
