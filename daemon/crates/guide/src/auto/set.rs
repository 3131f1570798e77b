//! Sets the route of a job, as far as the automatic posts can.

use seinhuis_interlocking::{
    Actor, BlockSystem, ElementId, Expr, Facet, Interlocking, Language, MoveId, PostId, Role,
    Value, Verb, track::settings,
};

use super::{
    Automation, Hindrance, Job, Origin, Phase,
    ground::{Seen, berth_track, same_post},
    limits::gives_other_line,
    wants::Want,
};
use crate::{
    Guide,
    actions::{ActionId, ActionKind, Position, owner},
    paths::readiness,
    search::Problem,
};

/// The most states that are looked at for a route, and for what only goes with one.
const MAX_SEARCH_STATES: usize = 600;
const MAX_QUICK_STATES: usize = 30;

impl Automation {
    /// The moves that bring one job further now.
    pub(super) fn work_on(
        &mut self,
        guide: &Guide,
        here: &Position,
        index: usize,
        wants: &[Want],
    ) -> Vec<MoveId> {
        let mut job = self.jobs[index].clone();
        let signal = guide.paths[job.route].signal;
        // A signal that has lost its proof is worked again, unless a person cleared it.
        if job.phase == Phase::Set
            && job.origin != Origin::Found
            && !here.station.is(signal, Value::Off)
        {
            job.phase = Phase::Setting;
        }
        let moves = match job.phase {
            Phase::Waiting => self.start(guide, here, &mut job, wants),
            Phase::Setting => self.go_on(guide, here, &mut job),
            Phase::Set if !job.is_finished => self.finish(guide, here, &mut job),
            _ => Vec::new(),
        };
        self.jobs[index] = job;
        moves
    }

    fn start(&self, guide: &Guide, here: &Position, job: &mut Job, wants: &[Want]) -> Vec<MoveId> {
        let (model, station) = (guide.model(), &here.station);
        if job.origin != Origin::Own {
            let waiting = wants.iter().filter(|it| same_post(model, it.choices[0], job.route));
            let best =
                waiting.min_by_key(|it| (it.lead.is_some(), !it.choices.contains(&job.route)));
            job.lead = best.and_then(|it| it.lead.clone());
        }
        let mut first_hindrance = None;
        for route in job.choices.clone() {
            job.route = route;
            let line = self.line_hindrance(guide, station, route);
            let line = match line {
                // A person who has to ask for the line learns of the train from our window.
                Some(Hindrance::Move(id)) if !self.works(owner(model, model[id].element)) => None,
                Some(Hindrance::Move(id))
                    if model[id].verb == Verb::Ask && route == job.choices[0] =>
                {
                    return vec![id];
                }
                line => line,
            };
            let hindrance = line
                .or_else(|| self.in_the_way(guide, station, Some(job.id), route, job.lead.as_ref()))
                .or_else(|| self.plan_job(guide, here, job).err());
            if hindrance.is_none() {
                job.phase = Phase::Setting;
                return self.take_steps(guide, here, job);
            }
            first_hindrance = first_hindrance.or(hindrance);
        }
        (job.route, job.hindrance) = (job.choices[0], first_hindrance);
        Vec::new()
    }

    fn go_on(&self, guide: &Guide, here: &Position, job: &mut Job) -> Vec<MoveId> {
        let unsafe_by =
            self.in_the_way(guide, &here.station, Some(job.id), job.route, job.lead.as_ref());
        job.hindrance = unsafe_by.or_else(|| self.plan_job(guide, here, job).err());
        if job.hindrance.is_none() {
            return self.take_steps(guide, here, job);
        }
        // A train has come onto a line without a block. It may need what this route has taken.
        if job.origin == Origin::Own && !job.was_set && guide.paths[job.route].from_block.is_none()
        {
            job.phase = Phase::Waiting;
            job.worked.clear();
        }
        Vec::new()
    }

    /// A signal that a restart has put to stop cannot always be worked again: an exit signal may
    /// have used its one release. While its route is still set and clear, the post tells the train
    /// to pass it. This gives each such post and signal.
    #[doc(hidden)]
    pub fn signals_to_pass(
        &self,
        station: &Interlocking,
    ) -> impl Iterator<Item = (Option<PostId>, ElementId)> {
        // A train that waits at the signal can itself hold up another that comes off with it.
        let is_stuck = |job: &&Job| {
            let signal = self.model.routes()[job.route].signal;
            job.phase == Phase::Setting
                && job.was_set
                && matches!(job.hindrance, Some(Hindrance::Locking | Hindrance::TrainOn(_)))
                && station.facet(signal, Facet::Position) == Some(Value::Stop)
        };
        self.jobs.iter().filter(is_stuck).filter_map(|job| {
            let post = self.guide().recipe(job.route).starter;
            let is_due = self.works(post) && self.is_fit_to_run_over(station, job.route);
            is_due.then(|| (post, self.model.routes()[job.route].signal))
        })
    }

