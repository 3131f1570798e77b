//! Messages in both languages.

use seinhuis_interlocking::{Kind, Language, Text, Value, Verb};

/// Formats a message in English and in Dutch. Named arguments are put in each language in turn.
///
/// ```
/// use seinhuis_interlocking::Kind;
///
/// let name = "7";
/// let text = seinhuis_input::text!("no {kind} {name}", "geen {kind} {name}", kind = Kind::Lever);
/// assert_eq!(text.dutch, "geen handel 7");
/// ```
#[macro_export]
macro_rules! text {
    ($english:literal, $dutch:literal $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::Text::new(
            format!($english $(, $name = $crate::InLanguage::in_language(&$value, $crate::Language::English))*),
            format!($dutch $(, $name = $crate::InLanguage::in_language(&$value, $crate::Language::Dutch))*),
        )
    };
}

/// Makes a text by asking for it in each language.
pub fn in_both(mut say: impl FnMut(Language) -> String) -> Text {
    Text::new(say(Language::English), say(Language::Dutch))
}

/// What can be a named argument of [`text!`].
pub trait InLanguage {
    /// Its words in one language.
    fn in_language(&self, language: Language) -> &str;
}

impl<T: InLanguage> InLanguage for &T {
    fn in_language(&self, language: Language) -> &str {
        T::in_language(self, language)
    }
}

impl InLanguage for Text {
    fn in_language(&self, language: Language) -> &str {
        self.get(language)
    }
}

impl InLanguage for Kind {
    fn in_language(&self, language: Language) -> &str {
        self.word(language)
    }
}

impl InLanguage for Value {
    fn in_language(&self, language: Language) -> &str {
        self.word(language)
    }
}

impl InLanguage for Verb {
    fn in_language(&self, language: Language) -> &str {
        self.word(language)
    }
}
