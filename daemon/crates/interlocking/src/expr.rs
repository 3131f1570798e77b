//! Boolean expressions over the variables of a model.

use std::{
    ops::{BitAnd, BitOr, Not},
    sync::Arc,
};

use crate::{Value, ValueSet, VarId};

/// An expression without negation: `!` complements the sets in its atoms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// Always, or never.
    Const(bool),
    /// The variable has one of these values.
    Is(VarId, ValueSet),
    /// Every part holds.
    All(Arc<[Expr]>),
    /// Some part holds.
    Any(Arc<[Expr]>),
    /// If the first holds, so does the second. An explanation asks for the second only.
    When(Arc<[Expr; 2]>),
}

impl Expr {
    /// Holds always.
    pub const TRUE: Self = Self::Const(true);
    /// Holds never.
    pub const FALSE: Self = Self::Const(false);

    /// The variable has one of these values.
    pub fn is(var: VarId, values: impl Into<ValueSet>) -> Self {
        Self::Is(var, values.into())
    }

    /// Every part holds.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true)
    }

    /// Some part holds.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false)
    }

    fn join(parts: impl IntoIterator<Item = Self>, is_all: bool) -> Self {
        let mut joined = Vec::new();
        for part in parts {
            match (part, is_all) {
                (Self::Const(value), _) if value == is_all => {}
                (Self::Const(value), _) => return Self::Const(value),
                (Self::All(inner), true) | (Self::Any(inner), false) => {
                    joined.extend_from_slice(&inner)
                }
                (part, _) => joined.push(part),
            }
        }
        match joined.len() {
            0 => Self::Const(is_all),
            1 => joined.remove(0),
            _ if is_all => Self::All(joined.into()),
            _ => Self::Any(joined.into()),
        }
    }

    /// If `condition` holds, so does `then`.
    pub fn when(condition: Self, then: Self) -> Self {
        match (condition, then) {
            (Self::Const(true), then) => then,
            (Self::Const(false), _) | (_, Self::Const(true)) => Self::TRUE,
            (condition, Self::Const(false)) => !condition,
            (condition, then) => Self::When(Arc::new([condition, then])),
        }
    }

    /// Whether it holds when the variables have these values.
    #[inline]
    pub fn holds(&self, values: &[Value]) -> bool {
        match self {
            Self::Is(var, set) => set.contains(values[var.index()]),
            _ => self.compound_holds(values),
        }
    }

    // Kept apart so that the test of an atom, the common case, is inlined without a call.
    fn compound_holds(&self, values: &[Value]) -> bool {
        match self {
            Self::Const(value) => *value,
            Self::Is(..) => self.holds(values),
            Self::All(parts) => parts.iter().all(|part| part.holds(values)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(values)),
            Self::When(parts) => !parts[0].holds(values) || parts[1].holds(values),
        }
    }

    /// The variables that it reads, each once.
    pub fn vars(&self) -> Vec<VarId> {
        let mut vars = Vec::new();
        self.collect_vars(&mut vars);
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    fn collect_vars(&self, vars: &mut Vec<VarId>) {
        match self {
            Self::Const(_) => {}
            Self::Is(var, _) => vars.push(*var),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|it| it.collect_vars(vars))
            }
            Self::When(parts) => parts.iter().for_each(|it| it.collect_vars(vars)),
        }
    }

    /// The same expression with each atom replaced, and simplified.
    pub fn map_atoms(&self, replace: &impl Fn(VarId, ValueSet) -> Self) -> Self {
        match self {
            Self::Const(value) => Self::Const(*value),
            Self::Is(var, set) => replace(*var, *set),
            Self::All(parts) => Self::all(parts.iter().map(|part| part.map_atoms(replace))),
            Self::Any(parts) => Self::any(parts.iter().map(|part| part.map_atoms(replace))),
            Self::When(parts) => {
                Self::when(parts[0].map_atoms(replace), parts[1].map_atoms(replace))
            }
        }
    }
}

impl Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Const(value) => Self::Const(!value),
            Self::Is(var, set) => Self::Is(var, !set),
            Self::All(parts) => Self::any(parts.iter().cloned().map(Not::not)),
            Self::Any(parts) => Self::all(parts.iter().cloned().map(Not::not)),
            Self::When(parts) => {
                let [condition, then] = Arc::unwrap_or_clone(parts);
                condition & !then
            }
        }
    }
}

impl BitAnd for Expr {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::all([self, other])
    }
}

impl BitOr for Expr {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::any([self, other])
    }
}
