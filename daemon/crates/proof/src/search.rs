//! Settles claims: what is cheap first, and each danger confirmed on the real interlocking.

use std::{cell::OnceCell, collections::HashSet, sync::Arc};

use seinhuis_interlocking::{Actor, ElementId, Expr, Facet, Kind, Model, MoveId, Value, Verb};

use crate::{
    circuit::{Circuit, Field, Problem, Sweeps},
    claims::{Claim, Head, Scope},
    graph::Lit,
    induction::invariants,
    mining::Miner,
    pdr::{Obligation, Pdr},
    planner::{Planner, Request},
    report::Property,
    run::Run,
    sampling::{Repertoire, Sampler, Witness},
    sat::{Budget, Interrupted},
    simulator::Simulator,
    verdict::{Abort, Standing},
};

/// More dangers than this are mostly the same mistake again.
const MAX_DANGERS: usize = 10;
/// With trains there are more sorts of mistake.
const MAX_DANGERS_WITH_TRAINS: usize = 25;
/// Once a station is known to be unsafe, the solver gets only so much work to say more.
const WORK_AFTER_DANGER: u64 = 2_000_000;
/// The most states that the planner looks at for a target, and for a danger that may not exist.
const STATES_PER_TARGET: usize = 300;
pub(crate) const STATES_AT_FIRST: usize = 30;
/// After so many claims for which the planner finds nothing, the rest are left to the solver.
const MAX_MISSES: usize = 10;
/// Once a station is unsafe, the solver will not get to them, so the planner goes on for longer.
const MAX_MISSES_AFTER_DANGER: usize = 100;
/// Up to so many sweeps, a circuit gets another rather than a search for whether it needs it.
const CHEAP_SWEEPS: usize = 8;
/// The most ways of endangering a train that the planner tries for one claim.
const MAX_LURES: usize = 8;
/// From so many relays on, random play and the search for pairs are worth their time.
const MANY_RELAYS: usize = 20;
/// Random play starts from the normal state so often, each time for so many steps.
const SAMPLES: usize = 30;
const STEPS_PER_SAMPLE: usize = 60;

/// How hard to try.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Until all is settled, or a danger is known.
    Verdict,
    /// The same, but then no further: warnings cost every daemon time, so a few are enough.
    Warnings,
    /// As after a danger, from the start.
    Bounded,
}

/// The targets that have been reached, each with the moves to it.
pub(crate) type Witnesses = Vec<(usize, Vec<MoveId>)>;

/// What a search works with.
pub(crate) struct Setting<'a> {
    pub(crate) model: &'a Arc<Model>,
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) circuit: &'a Circuit,
    /// The circuit without field clients, made only if it is needed.
    pub(crate) simulated: &'a OnceCell<Circuit>,
    /// The moves that can matter without field clients.
    pub(crate) moves: &'a [MoveId],
    pub(crate) budget: &'a Budget<'a>,
    /// Is told how many claims and targets are left.
    pub(crate) on_progress: &'a dyn Fn(usize),
}

pub(crate) struct Search<'a> {
    model: &'a Arc<Model>,
    problem: &'a Problem<'a>,
    budget: &'a Budget<'a>,
    circuit: &'a Circuit,
    search: Pdr<'a>,
    planner: Planner<'a>,
    /// The moves that can matter without field clients.
    moves: &'a [MoveId],
    /// The circuit without field clients, made only if it is needed.
    simulated: &'a OnceCell<Circuit>,
    simulated_search: Option<Pdr<'a>>,
    witnesses: Witnesses,
    unclearable: HashSet<ElementId>,
    standing: Standing,
    is_unsafe: bool,
    effort: Effort,
    /// Whether the relays are known to come to rest within the circuit's sweeps.
    is_settled: bool,
    on_progress: &'a dyn Fn(usize),
}

