//! Between the core's types and the API's messages.

mod description;
mod guide;
mod proof;
mod state;
mod traffic;

pub(crate) use description::describe;
pub(crate) use guide::{requested_route, way_step};
pub(crate) use proof::{proof, proof_verdict};
use seinhuis_interlocking::{Language, Provenance, Reason};
use seinhuis_proto::v1;
use seinhuis_station::input::{Located, Severity};
pub(crate) use state::{element_state, field_state, free_moves, reported_value};
pub(crate) use traffic::{incident, neighbour_mode, train};

pub(crate) fn language(number: i32) -> Language {
    match v1::Language::try_from(number) {
        Ok(v1::Language::Dutch) => Language::Dutch,
        _ => Language::English,
    }
}

pub(crate) fn language_number(language: Language) -> i32 {
    language.pick(v1::Language::English, v1::Language::Dutch).into()
}

fn source_and_inferred(provenance: &Provenance) -> [String; 2] {
    [&provenance.source, &provenance.inferred]
        .map(|it| it.as_deref().unwrap_or_default().to_owned())
}

pub(crate) fn reasons(list: Vec<Reason>) -> Vec<v1::Reason> {
    let convert = |reason: Reason| {
        let [source, inferred] = source_and_inferred(&reason.provenance);
        v1::Reason {
            text: reason.text,
            elements: reason.elements,
            source,
            inferred,
            remedy: reason.remedy.unwrap_or_default(),
            remedy_is_free: reason.remedy_is_free,
            behind: reasons(reason.behind),
        }
    };
    list.into_iter().map(convert).collect()
}

/// The reverse of [`reasons`], for a client that prints them.
pub(crate) fn core_reasons(list: &[v1::Reason]) -> Vec<Reason> {
    let given = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    let convert = |reason: &v1::Reason| Reason {
        text: reason.text.clone(),
        elements: reason.elements.clone(),
        provenance: Provenance {
            source: given(&reason.source).map(Into::into),
            inferred: given(&reason.inferred).map(Into::into),
        },
        remedy: given(&reason.remedy),
        remedy_is_free: reason.remedy_is_free,
        behind: core_reasons(&reason.behind),
    };
    list.iter().map(convert).collect()
}

pub(crate) fn diagnostic(located: &Located) -> v1::Diagnostic {
    v1::Diagnostic {
        file: located.file.clone(),
        line: located.line as u32,
        column: located.column as u32,
        message: located.message.clone(),
        help: located.help.clone().unwrap_or_default(),
        warning: located.severity == Severity::Warning,
        rendered: located.rendered.clone(),
    }
}
