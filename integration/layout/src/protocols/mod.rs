//! The protocols of model railways.

mod dcc_ex;

use std::time::Duration;

use crate::link::{Fitting, Id, Key, Port, Protocol, Purpose, Wish};

/// The protocols that this crate brings.
pub static PROTOCOLS: &[&Protocol] = &[&dcc_ex::PROTOCOL];

const PROBE_INTERVAL: Duration = Duration::from_secs(1);

const BAUD: Key = Key::number("baud", "The speed of a serial port.");
const FLOW_CONTROL: Key = Key::flag("flow-control", "Whether a serial port uses RTS and CTS.");

const ACCESSORY: &str = "accessory";
const ASPECT: &str = "aspect";
const SENSOR: &str = "sensor";
const TURNOUT: &str = "turnout";

/// Aspect 2044 goes out under the address that every signal decoder listens to.
const LAST_ASPECT_ADDRESS: u32 = 2044;

fn numbered(sort: &'static str, number: u32) -> Port {
    Port { sort, id: Id::Number(number) }
}

/// The number of a port or aspect that `fit` or `aspect` has let through.
fn number(id: &Id) -> u32 {
    match id {
        Id::Number(number) => *number,
        Id::Text(_) => 0,
    }
}

/// The sorts of output that suit a purpose, given those that are on or off.
fn dcc_sorts(purpose: Purpose, plain: &[&'static str]) -> Vec<&'static str> {
    match purpose {
        Purpose::Aspects => vec![ASPECT],
        Purpose::Signal => [plain, &[ASPECT]].concat(),
        _ => plain.to_vec(),
    }
}

/// A basic or extended accessory, which is reached over the rails.
fn dcc_output(wish: &Wish<'_>, sort: &'static str, last_accessory: u32) -> Result<Fitting, String> {
    let is_aspect = sort == ASPECT;
    let number = wish.number(sort, if is_aspect { LAST_ASPECT_ADDRESS } else { last_accessory })?;
    let mut fitting = Fitting::new(sort, Id::Number(number));
    fitting.needs_power = true;
    // As in JMRI's Dutch signal system, ProRail-1954.
    fitting.aspects = is_aspect.then(|| [0, 9, 2, 5].map(Id::Number));
    if is_aspect && number == LAST_ASPECT_ADDRESS {
        fitting.warning = Some("every signal decoder may obey this address".to_owned());
    }
    Ok(fitting)
}

fn aspect_up_to(most: u32, aspect: &Id) -> Result<Id, String> {
    match aspect {
        Id::Number(number) if *number <= most => Ok(aspect.clone()),
        _ => Err(format!("an aspect on this link is a number from 0 to {most}")),
    }
}
