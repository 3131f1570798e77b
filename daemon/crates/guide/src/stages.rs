//! Goals that are too far for one search, and are reached in stages.

use seinhuis_interlocking::{ElementId, Expr, Facet, Kind, Value, VarId, track::settings};

use crate::{
    Guide,
    actions::{ActionId, Position},
    goal::routes_from,
    search::{Lies, Problem, Stuck},
};

const MAX_QUICK_STATES: usize = 80;
/// The most routes, or pairs of them, that are tried for a distant.
const MAX_RUNS: usize = 6;

impl Guide {
    /// Everything of these kinds is as at the start, as `Interlocking::off_normal` counts.
    pub(crate) fn normal(&self, chosen: impl Fn(Kind) -> bool) -> Expr {
        let model = &self.model;
        let counts = |var: &VarId| {
            !matches!(model[*var].facet, Facet::Control | Facet::Asking | Facet::Asked)
                && chosen(model[model[*var].element].kind)
        };
        Expr::all(VarId::all(model).filter(counts).map(|var| Expr::is(var, model[var].normal)))
    }

    /// Freeing a line can take a whole train. With the levers in the goal from the start, each
    /// move towards that train would look like a move away from the goal.
    pub(crate) fn to_normal_in_stages(
        &self,
        whole: &Problem,
        start: &Position,
    ) -> Result<Vec<ActionId>, Stuck> {
        let model = &self.model;
        let mut stages = Vec::new();
        for line in model.of_kind(Kind::Neighbour) {
            let serves = |it: &usize| {
                model.routes()[*it].is_intended
                    && [self.paths[*it].from_block, self.paths[*it].to_block].contains(&Some(line))
            };
            let routes: Vec<usize> = (0..self.paths.len()).filter(serves).collect();
            for (facet, is_inbound) in [(Facet::Inbound, true), (Facet::Outbound, false)] {
                let routes =
                    routes.iter().filter(|it| self.paths[**it].from_block.is_some() == is_inbound);
                let idle = model.var(line, facet).map(|var| Expr::is(var, Value::Idle));
                stages.extend(idle.map(|idle| (idle, self.lies_of(routes.copied()))));
            }
        }
        stages.push((self.normal(|kind| matches!(kind, Kind::Window | Kind::Catch)), Vec::new()));
        stages.push((whole.goal.clone(), Vec::new()));
        in_stages(whole, start, stages)
    }

    /// First sets a route from a main signal that the distant follows. One for a through run
    /// follows two in a row.
    pub(crate) fn to_distant_in_stages(
        &self,
        whole: &Problem,
        start: &Position,
        distant: ElementId,
    ) -> Option<Vec<ActionId>> {
        let (model, routes) = (&self.model, self.model.routes());
        let followed = model.reads(model.reaction_of(model.var(distant, Facet::Position)?)?);
        let followed = followed.into_iter().filter(|it| model[*it].facet == Facet::Position);
        let paths: Vec<usize> =
            followed.flat_map(|var| routes_from(model, model[var].element)).collect();
        let mut runs = Vec::new();
        for &first in &paths {
            let next = routes[first].path.end_signals();
            let onward = paths.iter().filter(|it| next.contains(&routes[**it].signal));
            runs.extend(onward.map(|second| vec![*second, first]));
        }
        if runs.is_empty() {
            runs.extend(paths.iter().map(|it| vec![*it]));
        }
        // A route that is set already is not given up for another.
        let is_to_set = |it: &&usize| !start.station.holds(&self.paths[**it].is_set);
        runs.sort_by_key(|run| run.iter().filter(is_to_set).count());
        runs.into_iter().take(MAX_RUNS).find_map(|run| {
            let stage = |it: usize| (self.paths[it].is_set.clone(), self.lies_of([it].into_iter()));
            let stages = run.into_iter().map(stage).chain([(whole.goal.clone(), Vec::new())]);
            in_stages(whole, start, stages.collect()).ok()
        })
    }

    pub(crate) fn lies_of(&self, routes: impl Iterator<Item = usize>) -> Vec<Lies> {
        routes.map(|it| settings(&self.model.routes()[it].path).collect()).collect()
    }
}

/// Each stage keeps what those before it have reached.
fn in_stages(
    whole: &Problem,
    start: &Position,
    stages: Vec<(Expr, Vec<Lies>)>,
) -> Result<Vec<ActionId>, Stuck> {
    let (mut way, mut here, mut goal) = (Vec::new(), start.clone(), Expr::TRUE);
    for (more, lies) in stages {
        goal = goal & more;
        if here.station.holds(&goal) {
            continue;
        }
        let stage = Problem { goal: goal.clone(), ..whole.clone() };
        // Often the train has been, or its route is set.
        let quick = Problem { max_states: MAX_QUICK_STATES, ..stage.clone() }.search(&here);
        let (steps, end) =
            whole.follow(&here, quick.or_else(|_| Problem { lies, ..stage }.search(&here))?);
        way.extend(steps);
        here = end;
    }
    Ok(way)
}
