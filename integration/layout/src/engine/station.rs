//! What is bound of one station, as it runs.

use std::{collections::HashMap, mem, sync::Arc, time::Duration};

use seinhuis_input::Source;
use seinhuis_interlocking::{Language, say};
use seinhuis_proto::v1::{self, FieldState, attach_request::Request, attach_response::Response};

use super::attachment::{Attachment, key};
use crate::{
    compile::StationPlan,
    driver::LinkKey,
    link::Reading,
    parts::{
        Context, Detector, Doubt, ElementPlan, FieldPlan, Mover, Obstacle, Overrun, Panel,
        RouteShape, Signal, Status,
    },
};

/// More unheard inputs than this are counted, not named.
const MAX_NAMED: usize = 4;

#[derive(Default)]
pub(crate) struct Station {
    pub(crate) plan: Arc<StationPlan>,
    language: Language,
    parts: Vec<Part>,
    /// The signals whose output from before an edit may still show clear.
    pub(super) former_outputs: Vec<(String, Doubt)>,
    /// Why the file does not fit the station, if it does not.
    mismatch: Option<String>,
    /// `None` while the daemon has not granted the claim.
    attachment: Option<Attachment>,
}

/// One element, with all that has happened to it.
struct Part {
    plan: Arc<ElementPlan>,
    key: String,
    command: Option<FieldState>,
    /// Its field binding dates from an edit, and not from the start.
    is_edited: bool,
    /// Only the one that its plan is for is used.
    signal: Signal,
    mover: Mover,
    detector: Detector,
    panel: Panel,
    overrun: Overrun,
}

impl Part {
    /// Takes over from `old` whatever still has the same plan.
    fn new(plan: Arc<ElementPlan>, old: Option<Self>, is_edited: bool) -> Self {
        let mut part = Self {
            key: key(&plan.element),
            plan,
            is_edited,
            command: old.as_ref().and_then(|it| it.command),
            signal: old.as_ref().map(|it| it.signal.successor()).unwrap_or_default(),
            mover: Mover::default(),
            detector: Detector::default(),
            panel: Panel::default(),
            overrun: Overrun::default(),
        };
        let Some(old) = old else { return part };
        if old.plan.field == part.plan.field {
            (part.signal, part.mover, part.detector) = (old.signal, old.mover, old.detector);
            part.is_edited = old.is_edited;
        }
        if old.plan.panel == part.plan.panel {
            part.panel = old.panel;
        }
        if old.plan.overrun == part.plan.overrun {
            part.overrun = old.overrun;
        }
        part
    }
}

impl Station {
    pub(crate) fn follow(&self, client: &str) -> v1::Follow {
        v1::Follow {
            station: self.plan.name.clone(),
            client: client.to_owned(),
            elements: self.plan.field_elements(),
            language: self.language.pick(v1::Language::English, v1::Language::Dutch).into(),
        }
    }

    /// Goes over to a new plan. Gives each element that has lost its binding, or has another, and
    /// for a signal, why it may show clear.
    pub(super) fn rebind(
        &mut self,
        plan: Arc<StationPlan>,
        source: &Source,
        language: Language,
    ) -> Vec<(Arc<ElementPlan>, Option<Doubt>)> {
        let mut changed = Vec::new();
        let new: HashMap<String, _> =
            plan.elements.iter().map(|it| (key(&it.element), it)).collect();
        for part in &self.parts {
            let (old, new) = (&part.plan, new.get(&part.key));
            let keeps_field = new.is_some_and(|new| new.field == old.field);
            let keeps_panel = new.is_some_and(|new| new.panel == old.panel);
            if !keeps_field || !keeps_panel {
                changed
                    .push((Arc::clone(old), part.signal.parting_doubt().filter(|_| !keeps_field)));
            }
            let Some(attachment) = &mut self.attachment else { continue };
            if !keeps_field {
                // Or the step from the old detector to the new could pass for a train.
                attachment.report(&part.key, &old.element, FieldState::Unknown);
            }
            if !keeps_panel && part.panel.is_holding() {
                attachment.make_move(&part.key, format!("{} release", old.element));
            }
            if new.is_none() {
                attachment.tell_stuck(&part.key, &old.element, false);
                attachment.alarm(&part.key, &old.element, None);
            }
        }
        let mut old: HashMap<_, _> = self.parts.drain(..).map(|it| (it.key.clone(), it)).collect();
        let renew = |plan: &Arc<ElementPlan>| {
            Part::new(Arc::clone(plan), old.remove(&key(&plan.element)), self.attachment.is_some())
        };
        self.parts = plan.elements.iter().map(renew).collect();
        self.mismatch = describe_mismatches(&plan, source, language);
        (self.plan, self.language) = (plan, language);
        let wish = self.follow("");
        if let Some(attachment) = &mut self.attachment {
            attachment.follow(wish);
            attachment.states.retain(|_, _| self.plan.needs_watching());
        }
        changed
    }

