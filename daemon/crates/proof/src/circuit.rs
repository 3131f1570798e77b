//! A station and its claims as one sequential circuit: each step is one move, or none.

use std::ops::Range;

use seinhuis_interlocking::{Actor, ExprId, Model, MoveId, Value, VarId, Why};

use crate::{
    candidates::candidates,
    claims::{Atom, Claims},
    graph::{Graph, Lit, Node},
    sat::{Budget, Interrupted},
    state::{State, touched},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Leaf {
    /// One bit of the number of the move.
    Input(usize),
    /// An index into [`Circuit::latches`].
    Latch(usize),
}

/// One bit of the state. All are false at the start.
pub(crate) struct Latch {
    pub(crate) now: Lit,
    pub(crate) next: Lit,
    /// What it says; `None` for a memory of the claims.
    pub(crate) meaning: Option<(VarId, Value)>,
    /// What holds of its variable between moves: it has one value, and its reaction is at rest.
    pub(crate) facts: Vec<Lit>,
}

/// Whether field clients can claim, report and be lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Any,
    Simulated,
}

pub(crate) struct Circuit {
    pub(crate) graph: Graph<Leaf>,
    pub(crate) inputs: Vec<Lit>,
    /// The move for each number from 1. Other numbers, and refused moves, change nothing.
    pub(crate) moves: Vec<MoveId>,
    pub(crate) latches: Vec<Latch>,
    /// For each claim, when a step breaks it.
    pub(crate) broken: Vec<Lit>,
    /// When a step leaves reactions that have not come to rest. Nothing is proved unless this is.
    pub(crate) unsettled: Lit,
    /// For each such reaction and each sweep, in order: that it turns a value on, or off.
    pub(crate) changes: Vec<Lit>,
    /// For each target, when it is reached.
    pub(crate) cleared: Vec<Lit>,
    /// What probably always holds, before and after a step. It has to be checked before use.
    pub(crate) candidates: Vec<[Lit; 2]>,
}

/// What a circuit is made from.
pub(crate) struct Problem<'a> {
    pub(crate) model: &'a Model,
    pub(crate) claims: Claims,
    /// For each group of reactions, the number of sweeps that brings it to rest.
    pub(crate) sweeps: Vec<Sweeps>,
}

/// How often a group of reactions is run in one stage of a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sweeps {
    pub(crate) count: usize,
    /// False if that is only hoped to be enough, which [`Circuit::unsettled`] then has to show.
    pub(crate) is_certain: bool,
}

impl Circuit {
    pub(crate) fn new(
        problem: &Problem,
        field: Field,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        let Problem { model, claims, .. } = problem;
        let (vars, moves) = problem.relevant(field);
        let mut graph = Graph::new();
        let bits = (usize::BITS - moves.len().leading_zeros()).max(1) as usize;
        let inputs = (0..bits).map(|bit| graph.leaf(Leaf::Input(bit))).collect();
        let (latches, broken, cleared, candidates) = Default::default();
        let mut circuit = Self {
            graph,
            inputs,
            moves,
            latches,
            broken,
            unsettled: Lit::FALSE,
            changes: Vec::new(),
            cleared,
            candidates,
        };

        let is_transient = problem.transient();
        let now = State::new(model, vars.iter().copied(), |var, value| {
            if is_transient[var.index()] { Lit::FALSE } else { circuit.latch(Some((var, value))) }
        });
        let made = circuit.made(problem, &now);
        let next = circuit.step(problem, &now, &made, budget)?;
        for latch in &mut circuit.latches {
            let bit = |(var, value)| next.bits(var).iter().find(|it| it.0 == value).map(|it| it.1);
            latch.next = latch.meaning.and_then(bit).expect("each latch so far is a bit of both");
        }
        circuit.add_claims(claims, [&now, &next], &made);
        circuit.add_knowledge(model, &vars, [&now, &next]);
        Ok(circuit)
    }

