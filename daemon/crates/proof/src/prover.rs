//! The order of work: what is cheap first, and each danger confirmed on the real interlocking.

use std::{cell::OnceCell, sync::Arc};

use seinhuis_interlocking::{Actor, ElementId, Model, MoveId, Text, Value, plan::Reliance};

use crate::{
    circuit::{Circuit, Field, Problem},
    claims::{Claim, Claims, sentence},
    graph::Lit,
    induction::invariants,
    pdr::Pdr,
    planner::Planner,
    report::{Finding, Outcome, Proof, Property, Verdict},
    run::Run,
    sat::{Budget, Interrupted},
    state::sweeps_to_rest,
};

/// More dangers than this are mostly the same mistake again.
const MAX_DANGERS: usize = 10;
/// Once a station is known to be unsafe, the solver gets only so many questions to say more.
const QUERIES_AFTER_DANGER: u64 = 3000;

/// Why there is no answer.
pub(crate) enum Abort {
    Interrupted(Interrupted),
    /// The relay logic of this element is not sure to come to rest.
    Oscillating(ElementId),
    /// One way of working something out contradicts another.
    Contradiction,
}

impl From<Interrupted> for Abort {
    fn from(interrupted: Interrupted) -> Self {
        Self::Interrupted(interrupted)
    }
}

impl Abort {
    pub(crate) fn finding(&self, model: &Model) -> Finding {
        let text = match self {
            Self::Interrupted(Interrupted::Stopped) => {
                Text::new("The time for the proof ran out.", "De tijd voor het bewijs was om.")
            }
            Self::Interrupted(Interrupted::TooLarge) => Text::new(
                "The station is too large to prove.",
                "Het station is te groot om te bewijzen.",
            ),
            Self::Oscillating(element) => sentence!(
                model,
                "The relay logic around {element} may never come to rest.",
                "De schakeling rond {element} komt misschien nooit tot rust.",
                element = *element,
            ),
            Self::Contradiction => Text::new(
                "The prover's answer failed its own check. That is a fault in Seinhuis.",
                "Het antwoord doorstond de eigen controle niet. Dat is een fout in Seinhuis.",
            ),
        };
        Finding::undecided(model, None, &[], text)
    }
}

pub(crate) fn problem<'a>(model: &'a Model, budget: &Budget) -> Result<Problem<'a>, Abort> {
    let rest = |group: &std::ops::Range<usize>| {
        let first = model[model.reactions[group.start].var].element;
        sweeps_to_rest(model, group.clone(), budget)?.ok_or(Abort::Oscillating(first))
    };
    let sweeps = model.reaction_groups().iter().map(rest).collect::<Result<_, _>>()?;
    Ok(Problem { model, claims: Claims::new(model, budget)?, sweeps })
}

pub(crate) fn prove(model: &Arc<Model>, budget: &Budget) -> Proof {
    let relies_on = model.plan.reliances.clone();
    let problem = match problem(model, budget) {
        Ok(problem) => problem,
        Err(abort) => {
            return Proof { outcomes: Vec::new(), findings: vec![abort.finding(model)], relies_on };
        }
    };
    let claims = &problem.claims;
    let mut prover = Prover {
        problem: &problem,
        budget,
        start: Run::new(model, claims),
        simulated: &OnceCell::new(),
        simulated_search: None,
        open: (0..claims.list.len()).collect(),
        uncleared: claims.clearable.clone(),
        dangers: Vec::new(),
        findings: claims.gaps.clone(),
    };
    if let Err(abort) = prover.work()
        && (prover.dangers.is_empty() || matches!(abort, Abort::Contradiction))
    {
        prover.findings.push(abort.finding(model));
    }
    prover.report([relies_on, claims.unguarded.clone()].concat())
}

struct Prover<'a> {
    problem: &'a Problem<'a>,
    budget: &'a Budget<'a>,
    start: Run<'a>,
    /// The circuit without field clients, made only if it is needed.
    simulated: &'a OnceCell<Circuit>,
    simulated_search: Option<Pdr<'a>>,
    /// The claims that are neither proved nor broken yet.
    open: Vec<usize>,
    /// The signals that have not been seen off yet.
    uncleared: Vec<(ElementId, Lit)>,
    /// Each broken claim, with the run that breaks it.
    dangers: Vec<(usize, Run<'a>)>,
    findings: Vec<Finding>,
}

