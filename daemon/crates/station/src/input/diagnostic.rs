//! Faults in a file, with their place.

use std::{fmt, io, ops::Range, path::Path};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::Serialize;

use super::Source;

/// Whether a file can be used in spite of a diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// It cannot.
    Error,
    /// It can.
    Warning,
}

/// One fault, at a byte range of its [`Source`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Whether the file can be used all the same.
    pub severity: Severity,
    /// The words to underline.
    pub span: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// What to write instead.
    pub help: Option<String>,
}

impl Diagnostic {
    /// A fault that makes the file unusable.
    pub fn error(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, span, message: message.into(), help: None }
    }

    /// Something that is probably not what the author meant.
    pub fn warning(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    /// Adds what to write instead.
    #[must_use]
    pub fn help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }

    /// Finds its line and column, and renders it.
    pub fn locate(&self, source: &Source) -> Located {
        let text = source.text.as_str();
        let start = text.floor_char_boundary(self.span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
        let end = text.floor_char_boundary(self.span.end).clamp(start, line_end);
        let line = text[..line_start].bytes().filter(|byte| *byte == b'\n').count() + 1;

        let snippet = Snippet::source(&text[line_start..line_end])
            .line_start(line)
            .path(&source.name)
            .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let group = Group::with_title(level.primary_title(&self.message))
            .element(snippet)
            .elements(self.help.iter().map(|help| Level::HELP.message(help.replace('\x1b', ""))));
        Located {
            severity: self.severity,
            file: source.name.clone(),
            line,
            column: text[line_start..start].chars().count() + 1,
            message: self.message.clone(),
            help: self.help.clone(),
            rendered: Renderer::plain().render(&[group]),
        }
    }
}

/// For a line that comes from no file, such as a move on the command line.
impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.help {
            Some(help) => write!(out, "{}; {help}", self.message),
            None => out.write_str(&self.message),
        }
    }
}

impl std::error::Error for Diagnostic {}

/// A diagnostic that stands alone: it no longer needs its source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Located {
    /// Whether the file can be used all the same.
    pub severity: Severity,
    /// The name of the file.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// What is wrong.
    pub message: String,
    /// What to write instead.
    pub help: Option<String>,
    /// The whole report, with the line quoted and underlined.
    pub rendered: String,
}

impl Located {
    /// A fault of a file as a whole.
    pub fn of_file(path: &Path, message: String) -> Self {
        Self {
            severity: Severity::Error,
            file: path.display().to_string(),
            line: 1,
            column: 1,
            rendered: format!("error: {message}"),
            message,
            help: None,
        }
    }

    /// A file that could not be read at all.
    pub fn unreadable(path: &Path, error: &io::Error) -> Self {
        Self::of_file(path, format!("cannot read {}: {error}", path.display()))
    }
}

impl fmt::Display for Located {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.rendered)
    }
}

/// Collects the faults of one file, so that all are reported at once.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    has_errors: bool,
    overflowed: bool,
}

impl Diagnostics {
    /// More than this are not listed: by then the file is of another kind altogether.
    pub const MOST: usize = 100;

    /// Adds one, unless it is there already.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let is_error = diagnostic.severity == Severity::Error;
        let is_first_error = is_error && !self.has_errors;
        self.has_errors |= is_error;
        if self.list.len() >= Self::MOST && !is_first_error {
            self.overflowed = true;
        } else if !self.list.contains(&diagnostic) {
            self.list.push(diagnostic);
        }
    }

    /// The value of a result, or `None` after noting its fault.
    pub fn accept<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|fault| self.push(fault)).ok()
    }

    /// Whether the file is unusable.
    pub fn has_errors(&self) -> bool {
        self.has_errors
    }

    /// All of them, in the order of the file.
    pub fn locate(&self, source: &Source) -> Vec<Located> {
        let mut list: Vec<Diagnostic> = self.list.clone();
        list.sort_by_key(|diagnostic| diagnostic.span.start);
        if self.overflowed {
            let last = list.last().map_or(0..0, |last| last.span.clone());
            list.push(Diagnostic::warning(last, "there are more faults; mend these first"));
        }
        list.iter().map(|diagnostic| diagnostic.locate(source)).collect()
    }
}
