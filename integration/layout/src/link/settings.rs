//! The keys of one `[link.NAME]`.

use std::{
    net::{IpAddr, SocketAddr},
    ops::{Range, RangeInclusive},
    path::{Path, PathBuf},
    time::Duration,
};

use seinhuis_input::{Diagnostics, Fault, Placed, Text, suggest, text};

use super::{Transport, untranslated};
use crate::file::{LinkTable, Scalar, parse_time};

/// A key that a link can have.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    pub(crate) name: &'static str,
    pub(crate) json_type: &'static str,
    pub(crate) about: &'static str,
}

impl Key {
    /// A key whose value is text: a word, a path or a time.
    pub const fn text(name: &'static str, about: &'static str) -> Self {
        Self { name, json_type: "string", about }
    }

    /// A key whose value is a whole number.
    pub const fn number(name: &'static str, about: &'static str) -> Self {
        Self { name, json_type: "integer", about }
    }

    /// A key whose value is true or false.
    pub const fn flag(name: &'static str, about: &'static str) -> Self {
        Self { name, json_type: "boolean", about }
    }
}

pub(crate) const COMMON_KEYS: &[Key] = &[
    Key::text("protocol", "What the peer speaks."),
    Key::text("address", "Where the peer is: \"host:port\", or a serial port."),
    Key::number("offset", "Added to the number of every output."),
    Key::number("input-offset", "Added to the number of every input."),
    Key::text("timeout", "The silence after which the link counts as down: \"4s\"."),
    Key::text("gap", "The pause after each command: \"50ms\"."),
    Key::flag("track-power", "False if nothing on this link depends on track power."),
    Key::text("power-from", "The link that feeds the rails under this link's detectors."),
    Key::flag("confirm", "False for a peer that never confirms a command."),
];

pub(crate) fn same_key(key: &str, written: &str) -> bool {
    key.eq_ignore_ascii_case(&written.trim().replace('_', "-"))
}

/// What the file says of one link. A value of the wrong kind is reported, and reads as absent.
pub struct Settings<'a> {
    pub(crate) name: &'a Placed<String>,
    pub(crate) table: &'a LinkTable,
    pub(crate) folder: &'a Path,
    pub(crate) diagnostics: &'a mut Diagnostics,
}

