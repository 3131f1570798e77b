//! Command stations for tests, without I/O. The daemon's tests put the same ones behind sockets.

// Each of those two uses only a part.
#![allow(dead_code)]

mod dcc_ex;
mod jmri;
mod loconet;
mod z21;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use dcc_ex::DccEx;
pub(crate) use jmri::Jmri;
#[allow(unused_imports)]
pub(crate) use loconet::{LocoNet, Slots};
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
    /// The rails are dead, although they are switched on.
    pub(crate) is_shorted: bool,
    /// It neither answers nor drives the rails. A LocoNet still echoes.
    pub(crate) is_station_dead: bool,
    /// JMRI answers, but has no tables yet.
    pub(crate) is_loading: bool,
    /// Outputs whose commands are taken and not carried out, as the command station then admits.
    pub(crate) stubborn: BTreeSet<u32>,
    /// What the command station takes an output to be, where that differs from `outputs`.
    pub(crate) beliefs: BTreeMap<u32, Option<bool>>,
    /// The outputs that are defined in the command station, so that it can list them.
    pub(crate) turnouts: BTreeSet<u32>,
    /// What each signal with aspects shows, by name or number.
    pub(crate) aspects: BTreeMap<u32, String>,
    pub(crate) aspect_history: Vec<(u32, String)>,
    pub(crate) believed_aspects: BTreeMap<u32, String>,
}

impl Railway {
    pub(crate) fn is_dead(&self) -> bool {
        self.is_unpowered || self.is_shorted || self.is_station_dead
    }

    fn takes_command(&mut self, number: u32) -> bool {
        self.commands += 1;
        let left = self.refusals.get_mut(&number).filter(|left| **left > 0);
        left.map(|left| *left -= 1).is_none()
    }

    /// False if the command is refused. On dead rails it is taken and believed, and nothing moves.
    pub(crate) fn set(&mut self, number: u32, is_on: bool) -> bool {
        let is_taken = self.takes_command(number);
        if !is_taken || self.stubborn.contains(&number) {
            return is_taken;
        }
        if self.is_dead() {
            self.beliefs.insert(number, Some(is_on));
        } else {
            self.beliefs.remove(&number);
            self.outputs.insert(number, is_on);
            self.history.push((number, is_on));
        }
        true
    }

    /// Like `set`, for an aspect.
    pub(crate) fn show(&mut self, number: u32, aspect: &str) -> bool {
        let is_taken = self.takes_command(number);
        if !is_taken || self.stubborn.contains(&number) {
            return is_taken;
        }
        self.believed_aspects.insert(number, aspect.to_owned());
        if !self.is_dead() {
            self.aspects.insert(number, aspect.to_owned());
            self.aspect_history.push((number, aspect.to_owned()));
        }
        true
    }

    pub(crate) fn believed(&self, number: u32) -> Option<bool> {
        self.beliefs.get(&number).copied().unwrap_or(self.outputs.get(&number).copied())
    }

    /// The command station restarts. The layout stays as it is.
    pub(crate) fn forget(&mut self) {
        self.beliefs = self.outputs.keys().map(|number| (*number, None)).collect();
        self.believed_aspects.clear();
    }

    fn coil(&mut self, number: u32, is_thrown: bool, is_energised: bool) -> bool {
        if !is_energised {
            self.energised.remove(&number);
            return true;
        }
        let is_taken = self.set(number, is_thrown);
        self.energised.extend((is_taken && !self.is_dead()).then_some(number));
        is_taken
    }
}

/// One connection to a command station.
pub(crate) trait Dialect: Send {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames;

    /// The broadcast for a sensor that has changed, if this client gets it.
    fn sensor(&self, number: u32, railway: &Railway) -> Frames;

    fn power(&self, is_on: bool) -> Frames;

    /// The broadcast for the beginning or the end of a short circuit.
    fn short(&self, has_begun: bool) -> Frames {
        self.power(!has_begun)
    }

    /// What it says when it has started, on a connection that has outlived the restart.
    fn started(&self) -> Frames {
        Vec::new()
    }

    /// The broadcast for an aspect that a handheld has set.
    fn shown(&self, _number: u32, _aspect: &str) -> Frames {
        Vec::new()
    }

    /// The broadcast for an output that a handheld has set.
    fn thrown(&self, number: u32, is_on: bool) -> Frames;

    /// How an output is set that shows a signal at stop.
    fn stop(&self) -> bool {
        false
    }
}