    /// The daemon has granted this claim on a new stream.
    pub(crate) fn handle_attached(&mut self, followed: v1::Follow) {
        self.handle_detached();
        let wish = self.follow("");
        self.attachment.insert(Attachment::new(followed)).follow(wish);
    }

    pub(crate) fn handle_detached(&mut self) {
        self.attachment = None;
        self.parts.iter_mut().for_each(|it| (it.command, it.panel.refusal) = (None, None));
    }

    pub(super) fn is_attached(&self) -> bool {
        self.attachment.is_some()
    }

    pub(super) fn handle_response(&mut self, response: Response, now: Duration) {
        let (Some(attachment), name) = (&mut self.attachment, &self.plan.name) else { return };
        match response {
            Response::Claimed(claimed) => {
                attachment.handle_claimed(&claimed.elements);
                self.parts
                    .iter_mut()
                    .for_each(|it| _ = it.command.take_if(|_| !attachment.holds(&it.key)));
            }
            Response::Command(command) => {
                let key = key(&command.element);
                let part = self.parts.iter_mut().find(|it| it.key == key);
                part.into_iter().for_each(|part| part.command = Some(command.state()));
            }
            Response::Moved(moved) => {
                attachment.moved = moved.sequence;
                let Some(made) = attachment.moves.pop_front() else { return };
                let refusal = moved.reasons.into_iter().next().map(|it| it.text);
                refusal.iter().for_each(|why| {
                    tracing::info!("{name}: the panel's `{}` is refused: {why}", made.line)
                });
                if let Some(part) = self.parts.iter_mut().find(|it| it.key == made.key) {
                    part.panel.refusal = refusal;
                }
            }
            Response::Rejected(rejected) if rejected.subject == "follow" => {
                attachment.handle_claim_rejected(rejected.message, now);
            }
            Response::Rejected(rejected) => {
                tracing::warn!("{name}: {}: {}", rejected.subject, rejected.message);
                if attachment.moves.front().is_some_and(|it| it.line == rejected.subject) {
                    attachment.moves.pop_front();
                }
            }
        }
    }

    pub(crate) fn handle_watched(&mut self, watched: v1::WatchResponse) {
        if let Some(attachment) = &mut self.attachment {
            attachment.handle_watched(watched);
        }
    }

    pub(crate) fn poll_requests(&mut self) -> Vec<Request> {
        self.attachment.as_mut().map_or(Vec::new(), |it| mem::take(&mut it.outbox))
    }