    /// All that the signal would have proved, and that nobody has hung a reminder.
    fn is_fit_to_run_over(&self, station: &Interlocking, route: usize) -> bool {
        let (model, guide) = (&self.model, self.guide());
        let path = &model.routes()[route].path;
        let is_in_the_way = |train: &Seen| {
            train.rear_on(model, path).is_some()
                || train.spans.iter().any(|span| Some(span.way.track) == berth_track(path))
        };
        let is_still_given = |line: ElementId| {
            station.facet(line, Facet::Outbound) == Some(Value::Granted)
                && station.facet(line, Facet::Control) != Some(Value::Lost)
        };
        station.holds(&readiness(model, path, |it| model.plan.interlocked.contains(&it)))
            && path.sections().all(|section| station.is(section, Value::Vacant))
            && !self.trains.iter().any(is_in_the_way)
            && path.stretches[1..].iter().all(|it| !self.standing.contains(&it.way.track))
            && guide.paths[route].to_block.is_none_or(is_still_given)
            && guide.unknowns(station, Language::English).is_empty()
            && guide.reminders(station, Language::English).is_empty()
    }

    /// What a route has to wait for on its line, before anything is locked for it.
    fn line_hindrance(
        &self,
        guide: &Guide,
        station: &Interlocking,
        route: usize,
    ) -> Option<Hindrance> {
        let (model, path) = (guide.model(), &guide.paths[route]);
        let is_idle = |neighbour, facet| station.facet(neighbour, facet) == Some(Value::Idle);
        if let Some(it) = path.from_block {
            let is_single = model[it].role == Role::Block(BlockSystem::A);
            let is_seen = self
                .trains
                .iter()
                .any(|it| it.facing.contains(&path.signal) && !it.spans.is_empty());
            if (is_single && !is_idle(it, Facet::Outbound))
                || (self.has_arrived(station, it) && !is_seen)
            {
                return Some(Hindrance::Line(it));
            }
        }
        let it = path.to_block?;
        let is_open = station.is(it, Value::Granted) && !station.is(it, Value::Used);
        let next = if station.is(it, Value::Asked) { Verb::Grant } else { Verb::Ask };
        match model.move_of(it, Verb::Grant).is_some_and(|grant| station.is_free(grant)) {
            true => model.move_of(it, next).map(Hindrance::Move),
            false => (!is_open).then_some(Hindrance::Line(it)),
        }
    }

    /// Leaves in `job.way` the steps that set its route from here.
    fn plan_job(&self, guide: &Guide, here: &Position, job: &mut Job) -> Result<(), Hindrance> {
        let limits = self.limits(guide, &here.station, Some(job));
        let attempt = (job.route, limits.fingerprint(here));
        if job.failed.contains(&attempt) {
            return Err(Hindrance::Locking);
        }
        let problem = self.problem(guide, &here.station, job);
        let known =
            problem.replay(here, job.way.iter().copied()).map(|way| problem.polish(here, way));
        let Some(way) = known.or_else(|| problem.solve(here).ok()) else {
            job.failed.retain(|(route, _)| *route != job.route);
            job.failed.push(attempt);
            return Err(Hindrance::Locking);
        };
        // Two routes that are both half set must not each take what the other needs.
        let others = self.jobs.iter().filter(|it| it.phase == Phase::Setting && it.id != job.id);
        for other in others.filter(|it| job.phase == Phase::Waiting && !it.way.is_empty()) {
            let (_, end) = problem.follow(here, way.clone());
            let theirs = self.problem(guide, &here.station, other);
            if theirs.replay(&end, other.way.iter().copied()).is_none() {
                return Err(Hindrance::Route(other.route));
            }
        }
        job.way = way;
        Ok(())
    }

