//! Masts and heads. JMRI sends nothing to the layout for the aspect that one already has.
//!
//! So nothing is posted while the rails are dead, which keeps the change for afterwards. And an
//! aspect is repeated by way of another that allows no more: stop, or else a dark signal.

use super::HEAD;
use crate::link::{Id, Level, Step};

/// JMRI hears of a power cut late, so a change in the last so many probes may have been lost.
const PROBES_TO_ARRIVE: u8 = 2;
const HEAD_DARK: u32 = 0;
const HEAD_RED: u32 = 1;

#[derive(Default)]
pub(super) struct Signal {
    /// What JMRI takes it to show.
    level: Option<Level>,
    /// The last aspect of ours that did not clear it.
    rest: Option<Level>,
    /// The probes that have to pass before its last change has surely reached it.
    under_way: u8,
    /// Its last change may have met dead rails.
    is_in_doubt: bool,
}

impl Signal {
    pub(super) fn has(&self, level: &Level) -> bool {
        self.level.as_ref() == Some(level)
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        self.is_in_doubt
    }

    /// `is_first`: this is how it was found, rather than a change.
    pub(super) fn observe(&mut self, level: Option<&Level>, is_first: bool, has_power: bool) {
        if self.level.as_ref() != level && !is_first {
            (self.under_way, self.is_in_doubt) = (PROBES_TO_ARRIVE, !has_power);
        }
        self.level = level.cloned();
    }

    pub(super) fn handle_probe(&mut self) {
        self.under_way = self.under_way.saturating_sub(1);
    }

    pub(super) fn handle_power_cut(&mut self) {
        self.is_in_doubt |= self.under_way > 0;
    }

    /// What to post before this step, so that JMRI does not skip it. JMRI refuses those that the
    /// signal does not have.
    pub(super) fn detour(&mut self, step: &Step, dark_aspects: &[String]) -> Vec<Level> {
        if !step.clears {
            self.rest = Some(step.level.clone());
        }
        if !self.has(&step.level) {
            return Vec::new();
        }
        let dark: Vec<Id> = match (step.port.sort, &step.level) {
            (HEAD, Level::Aspect(Id::Number(HEAD_DARK))) => vec![Id::Number(HEAD_RED)],
            (HEAD, _) => vec![Id::Number(HEAD_DARK)],
            _ => dark_aspects.iter().map(|name| name.as_str().into()).collect(),
        };
        match self.rest.clone().filter(|rest| *rest != step.level) {
            Some(rest) => vec![rest],
            None => dark.into_iter().map(Level::Aspect).collect(),
        }
    }
}
