//! The stations and drills that are built into Seinhuis.

/// One station, as text.
#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    /// The name of its files, without their endings.
    pub name: &'static str,
    /// Its station file.
    pub file: &'static str,
    /// Its drills.
    pub drills: &'static str,
}

/// The real stations, in alphabetical order.
pub const STATIONS: &[BuiltIn] = include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

/// A small commented station to start from.
pub const STARTER: BuiltIn = BuiltIn {
    name: "example",
    file: include_str!("../starter/example.toml"),
    drills: include_str!("../starter/example.drill"),
};

/// The real station of this name, in any letter case.
pub fn named(name: &str) -> Option<&'static BuiltIn> {
    STATIONS.iter().find(|station| station.name.eq_ignore_ascii_case(name))
}
