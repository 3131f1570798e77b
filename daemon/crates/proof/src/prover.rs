//! Sets a proof up, and puts its answer together.

use std::{
    cell::{Cell, OnceCell},
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use seinhuis_interlocking::{Interlocking, Model};

use crate::{
    circuit::{Circuit, Field, Problem, Sweeps},
    claims::{Claims, Scope},
    duty::Duties,
    induction::invariants,
    options::Options,
    planner::{Planner, Request},
    report::{Finding, Proof, Property},
    sat::{Budget, Interrupted},
    search::{Effort, STATES_AT_FIRST, Search, Setting, Witnesses},
    state::sweeps_to_rest,
    verdict::{Abort, Standing, outcomes},
};

/// A loop of more relays than this is not tried from every state, but only from those it reaches.
const MAX_SMALL_LOOP: usize = 16;
/// The sweeps with which such a loop starts, and the most that it gets.
const FIRST_SWEEPS: usize = 3;
const MAX_LOOP_SWEEPS: usize = 24;
/// From so many targets on, they are worth a thread of their own.
const MANY_TARGETS: usize = 40;

pub(crate) fn problem<'a>(
    model: &'a Model,
    duties: &Duties,
    scope: Scope,
    budget: &Budget,
) -> Result<Problem<'a>, Abort> {
    let rest = |group: &Range<usize>| -> Result<Sweeps, Abort> {
        if group.len() > MAX_SMALL_LOOP {
            return Ok(Sweeps { count: FIRST_SWEEPS, is_certain: false });
        }
        let count =
            sweeps_to_rest(model, group.clone(), budget)?.ok_or(oscillating(model, group))?;
        Ok(Sweeps { count, is_certain: true })
    };
    let sweeps = model.reaction_groups().iter().map(rest).collect::<Result<_, _>>()?;
    Ok(Problem { model, claims: Claims::new(model, duties, scope, budget)?, sweeps })
}

fn oscillating(model: &Model, group: &Range<usize>) -> Abort {
    Abort::Oscillating(model[model.reactions[group.start].var].element)
}

pub(crate) fn prove(model: &Arc<Model>, options: &Options, budget: &Budget) -> Proof {
    let duties = Duties::new(model);
    let mut proof = Proof {
        relies_on: model.plan.reliances.clone(),
        duties: duties.list().to_vec(),
        is_whole: options.deciding_scope(model) == Scope::Whole,
        ..Proof::default()
    };
    let mut problem = match problem(model, &duties, Scope::Whole, budget) {
        Ok(problem) => problem,
        Err(abort) => return Proof { findings: vec![abort.finding(model)], ..proof },
    };
    let parts: &[Part] = match proof.is_whole {
        true => &[(&[Scope::Locking, Scope::Whole], Effort::Verdict)],
        false => &[(&[Scope::Locking], Effort::Verdict), (&[Scope::Whole], Effort::Warnings)],
    };
    let standings = settle(model, &mut problem, parts, options, budget, &mut |_| ());
    let claims = &problem.claims;
    proof.findings = standings[0].findings(model, claims);
    proof.warnings = standings.get(1).map_or(Vec::new(), |it| it.findings(model, claims));
    proof.outcomes = outcomes(claims, &standings[0], &proof.findings);
    proof.relies_on.extend(claims.unguarded.iter().cloned());
    proof
}

/// What a bounded search finds of one finding, and of the routes of its signals, in an edited
/// station. `None` if it was broken off.
pub(crate) fn recheck(
    model: &Arc<Model>,
    finding: &Finding,
    budget: &Budget,
) -> Option<Vec<Finding>> {
    let mut problem = problem(model, &Duties::new(model), Scope::Whole, budget).ok()?;
    problem.claims.list.retain(|claim| claim.text == finding.text);
    problem.claims.targets.retain(|it| finding.elements.contains(&model.element_name(it.signal)));
    let part: Part = (&[Scope::Locking, Scope::Whole], Effort::Bounded);
    let mut standing =
        settle(model, &mut problem, &[part], &Options::default(), budget, &mut |_| ()).pop()?;
    budget.check().ok()?;
    standing.dead.append(&mut standing.unreached);
    standing.abort.take_if(|it| matches!(it, Abort::Interrupted(Interrupted::Stopped)));
    let mut findings = standing.findings(model, &problem.claims);
    findings.retain(|it| {
        it.text == finding.text
            || matches!(it.property, None | Some(Property::Clearable | Property::Routes))
    });
    Some(findings)
}

/// The circuit for another model checker. It has as many sweeps as our own search needs.
pub(crate) fn circuit(model: &Arc<Model>, scope: Scope, budget: &Budget) -> Result<Circuit, Abort> {
    let mut problem = problem(model, &Duties::new(model), scope, budget)?;
    if problem.sweeps.iter().any(|it| !it.is_certain) {
        let part: Part = (&[], Effort::Verdict);
        let standings =
            settle(model, &mut problem, &[part], &Options::default(), budget, &mut |_| ());
        standings[0].abort.map_or(Ok(()), Err)?;
    }
    Ok(Circuit::new(&problem, Field::Any, budget)?)
}

