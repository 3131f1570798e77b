//! Greedy best-first search on the real interlocking, which tries the helpful actions first.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashSet},
};

use seinhuis_interlocking::{ElementId, Expr, Interlocking, Value, Verb};

use crate::{
    Guide,
    actions::{Action, ActionId, ActionKind, Position},
    estimate::Estimator,
};

/// How some points and derailers lie.
pub(crate) type Lies = Vec<(ElementId, Value)>;

/// The most ways of laying the points that one search tries.
const MAX_LIES: usize = 6;

/// What to reach, and by what means.
#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub(crate) guide: &'a Guide,
    pub(crate) goal: Expr,
    /// For each action its cost, or `None` if it is not allowed.
    pub(crate) prices: Vec<Option<u32>>,
    /// What no signalman's move may make untrue.
    pub(crate) keep: Vec<Expr>,
    /// The goal is likely to be reached with the points in one of these ways.
    pub(crate) lies: Vec<Lies>,
    /// The most states to look at.
    pub(crate) max_states: usize,
}

/// Why a search gave no way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stuck {
    NoWay,
    GaveUp,
}

struct Node {
    position: Position,
    came_by: Option<(usize, ActionId)>,
}

/// An action to try from a node: the nearest first, and of those the newest.
type Candidate = (Reverse<u32>, usize, Reverse<ActionId>);

impl<'a> Problem<'a> {
    pub(crate) fn new(
        guide: &'a Guide,
        goal: Expr,
        max_states: usize,
        price: impl Fn(&Action) -> Option<u32>,
    ) -> Self {
        let prices = guide.actions.iter().map(price).collect();
        Self { guide, goal, prices, keep: Vec::new(), lies: Vec::new(), max_states }
    }

    /// Lets a main signal come off only over one of these paths, when it is ready.
    pub(crate) fn clear_only(&mut self, signal: ElementId, paths: impl Iterator<Item = usize>) {
        let is_ready = Expr::any(paths.map(|it| self.guide.paths[it].is_ready.clone()));
        self.keep.push(Expr::when(self.guide.model.state(signal, Value::Off), is_ready));
    }

    /// Lets no points move in a section that is occupied now.
    pub(crate) fn spare_occupied_points(&mut self, station: &Interlocking) {
        let model = &self.guide.model;
        for (points, section) in &model.plan.points_sections {
            if let Some(lie) =
                station.command(*points).filter(|_| !station.is(*section, Value::Vacant))
            {
                self.keep
                    .push(model.state(*section, Value::Vacant) | model.commanded(*points, lie));
            }
        }
    }

    pub(crate) fn allows(&self, from: &Position, id: ActionId) -> bool {
        self.prices[id].is_some() && from.station.holds(&self.guide.actions[id].needs)
    }

    /// Where an action leads, if it may be taken.
    pub(crate) fn after(&self, from: &Position, id: ActionId) -> Option<Position> {
        let action = &self.guide.actions[id];
        let mut next = self.allows(from, id).then(|| from.clone())?;
        next.take(action, &self.guide.paths, &mut |_| ());
        let breaks = |kept: &Expr| !next.station.holds(kept) && from.station.holds(kept);
        (!action.is_signalmans() || !self.keep.iter().any(breaks)).then_some(next)
    }

    /// Some way to the goal, which may have needless steps.
    pub(crate) fn search(&self, start: &Position) -> Result<Vec<ActionId>, Stuck> {
        if self.lies.is_empty() {
            return self.best_first(start);
        }
        let mut estimator = Estimator::new(&self.guide.graph, &self.prices);
        estimator.explore(start.station.values());
        if !estimator.may_reach(&self.goal) {
            return Err(Stuck::NoWay);
        }
        let mut choices: Vec<&Lies> =
            self.lies.iter().filter(|it| estimator.may_reach(&self.laid(it))).collect();
        choices.sort_by_cached_key(|it| estimator.cost_of(&self.laid(it)));
        let found =
            choices.into_iter().take(MAX_LIES).find_map(|it| self.points_first(start, it).ok());
        found.map_or_else(|| self.best_first(start), Ok)
    }

