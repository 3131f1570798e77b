//! The program's own log, for the commands that keep running.

use std::io::{self, IsTerminal};

/// Sends the program's own log to standard error.
pub(super) fn start_logging() {
    let log = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
    log.with_ansi(io::stderr().is_terminal()).log_internal_errors(false).init();
}