impl<'a> Search<'a> {
    /// `known` must hold in every state that can be reached.
    pub(crate) fn new(
        setting: &Setting<'a>,
        known: Vec<Lit>,
        planner: Planner<'a>,
        witnesses: Witnesses,
    ) -> Self {
        let Setting { model, problem, circuit, simulated, moves, budget, on_progress } = *setting;
        Self {
            model,
            problem,
            budget,
            circuit,
            search: Pdr::new(circuit, known, budget),
            planner,
            moves,
            simulated,
            simulated_search: None,
            witnesses,
            unclearable: HashSet::new(),
            standing: Standing::default(),
            is_unsafe: false,
            effort: Effort::Verdict,
            is_settled: circuit.unsettled == Lit::FALSE,
            on_progress,
        }
    }

    /// Settles as much as it can.
    pub(crate) fn settle(&mut self, standing: Standing, effort: Effort) -> Standing {
        let all = standing.open.clone();
        (self.standing, self.effort) = (standing, effort);
        self.standing.unreached.retain(|target| !self.witnesses.iter().any(|it| it.0 == *target));
        self.standing.abort = self.work().err();
        if !self.is_settled {
            let is_broken = |index: &usize| self.standing.dangers.iter().any(|it| it.0 == *index);
            self.standing.open = all.into_iter().filter(|it| !is_broken(it)).collect();
        }
        std::mem::take(&mut self.standing)
    }

    /// All that is known never to happen.
    #[cfg(test)]
    pub(crate) fn lemmas(&self) -> Vec<Vec<Lit>> {
        let known = self.search.known().iter().map(|it| vec![!*it]);
        self.search.never().chain(&self.search.pairs).cloned().chain(known).collect()
    }