impl<'a> Prover<'a> {
    fn claim(&self, index: usize) -> &'a Claim {
        &self.problem.claims.list[index]
    }

    fn work(&mut self) -> Result<(), Abort> {
        let circuit = Circuit::new(self.problem, Field::Any, self.budget)?;
        let mut search = Pdr::new(&circuit, invariants(&circuit, self.budget)?, self.budget);
        // Most claims follow from the locks as they stand.
        for index in self.open.clone() {
            if search.rules_out(circuit.broken[index])? {
                self.open.retain(|it| *it != index);
            }
        }
        self.try_each_signal()?;
        while !self.open.is_empty() && self.dangers.len() < MAX_DANGERS {
            let broken: Vec<Lit> = self.open.iter().map(|it| circuit.broken[*it]).collect();
            match search.reach(&broken)? {
                Some(moves) => self.follow(moves)?,
                None if search.confirms(&broken)? => self.open.clear(),
                None => return Err(Abort::Contradiction),
            }
        }
        self.budget.allow(if self.dangers.is_empty() { u64::MAX } else { QUERIES_AFTER_DANGER });

        self.clear_the_rest()
    }

    /// Clears each signal as a signalman would, and tries every move while it is off. That shows
    /// most mistakes, and with drills that are easy to follow.
    fn try_each_signal(&mut self) -> Result<(), Abort> {
        let (model, claims) = (self.problem.model, &self.problem.claims);
        let (vars, moves) = self.problem.relevant(Field::Simulated);
        let mut planner = Planner::new(model, claims, &vars, &moves);
        for (signal, _) in &claims.clearable {
            if !self.uncleared.iter().any(|it| it.0 == *signal) {
                continue;
            }
            let goal = model.state(*signal, Value::Off);
            let Some(run) = planner.plan(&self.start, &goal, self.budget)? else { continue };
            self.uncleared.retain(|(_, is_off)| !run.holds_now(*is_off));
            self.note_dangers(&run);
            moves.iter().filter_map(|id| run.then(*id)).for_each(|it| self.note_dangers(&it));
        }
        Ok(())
    }

    fn note_dangers(&mut self, run: &Run<'a>) {
        while self.dangers.len() < MAX_DANGERS
            && let Some(index) = self.open.iter().copied().find(|it| run.breaks(self.claim(*it)))
        {
            self.note_danger(index, run.clone());
        }
    }

    /// One danger for each signal and property is enough.
    fn note_danger(&mut self, index: usize, run: Run<'a>) {
        let (list, claim) = (&self.problem.claims.list, self.claim(index));
        let about = |claim: &Claim| (claim.property, claim.elements[0]);
        self.open.retain(|it| about(&list[*it]) != about(claim));
        if self.dangers.is_empty() {
            self.budget.allow(QUERIES_AFTER_DANGER);
        }
        self.dangers.push((index, run.shortened(claim, || self.budget.check().is_err())));
    }

    /// Confirms the moves that the solver found. If they need a field client, it looks for others.
    fn follow(&mut self, moves: Vec<MoveId>) -> Result<(), Abort> {
        let first_broken =
            |run: &Run| self.open.iter().copied().find(|it| run.breaks(self.claim(*it)));
        let run = self.start.clone().until(moves, |run| first_broken(run).is_some());
        let run = run.ok_or(Abort::Contradiction)?;
        let index = first_broken(&run).ok_or(Abort::Contradiction)?;
        self.note_danger(index, run);

        let (claim, last) = (self.claim(index), self.dangers.len() - 1);
        let model = self.problem.model;
        if self.dangers[last].1.moves.iter().any(|id| model[*id].actor == Actor::Field)
            && let Some(moves) = self.reach_without_clients(|circuit| circuit.broken[index])?
        {
            let run = self.start.clone().until(moves, |run| run.breaks(claim));
            let run = run.ok_or(Abort::Contradiction)?;
            self.dangers[last].1 = run.shortened(claim, || self.budget.check().is_err());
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

    /// Asks the solver about the signals that the quick search could not clear.
    fn clear_the_rest(&mut self) -> Result<(), Abort> {
        let (model, all) = (self.problem.model, &self.problem.claims.clearable);
        while let Some((signal, is_off)) = self.uncleared.first().copied() {
            let index = all.iter().position(|it| it.0 == signal).ok_or(Abort::Contradiction)?;
            if let Some(moves) = self.reach_without_clients(|circuit| circuit.cleared[index])? {
                let run = self.start.clone().until(moves, |run| run.holds_now(is_off));
                run.ok_or(Abort::Contradiction)?;
            } else {
                let text = sentence!(
                    model,
                    "No moves ever clear {signal}, so the proof says nothing about it.",
                    "Geen enkele bediening brengt {signal} veilig, dus het bewijs zegt er niets over.",
                    signal = signal,
                );
                self.findings.push(Finding::undecided(model, Property::Clearable, &[signal], text));
            }
            self.uncleared.remove(0);
        }
        Ok(())
    }

    fn report(mut self, relies_on: Vec<Reliance>) -> Proof {
        let (model, claims) = (self.problem.model, &self.problem.claims);
        self.dangers.sort_by_key(|(index, run)| (claims.list[*index].property, run.moves.len()));
        let unsafe_finding = |(index, run): &(usize, Run)| {
            let claim = &claims.list[*index];
            let finding =
                Finding::undecided(model, claim.property, &claim.elements, claim.text.clone());
            Finding { verdict: Verdict::Unsafe, drill: run.drill(claim), ..finding }
        };
        let findings: Vec<Finding> =
            self.dangers.iter().map(unsafe_finding).chain(self.findings).collect();
        let outcome = |property: Property| {
            let (count, is_open) = match property {
                Property::Clearable => (claims.clearable.len(), !self.uncleared.is_empty()),
                _ => (
                    claims.list.iter().filter(|it| it.property == property).count(),
                    self.open.iter().any(|it| claims.list[*it].property == property),
                ),
            };
            let found = findings.iter().filter(|it| it.property == Some(property));
            let verdicts = (found.map(|it| it.verdict))
                .chain(is_open.then_some(Verdict::Undecided))
                .chain((count > 0).then_some(Verdict::Proved));
            Some(Outcome { property, verdict: verdicts.max()?, claims: count })
        };
        let mut outcomes: Vec<Outcome> = Property::ALL.into_iter().filter_map(outcome).collect();
        // The other claims are about the routes that a signal is meant for, set as they should be.
        if outcomes
            .iter()
            .any(|it| it.property == Property::Points && it.verdict != Verdict::Proved)
        {
            let dependent = outcomes.iter_mut().filter(|it| it.property != Property::Clearable);
            dependent.for_each(|it| it.verdict = it.verdict.max(Verdict::Undecided));
        }
        Proof { outcomes, findings, relies_on }
    }
}
