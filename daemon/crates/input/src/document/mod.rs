//! A TOML file that can be edited without disturbing the rest of it.
//!
//! toml_edit finds the places and spells the values, but does not write the file: it would regroup
//! dotted keys and change line ends. An edit replaces only the bytes concerned.

mod edit;
mod find;

use std::{error::Error, fmt, io, ops::Range, path::Path};

use encoding_rs::{Encoding, UTF_8};
pub use find::Key;
use toml_edit::{Item, Value};

use crate::{
    Fault, Source,
    encoding::{self, Decoded},
    save_atomically, source, syntax, text,
};

type Tree = toml_edit::Document<String>;

/// A file with all its bytes. Any bytes make a document; only the methods that take a path of
/// [`Key`]s need them to be TOML.
///
/// ```
/// use seinhuis_input::{Document, Key::{Name, Word}};
///
/// let mut file = Document::new("layout.toml", b"[Link.Z21] # ours\r\nHost = 'a'\r\n".to_vec());
/// file.set(&[Word("link"), Name("z21"), Word("port")], 21105).unwrap();
/// assert_eq!(file.bytes(), b"[Link.Z21] # ours\r\nHost = 'a'\r\nport = 21105\r\n");
/// ```
#[derive(Clone, Debug)]
pub struct Document {
    bytes: Vec<u8>,
    encoding: &'static Encoding,
    source: Source,
}

/// Why an edit was not made. The document is as it was before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EditError(pub Fault);

impl fmt::Display for EditError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.message.english)
    }
}

impl Error for EditError {}

/// New text for a byte range of the source.
struct Splice {
    span: Range<usize>,
    text: String,
}

impl Document {
    /// A document of these bytes. `name` is what messages call it.
    pub fn new(name: impl Into<String>, bytes: Vec<u8>) -> Self {
        Self { source: Source::new(name, &bytes), encoding: encoding::for_writing(&bytes), bytes }
    }

    /// Reads a file, but refuses one of more than `limit_bytes` without reading it all.
    pub fn read(path: &Path, limit_bytes: u64) -> io::Result<Self> {
        let document =
            Self::new(path.display().to_string(), source::read_bytes(path, limit_bytes)?);
        document.source.check_is_text()?;
        Ok(document)
    }

    /// The text as it stands now, for [`read_toml`](crate::read_toml).
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The file as it stands now.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Writes the file with [`save_atomically`].
    pub fn save(&self, path: &Path) -> io::Result<()> {
        save_atomically(path, &self.bytes)
    }

