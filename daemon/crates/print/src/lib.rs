//! A station as one HTML page that is fit for printing, and needs no other file.
//!
//! ```
//! use seinhuis_interlocking::Language;
//! use seinhuis_station::{input::Source, load};
//!
//! let text = "format = 1\nname = 'Halt'\n[post.T.lever]\n1.locks = 'lever 2 normal'\n2 = {}";
//! let model = load(&Source::new("halt.toml", text)).model.unwrap();
//! let page = seinhuis_print::page(&model, &[], Language::Dutch).unwrap();
//! assert!(page.contains("handel 2 normaal"));
//! ```

mod diagram;
mod draft;
mod instruction;
mod locking;
mod routes;
mod wording;

use std::{sync::Arc, time::Duration};

#[doc(hidden)]
pub use draft::draft_page;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use seinhuis_interlocking::{Interlocking, Language, Model};
use seinhuis_station::{drill::Drill, input::Diagnostic};

/// What every part of the page is made from.
struct Sheet<'a> {
    model: &'a Arc<Model>,
    normal: Interlocking,
    language: Language,
    /// The marks to ring, each as the index of its track and its own.
    faulty: &'a [(usize, usize)],
}

/// The track diagram, the routes, the locking table, and the drills as an instruction.
///
/// The drills are run, so that the page says only what is true. An error has the faults of those
/// that do not pass, placed in their file.
pub fn page(
    model: &Arc<Model>,
    drills: &[Drill<'_>],
    language: Language,
) -> Result<String, Vec<Diagnostic>> {
    let sheet = Sheet {
        model,
        normal: Interlocking::new(Arc::clone(model), Duration::ZERO),
        language,
        faulty: &[],
    };
    let parts = [
        ("diagram", sheet.pick("Track diagram", "Sporenplan"), sheet.diagram()),
        ("routes", sheet.pick("Routes", "Rijwegen"), sheet.routes()),
        ("locking", sheet.pick("Locking table", "Sluitingstabel"), sheet.locking()),
        (
            "reliances",
            sheet.pick("Left to the signalman", "Aan de bediener overgelaten"),
            sheet.reliances(),
        ),
        (
            "instruction",
            sheet.pick("Operating instruction", "Bedieningsvoorschrift"),
            sheet.instruction(drills)?,
        ),
    ];
    let parts: Vec<_> =
        parts.into_iter().filter_map(|(id, title, body)| Some((id, title, body?))).collect();
    Ok(sheet.assemble(&parts))
}

impl Sheet<'_> {
    /// Each part has an id, a title and a body.
    fn assemble(&self, parts: &[(&str, &str, Markup)]) -> String {
        let page = html! {
            (DOCTYPE)
            html lang=(self.pick("en", "nl")) {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.model.name) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body.wide[diagram::is_wide(&self.model.plan)] {
                    header {
                        (self.heading())
                        nav { @for (id, title, _) in parts { a href={ "#" (id) } { (title) } } }
                    }
                    @for (id, title, body) in parts {
                        section id=(id) { h2 { (title) } (body) }
                    }
                }
            }
        };
        page.into_string() + "\n"
    }

    fn pick<'t>(&self, english: &'t str, dutch: &'t str) -> &'t str {
        self.language.pick(english, dutch)
    }

    fn heading(&self) -> Markup {
        html! {
            h1 { (self.model.name) }
            @for paragraph in self.model.about.get(self.language).split("\n\n") { p { (paragraph) } }
            p.note {
                (self.pick("Printed by Seinhuis. Not for real railways.", "Afgedrukt door Seinhuis. Niet voor echte spoorwegen."))
            }
        }
    }
}
