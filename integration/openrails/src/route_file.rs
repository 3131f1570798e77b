//! A text file of a route, which can be changed and saved without touching any other byte.

use std::{
    fs::{self, File},
    io::{self, Read},
    ops::Range,
    path::{Path, PathBuf},
};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use seinhuis_station::input::{Diagnostic, Located, Source, decode};

use crate::Fault;

const MAX_BYTES: u64 = 512 << 20;

/// A range of the text, and what replaces it.
pub(crate) type Edit = (Range<usize>, String);

pub(crate) struct RouteFile {
    pub(crate) path: PathBuf,
    /// Unlike other sources, this keeps its line ends.
    source: Source,
    bytes: Vec<u8>,
    encoding: &'static Encoding,
}

impl RouteFile {
    pub(crate) fn read(path: &Path) -> Result<Self, Fault> {
        let bytes = read_bytes(path).map_err(|error| Located::unreadable(path, &error))?;
        let (text, encoding) = decode(&bytes);
        if text.starts_with("SIMISA@F") {
            return Err(fault(path, "is compressed; Open Rails reads this file as text only"));
        }
        let source = Source { name: path.display().to_string(), text };
        Ok(Self { path: path.to_owned(), source, bytes, encoding })
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text
    }

    pub(crate) fn line_end(&self) -> &'static str {
        if self.text().contains("\r\n") { "\r\n" } else { "\n" }
    }

    pub(crate) fn locate(&self, diagnostic: Diagnostic) -> Fault {
        Box::new(diagnostic.locate(&self.source))
    }

    /// The bytes of the file after edits that do not overlap.
    pub(crate) fn edited(&self, edits: Vec<Edit>) -> Result<Vec<u8>, Fault> {
        if edits.is_empty() {
            return Ok(self.bytes.clone());
        }
        if self.encode(self.text()) != self.bytes {
            let name = self.encoding.name();
            let why = format!("is not valid {name} throughout, so saving it would damage it");
            return Err(fault(&self.path, &why));
        }
        Ok(self.encode(&apply(self.text(), 0..self.text().len(), edits)))
    }

    fn encode(&self, text: &str) -> Vec<u8> {
        let mark_length = Encoding::for_bom(&self.bytes).map_or(0, |(_, length)| length);
        let mut bytes = self.bytes[..mark_length].to_vec();
        if self.encoding == UTF_16LE {
            bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes));
        } else if self.encoding == UTF_16BE {
            bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
        } else {
            bytes.extend_from_slice(&self.encoding.encode(text).0);
        }
        bytes
    }
}

/// A part of a text, after edits within it.
pub(crate) fn apply(text: &str, part: Range<usize>, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(span, _)| (span.start, span.end));
    let (mut result, mut done) = (String::new(), part.start);
    for (span, replacement) in edits {
        result += &text[done..span.start];
        result += &replacement;
        done = span.end;
    }
    result + &text[done..part.end]
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        return Err(io::Error::other("it is a folder, not a file"));
    }
    let mut bytes = Vec::new();
    if metadata.len() <= MAX_BYTES {
        File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    }
    if metadata.len().max(bytes.len() as u64) > MAX_BYTES {
        let limit_mib = MAX_BYTES >> 20;
        return Err(io::Error::other(format!("it is larger than the limit of {limit_mib} MiB")));
    }
    Ok(bytes)
}

/// A fault of a whole file or folder: `what` follows its name.
#[expect(clippy::disallowed_methods, reason = "the tools for route authors speak English")]
pub(crate) fn fault(path: &Path, what: &str) -> Fault {
    Box::new(Located::of_file(path, format!("{} {what}", path.display())))
}