    fn claim(&self, index: usize) -> &'a Claim {
        &self.problem.claims.list[index]
    }

    /// The normal state, with what the open claims need to remember.
    fn start(&self) -> Run<'a> {
        let open = self.standing.open.iter().map(|it| self.claim(*it).broken);
        Run::new(self.model, &self.problem.claims, open.collect())
    }

    fn is_done(&self) -> bool {
        let Some(last) = self.standing.open.last() else { return true };
        let is_whole = self.effort == Effort::Verdict && self.claim(*last).scope == Scope::Whole;
        self.standing.dangers.len() >= if is_whole { MAX_DANGERS_WITH_TRAINS } else { MAX_DANGERS }
    }

    fn renew_budget(&self) {
        (self.on_progress)(self.standing.open.len() + self.standing.unreached.len());
        self.budget.allow(match (self.is_unsafe, self.effort) {
            (true, Effort::Warnings) => 0,
            (true, _) | (_, Effort::Bounded) => WORK_AFTER_DANGER,
            (false, _) => u64::MAX,
        });
    }

    fn open_goals(&self) -> Vec<Lit> {
        let unsettled = (!self.is_settled).then_some(self.circuit.unsettled);
        unsettled
            .into_iter()
            .chain(self.standing.open.iter().map(|it| self.circuit.broken[*it]))
            .collect()
    }

    fn work(&mut self) -> Result<(), Abort> {
        if self.model.of_kind(Kind::Relay).count() >= MANY_RELAYS || !self.is_settled {
            self.play_and_mine()?;
            // Without the pairs, the solver would get nowhere in the time that is left for it.
            if !self.is_settled && (self.is_unsafe || self.effort == Effort::Bounded) {
                return Ok(self.try_each_signal()?);
            }
            self.renew_budget();
        } else {
            self.budget.allow(u64::MAX);
        }
        self.rule_out()?;
        self.plan_targets()?;
        self.try_each_signal()?;
        self.plan_all_dangers()?;
        self.renew_budget();
        while !self.is_done() || (self.standing.open.is_empty() && !self.is_settled) {
            let goals = self.open_goals();
            match self.search.reach(&goals)? {
                Some(moves) => {
                    let is_first = !self.is_unsafe;
                    let followed = self.follow(moves);
                    if is_first && self.is_unsafe {
                        self.plan_all_dangers()?;
                        self.renew_budget();
                    }
                    followed?
                }
                None if self.search.confirms(&goals)? => {
                    (self.standing.open, self.is_settled) = (Vec::new(), true)
                }
                None => return Err(Abort::Contradiction),
            }
        }
        self.renew_budget();
        if self.is_settled { self.decide_targets() } else { Ok(()) }
    }

    /// Most claims follow from what is known already.
    fn rule_out(&mut self) -> Result<(), Interrupted> {
        let (mut open, mut outcome) = (Vec::new(), Ok(()));
        for index in std::mem::take(&mut self.standing.open) {
            let is_out = outcome.and_then(|()| self.search.rules_out(self.circuit.broken[index]));
            open.extend((is_out != Ok(true)).then_some(index));
            outcome = is_out.map(drop);
        }
        self.standing.open = open;
        outcome
    }

    fn repertoire(&self) -> Repertoire {
        let witness = |(target, moves): &(usize, Vec<MoveId>)| Witness {
            moves: moves.clone(),
            sections: self.problem.claims.targets[*target].passes.clone(),
        };
        Repertoire::new(
            self.model,
            self.circuit,
            &self.witnesses.iter().map(witness).collect::<Vec<_>>(),
        )
    }

    /// Looks for dangers at random. If there are none, what it has seen leads to invariants.
    fn play_and_mine(&mut self) -> Result<(), Abort> {
        let (circuit, goals) = (self.circuit, self.open_goals());
        let repertoire = self.repertoire();
        let mut sampler = Sampler::new(
            Simulator::new(circuit, &[&goals[..], &circuit.changes].concat()),
            &repertoire,
        );
        let mut miner = Miner::new(self.model, circuit, goals);
        for sample in 0..SAMPLES {
            // Drills that do not play the field are easier to follow, so those come first.
            sampler.restart(|_| false, sample > SAMPLES / 2);
            for _ in 0..STEPS_PER_SAMPLE {
                self.budget.check()?;
                sampler.step();
                if !self.is_settled && sampler.simulator.value(circuit.unsettled) != 0 {
                    return Err(Abort::TooFewSweeps);
                }
                let lanes = self
                    .standing
                    .open
                    .iter()
                    .map(|it| sampler.simulator.value(circuit.broken[*it]));
                let lanes = lanes.fold(0, |all, it| all | it);
                if lanes != 0 && !self.is_done() {
                    self.confirm(sampler.moves(lanes.trailing_zeros() as usize, circuit))?;
                }
                if !self.is_unsafe {
                    miner.observe(&sampler.simulator);
                }
            }
        }
        if !self.is_unsafe && self.effort != Effort::Bounded {
            self.budget.allow(u64::MAX);
            // One more sweep is cheaper than to show that a longer chain cannot be set off.
            let is_short = |it: &Sweeps| !it.is_certain && it.count < CHEAP_SWEEPS;
            let must_settle = !self.is_settled && self.problem.sweeps.iter().any(is_short);
            let pairs =
                miner.invariants(self.search.known(), &mut sampler, must_settle, self.budget)?;
            self.search.add_lemmas(pairs.ok_or(Abort::TooFewSweeps)?);
            self.is_settled |= self.search.rules_out(circuit.unsettled)?;
        }
        Ok(())
    }

    /// Tries harder for the targets that a first look has not reached.
    fn plan_targets(&mut self) -> Result<(), Interrupted> {
        let start = self.start().station;
        for index in self.standing.unreached.clone() {
            let goal = &self.problem.claims.targets[index].expr;
            let request = Request { goal, avoid: &[], max_states: STATES_PER_TARGET };
            if !self.search.rules_out(self.circuit.cleared[index])?
                && let Some(moves) = self.planner.plan(&start, &request, self.budget)?
            {
                self.standing.unreached.retain(|it| *it != index);
                self.witnesses.push((index, moves));
            }
        }
        Ok(())
    }

    /// Tries every move while a signal is off. That shows most mistakes, and with drills that are
    /// easy to follow.
    fn try_each_signal(&mut self) -> Result<(), Interrupted> {
        let start = self.start();
        for at in 0..self.witnesses.len() {
            let signal = self.problem.claims.targets[self.witnesses[at].0].signal;
            let is_about_it = |it: &usize| self.claim(*it).elements[0] == signal;
            if self.is_done() || !self.standing.open.iter().any(is_about_it) {
                continue;
            }
            self.budget.check()?;
            let mut run = start.clone();
            self.witnesses[at].1.iter().for_each(|id| _ = run.make(*id));
            self.note_dangers(&run);
            self.moves.iter().filter_map(|id| run.then(*id)).for_each(|it| self.note_dangers(&it));
        }
        Ok(())
    }

    fn plan_all_dangers(&mut self) -> Result<(), Interrupted> {
        // A danger that needs no sealed button says more.
        let sealed = self
            .model
            .of_kind(Kind::Button)
            .filter(|it| self.model.var(*it, Facet::Seal).is_some());
        let sealed: Vec<ElementId> = sealed.collect();
        self.plan_dangers(&sealed)?;
        if !sealed.is_empty() {
            self.plan_dangers(&[])?;
        }
        Ok(())
    }

    fn max_misses(&self) -> usize {
        let goes_on = self.is_unsafe && self.effort == Effort::Verdict;
        if goes_on { MAX_MISSES_AFTER_DANGER } else { MAX_MISSES }
    }

    /// Asks the solver what each danger would look like, and the planner for a way there.
    fn plan_dangers(&mut self, avoid: &[ElementId]) -> Result<(), Interrupted> {
        let (start, mut misses) = (self.start(), 0);

        for index in self.standing.open.clone() {
            if self.is_done() || misses >= self.max_misses() || !self.standing.open.contains(&index)
            {
                continue;
            }
            for (head, hazard) in self.claim(index).lures.iter().take(MAX_LURES) {
                if self.standing.open.contains(&index) {
                    self.plan_lure(start.clone(), head, hazard, avoid)?;
                }
            }
            self.budget.allow(u64::MAX);
            if self.claim(index).lures.is_empty()
                && let Some(example) = self.search.example(self.circuit.broken[index])?
            {
                let mut run = start.clone();
                if self.go(&mut run, &self.likeness(&example), avoid)? {
                    self.note_dangers(&run);
                    example.by.and_then(|id| run.then(id)).inspect(|run| self.note_dangers(run));
                }
            }
            misses += usize::from(self.standing.open.contains(&index));
        }
        Ok(())
    }

    fn go(&mut self, run: &mut Run, goal: &Expr, avoid: &[ElementId]) -> Result<bool, Interrupted> {
        let request = Request { goal, avoid, max_states: STATES_AT_FIRST };
        let moves = self.planner.plan(&run.station, &request, self.budget)?;
        Ok(moves.is_some_and(|moves| moves.iter().all(|id| run.make(*id))))
    }

    /// Sends a train past its signal, and then tries to bring about what endangers it.
    fn plan_lure(
        &mut self,
        mut run: Run<'a>,
        head: &Head,
        hazard: &Expr,
        avoid: &[ElementId],
    ) -> Result<(), Interrupted> {
        let frozen: Vec<ElementId> =
            self.model.of_kind(Kind::Section).chain(avoid.iter().copied()).collect();
        if self.go(&mut run, &head.given, avoid)?
            && self.model.move_of(head.section, Verb::Occupy).is_some_and(|id| run.make(id))
            && self.go(&mut run, hazard, &frozen)?
        {
            self.note_dangers(&run);
        }
        Ok(())
    }

    /// States like the solver's example. It is free to choose an aspect or a fault that the planner
    /// cannot bring about, where another would do as well.
    fn likeness(&self, example: &Obligation) -> Expr {
        let part = |lit: &Lit| {
            let (var, value) = self.circuit.latches[self.search.latch_of(*lit)].meaning?;
            let is_section = self.model[self.model[var].element].kind == Kind::Section;
            Some(match value {
                _ if lit.is_negated() => !Expr::is(var, value),
                Value::Clear | Value::OnSight => Expr::is(var, [Value::Clear, Value::OnSight]),
                Value::Unknown if is_section => Expr::is(var, Value::Occupied),
                _ => Expr::is(var, value),
            })
        };
        Expr::all(example.cube.iter().filter_map(part))
    }

    fn first_broken(&self, run: &Run) -> Option<usize> {
        self.standing.open.iter().copied().find(|it| run.breaks(self.claim(*it)))
    }

    fn note_dangers(&mut self, run: &Run<'a>) {
        while let Some(index) = self.first_broken(run).filter(|_| !self.is_done()) {
            self.note_danger(index, run.clone());
        }
    }

    /// One danger is enough for each signal and property, and with trains for each place. Gives its moves.
    fn note_danger(&mut self, index: usize, run: Run<'a>) -> Vec<MoveId> {
        let (list, claim) = (&self.problem.claims.list, self.claim(index));
        let about = |claim: &Claim| {
            let place = claim.elements.get(1).filter(|_| claim.scope == Scope::Whole);
            let rival = claim.elements.get(1).filter(|_| claim.property == Property::Conflicts);
            (claim.property, *place.unwrap_or(&claim.elements[0]), rival.copied())
        };
        self.standing.open.retain(|it| about(&list[*it]) != about(claim));
        if !std::mem::replace(&mut self.is_unsafe, true) {
            self.renew_budget();
        }
        let run = run.shortened(claim, || self.budget.check().is_err());
        self.standing.dangers.push((index, run.drill(claim)));
        run.moves
    }

    /// Replays moves that break a claim in the circuit. Gives that claim, and the moves it needs.
    fn confirm(&mut self, moves: Vec<MoveId>) -> Result<(usize, Vec<MoveId>), Abort> {
        let run = self.start().until(moves, |run| self.first_broken(run).is_some());
        let run =
            run.ok_or(if self.is_settled { Abort::Contradiction } else { Abort::TooFewSweeps })?;
        let index = self.first_broken(&run).ok_or(Abort::Contradiction)?;
        Ok((index, self.note_danger(index, run)))
    }

    /// Confirms the moves that the solver found. If they need a field client, it looks for others.
    fn follow(&mut self, moves: Vec<MoveId>) -> Result<(), Abort> {
        let start = self.start();
        let (index, moves) = self.confirm(moves)?;
        if moves.iter().any(|id| self.model[*id].actor == Actor::Field)
            && let Some(moves) = self.reach_without_clients(|circuit| circuit.broken[index])?
            && let Some(run) = start.until(moves, |run| run.breaks(self.claim(index)))
        {
            self.standing.dangers.pop();
            self.note_danger(index, run);
        }
        Ok(())
    }

    fn reach_without_clients(
        &mut self,
        goal: impl Fn(&Circuit) -> Lit,
    ) -> Result<Option<Vec<MoveId>>, Interrupted> {
        let circuit = match self.simulated.get() {
            Some(circuit) => circuit,
            None => {
                let circuit = Circuit::new(self.problem, Field::Simulated, self.budget)?;
                self.simulated.get_or_init(|| circuit)
            }
        };
        let search = match self.simulated_search.take() {
            Some(search) => search,
            None => Pdr::new(circuit, invariants(circuit, self.budget)?, self.budget),
        };
        self.simulated_search.insert(search).reach(&[goal(circuit)])
    }

    /// Asks the solver about the targets that the planner could not reach.
    fn decide_targets(&mut self) -> Result<(), Abort> {
        while let Some(index) = self.standing.unreached.first().copied() {
            let target = &self.problem.claims.targets[index];
            // Of a signal that never clears, it is no news that its routes cannot be set.
            if !self.unclearable.contains(&target.signal) {
                let moves = match self.search.rules_out(self.circuit.cleared[index])? {
                    true => None,
                    false => self.reach_without_clients(|circuit| circuit.cleared[index])?,
                };
                if let Some(moves) = moves {
                    let run = self.start().until(moves, |run| run.holds_now(target.lit));
                    run.ok_or(Abort::Contradiction)?;
                } else {
                    self.standing.dead.push(index);
                    self.unclearable.extend(target.track.is_none().then_some(target.signal));
                }
            }
            self.standing.unreached.remove(0);
        }
        Ok(())
    }
}
