//! The words that station files, drills and the API share: `[POST] KIND NAME`, then a move or a
//! state. A fault's span is a byte range of the line.

mod condition;

use std::ops::Range;

pub(crate) use condition::Moment;
use seinhuis_interlocking::{
    Actor, ElementId, Kind, Language, Model, MoveId, PostId, Showing, Value,
};

use crate::input::{Diagnostic, closest, did_you_mean};
#[allow(deprecated)]
pub use crate::released::MOST_LINE_BYTES;

/// The longest line that is read.
pub const MAX_LINE_BYTES: usize = 4096;

/// Reads a whole line as one element: "T lever 10".
pub fn parse_element(model: &Model, line: &str) -> Result<ElementId, Diagnostic> {
    Phrase::new(model, line)?.whole(Phrase::element)
}

/// Reads a whole line as one move: "T lever 10 reverse".
pub fn parse_move(model: &Model, line: &str) -> Result<MoveId, Diagnostic> {
    Phrase::new(model, line)?.whole(Phrase::a_move)
}

/// One word, comma or bracket of a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word<'a> {
    pub(crate) text: &'a str,
    start: usize,
}

impl Word<'_> {
    pub(crate) fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub(crate) fn is(&self, spellings: &[&str]) -> bool {
        spellings.iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }

    pub(crate) fn fault(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.span(), message)
    }
}

/// A line, and how far it has been read.
#[derive(Clone)]
pub(crate) struct Phrase<'a> {
    pub(crate) model: &'a Model,
    /// The post whose apparatus needs no post in front.
    home: Option<PostId>,
    words: Vec<Word<'a>>,
    next: usize,
}

impl<'a> Phrase<'a> {
    pub(crate) fn new(model: &'a Model, line: &'a str) -> Result<Self, Diagnostic> {
        if line.len() > MAX_LINE_BYTES {
            let message = format!("this line is longer than the limit of {MAX_LINE_BYTES} bytes");
            return Err(Diagnostic::error(0..1, message));
        }
        Ok(Self { model, home: None, words: split(line), next: 0 })
    }

    pub(crate) fn within(self, home: Option<PostId>) -> Self {
        Self { home, ..self }
    }

    /// Reads something that has to be all that is left of the line.
    pub(crate) fn whole<T>(
        mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let value = read(&mut self)?;
        match self.peek() {
            None => Ok(value),
            Some(word) => Err(word.fault(format!("`{}` does not belong here", word.text))),
        }
    }

