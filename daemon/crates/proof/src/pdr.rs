//! Property-directed reachability (IC3): finds the invariants that a claim needs, or the moves
//! that break it.
//!
//! Frame `n` takes in every state that `n` moves can reach. A state that breaks a claim is traced
//! back through the frames; where that fails, the reason becomes a lemma. When one frame equals
//! the next, its lemmas hold for ever.

use std::{cmp::Reverse, collections::BinaryHeap};

use seinhuis_interlocking::MoveId;

use crate::{
    circuit::{Circuit, Leaf},
    graph::{Lit, Node},
    induction::solver_with,
    sat::{Activation, Budget, Interrupted, Sat},
};

/// The states in which all these latches have these values, in order. A lemma rules one out.
type Cube = Vec<Lit>;

/// The level of lemmas that hold after any number of moves.
const INFINITE_FRAME: usize = usize::MAX;
/// A solver is replaced after so many questions, to be rid of what the old ones needed.
const QUERIES_PER_SOLVER: usize = 300;

/// States that lead to a broken claim.
pub(crate) struct Obligation {
    pub(crate) cube: Cube,
    /// The move that takes them a step closer.
    pub(crate) by: Option<MoveId>,
    /// Where that leads, as an index among the threats. `None` if that move breaks the claim.
    towards: Option<usize>,
}

pub(crate) struct Pdr<'a> {
    circuit: &'a Circuit,
    budget: &'a Budget<'a>,
    known: Vec<Lit>,
    /// More that is known, as states that are never reached.
    pub(crate) pairs: Vec<Cube>,
    /// Each with the last frame in which it is known to hold.
    lemmas: Vec<(Cube, usize)>,
    /// For each frame.
    switches: Vec<Activation>,
    sat: Sat<'a, Leaf>,
    queries: usize,
    /// For each node, in how many lemmas it has been. Those in few are tried without first.
    activity: Vec<u32>,
}

impl<'a> Pdr<'a> {
    /// `known` must hold in every state that can be reached.
    pub(crate) fn new(circuit: &'a Circuit, known: Vec<Lit>, budget: &'a Budget<'a>) -> Self {
        let sat = solver_with(circuit, &known, budget);
        let activity = vec![0; circuit.graph.nodes.len()];
        let (lemmas, switches) = Default::default();
        let mut pdr = Self {
            circuit,
            budget,
            known,
            pairs: Vec::new(),
            lemmas,
            switches,
            sat,
            queries: 0,
            activity,
        };
        (0..2).for_each(|_| pdr.add_frame());
        pdr
    }

    /// Takes in states that are known never to be reached.
    pub(crate) fn add_lemmas(&mut self, cubes: Vec<Cube>) {
        for mut cube in cubes {
            cube.sort_unstable();
            self.sat.forbid(None, &cube);
            self.pairs.push(cube);
        }
    }

    /// Whether what is known for ever already rules this out.
    pub(crate) fn rules_out(&mut self, broken: Lit) -> Result<bool, Interrupted> {
        Ok(!self.sat.is_possible(&[], &[broken])?)
    }

    /// Unless that is ruled out: some states in which it holds, and the move by which it does.
    pub(crate) fn example(&mut self, broken: Lit) -> Result<Option<Obligation>, Interrupted> {
        Ok((!self.rules_out(broken)?).then(|| self.obligation(&[broken], None)))
    }

    /// Moves that lead from the normal state to one of `broken`, or `None` if there are none.
    pub(crate) fn reach(&mut self, broken: &[Lit]) -> Result<Option<Vec<MoveId>>, Interrupted> {
        let mut open = broken.to_vec();
        loop {
            let mut still_open = Vec::new();
            for goal in open {
                if let Some(moves) = self.clear_last_frame(goal)? {
                    return Ok(Some(moves));
                }
                still_open.extend((!self.rules_out(goal)?).then_some(goal));
            }
            open = still_open;
            if open.is_empty() || self.advance()? {
                return Ok(None);
            }
        }
    }

    /// Checks with a new solver, and by induction alone, that the lemmas hold for ever and rule
    /// out all of `broken`. So a proof does not rest on the search that found it.
    pub(crate) fn confirms(&self, broken: &[Lit]) -> Result<bool, Interrupted> {
        let mut sat = solver_with(self.circuit, &self.known, self.budget);
        self.circuit.latches.iter().flat_map(|it| &it.facts).for_each(|fact| sat.assume(*fact));
        self.pairs.iter().for_each(|cube| sat.forbid(None, cube));
        let lemmas = self.never();
        lemmas.clone().for_each(|cube| sat.forbid(None, cube));
        let steps_out = lemmas.clone().map(|cube| self.after_step(cube));
        for question in steps_out.chain(broken.iter().map(|lit| vec![*lit])) {
            if sat.is_possible(&[], &question)? {
                return Ok(false);
            }
        }
        Ok(!lemmas.clone().any(|cube| contains_initial(cube)))
    }

