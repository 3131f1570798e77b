//! What has to be proved of a station. It follows from the track plan, never from the locking.

mod block;
mod holding;
mod journeys;
mod overlaps;
mod signals;
mod trains;

use std::{collections::HashMap, hash::Hash};

use seinhuis_interlocking::{
    ElementId, Expr, Facet, Kind, Model, MoveId, Text, Value, ValueSet, VarId, Verb,
    plan::{Reliance, Route},
};

use crate::{
    duty::Duties,
    graph::{Graph, Lit, Node},
    network::Network,
    report::{Finding, Property},
    sat::{Budget, Interrupted},
};

/// One fact about a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Before(VarId, ValueSet),
    After(VarId, ValueSet),
    Made(MoveId),
    /// An index into [`Claims::memories`].
    Kept(usize),
}

/// How much is proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    /// The locking under a clear signal, without trains. That decides for a file of format 1.
    Locking,
    /// The whole theorem.
    Whole,
}

/// A signal that has to be seen off, or one of its routes that has to be seen set.
#[derive(Clone)]
pub(crate) struct Target {
    pub(crate) signal: ElementId,
    /// Where the route ends.
    pub(crate) track: Option<usize>,
    pub(crate) expr: Expr,
    /// What a train then runs over, on one of the ways that there may be.
    pub(crate) passes: Vec<ElementId>,
    pub(crate) lit: Lit,
}

/// How a train comes to be on its way.
#[derive(Clone)]
pub(crate) struct Head {
    /// Its signal is off for it.
    pub(crate) given: Expr,
    /// The section that then first sees it.
    pub(crate) section: ElementId,
}

impl Target {
    pub(crate) fn scope(&self) -> Scope {
        if self.track.is_some() { Scope::Whole } else { Scope::Locking }
    }
}

/// Something that must never happen.
pub(crate) struct Claim {
    pub(crate) scope: Scope,
    pub(crate) property: Property,
    /// The steps in which it does.
    pub(crate) broken: Lit,
    /// False if the state before the step is the danger, true if the move is.
    pub(crate) is_move: bool,
    /// What has then happened.
    pub(crate) text: Text,
    /// The elements that show it, starting with the one that it is about.
    pub(crate) elements: Vec<ElementId>,
    /// If it is about a train on its way: where that may be, each with what would then break it.
    pub(crate) lures: Vec<(Head, Expr)>,
}

pub(crate) struct Claims {
    pub(crate) graph: Graph<Atom>,
    pub(crate) list: Vec<Claim>,
    /// What claims remember of earlier steps: for each, its value after a step. All start false.
    pub(crate) memories: Vec<Lit>,
    /// For each move, when the signalman is not relied on to leave it.
    pub(crate) allowed: Vec<Expr>,
    pub(crate) targets: Vec<Target>,
    /// What the track plan does not tell.
    pub(crate) gaps: Vec<(Scope, Finding)>,
    /// What is left to the signalman although the file does not say so.
    pub(crate) unguarded: Vec<Reliance>,
}

impl Claims {
    pub(crate) fn new(
        model: &Model,
        duties: &Duties,
        scope: Scope,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        let (list, memories, targets, gaps, unguarded) = Default::default();
        let (graph, allowed, network) = (Graph::new(), allowed(model), duties.network());
        let claims = Self { graph, list, memories, allowed, targets, gaps, unguarded };
        let mut builder = ClaimBuilder { model, duties, network, scope: Scope::Locking, claims };
        builder.signals(budget)?;
        model.of_kind(Kind::Neighbour).for_each(|neighbour| builder.block(neighbour));
        builder.unguarded_lines();
        for holding in &model.plan.holdings {
            builder.holding(holding);
            budget.check_size(&builder.claims.graph)?;
        }
        if scope == Scope::Whole {
            builder.scope = scope;
            builder.trains(budget)?;
            builder.journeys(budget)?;
            model.overlaps.iter().for_each(|(signal, metres)| builder.overlap(*signal, *metres));
        }
        Ok(builder.claims)
    }

    /// The memories that these functions read, also by way of other memories, in order.
    pub(crate) fn memories_behind(&self, mut roots: Vec<Lit>) -> Vec<usize> {
        let (mut is_met, mut memories) = (vec![false; self.graph.nodes.len()], Vec::new());
        while !roots.is_empty() {
            for node in self.graph.cone(&std::mem::take(&mut roots), |node| is_met[node]) {
                is_met[node] = true;
                if let Node::Leaf(Atom::Kept(memory)) = self.graph.nodes[node] {
                    memories.push(memory);
                    roots.push(self.memories[memory]);
                }
            }
        }
        memories.sort_unstable();
        memories
    }

    /// The variables and moves that the claims speak of.
    pub(crate) fn mentions(&self) -> (Vec<VarId>, Vec<MoveId>) {
        let (mut vars, mut moves) = (Vec::new(), Vec::new());
        for node in &self.graph.nodes {
            match node {
                Node::Leaf(Atom::Before(var, _) | Atom::After(var, _)) => vars.push(*var),
                Node::Leaf(Atom::Made(id)) => moves.push(*id),
                _ => {}
            }
        }
        (vars, moves)
    }
}

