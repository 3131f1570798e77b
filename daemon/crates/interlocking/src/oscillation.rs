//! Finds relay logic that never comes to rest, before it runs.

use std::ops::Range;

use crate::{Expr, MAX_SWEEPS, Model, Value, VarId};

/// Reactions that chase each other for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Oscillation {
    /// The variables that keep changing.
    pub restless: Vec<VarId>,
    /// The values of other variables under which they do.
    pub given: Vec<(VarId, Value)>,
}

/// How many reactions to run in the search of one model. Past it, the running interlocking is
/// the guard: it puts every signal to stop if something does not come to rest.
const SEARCH_BUDGET: usize = 2_000_000;

impl Model {
    /// Tries each loop of reactions with every combination of the values that it reads, whether
    /// or not the locking allows that combination.
    pub fn find_unrest(&self) -> Vec<Oscillation> {
        let mut search = Search { model: self, budget: SEARCH_BUDGET };
        let is_loop = |group: &&Range<usize>| {
            let first = &self.reactions[group.start];
            group.len() > 1 || (!first.rests_alone && self.reads(first).contains(&first.var))
        };
        let loops = self.reaction_groups().iter().filter(is_loop);
        loops.filter_map(|group| search.explore(group)).collect()
    }
}

struct Search<'a> {
    model: &'a Model,
    budget: usize,
}

type Assumed = Vec<(VarId, Value)>;
/// The variable of a reaction, and its cases.
type Cases = (VarId, Vec<(Expr, Value)>);

impl Search<'_> {
    /// Assumes a value only for a variable that is really read, which keeps the search small.
    fn explore(&mut self, group: &Range<usize>) -> Option<Oscillation> {
        let model = self.model;
        let reactions = model.reactions[group.clone()].iter();
        let group: Vec<Cases> = reactions.map(|it| (it.var, model.cases(it).collect())).collect();
        let mut open: Vec<Assumed> = vec![Vec::new()];
        while let Some(assumed) = open.pop().filter(|_| self.budget > 0) {
            match self.run(&group, assumed.clone()) {
                Ok(restless) if restless.is_empty() => {}
                Ok(restless) => {
                    let given = assumed.into_iter().filter(|(var, _)| !restless.contains(var));
                    return Some(Oscillation { given: given.collect(), restless });
                }
                Err(var) => {
                    let values = self.model[var].domain.iter();
                    open.extend(values.map(|value| [&assumed[..], &[(var, value)]].concat()));
                }
            }
        }
        None
    }

    /// What still changes in the last sweep, or the variable that has to be assumed first.
    fn run(&mut self, group: &[Cases], mut values: Assumed) -> Result<Vec<VarId>, VarId> {
        let mut changed = Vec::new();
        for _ in 0..MAX_SWEEPS {
            changed.clear();
            for (set, cases) in group {
                self.budget = self.budget.saturating_sub(1 + values.len() / 8);
                for (case, value) in cases {
                    if holds(case, &values)? {
                        match values.iter_mut().find(|(var, _)| var == set) {
                            Some((_, old)) if old == value => break,
                            Some((_, old)) => *old = *value,
                            None => values.push((*set, *value)),
                        }
                        changed.push(*set);
                        break;
                    }
                }
            }
            if changed.is_empty() {
                break;
            }
        }
        Ok(changed)
    }
}

fn holds(expr: &Expr, values: &Assumed) -> Result<bool, VarId> {
    let first_other_than = |parts: &[Expr], neutral: bool| {
        let mut results = parts.iter().map(|part| holds(part, values));
        results.find(|result| *result != Ok(neutral)).unwrap_or(Ok(neutral))
    };
    match expr {
        Expr::Const(value) => Ok(*value),
        Expr::Is(var, set) => {
            let assumed = values.iter().find(|(each, _)| each == var);
            assumed.map(|(_, value)| set.contains(*value)).ok_or(*var)
        }
        Expr::All(parts) => first_other_than(parts, true),
        Expr::Any(parts) => first_other_than(parts, false),
        Expr::When(parts) => Ok(!holds(&parts[0], values)? || holds(&parts[1], values)?),
    }
}
