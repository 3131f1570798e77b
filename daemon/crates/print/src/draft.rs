//! The page for a file with errors: what can be drawn of it, with the faults marked.

use std::{sync::Arc, time::Duration};

use maud::html;
use seinhuis_interlocking::{Interlocking, Language};
use seinhuis_station::Draft;

use crate::Sheet;

/// `None` if there is no track to draw. The page has no routes or locking, as those may be wrong.
#[doc(hidden)]
pub fn draft_page(draft: &Draft, language: Language) -> Option<String> {
    let model = draft.model.as_ref()?;
    let normal = Interlocking::new(Arc::clone(model), Duration::ZERO);
    let sheet = Sheet { model, normal, language, faulty: &draft.faulty_marks() };
    let diagram = html! {
        p {
            strong { (sheet.pick("The file has errors, so this is only a draft. ", "Het bestand bevat fouten, dus dit is maar een schets. ")) }
            (sheet.pick("A ring marks a fault, and ? an open end.", "Een ring wijst een fout aan, en ? een open eind."))
        }
        (sheet.diagram()?)
    };
    let faults =
        html! { @for fault in &draft.diagnostics { pre { (fault.get(language).rendered) } } };
    Some(sheet.assemble(&[
        ("diagram", sheet.pick("Track diagram", "Sporenplan"), diagram),
        ("faults", sheet.pick("Faults in the file", "Fouten in het bestand"), faults),
    ]))
}
