//! Text files as people really save them.

use std::{error::Error, fmt, fs::File, io, io::Read, path::Path};

use crate::{Text, encoding, text};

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
        Self { name: name.into(), text: encoding::read(bytes.as_ref()) }
    }

    /// Reads a file, but refuses one of more than `limit_bytes` without reading it all.
    pub fn read(path: &Path, limit_bytes: u64) -> io::Result<Self> {
        let source = Self::new(path.display().to_string(), read_bytes(path, limit_bytes)?);
        source.check_is_text()?;
        Ok(source)
    }

    pub(crate) fn check_is_text(&self) -> io::Result<()> {
        if self.text.contains('\0') {
            return Err(refusal(text!(
                "it is not plain text; save it as UTF-8",
                "het is geen platte tekst; sla het op als UTF-8"
            )));
        }
        Ok(())
    }
}

pub(crate) fn read_bytes(path: &Path, limit_bytes: u64) -> io::Result<Vec<u8>> {
    if path.is_dir() {
        return Err(refusal(text!("it is a folder, not a file", "het is een map, geen bestand")));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(limit_bytes + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit_bytes {
        let limit_kib = limit_bytes / 1024;
        return Err(refusal(text!(
            "it is larger than the limit of {limit_kib} KiB",
            "het is groter dan de limiet van {limit_kib} KiB"
        )));
    }
    Ok(bytes)
}

/// Carries both languages inside an [`io::Error`].
#[derive(Debug)]
struct Refusal(Text);

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.english)
    }
}

impl Error for Refusal {}

fn refusal(cause: Text) -> io::Error {
    io::Error::other(Refusal(cause))
}

/// Why a file could not be read or written. A rare cause stays in the words of the system.
pub fn describe_io_error(error: &io::Error) -> Text {
    if let Some(Refusal(cause)) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
        return cause.clone();
    }
    let english = error.to_string();
    let dutch = match error.kind() {
        io::ErrorKind::NotFound => "het bestaat niet",
        io::ErrorKind::PermissionDenied => "u hebt er geen rechten voor",
        io::ErrorKind::StorageFull => "de schijf is vol",
        _ => &english,
    };
    Text::new(english.as_str(), dutch)
}

#[cfg(test)]
mod tests {
    use encoding_rs::WINDOWS_1252;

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
