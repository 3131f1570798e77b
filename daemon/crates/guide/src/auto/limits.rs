//! What automatic posts may not touch, and what keeps a route from being set.

use std::hash::{DefaultHasher, Hash, Hasher};

use seinhuis_interlocking::{
    Actor, ElementId, Expr, ExprId, Facet, Interlocking, Kind, Role, Value, VarId, Verb,
    track::{Path, settings},
};

use super::{
    Automation, Hindrance, Job, Phase,
    ground::{Course, Lead, TOLERANCE, berth_track, tracks_behind},
};
use crate::{
    Guide,
    actions::{Action, Permission, Position},
    search::Problem,
};

/// What has to stay as it is.
#[derive(Default)]
pub(super) struct Limits {
    pub(super) frozen: Vec<VarId>,
    keep: Vec<Expr>,
}

impl Limits {
    /// Holds points and derailers where they lie, and a crossing or a bridge if it is closed.
    fn hold(&mut self, station: &Interlocking, element: ElementId) {
        let it = &station.model()[element];
        if let Some(command) = station.command(element).filter(|it| *it != Value::Open) {
            self.frozen.extend(it.position);
            self.keep.push(station.model().commanded(element, command));
        }
    }

    /// Stands for the state and these limits, so that a search that failed is not repeated.
    pub(super) fn fingerprint(&self, here: &Position) -> u64 {
        let mut hasher = DefaultHasher::new();
        (here.fingerprint(), &self.frozen, &self.keep).hash(&mut hasher);
        hasher.finish()
    }

    /// A problem within these limits, in which no main signal comes off but the given ones.
    pub(super) fn problem<'a>(
        &self,
        guide: &'a Guide,
        station: &Interlocking,
        may_clear: &[ElementId],
        max_states: usize,
        price: impl Fn(&Action) -> Option<u32>,
    ) -> Problem<'a> {
        let model = guide.model();
        let mut is_frozen = vec![false; model.vars.len()];
        self.frozen.iter().for_each(|var| is_frozen[var.index()] = true);
        let mut problem = Problem::new(guide, Expr::TRUE, max_states, |action| {
            let Some(id) = action.as_move().filter(|_| action.is_signalmans()) else {
                return price(action).filter(|_| {
                    action.actor != Actor::Train && action.permission == Permission::Ordinary
                });
            };
            let upsets = model.effects[id].iter().any(|it| {
                is_frozen[it.var.index()]
                    && it.when == ExprId::TRUE
                    && it.value != station.value(it.var)
            });
            let mut signals =
                model.works[model[id].element].iter().filter(|it| model[**it].role == Role::Main);
            let is_pull =
                model.effects[id].first().is_some_and(|it| it.value != model[it.var].normal);
            let is_other_signal = is_pull
                && signals.clone().next().is_some()
                && !signals.any(|it| may_clear.contains(it));
            price(action).filter(|_| {
                action.permission == Permission::Ordinary && !upsets && !is_other_signal
            })
        });
        problem.keep.clone_from(&self.keep);
        problem
            .keep
            .push(Expr::all(self.frozen.iter().map(|var| Expr::is(*var, station.value(*var)))));
        problem.spare_occupied_points(station);
        let others = guide.main_signals().filter(|it| !may_clear.contains(it));
        problem.keep.extend(others.map(|it| !model.state(it, Value::Off)));
        problem
    }
}

impl Automation {
    /// The limits for all that is not the setting of the route of `own`.
    pub(super) fn limits(
        &self,
        guide: &Guide,
        station: &Interlocking,
        own: Option<&Job>,
    ) -> Limits {
        let model = guide.model();
        let mut limits = Limits::default();
        for element in self.trains.iter().flat_map(|train| train.beneath(model)) {
            limits.hold(station, element);
        }
        for job in &self.jobs {
            self.limit_for(guide, station, job, own.is_some_and(|it| it.id == job.id), &mut limits);
        }
        let is_own =
            |var: &VarId| own.is_some_and(|it| guide.recipe(it.route).worked.contains(var));
        limits.frozen.extend(self.offers.iter().map(|it| it.window).filter(|var| !is_own(var)));
        // Without a catch, only the signalman knows whether the train may be reported in.
        for neighbour in model.of_kind(Kind::Neighbour) {
            if station.is(neighbour, Value::Approaching) && !self.has_arrived(station, neighbour) {
                let dispatch = model.move_of(neighbour, Verb::Dispatch);
                limits
                    .frozen
                    .extend(dispatch.iter().flat_map(|id| &model.effects[*id]).map(|it| it.var));
            }
        }
        limits
    }

