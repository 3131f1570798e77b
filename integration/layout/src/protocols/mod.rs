//! The protocols of model railways.

mod dcc_ex;
mod jmri;
mod loconet;
mod mqtt;
mod pending;
mod z21;

use std::time::Duration;

use crate::link::{Id, Key, Port, PortRequest, PortSpec, Protocol, Purpose, Settings, Timing};
use seinhuis_input::{Text, text};

/// The protocols that this crate brings.
pub static PROTOCOLS: &[&Protocol] =
    &[&dcc_ex::PROTOCOL, &z21::PROTOCOL, &loconet::PROTOCOL, &mqtt::PROTOCOL, &jmri::PROTOCOL];

const PROBE_INTERVAL: Duration = Duration::from_secs(1);

const BAUD: Key = Key::number("baud", "The speed of a serial port.");
const FLOW_CONTROL: Key = Key::flag("flow-control", "Whether a serial port uses RTS and CTS.");
const PULSE: Key = Key::text("pulse", "How long a coil is energised: \"100ms\".");

const ACCESSORY: &str = "accessory";
const ASPECT: &str = "aspect";
const SENSOR: &str = "sensor";
const TURNOUT: &str = "turnout";
const LIGHT: &str = "light";
const MAST: &str = "mast";

/// Stop, caution, clear and on-sight in JMRI's signal systems.
const MAST_ASPECTS: [&str; 4] = ["Stop", "Approach", "Clear", "Restricting"];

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
fn dcc_output(
    request: &PortRequest<'_>,
    sort: &'static str,
    last_accessory: u32,
) -> Result<PortSpec, Text> {
    let is_aspect = sort == ASPECT;
    let number =
        request.check_number(sort, if is_aspect { LAST_ASPECT_ADDRESS } else { last_accessory })?;
    let mut spec = PortSpec::new(sort, Id::Number(number));
    spec.needs_power = true;
    // As in JMRI's Dutch signal system, ProRail-1954.
    spec.aspects = is_aspect.then(|| [0, 9, 2, 5].map(Id::Number));
    if is_aspect && number == LAST_ASPECT_ADDRESS {
        spec.warn(&text!(
            "every signal decoder may obey this address",
            "elke seindecoder kan op dit adres reageren"
        ));
    }
    Ok(spec)
}

fn aspect_up_to(most: u32, aspect: &Id) -> Result<Id, Text> {
    match aspect {
        Id::Number(number) if *number <= most => Ok(aspect.clone()),
        _ => Err(text!(
            "an aspect on this link is a number from 0 to {most}",
            "een seinbeeld op deze verbinding is een getal van 0 tot en met {most}"
        )),
    }
}

/// Like [`dcc_output`], where on means thrown: a signal decoder takes that for red.
fn coil_output(request: &PortRequest<'_>) -> Result<PortSpec, Text> {
    let sort = request.check_sort(&dcc_sorts(request.purpose, &[ACCESSORY]))?;
    let is_inverted = request.purpose == Purpose::Signal;
    Ok(PortSpec { is_inverted, ..dcc_output(request, sort, 2048)? })
}

/// One coil at a time, which the client has to release.
fn coil_timing(settings: &mut Settings<'_>) -> Timing {
    let pulse = settings.time("pulse", 10..=2_000).unwrap_or(Duration::from_millis(100));
    Timing { pulse: Some(pulse), gap: Duration::from_millis(50), ..Timing::default() }
}

/// Switch numbers that also ask LocoNet's detectors to report.
fn warn_of_interrogation(spec: &mut PortSpec) {
    if spec.port.sort == ACCESSORY && (1017..=1020).contains(&number(&spec.port.id)) {
        let warning = text!(
            "1017 to 1020 also ask LocoNet detectors to report, which can move this",
            "1017 tot en met 1020 vragen ook LocoNet-melders naar hun stand, waardoor dit kan omgaan"
        );
        spec.warn(&warning);
    }
}

fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}
