//! Faults in a file, in both languages.

use std::{io, ops::Range, path::Path};

use crate::{
    Diagnostic, Language, Located, Placed, Severity, Source, Text, escape_controls, in_both,
    one_line, source::describe_io_error, text,
};

/// One fault, at a byte range of its [`Source`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// Whether the file can be used all the same.
    pub severity: Severity,
    /// The words to underline.
    pub span: Range<usize>,
    /// What is wrong.
    pub message: Text,
    /// What to write instead.
    pub help: Option<Text>,
    is_limit: bool,
}

impl Fault {
    /// A fault that makes the file unusable. Make the message with [`text!`].
    pub fn error(span: Range<usize>, message: Text) -> Self {
        let message = in_both(|language| escape_controls(message.get(language)).into_owned());
        Self { severity: Severity::Error, span, message, help: None, is_limit: false }
    }

    /// Something that is probably not what the author meant.
    pub fn warning(span: Range<usize>, message: Text) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    /// The file is past a limit. What lies beyond is not read, so other errors may be false, and
    /// [`Diagnostics`] reports this one alone.
    pub fn limit(span: Range<usize>, message: Text) -> Self {
        Self { is_limit: true, ..Self::error(span, message) }
    }

    /// Adds one line that says what to write instead.
    #[must_use]
    pub fn help(self, help: impl Into<Option<Text>>) -> Self {
        let escaped = |help: Text| in_both(|it| escape_controls(help.get(it)).into_owned());
        Self { help: help.into().map(escaped), ..self }
    }

    /// The same fault at another place.
    #[must_use]
    pub fn at(self, span: Range<usize>) -> Self {
        Self { span, ..self }
    }

    /// Moves a fault that was found in a string to its place in the file.
    #[must_use]
    pub fn inside(self, string: &Placed<String>) -> Self {
        Self { span: string.span_of(self.span.clone()), ..self }
    }

    /// The fault in one language.
    pub fn in_language(&self, language: Language) -> Diagnostic {
        Diagnostic {
            severity: self.severity,
            span: self.span.clone(),
            message: self.message.get(language).to_owned(),
            help: self.help.as_ref().map(|help| help.get(language).to_owned()),
        }
    }

    /// Finds its line and column, and renders it.
    pub fn report(&self, source: &Source) -> Report {
        Report::new(|language| self.in_language(language).locate_in(source, language))
    }

    /// For a message that exists in one language only.
    fn untranslated(diagnostic: Diagnostic) -> Self {
        let twice = |text: String| Text::new(text.as_str(), text.as_str());
        Self {
            severity: diagnostic.severity,
            span: diagnostic.span,
            message: twice(diagnostic.message),
            help: diagnostic.help.map(twice),
            is_limit: false,
        }
    }
}

/// In English.
impl From<Fault> for Diagnostic {
    fn from(fault: Fault) -> Self {
        fault.in_language(Language::English)
    }
}

/// A fault that stands alone: it no longer needs its source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    english: Box<Located>,
    dutch: Box<Located>,
}

impl Report {
    /// Makes a report by asking for it in each language.
    pub fn new(mut locate: impl FnMut(Language) -> Located) -> Self {
        Self { english: locate(Language::English).into(), dutch: locate(Language::Dutch).into() }
    }

    /// A fault of a file as a whole.
    pub fn of_file(path: &Path, message: &Text) -> Self {
        Self::new(|language| Located::of_file_in(path, message.get(language), language))
    }

    /// A file that could not be read at all.
    pub fn unreadable(path: &Path, error: &io::Error) -> Self {
        let (name, cause) = (path.display().to_string(), describe_io_error(error));
        let name = one_line(&name);
        let message =
            text!("cannot read {name}: {cause}", "kan {name} niet lezen: {cause}", cause = cause);
        Self::of_file(path, &message)
    }

    /// The report in one language.
    pub fn get(&self, language: Language) -> &Located {
        language.pick(&*self.english, &*self.dutch)
    }

    /// Whether the file is unusable.
    pub fn is_error(&self) -> bool {
        self.english.severity == Severity::Error
    }
}

/// Collects the faults of one file, so that all are reported at once.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    list: Vec<Fault>,
    has_errors: bool,
    overflowed: bool,
    is_past_limit: bool,
}

impl Diagnostics {
    /// More than this are not listed: by then the file is of another kind altogether.
    pub const MAX_LISTED: usize = 100;

    /// The earlier name of [`Self::MAX_LISTED`].
    pub const MOST: usize = Self::MAX_LISTED;

    /// Adds one, unless it is there already.
    pub fn add(&mut self, fault: Fault) {
        let is_error = fault.severity == Severity::Error;
        if self.is_past_limit {
            return;
        } else if fault.is_limit {
            *self = Self { is_past_limit: true, ..Self::default() };
        }
        if self.list.len() >= Self::MAX_LISTED && (self.has_errors || !is_error) {
            self.overflowed = true;
        } else if !self.list.contains(&fault) {
            self.list.push(fault);
        }
        self.has_errors |= is_error;
    }

    /// The value of a result, or `None` after adding its fault.
    pub fn check<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.add(fault)).ok()
    }

    /// Adds one that is in one language only, unless it is there already.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.add(Fault::untranslated(diagnostic));
    }

    /// The value of a result, or `None` after noting its fault, which is in one language only.
    pub fn accept<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        self.check(result.map_err(Fault::untranslated))
    }

    /// Whether the file is unusable.
    pub fn has_errors(&self) -> bool {
        self.has_errors
    }

    /// Whether there is nothing to report.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Whether a [limit](Fault::limit) was passed, so that it is no use reading on.
    pub fn is_past_limit(&self) -> bool {
        self.is_past_limit
    }

    /// Whether further faults go unlisted, so that it is no use looking for help for them.
    pub fn is_full(&self) -> bool {
        self.has_errors && self.list.len() >= Self::MAX_LISTED
    }

    /// Help for an unknown word, unless its fault will go unlisted.
    pub fn suggest<S: AsRef<str>>(
        &self,
        word: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Option<Text> {
        if self.is_full() { None } else { crate::suggest(word, candidates) }
    }

    /// All of them, in the order of the file.
    pub fn reports(&self, source: &Source) -> Vec<Report> {
        self.faults().iter().map(|fault| fault.report(source)).collect()
    }

    /// All of them in English, in the order of the file.
    pub fn locate(&self, source: &Source) -> Vec<Located> {
        self.locate_in(source, Language::English)
    }

    /// All of them in one language, in the order of the file.
    pub fn locate_in(&self, source: &Source, language: Language) -> Vec<Located> {
        self.faults()
            .iter()
            .map(|it| it.in_language(language).locate_in(source, language))
            .collect()
    }

    /// All of them as they are, in the order of the file.
    pub fn faults(&self) -> Vec<Fault> {
        let mut list = self.list.clone();
        list.sort_by_key(|fault| fault.span.start);
        if self.overflowed {
            let last = list.last().map_or(0..0, |last| last.span.clone());
            let message = text!(
                "there are more faults than are shown; correct these, and check again",
                "er zijn meer fouten dan hier staan; verbeter deze en controleer opnieuw"
            );
            list.push(Fault::warning(last, message));
        }
        list
    }
}
