//! Estimates how far a goal is, by pretending that nothing which has once been true ever stops
//! being so (the relaxed plan of Hoffmann and Nebel's FF). What is out of reach even then is
//! certainly out of reach.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
};

use seinhuis_interlocking::{Expr, Model, Value, ValueSet, VarId};

use crate::actions::{Action, ActionId};

type NodeId = u32;

const NEVER: u32 = u32::MAX;

/// An and/or graph of a model. Its first nodes are the actions.
#[derive(Default)]
pub(crate) struct Graph {
    /// For each node, the parts that it needs all of. An "or" has none.
    parts: Vec<Vec<NodeId>>,
    users: Vec<Vec<NodeId>>,
    /// For each node, how many others must be reached before it is.
    wanted: Vec<u32>,
    /// For each variable, the node of each of its values.
    facts: Vec<Vec<Fact>>,
    always: NodeId,
}

struct Fact {
    value: Value,
    node: NodeId,
}

struct Builder {
    graph: Graph,
    known: HashMap<Expr, NodeId>,
}

impl Builder {
    fn or(&mut self, ways: &[NodeId]) -> NodeId {
        let node = self.graph.parts.len() as NodeId;
        self.graph.parts.push(Vec::new());
        self.graph.users.push(Vec::new());
        self.graph.wanted.push(1);
        ways.iter().for_each(|way| self.graph.users[*way as usize].push(node));
        node
    }

    fn make_and(&mut self, node: NodeId, mut parts: Vec<NodeId>) -> NodeId {
        parts.sort_unstable();
        parts.dedup();
        parts.iter().for_each(|part| self.graph.users[*part as usize].push(node));
        self.graph.wanted[node as usize] = parts.len() as u32;
        self.graph.parts[node as usize] = parts;
        node
    }

    fn and(&mut self, parts: Vec<NodeId>) -> NodeId {
        let node = self.or(&[]);
        self.make_and(node, parts)
    }

    fn expr(&mut self, expr: &Expr) -> NodeId {
        if let Some(node) = self.known.get(expr) {
            return *node;
        }
        let mut each = |parts: &[Expr]| parts.iter().map(|it| self.expr(it)).collect::<Vec<_>>();
        let (parts, is_all) = match expr {
            Expr::Const(true) => return self.graph.always,
            Expr::Const(false) => (Vec::new(), false),
            Expr::Is(var, values) => (self.graph.facts_in(*var, *values).collect(), false),
            Expr::All(parts) => (each(parts), true),
            Expr::Any(parts) => (each(parts), false),
            Expr::When(parts) => (each(&[parts[1].clone(), !parts[0].clone()]), false),
        };
        let node = match parts[..] {
            [only] => only,
            _ if is_all => self.and(parts),
            _ => self.or(&parts),
        };
        self.known.insert(expr.clone(), node);
        node
    }

    fn cause(&mut self, cause: NodeId, when: &Expr, var: VarId, value: Value) {
        let when = self.expr(when);
        let way = if when == self.graph.always { cause } else { self.and(vec![cause, when]) };
        let fact = self.graph.facts_in(var, value.into()).next();
        self.graph.users[way as usize].extend(fact);
    }
}

impl Graph {
    pub(crate) fn new(model: &Model, actions: &[Action]) -> Self {
        let mut it = Builder { graph: Self::default(), known: HashMap::new() };
        actions.iter().for_each(|_| _ = it.or(&[]));
        it.graph.always = it.or(&[]);
        for var in &model.vars {
            let facts = var.domain.iter().map(|value| Fact { value, node: it.or(&[]) }).collect();
            it.graph.facts.push(facts);
        }
        for (node, action) in (0..).zip(actions) {
            let needs = it.expr(&action.needs);
            it.make_and(node, vec![needs]);
            for id in &action.moves {
                for effect in model.effects[*id].iter().chain(&model.after[*id]) {
                    // A train makes its own conditions true as it goes.
                    let when =
                        if action.moves.len() > 1 { Expr::TRUE } else { model.expr(effect.when) };
                    it.cause(node, &when, effect.var, effect.value);
                }
            }
        }
        for reaction in &model.reactions {
            let mut no_earlier = it.graph.always;
            for (case, value) in model.cases(reaction) {
                it.cause(no_earlier, &case, reaction.var, value);
                let not_this = it.expr(&!case);
                no_earlier = it.and(vec![no_earlier, not_this]);
            }
        }
        it.graph
    }

    fn facts_in(&self, var: VarId, values: ValueSet) -> impl Iterator<Item = NodeId> {
        self.facts[var.index()].iter().filter(move |it| values.contains(it.value)).map(|it| it.node)
    }
}

/// The working memory of estimates with one set of actions.
pub(crate) struct Estimator<'a> {
    graph: &'a Graph,
    /// For each action its cost, or `None` if it is not allowed.
    prices: &'a [Option<u32>],
    cost: Vec<u32>,
    sum: Vec<u32>,
    missing: Vec<u32>,
    cheapest_way: Vec<NodeId>,
    is_used: Vec<bool>,
    /// The actions of the last estimate.
    pub(crate) helpful: Vec<ActionId>,
}

