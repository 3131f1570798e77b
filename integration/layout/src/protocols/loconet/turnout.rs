//! What a turnout decoder reports of itself, in OPC_SW_REP.
//!
//! It tells either which of its outputs is on, or the state of a contact. With one contact, that
//! is made when the turnout is closed. A second is made when it is thrown.

use crate::link::{Level, Reading};

const IS_CONTACT: u8 = 0x40;
const IS_FIRST_CONTACT: u8 = 0x20;
const IS_MADE: u8 = 0x10;
const CLOSED_OUTPUT: u8 = 0x20;
const THROWN_OUTPUT: u8 = 0x10;

#[derive(Default)]
pub(super) struct Turnout {
    /// What was last asked of it on the bus.
    pub(super) requested: Option<Level>,
    /// What it last reported, if that was one of its two positions.
    level: Option<Level>,
    closed_contact: Option<bool>,
    thrown_contact: Option<bool>,
}

pub(super) struct Report {
    pub(super) position: Reading,
    /// What to tell of it as an output, if anything.
    pub(super) output: Option<Option<Level>>,
}

impl Turnout {
    /// Takes the second data byte of a report.
    pub(super) fn read(&mut self, bits: u8) -> Option<Report> {
        let is_set = |bit| bits & bit != 0;
        let ends = if is_set(IS_CONTACT) {
            match is_set(IS_FIRST_CONTACT) {
                true => self.closed_contact = Some(is_set(IS_MADE)),
                false => self.thrown_contact = Some(is_set(IS_MADE)),
            }
            let is_closed = self.closed_contact == Some(true);
            [is_closed, self.thrown_contact.unwrap_or(!is_closed)]
        } else if self.closed_contact.or(self.thrown_contact).is_none() {
            [is_set(CLOSED_OUTPUT), is_set(THROWN_OUTPUT)]
        } else {
            // Its contacts know better than its outputs.
            return None;
        };
        let (position, level) = match ends {
            [true, false] => (Reading::Inactive, Some(Level::Off)),
            [false, true] => (Reading::Active, Some(Level::On)),
            [false, false] => (Reading::Between, None),
            [true, true] => (Reading::Unknown, None),
        };
        // Neither a pulse that ends, nor a turnout that sets out as it was asked to, is amiss.
        let is_expected =
            position == Reading::Between && (!is_set(IS_CONTACT) || self.level != self.requested);
        self.level.clone_from(&level);
        Some(Report { position, output: (!is_expected).then_some(level) })
    }
}
