//! Earlier names of public items, which programs written against a release still use.

use std::time::Duration;

use seinhuis_interlocking::{Interlocking, MoveId};

use crate::Automation;

impl Automation {
    /// The earlier name of [`plan`](Self::plan).
    #[deprecated = "use `plan`"]
    pub fn think(&mut self, station: &Interlocking, now: Duration) -> Vec<MoveId> {
        self.plan(station, now)
    }

    /// The earlier name of [`mark_dirty`](Self::mark_dirty).
    #[deprecated = "use `mark_dirty`"]
    pub fn stir(&mut self) {
        self.mark_dirty();
    }
}
