//! Puts back, in the automatic posts, all that no route needs.

use seinhuis_interlocking::{Actor, Expr, Facet, Interlocking, Kind, MoveId, Value, VarId, Verb};

use super::{
    Automation,
    limits::{Limits, gives_other_line},
};
use crate::{
    Guide,
    actions::{Action, Position},
    estimate::Estimator,
    search::Problem,
};

/// The most states that are looked at for everything together, and for one thing.
const MAX_SEARCH_STATES: usize = 300;
const MAX_QUICK_STATES: usize = 25;

impl Automation {
    pub(super) fn restore(&mut self, guide: &Guide, here: &Position) -> Vec<MoveId> {
        let limits = self.limits(guide, &here.station, None);
        let state = limits.fingerprint(here);
        if self.tidy_in == Some(state) {
            return Vec::new();
        }
        let moves = self.restoring_moves(guide, here, &limits);
        self.tidy_in = moves.is_empty().then_some(state);
        moves
    }

    fn restoring_moves(&self, guide: &Guide, here: &Position, limits: &Limits) -> Vec<MoveId> {
        let (model, station) = (guide.model(), &here.station);
        let normal = |var: &VarId| Expr::is(*var, model[*var].normal);
        let is_window = |var: &VarId| model[model[*var].element].kind == Kind::Window;
        let (in_place, mut astray): (Vec<VarId>, Vec<VarId>) =
            self.apparatus(guide, limits).into_iter().partition(|var| station.holds(&normal(var)));
        if astray.is_empty() {
            return Vec::new();
        }
        let reserved = reserved_windows(station);
        let mut problem = limits.problem(guide, station, &[], MAX_SEARCH_STATES, |action| {
            self.may_restore_by(guide, action, &reserved).then_some(action.cost)
        });
        let mut estimator = Estimator::new(&guide.graph, &problem.prices);
        estimator.explore(station.values());
        astray.retain(|var| estimator.may_reach(&normal(var)));
        // A motor may need its button until the points are over.
        let motors =
            model.of_kind(Kind::Points).filter(|it| model.var(*it, Facet::Motor).is_some());
        let motors =
            motors.filter(|it| model[*it].position.is_none_or(|var| !limits.frozen.contains(&var)));
        let are_over =
            motors.map(|it| model.state(it, Value::Detected)).filter(|it| estimator.may_reach(it));
        // Blocking behind a train takes along a window that is normally free.
        let stays =
            Expr::all(in_place.iter().filter(|var| !is_window(var)).map(normal).chain(are_over));

        problem.goal = stays.clone() & Expr::all(astray.iter().map(normal));
        if let Ok(way) = problem.solve(here) {
            return self.own_moves(guide, &way);
        }
        // A window is the last word of a post, so it is worked only when no lever can be.
        astray.sort_by_key(is_window);
        let one = |var: &VarId| {
            let goal = stays.clone() & normal(var);
            let way = Problem { goal, max_states: MAX_QUICK_STATES, ..problem.clone() }.solve(here);
            Some(self.own_moves(guide, &way.ok()?)).filter(|moves| !moves.is_empty())
        };
        astray.iter().find_map(one).unwrap_or_default()
    }

    /// What the automatic posts move and may put back. A switch stays where it is put.
    fn apparatus(&self, guide: &Guide, limits: &Limits) -> Vec<VarId> {
        let model = guide.model();
        let own = guide.actions.iter().filter(|it| it.is_signalmans() && self.works(it.post));
        let elements = own.filter_map(|it| Some(model[it.as_move()?].element));
        let mut vars: Vec<VarId> = elements
            .filter(|it| !guide.is_switch(*it))
            .filter_map(|it| model[it].position)
            .collect();
        vars.sort_unstable();
        vars.dedup();
        vars.retain(|var| !limits.frozen.contains(var));
        vars
    }

    fn may_restore_by(&self, guide: &Guide, action: &Action, reserved: &[MoveId]) -> bool {
        match action.actor {
            Actor::Signalman => {
                self.works(action.post)
                    && !gives_other_line(guide, action, None)
                    && action.as_move().is_some_and(|id| !reserved.contains(&id))
            }
            Actor::Clock | Actor::Field => true,
            _ => false,
        }
    }
}

/// The working, by itself, of each window that has to go along when a train is reported in.
fn reserved_windows(station: &Interlocking) -> Vec<MoveId> {
    let model = station.model();
    let reports = |id: &MoveId| {
        model.effects[*id].iter().any(|it| {
            model[it.var].facet == Facet::Inbound
                && it.value == Value::Idle
                && station.value(it.var) != Value::Idle
        })
    };
    let effects = MoveId::all(model).filter(reports).flat_map(|id| &model.effects[id]);
    let taken_along = effects.filter(|it| it.value == Value::Blocked);
    let alone = taken_along.filter_map(|it| model.move_of(model[it.var].element, Verb::Operate));
    alone.filter(|id| !reports(id)).collect()
}
