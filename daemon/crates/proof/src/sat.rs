//! Asks a SAT solver about a graph, within a budget.

use std::{
    cell::Cell,
    collections::{HashMap, HashSet},
    hash::Hash,
};

use batsat::{Callbacks, Solver, SolverInterface, SolverOpts, lbool};

use crate::graph::{Graph, Lit, Node};

/// The work was broken off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interrupted {
    /// By the caller, or by [`Budget::allow`].
    Stopped,
    /// The station is too large to hold in memory as a circuit.
    TooLarge,
}

/// How much more work may be done.
pub(crate) struct Budget<'a> {
    should_stop: &'a dyn Fn() -> bool,
    work_left: Cell<u64>,
    decisions: Cell<u32>,
}

impl<'a> Budget<'a> {
    pub(crate) fn new(should_stop: &'a dyn Fn() -> bool) -> Self {
        Self { should_stop, work_left: Cell::new(u64::MAX), decisions: Cell::new(0) }
    }

    /// From now on the solver may propagate so many values. Unlike time, that is the same everywhere.
    pub(crate) fn allow(&self, work: u64) {
        self.work_left.set(work);
    }

    pub(crate) fn check(&self) -> Result<(), Interrupted> {
        if (self.should_stop)() { Err(Interrupted::Stopped) } else { Ok(()) }
    }

    /// As [`Self::check`], while a graph grows.
    pub(crate) fn check_size<L>(&self, graph: &Graph<L>) -> Result<(), Interrupted> {
        const MAX_NODES: usize = 1_000_000;
        if graph.nodes.len() > MAX_NODES { Err(Interrupted::TooLarge) } else { self.check() }
    }
}

impl Callbacks for &Budget<'_> {
    fn stop(&self) -> bool {
        const WORK_PER_DECISION: u64 = 20;
        self.work_left.set(self.work_left.get().saturating_sub(WORK_PER_DECISION));
        if self.work_left.get() == 0 {
            return true;
        }
        // The count stands still once it is time to stop, so that the answer stays the same.
        let must_stop = self.decisions.get().is_multiple_of(512) && (self.should_stop)();
        self.decisions.set(self.decisions.get().wrapping_add(u32::from(!must_stop)));
        must_stop
    }
}

/// A solver that learns of a node only when a question needs it, which keeps questions cheap.
pub(crate) struct Sat<'a, L> {
    graph: &'a Graph<L>,
    solver: Solver<&'a Budget<'a>>,
    /// For each node.
    loaded: Vec<Option<batsat::Lit>>,
    /// For some leaves: what to assume once they are loaded.
    deferred: HashMap<usize, &'a [Lit]>,
    /// What is to be assumed before the next question.
    due: Vec<Lit>,
    assumed: HashSet<Lit>,
}

/// Turns clauses on for the questions that name it.
#[derive(Clone, Copy)]
pub(crate) struct Activation(batsat::Lit);

impl<'a, L: Copy + Eq + Hash> Sat<'a, L> {
    pub(crate) fn new(graph: &'a Graph<L>, budget: &'a Budget<'a>) -> Self {
        let solver = Solver::new(SolverOpts::default(), budget);
        Self {
            graph,
            solver,
            loaded: vec![None; graph.nodes.len()],
            deferred: HashMap::new(),
            due: Vec::new(),
            assumed: HashSet::new(),
        }
    }

    /// Only leaves need to be chosen: the rest follows from them.
    fn fresh(&mut self, is_chosen: bool) -> batsat::Lit {
        batsat::Lit::new(self.solver.new_var(lbool::UNDEF, is_chosen), true)
    }

    fn known(&self, lit: Lit) -> Option<batsat::Lit> {
        self.loaded[lit.node()].map(|it| if lit.is_negated() { !it } else { it })
    }

