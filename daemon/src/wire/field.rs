//! What field clients say and are told.

use seinhuis_proto::v1::{self, attach_request::Request, attach_response::Response};
use seinhuis_runtime::{Alarm, FieldMessage, FieldRequest, FieldStatus, Link};

use super::{
    describe, language, move_response,
    state::{field_state, reported_value},
};

/// Who a field client says it is, and where.
pub(crate) struct Introduction<'a> {
    pub(crate) station: &'a str,
    pub(crate) client: &'a str,
}

/// `None` for a request that is no claim, and so cannot open a stream.
pub(crate) fn introduction(request: &Request) -> Option<Introduction<'_>> {
    match request {
        Request::Claim(v1::Claim { station, client, .. })
        | Request::Follow(v1::Follow { station, client, .. }) => {
            Some(Introduction { station, client })
        }
        _ => None,
    }
}

pub(crate) fn field_request(request: Request) -> FieldRequest {
    match request {
        Request::Claim(v1::Claim { station, elements, all, .. }) => {
            FieldRequest::Claim { station, elements, all }
        }
        Request::Follow(v1::Follow { station, elements, language: number, .. }) => {
            FieldRequest::Follow { station, elements, language: language(number) }
        }
        Request::Report(report) => FieldRequest::Report {
            value: reported_value(report.state()),
            word: report.state().as_str_name(),
            element: report.element,
        },
        Request::Stuck(v1::Stuck { signal, may_show_clear }) => {
            FieldRequest::Stuck { signal, may_show_clear }
        }
        Request::Link(v1::LinkStatus { name, protocol, up, detail }) => {
            FieldRequest::Link(Link { name, protocol, is_up: up, detail })
        }
        Request::Alarm(v1::Alarm { element, text }) => FieldRequest::Alarm(Alarm { element, text }),
        Request::Move(request) => {
            FieldRequest::Move { line: request.r#move, language: language(request.language) }
        }
    }
}

pub(crate) fn field_response(message: FieldMessage<'_>) -> Response {
    match message {
        FieldMessage::Claimed { elements, description } => Response::Claimed(v1::Claimed {
            elements: elements.to_vec(),
            station: description.map(|it| describe(it.station, it.revision, it.model, it.language)),
        }),
        FieldMessage::Command { element, value, sequence } => Response::Command(v1::Command {
            element,
            state: field_state(Some(value)).into(),
            sequence,
        }),
        FieldMessage::Rejected { subject, message } => {
            Response::Rejected(v1::Rejected { subject, message })
        }
        FieldMessage::Moved(outcome) => Response::Moved(move_response(outcome)),
    }
}

pub(super) fn field_status(status: FieldStatus) -> v1::FieldStatus {
    let link = |Link { name, protocol, is_up, detail }| v1::LinkStatus {
        name,
        protocol,
        up: is_up,
        detail,
    };
    let alarm = |Alarm { element, text }| v1::Alarm { element, text };
    v1::FieldStatus {
        links: status.links.into_iter().map(link).collect(),
        alarms: status.alarms.into_iter().map(alarm).collect(),
    }
}
