//! The text that a model was compiled from.

use std::sync::Arc;

use miniz_oxide::{deflate::compress_to_vec, inflate::decompress_to_vec};

/// Higher levels gain little on station files, and are felt at the start.
const COMPRESSION_LEVEL: u8 = 3;

/// The text of a station file. It is seldom read, so it is kept compressed. Equal texts compare
/// equal, and a clone costs nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FileText(Arc<[u8]>);

impl FileText {
    /// Keeps this text.
    pub fn new(text: &str) -> Self {
        if text.is_empty() {
            return Self::default();
        }
        Self(compress_to_vec(text.as_bytes(), COMPRESSION_LEVEL).into())
    }

    /// The text itself.
    pub fn read(&self) -> String {
        if self.0.is_empty() {
            return String::new();
        }
        let bytes = decompress_to_vec(&self.0).expect("`new` compressed it");
        String::from_utf8(bytes).expect("`new` was given text")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_reads_back_whole() {
        for text in ["", "\0", "name = 'Één'\r\n", &"[post.T.lever.1]\n".repeat(60_000)] {
            assert_eq!(FileText::new(text).read(), text);
            assert_ne!(FileText::new(text), FileText::new(&format!("{text} ")));
        }
        assert_eq!(FileText::new(""), FileText::default());
    }
}
