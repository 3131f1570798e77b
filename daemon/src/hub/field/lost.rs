//! What may not be simulated, after a restart or a reset.

use seinhuis_interlocking::{ElementId, Facet, Interlocking, Value};

use super::{Field, key};

impl Field {
    /// Of all earlier claims, only those count that a client still has or that `station` has lost.
    pub(in crate::hub) fn forget_all_but_lost(&mut self, station: &Interlocking) {
        let is_lost = |id: &ElementId| station.facet(*id, Facet::Control) == Some(Value::Lost);
        let field =
            ElementId::all(station.model()).filter(|id| station.model()[*id].kind.is_in_field());
        let lost = field.filter(is_lost);
        let claimed = self.clients.iter().flat_map(|client| client.claims.iter().cloned());
        self.ever_claimed = lost.map(|id| key(station.model(), id)).chain(claimed).collect();
    }
}