    pub(crate) fn peek(&self) -> Option<Word<'a>> {
        self.words.get(self.next).copied()
    }

    pub(crate) fn take(&mut self, wanted: &str) -> Result<Word<'a>, Diagnostic> {
        let word = self.peek().ok_or_else(|| match self.words.last() {
            Some(last) => last.fault(format!("{wanted} must follow `{}`", last.text)),
            None => Diagnostic::error(0..0, format!("this is empty; it needs {wanted}")),
        })?;
        self.next += 1;
        Ok(word)
    }

    /// Takes the next word if it is one of these.
    pub(crate) fn skip(&mut self, spellings: &[&str]) -> bool {
        let is_next = self.peek().is_some_and(|word| word.is(spellings));
        self.next += usize::from(is_next);
        is_next
    }

    pub(crate) fn post(&mut self) -> Result<PostId, Diagnostic> {
        let word = self.take("a post")?;
        self.model.post_named(word.text).ok_or_else(|| {
            let help = did_you_mean(word.text, self.model.posts.iter().map(|post| &post.name));
            word.fault(format!("there is no post `{}`", word.text)).help(help)
        })
    }

    /// Reads `[POST] KIND`.
    fn post_and_kind(&mut self) -> Result<(Option<PostId>, Kind), Diagnostic> {
        let is_kind =
            |ahead| self.words.get(self.next + ahead).and_then(|it: &Word| Kind::parse(it.text));
        let is_post = self.peek().is_some_and(|word| self.model.post_named(word.text).is_some());
        let has_post = is_kind(0).is_none() && (is_post || is_kind(1).is_some());
        let post = if has_post { Some(self.post()?) } else { None };
        let word = self.take("a kind of apparatus, such as `lever`")?;
        let kind = Kind::parse(word.text).ok_or_else(|| {
            let spellings = Kind::ALL.iter().flat_map(|kind| kind.spellings());
            let help = match closest(word.text, spellings) {
                Some(kind) => Some(format!("did you mean `{kind}`?")),
                None => did_you_mean("", Kind::ALL.iter().map(|kind| kind.word(Language::English))),
            };
            word.fault(format!("`{}` is no kind of apparatus", word.text)).help(help)
        })?;
        Ok((post, kind))
    }

    /// Reads `[POST] KIND NAME`.
    pub(crate) fn element(&mut self) -> Result<ElementId, Diagnostic> {
        let (post, kind) = self.post_and_kind()?;
        self.name(post, kind)
    }

    /// Reads an element that has to be of one of these kinds.
    pub(crate) fn element_of(&mut self, kinds: &[Kind]) -> Result<ElementId, Diagnostic> {
        let start = self.next;
        let element = self.element()?;
        if kinds.contains(&self.model[element].kind) {
            return Ok(element);
        }
        let kinds: Vec<&str> = kinds.iter().map(|kind| kind.word(Language::English)).collect();
        let message = format!("only this can stand here: {}", kinds.join(", "));
        Err(Diagnostic::error(self.span_since(start), message))
    }

    fn span_since(&self, start: usize) -> Range<usize> {
        self.words[start].start..self.words[self.next - 1].span().end
    }

    /// Reads the name of an element whose kind is known.
    pub(crate) fn name(
        &mut self,
        post: Option<PostId>,
        kind: Kind,
    ) -> Result<ElementId, Diagnostic> {
        let (model, word) = (self.model, self.take("a name")?);
        let named = model.named(kind, word.text);
        let in_post = |post| named.iter().copied().find(|each| model[*each].post == post);
        if let Some(found) = in_post(post.or(self.home)).or_else(|| in_post(None)) {
            return Ok(found);
        }
        let full_names: Vec<String> = named.iter().map(|each| model.element_name(*each)).collect();
        let place = post.or(self.home).filter(|_| !kind.is_in_field());
        let place = place.map_or(String::new(), |post| format!(" in post {}", model[post].name));
        match named {
            // Within a post, a number that happens to exist in another is more likely a slip.
            [only] if post.is_none() && (self.home.is_none() || kind.is_in_field()) => Ok(*only),
            [] => {
                let others = model.of_kind(kind).filter(|each| {
                    model[*each].post.is_none()
                        || post.or(self.home).is_none_or(|it| model[*each].post == Some(it))
                });
                let help = did_you_mean(word.text, others.map(|each| &model[each].name));
                Err(word.fault(format!("there is no {kind} `{}`{place}", word.text)).help(help))
            }
            _ if place.is_empty() => Err(word
                .fault(format!("say of which post {kind} {} is", word.text))
                .help(did_you_mean("", &full_names))),
            _ => Err(word
                .fault(format!("there is no {kind} `{}`{place}", word.text))
                .help(did_you_mean("", &full_names))),
        }
    }

    /// Reads `[POST] KIND NAME MOVE`.
    pub(crate) fn a_move(&mut self) -> Result<MoveId, Diagnostic> {
        let element = self.element()?;
        self.verb(element)
    }

    pub(crate) fn verb(&mut self, element: ElementId) -> Result<MoveId, Diagnostic> {
        let model = self.model;
        let moves = || model.moves_of[element].iter().copied();
        let usual =
            moves().filter(|each| !matches!(model[*each].actor, Actor::Field | Actor::Clock));
        let help = |written| {
            let help =
                did_you_mean(written, usual.map(|each| model[each].verb.word(Language::English)));
            help.or_else(|| {
                Some("nobody moves it by itself; `seinhuis how` finds the moves that do".to_owned())
            })
        };
        let word = match self.take("a move") {
            Ok(word) => word,
            Err(fault) => return Err(fault.help(help(""))),
        };
        moves().find(|each| model[*each].verb.is_spelled(word.text)).ok_or_else(|| {
            let message = format!("`{}` is no move of {}", word.text, model.element_name(element));
            word.fault(message).help(help(word.text))
        })
    }

    pub(crate) fn state(
        &mut self,
        element: ElementId,
        moment: Moment,
    ) -> Result<Value, Diagnostic> {
        let states = &self.model.states[element];
        let help = |written| {
            did_you_mean(written, states.iter().map(|it| it.value.word(Language::English)))
        };
        let word = self.take("a state").map_err(|fault| fault.help(help("")))?;
        let name = || self.model.element_name(element);
        match states.iter().find(|state| state.value.is_spelled(word.text)) {
            None => Err(word
                .fault(format!("`{}` is no state of {}", word.text, name()))
                .help(help(word.text))),
            Some(state) if state.showing == Showing::Momentary && moment == Moment::AtRest => {
                Err(word
                    .fault(format!("`{}` is over as soon as it has happened", word.text))
                    .help("let it set a relay or free a catch, and name that here".to_owned()))
            }
            Some(state) => Ok(state.value),
        }
    }
}

fn split(line: &str) -> Vec<Word<'_>> {
    let is_mark = |letter: char| matches!(letter, ',' | '(' | ')' | '<' | '>');
    let mut words: Vec<Word<'_>> = Vec::new();
    let mut is_open = false;
    for (start, letter) in line.char_indices() {
        let end = start + letter.len_utf8();
        match words.last_mut() {
            _ if letter.is_whitespace() => {}
            Some(word) if is_open && !is_mark(letter) => word.text = &line[word.start..end],
            _ => words.push(Word { text: &line[start..end], start }),
        }
        is_open = !letter.is_whitespace() && !is_mark(letter);
    }
    words
}

/// Whether a name stays one word in every line that it is used in.
pub(crate) fn is_one_word(name: &str) -> bool {
    matches!(split(name)[..], [only] if only.text == name)
        && !name.contains(|letter: char| letter.is_control() || "#,()<>".contains(letter))
}
