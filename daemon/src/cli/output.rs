//! Printing, and how commands end.

use std::{
    fmt::Display,
    io::{self, Write},
};

use clap::{Args, ValueEnum};
use seinhuis_input::one_line;
use seinhuis_interlocking::Language;
use seinhuis_proto::{json::to_json, v1};
use seinhuis_station::drill::outline;
use tonic::{Code, Status};

use crate::wire;

/// True if it was done, or holds.
pub(super) type Outcome = Result<bool, Failure>;

/// Why a command could not give an answer.
pub(super) struct Failure {
    pub(super) message: String,
    pub(super) status: u8,
}

impl Failure {
    /// Wrong usage, or no daemon.
    pub(super) fn usage(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 2 }
    }

    /// A faulty file.
    pub(super) fn faulty(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 1 }
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        match status.code() {
            Code::FailedPrecondition => Self::faulty(status.message()),
            Code::Unknown | Code::Internal | Code::Cancelled | Code::Unimplemented => {
                Self::usage(format!("no Seinhuis daemon answers: {}", status.message()))
            }
            _ => Self::usage(status.message()),
        }
    }
}

/// The options of every command that reports.
#[derive(Args, Clone, Copy)]
pub(super) struct Report {
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    /// The language of explanations
    #[arg(long, value_enum, ignore_case = true, default_value = "en", env = "SEINHUIS_LANG")]
    lang: Lang,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Lang {
    En,
    Nl,
}

impl From<Lang> for Language {
    fn from(lang: Lang) -> Self {
        match lang {
            Lang::En => Self::English,
            Lang::Nl => Self::Dutch,
        }
    }
}

impl Report {
    pub(super) fn language(self) -> Language {
        self.lang.into()
    }

    pub(super) fn language_number(self) -> i32 {
        wire::language_number(self.language())
    }

    /// Prints a message of the API as JSON, or else as `text` words it. False if nobody reads it.
    pub(super) fn print<M: prost::Name>(self, message: &M, text: impl FnOnce() -> String) -> bool {
        print_line(if self.json { to_json(message).to_string() } else { text() })
    }

    /// A line with its reasons under it.
    pub(super) fn with_reasons(self, line: &str, reasons: &[v1::Reason]) -> String {
        let list = outline(&wire::core_reasons(reasons), self.language());
        list.lines().fold(line.to_owned(), |text, each| format!("{text}\n  {each}"))
    }
}

/// Labels come from files and clients, and must not work the terminal. That none starts a line is
/// for `one_line` to see to, where it is put into a text.
fn harmless(text: impl Display) -> String {
    text.to_string().replace(|it: char| it.is_control() && !matches!(it, '\n' | '\t'), "\u{fffd}")
}

/// Unlike `println!`, does not panic at a closed pipe. False if nobody reads it.
pub(super) fn print_line(text: impl Display) -> bool {
    writeln!(io::stdout(), "{}", harmless(text)).is_ok()
}

pub(super) fn print_error(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", harmless(text));
}

/// Rows with their columns lined up.
pub(super) fn table<const N: usize>(rows: &[[String; N]]) -> String {
    let rows: Vec<[String; N]> =
        rows.iter().map(|row| row.each_ref().map(|it| one_line(it).into_owned())).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells: Vec<String> =
            row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
