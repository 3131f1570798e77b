//! The way of one move, whoever makes it: it is checked, made, stored, and only then told, to the
//! field first.

use seinhuis_interlocking::{Actor, ElementId, Kind, Language, MoveId, Refused, Value, Verb};

use super::Station;
use crate::{Author, AuthorKind, Entry, Host, News};

impl Station {
    /// Makes a move, or refuses it.
    pub(crate) fn make_move(
        &mut self,
        id: MoveId,
        author: &Author,
        host: &mut dyn Host,
    ) -> Result<(), Refused> {
        let (core, field) = (&self.core, &self.parts.field);
        if field.held_by_stuck_signal(&core.interlocking, id, core.now, Language::English).is_some()
            || !self.parts.lines.admit(core, id)
        {
            return Err(Refused);
        }
        self.core.interlocking.handle_move(id, self.core.now)?;
        self.commit(id, author, host)
    }

    /// Makes a move if the element has it and it is free.
    pub(crate) fn try_move(
        &mut self,
        element: ElementId,
        verb: Verb,
        author: &Author,
        host: &mut dyn Host,
    ) -> bool {
        let id = self.core.model().move_of(element, verb);
        id.is_some_and(|id| self.make_move(id, author, host).is_ok())
    }

    /// Makes a move for the station at the other end of a line.
    pub(crate) fn make_neighbours_move(
        &mut self,
        id: MoveId,
        host: &mut dyn Host,
    ) -> Result<(), Refused> {
        let model = self.core.model();
        let author = Author::new(AuthorKind::Neighbour, &model[model[id].element].name);
        self.make_move(id, &author, host)
    }

    /// Stores and tells an input that the interlocking has just handled.
    pub(super) fn commit(
        &mut self,
        id: MoveId,
        author: &Author,
        host: &mut dyn Host,
    ) -> Result<(), Refused> {
        let is_report = self.core.model()[id].actor == Actor::Field;
        if is_report && self.core.interlocking.changes().is_empty() {
            return Ok(());
        }
        // The posts see it first, so that what it means to them is stored with it.
        let automation = self.parts.posts.automation.clone();
        self.parts.posts.automation.handle_change(&self.core.interlocking, self.core.now);
        let outcome = self.append(Entry::Input(id), author, host);
        let is_refused = outcome.is_err() && {
            self.parts.posts.automation = automation;
            self.fall_back(id, host)
        };
        if self.take_storage_outcome(outcome) || is_refused {
            self.publish_everything(host);
        }
        if is_refused {
            return Err(Refused);
        }
        let (name, model) = (self.name(), self.core.model());
        if model[id].verb == Verb::Unseal {
            tracing::warn!(
                "{name}: the seal of {} is broken",
                model.element_name(model[id].element)
            );
        }
        let changed = self.core.interlocking.changed_elements();
        self.parts.field.send_commands(&self.core, &changed, host);
        self.publish(News::Input(id, &changed), host);
        Ok(())
    }

    /// Makes the station safe after an input that could not be stored. True if it is taken back.
    fn fall_back(&mut self, id: MoveId, host: &mut dyn Host) -> bool {
        let Some(storage) = host.storage() else { return false };
        let (core, automation) = (&mut self.core, &mut self.parts.posts.automation);
        let (model, input) = (core.model(), &core.model()[id]);
        // What has happened outside cannot be refused, and a button cannot be kept from coming up.
        let is_fact = matches!(input.actor, Actor::Field | Actor::Clock | Actor::Train)
            || (input.verb == Verb::Release && model[input.element].kind == Kind::Button);
        let (before, after) = (storage.last_state(&core.name).clone(), core.interlocking.clone());
        if !is_fact {
            core.interlocking = before.clone();
        }
        // Only a signal that is off both with and without the input stays off.
        let stays_off = |it: ElementId| before.is(it, Value::Off) && after.is(it, Value::Off);
        core.interlocking.stop_signals(|signal| !stays_off(signal), core.now);
        if is_fact {
            automation.handle_change(&core.interlocking, core.now);
        } else {
            automation.mark_dirty();
        }
        storage.skip(&core.name, &core.interlocking);
        !is_fact
    }

    /// For when anything may have changed, other than by one input.
    pub(super) fn publish_everything(&mut self, host: &mut dyn Host) {
        let all: Vec<ElementId> = ElementId::all(self.core.model()).collect();
        self.parts.field.send_commands(&self.core, &all, host);
        self.publish(News::Everything, host);
    }
}