    fn laid(&self, lies: &Lies) -> Expr {
        Expr::all(lies.iter().map(|(points, lie)| self.guide.model.state(*points, *lie)))
    }

    /// The estimate lets points lie both ways at once, and so would reach for the crank of another
    /// route. Laying the points first, and then leaving them alone, rules those cranks out.
    fn points_first(&self, start: &Position, lies: &Lies) -> Result<Vec<ActionId>, Stuck> {
        let model = &self.guide.model;
        let mut stage =
            Problem { goal: self.laid(lies), max_states: self.max_states / 3, ..self.clone() };
        let (mut way, laid) = stage.follow(start, stage.best_first(start)?);
        let levers: Vec<_> =
            lies.iter().filter_map(|(points, _)| model[*points].position).collect();
        for (action, price) in self.guide.actions.iter().zip(&mut stage.prices) {
            let mut effects = action.as_move().into_iter().flat_map(|id| &model.effects[id]);
            *price = price.filter(|_| !effects.any(|it| levers.contains(&it.var)));
        }
        stage.goal = self.goal.clone();
        way.extend(stage.best_first(&laid)?);
        Ok(way)
    }

    fn best_first(&self, start: &Position) -> Result<Vec<ActionId>, Stuck> {
        let mut estimator = Estimator::new(&self.guide.graph, &self.prices);
        let mut seen = HashSet::from([start.fingerprint()]);
        let mut nodes = vec![Node { position: start.clone(), came_by: None }];
        let mut queues: [BinaryHeap<Candidate>; 2] = Default::default();
        loop {
            let index = nodes.len() - 1;
            let here = &nodes[index].position;
            if here.station.holds(&self.goal) {
                return Ok(trace(&nodes));
            }
            if let Some(distance) = estimator.distance(here.station.values(), &self.goal) {
                let candidate = |id| (Reverse(distance), index, Reverse(id));
                let helpful = estimator.helpful.iter().flat_map(|id| self.with_hold(*id));
                queues[0].extend(helpful.filter(|id| self.allows(here, *id)).map(candidate));
                let all = 0..self.prices.len();
                queues[1].extend(all.filter(|id| self.allows(here, *id)).map(candidate));
            }
            let next = loop {
                // Now and then any action gets a turn, in case the estimate is misled.
                let turn = usize::from(index % 16 == 15);
                let next = queues[turn].pop().or_else(|| queues[1 - turn].pop());
                let (_, from, Reverse(id)) = next.ok_or(Stuck::NoWay)?;
                let position = self.after(&nodes[from].position, id);
                if let Some(position) = position.filter(|it| seen.insert(it.fingerprint())) {
                    break Node { position, came_by: Some((from, id)) };
                }
            };
            if nodes.len() >= self.max_states {
                return Err(Stuck::GaveUp);
            }
            nodes.push(next);
        }
    }

    /// To the estimate a pressed button stays down, so where it presses, holding may be meant.
    fn with_hold(&self, id: ActionId) -> impl Iterator<Item = ActionId> {
        let hold = match self.guide.actions[id].kind {
            ActionKind::Move(press) if self.guide.model[press].verb == Verb::Press => {
                self.guide.action(self.guide.model[press].element, Verb::Hold)
            }
            _ => None,
        };
        [id].into_iter().chain(hold)
    }
}

fn trace(nodes: &[Node]) -> Vec<ActionId> {
    let last = nodes.last().and_then(|node| node.came_by);
    let back = std::iter::successors(last, |(from, _)| nodes[*from].came_by);
    let mut way: Vec<ActionId> = back.map(|(_, action)| action).collect();
    way.reverse();
    way
}
