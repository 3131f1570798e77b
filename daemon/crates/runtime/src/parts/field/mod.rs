//! The field clients of one station: what each has claimed, and what each is told.

mod claims;
mod client;
mod lost;
mod status;
mod stuck;

use std::{collections::BTreeSet, mem, time::Duration};

pub(crate) use client::Client;
use seinhuis_interlocking::{ElementId, Interlocking, Model};
pub use status::{Alarm, FieldStatus, Link};

use super::{Core, Part, to_json};
use crate::{Deadline, Error, Host};

/// Tells one field client from every other.
pub type ClientId = u64;

const MAX_TEXT: usize = 500;

/// A client's own words, made fit for the log and for panels.
pub fn printable(text: &str) -> String {
    text.chars().map(|it| if it.is_control() { ' ' } else { it }).take(MAX_TEXT).collect()
}

#[derive(Clone, Default)]
pub(crate) struct Field {
    clients: Vec<Client>,
    /// By key: what may never be simulated again.
    ever_claimed: BTreeSet<String>,
    links: Vec<(ClientId, Link)>,
    lost_alarms: Vec<Alarm>,
    /// By key: the signals that may have shown clear when their layout went, until they work again.
    abandoned: BTreeSet<String>,
    /// The links that have only been seen to start.
    unlogged_links: BTreeSet<String>,
    is_stored: bool,
}

/// The name by which an element is known across reloads.
fn key(model: &Model, id: ElementId) -> String {
    format!("{} {}", model[id].kind, model[id].name).to_lowercase()
}

fn in_field(model: &Model) -> impl Iterator<Item = ElementId> {
    ElementId::all(model).filter(|id| model[*id].kind.is_in_field())
}

impl Field {
    pub(crate) fn add_client(&mut self, client: Client) {
        self.clients.push(client);
    }

    /// Its links stay on the list, as being down.
    pub(crate) fn remove_client(&mut self, id: ClientId) -> Option<Client> {
        let client = self.clients.extract_if(.., |client| client.id == id).next()?;
        for (_, link) in self.links.iter_mut().filter(|(owner, _)| *owner == id) {
            (link.is_up, link.detail) = (false, format!("{} is gone", client.name));
        }
        Some(client)
    }

    pub(crate) fn first_client(&self) -> Option<ClientId> {
        self.clients.first().map(|client| client.id)
    }

    pub(crate) fn client(&self, id: ClientId) -> Result<&Client, Error> {
        self.clients.iter().find(|client| client.id == id).ok_or(Error::Stopping)
    }

    pub(crate) fn client_mut(&mut self, id: ClientId) -> Result<&mut Client, Error> {
        self.clients.iter_mut().find(|client| client.id == id).ok_or(Error::Stopping)
    }

    /// Tells the clients what these elements have to do now. The news of it comes next.
    pub(crate) fn send_commands(
        &mut self,
        core: &Core,
        changed: &[ElementId],
        host: &mut dyn Host,
    ) {
        for client in &mut self.clients {
            client.send_commands(&core.interlocking, changed, core.sequence + 1, host);
        }
    }
}

impl Part for Field {
    fn next_deadline(&self, _: &Core) -> Option<(Duration, Deadline)> {
        None
    }

    /// What was real, and is not in this version of the file. The interlocking has the rest, so
    /// this changes only at a milestone.
    fn snapshot(&mut self, core: &Core) -> Option<String> {
        if mem::replace(&mut self.is_stored, true) {
            return None;
        }
        let mut absent = self.ever_claimed.clone();
        if !absent.is_empty() {
            in_field(core.model()).for_each(|id| _ = absent.remove(&key(core.model(), id)));
        }
        Some(to_json(&absent))
    }

    fn mark_unstored(&mut self) {
        self.is_stored = false;
    }

    fn restore(
        &mut self,
        core: &Core,
        _: &Interlocking,
        snapshot: Option<&str>,
    ) -> serde_json::Result<()> {
        self.forget_all_but_lost(&core.interlocking);
        self.ever_claimed.extend(serde_json::from_str::<Vec<String>>(snapshot.unwrap_or("[]"))?);
        Ok(())
    }

    fn reload(&mut self, core: &mut Core, before: &Model, host: &mut dyn Host) {
        self.suspect_successors(before, core.model());
        self.rebind(core, host);
        self.note_lost(&core.interlocking);
    }

    fn reset(&mut self, core: &Core, simulate_lost: bool) {
        if simulate_lost {
            self.abandoned.clear();
            self.forget_all_but_lost(&core.interlocking);
        }
    }

    fn is_untouched(&self) -> bool {
        self.clients.is_empty() && self.ever_claimed.is_empty()
    }
}
