//! The way to a goal for a person.

use std::time::Duration;

use seinhuis_interlocking::{ElementId, Expr, Interlocking, Kind, Language, Reason, Role, Value};

use crate::{
    Goal, Guide, Step,
    actions::{ActionId, ActionKind, Permission, Position},
    goal::{Aim, routes_from},
    search::{Problem, Stuck},
};

/// The most states that one search looks at.
const MAX_SEARCH_STATES: usize = 1500;

/// Whether a way may break seals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seals {
    /// It may not.
    Keep,
    /// It may, where that is shorter than waiting for a train.
    Break,
}

impl Guide {
    /// The steps from the state of `station` to a goal, or what stands in the way.
    pub fn find_way(
        &self,
        station: &Interlocking,
        now: Duration,
        goal: &Goal,
        seals: Seals,
        language: Language,
    ) -> Result<Vec<Step>, Vec<Reason>> {
        let start = Position { station: station.clone(), now };
        // The block announces a train, and the apparatus shows that it has not passed yet.
        let is_due = |route: &usize| {
            let mut after = start.clone();
            after.take(&self.actions[self.run_of(*route)], &self.paths, &mut |_| ());
            after.fingerprint() != start.fingerprint()
        };
        let due: Vec<usize> = (0..self.paths.len())
            .filter(|it| self.is_announced(station, *it))
            .filter(is_due)
            .collect();
        self.find_way_with(&start, goal, seals, &due, language)
    }

    /// Whether a route is set, and the block is in use for its train.
    pub(crate) fn is_announced(&self, station: &Interlocking, route: usize) -> bool {
        let path = &self.paths[route];
        let in_use = [(path.from_block, Value::Approaching), (path.to_block, Value::Used)];
        station.holds(&path.is_set)
            && in_use.iter().any(|(line, state)| line.is_some_and(|line| station.is(line, *state)))
    }

    fn run_of(&self, route: usize) -> ActionId {
        self.actions
            .iter()
            .position(|it| it.kind == ActionKind::Run(route))
            .expect("every route has a run")
    }

    /// As `find_way`, given the routes on which a train is due.
    pub(crate) fn find_way_with(
        &self,
        start: &Position,
        goal: &Goal,
        seals: Seals,
        due: &[usize],
        language: Language,
    ) -> Result<Vec<Step>, Vec<Reason>> {
        let station = &start.station;
        let mut permissions = vec![Permission::Ordinary, Permission::Emergency];
        permissions.extend((seals == Seals::Break).then_some(Permission::BreakSeal));
        let stuck = match self.way(start, &goal.aim, &permissions, due) {
            Ok(way) => return Ok(self.steps(start, &way, &goal.aim, language)),
            Err(stuck) => stuck,
        };
        // What a way with more permission has to do is what stands in the way of this one.
        let allowed = permissions.clone();
        for more in [Permission::TakeOffReminder, Permission::BreakSeal] {
            if permissions.contains(&more) || !self.has_use_for(station, more) {
                continue;
            }
            permissions.push(more);
            if let Ok(way) = self.way(start, &goal.aim, &permissions, due) {
                let beyond =
                    way.into_iter().filter(|it| !allowed.contains(&self.actions[*it].permission));
                let reasons: Vec<_> = beyond.filter_map(|it| self.obstacle(it, language)).collect();
                if !reasons.is_empty() {
                    return Err(reasons);
                }
            }
        }
        Err(self.why_not(start, &goal.aim, stuck, language))
    }

    fn has_use_for(&self, station: &Interlocking, permission: Permission) -> bool {
        self.actions.iter().any(|it| it.permission == permission && station.holds(&it.needs))
    }

    pub(crate) fn way(
        &self,
        start: &Position,
        aim: &Aim,
        permissions: &[Permission],
        due: &[usize],
    ) -> Result<Vec<ActionId>, Stuck> {
        let mut problem = Problem::new(self, self.wanted(aim), MAX_SEARCH_STATES, |action| {
            permissions.contains(&action.permission).then_some(action.cost)
        });
        problem.spare_occupied_points(&start.station);
        for signal in self.main_signals() {
            let mut paths: Vec<usize> = routes_from(&self.model, signal).collect();
            if let Aim::Signal(wanted, routes) = aim
                && *wanted == signal
            {
                paths.clone_from(routes);
            }
            problem.clear_only(signal, paths.into_iter());
        }
        let found = match aim {
            Aim::Normal => {
                self.to_normal_in_stages(&problem, start).or_else(|_| problem.search(start))
            }
            Aim::Signal(_, paths) => {
                Problem { lies: self.lies_of(paths.iter().copied()), ..problem.clone() }
                    .search(start)
            }
            Aim::States(it, states)
                if self.model[*it].role == Role::Distant
                    && matches!(states[..], [Value::Clear | Value::Off]) =>
            {
                let staged = self.to_distant_in_stages(&problem, start, *it);
                staged.map_or_else(|| problem.search(start), Ok)
            }
            _ => problem.search(start),
        };
        Ok(self.with_trains(&problem, start, due, problem.polish(start, found?)))
    }

    fn wanted(&self, aim: &Aim) -> Expr {
        let model = &self.model;
        match aim {
            Aim::Signal(_, paths) => {
                Expr::any(paths.iter().map(|it| self.paths[*it].is_set.clone()))
            }
            Aim::States(it, states) => {
                Expr::all(states.iter().map(|state| model.state(*it, *state)))
            }
            Aim::Move(id) => model.when_free(*id),
            Aim::Normal => self.normal(|_| true),
        }
    }

    /// Waits for the train before a signal is put back, if one is due: the way has cleared the
    /// signal itself, or it was due before. The locking does not always insist on that.
    fn with_trains(
        &self,
        problem: &Problem,
        start: &Position,
        due: &[usize],
        mut way: Vec<ActionId>,
    ) -> Vec<ActionId> {
        let (mut due, mut here, mut at) = (due.to_vec(), start.clone(), 0);
        while let Some(step) = way.get(at).copied() {
            let (_, next) = problem.follow(&here, [step]);
            let is_set =
                |route: usize, there: &Position| there.station.holds(&self.paths[route].is_set);
            due.retain(|route| self.actions[step].kind != ActionKind::Run(*route));
            if let Some(index) = due.iter().position(|it| is_set(*it, &here) && !is_set(*it, &next))
            {
                let run = self.run_of(due.swap_remove(index));
                if let Some(rest) =
                    problem.replay(&here, [run].into_iter().chain(way[at..].iter().copied()))
                {
                    way.splice(at.., rest);
                }
                continue;
            }
            due.extend(
                (0..self.paths.len()).filter(|it| is_set(*it, &next) && !is_set(*it, &here)),
            );
            (here, at) = (next, at + 1);
        }
        way
    }

    /// The main signals of the track plan.
    pub(crate) fn main_signals(&self) -> impl Iterator<Item = ElementId> {
        let signals =
            self.model.of_kind(Kind::Signal).filter(|it| self.model[*it].role == Role::Main);
        signals.filter(|signal| self.paths.iter().any(|path| path.signal == *signal))
    }
}