    fn latch(&mut self, meaning: Option<(VarId, Value)>) -> Lit {
        let now = self.graph.leaf(Leaf::Latch(self.latches.len()));
        self.latches.push(Latch { now, next: now, meaning, facts: Vec::new() });
        now
    }

    /// For each move of the model, when it is chosen and accepted.
    fn made(&mut self, problem: &Problem, now: &State) -> Vec<Lit> {
        let mut made = vec![Lit::FALSE; problem.model.moves.len()];
        for (index, id) in self.moves.iter().enumerate() {
            let bits = self.inputs.iter().enumerate();
            let bits: Vec<Lit> = bits.map(|(bit, it)| it.is((index + 1) >> bit & 1 == 1)).collect();
            // Many moves share each half of their number.
            let halves = bits.chunks(bits.len().div_ceil(2));
            let mut parts: Vec<Lit> = halves.map(|it| self.graph.all(it.iter().copied())).collect();
            let guards = problem.model.guards[*id].iter();
            parts.extend(guards.map(|guard| now.meets(&mut self.graph, guard.holds)));
            parts.push(now.holds(&mut self.graph, &problem.claims.allowed[id.index()]));
            made[id.index()] = self.graph.all(parts);
        }
        made
    }

    /// The state after the move, found as `Interlocking::handle_move` finds it.
    fn step<'a>(
        &mut self,
        problem: &Problem,
        now: &State<'a>,
        made: &[Lit],
        budget: &Budget,
    ) -> Result<State<'a>, Interrupted> {
        let (model, mut state) = (problem.model, now.clone());
        let groups = model.reaction_groups().iter().zip(&problem.sweeps);
        let groups: Vec<_> = groups.map(|it| (it, touched(model, it.0.clone()))).collect();
        for stage in [&model.effects, &model.after] {
            let start = state.clone();
            let effects = self.moves.iter().map(|id| (made[id.index()], &stage[*id]));
            state.apply(&mut self.graph, effects);
            for ((group, sweeps), vars) in &groups {
                if vars.iter().any(|var| state.bits(*var) != start.bits(*var)) {
                    self.sweep(&mut state, model, group, **sweeps);
                    budget.check_size(&self.graph)?;
                }
            }
        }
        Ok(state)
    }

    fn sweep(&mut self, state: &mut State, model: &Model, group: &Range<usize>, sweeps: Sweeps) {
        if sweeps.is_certain {
            return (0..sweeps.count).for_each(|_| state.sweep(&mut self.graph, group.clone()));
        }
        // One more sweep, whose outcome is not used, shows whether the group has come to rest.
        for sweep in 0..=sweeps.count {
            let (mut after, first) = (state.clone(), self.changes.len());
            after.sweep(&mut self.graph, group.clone());
            for var in model.reactions[group.clone()].iter().map(|it| it.var) {
                for ((_, was), (_, is)) in state.bits(var).iter().zip(after.bits(var)) {
                    self.changes
                        .extend([self.graph.all([!*was, *is]), self.graph.all([*was, !*is])]);
                }
            }
            if sweep < sweeps.count {
                *state = after;
            } else {
                self.unsettled =
                    self.graph.any(self.changes[first..].iter().copied().chain([self.unsettled]));
            }
        }
    }

    fn add_claims(&mut self, claims: &Claims, [now, next]: [&State; 2], made: &[Lit]) {
        let first_memory = self.latches.len();
        let kept: Vec<Lit> = claims.memories.iter().map(|_| self.latch(None)).collect();
        let mut copies: Vec<Lit> = Vec::new();
        let copy = |copies: &[Lit], lit: Lit| copies[lit.node()].is(!lit.is_negated());
        for node in &claims.graph.nodes {
            copies.push(match node {
                Node::False => Lit::FALSE,
                Node::Leaf(Atom::Before(var, set)) => now.is(&mut self.graph, *var, *set),
                Node::Leaf(Atom::After(var, set)) => next.is(&mut self.graph, *var, *set),
                Node::Leaf(Atom::Made(id)) => made[id.index()],
                Node::Leaf(Atom::Kept(memory)) => kept[*memory],
                Node::And(parts) => self.graph.all(parts.iter().map(|it| copy(&copies, *it))),
            });
        }
        for (latch, next) in self.latches[first_memory..].iter_mut().zip(&claims.memories) {
            latch.next = copy(&copies, *next);
        }
        self.broken = claims.list.iter().map(|claim| copy(&copies, claim.broken)).collect();
        self.cleared = claims.targets.iter().map(|target| copy(&copies, target.lit)).collect();
    }

    fn add_knowledge(&mut self, model: &Model, vars: &[VarId], states: [&State; 2]) {
        let graph = &mut self.graph;
        for var in vars {
            let mut facts = states[0].one_value(graph, *var);
            facts
                .extend(model.reaction_of(*var).iter().flat_map(|it| states[0].at_rest(graph, it)));
            let own =
                self.latches.iter_mut().filter(|it| it.meaning.is_some_and(|it| it.0 == *var));
            own.for_each(|latch| latch.facts = facts.clone());
        }
        for candidate in candidates(model, &self.moves) {
            self.candidates.push(states.map(|state| state.holds(graph, &candidate)));
        }
        self.candidates.retain(|[now, _]| *now != Lit::TRUE);
        self.candidates.sort_unstable();
        self.candidates.dedup();
    }
}

