//! What a caller can ask of a proof.

use seinhuis_interlocking::Model;

use crate::claims::Scope;

/// How to go about a proof.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// Lets the whole proof give the verdict also for a file of format 1.
    pub is_strict: bool,
    /// Is told now and then how many claims are settled, and how many there are.
    pub on_progress: Option<&'a dyn Fn(usize, usize)>,
}

impl Options<'_> {
    pub(crate) fn deciding_scope(&self, model: &Model) -> Scope {
        if self.is_strict || model.format > 1 { Scope::Whole } else { Scope::Locking }
    }
}