    fn limit_for(
        &self,
        guide: &Guide,
        station: &Interlocking,
        job: &Job,
        is_own: bool,
        limits: &mut Limits,
    ) {
        let model = guide.model();
        let route = &model.routes()[job.route];
        if let Phase::Clearing(until) = job.phase {
            let course = Course::new(model, &route.path);
            let passed = if until.is_some() {
                course.detected_to - TOLERANCE
            } else {
                course.locked_to + TOLERANCE
            };
            let left = course.movables.iter().filter(|(_, at)| *at > passed);
            return left.for_each(|(element, _)| limits.hold(station, *element));
        }
        for part in [&route.path]
            .into_iter()
            .chain(job.lead.as_ref().map(|it| &it.path))
            .filter(|_| job.was_set)
        {
            let movables = settings(part).map(|(element, _)| element).chain(part.barriers());
            movables.for_each(|element| limits.hold(station, element));
        }
        if is_own || job.phase == Phase::Waiting {
            return;
        }
        // A signal that its train does not put back must not be left off for the next one.
        let is_followed = job.train.is_some()
            && self.trains.iter().any(|it| {
                it.facing.contains(&route.signal)
                    && !it.spans.is_empty()
                    && Some(&it.name) != job.train.as_ref()
            });
        let is_needed = |var: &&VarId| {
            let element = &model[model[**var].element];
            station.value(**var) != model[**var].normal
                && element.position == Some(**var)
                && (element.kind != Kind::Button || job.phase == Phase::Setting)
                && !(is_followed && matches!(element.role, Role::Main | Role::Distant))
        };
        limits
            .frozen
            .extend(guide.recipe(job.route).worked.iter().chain(&job.worked).filter(is_needed));
        if job.phase == Phase::Set {
            limits.keep.push(model.state(route.signal, Value::Off));
        }
    }

    /// What makes it unsafe to set a route now, whatever the locking says.
    pub(super) fn in_the_way(
        &self,
        guide: &Guide,
        station: &Interlocking,
        own: Option<u32>,
        route: usize,
        lead: Option<&Lead>,
    ) -> Option<Hindrance> {
        let model = guide.model();
        let parts = self.parts(guide, route, lead);
        let berth = berth_track(parts[0]);
        for other in self.jobs.iter().filter(|it| Some(it.id) != own) {
            if matches!(other.phase, Phase::Waiting | Phase::Clearing(None)) {
                continue;
            }
            let theirs = self.parts(guide, other.route, other.lead.as_ref());
            let their_signal = model.routes()[other.route].signal;
            // A signal that is still off for the train before would be taken for one's own.
            let is_stale_signal = (other.phase == Phase::Entered || other.lead.is_some())
                && station.is(their_signal, Value::Off)
                && berth.is_some_and(|it| tracks_behind(station, their_signal).contains(&it));
            let is_same_berth = berth.is_some() && berth == berth_track(theirs[0]);
            // A train that is led to its signal starts from where its last route ended.
            let is_own_train = lead.is_some_and(|it| Some(&it.train) == other.train.as_ref());
            let touches = |it: &&Path| theirs.iter().any(|other| it.touches(other));
            let parts = if is_own_train { &parts[..1] } else { &parts[..] };
            if is_stale_signal || is_same_berth || parts.iter().any(touches) {
                return Some(Hindrance::Route(other.route));
            }
        }
        for train in self.trains.iter().filter(|it| lead.is_none_or(|lead| lead.train != it.name)) {
            let is_on = parts.iter().any(|part| train.rear_on(model, part).is_some());
            let span = train.spans.iter().find(|it| match is_on {
                true => parts
                    .iter()
                    .flat_map(|part| &part.stretches)
                    .any(|each| each.way.track == it.way.track),
                false => Some(it.way.track) == berth,
            });
            if let Some(span) = span {
                return Some(Hindrance::TrainOn(span.way.track));
            }
        }
        let mut tracks = parts[0].stretches[1..].iter().map(|it| it.way.track);
        let standing =
            tracks.find(|track| self.standing.contains(track)).map(Hindrance::StandingOn);
        let mut detectors = parts.iter().flat_map(|part| part.sections());
        standing.or(detectors.find(|it| !station.is(*it, Value::Vacant)).map(Hindrance::Section))
    }

    /// A route first, then those that come off with it, and the way of its train to the signal.
    fn parts<'a>(&'a self, guide: &Guide, route: usize, lead: Option<&'a Lead>) -> Vec<&'a Path> {
        let routes = [route].into_iter().chain(guide.recipe(route).opens.iter().copied());
        routes.map(|it| &self.model.routes()[it].path).chain(lead.map(|it| &it.path)).collect()
    }
}

/// Whether an action gives the line to any neighbour but this one.
pub(super) fn gives_other_line(guide: &Guide, action: &Action, but: Option<ElementId>) -> bool {
    let model = guide.model();
    action.as_move().iter().flat_map(|id| &model.effects[*id]).any(|it| {
        let var = &model[it.var];
        var.facet == Facet::Inbound && it.value == Value::Expecting && Some(var.element) != but
    })
}
