//! The field clients of one station: what each has claimed, and what each is told.

mod lost;
mod requests;
mod stuck;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use seinhuis_interlocking::{ElementId, Facet, Interlocking, Kind, Language, Model, Value, Verb};
use seinhuis_proto::v1::{self, attach_response::Response};
use tokio::sync::{mpsc, oneshot};
use tonic::Status;

use crate::wire;

/// Tells one stream from every other.
pub(crate) type ClientId = u64;

/// The way to a field client.
pub(crate) struct FieldQueue {
    messages: mpsc::Sender<Result<v1::AttachResponse, Status>>,
    /// Tells the client's task to end its stream.
    stalled: Option<oneshot::Sender<()>>,
}

impl FieldQueue {
    pub(crate) fn new(
        messages: mpsc::Sender<Result<v1::AttachResponse, Status>>,
        stalled: oneshot::Sender<()>,
    ) -> Self {
        Self { messages, stalled: Some(stalled) }
    }

    /// A client that has missed a command cannot be trusted with the next.
    fn send(&mut self, response: Response) {
        let message = Ok(v1::AttachResponse { response: Some(response) });
        if self.stalled.is_some() && self.messages.try_send(message).is_err() {
            self.stalled.take().map(|stalled| stalled.send(()));
        }
    }
}

struct Client {
    id: ClientId,
    name: String,
    queue: FieldQueue,
    claims_all: bool,
    /// By key, so that claims outlast a reload, and even one that leaves them out for a while.
    claims: BTreeSet<String>,
    /// What it holds in the model that runs, with the last command that it was given.
    holds: BTreeMap<ElementId, Option<Value>>,
    /// The names that it was last told it holds.
    told: Vec<String>,
    held_buttons: BTreeSet<String>,
    alarms: Vec<v1::Alarm>,
    /// If it follows edits: the language in which it wants the station described.
    follows: Option<Language>,
    /// By key: its signals that may show clear although they should not.
    stuck: BTreeSet<String>,
}

/// Which version of which station runs.
#[derive(Clone, Copy)]
pub(super) struct Edition<'a> {
    pub(super) name: &'a str,
    pub(super) revision: u32,
}

#[derive(Default)]
pub(super) struct Field {
    clients: Vec<Client>,
    /// By key: what may never be simulated again.
    ever_claimed: BTreeSet<String>,
    links: Vec<(ClientId, v1::LinkStatus)>,
    /// The lines to stations of other daemons, which show among the links.
    pub(super) shared_lines: Vec<v1::LinkStatus>,
    lost_alarms: Vec<v1::Alarm>,
}

/// The name by which an element is known across reloads.
fn key(model: &Model, id: ElementId) -> String {
    format!("{} {}", model[id].kind, model[id].name).to_lowercase()
}

fn is_claimed_by_all(kind: Kind) -> bool {
    matches!(kind, Kind::Signal | Kind::Points | Kind::Section)
}

impl Client {
    fn tell_claims(&mut self, model: &Arc<Model>, edition: Edition<'_>) {
        self.told = self.holds.keys().map(|id| model.element_name(*id)).collect();
        let describe = |language| wire::describe(edition.name, edition.revision, model, language);
        let station = self.follows.map(describe);
        self.queue.send(Response::Claimed(v1::Claimed { elements: self.told.clone(), station }));
    }

    fn send_commands(&mut self, station: &Interlocking, elements: &[ElementId], sequence: u64) {
        let mut due = Vec::new();
        for id in elements {
            if let Some(last) = self.holds.get_mut(id)
                && let Some(command) = station.command(*id)
                && last.replace(command) != Some(command)
            {
                due.push((*id, command));
            }
        }
        // The restrictive goes first and the permissive last, a distant outside its main signal.
        let model = station.model();
        due.sort_by_key(|(id, command)| match (model[*id].kind, command) {
            (Kind::Signal, Value::Caution) => 0,
            (Kind::Signal, Value::Stop) => 1,
            (Kind::Signal, _) => 3 + u8::from(model.plan.announces.iter().any(|it| it.0 == *id)),
            _ => 2,
        });
        for (id, command) in due {
            let state = wire::field_state(Some(command)).into();
            self.queue.send(Response::Command(v1::Command {
                element: model.element_name(id),
                state,
                sequence,
            }));
        }
    }
}

impl Field {
    pub(super) fn is_unused(&self) -> bool {
        self.clients.is_empty() && self.ever_claimed.is_empty()
    }

    pub(super) fn status(&self) -> v1::FieldStatus {
        let alarms = self.clients.iter().flat_map(|client| &client.alarms);
        v1::FieldStatus {
            links: self.links.iter().map(|(_, it)| it).chain(&self.shared_lines).cloned().collect(),
            alarms: alarms.chain(&self.lost_alarms).cloned().collect(),
        }
    }

    pub(super) fn send_commands(
        &mut self,
        station: &Interlocking,
        changed: &[ElementId],
        sequence: u64,
    ) {
        self.clients.iter_mut().for_each(|client| client.send_commands(station, changed, sequence));
    }

    /// Gives a newly loaded model's field to those who claimed it, before anyone sees it simulated.
    pub(super) fn rebind(
        &mut self,
        station: &mut Interlocking,
        before: &Model,
        edition: Edition<'_>,
        now: Duration,
        sequence: u64,
    ) {
        let model = station.model().clone();
        self.suspect_successors(before, &model);
        let old: Vec<BTreeMap<String, Option<Value>>> = (self.clients.iter_mut())
            .map(|it| {
                it.told.iter().cloned().zip(std::mem::take(&mut it.holds).into_values()).collect()
            })
            .collect();
        let mut is_told_anew = vec![false; self.clients.len()];
        let elements: Vec<ElementId> =
            ElementId::all(&model).filter(|id| model[*id].kind.is_in_field()).collect();
        for id in elements.iter().copied() {
            let key = key(&model, id);
            let owner = self.clients.iter().position(|it| it.claims.contains(&key)).or_else(|| {
                self.clients
                    .iter()
                    .position(|it| it.claims_all && is_claimed_by_all(model[id].kind))
            });
            let is_claimed = station.facet(id, Facet::Control) == Some(Value::Claimed);
            let verb = match owner {
                Some(index) => {
                    let last = old[index].get(&model.element_name(id)).copied().flatten();
                    self.clients[index].holds.insert(id, last);
                    self.clients[index].claims.insert(key.clone());
                    self.ever_claimed.insert(key);
                    is_told_anew[index] |= !is_claimed;
                    Verb::Claim
                }
                None if self.ever_claimed.contains(&key) => Verb::Lose,
                None => continue,
            };
            // Refused if it is so already.
            let _ = model.move_of(id, verb).map(|each| station.handle_move(each, now));
        }
        for (client, is_told_anew) in self.clients.iter_mut().zip(is_told_anew) {
            if is_told_anew
                || client.follows.is_some()
                || !client
                    .holds
                    .keys()
                    .map(|id| model.element_name(*id))
                    .eq(client.told.iter().cloned())
            {
                client.tell_claims(&model, edition);
            }
            client.send_commands(station, &elements, sequence);
        }
        self.note_lost(station);
    }
}