impl<'a> Settings<'a> {
    fn value(&self, key: &str) -> Option<&'a Placed<Scalar>> {
        self.table.iter().find(|(written, _)| same_key(key, written)).map(|(_, value)| value)
    }

    pub(crate) fn span(&self, key: &str) -> Range<usize> {
        self.value(key).map_or(&self.name.span, |value| &value.span).clone()
    }

    /// Reports a fault at the value of a key, or at the link's name if the key is absent.
    pub fn error(&mut self, key: &str, message: impl Into<String>) {
        self.refuse(key, untranslated(message.into()));
    }

    /// Like [`error`](Self::error), for something that leaves the file usable.
    pub fn warn(&mut self, key: &str, message: impl Into<String>) {
        self.caution(key, untranslated(message.into()));
    }

    /// [`error`](Self::error), in both languages.
    #[doc(hidden)]
    pub fn refuse(&mut self, key: &str, message: Text) {
        self.diagnostics.add(Fault::error(self.span(key), message));
    }

    /// [`warn`](Self::warn), in both languages.
    #[doc(hidden)]
    pub fn caution(&mut self, key: &str, message: Text) {
        self.diagnostics.add(Fault::warning(self.span(key), message));
    }

    fn wrong<T>(&mut self, key: &str, wanted: &Text) -> Option<T> {
        self.refuse(
            key,
            text!("`{key}` must be {wanted}", "`{key}` moet {wanted} zijn", wanted = wanted),
        );
        None
    }

    /// Text. A number counts as its digits.
    pub fn text(&mut self, key: &str) -> Option<String> {
        match &self.value(key)?.value {
            Scalar::Text(text) => Some(text.clone()),
            Scalar::Number(number) => Some(number.to_string()),
            Scalar::Flag(_) => {
                self.wrong(key, &text!("text in quotes", "tekst tussen aanhalingstekens"))
            }
        }
    }

    /// A path, which starts at the folder of the layout file.
    pub fn path(&mut self, key: &str) -> Option<PathBuf> {
        self.text(key).map(|text| self.folder.join(text))
    }

    /// True or false.
    pub fn flag(&mut self, key: &str) -> Option<bool> {
        match self.value(key)?.value {
            Scalar::Flag(flag) => Some(flag),
            _ => self.wrong(key, &text!("true or false", "true of false")),
        }
    }

    /// Whether a common key is given as false. Its faults are reported where it is read.
    pub(crate) fn is_false(&self, key: &str) -> bool {
        self.value(key).is_some_and(|it| matches!(it.value, Scalar::Flag(false)))
    }

    /// A whole number in a range.
    pub fn number(&mut self, key: &str, range: RangeInclusive<i64>) -> Option<i64> {
        let number = match &self.value(key)?.value {
            Scalar::Number(number) => Some(*number),
            Scalar::Text(text) => text.trim().parse().ok(),
            Scalar::Flag(_) => None,
        };
        number.filter(|it| range.contains(it)).or_else(|| {
            let (least, most) = (range.start(), range.end());
            self.wrong(
                key,
                &text!(
                    "a whole number from {least} to {most}",
                    "een geheel getal van {least} tot en met {most}"
                ),
            )
        })
    }

    /// A time such as "500ms", in a range of milliseconds.
    pub fn time(&mut self, key: &str, range_ms: RangeInclusive<u64>) -> Option<Duration> {
        let text = Placed { value: self.text(key)?, span: self.span(key) };
        self.diagnostics.check(parse_time(&text, range_ms))
    }

    /// One of some words, in any letter case.
    pub fn choice(&mut self, key: &str, words: &[&'static str]) -> Option<&'static str> {
        let written = self.text(key)?;
        let found = words.iter().copied().find(|word| same_key(word, &written));
        if found.is_none() {
            let fault = Fault::error(
                self.span(key),
                text!("`{key}` cannot be `{written}`", "`{key}` kan niet `{written}` zijn"),
            );
            self.diagnostics.add(fault.help(suggest(&written, words)));
        }
        found
    }

    /// `address` as `host:port`. It has to be there, but may leave the port out.
    pub fn address(&mut self, default_port: u16) -> Option<String> {
        let written = self.text("address").unwrap_or_default();
        with_port(written.trim(), default_port).or_else(|| {
            self.wrong(
                "address",
                &text!(
                    "given as \"host:port\", such as \"192.168.1.20:{default_port}\"",
                    "van de vorm \"host:poort\" (zoals \"192.168.1.20:{default_port}\")"
                ),
            )
        })
    }

    /// A serial port if `address` names one, with the keys `baud` and `flow-control`; else TCP.
    pub(crate) fn serial_or_tcp(&mut self, default_port: u16, baud: u32) -> Option<Transport> {
        let path = self.text("address").unwrap_or_default().trim().to_owned();
        let baud = self.number("baud", 300..=4_000_000).map_or(baud, |it| it as u32);
        let flow_control = self.flag("flow-control").unwrap_or(false);
        let is_com_port =
            path.to_lowercase().strip_prefix("com").is_some_and(|it| it.parse::<u8>().is_ok());
        if is_com_port || path.starts_with(['/', '\\']) {
            return Some(Transport::Serial { path, baud, flow_control });
        }
        self.address(default_port).map(Transport::Tcp)
    }
}

fn with_port(written: &str, default_port: u16) -> Option<String> {
    if let Ok(address) = written.parse::<SocketAddr>() {
        return Some(address.to_string());
    }
    if let Ok(host) = written.trim_matches(['[', ']']).parse::<IpAddr>() {
        return Some(SocketAddr::new(host, default_port).to_string());
    }
    let (host, port) = match written.split_once(':') {
        Some((host, port)) => (host, port.parse().ok()?),
        None => (written, default_port),
    };
    // Digits and dots alone are a slip in an IP address, or a port without its host.
    let is_name = host.chars().all(|it| it.is_ascii_alphanumeric() || "-._".contains(it))
        && host.chars().any(|it| it.is_ascii_alphabetic());
    is_name.then(|| format!("{host}:{port}"))
}
