//! What was real and has no client: it is never simulated by accident.

use std::collections::BTreeSet;

use seinhuis_interlocking::{ElementId, Facet, Interlocking, Model, Value, say};

use super::{Alarm, Field, in_field, key};
use crate::parts::Part;

fn lost(station: &Interlocking) -> impl Iterator<Item = ElementId> {
    in_field(station.model()).filter(|id| station.facet(*id, Facet::Control) == Some(Value::Lost))
}

impl Field {
    /// Of all earlier claims, only those count that a client still has or that `station` has lost.
    pub(super) fn forget_all_but_lost(&mut self, station: &Interlocking) {
        let claimed = self.clients.iter().flat_map(|client| client.claims.iter().cloned());
        self.ever_claimed =
            lost(station).map(|id| key(station.model(), id)).chain(claimed).collect();
        self.note_lost(station);
    }

    /// While something real is missing, whatever an edit adds of its kind may be that same thing.
    pub(super) fn suspect_successors(&mut self, before: &Model, model: &Model) {
        if self.is_untouched() || before.elements.is_empty() {
            return;
        }
        let [old, new]: [BTreeSet<String>; 2] =
            [before, model].map(|model| in_field(model).map(|id| key(model, id)).collect());
        let claimed = self.clients.iter().flat_map(|client| &client.claims);
        let real = old.intersection(&self.ever_claimed).chain(claimed);
        let kind = |key: &str| key.split(' ').next().map(str::to_owned);
        let missing: BTreeSet<_> =
            real.filter(|it| !new.contains(*it)).map(|it| kind(it)).collect();
        let successors = new.difference(&old).filter(|it| missing.contains(&kind(it)));
        self.ever_claimed.extend(successors.cloned());
    }

    /// Beside a running layout, nothing else would say why these stay unknown.
    pub(crate) fn note_lost(&mut self, station: &Interlocking) {
        self.lost_alarms.clear();
        let Some(language) = self.clients.iter().find_map(|client| client.follows) else { return };
        let text = say!(
            language,
            "It is, or may replace, something real, but no layout has it now. Bind it in the \
             layout file, or have it simulated with `seinhuis reset --simulate-lost`.",
            "Het is iets echts, of vervangt dat misschien, maar geen baan heeft het nu. Koppel het \
             in het baanbestand, of laat het simuleren met `seinhuis reset --simulate-lost`."
        );
        let alarm = |id| Alarm { element: station.model().element_name(id), text: text.clone() };
        self.lost_alarms.extend(lost(station).map(alarm));
    }
}
