//! Reads, diagnoses and edits the files that users write. This crate is internal to Seinhuis; what
//! `seinhuis_station::input` re-exports from it is public.
//!
//! - A [`Source`] is the text of a file, however it was saved.
//! - A [`Document`] is a source that can be edited, and saved as it was found.
//! - [`read_toml`] reads a source into serde types.
//! - A [`Fault`] says what is wrong at a place, in both languages. [`Diagnostics`] collects faults,
//!   and turns them into [`Report`]s that no longer need the source.
//!
//! A [`Diagnostic`] and a [`Located`] are a fault and a report in one language.

mod conform;
mod diagnostic;
mod document;
mod duration;
mod encoding;
mod fault;
mod printable;
mod save;
mod source;
mod suggest;
mod syntax;
mod text;
mod toml_file;

pub use diagnostic::{Diagnostic, Located, Severity};
pub use document::{Document, EditError, Key};
pub use duration::{parse_duration, read_duration};
pub use encoding::decode;
pub use fault::{Diagnostics, Fault, Report};
pub use printable::{escape_controls, one_line, one_message};
pub use save::save_atomically;
pub use seinhuis_interlocking::{Language, Text};
pub use source::{Source, describe_io_error};
pub use suggest::{closest, did_you_mean, suggest};
pub use syntax::code_fence;
pub use text::{InLanguage, in_both};
pub use toml_edit::{Array, InlineTable, Value};
pub use toml_file::{Many, Placed, read_partial_toml, read_toml};