    fn load(&mut self, lits: &[Lit]) -> Vec<batsat::Lit> {
        let mut clause = Vec::new();
        for node in self.graph.cone(lits, |node| self.loaded[node].is_some()) {
            let whole = self.fresh(matches!(self.graph.nodes[node], Node::Leaf(_)));
            self.loaded[node] = Some(whole);
            match &self.graph.nodes[node] {
                Node::False => _ = self.solver.add_clause_reuse(&mut vec![!whole]),
                Node::Leaf(_) => self.due.extend(self.deferred.remove(&node).into_iter().flatten()),
                Node::And(parts) => {
                    let mut long = vec![whole];
                    for part in parts {
                        let part = self.known(*part).expect("a part comes before its whole");
                        long.push(!part);
                        clause.clear();
                        clause.extend([!whole, part]);
                        self.solver.add_clause_reuse(&mut clause);
                    }
                    self.solver.add_clause_reuse(&mut long);
                }
            }
        }
        lits.iter().map(|lit| self.known(*lit).expect("it has just been loaded")).collect()
    }

    /// Makes it hold in every question from now on.
    pub(crate) fn assume(&mut self, lit: Lit) {
        match &self.graph.nodes[lit.node()] {
            _ if !self.assumed.insert(lit) => {}
            Node::And(parts) if lit.is_negated() => self.forbid(None, parts),
            Node::And(parts) => parts.iter().for_each(|part| self.forbid(None, &[!*part])),
            _ => self.forbid(None, &[!lit]),
        }
    }

    /// As [`Self::assume`], but only from when something needs `leaf`, which nothing has yet.
    pub(crate) fn assume_with(&mut self, leaf: Lit, facts: &'a [Lit]) {
        self.deferred.insert(leaf.node(), facts);
    }

    /// Rules out that all of `lits` hold: always, or while a switch is on.
    pub(crate) fn forbid(&mut self, switch: Option<Activation>, lits: &[Lit]) {
        let lits = self.load(lits).into_iter().chain(switch.map(|it| it.0));
        self.solver.add_clause_reuse(&mut lits.map(|it| !it).collect());
    }

    /// A new switch, which `follows` turns on too.
    pub(crate) fn switch(&mut self, follows: Option<Activation>) -> Activation {
        let switch = self.fresh(true);
        if let Some(Activation(leader)) = follows {
            self.solver.add_clause_reuse(&mut vec![!leader, switch]);
        }
        Activation(switch)
    }

    /// Turns a switch off for good.
    pub(crate) fn discard(&mut self, switch: Activation) {
        self.solver.add_clause_reuse(&mut vec![!switch.0]);
    }

    /// Whether all of `lits` can hold at once.
    pub(crate) fn is_possible(
        &mut self,
        switches: &[Activation],
        lits: &[Lit],
    ) -> Result<bool, Interrupted> {
        let budget = *self.solver.cb();
        if budget.work_left.get() == 0 {
            return Err(Interrupted::Stopped);
        }
        budget.check()?;
        let mut assumptions: Vec<_> = switches.iter().map(|switch| switch.0).collect();
        assumptions.extend(self.load(lits));
        while let Some(fact) = self.due.pop() {
            self.assume(fact);
        }
        let done = self.solver.num_propagations();
        let answer = self.solver.solve_limited(&assumptions);
        let work = self.solver.num_propagations() - done + 1;
        budget.work_left.set(budget.work_left.get().saturating_sub(work));
        match answer {
            answer if answer == lbool::TRUE => Ok(true),
            answer if answer == lbool::FALSE => Ok(false),
            _ => Err(Interrupted::Stopped),
        }
    }

    /// Whether all of `lits` can hold together with one of `choices`.
    pub(crate) fn is_possible_with_any(
        &mut self,
        lits: &[Lit],
        choices: &[Lit],
    ) -> Result<bool, Interrupted> {
        if choices.is_empty() {
            return Ok(false);
        }
        let switch = self.switch(None);
        self.forbid(Some(switch), &choices.iter().map(|it| !*it).collect::<Vec<_>>());
        let answer = self.is_possible(&[switch], lits);
        self.discard(switch);
        answer
    }

    /// After a yes: the value in the example that was found, if the solver knows of it.
    pub(crate) fn value(&self, lit: Lit) -> Option<bool> {
        self.known(lit).map(|it| self.solver.value_lit(it) == lbool::TRUE)
    }

    /// After a no: whether this part of the question was needed for it.
    pub(crate) fn was_needed(&self, lit: Lit) -> bool {
        self.known(lit).is_some_and(|it| self.solver.unsat_core_contains_lit(!it))
    }
}