    /// `alarms` are those of the layout as a whole.
    pub(super) fn update<'a>(
        &mut self,
        alarms: impl Iterator<Item = &'a str>,
        context: &mut Context<'_>,
    ) {
        self.make_moves(context);
        let mut statuses: Vec<Option<Status>> = self.parts.iter().map(|_| None).collect();
        // Signals first, because they decide what may move.
        for is_signal in [true, false] {
            for (index, status) in statuses.iter_mut().enumerate() {
                if self.parts[index].plan.heads().is_empty() != is_signal {
                    *status = self.drive(index, context);
                }
            }
        }
        for (index, status) in statuses.into_iter().enumerate() {
            self.tell(index, status, context);
        }
        self.tell_alarms(alarms, context);
        let links = self.plan.links.iter().map(|link| link_status(&self.parts, *link, context));
        self.attachment
            .iter_mut()
            .zip([links])
            .for_each(|(attachment, links)| attachment.tell_links(links));
    }

    fn drive(&mut self, index: usize, context: &mut Context<'_>) -> Option<Status> {
        let plan = Arc::clone(&self.parts[index].plan);
        Some(match plan.field.as_ref()? {
            FieldPlan::Signal(signal) => {
                let may_clear = !self.plan.mismatches.iter().any(|it| it.stops_signals)
                    && self.attachment.as_ref().is_none_or(|it| it.rejection.is_none());
                let rival = self.rival_of(&plan.element).map(str::to_owned);
                let part = &mut self.parts[index];
                part.signal.update(signal, &mut part.command, rival.as_deref(), may_clear, context)
            }
            FieldPlan::Mover(mover) => {
                let obstacle = self.obstacle_to(&self.parts[index]);
                let part = &mut self.parts[index];
                part.mover.update(mover, part.command, obstacle, context)
            }
            FieldPlan::Section(detector) => {
                match self.parts[index].detector.update(detector, context) {
                    Some(true) => Status { state: FieldState::Occupied, alarm: None },
                    Some(false) => Status { state: FieldState::Vacant, alarm: None },
                    None => Status::unknown(None),
                }
            }
            FieldPlan::Unusable => Status::unknown(None),
        })
    }

    fn part(&self, element: &str) -> Option<&Part> {
        self.parts.iter().find(|it| it.plan.element == element)
    }

    fn routes_from(&self, signal: &str) -> Vec<&RouteShape> {
        self.plan.routes.from(signal, |points| self.part(points)?.mover.driven)
    }

    fn former_signals(&self) -> impl Iterator<Item = &str> {
        self.former_outputs.iter().map(|(signal, _)| signal.as_str())
    }

    /// A signal that should be at stop and may not be, with a route against that of this one.
    fn rival_of(&self, signal: &str) -> Option<&str> {
        let doubtful = self.parts.iter().filter(|it| it.signal.doubt.is_some());
        doubtful.map(|it| it.plan.element.as_str()).chain(self.former_signals()).find(|other| {
            let is_against = |route: &&RouteShape| {
                self.routes_from(other).iter().any(|it| it.conflicts_with(route))
            };
            *other != signal && self.routes_from(signal).iter().any(is_against)
        })
    }

    /// A signal that may show clear over this. One that is meant to counts only if `counts_all`.
    pub(super) fn signal_over(&self, element: &str, counts_all: bool) -> Option<&str> {
        let may_be_clear = |it: &&Part| {
            it.signal.doubt.is_some()
                || (counts_all && !it.plan.heads().is_empty() && !it.signal.is_at_rest())
        };
        let signals = self.parts.iter().filter(may_be_clear).map(|it| it.plan.element.as_str());
        let mut signals = signals.chain(self.former_signals());
        signals.find(|signal| self.routes_from(signal).iter().any(|route| route.runs_over(element)))
    }

    /// The section of these points, if it has a detector and that does not say vacant.
    fn train_on(&self, points: &str) -> Option<&str> {
        let mut marks = self.plan.description.tracks.iter().flat_map(|track| &track.marks);
        let section =
            marks.find(|it| it.elements.first().is_some_and(|it| it == points))?.elements.get(1)?;
        let part =
            self.part(section).filter(|it| matches!(it.plan.field, Some(FieldPlan::Section(_))))?;
        (part.detector.is_active() != Some(false)).then_some(section)
    }

    /// The signals that are not known to be at stop.
    pub(crate) fn doubtful_signals(&self) -> impl Iterator<Item = &str> {
        self.parts
            .iter()
            .filter(|it| it.signal.doubt == Some(Doubt::Stuck))
            .map(|it| it.plan.element.as_str())
    }

    fn obstacle_to(&self, part: &Part) -> Option<Obstacle> {
        let plan = part.plan.mover().filter(|_| part.mover.driven != part.command)?;
        let mut on_motor = self
            .parts
            .iter()
            .filter(|it| it.plan.mover().is_some_and(|it| it.shares_motor_with(plan)));
        on_motor.find_map(|each| {
            let tasks = each.plan.mover()?.task(each.command).zip(plan.task(part.command));
            if !tasks.is_some_and(|(one, other)| one.is_like(other)) {
                return Some(Obstacle::Partner(each.plan.element.clone()));
            }
            // The locking answers for a command, but not for a binding that is new.
            let is_new = part.is_edited && part.mover.driven.is_none();
            if let Some(section) = self.train_on(&each.plan.element).filter(|_| is_new) {
                return Some(Obstacle::Train(section.to_owned()));
            }
            let signal = self.signal_over(&each.plan.element, part.mover.driven.is_none())?;
            Some(Obstacle::Signal(signal.to_owned()))
        })
    }

    fn watch_for_overrun(&mut self, index: usize, context: &mut Context<'_>) -> Option<String> {
        let plan = Arc::clone(&self.parts[index].plan);
        let plan = plan.overrun.as_ref()?;
        let mut overrun = mem::take(&mut self.parts[index].overrun);
        let is_occupied = |section: &str| self.part(section)?.detector.is_active();
        let is_off = |signal: &str| {
            let state = self.attachment.as_ref().and_then(|it| it.states.get(&key(signal)));
            state
                .is_some_and(|it| !matches!(it.commanded(), FieldState::Stop | FieldState::Caution))
        };
        let alarm = overrun.update(plan, is_occupied, is_off, context);
        self.parts[index].overrun = overrun;
        alarm
    }

    fn tell(&mut self, index: usize, status: Option<Status>, context: &mut Context<'_>) {
        let overrun = self.watch_for_overrun(index, context);
        let Part { plan, key, panel, signal, .. } = &self.parts[index];
        let state = self.attachment.as_ref().and_then(|it| it.states.get(key));
        let (lamp, switch) = (panel.show(&plan.panel, state, context), panel.alarm(state, context));
        let (Some(attachment), element) = (&mut self.attachment, &plan.element) else { return };
        let was_stuck =
            |(signal, doubt): &(String, Doubt)| signal == element && *doubt == Doubt::Stuck;
        let is_stuck =
            signal.doubt == Some(Doubt::Stuck) || self.former_outputs.iter().any(was_stuck);
        attachment.tell_stuck(key, element, is_stuck);
        status.iter().for_each(|status| attachment.report(key, element, status.state));
        let texts = [overrun, switch, status.and_then(|it| it.alarm).or(lamp)];
        let alarm = texts.into_iter().flatten().reduce(|one, other| format!("{one} {other}"));
        let is_under_way = plan.panel.switch.is_some() && attachment.is_move_under_way(key);
        if !is_under_way && attachment.alarm(key, element, alarm.as_deref()) {
            alarm.iter().for_each(|text| tracing::warn!("{}: {element}: {text}", self.plan.name));
        }
    }

    fn tell_alarms<'a>(
        &mut self,
        alarms: impl Iterator<Item = &'a str>,
        context: &mut Context<'_>,
    ) {
        let Some(attachment) = &mut self.attachment else { return };
        attachment.retry_claim(context.now);
        let rejection = attachment.rejection.as_ref().map(|(why, retry)| {
            context.has_come(*retry);
            say!(
                context.language,
                "The layout cannot take over its elements, so its signals stay at stop: {why}.",
                "De baan kan haar elementen niet overnemen, dus de seinen blijven op stop: {why}."
            )
        });
        let texts = self.mismatch.iter().cloned().chain(rejection).chain(alarms.map(str::to_owned));
        let alarm = texts.reduce(|one, other| format!("{one} {other}"));
        if attachment.alarm("", "", alarm.as_deref()) {
            alarm.iter().for_each(|text| tracing::warn!("{}: {text}", self.plan.name));
        }
    }

    fn make_moves(&mut self, context: &mut Context<'_>) {
        let mut moves = Vec::new();
        for Part { plan, key, panel, .. } in &mut self.parts {
            let made = panel.poll_moves(&plan.panel, context).into_iter();
            moves.extend(
                made.map(|(when, verb)| (when, key.clone(), format!("{} {verb}", plan.element))),
            );
        }
        let Some(attachment) = &mut self.attachment else { return };
        moves.sort_by_key(|(when, ..)| *when);
        moves.into_iter().for_each(|(_, key, line)| attachment.make_move(&key, line));
    }
}