    /// The states that the lemmas rule out for ever.
    pub(crate) fn never(&self) -> impl Iterator<Item = &Cube> + Clone {
        self.lemmas.iter().filter(|it| it.1 == INFINITE_FRAME).map(|it| &it.0)
    }

    pub(crate) fn known(&self) -> &[Lit] {
        &self.known
    }

    fn last_frame(&self) -> usize {
        self.switches.len() - 1
    }

    fn add_frame(&mut self) {
        let switch = self.sat.switch(self.switches.last().copied());
        self.switches.push(switch);
    }

    fn renew_solver(&mut self) {
        self.sat = solver_with(self.circuit, &self.known, self.budget);
        self.pairs.iter().for_each(|cube| self.sat.forbid(None, cube));
        self.queries = 0;
        (0..std::mem::take(&mut self.switches).len()).for_each(|_| self.add_frame());
        for (cube, level) in &self.lemmas {
            self.sat.forbid(self.switches.get(*level).copied(), cube);
        }
    }

    pub(crate) fn latch_of(&self, lit: Lit) -> usize {
        match self.circuit.graph.nodes[lit.node()] {
            Node::Leaf(Leaf::Latch(latch)) => latch,
            _ => unreachable!("a cube has only latches"),
        }
    }

    fn after_step(&self, cube: &[Lit]) -> Vec<Lit> {
        let next = |lit: &Lit| self.circuit.latches[self.latch_of(*lit)].next.is(!lit.is_negated());
        cube.iter().map(next).collect()
    }

    /// If no step from frame `level` enters `cube`: a part of it for which that is so too.
    fn try_block(&mut self, cube: &[Lit], level: usize) -> Result<Option<Cube>, Interrupted> {
        self.queries += 1;
        if self.queries > QUERIES_PER_SOLVER {
            self.renew_solver();
        }
        let (next, outside) = (self.after_step(cube), self.sat.switch(None));
        self.sat.forbid(Some(outside), cube);
        // Frame 0 is the normal state. Saying so of all latches would make the solver load them all.
        if level == 0 {
            let graph = &self.circuit.graph;
            for node in graph.cone(&next, |_| false) {
                if let Node::Leaf(Leaf::Latch(latch)) = graph.nodes[node] {
                    self.sat.forbid(Some(outside), &[self.circuit.latches[latch].now]);
                }
            }
        }
        let switches: Vec<Activation> =
            self.switches.get(level).copied().into_iter().chain([outside]).collect();
        let is_entered = self.sat.is_possible(&switches, &next)?;
        self.sat.discard(outside);
        if is_entered {
            return Ok(None);
        }
        let needed = cube.iter().zip(next).filter(|(_, next)| self.sat.was_needed(*next));
        let mut part: Cube = needed.map(|(lit, _)| *lit).collect();
        if contains_initial(&part) {
            let away = cube.iter().filter(|lit| !lit.is_negated());
            part.extend(away.max_by_key(|lit| self.activity[lit.node()]));
            part.sort_unstable();
        }
        Ok(Some(part))
    }

    /// Makes a lemma from a cube that is shut out of frame `level`. Gives its last frame.
    fn learn(&mut self, mut cube: Cube, mut level: usize) -> Result<usize, Interrupted> {
        let mut order = cube.clone();
        order.sort_by_key(|lit| (self.activity[lit.node()], Reverse(*lit)));
        for lit in order {
            let rest: Cube = cube.iter().copied().filter(|other| *other != lit).collect();
            if rest.len() < cube.len() && !contains_initial(&rest) {
                cube = self.try_block(&rest, level - 1)?.unwrap_or(cube);
            }
        }
        if self.try_block(&cube, INFINITE_FRAME)?.is_some() {
            level = INFINITE_FRAME;
        }
        while level < self.last_frame() && self.try_block(&cube, level)?.is_some() {
            level += 1;
        }
        cube.iter().for_each(|lit| self.activity[lit.node()] += 1);
        self.lemmas.retain(|(other, last)| *last > level || !is_subset(&cube, other));
        self.sat.forbid(self.switches.get(level).copied(), &cube);
        self.lemmas.push((cube, level));
        Ok(level)
    }

