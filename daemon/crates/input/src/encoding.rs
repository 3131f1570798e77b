//! From the bytes of a file to its text, and back.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
/// Line ends are left as they are.
pub fn decode(bytes: &[u8]) -> (String, &'static Encoding) {
    let (encoding, mark_length) = detect(bytes);
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    (text.into_owned(), encoding)
}

/// The encoding, and the length of its byte-order mark.
fn detect(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    })
}

/// The encoding in which to add text to a file.
pub(crate) fn for_writing(bytes: &[u8]) -> &'static Encoding {
    match detect(bytes).0 {
        old if old == WINDOWS_1252 && bytes.utf8_chunks().any(|it| !it.valid().is_ascii()) => UTF_8,
        encoding => encoding,
    }
}

/// `None` if the encoding cannot hold the text.
pub(crate) fn encode(text: &str, encoding: &'static Encoding) -> Option<Vec<u8>> {
    // encoding_rs does not write UTF-16.
    if encoding == UTF_16LE {
        Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect())
    } else if encoding == UTF_16BE {
        Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect())
    } else {
        let (bytes, _, is_lossy) = encoding.encode(text);
        (!is_lossy).then(|| bytes.into_owned())
    }
}

/// The text as it is read: without a byte-order mark, and with `\n` for every line end.
pub(crate) fn read(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text)
            if !['\r', '\0', '\u{1a}', '\u{a0}', '\u{feff}']
                .iter()
                .any(|it| text.contains(*it)) =>
        {
            text.to_owned()
        }
        _ => Decoded::new(bytes).text,
    }
}

/// One character of a file.
#[derive(Clone, Copy)]
struct Letter {
    value: char,
    offset: usize,
}

/// The text as it is read, and where each part of it came from.
pub(crate) struct Decoded {
    pub(crate) text: String,
    /// For each byte of the text, and for its end: the place in the file.
    pub(crate) offsets: Vec<usize>,
    /// The line end that the file uses most.
    pub(crate) line_end: &'static str,
}

impl Decoded {
    pub(crate) fn new(bytes: &[u8]) -> Self {
        const LINE_ENDS: [&str; 5] = ["\r\r\r\n", "\r\r\n", "\r\n", "\r", "\n"];
        let letters = letters(bytes);
        let start = letters.iter().take_while(|it| it.value == '\u{feff}').count();
        // DOS tools end a file with Ctrl-Z.
        let end =
            letters.len() - letters.iter().rev().take_while(|it| it.value == '\u{1a}').count();
        let (mut text, mut offsets) = (String::new(), Vec::new());
        let mut counts = [0; LINE_ENDS.len()];
        let mut rest = &letters[start..end];
        while let Some(first) = rest.first() {
            let is_next =
                |end: &&str| rest.iter().map(|it| it.value).take(end.len()).eq(end.chars());
            let line_end =
                matches!(first.value, '\r' | '\n').then(|| LINE_ENDS.iter().position(is_next));
            let (value, length) = match line_end.flatten() {
                Some(index) => {
                    counts[index] += 1;
                    ('\n', LINE_ENDS[index].len())
                }
                // Web pages paste no-break spaces.
                None if first.value == '\u{a0}' => (' ', 1),
                None => (first.value, 1),
            };
            text.push(value);
            offsets.resize(text.len(), first.offset);
            rest = &rest[length..];
        }
        offsets.push(letters.get(end).map_or(bytes.len(), |it| it.offset));
        let usual = counts.into_iter().zip(LINE_ENDS).max_by_key(|(count, _)| *count);
        Self { text, offsets, line_end: usual.map_or("\n", |(_, end)| end) }
    }
}

fn letters(bytes: &[u8]) -> Vec<Letter> {
    let (encoding, mut offset) = detect(bytes);
    let body = &bytes[offset..];
    let mut letters = Vec::with_capacity(body.len());
    let mut add = |value: char, length: usize| {
        letters.push(Letter { value, offset });
        offset += length;
    };
    if encoding == UTF_16LE || encoding == UTF_16BE {
        let unit = if encoding == UTF_16LE { u16::from_le_bytes } else { u16::from_be_bytes };
        let (pairs, odd) = body.as_chunks();
        for value in char::decode_utf16(pairs.iter().copied().map(unit)) {
            let value = value.unwrap_or(char::REPLACEMENT_CHARACTER);
            add(value, value.len_utf16() * 2);
        }
        odd.iter().for_each(|_| add(char::REPLACEMENT_CHARACTER, 1));
    } else {
        // One line pasted from an old editor must not garble the UTF-8 around it.
        for chunk in body.utf8_chunks() {
            chunk.valid().chars().for_each(|value| add(value, value.len_utf8()));
            let (old, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
            old.chars().for_each(|value| add(value, 1));
        }
    }
    letters
}