    fn problem<'a>(&self, guide: &'a Guide, station: &Interlocking, job: &Job) -> Problem<'a> {
        let (model, path) = (guide.model(), &guide.paths[job.route]);
        let routes = [job.route].into_iter().chain(guide.recipe(job.route).opens.iter().copied());
        let signals: Vec<ElementId> = routes.map(|it| guide.paths[it].signal).collect();
        let limits = self.limits(guide, station, Some(job));
        let mut problem = limits.problem(guide, station, &signals, MAX_SEARCH_STATES, |action| {
            let is_neighbours = action.actor == Actor::Neighbour;
            let is_awaited = is_neighbours || (action.is_signalmans() && !self.works(action.post));
            let is_other_line = is_neighbours
                && ![path.from_block, path.to_block]
                    .contains(&action.as_move().map(|id| model[id].element));
            (!gives_other_line(guide, action, path.from_block) && !is_other_line)
                .then_some(action.cost * if is_awaited { 2 } else { 1 })
        });
        // A person's crossing that is not interlocked is that person's care.
        let counts = |it| model.plan.interlocked.contains(&it) || self.works_element(it);
        let parts = [&model.routes()[job.route].path]
            .into_iter()
            .chain(job.lead.as_ref().map(|it| &it.path));
        problem.lies = vec![parts.clone().flat_map(settings).collect()];
        let is_ready = Expr::all(parts.map(|part| readiness(model, part, counts)));
        let is_off = model.state(path.signal, Value::Off);
        let given = path.from_block.filter(|it| self.giving(guide, *it).is_some());
        let is_given =
            given.and_then(|it| model.var(it, Facet::Inbound)).map(|it| !Expr::is(it, Value::Idle));
        problem.keep.push(Expr::when(is_off.clone(), is_ready.clone()));
        problem.goal = Expr::all([is_ready, is_off].into_iter().chain(is_given));
        problem
    }

    /// Whether something in the field is moved from an automatic post.
    pub(super) fn works_element(&self, element: ElementId) -> bool {
        let model = &self.model;
        model[element].position.is_some_and(|var| self.works(owner(model, model[var].element)))
    }

    /// Takes the steps of `job.way` up to the first that it has to wait for.
    fn take_steps(&self, guide: &Guide, here: &Position, job: &mut Job) -> Vec<MoveId> {
        job.note_worked(guide);
        let moves = self.own_moves(guide, &job.way);
        job.way.drain(..moves.len());
        job.hindrance = job.way.first().and_then(|id| match guide.actions[*id].kind {
            ActionKind::Move(id) => Some(Hindrance::Move(guide.asking_for(here, id).unwrap_or(id))),
            ActionKind::Wait(timer) => Some(Hindrance::Timer(timer)),
            _ => None,
        });
        moves
    }

    /// The moves at the start of a way that are for automatic posts to make.
    pub(super) fn own_moves(&self, guide: &Guide, way: &[ActionId]) -> Vec<MoveId> {
        let actions = way.iter().map(|id| &guide.actions[*id]);
        actions
            .map_while(|it| it.as_move().filter(|_| it.is_signalmans() && self.works(it.post)))
            .collect()
    }

    /// Closes the crossings of a route that is set, and clears its distant signals, where it can.
    fn finish(&self, guide: &Guide, here: &Position, job: &mut Job) -> Vec<MoveId> {
        let (model, station) = (guide.model(), &here.station);
        let route = &model.routes()[job.route];
        let distants = model.plan.announces.iter().filter(|(_, main)| *main == route.signal);
        let goals = (route.path.barriers().map(|it| model.commanded(it, Value::Closed)))
            .chain(distants.map(|(distant, _)| model.state(*distant, Value::Off)));
        for goal in goals.filter(|goal| !station.holds(goal)) {
            let limits = self.limits(guide, station, None);
            let problem = limits.problem(guide, station, &[], MAX_QUICK_STATES, |action| {
                let is_own = action.is_signalmans() && self.works(action.post);
                (is_own && !gives_other_line(guide, action, None)).then_some(action.cost)
            });
            if let Ok(way) = (Problem { goal, ..problem }).solve(here) {
                job.way = way;
                return self.take_steps(guide, here, job);
            }
        }
        job.is_finished = true;
        Vec::new()
    }
}

impl Job {
    fn note_worked(&mut self, guide: &Guide) {
        let moves = self.way.iter().filter_map(|id| guide.actions[*id].as_move());
        self.worked.extend(moves.flat_map(|id| &guide.model.effects[id]).map(|effect| effect.var));
        self.worked.sort_unstable();
        self.worked.dedup();
    }
}
