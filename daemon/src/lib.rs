//! The Seinhuis daemon and its command line. This library is internal to the `seinhuis` binary:
//! programs use the API.
//!
//! | Module | Job |
//! |---|---|
//! | `cli` | The commands. |
//! | `server` | Starts and stops a daemon. |
//! | `web`, `access` | One port for gRPC, the WebSocket and the panel, and who gets in. |
//! | `service`, `wire` | The API's calls, and its messages. |
//! | `hub` | Gives the runtime its sockets, its clock and its disk. |
//! | `folder` | Follows the station files. |

mod access;
mod cli;
mod compile_queue;
mod folder;
mod hub;
mod server;
mod service;
mod watch;
mod web;
mod wire;

use std::{ffi::OsString, process::ExitCode};

use clap::Parser;

/// Runs a command line, whose first word is the program's name.
#[doc(hidden)]
pub fn run(words: impl IntoIterator<Item = OsString>) -> ExitCode {
    cli::Cli::parse_from(words).run()
}
