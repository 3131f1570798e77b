//! Follows each train over its route. This runs for every input, so it searches nothing.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{
    ElementId, Facet, Interlocking, Kind, Role, Value, VarId,
    track::{Distance, Route, metres},
};
use seinhuis_traffic::Traffic;

use super::{
    Automation, Job, Offer, Origin, Phase,
    ground::{Course, Seen, TOLERANCE, berth_track, same_post, tracks_behind},
};
use crate::paths::approach;

/// Past its last detector a train is taken to run at 30 km/h, and is given this time on top.
const SLOW_METRES_PER_SECOND: f32 = 8.3;
const MARGIN: Duration = Duration::from_secs(5);

fn is_taken(station: &Interlocking, route: &Route) -> bool {
    route.path.points.iter().all(|it| station.command(it.points) == Some(it.lie.into()))
}

impl Automation {
    /// Takes in the last input to the interlocking.
    pub fn handle_change(&mut self, station: &Interlocking, now: Duration) {
        self.mark_dirty();
        let model = station.model();
        let (mut has_field, mut has_window, mut were_at_stop) = (false, false, Vec::new());
        for (var, old) in station.changes() {
            let element = &model[model[*var].element];
            match (element.kind, model[*var].facet) {
                (Kind::Signal, Facet::Position) if element.role == Role::Main => {
                    has_field = true;
                    let was_off = matches!(old, Value::Clear | Value::OnSight);
                    were_at_stop.extend((!was_off).then_some(model[*var].element));
                }
                (Kind::Section | Kind::Points, _) => has_field = true,
                (Kind::Window, Facet::Position) => has_window = true,
                (Kind::Neighbour, Facet::Inbound) if station.value(*var) == Value::Idle => {
                    self.arrived.retain(|it| *it != model[*var].element);
                }
                _ => {}
            }
        }
        if has_window {
            self.note_windows(station);
        }
        if has_field {
            self.follow_detectors(station, now);
        }
        if !were_at_stop.is_empty() {
            self.note_signals(station, |signal| were_at_stop.contains(&signal));
        }
    }

    /// Takes in where the simulated trains are.
    pub fn handle_trains(&mut self, station: &Interlocking, traffic: &Traffic) {
        let follows_none = self.trains.is_empty() && self.jobs.iter().all(|it| it.train.is_none());
        if follows_none && traffic.trains().is_empty() {
            return;
        }
        self.mark_dirty();
        self.trains = traffic.trains().iter().map(|it| Seen::new(station, traffic, it)).collect();
        let model = station.model();
        for index in 0..self.jobs.len() {
            let job = &mut self.jobs[index];
            let route = &model.routes()[job.route];
            if job.was_set && job.train.is_none() && !matches!(job.phase, Phase::Clearing(_)) {
                let is_entering =
                    |it: &&Seen| it.rear_on(model, &route.path).is_some_and(|at| at < TOLERANCE);
                job.train = self.trains.iter().find(is_entering).map(|it| it.name.clone());
                job.phase = if job.train.is_some() { Phase::Entered } else { job.phase };
            }
            if job.train.is_some() && job.phase == Phase::Entered {
                let course = Course::new(model, &route.path);
                let is_detected = course.sections.iter().any(|it| station.is(*it, Value::Occupied));
                if !is_detected
                    && self.is_past(&self.jobs[index], course.locked_to.max(2 * TOLERANCE))
                {
                    self.pass(station, index, None);
                }
            }
        }
        let is_clear = |job: &Job| {
            job.phase == Phase::Clearing(None)
                && self.is_past(job, Course::new(model, &model.routes()[job.route].path).end())
        };
        let clear: Vec<u32> = self.jobs.iter().filter(|it| is_clear(it)).map(|it| it.id).collect();
        self.jobs.retain(|job| !clear.contains(&job.id));
    }

    /// Whether the simulated train of a job has left its route up to this distance.
    fn is_past(&self, job: &Job, distance: Distance) -> bool {
        let train = self.trains.iter().find(|it| Some(&it.name) == job.train.as_ref());
        let rear =
            train.and_then(|it| it.rear_on(&self.model, &self.model.routes()[job.route].path));
        rear.is_none_or(|at| at > distance - TOLERANCE)
    }

    pub(super) fn end_clearing(&mut self, now: Duration) {
        self.jobs.retain(|it| !matches!(it.phase, Phase::Clearing(Some(until)) if until <= now));
    }

