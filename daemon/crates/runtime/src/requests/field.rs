//! What a field client says, and what follows when it is gone.

use std::sync::Arc;

use seinhuis_interlocking::{ElementId, Kind, Language, Role, Text, Value, Verb};
use seinhuis_station::phrase::{parse_element, parse_move};

use super::{Call, moves};
use crate::{
    Answer, Author, ClientId, Error, Event, FieldMessage, FieldRequest, FieldStatus, Host, News,
    NoteKind, Station,
    parts::field::{Client, Field},
    printable,
};

pub(super) fn attach(
    call: &mut Call<'_>,
    client: ClientId,
    name: &str,
    request: &FieldRequest,
) -> Result<Answer, Error> {
    call.station.parts.field.add_client(Client::new(client, name, call.author));
    let outcome = claim(call.station, client, request, call.host);
    outcome.inspect_err(|_| _ = call.station.parts.field.remove_client(client)).map(Answer::from)
}

/// Only a claim that fails ends the stream: a slip must not cost a client its field.
pub(super) fn handle(
    call: &mut Call<'_>,
    client: ClientId,
    request: &FieldRequest,
) -> Result<Answer, Error> {
    let (station, host) = (&mut *call.station, &mut *call.host);
    station.parts.field.client(client)?;
    let outcome = match request {
        FieldRequest::Claim { .. } => Ok(claim(station, client, request, host)?),
        FieldRequest::Follow { .. } => claim(station, client, request, host),
        FieldRequest::Report { element, value, word } => {
            report(station, client, element, *value, word, host)
        }
        FieldRequest::Stuck { signal, may_show_clear } => {
            station.parts.field.set_stuck(client, signal, *may_show_clear)
        }
        FieldRequest::Link(link) => {
            update_status(station, client, host, |it| it.set_link(client, link))
        }
        FieldRequest::Alarm(alarm) => {
            let model = Arc::clone(station.core.model());
            update_status(station, client, host, |it| it.set_alarm(&model, client, alarm))
        }
        FieldRequest::Move { line, language } => panel_move(station, client, line, *language, host),
    };
    if let Err(error) = outcome {
        let (subject, message) = (printable(request.subject()), error.to_string());
        host.handle_event(Event::Field {
            client,
            message: FieldMessage::Rejected { subject, message },
        });
    }
    Ok(().into())
}

fn claim(
    station: &mut Station,
    client: ClientId,
    request: &FieldRequest,
    host: &mut dyn Host,
) -> Result<(), Error> {
    let (before, core, field) = (station.field_status(), &station.core, &mut station.parts.field);
    let check_station = |named: &str| match named.trim().to_lowercase() {
        named if named.is_empty() || named == *core.name => Ok(core.model()),
        _ => Err(Error::Invalid(format!("this stream is for station {}", core.name))),
    };
    let transfer = match request {
        FieldRequest::Claim { station, elements, all } => {
            field.claim(check_station(station)?, client, elements, *all)?
        }
        FieldRequest::Follow { station, elements, language } => {
            field.follow(check_station(station)?, client, elements, *language)?
        }
        _ => return Err(Error::Invalid("the first request must be a claim".to_owned())),
    };
    let author = field.client(client)?.layout_author();
    lose(station, transfer.dropped.clone(), &author, host);
    transfer.gained.iter().for_each(|id| _ = station.try_move(*id, Verb::Claim, &author, host));
    station.parts.field.grant(&station.core, client, &transfer, host)?;
    publish_if_changed(station, &before, host);
    Ok(())
}

/// Signals first, and while their client can still be told.
fn lose(station: &mut Station, mut elements: Vec<ElementId>, author: &Author, host: &mut dyn Host) {
    let (model, interlocking) = (station.core.model(), station.interlocking());
    elements.sort_by_key(|it| (model[*it].kind != Kind::Signal, !interlocking.is(*it, Value::Off)));
    elements.iter().for_each(|each| _ = station.try_move(*each, Verb::Lose, author, host));
}

