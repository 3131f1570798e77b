//! "Did you mean".

use rapidfuzz::distance::osa;

use crate::{Text, escape_controls, text};

const MAX_WORD_BYTES: usize = 80;
const MAX_LISTED: usize = 24;

/// The candidate that `word` is most likely a slip for.
pub fn closest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    if word.len() > MAX_WORD_BYTES {
        return None;
    }
    let mut closest = None;
    let mut search = Search::new(word);
    for candidate in candidates {
        if search.improves(candidate.as_ref()) {
            closest = Some(candidate);
        }
    }
    closest
}

struct Search {
    word: osa::BatchComparator<char>,
    length: usize,
    /// A candidate has to need fewer edits than this.
    bound: usize,
}

impl Search {
    fn new(word: &str) -> Self {
        let word = word.to_lowercase();
        let length = word.chars().count();
        let bound = (length / 3).max(1) + 1;
        Self { word: osa::BatchComparator::new(word.chars()), length, bound }
    }

    fn improves(&mut self, candidate: &str) -> bool {
        if candidate.len() > MAX_WORD_BYTES * 2 {
            return false;
        }
        let candidate = candidate.to_lowercase();
        if candidate.chars().count().abs_diff(self.length) >= self.bound {
            return false;
        }
        let distance = self.word.distance(candidate.chars());
        let improves = distance < self.bound;
        self.bound = self.bound.min(distance);
        improves
    }
}

/// A line of help for an unknown word: the closest candidate, or else what there is to choose.
pub fn suggest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<Text> {
    let candidates: Vec<S> = candidates.into_iter().collect();
    let names: Vec<&str> = candidates.iter().map(AsRef::as_ref).collect();
    // Every short name is one slip away from every other, so a guess would mislead.
    let guess = if word.len() > 2 { closest(word, &names) } else { None };
    match (guess, names.as_slice()) {
        (Some(name), _) | (None, [name]) => {
            let name = escape_controls(name);
            Some(text!("did you mean `{name}`?", "bedoelt u `{name}`?"))
        }
        (None, []) => None,
        (None, _) => {
            let listed = names[..names.len().min(MAX_LISTED)].join(", ");
            let listed = escape_controls(&listed);
            let more = if names.len() > MAX_LISTED { ", ..." } else { "" };
            Some(text!("choose from: {listed}{more}", "kies uit: {listed}{more}"))
        }
    }
}

/// A line of help for an unknown word, in English: the closest candidate, or else what there is
/// to choose.
pub fn did_you_mean<S: AsRef<str>>(
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    suggest(word, candidates).map(|help| help.english.to_string())
}
