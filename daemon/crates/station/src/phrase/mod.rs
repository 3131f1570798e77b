//! The words that station files, drills and the API share: `[POST] KIND NAME`, then a move or a
//! state. A fault's span is a byte range of the line.

mod condition;

use std::ops::Range;

pub(crate) use condition::Moment;
use seinhuis_input::{
    Diagnostic, Diagnostics, Fault, Placed, Text, closest, in_both, suggest, text,
};
use seinhuis_interlocking::{
    Actor, ElementId, Kind, Language, Model, MoveId, PostId, Showing, Value,
};

#[allow(deprecated)]
pub use crate::released::MOST_LINE_BYTES;

/// The longest line that is read.
pub const MAX_LINE_BYTES: usize = 4096;

/// Reads a whole line as one element: "T lever 10".
pub fn parse_element(model: &Model, line: &str) -> Result<ElementId, Diagnostic> {
    Ok(Phrase::new(model, line)?.whole(Phrase::element)?)
}

/// Reads a whole line as one move: "T lever 10 reverse".
pub fn parse_move(model: &Model, line: &str) -> Result<MoveId, Diagnostic> {
    Ok(Phrase::new(model, line)?.whole(Phrase::a_move)?)
}

/// Reads a whole line of a file as seen from the post `home`, and adds its fault.
pub(crate) fn read_line<T>(
    model: &Model,
    home: Option<PostId>,
    line: &Placed<String>,
    diagnostics: &mut Diagnostics,
    read: impl FnOnce(&mut Phrase<'_, '_>) -> Result<T, Fault>,
) -> Option<T> {
    let phrase =
        Phrase::new(model, line).map(|it| Phrase { home, ..it.helping(!diagnostics.is_full()) });
    diagnostics.check(phrase.and_then(|it| it.whole(read)).map_err(|fault| fault.inside(line)))
}

/// An element in both languages: "T lever 10".
pub(crate) fn title(model: &Model, element: ElementId) -> Text {
    in_both(|language| model.title(element, language))
}

/// Help for an unknown word of the vocabulary. Each option is its English word, then its Dutch one.
pub(crate) fn suggest_word(
    written: &str,
    options: impl IntoIterator<Item = &'static [&'static str]>,
) -> Option<Text> {
    let options: Vec<&[&str]> = options.into_iter().collect();
    let help = |language: Language| {
        let own = options.iter().map(|words| language.pick(words[0], words[1]));
        let guess = closest(written, own.clone())
            .or(closest(written, options.iter().copied().flatten().copied()));
        match guess.filter(|_| written.len() > 2) {
            Some(guess) => suggest(written, [guess]),
            None => suggest("", own),
        }
    };
    Some(Text::new(help(Language::English)?.english, help(Language::Dutch)?.dutch))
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

    pub(crate) fn fault(&self, message: Text) -> Fault {
        Fault::error(self.span(), message)
    }
}

/// A line, and how far it has been read.
#[derive(Clone)]
pub(crate) struct Phrase<'m, 'a> {
    pub(crate) model: &'m Model,
    /// The post whose apparatus needs no post in front.
    home: Option<PostId>,
    words: Vec<Word<'a>>,
    next: usize,
    is_helping: bool,
}

impl<'m, 'a> Phrase<'m, 'a> {
    pub(crate) fn new(model: &'m Model, line: &'a str) -> Result<Self, Fault> {
        if line.len() > MAX_LINE_BYTES {
            let message = text!(
                "this line is longer than the limit of {MAX_LINE_BYTES} bytes",
                "deze regel is langer dan de limiet van {MAX_LINE_BYTES} bytes"
            );
            return Err(Fault::limit(0..1, message));
        }
        Ok(Self { model, home: None, words: split(line), next: 0, is_helping: true })
    }

    /// Finding the closest name means going through all of them, which is wasted on a fault that
    /// nobody will see.
    pub(crate) fn helping(self, is_helping: bool) -> Self {
        Self { is_helping, ..self }
    }