fn describe_mismatches(plan: &StationPlan, source: &Source, language: Language) -> Option<String> {
    let worst = plan.mismatches.iter().min_by_key(|it| !it.stops_signals)?;
    let report = worst.fault.report(source);
    let cause = super::reload::summary(report.get(language), plan.mismatches.len(), language);
    Some(if worst.stops_signals {
        say!(
            language,
            "The layout file does not fit this station, so its signals stay at stop. {cause}",
            "Het baanbestand past niet bij dit station, dus de seinen blijven op stop. {cause}"
        )
    } else {
        say!(
            language,
            "Part of the layout file does not fit this station, and is not used. {cause}",
            "Een deel van het baanbestand past niet bij dit station, en wordt niet gebruikt. {cause}"
        )
    })
}

fn link_status(parts: &[Part], link: LinkKey, context: &Context<'_>) -> v1::LinkStatus {
    let driver = &context.drivers[&link];
    let mut complaints = driver.complaints();
    let is_detector = |it: &Part| matches!(&it.plan.field, Some(FieldPlan::Section(it)) if it.inputs.iter().any(|it| it.link == link));
    let feeder = context
        .dead_rails_under(link)
        .filter(|it| it.plan.key != link && parts.iter().any(is_detector));
    complaints.extend(feeder.map(|it| {
        format!("its detectors are blind without track power from link {}", it.plan.name)
    }));
    complaints.extend(unheard(parts, link, context));
    v1::LinkStatus {
        name: driver.plan.name.clone(),
        protocol: driver.plan.protocol.to_owned(),
        up: driver.is_up(),
        detail: complaints.join("; "),
    }
}

/// Names the inputs of a link that should have been reported by now.
fn unheard(parts: &[Part], link: LinkKey, context: &Context<'_>) -> Option<String> {
    if !context.drivers[&link].has_settled(context.now) {
        return None;
    }
    let inputs = parts
        .iter()
        .flat_map(|it| it.plan.inputs.iter().map(move |input| (&it.plan.element, input)));
    let mut unheard =
        inputs.filter(|(_, it)| it.link == link && context.read(it) == Reading::Unknown);
    let named = unheard
        .by_ref()
        .take(MAX_NAMED)
        .map(|(element, input)| format!("{} ({element})", input.port));
    let mut named: Vec<String> = named.collect();
    named.extend(
        Some(unheard.count()).filter(|more| *more > 0).map(|more| format!("and {more} more")),
    );
    (!named.is_empty()).then(|| format!("no report from {}", named.join(", ")))
}
