//! The tools for route authors, on a small route of our own.

mod database;
mod install;

const DATABASE: &str = include_str!("../route/halte.tdb");
const CONFIGURATION: &str = include_str!("../route/sigcfg.dat");

/// The ways in which editors save a route's files.
const SAVINGS: [fn(&str) -> Vec<u8>; 6] = [
    |text| text.into(),
    |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
    |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
    |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    |text| {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    },
];
