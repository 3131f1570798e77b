//! Text files as people really save them.

use std::{fs::File, io, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A decoded text file. Spans in diagnostics are byte ranges of `text`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    /// What to call the file in messages.
    pub name: String,
    /// The text, with `\n` for every line end.
    pub text: String,
}

impl Source {
    /// Decodes the bytes of a file.
    pub fn new(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Self {
        let text = match decode(bytes.as_ref()) {
            (_, encoding) if encoding == WINDOWS_1252 => decode_mixed(bytes.as_ref()),
            (text, _) => text,
        };
        // DOS tools end a file with Ctrl-Z, and web pages paste no-break spaces.
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .replace('\u{a0}', " ");
        Self { name: name.into(), text }
    }

    /// Reads a file, but refuses one of more than `limit_bytes` without reading it all.
    pub fn read(path: &Path, limit_bytes: u64) -> io::Result<Self> {
        if path.is_dir() {
            return Err(io::Error::other("it is a folder, not a file"));
        }
        let mut bytes = Vec::new();
        File::open(path)?.take(limit_bytes + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > limit_bytes {
            let limit_kib = limit_bytes / 1024;
            return Err(io::Error::other(format!(
                "it is larger than the limit of {limit_kib} KiB"
            )));
        }
        let source = Self::new(path.display().to_string(), bytes);
        if source.text.contains('\0') {
            return Err(io::Error::other("it is not plain text; save it as UTF-8"));
        }
        Ok(source)
    }
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
/// Line ends are left as they are.
pub fn decode(bytes: &[u8]) -> (String, &'static Encoding) {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    (text.into_owned(), encoding)
}

/// One line pasted from an old editor must not garble the UTF-8 around it.
fn decode_mixed(bytes: &[u8]) -> String {
    let parts = bytes.utf8_chunks().map(|chunk| {
        chunk.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
    });
    parts.collect()
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "name = \"Één\"\nformat = 1\n";

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_way_of_saving_reads_the_same() {
        let marked = format!("\u{feff}{CLEAN}");
        let savings = [
            marked.clone().into_bytes(),
            CLEAN.replace('\n', "\r\n").into_bytes(),
            CLEAN.replace('\n', "\r").into_bytes(),
            CLEAN.replace(' ', "\u{a0}").into_bytes(),
            format!("{CLEAN}\u{1a}").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(CLEAN, u16::to_le_bytes),
            utf16(CLEAN, u16::to_be_bytes),
            WINDOWS_1252.encode(CLEAN).0.into_owned(),
            b"name = \"\xc3\x89\xe9n\"\nformat = 1\n".to_vec(),
        ];
        for bytes in savings {
            assert_eq!(Source::new("f", &bytes).text, CLEAN, "{bytes:?}");
        }
    }
}