impl Problem<'_> {
    /// The variables and moves that can have a bearing on a claim, in order. All else is taken to
    /// stay normal: lamps and bells do no harm, and shields and collars only restrict.
    pub(crate) fn relevant(&self, field: Field) -> (Vec<VarId>, Vec<MoveId>) {
        let model = self.model;
        let is_possible = |id: &MoveId| field == Field::Any || model[*id].actor != Actor::Field;
        let mut writers = vec![Vec::new(); model.vars.len()];
        for id in MoveId::all(model) {
            let effects = model.effects[id].iter().chain(&model.after[id]);
            effects.for_each(|effect| writers[effect.var.index()].push(id));
        }
        let (mut vars, mut moves) = self.claims.mentions();
        let (mut has_var, mut has_move) =
            (vec![false; writers.len()], vec![false; model.moves.len()]);
        while !(vars.is_empty() && moves.is_empty()) {
            for id in moves.drain(..).filter(is_possible) {
                if !std::mem::replace(&mut has_move[id.index()], true) {
                    let guards = model.guards[id].iter().filter(|it| it.why != Why::Reminder);
                    let effects = model.effects[id].iter().chain(&model.after[id]);
                    let read = guards.map(|it| it.holds).chain(effects.map(|it| it.when));
                    vars.extend(read.flat_map(|it| model.vars_in(it)));
                    vars.extend(self.claims.allowed[id.index()].vars());
                }
            }
            while let Some(var) = vars.pop() {
                if !std::mem::replace(&mut has_var[var.index()], true) {
                    vars.extend(model.reaction_of(var).into_iter().flat_map(|it| model.reads(it)));
                    moves.extend(&writers[var.index()]);
                }
            }
        }
        let changes = |var: &VarId| {
            writers[var.index()].iter().any(is_possible) || model.reaction_of(*var).is_some()
        };
        (
            VarId::all(model).filter(|var| has_var[var.index()]).filter(changes).collect(),
            MoveId::all(model).filter(|id| has_move[id.index()]).collect(),
        )
    }

    /// For each variable, whether every move that sets it ends by making it normal again.
    fn transient(&self) -> Vec<bool> {
        let model = self.model;
        let mut is_transient = vec![true; model.vars.len()];
        model.reactions.iter().for_each(|it| is_transient[it.var.index()] = false);
        for id in MoveId::all(model) {
            for var in model.effects[id].iter().chain(&model.after[id]).map(|effect| effect.var) {
                let last = model.after[id].iter().rfind(|effect| effect.var == var);
                is_transient[var.index()] &=
                    last.is_some_and(|it| it.when == ExprId::TRUE && it.value == model[var].normal);
            }
        }
        is_transient
    }
}
