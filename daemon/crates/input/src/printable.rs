//! Keeps what users wrote from starting a line, or steering a terminal.

use std::borrow::Cow;

fn is_line_break(letter: char) -> bool {
    matches!(letter, '\n' | '\r' | '\u{b}' | '\u{c}' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// Besides the control characters, these are the marks that turn the rest of a line round.
pub(crate) fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// For a name: spells out each control character, such as `\n`.
pub fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        if is_unprintable(letter) {
            escaped.extend(letter.escape_default());
        } else {
            escaped.push(letter);
        }
    }
    escaped.into()
}

/// For a label or a sentence: line breaks and tabs become spaces, and the other control characters
/// are spelled out.
pub fn one_line(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let spaced = text.replace(|letter| is_line_break(letter) || letter == '\t', " ");
    escape_controls(&spaced).into_owned().into()
}

/// For a message that may have several lines of its own: the later ones are set off, so that none
/// can pass for another message.
pub fn one_message(text: &str) -> String {
    text.trim_end().split('\n').map(one_line).collect::<Vec<_>>().join("\n  | ")
}
