//! The expressions of a model, each stored once.

use std::{collections::HashMap, sync::Arc};

use crate::{Expr, Model, Value, ValueSet, VarId, value_set::NarrowSet};

/// An expression that a model has [stored](Model::store). It means nothing in another model.
/// Equal expressions that are stored before [`Model::finish`] ends have the same id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExprId(u32);

impl ExprId {
    /// Holds never.
    pub const FALSE: Self = Self(0);
    /// Holds always.
    pub const TRUE: Self = Self(1);
}

/// An [`Expr`] whose parts are a stretch of [`ExprTable::parts`].
#[derive(Clone, Copy, Debug, PartialEq)]
enum Node {
    Const(bool),
    Is(VarId, NarrowSet),
    /// The set is this one of [`ExprTable::wide_sets`].
    IsWide(VarId, u32),
    All(u32, u32),
    Any(u32, u32),
    When(ExprId, ExprId),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ExprTable {
    nodes: Vec<Node>,
    parts: Vec<ExprId>,
    wide_sets: Vec<ValueSet>,
    /// Kept only while the model is built.
    known: HashMap<Expr, ExprId>,
}

impl Default for ExprTable {
    fn default() -> Self {
        let nodes = vec![Node::Const(false), Node::Const(true)];
        Self { nodes, parts: Vec::new(), wide_sets: Vec::new(), known: HashMap::new() }
    }
}

fn short(index: usize) -> u32 {
    u32::try_from(index).expect("that many would not fit in memory")
}

impl ExprTable {
    fn store(&mut self, expr: &Expr) -> ExprId {
        if let Some(id) = self.known.get(expr) {
            return *id;
        }
        let node = match expr {
            Expr::Const(value) => return ExprId(u32::from(*value)),
            Expr::Is(var, set) => self.store_atom(*var, *set),
            Expr::All(parts) => self.store_parts(parts, Node::All),
            Expr::Any(parts) => self.store_parts(parts, Node::Any),
            Expr::When(parts) => Node::When(self.store(&parts[0]), self.store(&parts[1])),
        };
        let id = ExprId(short(self.nodes.len()));
        self.nodes.push(node);
        self.known.insert(expr.clone(), id);
        id
    }

    fn store_atom(&mut self, var: VarId, set: ValueSet) -> Node {
        if let Some(narrow) = set.narrow() {
            return Node::Is(var, narrow);
        }
        self.wide_sets.push(set);
        Node::IsWide(var, short(self.wide_sets.len() - 1))
    }

    fn store_parts(&mut self, parts: &[Expr], node: fn(u32, u32) -> Node) -> Node {
        let parts: Vec<ExprId> = parts.iter().map(|part| self.store(part)).collect();
        let start = short(self.parts.len());
        self.parts.extend(parts);
        node(start, short(self.parts.len()))
    }

    fn parts(&self, start: u32, end: u32) -> impl Iterator<Item = ExprId> {
        self.parts[start as usize..end as usize].iter().copied()
    }

    fn expr(&self, id: ExprId) -> Expr {
        let each = |start, end| self.parts(start, end).map(|part| self.expr(part)).collect();
        match self.nodes[id.0 as usize] {
            Node::Const(value) => Expr::Const(value),
            Node::Is(var, set) => Expr::Is(var, set.into()),
            Node::IsWide(var, set) => Expr::Is(var, self.wide_sets[set as usize]),
            Node::All(start, end) => Expr::All(each(start, end)),
            Node::Any(start, end) => Expr::Any(each(start, end)),
            Node::When(given, then) => Expr::When(Arc::new([self.expr(given), self.expr(then)])),
        }
    }

    #[inline]
    pub(crate) fn holds(&self, id: ExprId, values: &[Value]) -> bool {
        match self.nodes[id.0 as usize] {
            Node::Const(value) => value,
            Node::Is(var, set) => set.contains(values[var.index()]),
            _ => self.compound_holds(id, values),
        }
    }

    // Kept apart so that the test of an atom, the common case, is inlined without a call.
    fn compound_holds(&self, id: ExprId, values: &[Value]) -> bool {
        match self.nodes[id.0 as usize] {
            Node::Const(_) | Node::Is(..) => self.holds(id, values),
            Node::IsWide(var, set) => self.wide_sets[set as usize].contains(values[var.index()]),
            Node::All(start, end) => self.parts(start, end).all(|part| self.holds(part, values)),
            Node::Any(start, end) => self.parts(start, end).any(|part| self.holds(part, values)),
            Node::When(given, then) => !self.holds(given, values) || self.holds(then, values),
        }
    }

    pub(crate) fn pack(&mut self) {
        self.known = HashMap::new();
    }
}

impl Model {
    /// Stores an expression, for use in a guard, an effect, a state or a reaction.
    pub fn store(&mut self, expr: &Expr) -> ExprId {
        self.exprs.store(expr)
    }

    /// A copy of a stored expression, to take apart or build on.
    pub fn expr(&self, id: ExprId) -> Expr {
        self.exprs.expr(id)
    }

    /// The variables that a stored expression reads, each once.
    pub fn vars_in(&self, id: ExprId) -> Vec<VarId> {
        self.expr(id).vars()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VARS: usize = 4;

    fn random_expr(random: &mut fastrand::Rng, depth: u8) -> Expr {
        let (shape, count) = (random.u8(..if depth == 0 { 4 } else { 8 }), random.usize(..4));
        let mut part = || random_expr(random, depth - 1);
        match shape {
            0 => Expr::Const(random.bool()),
            1..4 => {
                let set = Value::ALL.iter().copied().filter(|_| random.bool()).collect();
                Expr::Is(VarId::new(random.usize(..VARS)), set)
            }
            4 => Expr::All((0..count).map(|_| part()).collect()),
            5 => Expr::Any((0..count).map(|_| part()).collect()),
            6 => Expr::When(Arc::new([part(), part()])),
            _ => !part(),
        }
    }

    #[test]
    fn a_node_stays_small() {
        assert_eq!(size_of::<Node>(), 12);
    }

    #[test]
    fn a_set_of_later_words_is_stored_whole() {
        let (mut table, var) = (ExprTable::default(), VarId::new(0));
        let atom = Expr::Is(var, ValueSet::of_numbers([Value::Left as u8, 100]));
        let id = table.store(&atom);
        assert_eq!(table.expr(id), atom);
        assert!(table.holds(id, &[Value::Left]) && !table.holds(id, &[Value::Right]));
    }

    #[test]
    fn a_stored_expression_is_and_does_the_same() {
        let (mut random, mut table) = (fastrand::Rng::with_seed(1), ExprTable::default());
        let exprs: Vec<Expr> = (0..500).map(|_| random_expr(&mut random, 4)).collect();
        let ids: Vec<ExprId> = exprs.iter().map(|expr| table.store(expr)).collect();
        assert!(exprs.iter().map(|expr| table.store(expr)).eq(ids.iter().copied()));
        table.pack();
        for (expr, id) in exprs.iter().zip(ids) {
            assert_eq!(table.expr(id), *expr);
            for _ in 0..10 {
                let values = [(); VARS].map(|()| *random.choice(Value::ALL).unwrap());
                assert_eq!(table.holds(id, &values), expr.holds(&values), "{expr:?}");
            }
        }
    }
}
