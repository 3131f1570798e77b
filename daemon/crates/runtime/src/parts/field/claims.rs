//! Who holds what in the field.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
};

use seinhuis_interlocking::{ElementId, Facet, Kind, Language, Model, Value, Verb};
use seinhuis_station::phrase::parse_element;

use super::{ClientId, Field, in_field, key, printable};
use crate::{Error, Host, parts::Core};

const MAX_FOLLOWED: usize = 65_536;

fn is_claimed_by_all(kind: Kind) -> bool {
    matches!(kind, Kind::Signal | Kind::Points | Kind::Section)
}

/// The [`key`] of `[POST] KIND NAME`, whether the station has it or not.
pub(super) fn key_of_name(name: &str) -> Option<String> {
    let words: Vec<&str> = name.split_whitespace().collect();
    let ([kind, name] | [_, kind, name]) = words[..] else { return None };
    let kind = Kind::parse(kind).filter(|kind| kind.is_in_field())?;
    Some(format!("{kind} {}", printable(name)).to_lowercase())
}

/// What a claim changes. The station makes the moves for it, and then has it [granted](Field::grant).
pub(crate) struct Transfer {
    pub(crate) gained: Vec<ElementId>,
    pub(crate) dropped: Vec<ElementId>,
}

impl Field {
    /// Adds to what a client claims, or else changes nothing.
    pub(crate) fn claim(
        &mut self,
        model: &Model,
        client: ClientId,
        names: &[String],
        all: bool,
    ) -> Result<Transfer, Error> {
        let mut wanted: BTreeSet<ElementId> =
            ElementId::all(model).filter(|id| all && is_claimed_by_all(model[*id].kind)).collect();
        for name in names {
            let id = parse_element(model, name)?;
            if !model[id].kind.is_in_field() {
                let element = model.element_name(id);
                return Err(Error::Invalid(format!("{element} is not in the field")));
            }
            wanted.insert(id);
        }
        let gained = self.free_among(model, client, wanted.into_iter())?;
        self.client_mut(client)?.claims_all |= all;
        Ok(Transfer { gained, dropped: Vec::new() })
    }

    /// Replaces what a client claims, or else changes nothing.
    pub(crate) fn follow(
        &mut self,
        model: &Model,
        client: ClientId,
        names: &[String],
        language: Language,
    ) -> Result<Transfer, Error> {
        if names.len() > MAX_FOLLOWED {
            return Err(Error::Invalid(format!("a client holds at most {MAX_FOLLOWED} elements")));
        }
        let claims: BTreeSet<String> = names.iter().filter_map(|it| key_of_name(it)).collect();
        let is_named = |id: &ElementId| claims.contains(&key(model, *id));
        let gained = self.free_among(model, client, ElementId::all(model).filter(is_named))?;
        let client = self.client_mut(client)?;
        let dropped = client.holds.keys().copied().filter(|id| !is_named(id)).collect();
        (client.claims, client.claims_all, client.follows) = (claims, false, Some(language));
        Ok(Transfer { gained, dropped })
    }

    /// Those that a client does not hold yet, unless another client holds one.
    fn free_among(
        &self,
        model: &Model,
        client: ClientId,
        wanted: impl Iterator<Item = ElementId>,
    ) -> Result<Vec<ElementId>, Error> {
        let client = self.client(client)?;
        let wanted: Vec<ElementId> = wanted.filter(|id| !client.holds(*id)).collect();
        for id in &wanted {
            if let Some(other) = self.clients.iter().find(|it| it.holds(*id)) {
                let element = model.element_name(*id);
                return Err(Error::Taken(format!("{element} is claimed by {}", other.name)));
            }
        }
        Ok(wanted)
    }

    /// Tells a client what it now holds, and what the new things have to do.
    pub(crate) fn grant(
        &mut self,
        core: &Core,
        client: ClientId,
        Transfer { gained, dropped }: &Transfer,
        host: &mut dyn Host,
    ) -> Result<(), Error> {
        let keys = || gained.iter().map(|id| key(core.model(), *id));
        self.ever_claimed.extend(keys());
        let client = self.client_mut(client)?;
        tracing::info!(
            "{}: {} claims {} things in the field",
            core.name,
            client.name,
            gained.len()
        );
        client.claims.extend(keys());
        client.holds.retain(|id, _| !dropped.contains(id));
        client.holds.extend(gained.iter().map(|id| (*id, None)));
        client.tell_claims(core, host);
        client.send_commands(&core.interlocking, gained, core.sequence, host);
        self.note_lost(&core.interlocking);
        Ok(())
    }

    /// Gives a newly loaded model's field to those who claimed it, before anyone sees it simulated.
    pub(super) fn rebind(&mut self, core: &mut Core, host: &mut dyn Host) {
        let model = Arc::clone(core.model());
        let last_commands: Vec<BTreeMap<String, Option<Value>>> = (self.clients.iter_mut())
            .map(|it| it.told.iter().cloned().zip(mem::take(&mut it.holds).into_values()).collect())
            .collect();
        let mut has_gained = vec![false; self.clients.len()];
        let elements: Vec<ElementId> = in_field(&model).collect();
        for id in elements.iter().copied() {
            let key = key(&model, id);
            let by_all = is_claimed_by_all(model[id].kind);
            let owner = (self.clients.iter().position(|it| it.claims.contains(&key)))
                .or_else(|| self.clients.iter().position(|it| it.claims_all && by_all));
            let verb = match owner {
                Some(index) => {
                    let last = last_commands[index].get(&model.element_name(id)).copied().flatten();
                    self.clients[index].holds.insert(id, last);
                    self.clients[index].claims.insert(key.clone());
                    self.ever_claimed.insert(key);
                    has_gained[index] |=
                        core.interlocking.facet(id, Facet::Control) != Some(Value::Claimed);
                    Verb::Claim
                }
                None if self.ever_claimed.contains(&key) => Verb::Lose,
                None => continue,
            };
            // Refused if it is so already.
            let _ = model.move_of(id, verb).map(|it| core.interlocking.handle_move(it, core.now));
        }
        for (client, has_gained) in self.clients.iter_mut().zip(has_gained) {
            let names = client.holds.keys().map(|id| model.element_name(*id));
            if has_gained || client.follows.is_some() || !names.eq(client.told.iter().cloned()) {
                client.tell_claims(core, host);
            }
            client.send_commands(&core.interlocking, &elements, core.sequence + 1, host);
        }
    }
}