    /// The value at a path. A table is given as an inline table, however it is written.
    pub fn get(&self, path: &[Key<'_>]) -> Result<Option<Value>, EditError> {
        let tree = self.parse()?;
        let places = find::all(&tree, path);
        let mut values = places.iter().filter_map(|it| it.item().clone().into_value().ok());
        let mut value = values.next();
        if let Some(Value::InlineTable(table)) = &mut value {
            values.filter_map(|it| it.as_inline_table().cloned()).for_each(|it| table.extend(it));
        }
        // A copy of a parsed value still points into the text for its spacing.
        Ok(value.as_ref().map(edit::plain))
    }

    /// The keys of the table at a path, as they are written.
    pub fn keys(&self, path: &[Key<'_>]) -> Result<Vec<String>, EditError> {
        let tree = self.parse()?;
        let tables = find::all(&tree, path).into_iter().filter_map(|it| it.item().as_table_like());
        Ok(tables.flat_map(|table| table.iter().map(|(key, _)| key.to_owned())).collect())
    }

    /// Gives a key a value, and adds the tables that lead to it. A table that exists is changed key
    /// by key, so it keeps its form and its comments. What the file's encoding cannot hold is
    /// written as a TOML escape.
    pub fn set(&mut self, path: &[Key<'_>], value: impl Into<Value>) -> Result<(), EditError> {
        let value = value.into();
        self.all_or_nothing(|document| document.set_value(path, &value))
    }

    /// Takes out a key or a whole table, with the comments at the ends of its lines. Lines that are
    /// only a comment stay. False if it was not there.
    pub fn remove(&mut self, path: &[Key<'_>]) -> Result<bool, EditError> {
        let length = self.bytes.len();
        self.all_or_nothing(|document| document.remove_all(path))?;
        Ok(self.bytes.len() != length)
    }

    /// Replaces a byte range of the [source](Self::source), whether or not that leaves TOML. If the
    /// file's encoding cannot hold the new text, the file becomes UTF-8 with a byte-order mark.
    ///
    /// # Panics
    ///
    /// If the range is not one of the source.
    pub fn replace(&mut self, span: Range<usize>, text: &str) {
        self.splice(&Splice { span, text: text.replace("\r\n", "\n").replace('\r', "\n") });
    }

    fn all_or_nothing(
        &mut self,
        edit: impl FnOnce(&mut Self) -> Result<(), EditError>,
    ) -> Result<(), EditError> {
        self.parse()?;
        let mut edited = self.clone();
        if edit(&mut edited).is_err() || edited.parse().is_err() {
            let message = text!(
                "this change does not fit the way the file is written; make it in a text editor",
                "deze wijziging past niet bij de opbouw van het bestand; gebruik een teksteditor"
            );
            return Err(EditError(Fault::error(0..0, message)));
        }
        *self = edited;
        Ok(())
    }

    fn parse(&self) -> Result<Tree, EditError> {
        Tree::parse(self.source.text.clone()).map_err(|error| {
            EditError(syntax::describe("", error.span().unwrap_or(0..0), error.message()))
        })
    }

    fn set_value(&mut self, path: &[Key<'_>], value: &Value) -> Result<(), EditError> {
        let tree = self.parse()?;
        let old = find::all(&tree, path).first().map(find::Place::item);
        match (old, value) {
            (Some(old), Value::InlineTable(new)) if old.is_table_like() && !new.is_empty() => {
                let old_keys = self.keys(path)?;
                for (key, value) in new {
                    self.set_value(&[path, &[Key::Word(key)]].concat(), value)?;
                }
                let is_kept = |old: &str| new.iter().any(|(key, _)| Key::Word(key).matches(old));
                for key in old_keys.iter().filter(|key| !is_kept(key)) {
                    self.remove_all(&[path, &[Key::Name(key)]].concat())?;
                }
                return Ok(());
            }
            (Some(Item::Value(old)), _)
                if !old.as_inline_table().is_some_and(|it| it.is_dotted()) =>
            {
                if edit::spell(old, false) != edit::spell(value, false) {
                    let span = old.span().unwrap_or_default();
                    self.splice_toml(|ascii| Splice {
                        span: span.clone(),
                        text: edit::spell(value, ascii),
                    });
                }
                return Ok(());
            }
            (Some(_), _) => self.remove_all(path)?,
            (None, _) => {}
        }
        let tree = self.parse()?;
        if path.is_empty() {
            return Ok(());
        }
        self.splice_toml(|ascii| edit::insertion(&tree, path, value, ascii));
        Ok(())
    }

    fn remove_all(&mut self, path: &[Key<'_>]) -> Result<(), EditError> {
        loop {
            let tree = self.parse()?;
            let mut spans =
                find::all(&tree, path).first().map_or(Vec::new(), |it| edit::removal(&tree, it));
            if spans.is_empty() {
                return Ok(());
            }
            spans.sort_by_key(|span| span.start);
            spans.into_iter().rev().for_each(|span| self.replace(span, ""));
        }
    }

    /// `make` is asked again, for escapes, if the file cannot hold what it gives at first.
    fn splice_toml(&mut self, make: impl Fn(bool) -> Splice) {
        let splice = make(false);
        if splice.text.contains('\u{a0}') || !self.try_splice(&splice) {
            self.splice(&make(true));
        }
    }

    fn splice(&mut self, splice: &Splice) {
        if !self.try_splice(splice) {
            let mut text = self.source.text.clone();
            text.replace_range(splice.span.clone(), &splice.text);
            let text = text.replace('\n', Decoded::new(&self.bytes).line_end);
            let mark = if self.encoding == UTF_8 && !self.bytes.starts_with("\u{feff}".as_bytes()) {
                ""
            } else {
                "\u{feff}"
            };
            *self = Self::new(self.source.name.clone(), format!("{mark}{text}").into_bytes());
        }
    }

    /// False, and no change, unless the bytes would read back as they should.
    fn try_splice(&mut self, splice: &Splice) -> bool {
        let mut expected = self.source.text.clone();
        expected.replace_range(splice.span.clone(), &splice.text.replace('\u{a0}', " "));
        let Decoded { offsets, line_end, .. } = Decoded::new(&self.bytes);
        let Some(new) = encoding::encode(&splice.text.replace('\n', line_end), self.encoding)
        else {
            return false;
        };
        let (start, end) = (offsets[splice.span.start], offsets[splice.span.end]);
        let bytes = [&self.bytes[..start], &new, &self.bytes[end..]].concat();
        let reads_back = encoding::read(&bytes) == expected;
        if reads_back {
            (self.bytes, self.source.text) = (bytes, expected);
        }
        reads_back
    }
}