    fn note_windows(&mut self, station: &Interlocking) {
        let model = station.model();
        let changed = |was: Value| {
            let changes = station.changes().iter().filter(move |(var, old)| {
                *old == was && model[model[*var].element].kind == Kind::Window
            });
            changes.map(|(var, _)| *var).filter(|var| model[*var].normal != Value::Free)
        };
        if changed(Value::Operated).next().is_some() {
            self.offers
                .extend(changed(Value::Blocked).map(|window| Offer { window, over: Vec::new() }));
        }
        self.offers.retain(|offer| station.value(offer.window) == Value::Free);
        // A person who gives a window back says no to its route.
        let by_hand = |var: &VarId| !self.works(model[model[*var].element].post);
        let returned: Vec<VarId> = changed(Value::Free).filter(by_hand).collect();
        self.give_up(|it| {
            it.phase == Phase::Setting && returned.iter().any(|var| it.worked.contains(var))
        });
    }

    /// Gives each of the chosen signals that is off a job that is set.
    pub(super) fn note_signals(
        &mut self,
        station: &Interlocking,
        chosen: impl Fn(ElementId) -> bool,
    ) {
        let model = Arc::clone(&self.model);
        let is_off = |signal: ElementId| chosen(signal) && station.is(signal, Value::Off);
        // Routes take memory from when they are first asked for.
        if !model.of_kind(Kind::Signal).any(|it| model[it].role == Role::Main && is_off(it)) {
            return;
        }
        for (index, route) in model.routes().iter().enumerate() {
            if !is_off(route.signal) || !is_taken(station, route) {
                continue;
            }
            let meant = self
                .jobs
                .iter()
                .enumerate()
                .filter(|(_, it)| it.is_ahead() && it.choices.contains(&index));
            let place =
                meant.min_by_key(|(_, it)| it.phase == Phase::Waiting).map(|(place, _)| place);
            let job = match place {
                Some(place) => &mut self.jobs[place],
                None => self.add_job(Origin::Found, vec![index]),
            };
            (job.route, job.phase, job.was_set, job.hindrance) = (index, Phase::Set, true, None);
            job.is_finished = false;
            self.jobs.retain(|it| {
                let is_overtaken =
                    it.origin != Origin::Request && it.lead.is_none() && it.is_pending();
                !(is_overtaken && same_post(&model, it.route, index))
            });
        }
    }

    fn follow_detectors(&mut self, station: &Interlocking, now: Duration) {
        let model = station.model();
        self.end_clearing(now);
        for index in (0..self.jobs.len()).rev() {
            let job = &mut self.jobs[index];
            if !job.was_set || job.train.is_some() || matches!(job.phase, Phase::Clearing(_)) {
                continue;
            }
            let route = &model.routes()[job.route];
            let is_put_back = station.facet(route.signal, Facet::Position) == Some(Value::Idle);
            if route.path.sections().any(|it| has_just(station, it, Value::Entered)) {
                job.phase = Phase::Entered;
                self.recent.clear();
            }
            if !is_taken(station, route) || (job.phase == Phase::Set && is_put_back) {
                self.offers.iter_mut().for_each(|offer| offer.note_over(job.route));
                self.jobs.remove(index);
            } else if job.phase == Phase::Entered {
                let course = Course::new(model, &route.path);
                let is_vacant = course.sections.iter().all(|it| station.is(*it, Value::Vacant));
                let has_passed =
                    course.sections.last().is_none_or(|it| has_just(station, *it, Value::Passed));
                if is_vacant && (has_passed || is_put_back) {
                    let left = course.end() - if has_passed { course.detected_to } else { 0 };
                    let time = match left > -TOLERANCE && !course.movables.is_empty()
                        || course.sections.is_empty()
                    {
                        true => {
                            MARGIN
                                + Duration::from_secs_f32(
                                    metres(left.max(0)) / SLOW_METRES_PER_SECOND,
                                )
                        }
                        false => Duration::ZERO,
                    };
                    self.pass(station, index, Some(now + time));
                }
            }
        }
    }

    /// The train of a job has passed what the locking holds for it.
    fn pass(&mut self, station: &Interlocking, index: usize, until: Option<Duration>) {
        let (model, job) = (station.model(), &mut self.jobs[index]);
        let route = &model.routes()[job.route];
        job.phase = Phase::Clearing(until);
        self.offers.iter_mut().for_each(|offer| offer.note_over(job.route));
        let from = approach(model, route.signal).neighbour;
        let is_expected = |it: &_| station.facet(*it, Facet::Inbound) != Some(Value::Idle);
        self.arrived.extend(from.filter(|it| is_expected(it) && !self.arrived.contains(it)));
        if job.train.is_none() {
            let left = tracks_behind(station, route.signal)
                .into_iter()
                .find(|it| self.standing.contains(it));
            self.standing.retain(|it| Some(*it) != left && Some(*it) != berth_track(&route.path));
            self.standing.extend(berth_track(&route.path));
        }
    }
}

/// Whether the last input was this event of a section. A lost detector has none.
fn has_just(station: &Interlocking, section: ElementId, event: Value) -> bool {
    let var = station.model().var(section, Facet::Event);
    var.is_some_and(|var| station.changes().contains(&(var, event)))
}
