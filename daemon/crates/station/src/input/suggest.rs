//! "Did you mean".

/// The candidate that `word` is most likely a slip for.
pub fn closest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    const MAX_WORD: usize = 80;
    if word.len() > MAX_WORD {
        return None;
    }
    let word = word.to_lowercase();
    let tolerance = (word.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .map(|each| (strsim::osa_distance(&word, &each.as_ref().to_lowercase()), each))
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, each)| each)
}

/// A line of help for an unknown word: the closest candidate, or else what there is to choose.
pub fn did_you_mean<S: AsRef<str>>(
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    const MAX_LISTED: usize = 24;
    let candidates: Vec<S> = candidates.into_iter().collect();
    let names: Vec<&str> = candidates.iter().map(AsRef::as_ref).collect();
    // Every short name is one slip away from every other, so a guess would mislead.
    let guess = if word.len() > 2 { closest(word, &names) } else { None };
    match (guess, names.as_slice()) {
        (Some(name), _) | (None, [name]) => Some(format!("did you mean `{name}`?")),
        (None, []) => None,
        (None, _) if names.len() > MAX_LISTED => {
            Some(format!("choose from: {}, ...", names[..MAX_LISTED].join(", ")))
        }
        (None, _) => Some(format!("choose from: {}", names.join(", "))),
    }
}
