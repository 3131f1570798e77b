//! Boolean functions as a graph of shared AND nodes.

use std::{collections::HashMap, hash::Hash, ops::Not};

use seinhuis_interlocking::{Expr, ValueSet, VarId};

/// A node, or its opposite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lit(u32);

impl Lit {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub(crate) fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// Itself if `value`, and else its opposite.
    pub(crate) fn is(self, value: bool) -> Self {
        if value { self } else { !self }
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node<L> {
    False,
    Leaf(L),
    And(Vec<Lit>),
}

/// Every node comes after its parts.
pub(crate) struct Graph<L> {
    pub(crate) nodes: Vec<Node<L>>,
    known: HashMap<Node<L>, Lit>,
}

impl<L: Copy + Eq + Hash> Graph<L> {
    pub(crate) fn new() -> Self {
        Self { nodes: vec![Node::False], known: HashMap::new() }
    }

    fn add(&mut self, node: Node<L>) -> Lit {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            Lit((self.nodes.len() as u32 - 1) * 2)
        })
    }

    pub(crate) fn leaf(&mut self, leaf: L) -> Lit {
        self.add(Node::Leaf(leaf))
    }

    pub(crate) fn all(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        let mut parts: Vec<Lit> = parts.into_iter().filter(|part| *part != Lit::TRUE).collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Lit::TRUE,
            [only] => only,
            [Lit::FALSE, ..] => Lit::FALSE,
            _ if parts.windows(2).any(|pair| pair[0] == !pair[1]) => Lit::FALSE,
            _ => self.add(Node::And(parts)),
        }
    }

    pub(crate) fn any(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(parts.into_iter().map(Not::not))
    }

    pub(crate) fn at_most_one(&mut self, parts: &[Lit]) -> Vec<Lit> {
        let pairs = (0..parts.len()).flat_map(|at| parts[..at].iter().map(move |it| (at, *it)));
        pairs.map(|(at, other)| !self.all([parts[at], other])).collect()
    }

    /// An expression of the model, given what its atoms are.
    pub(crate) fn expr(
        &mut self,
        expr: &Expr,
        atom: &impl Fn(&mut Self, VarId, ValueSet) -> Lit,
    ) -> Lit {
        let mut each = |parts: &[Expr]| -> Vec<Lit> {
            parts.iter().map(|part| self.expr(part, atom)).collect()
        };
        match expr {
            Expr::Const(value) => Lit::TRUE.is(*value),
            Expr::Is(var, set) => atom(self, *var, *set),
            Expr::All(parts) => {
                let parts = each(parts);
                self.all(parts)
            }
            Expr::Any(parts) => {
                let parts = each(parts);
                self.any(parts)
            }
            Expr::When(parts) => {
                let parts = each(&parts[..]);
                self.any([!parts[0], parts[1]])
            }
        }
    }

    /// The nodes that `roots` are made of, each after its parts. It stops at those that `is_done`.
    pub(crate) fn cone(&self, roots: &[Lit], is_done: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut open: Vec<usize> = roots.iter().map(|root| root.node()).collect();
        open.retain(|node| !is_done(*node));
        if open.is_empty() {
            return open;
        }
        let (mut is_met, mut cone) = (vec![false; self.nodes.len()], Vec::new());
        while let Some(node) = open.pop() {
            if !is_done(node) && !std::mem::replace(&mut is_met[node], true) {
                cone.push(node);
                if let Node::And(parts) = &self.nodes[node] {
                    open.extend(parts.iter().map(|part| part.node()));
                }
            }
        }
        cone.sort_unstable();
        cone
    }

    #[cfg(test)]
    pub(crate) fn all_leaves(&self) -> Vec<Lit> {
        let leaves = self.known.iter().filter(|(node, _)| matches!(node, Node::Leaf(_)));
        leaves.map(|(_, lit)| *lit).collect()
    }

    /// The value of one function. It recurses, so it is for shallow graphs.
    pub(crate) fn holds(&self, lit: Lit, leaf: &impl Fn(L) -> bool) -> bool {
        lit.is_negated()
            != match &self.nodes[lit.node()] {
                Node::False => false,
                Node::Leaf(it) => leaf(*it),
                Node::And(parts) => parts.iter().all(|part| self.holds(*part, leaf)),
            }
    }
}
