//! Sentences in two languages.

use arcstr::ArcStr;

/// A language for sentences and labels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Language {
    /// English.
    #[default]
    English,
    /// Dutch.
    Dutch,
}

impl Language {
    /// Chooses between two versions of one thing.
    pub fn pick<T>(self, english: T, dutch: T) -> T {
        match self {
            Self::English => english,
            Self::Dutch => dutch,
        }
    }
}

/// Text in both languages.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Text {
    /// The English version.
    pub english: ArcStr,
    /// The Dutch version.
    pub dutch: ArcStr,
}

impl Text {
    /// Text from its two versions.
    pub fn new(english: impl Into<ArcStr>, dutch: impl Into<ArcStr>) -> Self {
        Self { english: english.into(), dutch: dutch.into() }
    }

    /// The version in one language.
    pub fn get(&self, language: Language) -> &str {
        language.pick(&self.english, &self.dutch)
    }
}

/// Formats a sentence in the given language.
#[macro_export]
macro_rules! say {
    ($language:expr, $english:literal, $dutch:literal $(,)?) => {
        match $language {
            $crate::Language::English => format!($english),
            $crate::Language::Dutch => format!($dutch),
        }
    };
}

pub(crate) fn capitalised(sentence: &str) -> String {
    let mut letters = sentence.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
