//! What has to be proved of a station. It follows from the track plan, never from the locking.

/// A sentence in both languages. `name = element` makes `{name}` the title of that element.
macro_rules! sentence {
    ($model:expr, $english:literal, $dutch:literal $(, $name:ident = $element:expr)* $(,)?) => {
        seinhuis_interlocking::Text::new(
            format!($english $(, $name = $model.element_name($element))*),
            format!($dutch $(, $name = $model.title($element, seinhuis_interlocking::Language::Dutch))*),
        )
    };
}
pub(crate) use sentence;

mod block;
mod holding;
mod signals;

use seinhuis_interlocking::{
    ElementId, Expr, Facet, Kind, Model, MoveId, Text, Value, ValueSet, VarId, Verb,
    plan::{Reliance, Route},
};

use crate::{
    graph::{Graph, Lit, Node},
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

/// Something that must never happen.
pub(crate) struct Claim {
    pub(crate) property: Property,
    /// The steps in which it does.
    pub(crate) broken: Lit,
    /// False if the state before the step is the danger, true if the move is.
    pub(crate) is_move: bool,
    /// What has then happened.
    pub(crate) text: Text,
    /// The elements that show it, starting with the one that it is about.
    pub(crate) elements: Vec<ElementId>,
}

pub(crate) struct Claims {
    pub(crate) graph: Graph<Atom>,
    pub(crate) list: Vec<Claim>,
    /// What claims remember of earlier steps: for each, its value after a step. All start false.
    pub(crate) memories: Vec<Lit>,
    /// For each move, when the signalman is not relied on to leave it.
    pub(crate) allowed: Vec<Expr>,
    /// Each signal, with when it is off.
    pub(crate) clearable: Vec<(ElementId, Lit)>,
    /// What the track plan does not tell.
    pub(crate) gaps: Vec<Finding>,
    /// What is left to the signalman although the file does not say so.
    pub(crate) unguarded: Vec<Reliance>,
}

impl Claims {
    pub(crate) fn new(model: &Model, budget: &Budget) -> Result<Self, Interrupted> {
        let (list, memories, clearable, gaps, unguarded) = Default::default();
        let (graph, allowed) = (Graph::new(), allowed(model));
        let claims = Self { graph, list, memories, allowed, clearable, gaps, unguarded };
        let mut builder = ClaimBuilder { model, claims };
        builder.signals(budget)?;
        model.of_kind(Kind::Neighbour).for_each(|neighbour| builder.block(neighbour));
        builder.unguarded_lines();
        for holding in &model.plan.holdings {
            builder.holding(holding);
            budget.check_size(&builder.claims.graph)?;
        }
        Ok(builder.claims)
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
        let kept = self.claims.graph.leaf(Atom::Kept(self.claims.memories.len()));
        let is_on = self.any([kept, sets]);
        let next = self.all([is_on, !resets]);
        self.claims.memories.push(next);
        [kept, next]
    }

    fn no_state(&mut self, property: Property, broken: Lit, elements: &[ElementId], text: Text) {
        self.add(Claim { property, broken, is_move: false, text, elements: elements.to_vec() });
    }

    fn no_move(&mut self, property: Property, broken: Lit, elements: &[ElementId], text: Text) {
        self.add(Claim { property, broken, is_move: true, text, elements: elements.to_vec() });
    }

    fn add(&mut self, claim: Claim) {
        self.claims.list.extend((claim.broken != Lit::FALSE).then_some(claim));
    }

    fn gap(&mut self, property: Property, elements: &[ElementId], text: Text) {
        self.claims.gaps.push(Finding::undecided(self.model, property, elements, text));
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
fn grouped<K: PartialEq, V>(pairs: impl IntoIterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let mut groups: Vec<(K, Vec<V>)> = Vec::new();
    for (key, value) in pairs {
        match groups.iter_mut().find(|(each, _)| *each == key) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups
}
