//! Sentences about elements, in both languages.

/// A sentence in both languages. `name = element` makes `{name}` the title of that element.
macro_rules! sentence {
    ($model:expr, $english:literal, $dutch:literal $(, $name:ident = $element:expr)* $(,)?) => {
        seinhuis_interlocking::Text::new(
            format!($english $(, $name = $model.element_name($element))*),
            format!($dutch $(, $name = $model.title($element, seinhuis_interlocking::Language::Dutch))*),
        )
    };
}
pub(crate) use sentence;
