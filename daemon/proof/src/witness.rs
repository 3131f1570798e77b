//! Looks for moves that lead to a goal, on the real interlocking and within a bound.
//!
//! It steers by an easier problem, in which a variable keeps every value that it has had. That
//! finds the dozens of moves to a clear signal far sooner than a solver, but it proves nothing
//! when it finds none.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashSet},
};

use seinhuis_interlocking::{Expr, Model, MoveId, Value, VarId};

use crate::{
    claims::Claims,
    run::Run,
    sat::{Budget, Spent},
};

/// The most states to look at for one goal.
const MOST_STATES: usize = 400;
const NEVER: u32 = u32::MAX / 4;

/// One way in which a variable gets a value: by a move, or else by a reaction.
struct Way {
    needs: Expr,
    var: VarId,
    value: Value,
    by: Option<MoveId>,
}

pub(crate) struct Seeker {
    ways: Vec<Way>,
    /// For each variable, the ways that give it a value.
    ways_to: Vec<Vec<usize>>,
}

/// For each variable, the values that it can get, each with its cost and the way there.
struct Costs(Vec<Vec<(Value, u32, Option<usize>)>>);

impl Costs {
    fn cheapest(&self, var: VarId, is_wanted: impl Fn(Value) -> bool) -> (u32, Option<usize>) {
        let wanted = self.0[var.index()].iter().filter(|it| is_wanted(it.0));
        wanted.map(|it| (it.1, it.2)).min().unwrap_or((NEVER, None))
    }

    fn of(&self, expr: &Expr) -> u32 {
        match expr {
            Expr::Is(var, set) => self.cheapest(*var, |value| set.contains(value)).0,
            Expr::All(parts) => {
                let add = |sum: u32, part| Some(sum + self.of(part)).filter(|sum| *sum < NEVER);
                parts.iter().try_fold(0, add).unwrap_or(NEVER)
            }
            Expr::Any(parts) => parts.iter().map(|part| self.of(part)).min().unwrap_or(NEVER),
            Expr::Const(true) => 0,
            Expr::Const(false) | Expr::When(_) => NEVER,
        }
    }
}

impl Seeker {
    /// A seeker that uses only these moves.
    pub(crate) fn new(model: &Model, claims: &Claims, moves: &[MoveId]) -> Self {
        // Negating twice turns each `When` into a choice.
        let way = |needs: Expr, var, value, by| Way { needs: !!needs, var, value, by };
        let mut ways = Vec::new();
        for id in moves {
            let guards = model[*id].guards.iter().map(|guard| guard.holds.clone());
            let guards = Expr::all(guards) & claims.allowed[id.index()].clone();
            for effect in model[*id].effects.iter().chain(&model[*id].after) {
                let needs = guards.clone() & effect.when.clone();
                ways.push(way(needs, effect.var, effect.value, Some(*id)));
            }
        }
        for reaction in &model.reactions {
            let mut no_earlier = Expr::TRUE;
            for (case, value) in &reaction.cases {
                ways.push(way(case.clone() & no_earlier.clone(), reaction.var, *value, None));
                no_earlier = no_earlier & !case.clone();
            }
        }
        let mut ways_to = vec![Vec::new(); model.vars.len()];
        ways.iter().enumerate().for_each(|(index, way)| ways_to[way.var.index()].push(index));
        Self { ways, ways_to }
    }

    pub(crate) fn seek<'a>(
        &self,
        start: &Run<'a>,
        goal: &Expr,
        budget: &Budget,
    ) -> Result<Option<Run<'a>>, Spent> {
        let (goal, mut runs) = (!!goal.clone(), vec![start.clone()]);
        let mut seen = HashSet::from([start.station.values().to_vec()]);
        let mut queue = BinaryHeap::from([(Reverse(0), 0, None)]);
        while let Some((_, parent, id)) = queue.pop().filter(|_| runs.len() < MOST_STATES) {
            budget.check()?;
            let run = id.map_or_else(|| Some(start.clone()), |id| runs[parent].then(id));
            let is_new = |run: &Run| id.is_none() || seen.insert(run.station.values().to_vec());
            let Some(run) = run.filter(is_new) else { continue };
            if run.station.holds(&goal) {
                return Ok(Some(run));
            }
            let costs = self.costs(run.station.values());
            let mut helpful = Vec::new();
            self.gather(&goal, &costs, &mut helpful);
            let moves = helpful.iter().filter_map(|way| self.ways[*way].by);
            let distance = moves.clone().count();
            let model = run.station.model();
            // What a move can do for a moment, another of the same element may do for longer.
            let moves = moves.flat_map(|id| &model[model[id].element].moves);
            let usable = moves.filter(|id| run.is_free(**id) && self.has(**id, model));
            queue.extend(usable.map(|id| (Reverse(distance), runs.len(), Some(*id))));
            runs.push(run);
        }
        Ok(None)
    }

    fn has(&self, id: MoveId, model: &Model) -> bool {
        let ways = model[id].effects.first().map(|effect| &self.ways_to[effect.var.index()]);
        ways.is_some_and(|ways| ways.iter().any(|way| self.ways[*way].by == Some(id)))
    }

    fn costs(&self, values: &[Value]) -> Costs {
        let mut costs = Costs(values.iter().map(|value| vec![(*value, 0, None)]).collect());
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (index, way) in self.ways.iter().enumerate() {
                let (known, _) = costs.cheapest(way.var, |value| value == way.value);
                if known > 1 && costs.of(&way.needs) + 1 < known {
                    let cost = costs.of(&way.needs) + 1;
                    costs.0[way.var.index()].push((way.value, cost, Some(index)));
                    has_changed = true;
                }
            }
        }
        costs
    }

    /// Adds the ways by which `expr` comes to hold most cheaply.
    fn gather(&self, expr: &Expr, costs: &Costs, ways: &mut Vec<usize>) {
        let mut open = vec![expr];
        while let Some(expr) = open.pop() {
            match expr {
                Expr::Is(var, set) => {
                    let (_, way) = costs.cheapest(*var, |value| set.contains(value));
                    if let Some(way) = way.filter(|way| !ways.contains(way)) {
                        ways.push(way);
                        open.push(&self.ways[way].needs);
                    }
                }
                Expr::All(parts) => open.extend(parts),
                Expr::Any(parts) => open.extend(parts.iter().min_by_key(|part| costs.of(part))),
                Expr::Const(_) | Expr::When(_) => {}
            }
        }
    }
}
