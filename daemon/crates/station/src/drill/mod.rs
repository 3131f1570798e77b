//! Drills: procedures as text, run on a simulated field with a simulated clock.

mod given;
mod run;
mod step;

use std::ops::Range;

pub use run::{Failure, Runner, outline};
pub use seinhuis_input::parse_duration;
pub use step::{EXPECT, REFUSE, Step, parse_question, parse_step};

use seinhuis_input::{Diagnostic, Diagnostics, Fault, Language, Source, code_fence, text};
use seinhuis_interlocking::Model;

use crate::phrase::Phrase;
#[allow(deprecated)]
pub use crate::released::MOST_DRILL_BYTES;

/// The largest drill file that is read.
pub const MAX_DRILL_BYTES: u64 = 16 << 20;

const STATION: &[&str] = &["station"];
const DRILL: &[&str] = &["drill", "oefening"];

/// One drill of a file.
#[derive(Clone, Debug)]
pub struct Drill<'a> {
    /// Its title.
    pub title: Line<'a>,
    /// The station that it is for.
    pub station: Line<'a>,
    /// Its steps, not yet read.
    pub lines: Vec<Line<'a>>,
}

impl Drill<'_> {
    /// Reads its lines, one step each. An error has every line that cannot be read.
    pub fn steps(&self, model: &Model) -> Result<Vec<Step>, Vec<Diagnostic>> {
        self.steps_in(model, Language::English)
    }

    pub(crate) fn steps_in(
        &self,
        model: &Model,
        language: Language,
    ) -> Result<Vec<Step>, Vec<Diagnostic>> {
        let mut diagnostics = Diagnostics::default();
        let steps = self.read(model, &mut diagnostics);
        steps
            .ok_or_else(|| diagnostics.faults().iter().map(|it| it.in_language(language)).collect())
    }

    /// Reads its lines, one step each, and adds the faults of those that cannot be read.
    #[doc(hidden)]
    pub fn read(&self, model: &Model, diagnostics: &mut Diagnostics) -> Option<Vec<Step>> {
        if self.lines.is_empty() {
            let message = text!("this drill has no steps", "deze oefening heeft geen stappen");
            diagnostics.add(Fault::error(self.title.span(), message));
        }
        let mut steps = Vec::new();
        for line in &self.lines {
            let was_full = diagnostics.is_full() || diagnostics.is_past_limit();
            let phrase = Phrase::new(model, line.text);
            match phrase.and_then(|it| step::read_step(it.helping(!was_full), line.text)) {
                Ok(step) => steps.push(step),
                Err(fault) => {
                    let span = line.start + fault.span.start..line.start + fault.span.end;
                    diagnostics.add(fault.at(span));
                    if was_full {
                        break;
                    }
                }
            }
        }
        Some(steps).filter(|steps| !steps.is_empty() && steps.len() == self.lines.len())
    }
}

/// Part of a line of a drill file.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    /// The words.
    pub text: &'a str,
    /// What follows `#` on that line.
    pub comment: &'a str,
    /// Where the words start in the file.
    pub start: usize,
}

impl Line<'_> {
    /// Its place in the file.
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// Moves a fault that was found in the line to its place in the file.
    pub fn place(&self, fault: Diagnostic) -> Diagnostic {
        Diagnostic { span: self.start + fault.span.start..self.start + fault.span.end, ..fault }
    }

    /// The rest of the line, if it starts with this word.
    fn after(self, keyword: &[&str]) -> Option<Self> {
        let first = self.text.split_whitespace().next()?;
        let rest = self.text[first.len()..].trim_start();
        let start = self.start + self.text.len() - rest.len();
        keyword.iter().any(|word| word.eq_ignore_ascii_case(first)).then_some(Self {
            text: rest,
            start,
            ..self
        })
    }
}

/// Divides a file into its drills.
pub fn split<'a>(source: &'a Source, diagnostics: &mut Diagnostics) -> Vec<Drill<'a>> {
    let mut drills: Vec<Drill<'a>> = Vec::new();
    let (mut station, mut is_open) = (None, false);
    for line in lines(&source.text) {
        let mut fault = |message| diagnostics.add(Fault::error(line.span(), message));
        if let Some(fence) = code_fence(line.text, line.span()) {
            diagnostics.add(fence);
        } else if let Some(name) = line.after(STATION) {
            (station, is_open) = (Some(name), false);
        } else if let Some(title) = line.after(DRILL) {
            match station {
                Some(station) => drills.push(Drill { title, station, lines: Vec::new() }),
                None => fault(text!(
                    "a line `station NAME` must come before the first drill",
                    "vóór de eerste oefening moet een regel `station NAAM` staan"
                )),
            }
            is_open = true;
        } else if !is_open {
            fault(text!(
                "a line `drill TITLE` must come before this step",
                "vóór deze stap moet een regel `oefening TITEL` staan"
            ));
        } else if let Some(drill) = drills.last_mut() {
            drill.lines.push(line);
        }
    }
    if drills.is_empty() && !diagnostics.has_errors() {
        diagnostics.add(Fault::error(
            0..0,
            text!("this file has no drills", "dit bestand bevat geen oefeningen"),
        ));
    }
    drills
}

fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let mut line_start = 0;
    text.split('\n').filter_map(move |line| {
        let (words, comment) = line.split_once('#').unwrap_or((line, ""));
        let start = line_start + words.len() - words.trim_start().len();
        line_start += line.len() + 1;
        Some(Line { text: words.trim(), comment: comment.trim(), start })
            .filter(|it| !it.text.is_empty())
    })
}

/// Whether a line that starts with this word would not be read as a move.
pub(crate) fn is_keyword(word: &str) -> bool {
    let keywords =
        [STATION, DRILL, REFUSE, EXPECT, step::PREPARE, step::WAIT, step::RESTART, given::GIVEN];
    keywords.concat().iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}
