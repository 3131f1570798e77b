//! The order of work: what is cheap first, and each danger confirmed on the real interlocking.

use std::{cell::OnceCell, collections::HashSet, sync::Arc};

use seinhuis_interlocking::{Actor, ElementId, Expr, Facet, Kind, Model, MoveId, Verb};

use crate::{
    Options,
    circuit::{Circuit, Field, Problem},
    claims::{Claim, Claims, Scope},
    duty::Duties,
    graph::Lit,
    induction::invariants,
    pdr::{Obligation, Pdr},
    planner::{Planner, Request},
    report::{Proof, Verdict},
    run::Run,
    sat::{Budget, Interrupted},
    state::sweeps_to_rest,
    verdict::{Abort, Standing, outcomes},
};

/// More dangers than this are mostly the same mistake again.
const MAX_DANGERS: usize = 10;
/// With trains there are more sorts of mistake.
const MAX_DANGERS_WITH_TRAINS: usize = 25;
/// Once a station is known to be unsafe, the solver gets only so many queries to say more.
const QUERIES_AFTER_DANGER: u64 = 3000;
/// The most states that the planner looks at for a target, and for a danger that may not exist.
const STATES_PER_TARGET: usize = 300;
const STATES_PER_DANGER: usize = 30;
/// After so many claims for which the planner finds nothing, the rest are left to the solver.
const MAX_MISSES: usize = 20;

pub(crate) fn problem<'a>(
    model: &'a Model,
    duties: &Duties,
    scope: Scope,
    budget: &Budget,
) -> Result<Problem<'a>, Abort> {
    let rest = |group: &std::ops::Range<usize>| {
        let first = model[model.reactions[group.start].var].element;
        sweeps_to_rest(model, group.clone(), budget)?.ok_or(Abort::Oscillating(first))
    };
    let sweeps = model.reaction_groups().iter().map(rest).collect::<Result<_, _>>()?;
    Ok(Problem { model, claims: Claims::new(model, duties, scope, budget)?, sweeps })
}

pub(crate) fn prove(model: &Arc<Model>, options: &Options, budget: &Budget) -> Proof {
    let (duties, deciding) = (Duties::new(model), options.deciding_scope(model));
    let mut proof = Proof {
        relies_on: model.plan.reliances.clone(),
        duties: duties.list().to_vec(),
        is_whole: deciding == Scope::Whole,
        ..Proof::default()
    };
    let problem = match problem(model, &duties, Scope::Whole, budget) {
        Ok(problem) => problem,
        Err(abort) => return Proof { findings: vec![abort.finding(model)], ..proof },
    };
    let (claims, scopes) = (&problem.claims, [Scope::Locking, Scope::Whole]);
    let mut standings = scopes.map(|scope| Standing::new(claims, scope));
    if let Err(interrupted) = settle(model, &problem, &mut standings, options, budget) {
        standings.iter_mut().for_each(|it| it.abort = Some(interrupted.into()));
    }
    let [locking, whole] = [0, 1].map(|it| standings[it].findings(model, claims, scopes[it]));
    proof.findings = locking;
    if proof.is_whole {
        let is_unsafe = proof.findings.iter().chain(&whole).any(|it| it.verdict == Verdict::Unsafe);
        let news: Vec<_> = whole.into_iter().filter(|it| !proof.findings.contains(it)).collect();
        proof.findings.extend(news);
        proof.findings.retain(|it| {
            !is_unsafe
                || it.property.is_some()
                || it.text == Abort::Contradiction.finding(model).text
        });
        proof.findings.sort_by_key(|it| it.verdict != Verdict::Unsafe);
    } else {
        proof.warnings = whole.into_iter().filter(|it| !proof.findings.contains(it)).collect();
    }
    let decisive = &standings[..=usize::from(proof.is_whole)];
    proof.outcomes = outcomes(claims, deciding, decisive, &proof.findings);
    proof.relies_on.extend(claims.unguarded.iter().cloned());
    proof
}

