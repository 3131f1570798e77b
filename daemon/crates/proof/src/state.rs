//! The state of a station as functions in a graph, and what moves and reactions make of it.

use std::{hash::Hash, ops::Range};

use seinhuis_interlocking::{
    Effect, Expr, ExprId, MAX_SWEEPS, Model, Reaction, Value, ValueSet, VarId,
};

use crate::{
    graph::{Graph, Lit},
    sat::{Budget, Interrupted, Sat},
};

/// For each variable, when it has each value other than its normal one.
#[derive(Clone)]
pub(crate) struct State<'a> {
    model: &'a Model,
    bits: Vec<Vec<(Value, Lit)>>,
}

impl<'a> State<'a> {
    /// The normal state, but with a leaf for each value of the variables in `free`.
    pub(crate) fn new(
        model: &'a Model,
        free: impl IntoIterator<Item = VarId>,
        mut leaf: impl FnMut(VarId, Value) -> Lit,
    ) -> Self {
        let mut bits = vec![Vec::new(); model.vars.len()];
        for var in free {
            let others = model[var].domain.iter().filter(|value| *value != model[var].normal);
            bits[var.index()] = others.map(|value| (value, leaf(var, value))).collect();
        }
        Self { model, bits }
    }

    pub(crate) fn bits(&self, var: VarId) -> &[(Value, Lit)] {
        &self.bits[var.index()]
    }

    pub(crate) fn is<L: Copy + Eq + Hash>(
        &self,
        graph: &mut Graph<L>,
        var: VarId,
        set: ValueSet,
    ) -> Lit {
        let has_normal = set.contains(self.model[var].normal);
        let deciding =
            self.bits(var).iter().filter(|(value, _)| set.contains(*value) != has_normal);
        graph.any(deciding.map(|(_, lit)| *lit)).is(!has_normal)
    }

    pub(crate) fn holds<L: Copy + Eq + Hash>(&self, graph: &mut Graph<L>, expr: &Expr) -> Lit {
        graph.expr(expr, &|graph, var, set| self.is(graph, var, set))
    }

    pub(crate) fn meets<L: Copy + Eq + Hash>(&self, graph: &mut Graph<L>, expr: ExprId) -> Lit {
        self.holds(graph, &self.model.expr(expr))
    }

    /// That the variable has no two values at once.
    pub(crate) fn one_value<L: Copy + Eq + Hash>(
        &self,
        graph: &mut Graph<L>,
        var: VarId,
    ) -> Vec<Lit> {
        graph.at_most_one(&self.bits(var).iter().map(|(_, lit)| *lit).collect::<Vec<_>>())
    }

    /// Gives `var` the value of the case that holds. No two cases may hold at once.
    fn assign<L: Copy + Eq + Hash>(
        &mut self,
        graph: &mut Graph<L>,
        var: VarId,
        cases: &[(Lit, Value)],
    ) {
        for (value, bit) in &mut self.bits[var.index()] {
            let value = *value;
            let giving = |gives| cases.iter().filter(move |it| (it.1 == value) == gives);
            let kept = graph.all(giving(false).map(|it| !it.0).chain([*bit]));
            *bit = graph.any(giving(true).map(|it| it.0).chain([kept]));
        }
    }

    /// Applies the effects of whichever of these moves is made.
    pub(crate) fn apply<'m, L: Copy + Eq + Hash>(
        &mut self,
        graph: &mut Graph<L>,
        moves: impl Iterator<Item = (Lit, &'m [Effect])>,
    ) {
        let mut cases = vec![Vec::new(); self.bits.len()];
        for (is_made, effects) in moves {
            let whens: Vec<Lit> = effects.iter().map(|it| self.meets(graph, it.when)).collect();
            for (at, effect) in effects.iter().enumerate() {
                let later = (at + 1..effects.len()).filter(|it| effects[*it].var == effect.var);
                let counts = graph.all(later.map(|it| !whens[it]).chain([is_made, whens[at]]));
                cases[effect.var.index()].push((counts, effect.value));
            }
        }
        VarId::all(self.model).for_each(|var| self.assign(graph, var, &cases[var.index()]));
    }

    /// When each case of a reaction is the first that holds.
    fn first_cases<L: Copy + Eq + Hash>(
        &self,
        graph: &mut Graph<L>,
        reaction: &Reaction,
    ) -> Vec<(Lit, Value)> {
        let holding: Vec<Lit> = reaction.cases.iter().map(|it| self.meets(graph, it.0)).collect();
        let first = |(at, (_, value)): (usize, &(ExprId, Value))| {
            (graph.all(holding[..at].iter().map(|it| !*it).chain([holding[at]])), *value)
        };
        reaction.cases.iter().enumerate().map(first).collect()
    }

    /// Runs each reaction of a group once, in order.
    pub(crate) fn sweep<L: Copy + Eq + Hash>(&mut self, graph: &mut Graph<L>, group: Range<usize>) {
        for reaction in &self.model.reactions[group] {
            if !self.bits(reaction.var).is_empty() {
                let cases = self.first_cases(graph, reaction);
                self.assign(graph, reaction.var, &cases);
            }
        }
    }

    /// That the reaction would change nothing.
    pub(crate) fn at_rest<L: Copy + Eq + Hash>(
        &self,
        graph: &mut Graph<L>,
        reaction: &Reaction,
    ) -> Vec<Lit> {
        let cases = self.first_cases(graph, reaction);
        let followed = |(is_first, value): (Lit, Value)| {
            let has_value = self.is(graph, reaction.var, value.into());
            graph.any([!is_first, has_value])
        };
        cases.into_iter().map(followed).collect()
    }
}

/// The variables that a group of reactions reads or sets.
pub(crate) fn touched(model: &Model, group: Range<usize>) -> Vec<VarId> {
    let reactions = model.reactions[group].iter();
    let mut vars: Vec<VarId> =
        reactions.flat_map(|it| model.reads(it).into_iter().chain([it.var])).collect();
    vars.sort_unstable();
    vars.dedup();
    vars
}

/// After how many sweeps a group is at rest, whatever it starts from. `None` if it may never be.
pub(crate) fn sweeps_to_rest(
    model: &Model,
    group: Range<usize>,
    budget: &Budget<'_>,
) -> Result<Option<usize>, Interrupted> {
    let reactions = &model.reactions[group.clone()];
    if matches!(reactions, [only] if !model.reads(only).contains(&only.var)) {
        return Ok(Some(1));
    }
    let (mut graph, vars) = (Graph::new(), touched(model, group.clone()));
    let mut state = State::new(model, vars.iter().copied(), |var, value| graph.leaf((var, value)));
    let mut question: Vec<Lit> =
        vars.iter().flat_map(|var| state.one_value(&mut graph, *var)).collect();
    for sweeps in 1..MAX_SWEEPS {
        state.sweep(&mut graph, group.clone());
        budget.check_size(&graph)?;
        let rests: Vec<Lit> =
            reactions.iter().flat_map(|it| state.at_rest(&mut graph, it)).collect();
        question.push(!graph.all(rests));
        if !Sat::new(&graph, budget).is_possible(&[], &question)? {
            return Ok(Some(sweeps));
        }
        question.pop();
    }
    Ok(None)
}
