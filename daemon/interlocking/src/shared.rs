//! Keeps models small: what is equal is stored once, within a model and between models.

use std::{
    collections::HashSet,
    ops::{Deref, DerefMut},
    sync::Arc,
};

use crate::{Expr, Model};

/// A table that several models may have in common. Changing it makes a copy first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shared<T>(Arc<T>);

impl<T> From<T> for Shared<T> {
    fn from(table: T) -> Self {
        Self(Arc::new(table))
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Clone> DerefMut for Shared<T> {
    fn deref_mut(&mut self) -> &mut T {
        Arc::make_mut(&mut self.0)
    }
}

impl<'a, T> IntoIterator for &'a Shared<Vec<T>> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<T: Clone + PartialEq> Shared<T> {
    fn compact<'a>(&'a mut self, others: impl Iterator<Item = &'a Self>) {
        let mut compared = HashSet::new();
        let mut others = others.filter(|it| compared.insert(Arc::as_ptr(&it.0)));
        // A copy drops the spare room of lists that grew, which is much of a table.
        *self = others.find(|it| *it == self).cloned().unwrap_or_else(|| T::clone(self).into());
    }
}

impl Model {
    /// Makes a finished model smaller, and changes nothing else. It takes over each table that
    /// one of `others` has too, as a copy of a station under another name does.
    pub fn compact(&mut self, others: &[Arc<Self>]) {
        self.share_expressions();
        self.elements.compact(others.iter().map(|it| &it.elements));
        self.vars.compact(others.iter().map(|it| &it.vars));
        self.moves.compact(others.iter().map(|it| &it.moves));
        self.rules.compact(others.iter().map(|it| &it.rules));
        self.reactions.compact(others.iter().map(|it| &it.reactions));
        self.plan.compact(others.iter().map(|it| &it.plan));
        self.by_name.compact(others.iter().map(|it| &it.by_name));
        self.wiring.compact(others.iter().map(|it| &it.wiring));
    }

    fn share_expressions(&mut self) {
        let mut known = HashSet::new();
        let mut share = |expr: &mut Expr| *expr = shared(expr, &mut known);
        for element in self.elements.iter_mut() {
            element.states.iter_mut().for_each(|state| share(&mut state.holds));
            element.commands.iter_mut().for_each(|(_, holds)| share(holds));
        }
        for each in self.moves.iter_mut() {
            each.guards.iter_mut().for_each(|guard| share(&mut guard.holds));
            each.effects.iter_mut().for_each(|effect| share(&mut effect.when));
        }
        for reaction in self.reactions.iter_mut() {
            reaction.cases.iter_mut().for_each(|(case, _)| share(case));
        }
    }
}

fn shared(expr: &Expr, known: &mut HashSet<Expr>) -> Expr {
    if matches!(expr, Expr::Const(_) | Expr::Is(..)) {
        return expr.clone();
    }
    if let Some(twin) = known.get(expr) {
        return twin.clone();
    }
    let mut part = |it| shared(it, known);
    let new = match expr {
        Expr::All(parts) => Expr::All(parts.iter().map(part).collect()),
        Expr::Any(parts) => Expr::Any(parts.iter().map(part).collect()),
        Expr::When(parts) => Expr::When(Arc::new([part(&parts[0]), part(&parts[1])])),
        Expr::Const(_) | Expr::Is(..) => expr.clone(),
    };
    known.insert(new.clone());
    new
}