/// The claims of these scopes, and how hard to try them.
pub(crate) type Part = (&'static [Scope], Effort);

/// Works through the parts, anew with more sweeps whenever the relays turn out to need those.
/// `inspect` sees the search at the end.
pub(crate) fn settle(
    model: &Arc<Model>,
    problem: &mut Problem,
    parts: &[Part],
    options: &Options,
    budget: &Budget,
    inspect: &mut dyn FnMut(&Search),
) -> Vec<Standing> {
    loop {
        let abort = match attempt(model, problem, parts, options, budget, inspect) {
            Ok(standings) => return standings,
            Err(Abort::TooFewSweeps) => match add_sweep(problem) {
                Ok(()) => continue,
                Err(abort) => abort,
            },
            Err(abort) => abort,
        };
        let broken_off = |part: &Part| {
            let mut standing = Standing::new(&problem.claims, part.0);
            standing.abort = Some(abort);
            standing
        };
        return parts.iter().map(broken_off).collect();
    }
}

fn add_sweep(problem: &mut Problem) -> Result<(), Abort> {
    let groups = problem.model.reaction_groups().iter().zip(&mut problem.sweeps);
    for (group, sweeps) in groups.filter(|it| !it.1.is_certain) {
        sweeps.count += 1;
        if sweeps.count > MAX_LOOP_SWEEPS {
            return Err(oscillating(problem.model, group));
        }
    }
    Ok(())
}

fn attempt(
    model: &Arc<Model>,
    problem: &Problem,
    parts: &[Part],
    options: &Options,
    budget: &Budget,
    inspect: &mut dyn FnMut(&Search),
) -> Result<Vec<Standing>, Abort> {
    let (claims, (vars, moves)) = (&problem.claims, problem.relevant(Field::Simulated));
    let (total, later) = (claims.list.len() + claims.targets.len(), Cell::new(0));
    let on_progress = |left: usize| {
        _ = options.on_progress.inspect(|tell| tell(total - left - later.get(), total))
    };
    on_progress(total);
    budget.allow(u64::MAX);
    let mut planner = Planner::new(model, &claims.allowed, &vars, &moves);
    let induce = || -> Result<_, Interrupted> {
        let circuit = Circuit::new(problem, Field::Any, budget)?;
        Ok((invariants(&circuit, budget)?, circuit))
    };
    let mut reach = |budget: &Budget| reach_targets(model, claims, &mut planner, budget);
    let ((known, circuit), witnesses) = match claims.targets.len() {
        ..MANY_TARGETS => (induce()?, reach(budget)?),
        _ => side_by_side(induce, reach, budget)?,
    };
    let (circuit, simulated, moves) = (&circuit, &OnceCell::new(), &moves[..]);
    let setting =
        Setting { model, problem, circuit, simulated, moves, budget, on_progress: &on_progress };
    let mut search = Search::new(&setting, known, planner, witnesses);
    let mut standings: Vec<Standing> = parts.iter().map(|it| Standing::new(claims, it.0)).collect();
    for (index, (_, effort)) in parts.iter().enumerate() {
        later.set(standings[index + 1..].iter().map(|it| it.open.len() + it.unreached.len()).sum());
        standings[index] = search.settle(std::mem::take(&mut standings[index]), *effort);
        if matches!(standings[index].abort, Some(Abort::TooFewSweeps)) {
            return Err(Abort::TooFewSweeps);
        }
    }
    inspect(&search);
    Ok(standings)
}

/// Clears each signal, and sets each route, as a signalman would.
fn reach_targets(
    model: &Arc<Model>,
    claims: &Claims,
    planner: &mut Planner,
    budget: &Budget,
) -> Result<Witnesses, Interrupted> {
    let (start, mut witnesses) = (Interlocking::new(Arc::clone(model), Duration::ZERO), Vec::new());
    for (index, target) in claims.targets.iter().enumerate() {
        let request = Request { goal: &target.expr, avoid: &[], max_states: STATES_AT_FIRST };
        witnesses.extend(planner.plan(&start, &request, budget)?.map(|moves| (index, moves)));
    }
    Ok(witnesses)
}

/// Does `here` on this thread and `there` on another. Only this one may ask whether to stop.
fn side_by_side<A, B: Send>(
    here: impl FnOnce() -> Result<A, Interrupted>,
    there: impl FnOnce(&Budget) -> Result<B, Interrupted> + Send,
    budget: &Budget,
) -> Result<(A, B), Interrupted> {
    let must_stop = AtomicBool::new(false);
    thread::scope(|scope| {
        let other = scope.spawn(|| there(&Budget::new(&|| must_stop.load(Ordering::Relaxed))));
        let first = here();
        while !other.is_finished() {
            must_stop.store(first.is_err() || budget.check().is_err(), Ordering::Relaxed);
            thread::sleep(Duration::from_millis(2));
        }
        let second = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok((first?, second?))
    })
}
