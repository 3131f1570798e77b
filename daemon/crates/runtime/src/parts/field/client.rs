//! One field client.

use std::collections::{BTreeMap, BTreeSet};

use seinhuis_interlocking::{ElementId, Interlocking, Kind, Language, Value};

use super::{Alarm, ClientId, printable};
use crate::{Author, AuthorKind, Description, Event, FieldMessage, Host, parts::Core};

#[derive(Clone)]
pub(crate) struct Client {
    pub(super) id: ClientId,
    pub(crate) name: String,
    /// Who it is in the log once it drives a field, and who while it is only a panel.
    as_layout: Author,
    as_panel: Author,
    pub(super) claims_all: bool,
    /// By key, so that claims outlast a reload, and even one that leaves them out for a while.
    pub(super) claims: BTreeSet<String>,
    /// What it holds in the model that runs, with the last command that it was given.
    pub(super) holds: BTreeMap<ElementId, Option<Value>>,
    /// The names that it was last told it holds.
    pub(super) told: Vec<String>,
    pub(crate) held_buttons: BTreeSet<String>,
    pub(super) alarms: Vec<Alarm>,
    /// If it follows edits: the language in which it wants the station described.
    pub(super) follows: Option<Language>,
    /// By key: its signals that may show clear although they should not.
    pub(super) stuck: BTreeSet<String>,
}

impl Client {
    /// Anyone can give any name, so the log prefers that of the caller's token.
    pub(crate) fn new(id: ClientId, name: &str, caller: &Author) -> Self {
        let given = Some(printable(name)).filter(|name| !name.is_empty());
        let has_token = caller.kind() == AuthorKind::Token;
        let signed = given.as_deref().filter(|_| !has_token).unwrap_or(caller.name());
        Self {
            id,
            as_layout: Author::new(AuthorKind::Layout, signed.trim_start_matches("the layout ")),
            as_panel: Author::new(caller.kind(), signed),
            name: given.unwrap_or_else(|| format!("client {id}")),
            claims_all: false,
            claims: BTreeSet::new(),
            holds: BTreeMap::new(),
            told: Vec::new(),
            held_buttons: BTreeSet::new(),
            alarms: Vec::new(),
            follows: None,
            stuck: BTreeSet::new(),
        }
    }

    /// Who makes its claims, reports and alarms.
    pub(crate) fn layout_author(&self) -> Author {
        self.as_layout.clone()
    }

    /// Who makes its moves.
    pub(crate) fn move_author(&self) -> Author {
        let is_layout = self.follows.is_some() || !self.claims.is_empty();
        if is_layout { &self.as_layout } else { &self.as_panel }.clone()
    }

    pub(crate) fn holds(&self, element: ElementId) -> bool {
        self.holds.contains_key(&element)
    }

    pub(crate) fn held(&self) -> Vec<ElementId> {
        self.holds.keys().copied().collect()
    }

    pub(super) fn tell_claims(&mut self, core: &Core, host: &mut dyn Host) {
        let model = core.model();
        self.told = self.holds.keys().map(|id| model.element_name(*id)).collect();
        let description = self.follows.map(|language| Description {
            station: &core.name,
            revision: core.revision,
            model,
            language,
        });
        let message = FieldMessage::Claimed { elements: &self.told, description };
        host.handle_event(Event::Field { client: self.id, message });
    }

    pub(super) fn send_commands(
        &mut self,
        interlocking: &Interlocking,
        elements: &[ElementId],
        sequence: u64,
        host: &mut dyn Host,
    ) {
        let mut due = Vec::new();
        for id in elements {
            if let Some(last) = self.holds.get_mut(id)
                && let Some(command) = interlocking.command(*id)
                && last.replace(command) != Some(command)
            {
                due.push((*id, command));
            }
        }
        // The restrictive goes first and the permissive last, a distant outside its main signal.
        let model = interlocking.model();
        due.sort_by_key(|(id, command)| match (model[*id].kind, command) {
            (Kind::Signal, Value::Caution) => 0,
            (Kind::Signal, Value::Stop) => 1,
            (Kind::Signal, _) => 3 + u8::from(model.plan.announces.iter().any(|it| it.0 == *id)),
            _ => 2,
        });
        for (id, value) in due {
            let message =
                FieldMessage::Command { element: model.element_name(id), value, sequence };
            host.handle_event(Event::Field { client: self.id, message });
        }
    }
}