fn report(
    station: &mut Station,
    client: ClientId,
    element: &str,
    value: Option<Value>,
    word: &str,
    host: &mut dyn Host,
) -> Result<(), Error> {
    let (id, client) =
        (parse_element(station.core.model(), element)?, station.parts.field.client(client)?);
    if !client.holds(id) {
        return Err(Error::Invalid("this client has not claimed it".to_owned()));
    }
    let author = client.layout_author();
    if value == Some(Value::Working) {
        station.parts.field.note_working(&station.core.interlocking, id);
    }
    if value.and_then(Verb::reporting).is_some_and(|verb| station.try_move(id, verb, &author, host))
    {
        return Ok(());
    }
    // Whatever the client meant, the last report no longer stands.
    station.try_move(id, Verb::ReportUnknown, &author, host);
    Err(Error::Invalid(format!("{word} cannot be detected of it, so it counts as unknown")))
}

/// Changes a link or an alarm. `change` gives a sentence if the log should have it.
fn update_status(
    station: &mut Station,
    client: ClientId,
    host: &mut dyn Host,
    change: impl FnOnce(&mut Field) -> Result<Option<Text>, Error>,
) -> Result<(), Error> {
    let (before, author) =
        (station.field_status(), station.parts.field.client(client)?.layout_author());
    if let Some(text) = change(&mut station.parts.field)? {
        station.note(NoteKind::Alarm, &text, &author, host);
    }
    publish_if_changed(station, &before, host);
    Ok(())
}

fn publish_if_changed(station: &mut Station, before: &FieldStatus, host: &mut dyn Host) {
    if station.field_status() != *before {
        station.publish(News::Field, host);
    }
}

fn panel_move(
    station: &mut Station,
    client: ClientId,
    line: &str,
    language: Language,
    host: &mut dyn Host,
) -> Result<(), Error> {
    if station.is_removed() {
        return Err(Error::NotReady("the station's file is gone".to_owned()));
    }
    let author = &station.parts.field.client(client)?.move_author();
    let outcome = moves::make(&mut Call { station, author, host }, line, language)?;
    let model = station.core.model();
    let held_buttons = &mut station.parts.field.client_mut(client)?.held_buttons;
    if let Some(id) = parse_move(model, &outcome.line).ok().filter(|_| outcome.accepted) {
        let element = model[id].element;
        match model[id].verb {
            Verb::Hold if model[element].role != Role::Switch => {
                held_buttons.insert(model.element_name(element));
            }
            Verb::Release => _ = held_buttons.remove(&model.element_name(element)),
            _ => {}
        }
    }
    host.handle_event(Event::Field { client, message: FieldMessage::Moved(outcome) });
    Ok(())
}

/// All that the client held becomes unknown, and its buttons come up.
pub(super) fn detach(station: &mut Station, id: ClientId, host: &mut dyn Host) {
    let Ok(client) = station.parts.field.client(id) else { return };
    let (before, held, author) = (station.field_status(), client.held(), client.layout_author());
    let count = held.len();
    station.parts.field.note_abandoned(&station.core.interlocking, id);
    lose(station, held, &author, host);
    let Some(client) = station.parts.field.remove_client(id) else { return };
    let (name, client_name) = (station.name(), &client.name);
    tracing::warn!("{name}: {client_name} is gone; {count} things in the field are unknown");
    for name in &client.held_buttons {
        if let Ok(button) = parse_element(station.core.model(), name) {
            station.try_move(button, Verb::Release, &client.move_author(), host);
        }
    }
    station.parts.field.note_lost(&station.core.interlocking);
    publish_if_changed(station, &before, host);
}

pub(crate) fn detach_all(station: &mut Station, host: &mut dyn Host) {
    while let Some(client) = station.parts.field.first_client() {
        detach(station, client, host);
    }
}
