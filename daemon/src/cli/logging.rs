//! The program's own log, for the commands that keep running.

use std::io::{self, IsTerminal};

use seinhuis_input::one_message;
use tracing_subscriber::{field::MakeExt, fmt::format::debug_fn};

/// Sends the program's own log to standard error. Its messages quote files and clients, so only
/// their first line may look like an entry.
pub(super) fn start_logging() {
    let fields =
        debug_fn(|out, field, value| match (field.name(), one_message(&format!("{value:?}"))) {
            ("message", text) => out.write_str(&text),
            (name, text) => write!(out, "{name}={text}"),
        });
    let log = tracing_subscriber::fmt().fmt_fields(fields.delimited(" "));
    let log = log.with_writer(io::stderr).with_target(false);
    log.with_ansi(io::stderr().is_terminal()).log_internal_errors(false).init();
}
