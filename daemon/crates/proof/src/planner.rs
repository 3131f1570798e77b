//! Looks for moves that clear a signal, on the real interlocking and within a bound.
//!
//! It steers by an easier problem, in which a variable keeps every value that it has had. That
//! finds the dozens of moves to a clear signal far sooner than a solver, but it proves nothing
//! when it finds none.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap, HashSet},
};

use seinhuis_interlocking::{Expr, Model, MoveId, Value, ValueSet, VarId};

use crate::{
    claims::Claims,
    run::Run,
    sat::{Budget, Interrupted},
};

/// The most states to look at for one goal.
const MAX_STATES: usize = 1000;

/// Something to be achieved, by all of its parts or by any.
#[derive(Default)]
struct Goal {
    needs_all: bool,
    parts: Vec<usize>,
    /// The aims that it is a part of.
    serves: Vec<usize>,
    /// The move that it makes free, if that is what it is for.
    frees: Option<MoveId>,
}

pub(crate) struct Planner<'a> {
    model: &'a Model,
    /// The variables that can change and the moves that may be made, in order.
    vars: &'a [VarId],
    moves: &'a [MoveId],
    goals: Vec<Goal>,
    known: HashMap<Expr, usize>,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        model: &'a Model,
        claims: &Claims,
        vars: &'a [VarId],
        moves: &'a [MoveId],
    ) -> Self {
        let mut planner = Self { model, vars, moves, goals: Vec::new(), known: HashMap::new() };
        for id in moves {
            let guards = planner.aim(&(model.when_free(*id) & claims.allowed[id.index()].clone()));
            let made = planner.add(true, vec![guards]);
            planner.goals[made].frees = Some(*id);
            for effect in model.effects[*id].iter().chain(&model.after[*id]) {
                let when = planner.aim(&model.expr(effect.when));
                planner.add_way(vec![made, when], effect.var, effect.value);
            }
        }
        for reaction in &model.reactions {
            let mut no_earlier = Vec::new();
            for (case, value) in model.cases(reaction) {
                let needs = [&no_earlier[..], &[planner.aim(&case)]].concat();
                planner.add_way(needs, reaction.var, value);
                no_earlier.push(planner.aim(&!case));
            }
        }
        planner
    }

    fn add(&mut self, needs_all: bool, parts: Vec<usize>) -> usize {
        let index = self.goals.len();
        parts.iter().for_each(|part| self.goals[*part].serves.push(index));
        self.goals.push(Goal { needs_all, parts, ..Goal::default() });
        index
    }

    fn add_way(&mut self, needs: Vec<usize>, var: VarId, value: Value) {
        if self.vars.binary_search(&var).is_ok() {
            let (way, result) = (self.add(true, needs), self.intern(&Expr::is(var, value)));
            self.goals[way].serves.push(result);
        }
    }

    fn aim(&mut self, expr: &Expr) -> usize {
        let atom = |var: VarId, set: ValueSet| match self.vars.binary_search(&var) {
            Ok(_) => Expr::any((set & self.model[var].domain).iter().map(|it| Expr::is(var, it))),
            Err(_) => Expr::Const(set.contains(self.model[var].normal)),
        };
        // Negating twice turns each `When` into a choice.
        self.intern(&(!!expr.clone()).map_atoms(&atom))
    }

    fn intern(&mut self, expr: &Expr) -> usize {
        if let Some(known) = self.known.get(expr) {
            return *known;
        }
        let parts = match expr {
            Expr::All(parts) | Expr::Any(parts) => parts.iter().map(|it| self.intern(it)).collect(),
            _ => Vec::new(),
        };
        let index = self.add(matches!(expr, Expr::All(_)), parts);
        self.known.insert(expr.clone(), index);
        index
    }

    pub(crate) fn plan<'r>(
        &mut self,
        start: &Run<'r>,
        goal: &Expr,
        budget: &Budget,
    ) -> Result<Option<Run<'r>>, Interrupted> {
        let (aim, mut runs) = (self.aim(goal), Vec::<Run>::new());
        let givens = self.known.iter().filter(|it| matches!(it.0, Expr::Is(..) | Expr::Const(_)));
        let givens: Vec<(&Expr, &usize)> = givens.collect();
        let (mut seen, mut queue) = (HashSet::new(), BinaryHeap::from([(Reverse(0), 0, None)]));
        while let Some((_, parent, id)) = queue.pop().filter(|_| runs.len() < MAX_STATES) {
            budget.check()?;
            let run = id.map_or_else(|| Some(start.clone()), |id| runs[parent].then(id));
            let Some(run) = run.filter(|it| seen.insert(it.station.values().to_vec())) else {
                continue;
            };
            if run.station.holds(goal) {
                return Ok(Some(run));
            }
            let achieved = givens.iter().filter(|it| run.station.holds(it.0)).map(|it| *it.1);
            let helpful = self.helpful_moves(achieved, aim);
            // What one move does for a moment, another of the same element may do for longer.
            let moves = helpful.iter().flat_map(|id| &self.model.moves_of[self.model[*id].element]);
            let moves =
                moves.filter(|id| self.moves.binary_search(id).is_ok() && run.is_free(**id));
            queue.extend(moves.map(|id| (Reverse(helpful.len()), runs.len(), Some(*id))));
            runs.push(run);
        }
        Ok(None)
    }

    /// The moves by which the easier problem gets to `goal` most cheaply.
    fn helpful_moves(&self, achieved: impl Iterator<Item = usize>, goal: usize) -> Vec<MoveId> {
        let wanted = |aim: &Goal| if aim.needs_all { aim.parts.len() } else { 1 };
        // For each aim: how many parts it still waits for, their cost so far, and the last of them.
        let mut progress: Vec<_> =
            self.goals.iter().map(|aim| (wanted(aim), 0_u32, None)).collect();
        let mut queue: BinaryHeap<_> = achieved.map(|aim| Reverse((0, aim))).collect();
        queue.iter().for_each(|Reverse((_, aim))| progress[*aim].0 = 0);
        while let Some(Reverse((cost, part))) = queue.pop().filter(|_| progress[goal].0 > 0) {
            for whole in self.goals[part].serves.iter().copied() {
                let (waiting, sum, last) = &mut progress[whole];
                if *waiting > 0 {
                    (*waiting, *sum, *last) = (*waiting - 1, sum.saturating_add(cost), Some(part));
                    let cost = sum.saturating_add(self.goals[whole].frees.is_some().into());
                    queue.extend((*waiting == 0).then_some(Reverse((cost, whole))));
                }
            }
        }
        let (mut moves, mut open) =
            (Vec::new(), Vec::from_iter((progress[goal].0 == 0).then_some(goal)));
        while let Some(index) = open.pop() {
            let (aim, Some(last)) = (&self.goals[index], progress[index].2.take()) else {
                continue;
            };
            moves.extend(aim.frees);
            open.extend(if aim.needs_all { &aim.parts[..] } else { std::slice::from_ref(&last) });
        }
        moves
    }
}
