//! The `seinhuis` command: the daemon, and the tools around it.

mod access;
mod cli;
mod compile_queue;
mod folder;
mod hub;
mod service;
mod watch;
mod web;
mod wire;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    // Windows leaves `*.drill` for the program to expand.
    cli::Cli::parse_from(wild::args_os()).run()
}
