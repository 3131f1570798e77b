//! A seeded simulation of the one rule: what the box shows is what the layout does, or else the
//! element is unknown and an alarm or the link's state says why.
//!
//! The real engine and interlocking run against each test peer, while a [`Director`] works the
//! levers and causes mishaps. A [`Checker`] judges, and knows nothing of the engine.
//!
//! `SEINHUIS_SEEDS=500` runs that many seeds for each link, and `SEINHUIS_SEED=7` runs only that
//! one, and prints its story.

mod checker;
mod director;
mod world;

use std::{env, time::Duration};

use checker::{Checker, Sight};
use director::Director;
use world::World;

use super::{
    DCC_EX, JMRI, LBSERVER, LOCONET, MQTT, Way, Z21,
    peer::{self, DccEx},
};

const QUICK_SEEDS: u64 = 2;
const MISHAPS_FOR: Duration = Duration::from_secs(90);

/// What carries the frames, which decides how they get lost.
#[derive(Clone, Copy, PartialEq)]
enum Cable {
    /// Loses nothing, and breaks when the peer restarts.
    Tcp,
    /// Loses whole datagrams.
    Udp,
    /// Garbles frames, and outlives a restart.
    Serial,
}

/// One way to reach a layout.
#[derive(Clone, Copy)]
struct Setup {
    way: Way,
    cable: Cable,
    /// The keys of a binding that is on or off.
    plain: &'static str,
    /// If it has signals with aspects: how one is bound, with # for its number.
    aspects: Option<Aspects>,
    /// Its bus and its detectors go on working while the command station is dead.
    has_bus: bool,
}

#[derive(Clone, Copy)]
struct Aspects {
    binding: &'static str,
    clear: &'static str,
    /// The peer tells when one is set from elsewhere, or does not follow.
    are_reported: bool,
}

const NUMBERED: Aspects =
    Aspects { binding: "number = #, as = 'aspect'", clear: "2", are_reported: false };

const DCC_EX_NETWORK: Setup = Setup {
    way: DCC_EX,
    cable: Cable::Tcp,
    plain: ", as = 'turnout'",
    aspects: Some(NUMBERED),
    has_bus: false,
};
const DCC_EX_USB: Setup =
    Setup { way: Way(DCC_EX.0, || Box::new(DccEx::usb())), cable: Cable::Serial, ..DCC_EX_NETWORK };
const DCC_EX_5_0: Setup = Setup {
    way: Way(DCC_EX.0, || Box::new(DccEx::release("5.0.9"))),
    aspects: None,
    ..DCC_EX_NETWORK
};
const ROCO: Setup = Setup {
    way: Z21,
    cable: Cable::Udp,
    plain: "",
    aspects: Some(Aspects { are_reported: true, ..NUMBERED }),
    has_bus: false,
};
const Z21_LIBRARY: Setup = Setup { way: Way(Z21.0, || Box::new(peer::Z21::library())), ..ROCO };
const LOCOBUFFER: Setup =
    Setup { way: LOCONET, cable: Cable::Serial, plain: "", aspects: Some(NUMBERED), has_bus: true };
const LOCONET_SERVER: Setup = Setup { way: LBSERVER, cable: Cable::Tcp, ..LOCOBUFFER };
const JMRI_SERVER: Setup = Setup {
    way: JMRI,
    cable: Cable::Tcp,
    plain: "",
    aspects: Some(Aspects {
        binding: "id = 'IM#', as = 'mast'",
        clear: "Clear",
        are_reported: true,
    }),
    has_bus: false,
};
const BROKER: Setup = Setup {
    way: Way("protocol = 'mqtt'\npower = 'track/power'", MQTT.1),
    cable: Cable::Tcp,
    plain: ", as = 'turnout'",
    aspects: None,
    has_bus: false,
};

fn run(setup: Setup, seed: u64) -> Result<(), String> {
    let mut director = Director::new(setup, seed);
    let mut world = World::new(setup, seed, &director.layout_file(), director.has_aspects());
    let mut checker = Checker::default();
    let outcome = director.play(&mut world, MISHAPS_FOR, &mut |sight: &Sight| checker.look(sight));
    if env::var_os("SEINHUIS_SEED").is_some() {
        println!("{}\n{:#?}", world.story.join("\n"), world.sight());
    }
    outcome.map_err(|fault| format!("at {:.2?}: {fault}", world.now))
}

fn seeds() -> std::ops::Range<u64> {
    let number = |name| env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let all = 0..number("SEINHUIS_SEEDS").unwrap_or(QUICK_SEEDS);
    number("SEINHUIS_SEED").map_or(all, |seed| seed..seed + 1)
}

fn holds(setup: Setup, salt: u64) {
    let fault = |seed| Some(format!("seed {seed}, {}", run(setup, seed * 16 + salt).err()?));
    let faults: Vec<String> = seeds().filter_map(fault).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn dcc_ex_over_the_network() {
    holds(DCC_EX_NETWORK, 0);
}

#[test]
fn dcc_ex_over_usb() {
    holds(DCC_EX_USB, 1);
}

#[test]
fn dcc_ex_5_0() {
    holds(DCC_EX_5_0, 2);
}

#[test]
fn z21() {
    holds(ROCO, 3);
}

#[test]
fn z21_library() {
    holds(Z21_LIBRARY, 4);
}

#[test]
fn loconet_over_usb() {
    holds(LOCOBUFFER, 5);
}

#[test]
fn lbserver() {
    holds(LOCONET_SERVER, 6);
}

#[test]
fn jmri() {
    holds(JMRI_SERVER, 7);
}

#[test]
fn mqtt() {
    holds(BROKER, 8);
}

/// Each of these files takes away something that the rule depends on.
#[test]
fn the_checker_finds_a_link_that_is_misled() {
    let deaf_to_power = Way("protocol = 'dcc-ex'\ntrack-power = false", DCC_EX.1);
    let trusting = Way("protocol = 'jmri'\nconfirm = false", JMRI.1);
    for setup in [
        Setup { way: deaf_to_power, ..DCC_EX_NETWORK },
        Setup { way: trusting, ..JMRI_SERVER },
        // DCC-EX tells nobody of a bare accessory.
        Setup { plain: "", ..DCC_EX_NETWORK },
    ] {
        let mut faults = (0..60).filter_map(|seed| run(setup, seed).err());
        assert!(faults.any(|it| it.contains("the box shows")), "{}", setup.way.0);
    }
}
