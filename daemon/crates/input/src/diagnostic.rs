//! A fault in one language, and how it is shown.

use std::{fmt, io, ops::Range, path::Path};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::Serialize;

use crate::{Language, Report, Source, escape_controls, printable::is_unprintable};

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
        Self { severity: Severity::Warning, span, message: message.into(), help: None }
    }

    /// Adds what to write instead.
    #[must_use]
    pub fn help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }

    /// Finds its line and column, and renders it.
    pub fn locate(&self, source: &Source) -> Located {
        self.locate_in(source, Language::English)
    }

    /// The same, for a diagnostic in this language.
    #[doc(hidden)]
    pub fn locate_in(&self, source: &Source, language: Language) -> Located {
        let text = source.text.as_str();
        let start = text.floor_char_boundary(self.span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
        let end = text.floor_char_boundary(self.span.end).clamp(start, line_end);
        let line = text[..line_start].bytes().filter(|byte| *byte == b'\n').count() + 1;

        let snippet = Snippet::source(&text[line_start..line_end])
            .line_start(line)
            .path(escape_controls(&source.name))
            .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
        let level = match self.severity {
            Severity::Error => Level::ERROR.with_name(language.pick("error", "fout")),
            Severity::Warning => Level::WARNING.with_name(language.pick("warning", "waarschuwing")),
        };
        let group = Group::with_title(level.primary_title(escape_controls(&self.message)))
            .element(snippet)
            .elements(
                self.help
                    .iter()
                    .map(|help| Level::HELP.with_name(language.pick("help", "tip")).message(help)),
            );
        // The renderer indents the further lines of a help, but lets other controls through.
        let rendered = Renderer::plain()
            .render(&[group])
            .replace(|letter| letter != '\n' && is_unprintable(letter), "\u{fffd}");
        Located {
            severity: self.severity,
            file: source.name.clone(),
            line,
            column: text[line_start..start].chars().count() + 1,
            message: self.message.clone(),
            help: self.help.clone(),
            rendered,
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
        Self::of_file_in(path, &message, Language::English)
    }

    pub(crate) fn of_file_in(path: &Path, message: &str, language: Language) -> Self {
        Self {
            severity: Severity::Error,
            file: path.display().to_string(),
            line: 1,
            column: 1,
            rendered: format!("{}: {}", language.pick("error", "fout"), escape_controls(message)),
            message: message.to_owned(),
            help: None,
        }
    }

    /// A file that could not be read at all.
    pub fn unreadable(path: &Path, error: &io::Error) -> Self {
        Report::unreadable(path, error).get(Language::English).clone()
    }
}

impl fmt::Display for Located {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.rendered)
    }
}