impl<'a> Estimator<'a> {
    pub(crate) fn new(graph: &'a Graph, prices: &'a [Option<u32>]) -> Self {
        let blank = vec![0; graph.parts.len()];
        Self {
            graph,
            prices,
            cost: blank.clone(),
            sum: blank.clone(),
            missing: blank.clone(),
            is_used: vec![false; blank.len()],
            cheapest_way: blank,
            helpful: Vec::new(),
        }
    }

    /// Works out the cost of everything from this state.
    pub(crate) fn explore(&mut self, values: &[Value]) {
        let graph = self.graph;
        self.cost.fill(NEVER);
        self.sum.fill(0);
        self.missing.copy_from_slice(&graph.wanted);
        let facts = graph.facts.iter().zip(values);
        let present = facts.filter_map(|(facts, value)| facts.iter().find(|it| it.value == *value));
        // Nodes that cost what the present one does need no place in the heap.
        let mut level: Vec<NodeId> = present.map(|it| it.node).chain([graph.always]).collect();
        level.iter().for_each(|node| self.missing[*node as usize] = 0);
        let (mut later, mut cost) = (BinaryHeap::new(), 0);
        loop {
            while let Some(node) = level.pop() {
                self.cost[node as usize] = cost;
                for user in &graph.users[node as usize] {
                    match self.feed(*user as usize, node, cost) {
                        Some(total) if total == cost => level.push(*user),
                        Some(total) => later.push(Reverse((total, *user))),
                        None => {}
                    }
                }
            }
            let Some(Reverse((next_cost, node))) = later.pop() else { return };
            cost = next_cost;
            level.push(node);
        }
    }

    /// Tells a node that one of its parts is reached. Gives its cost if that was the last it needed.
    #[inline]
    fn feed(&mut self, node: usize, part: NodeId, cost: u32) -> Option<u32> {
        self.missing[node] = self.missing[node].checked_sub(1)?;
        self.sum[node] = (self.sum[node] + cost).min(NEVER / 4);
        self.cheapest_way[node] = part;
        if self.missing[node] > 0 {
            return None;
        }
        Some(self.sum[node] + self.prices.get(node).copied().unwrap_or(Some(0))?)
    }

    /// After `explore`: false if `goal` is certainly out of reach.
    pub(crate) fn may_reach(&self, goal: &Expr) -> bool {
        self.cost_of(goal) != NEVER
    }

    pub(crate) fn cost_of(&self, goal: &Expr) -> u32 {
        match goal {
            Expr::Const(holds) => NEVER * u32::from(!holds),
            Expr::Is(var, values) => {
                let costs = self.graph.facts_in(*var, *values).map(|it| self.cost[it as usize]);
                costs.min().unwrap_or(NEVER)
            }
            Expr::All(parts) => {
                parts.iter().fold(0, |sum, it| sum.saturating_add(self.cost_of(it)))
            }
            Expr::Any(parts) => parts.iter().map(|it| self.cost_of(it)).min().unwrap_or(NEVER),
            Expr::When(parts) => self.cost_of(&parts[1]).min(self.cost_of(&!parts[0].clone())),
        }
    }

    /// The cost of a relaxed plan from this state to the goal, if there is one.
    pub(crate) fn distance(&mut self, values: &[Value], goal: &Expr) -> Option<u32> {
        self.explore(values);
        self.helpful.clear();
        self.may_reach(goal).then(|| {
            self.is_used.fill(false);
            let mut open = Vec::new();
            self.choose(goal, &mut open);
            self.collect(open);
            self.helpful.iter().filter_map(|action| self.prices[*action]).sum()
        })
    }

    fn choose(&self, goal: &Expr, open: &mut Vec<NodeId>) {
        let mut cheapest = |parts: &[Expr]| {
            if let Some(part) = parts.iter().min_by_key(|it| self.cost_of(it)) {
                self.choose(part, open);
            }
        };
        match goal {
            Expr::Const(_) => {}
            Expr::Any(parts) => cheapest(parts),
            Expr::When(parts) => cheapest(&[parts[1].clone(), !parts[0].clone()]),
            Expr::All(parts) => parts.iter().for_each(|part| self.choose(part, open)),
            Expr::Is(var, values) => open.extend(
                self.graph.facts_in(*var, *values).min_by_key(|it| self.cost[*it as usize]),
            ),
        }
    }

    fn collect(&mut self, mut open: Vec<NodeId>) {
        while let Some(node) = open.pop() {
            let node = node as usize;
            if self.cost[node] == 0 || std::mem::replace(&mut self.is_used[node], true) {
                continue;
            }
            if node < self.prices.len() {
                self.helpful.push(node);
            }
            match &self.graph.parts[node][..] {
                [] => open.push(self.cheapest_way[node]),
                parts => open.extend(parts),
            }
        }
    }
}
