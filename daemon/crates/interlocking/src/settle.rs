//! Runs reactions to rest, looking only at those whose inputs changed.

use std::ops::Range;

use petgraph::{algo::kosaraju_scc, graph::DiGraph};

use crate::{Effect, ElementId, Lists, Model, Reaction, Value, VarId};

/// A group of reactions that still changes after this many sweeps does not come to rest.
pub const MAX_SWEEPS: usize = 64;

/// Who reads what, worked out once for a model.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Wiring {
    pub(crate) groups: Vec<Range<usize>>,
    group_of_reaction: Vec<u32>,
    /// For each variable, the reactions that read or set it.
    readers: Lists<VarId, u32>,
    pub(crate) showing: Lists<VarId, ElementId>,
    pub(crate) timer_of_var: Vec<Option<u16>>,
}

impl Model {
    /// The variables that the cases of a reaction read.
    pub fn reads(&self, reaction: &Reaction) -> Vec<VarId> {
        let mut vars: Vec<VarId> = self.cases(reaction).flat_map(|(case, _)| case.vars()).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub(crate) fn wire(&mut self) {
        let mut wiring = Wiring { timer_of_var: vec![None; self.vars.len()], ..Wiring::default() };
        let mut ordered = Vec::with_capacity(self.reactions.len());
        for group in self.groups_in_order() {
            let start = ordered.len();
            ordered.extend(group.iter().map(|index| self.reactions[*index].clone()));
            wiring.group_of_reaction.resize(ordered.len(), wiring.groups.len() as u32);
            wiring.groups.push(start..ordered.len());
        }
        for (index, reaction) in ordered.iter().enumerate() {
            for var in self.reads(reaction).into_iter().chain([reaction.var]) {
                wiring.readers.push(var, index as u32);
            }
        }
        for id in ElementId::all(self) {
            let states = self.states[id].iter().map(|state| state.holds);
            let shown = states.chain(self.commands[id].iter().map(|(_, holds)| *holds));
            let read = shown.flat_map(|holds| self.vars_in(holds));
            for var in read.chain(self.vars_of[id].iter().copied()) {
                if wiring.showing[var].last() != Some(&id) {
                    wiring.showing.push(var, id);
                }
            }
        }
        for (index, timer) in self.timers.iter().enumerate() {
            wiring.timer_of_var[timer.var.index()] = Some(index as u16);
        }
        wiring.readers.pack();
        wiring.showing.pack();
        (self.reactions, self.wiring) = (ordered, wiring);

        let mut state = State::normal(self);
        state.settle_all(self);
        self.vars.iter_mut().zip(state.values).for_each(|(var, value)| var.normal = value);
    }

    /// Causes come before their effects, so that no relay ever sees a passing glitch from
    /// outside its own loop.
    fn groups_in_order(&self) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<(), ()>::new();
        let mut setter = vec![None; self.vars.len()];
        for reaction in &self.reactions {
            setter[reaction.var.index()] = Some(graph.add_node(()));
        }
        for (reader, reaction) in graph.node_indices().zip(&self.reactions) {
            for cause in self.reads(reaction).iter().filter_map(|var| setter[var.index()]) {
                graph.add_edge(reader, cause, ());
            }
        }
        let sorted = |group: Vec<petgraph::graph::NodeIndex>| {
            let mut indices: Vec<usize> = group.iter().map(|node| node.index()).collect();
            indices.sort_unstable();
            indices
        };
        kosaraju_scc(&graph).into_iter().map(sorted).collect()
    }
}

/// The values of all variables, and what changed them last.
#[derive(Clone, Debug)]
pub(crate) struct State {
    pub(crate) values: Vec<Value>,
    /// Each change since the caller cleared it, with the value before.
    pub(crate) journal: Vec<(VarId, Value)>,
    /// A bit for each reaction that has to be looked at.
    stale: Vec<u64>,
    chosen: Vec<(VarId, Value)>,
}

impl State {
    pub(crate) fn normal(model: &Model) -> Self {
        Self {
            values: model.vars.iter().map(|var| var.normal).collect(),
            journal: Vec::new(),
            stale: vec![0; model.reactions.len().div_ceil(64)],
            chosen: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, model: &Model, var: VarId, value: Value) {
        let old = std::mem::replace(&mut self.values[var.index()], value);
        if old != value {
            self.journal.push((var, old));
            for reader in &model.wiring.readers[var] {
                self.stale[*reader as usize / 64] |= 1 << (reader % 64);
            }
        }
    }

    /// Applies effects at once and settles. False if something did not come to rest.
    pub(crate) fn apply(&mut self, model: &Model, effects: &[Effect]) -> bool {
        let mut chosen = std::mem::take(&mut self.chosen);
        let happening =
            effects.iter().filter(|effect| model.exprs.holds(effect.when, &self.values));
        chosen.extend(happening.map(|effect| (effect.var, effect.value)));
        chosen.drain(..).for_each(|(var, value)| self.set(model, var, value));
        self.chosen = chosen;
        self.settle(model)
    }

    pub(crate) fn settle_all(&mut self, model: &Model) -> bool {
        (0..model.reactions.len()).for_each(|index| self.stale[index / 64] |= 1 << (index % 64));
        self.settle(model)
    }

    pub(crate) fn settle(&mut self, model: &Model) -> bool {
        let mut at_rest = true;
        while let Some(first) = self.first_stale() {
            let group = &model.wiring.groups[model.wiring.group_of_reaction[first] as usize];
            if !(0..MAX_SWEEPS).any(|_| !self.sweep(model, group.clone())) {
                at_rest = false;
                group.clone().for_each(|index| _ = self.take_stale(index));
            }
        }
        at_rest
    }

    /// True if it changed anything.
    fn sweep(&mut self, model: &Model, group: Range<usize>) -> bool {
        let changes_before = self.journal.len();
        for index in group {
            if self.take_stale(index) {
                let reaction = &model.reactions[index];
                let case =
                    reaction.cases.iter().find(|(case, _)| model.exprs.holds(*case, &self.values));
                if let Some((_, value)) = case {
                    self.set(model, reaction.var, *value);
                }
            }
        }
        self.journal.len() > changes_before
    }

    fn first_stale(&self) -> Option<usize> {
        let word = self.stale.iter().position(|bits| *bits != 0)?;
        Some(word * 64 + self.stale[word].trailing_zeros() as usize)
    }

    fn take_stale(&mut self, index: usize) -> bool {
        let (bits, bit) = (&mut self.stale[index / 64], 1 << (index % 64));
        let was_stale = *bits & bit != 0;
        *bits &= !bit;
        was_stale
    }
}
