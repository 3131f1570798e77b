//! Tests against the real binary.

mod access;
mod api;
mod command_line;
mod doc;
mod field;
mod guide;
mod joins;
mod kill;
mod layout;
mod manual;
mod modules;
mod proof;
mod reload;
mod routes;
mod samples;
mod state;
mod state_faults;
mod station_files;
mod support;
mod traffic;
mod tutorial;
mod web;
