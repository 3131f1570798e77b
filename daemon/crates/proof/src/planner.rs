//! Looks for moves that clear a signal, on the real interlocking and within a bound.
//!
//! It steers by an easier problem, in which a variable keeps every value that it has had. That
//! finds the dozens of moves to a clear signal far sooner than a solver, but it proves nothing
//! when it finds none.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap, HashSet},
    time::Duration,
};

use seinhuis_interlocking::{ElementId, Expr, Interlocking, Model, MoveId, Value, ValueSet, VarId};

use crate::sat::{Budget, Interrupted};

/// What to look for.
pub(crate) struct Request<'a> {
    pub(crate) goal: &'a Expr,
    /// The elements that must be left as they are.
    pub(crate) avoid: &'a [ElementId],
    /// The most states to look at.
    pub(crate) max_states: usize,
}

/// A state that the search has come to.
struct Reached {
    station: Interlocking,
    moves: Vec<MoveId>,
}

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
    /// For each move, when the signalman is not relied on to leave it.
    allowed: &'a [Expr],
    /// The variables that can change and the moves that may be made, in order.
    vars: &'a [VarId],
    moves: &'a [MoveId],
    goals: Vec<Goal>,
    known: HashMap<Expr, usize>,
    /// The goals that are one value of one variable.
    facts: Vec<(VarId, ValueSet, usize)>,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        model: &'a Model,
        allowed: &'a [Expr],
        vars: &'a [VarId],
        moves: &'a [MoveId],
    ) -> Self {
        let (goals, known, facts) = Default::default();
        let mut planner = Self { model, allowed, vars, moves, goals, known, facts };
        for id in moves {
            let guards = planner.goal(&(model.when_free(*id) & allowed[id.index()].clone()));
            let made = planner.add(true, vec![guards]);
            planner.goals[made].frees = Some(*id);
            for effect in model.effects[*id].iter().chain(&model.after[*id]) {
                let when = planner.goal(&model.expr(effect.when));
                planner.add_way(vec![made, when], effect.var, effect.value);
            }
        }
        for reaction in &model.reactions {
            let mut no_earlier = Vec::new();
            for (case, value) in model.cases(reaction) {
                let needs = [&no_earlier[..], &[planner.goal(&case)]].concat();
                planner.add_way(needs, reaction.var, value);
                no_earlier.push(planner.goal(&!case));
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

    fn goal(&mut self, expr: &Expr) -> usize {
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
        if let Expr::Is(var, set) = expr {
            self.facts.push((*var, *set, index));
        }
        self.known.insert(expr.clone(), index);
        index
    }

    fn is_free(&self, station: &Interlocking, id: MoveId) -> bool {
        station.is_free(id) && station.holds(&self.allowed[id.index()])
    }

    /// Moves from `start` to a state in which the goal holds.
    pub(crate) fn plan(
        &mut self,
        start: &Interlocking,
        request: &Request,
        budget: &Budget,
    ) -> Result<Option<Vec<MoveId>>, Interrupted> {
        let goal = self.goal(request.goal);
        let mut states = vec![Reached { station: start.clone(), moves: Vec::new() }];
        let mut queue = BinaryHeap::from([(Reverse(0), 0, Vec::new())]);
        let mut seen = HashSet::new();
        while let Some((_, parent, steps)) = queue.pop().filter(|_| seen.len() < request.max_states)
        {
            budget.check()?;
            let Reached { station, moves } = &states[parent];
            let (mut station, mut moves) = (station.clone(), moves.clone());
            for id in steps {
                if !station.holds(request.goal) && self.is_free(&station, id) {
                    moves.extend(station.handle_move(id, Duration::ZERO).ok().map(|()| id));
                }
            }
            if station.holds(request.goal) {
                return Ok(Some(moves));
            }
            if !seen.insert(station.values().to_vec()) {
                continue;
            }
            let helpful = self.helpful_moves(station.values(), goal, request.avoid);
            // What one move does for a moment, another of the same element may do for longer.
            let single =
                helpful.iter().flat_map(|id| &self.model.moves_of[self.model[*id].element]);
            let single = single
                .filter(|id| self.moves.binary_search(id).is_ok() && self.is_free(&station, **id));
            let rank = 2 * helpful.len();
            queue.extend(single.map(|id| (Reverse(rank + 1), states.len(), vec![*id])));
            // Mostly the easier problem's moves just work, one after the other.
            queue.push((Reverse(rank), states.len(), helpful));
            states.push(Reached { station, moves });
        }
        Ok(None)
    }

    /// The moves by which the easier problem gets to `goal` most cheaply, the earliest first.
    fn helpful_moves(&self, values: &[Value], goal: usize, avoid: &[ElementId]) -> Vec<MoveId> {
        #[derive(Clone, Copy)]
        struct Progress {
            missing: u32,
            cost: u32,
            last_part: Option<u32>,
        }
        let fresh = |it: &Goal| {
            let missing = if it.needs_all { it.parts.len() as u32 } else { 1 };
            Progress { missing, cost: 0, last_part: None }
        };
        let mut progress: Vec<Progress> = self.goals.iter().map(fresh).collect();
        let holding = self.facts.iter().filter(|(var, set, _)| set.contains(values[var.index()]));
        let mut free: Vec<usize> =
            holding.map(|it| it.2).chain(self.known.get(&Expr::TRUE).copied()).collect();
        free.iter().for_each(|it| progress[*it].missing = 0);
        let (mut queue, mut cost) = (BinaryHeap::new(), 0);
        while progress[goal].missing > 0 {
            // What costs no more than the last does not have to go through the queue.
            let Some((Reverse(reached), part)) =
                free.pop().map(|it| (Reverse(cost), it)).or_else(|| queue.pop())
            else {
                return Vec::new();
            };
            cost = reached;
            for whole in self.goals[part].serves.iter().copied() {
                let it = &mut progress[whole];
                if it.missing == 0 {
                    continue;
                }
                let frees = self.goals[whole].frees;
                if frees.is_some_and(|id| avoid.contains(&self.model[id].element)) {
                    continue;
                }
                (it.missing, it.last_part) = (it.missing - 1, Some(part as u32));
                it.cost = it.cost.saturating_add(cost).saturating_add(frees.is_some().into());
                match it.missing {
                    0 if it.cost == cost => free.push(whole),
                    0 => queue.push((Reverse(it.cost), whole)),
                    _ => {}
                }
            }
        }
        let (mut moves, mut open) = (Vec::new(), vec![goal]);
        while let Some(index) = open.pop() {
            let (it, Some(last)) = (&self.goals[index], progress[index].last_part.take()) else {
                continue;
            };
            moves.extend(it.frees.map(|id| (progress[index].cost, id)));
            if it.needs_all { open.extend(&it.parts) } else { open.push(last as usize) }
        }
        moves.sort_unstable();
        moves.into_iter().map(|(_, id)| id).collect()
    }
}
