//! Faults in the TOML itself, and reading past them.

use std::ops::Range;

use toml::de::{DeTable, Error};

use crate::{Diagnostics, Fault, Text, text};

/// Each costs a parse of the whole file.
const MAX_REPAIRS: usize = 20;

/// A part of the parser's message, and the Dutch for all of it. The first that fits counts.
const DUTCH: &[(&str, &str)] = &[
    ("duplicate key", "deze sleutel is al eerder gegeven"),
    ("cannot extend", "deze sleutel heeft al een waarde, en kan geen tabel meer worden"),
    ("recurs", "dit is te diep genest"),
    ("unclosed inline table", "de tabel is niet afgesloten met `}`"),
    ("unclosed table", "de kop is niet afgesloten met `]`"),
    ("unclosed array", "de lijst is niet afgesloten met `]`"),
    ("missing comma", "hier ontbreekt een komma"),
    ("extra comma", "hier staat een komma te veel"),
    ("missing opening quote", "het eerste aanhalingsteken ontbreekt"),
    ("must be quoted", "tekst hoort tussen aanhalingstekens"),
    ("escape", "na `\\` kan dit niet volgen; schrijf `\\\\`, of gebruik enkele aanhalingstekens"),
    ("unquoted key", "dit is geen geldige naam voor een sleutel"),
    ("string", "de tekst is niet afgesloten, of bevat een teken dat er niet in mag"),
    ("key with no value", "na een sleutel horen `=` en een waarde"),
    ("missing value", "hier ontbreekt een waarde"),
    ("missing assignment", "hier ontbreekt `=`"),
    ("missing key", "hier ontbreekt een sleutel"),
    ("extra `=`", "hier staat een `=` te veel"),
    ("unexpected `=`", "in een lijst hoort geen `=`"),
    ("opening", "dit haakje is nergens geopend"),
    ("missing table open", "de kop begint niet met `[`"),
    ("comment", "dit teken mag niet in commentaar staan"),
    ("leading zero", "een getal begint niet met een nul"),
    ("boolean", "schrijf `true` of `false`, of zet tekst tussen aanhalingstekens"),
    ("number", "dit is geen geldig getal"),
    ("float", "dit is geen geldig getal"),
    ("unexpected", "dit hoort hier niet; begin een nieuwe regel"),
];

fn line_at(text: &str, offset: usize) -> Range<usize> {
    let offset = text.floor_char_boundary(offset);
    let start = text[..offset].rfind('\n').map_or(0, |end| end + 1);
    start..text[offset..].find('\n').map_or(text.len(), |length| offset + length)
}

/// One fault a line: the others on it follow from the first.
pub(crate) fn report(text: &str, errors: &[Error], diagnostics: &mut Diagnostics) {
    let mut reported_lines = Vec::new();
    for error in errors.iter().take(Diagnostics::MAX_LISTED * 4) {
        let span = error.span().unwrap_or(0..0);
        let line = line_at(text, span.start);
        if !reported_lines.contains(&line) {
            diagnostics.add(describe(&text[line.clone()], span, error.message()));
            reported_lines.push(line);
        }
    }
}

/// The fault of a line that is one of the two around an example in a chat or a manual.
pub fn code_fence(line: &str, span: Range<usize>) -> Option<Fault> {
    line.trim_start().starts_with("```").then(|| {
        let message = text!(
            "this line only marks where an example starts or ends; take it out",
            "deze regel geeft alleen het begin of eind van een voorbeeld aan; haal hem weg"
        );
        Fault::error(span, message)
    })
}

/// The fault for a message of the parser.
pub(crate) fn describe(line: &str, span: Range<usize>, message: &str) -> Fault {
    if let Some(fault) = code_fence(line, span.clone()) {
        return fault;
    }
    let what = message.split(", expected").next().unwrap_or(message);
    let dutch = DUTCH.iter().find(|(part, _)| what.contains(part));
    let dutch = dutch.map_or("dit is geen geldige TOML", |(_, dutch)| dutch);
    let help = if line.contains(['“', '”', '„', '‘', '’']) {
        Some(text!(
            "use straight quotes (\"), not a word processor's curly ones",
            "gebruik rechte aanhalingstekens (\"), niet de gekrulde van een tekstverwerker"
        ))
    } else if message.contains("unquoted key") {
        Some(text!(
            "put a name in quotes if it has more than letters, digits, - and _",
            "zet een naam tussen aanhalingstekens als er meer in staat dan letters, cijfers, - en _"
        ))
    } else {
        None
    };
    Fault::error(span, Text::new(message, dutch)).help(help)
}

/// The text with spaces in place of the lines that break it, so that all else keeps its place.
/// The parser's own recovery loses the rest of the file after one unclosed bracket.
pub(crate) fn without_broken_lines(text: &str) -> String {
    let mut text = text.to_owned();
    for _ in 0..MAX_REPAIRS {
        let (_, errors) = DeTable::parse_recoverable(&text);
        let Some(first) = errors.iter().filter_map(|it| Some(it.span()?.start)).min() else {
            break;
        };
        let broken = broken_lines(&text, first);
        let blank: String =
            text[broken.clone()].bytes().map(|it| if it == b'\n' { '\n' } else { ' ' }).collect();
        if blank == text[broken.clone()] {
            break;
        }
        text.replace_range(broken, &blank);
    }
    text
}

/// The key and value in which, or just after which, the parser met a fault.
fn broken_lines(text: &str, offset: usize) -> Range<usize> {
    const MAX_TRIES: usize = 8;
    let starts_entry = |line: &str| {
        let line = line.trim_start();
        line.starts_with('[') || (line.contains('=') && !line.starts_with(['{', '#']))
    };
    let mut line = line_at(text, offset);
    let mut tries = 0;
    while line.start > 0 && tries < MAX_TRIES {
        if starts_entry(&text[line.clone()]) || line == line_at(text, offset) {
            tries += 1;
            if DeTable::parse(&text[..line.start]).is_ok() {
                break;
            }
        }
        line = line_at(text, line.start - 1);
    }
    // The keys under a broken header must not end up in the table before it.
    let is_header = text[line.clone()].trim_start().starts_with('[');
    let mut end = line.end;
    for next in text[line.end..].split_inclusive('\n') {
        if if is_header { next.trim_start().starts_with('[') } else { starts_entry(next) } {
            break;
        }
        end += next.len();
    }
    line.start..end
}