fn allowed(model: &Model) -> Vec<Expr> {
    let mut allowed = vec![Expr::TRUE; model.moves.len()];
    for (id, when) in model.plan.reliances.iter().flat_map(|it| &it.never) {
        // Holding a button starts as pressing it does.
        let hold = model.move_of(model[*id].element, Verb::Hold);
        for each in hold.filter(|_| model[*id].verb == Verb::Press).into_iter().chain([*id]) {
            allowed[each.index()] = allowed[each.index()].clone() & !when.expr(model);
        }
    }
    allowed
}

struct ClaimBuilder<'a> {
    model: &'a Model,
    duties: &'a Duties,
    network: &'a Network,
    /// That of the claims that are added now.
    scope: Scope,
    claims: Claims,
}

impl ClaimBuilder<'_> {
    fn before(&mut self, expr: &Expr) -> Lit {
        self.claims.graph.expr(expr, &|graph, var, set| graph.leaf(Atom::Before(var, set)))
    }

    fn after(&mut self, expr: &Expr) -> Lit {
        self.claims.graph.expr(expr, &|graph, var, set| graph.leaf(Atom::After(var, set)))
    }

    /// That `expr` holds before the step and not after it.
    fn ends(&mut self, expr: &Expr) -> Lit {
        let parts = [self.before(expr), !self.after(expr)];
        self.all(parts)
    }

    /// That points, or anything else with two positions, are told to move.
    fn changes(&mut self, element: ElementId) -> Lit {
        let commands = self.model.commands[element].iter();
        let ends: Vec<Lit> = commands.map(|(_, it)| self.ends(&self.model.expr(*it))).collect();
        self.any(ends)
    }

    fn made(&mut self, element: ElementId, verb: Verb) -> Lit {
        let id = self.model.move_of(element, verb);
        id.map_or(Lit::FALSE, |id| self.claims.graph.leaf(Atom::Made(id)))
    }

    /// That a button is down at some moment of the step.
    fn pressed(&mut self, button: ElementId) -> Lit {
        let is_held = self.after(&self.model.state(button, Value::Held));
        let parts = [self.made(button, Verb::Press), is_held];
        self.any(parts)
    }

    fn all(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        self.claims.graph.all(parts)
    }

    fn any(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        self.claims.graph.any(parts)
    }

    /// A memory that `sets` turns on and `resets` turns off; that wins. Gives its value before
    /// the step, and after.
    fn memory(&mut self, sets: Lit, resets: Lit) -> [Lit; 2] {
        let (slot, kept) = self.reserve_memory();
        let is_on = self.any([kept, sets]);
        let next = self.all([is_on, !resets]);
        self.claims.memories[slot] = next;
        [kept, next]
    }

    /// The index of a new memory, and its value before the step.
    fn reserve_memory(&mut self) -> (usize, Lit) {
        let slot = self.claims.memories.len();
        self.claims.memories.push(Lit::FALSE);
        (slot, self.claims.graph.leaf(Atom::Kept(slot)))
    }

    fn no_state(&mut self, property: Property, broken: Lit, elements: &[ElementId], text: Text) {
        let (scope, elements) = (self.scope, elements.to_vec());
        self.add(Claim {
            scope,
            property,
            broken,
            is_move: false,
            text,
            elements,
            lures: Vec::new(),
        });
    }

    fn no_move(&mut self, property: Property, broken: Lit, elements: &[ElementId], text: Text) {
        let (scope, elements) = (self.scope, elements.to_vec());
        self.add(Claim {
            scope,
            property,
            broken,
            is_move: true,
            text,
            elements,
            lures: Vec::new(),
        });
    }

    fn add(&mut self, claim: Claim) {
        self.claims.list.extend((claim.broken != Lit::FALSE).then_some(claim));
    }

    fn gap(&mut self, property: Property, elements: &[ElementId], text: Text) {
        let finding = Finding::undecided(self.model, property, elements, text);
        self.claims.gaps.push((self.scope, finding));
    }

    fn off(&self, signal: ElementId) -> Expr {
        self.model.state(signal, Value::Off)
    }

    fn facet(&self, element: ElementId, facet: Facet, value: Value) -> Expr {
        self.model.var(element, facet).map_or(Expr::FALSE, |var| Expr::is(var, value))
    }

    /// That a train from the signal would take this route: its facing points lead there.
    fn taken(&self, route: &Route) -> Expr {
        let facing = route.points.iter().filter(|(.., is_facing)| *is_facing);
        Expr::all(facing.map(|(points, lie, _)| self.model.commanded(*points, *lie)))
    }

    /// That all points of the route are told to lie for it.
    fn set(&self, route: &Route) -> Expr {
        Expr::all(route.points.iter().map(|(points, lie, _)| self.model.commanded(*points, *lie)))
    }
}

/// Values by their key, in the order in which the keys first come.
fn grouped<K: Copy + Eq + Hash, V>(pairs: impl IntoIterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let (mut groups, mut places) = (Vec::<(K, Vec<V>)>::new(), HashMap::new());
    for (key, value) in pairs {
        let place = *places.entry(key).or_insert(groups.len());
        groups.extend((place == groups.len()).then(|| (key, Vec::new())));
        groups[place].1.push(value);
    }
    groups
}
