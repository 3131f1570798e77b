//! Lengths of time.

use std::time::Duration;

use crate::{Diagnostic, Fault, text};

const MAX_DURATION: Duration = Duration::from_secs(7 * 24 * 3600);

/// Reads a time such as `120s`, `1.5s`, `2m` or `500ms`. A fault's span is all of `written`.
pub fn read_duration(written: &str) -> Result<Duration, Fault> {
    let fault = |message| Fault::error(0..written.len(), message);
    // In humantime `M` is months. Here letter case never matters, and a comma is a decimal point.
    match humantime::parse_duration(&written.trim().to_lowercase().replace(',', ".")) {
        Ok(time) if time <= MAX_DURATION => Ok(time),
        Ok(_) => Err(fault(text!(
            "this is longer than the limit of 7 days",
            "dit is langer dan de limiet van 7 dagen"
        ))),
        Err(_) => {
            Err(fault(text!("this is not a length of time", "dit is geen geldige tijdsduur")).help(
                text!(
                    "write it as `120s`, `2m` or `500ms`",
                    "schrijf bijvoorbeeld `120s`, `2m` of `500ms`"
                ),
            ))
        }
    }
}

/// Reads a time such as `120s`, `1.5s`, `2m` or `500ms`. A fault is in English.
pub fn parse_duration(text: &str) -> Result<Duration, Diagnostic> {
    Ok(read_duration(text)?)
}
