//! Between the libraries' types and the API's messages.

mod description;
mod field;
mod guide;
mod news;
mod proof;
mod state;
mod traffic;

pub(crate) use description::describe;
pub(crate) use field::{field_request, field_response, introduction};
pub(crate) use guide::{automation, way_step};
pub(crate) use news::{View, event, snapshot, summary};
pub(crate) use proof::{proof, proof_verdict};
use seinhuis_interlocking::{Language, Provenance, Reason};
use seinhuis_proto::v1;
use seinhuis_runtime::{Error, MoveOutcome};
use seinhuis_station::input::{Located, Severity};
pub(crate) use state::free_moves;
use tonic::Status;
pub(crate) use traffic::{neighbour, traffic, train};

pub(crate) fn status(error: Error) -> Status {
    match error {
        Error::NotFound(message) => Status::not_found(message),
        Error::Invalid(message) => Status::invalid_argument(message),
        Error::NotReady(message) => Status::failed_precondition(message),
        Error::Taken(message) => Status::already_exists(message),
        Error::NotStored(message) => Status::data_loss(message),
        Error::Stopping => Status::unavailable(error.to_string()),
    }
}

pub(crate) fn move_response(outcome: MoveOutcome) -> v1::MakeMoveResponse {
    v1::MakeMoveResponse {
        accepted: outcome.accepted,
        r#move: outcome.line,
        reasons: reasons(outcome.reasons),
        notices: reasons(outcome.notices),
        sequence: outcome.sequence,
    }
}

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