    /// Rules `goal` out of the last frame, or gives the moves that reach it.
    fn clear_last_frame(&mut self, goal: Lit) -> Result<Option<Vec<MoveId>>, Interrupted> {
        let last = self.last_frame();
        while self.sat.is_possible(&[self.switches[last]], &[goal])? {
            let mut obligations = vec![self.obligation(&[goal], None)];
            // The lowest frame first, and there the newest threat.
            let mut queue = BinaryHeap::from([(Reverse(last), 0)]);
            while let Some((Reverse(level), index)) = queue.pop() {
                let cube = obligations[index].cube.clone();
                if contains_initial(&cube) {
                    let chain = std::iter::successors(Some(index), |it| obligations[*it].towards);
                    return Ok(Some(chain.filter_map(|it| obligations[it].by).collect()));
                }
                let ruling =
                    self.lemmas.iter().filter(|it| it.1 >= level && is_subset(&it.0, &cube));
                let blocked_until = match ruling.map(|it| it.1).max() {
                    Some(known) => known,
                    None => match self.try_block(&cube, level - 1)? {
                        Some(part) => self.learn(part, level)?,
                        None => {
                            obligations.push(self.obligation(&self.after_step(&cube), Some(index)));
                            queue.push((Reverse(level - 1), obligations.len() - 1));
                            level - 1
                        }
                    },
                };
                if blocked_until < last {
                    queue.push((Reverse(blocked_until + 1), index));
                }
            }
        }
        Ok(None)
    }

    /// Adds a frame and moves each lemma on as far as it holds. True if a frame now equals the next.
    fn advance(&mut self) -> Result<bool, Interrupted> {
        self.add_frame();
        for level in 1..self.last_frame() {
            let mut is_same = true;
            for index in 0..self.lemmas.len() {
                if self.lemmas[index].1 != level {
                    continue;
                }
                let cube = self.lemmas[index].0.clone();
                if self.try_block(&cube, level)?.is_some() {
                    self.lemmas[index].1 += 1;
                    self.sat.forbid(Some(self.switches[level + 1]), &cube);
                } else {
                    is_same = false;
                }
            }
            if is_same {
                for (cube, last) in self.lemmas.iter_mut().filter(|it| it.1 > level) {
                    *last = INFINITE_FRAME;
                    self.sat.forbid(None, cube);
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// From the solver's example: its move, and just those latches that make `goals` hold with it.
    fn obligation(&self, goals: &[Lit], towards: Option<usize>) -> Obligation {
        let graph = &self.circuit.graph;
        let is_false = |lit: &&Lit| self.sat.value(**lit) == Some(false);
        let cone = graph.cone(goals, |_| false);
        // For each node: how many latches it takes to settle it, and for a false AND, by which part.
        let mut costs = vec![(0_u32, None); graph.nodes.len()];
        for node in cone.iter().copied() {
            costs[node] = match &graph.nodes[node] {
                Node::False | Node::Leaf(Leaf::Input(_)) => (0, None),
                Node::Leaf(Leaf::Latch(_)) => (1, None),
                Node::And(parts) => {
                    let cost = |part: &Lit| costs[part.node()].0;
                    match parts.iter().filter(is_false).min_by_key(|part| cost(part)) {
                        Some(part) => (cost(part), Some(part.node())),
                        None => (parts.iter().map(cost).fold(0, u32::saturating_add), None),
                    }
                }
            };
        }
        let mut is_needed = vec![false; graph.nodes.len()];
        goals.iter().for_each(|goal| is_needed[goal.node()] = true);
        let mut cube = Vec::new();
        for node in cone.into_iter().rev() {
            match (&graph.nodes[node], costs[node].1) {
                _ if !is_needed[node] => {}
                (Node::And(_), Some(part)) => is_needed[part] = true,
                (Node::And(parts), None) => parts.iter().for_each(|it| is_needed[it.node()] = true),
                (Node::Leaf(Leaf::Latch(latch)), _) => {
                    let now = self.circuit.latches[*latch].now;
                    cube.push(now.is(self.sat.value(now) == Some(true)));
                }
                _ => {}
            }
        }
        cube.reverse();
        let bits = self.circuit.inputs.iter().rev().map(|it| self.sat.value(*it) == Some(true));
        let number = bits.fold(0, |number, bit| number * 2 + usize::from(bit));
        let by = number.checked_sub(1).and_then(|index| self.circuit.moves.get(index)).copied();
        Obligation { cube, by, towards }
    }
}

/// Whether the normal state is in the cube.
fn contains_initial(cube: &[Lit]) -> bool {
    cube.iter().all(|lit| lit.is_negated())
}

fn is_subset(part: &[Lit], whole: &[Lit]) -> bool {
    let mut rest = whole.iter();
    part.len() <= whole.len() && part.iter().all(|lit| rest.any(|other| other == lit))
}
