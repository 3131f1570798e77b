//! Finds every invariant of the form "if this latch is on, that one is on" or "is off".
//!
//! Relay logic states no locks from which to guess, but what keeps it safe is nearly all of this
//! form. All such pairs are supposed at first. Each state that is seen strikes out some, and
//! induction strikes out the rest that are false.

use seinhuis_interlocking::{Facet, Model};

use crate::{
    circuit::{Circuit, Leaf},
    graph::Lit,
    induction::solver_with,
    sampling::Sampler,
    sat::{Budget, Interrupted, Sat},
    simulator::{LANES, Simulator},
};

/// The pairs grow with the square of this.
const MAX_LATCHES: usize = 1500;
/// How far to play on from a state that induction has turned up.
const STEPS_AFTER_EXAMPLE: usize = 12;

pub(crate) struct Miner<'a> {
    circuit: &'a Circuit,
    /// Indices into those of the circuit.
    latches: Vec<usize>,
    /// For each of those, a bit for each other: not seen on while it was on, and not seen off.
    never_on: Vec<Vec<u64>>,
    never_off: Vec<Vec<u64>>,
    /// Those of the circuit's changes within a step that have not been seen.
    unseen: Vec<Lit>,
}

fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(index, word)| {
        let rests = std::iter::successors(Some(*word), |it| Some(it & it.wrapping_sub(1)));
        rests.take_while(|it| *it != 0).map(move |it| index * 64 + it.trailing_zeros() as usize)
    })
}

impl<'a> Miner<'a> {
    /// It looks at the latches nearest to `claims`, but not at what the field can change at will.
    pub(crate) fn new(model: &Model, circuit: &'a Circuit, claims: Vec<Lit>) -> Self {
        let mut latches = Simulator::latches_behind(circuit, claims);
        latches.retain(|it| {
            circuit.latches[*it].meaning.is_none_or(|(var, _)| {
                !matches!(
                    model[var].facet,
                    Facet::Control | Facet::Detection | Facet::Passage | Facet::Travel
                )
            })
        });
        latches.truncate(MAX_LATCHES);
        let mut all = vec![0; latches.len().div_ceil(64)];
        (0..latches.len()).for_each(|it| all[it / 64] |= 1 << (it % 64));
        let never_on = vec![all; latches.len()];
        Self {
            circuit,
            latches,
            never_off: never_on.clone(),
            never_on,
            unseen: circuit.changes.clone(),
        }
    }

    fn observe_state(&mut self, is_on: impl Fn(usize) -> bool) {
        let mut state = vec![0; self.latches.len().div_ceil(64)];
        for (index, latch) in self.latches.iter().enumerate() {
            state[index / 64] |= u64::from(is_on(*latch)) << (index % 64);
        }
        for index in ones(&state) {
            self.never_on[index].iter_mut().zip(&state).for_each(|(it, on)| *it &= !on);
            self.never_off[index].iter_mut().zip(&state).for_each(|(it, on)| *it &= on);
        }
    }

    /// Strikes out the pairs that the runs now show to be false.
    pub(crate) fn observe(&mut self, simulator: &Simulator) {
        self.unseen.retain(|it| simulator.value(*it) == 0);
        (0..LANES).for_each(|lane| self.observe_state(|it| simulator.latches[it] >> lane & 1 == 1));
    }

    fn is_never_on(&self, index: usize) -> bool {
        self.never_on[index][index / 64] >> (index % 64) & 1 == 1
    }

    /// What the pairs rule out, each as latches that are never all so.
    fn cubes(&self) -> Vec<Vec<Lit>> {
        let now = |index: usize| self.circuit.latches[self.latches[index]].now;
        let mut cubes = Vec::new();
        for index in 0..self.latches.len() {
            if self.is_never_on(index) {
                cubes.push(vec![now(index)]);
                continue;
            }
            let on = ones(&self.never_on[index]).filter(|it| *it > index && !self.is_never_on(*it));
            let others = on.map(now).chain(ones(&self.never_off[index]).map(|it| !now(it)));
            cubes.extend(others.map(|other| vec![now(index), other]));
        }
        cubes
    }

    /// The states after a step, one of which shows that a pair breaks as this latch goes on or off.
    fn breaches(&self, index: usize, goes_on: bool) -> Vec<Lit> {
        let next = |index: usize| self.circuit.latches[self.latches[index]].next;
        if !goes_on {
            let needs_it = |it: &usize| self.never_off[*it][index / 64] >> (index % 64) & 1 == 1;
            let all = 0..self.latches.len();
            return all.filter(needs_it).filter(|it| !self.is_never_on(*it)).map(next).collect();
        }
        if self.is_never_on(index) {
            return vec![next(index)];
        }
        let on = ones(&self.never_on[index]).filter(|it| !self.is_never_on(*it));
        on.map(next).chain(ones(&self.never_off[index]).map(|it| !next(it))).collect()
    }

    /// Most relays never change in a late sweep. Showing that for one after the other, and telling
    /// the solver, is far less work for it than to see through all sweeps at once.
    fn rule_out_changes(&mut self, sat: &mut Sat<Leaf>) -> Result<(), Interrupted> {
        for change in std::mem::take(&mut self.unseen) {
            if !sat.is_possible(&[], &[change])? {
                sat.forbid(None, &[change]);
                self.unseen.push(change);
            }
        }
        Ok(())
    }

    /// The pairs that keep each other true, given `known`, and the changes that they rule out.
    /// `None` if `must_settle`, and they do not show that the relays come to rest.
    pub(crate) fn invariants(
        mut self,
        known: &[Lit],
        sampler: &mut Sampler,
        must_settle: bool,
        budget: &Budget,
    ) -> Result<Option<Vec<Vec<Lit>>>, Interrupted> {
        loop {
            let (mut cubes, mut is_inductive) = (self.cubes(), true);
            let mut sat = solver_with(self.circuit, known, budget);
            cubes.iter().for_each(|cube| sat.forbid(None, cube));
            self.rule_out_changes(&mut sat)?;
            if must_settle && sat.is_possible(&[], &[self.circuit.unsettled])? {
                return Ok(None);
            }
            for (index, goes_on) in (0..self.latches.len()).flat_map(|it| [(it, true), (it, false)])
            {
                let latch = &self.circuit.latches[self.latches[index]];
                let changes = [latch.now.is(!goes_on), latch.next.is(goes_on)];
                while sat.is_possible_with_any(&changes, &self.breaches(index, goes_on))? {
                    is_inductive = false;
                    let is_on = |it: usize| sat.value(self.circuit.latches[it].next) == Some(true);
                    // Whatever holds for ever also holds in all that follows from this state.
                    let before = |it: usize| sat.value(self.circuit.latches[it].now) == Some(true);
                    let inputs =
                        self.circuit.inputs.iter().rev().map(|it| sat.value(*it) == Some(true));
                    let number = inputs.fold(0, |number, bit| number * 2 + usize::from(bit));
                    sampler.restart(before, true);
                    sampler.simulator.step(&[number; LANES]);
                    let after = sampler.simulator.latches.clone();
                    self.observe_state(|it| {
                        let is_known = sat.value(self.circuit.latches[it].next).is_some();
                        if is_known { is_on(it) } else { after[it] != 0 }
                    });
                    for _ in 0..STEPS_AFTER_EXAMPLE {
                        sampler.step();
                        self.observe(&sampler.simulator);
                    }
                }
            }
            if is_inductive {
                cubes.extend(self.unseen.iter().map(|it| vec![*it]));
                return Ok(Some(cubes));
            }
        }
    }
}