fn settle(
    model: &Arc<Model>,
    problem: &Problem,
    standings: &mut [Standing; 2],
    options: &Options,
    budget: &Budget,
) -> Result<(), Interrupted> {
    let circuit = Circuit::new(problem, Field::Any, budget)?;
    let (vars, moves) = problem.relevant(Field::Simulated);
    let simulated = OnceCell::new();
    let mut prover = Prover {
        model,
        problem,
        budget,
        circuit: &circuit,
        search: Pdr::new(&circuit, invariants(&circuit, budget)?, budget),
        planner: Planner::new(model, &problem.claims.allowed, &vars, &moves),
        moves: &moves,
        simulated: &simulated,
        simulated_search: None,
        witnesses: Vec::new(),
        unclearable: HashSet::new(),
        standing: Standing::default(),
        is_unsafe: false,
        gives_verdict: true,
    };
    let total = problem.claims.list.len() + problem.claims.targets.len();
    for index in 0..standings.len() {
        let left: usize = standings.iter().map(|it| it.open.len() + it.unreached.len()).sum();
        options.on_progress.inspect(|tell| tell(total - left, total));
        prover.standing = std::mem::take(&mut standings[index]);
        prover.gives_verdict = index == 0 || options.deciding_scope(model) == Scope::Whole;
        prover.standing.abort = prover.work().err();
        standings[index] = std::mem::take(&mut prover.standing);
    }
    Ok(())
}

struct Prover<'a> {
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
    /// The targets that have been reached, each with the moves to it.
    witnesses: Vec<(usize, Vec<MoveId>)>,
    unclearable: HashSet<ElementId>,
    standing: Standing,
    is_unsafe: bool,
    /// False while it works on warnings. Those cost every daemon time, so a few are enough.
    gives_verdict: bool,
}