    /// Reads something that has to be all that is left of the line.
    pub(crate) fn whole<T>(
        mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let value = read(&mut self)?;
        let Some(word) = self.peek() else { return Ok(value) };
        let written = word.text;
        Err(word.fault(text!("`{written}` does not belong here", "`{written}` hoort hier niet")))
    }

    pub(crate) fn peek(&self) -> Option<Word<'a>> {
        self.words.get(self.next).copied()
    }

    /// Takes the next word. The argument says in English and in Dutch what that should be.
    pub(crate) fn take(&mut self, [english, dutch]: [&str; 2]) -> Result<Word<'a>, Fault> {
        let word = self.peek().ok_or_else(|| match self.words.last() {
            Some(word) => {
                let last = word.text;
                word.fault(text!(
                    "{english} must follow `{last}`",
                    "na `{last}` moet {dutch} volgen"
                ))
            }
            None => Fault::error(
                0..0,
                text!("this is empty; it needs {english}", "dit is leeg; hier hoort {dutch}"),
            ),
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

    /// Leaves the rest of the line unread.
    pub(crate) fn skip_rest(&mut self) {
        self.next = self.words.len();
    }

    pub(crate) fn post(&mut self) -> Result<PostId, Fault> {
        let word = self.take(["a post", "een post"])?;
        let name = word.text;
        self.model.post_named(name).ok_or_else(|| {
            let help = suggest(name, self.model.posts.iter().map(|post| &post.name));
            word.fault(text!("there is no post `{name}`", "er is geen post `{name}`")).help(help)
        })
    }

    /// Reads `[POST] KIND`.
    fn post_and_kind(&mut self) -> Result<(Option<PostId>, Kind), Fault> {
        let is_kind =
            |ahead| self.words.get(self.next + ahead).and_then(|it: &Word| Kind::parse(it.text));
        let is_post = self.peek().is_some_and(|word| self.model.post_named(word.text).is_some());
        let has_post = is_kind(0).is_none() && (is_post || is_kind(1).is_some());
        let post = if has_post { Some(self.post()?) } else { None };
        let word = self
            .take(["a kind of apparatus, such as `lever`", "een soort toestel, zoals `handel`,"])?;
        let written = word.text;
        let kind = Kind::parse(written).ok_or_else(|| {
            let kinds = Kind::ALL.iter().map(|kind| kind.spellings());
            let help = self.is_helping.then(|| suggest_word(written, kinds)).flatten();
            word.fault(text!(
                "`{written}` is not a kind of apparatus",
                "`{written}` is geen soort toestel"
            ))
            .help(help)
        })?;
        Ok((post, kind))
    }

    /// Reads `[POST] KIND NAME`.
    pub(crate) fn element(&mut self) -> Result<ElementId, Fault> {
        let (post, kind) = self.post_and_kind()?;
        self.name(post, kind)
    }

    /// Reads an element that has to be of one of these kinds.
    pub(crate) fn element_of(&mut self, kinds: &[Kind]) -> Result<ElementId, Fault> {
        let start = self.next;
        let element = self.element()?;
        if kinds.contains(&self.model[element].kind) {
            return Ok(element);
        }
        let kinds = in_both(|language| {
            kinds.iter().map(|it| it.word(language)).collect::<Vec<_>>().join(", ")
        });
        let message = text!(
            "this must be one of these kinds: {kinds}",
            "dit moet een van deze soorten zijn: {kinds}",
            kinds = kinds
        );
        Err(Fault::error(self.span_since(start), message))
    }

    fn span_since(&self, start: usize) -> Range<usize> {
        self.words[start].start..self.words[self.next - 1].span().end
    }

    /// Reads a name, with or without its kind in front.
    pub(crate) fn bare_name(&mut self, kind: Kind) -> Result<ElementId, Fault> {
        self.skip(kind.spellings());
        self.name(None, kind)
    }

    /// Reads the name of an element whose kind is known.
    pub(crate) fn name(&mut self, post: Option<PostId>, kind: Kind) -> Result<ElementId, Fault> {
        let (model, word) = (self.model, self.take(["a name", "een naam"])?);
        let (name, within) = (word.text, post.or(self.home));
        let named = model.named(kind, name);
        let in_post = |post| named.iter().copied().find(|each| model[*each].post == post);
        match (in_post(within).or_else(|| in_post(None)), named) {
            (Some(found), _) => return Ok(found),
            // Within a post, a number that happens to exist in another is more likely a slip.
            (None, [only]) if post.is_none() && (self.home.is_none() || kind.is_in_field()) => {
                return Ok(*only);
            }
            _ => {}
        }
        let help = if !self.is_helping {
            None
        } else if named.is_empty() {
            let is_near = |it: &ElementId| {
                model[*it].post.is_none() || within.is_none() || model[*it].post == within
            };
            suggest(name, model.of_kind(kind).filter(is_near).map(|each| &model[each].name))
        } else {
            suggest("", named.iter().map(|each| model.element_name(*each)))
        };
        let message = match within.filter(|_| !kind.is_in_field()).map(|post| &model[post].name) {
            Some(post) => text!(
                "there is no {kind} `{name}` in post {post}",
                "er is geen {kind} `{name}` in post {post}",
                kind = kind
            ),
            None if named.is_empty() => {
                text!("there is no {kind} `{name}`", "er is geen {kind} `{name}`", kind = kind)
            }
            None => text!(
                "say of which post {kind} {name} is",
                "geef aan van welke post {kind} {name} is",
                kind = kind
            ),
        };
        Err(word.fault(message).help(help))
    }

    /// Reads `[POST] KIND NAME MOVE`.
    pub(crate) fn a_move(&mut self) -> Result<MoveId, Fault> {
        let element = self.element()?;
        self.verb(element)
    }

    pub(crate) fn verb(&mut self, element: ElementId) -> Result<MoveId, Fault> {
        let model = self.model;
        let moves = || model.moves_of[element].iter().copied();
        let help = |written| {
            let usual =
                moves().filter(|each| !matches!(model[*each].actor, Actor::Field | Actor::Clock));
            suggest_word(written, usual.map(|each| model[each].verb.spellings())).unwrap_or_else(|| {
                text!(
                    "it has no moves of its own; `seinhuis how` finds the moves that work it",
                    "het heeft geen eigen handelingen; `seinhuis how` vindt de handelingen die het bedienen"
                )
            })
        };
        let word = self.take(["a move", "een handeling"]).map_err(|fault| fault.help(help("")))?;
        let written = word.text;
        moves().find(|each| model[*each].verb.is_spelled(written)).ok_or_else(|| {
            let message = text!(
                "`{written}` is not a move of {it}",
                "`{written}` is geen handeling van {it}",
                it = title(model, element)
            );
            word.fault(message).help(help(written))
        })
    }

    pub(crate) fn state(&mut self, element: ElementId, moment: Moment) -> Result<Value, Fault> {
        let model = self.model;
        let states = &model.states[element];
        let help = |written| suggest_word(written, states.iter().map(|it| it.value.spellings()));
        let word = self.take(["a state", "een toestand"]).map_err(|fault| fault.help(help("")))?;
        let written = word.text;
        match states.iter().find(|state| state.value.is_spelled(written)) {
            None => {
                let message = text!(
                    "`{written}` is not a state of {it}",
                    "`{written}` is geen toestand van {it}",
                    it = title(model, element)
                );
                Err(word.fault(message).help(help(written)))
            }
            Some(state) if state.showing == Showing::Momentary && moment == Moment::AtRest => {
                let message = text!(
                    "`{written}` is over as soon as it has happened",
                    "`{written}` is voorbij zodra het gebeurd is"
                );
                let help = text!(
                    "let it set a relay or free a catch, and name that here",
                    "laat het een relais opbrengen of een sper vrijmaken, en noem die hier"
                );
                Err(word.fault(message).help(help))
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
