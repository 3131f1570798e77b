//! Command stations for tests, without I/O. The daemon's tests put the same ones behind sockets.

mod dcc_ex;
mod jmri;
mod loconet;
mod z21;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use dcc_ex::DccEx;
pub(crate) use jmri::Jmri;
pub(crate) use loconet::LocoNet;
pub(crate) use z21::Z21;

pub(crate) type Frames = Vec<Vec<u8>>;

/// What lies behind a command station.
#[derive(Default)]
pub(crate) struct Railway {
    /// Each output that was set, and whether it is thrown or lit.
    pub(crate) outputs: BTreeMap<u32, bool>,
    pub(crate) history: Vec<(u32, bool)>,
    pub(crate) energised: BTreeSet<u32>,
    /// Only these are ever reported.
    pub(crate) sensors: BTreeMap<u32, bool>,
    pub(crate) is_unpowered: bool,
    /// How many more commands each output refuses.
    pub(crate) refusals: BTreeMap<u32, u32>,
    pub(crate) commands: usize,
}

impl Railway {
    /// False if the command is refused. Without power it is taken, and nothing moves.
    pub(crate) fn set(&mut self, number: u32, is_on: bool) -> bool {
        self.commands += 1;
        if let Some(left) = self.refusals.get_mut(&number).filter(|left| **left > 0) {
            *left -= 1;
            return false;
        }
        if !self.is_unpowered {
            self.outputs.insert(number, is_on);
            self.history.push((number, is_on));
        }
        true
    }

    fn coil(&mut self, number: u32, is_thrown: bool, is_energised: bool) -> bool {
        if !is_energised {
            self.energised.remove(&number);
            return true;
        }
        let is_taken = self.set(number, is_thrown);
        self.energised.extend(is_taken.then_some(number));
        is_taken
    }
}

/// One connection to a command station.
pub(crate) trait Dialect: Send {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames;

    /// The broadcast for a sensor that has changed, if this client gets it.
    fn sensor(&self, number: u32, railway: &Railway) -> Frames;

    fn power(&self, is_on: bool) -> Frames;

    /// The broadcast for an output that a handheld has set.
    fn thrown(&self, number: u32, is_on: bool) -> Frames;

    /// How an output is set that shows a signal at stop.
    fn stop(&self) -> bool {
        false
    }
}