impl<'a> Prover<'a> {
    fn claim(&self, index: usize) -> &'a Claim {
        &self.problem.claims.list[index]
    }

    /// The normal state, with what the open claims need to remember.
    fn start(&self) -> Run<'a> {
        let open = self.standing.open.iter().map(|it| self.claim(*it).broken);
        Run::new(self.model, &self.problem.claims, open.collect())
    }

    fn is_done(&self) -> bool {
        let Some(first) = self.standing.open.first() else { return true };
        let is_whole = self.gives_verdict && self.claim(*first).scope == Scope::Whole;
        self.standing.dangers.len() >= if is_whole { MAX_DANGERS_WITH_TRAINS } else { MAX_DANGERS }
    }

    fn renew_budget(&self) {
        self.budget.allow(match (self.is_unsafe, self.gives_verdict) {
            (false, _) => u64::MAX,
            (true, true) => QUERIES_AFTER_DANGER,
            (true, false) => 0,
        });
    }

    fn work(&mut self) -> Result<(), Abort> {
        self.budget.allow(u64::MAX);
        // Most claims follow from the locks as they stand.
        for index in self.standing.open.clone() {
            if self.search.rules_out(self.circuit.broken[index])? {
                self.standing.open.retain(|it| *it != index);
            }
        }
        if self.gives_verdict {
            self.plan_targets()?;
        }
        self.try_each_signal()?;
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
        if !self.gives_verdict && !self.is_unsafe {
            self.plan_targets()?;
        }
        self.renew_budget();
        while !self.is_done() {
            let broken: Vec<Lit> =
                self.standing.open.iter().map(|it| self.circuit.broken[*it]).collect();
            match self.search.reach(&broken)? {
                Some(moves) => self.follow(moves)?,
                None if self.search.confirms(&broken)? => self.standing.open.clear(),
                None => return Err(Abort::Contradiction),
            }
        }
        self.renew_budget();
        self.decide_targets()
    }

    /// Clears each signal, and sets each route, as a signalman would.
    fn plan_targets(&mut self) -> Result<(), Interrupted> {
        let start = self.start().station;
        for index in self.standing.unreached.clone() {
            let goal = &self.problem.claims.targets[index].expr;
            let request = |max_states| Request { goal, avoid: &[], max_states };
            self.budget.allow(u64::MAX);
            let mut moves = self.planner.plan(&start, &request(STATES_PER_DANGER), self.budget)?;
            if moves.is_none() && !self.search.rules_out(self.circuit.cleared[index])? {
                moves = self.planner.plan(&start, &request(STATES_PER_TARGET), self.budget)?;
            }
            if let Some(moves) = moves {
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

    /// Asks the solver what each danger would look like, and the planner for a way there.
    fn plan_dangers(&mut self, avoid: &[ElementId]) -> Result<(), Interrupted> {
        let (start, mut misses) = (self.start(), 0);
        for index in self.standing.open.clone() {
            if self.is_done() || misses == MAX_MISSES || !self.standing.open.contains(&index) {
                continue;
            }
            self.budget.allow(u64::MAX);
            let Some(example) = self.search.example(self.circuit.broken[index])? else { continue };
            if let Some(run) = self.plan_example(start.clone(), &example, avoid)? {
                self.note_dangers(&run);
                example.by.and_then(|id| run.then(id)).inspect(|run| self.note_dangers(run));
            }
            misses += usize::from(self.standing.open.contains(&index));
        }
        Ok(())
    }

    fn plan_example(
        &mut self,
        mut run: Run<'a>,
        example: &Obligation,
        avoid: &[ElementId],
    ) -> Result<Option<Run<'a>>, Interrupted> {
        let (model, claims) = (self.model, &self.problem.claims);
        let first_memory = self.circuit.latches.len() - claims.memories.len();
        let (mut parts, mut head) = (Vec::new(), None);
        for lit in &example.cube {
            let latch = self.search.latch_of(*lit);
            match self.circuit.latches[latch].meaning {
                Some((var, value)) if lit.is_negated() => parts.push(!Expr::is(var, value)),
                Some((var, value)) => parts.push(Expr::is(var, value)),
                None if lit.is_negated() => {}
                None => head = head.or(claims.heads.get(&(latch - first_memory))),
            }
        }
        let mut go = |run: &mut Run, goal: &Expr, avoid: &[_]| {
            let request = Request { goal, avoid, max_states: STATES_PER_DANGER };
            let moves = self.planner.plan(&run.station, &request, self.budget)?;
            Ok(moves.is_some_and(|moves| moves.iter().all(|id| run.make(*id))))
        };
        let mut avoid = avoid.to_vec();
        if let Some(head) = head {
            if !go(&mut run, &head.given, &[])? {
                return Ok(None);
            }
            let enters = head.sections.iter().filter_map(|it| model.move_of(*it, Verb::Occupy));
            enters.for_each(|id| _ = run.make(id));
            avoid.extend(model.of_kind(Kind::Section));
            avoid.retain(|it| {
                !head.sections.split_last().is_some_and(|(_, behind)| behind.contains(it))
            });
        }
        Ok(go(&mut run, &Expr::all(parts), &avoid)?.then_some(run))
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
            (claim.property, *place.unwrap_or(&claim.elements[0]))
        };
        self.standing.open.retain(|it| about(&list[*it]) != about(claim));
        if !std::mem::replace(&mut self.is_unsafe, true) {
            self.renew_budget();
        }
        let run = run.shortened(claim, || self.budget.check().is_err());
        self.standing.dangers.push((index, run.drill(claim)));
        run.moves
    }

    /// Confirms the moves that the solver found. If they need a field client, it looks for others.
    fn follow(&mut self, moves: Vec<MoveId>) -> Result<(), Abort> {
        let start = self.start();
        let run = start.clone().until(moves, |run| self.first_broken(run).is_some());
        let run = run.ok_or(Abort::Contradiction)?;
        let index = self.first_broken(&run).ok_or(Abort::Contradiction)?;
        let moves = self.note_danger(index, run);

        if moves.iter().any(|id| self.model[*id].actor == Actor::Field)
            && let Some(moves) = self.reach_without_clients(|circuit| circuit.broken[index])?
        {
            let run = start.until(moves, |run| run.breaks(self.claim(index)));
            let run = run.ok_or(Abort::Contradiction)?;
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
