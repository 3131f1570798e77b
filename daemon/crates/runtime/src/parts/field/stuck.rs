//! A signal that may still show clear keeps its route, whatever its lever says.

use std::time::Duration;

use seinhuis_interlocking::{
    Actor, ElementId, Facet, Interlocking, Kind, Language, MoveId, Reason, Value, say,
    track::{Route, settings},
};

use super::{ClientId, Field, claims::key_of_name, key};
use crate::Error;

/// The routes that a train would take from a signal, as the points are told to lie.
fn routes_from(station: &Interlocking, signal: ElementId) -> impl Iterator<Item = &Route> {
    station.model().routes().iter().filter(move |route| {
        let mut facing = route.path.points.iter().filter(|it| it.is_facing);
        route.signal == signal && facing.all(|it| station.command(it.points) == Some(it.lie.into()))
    })
}

/// All that a change from `before` to `after` would move or clear against a train on this route.
fn upset(
    route: &Route,
    before: &Interlocking,
    after: &Interlocking,
) -> impl Iterator<Item = ElementId> {
    let is_moved = move |id: &ElementId| before.command(*id) != after.command(*id);
    let points = settings(&route.path).map(|(element, _)| element).filter(is_moved);
    let is_opened = move |id: &ElementId| is_moved(id) && after.command(*id) == Some(Value::Open);
    let is_cleared_against = move |signal: &ElementId| {
        *signal != route.signal
            && after.is(*signal, Value::Off)
            && !before.is(*signal, Value::Off)
            && routes_from(after, *signal).any(|other| other.path.touches(&route.path))
    };
    let signals = after.model().of_kind(Kind::Signal).filter(is_cleared_against);
    points.chain(route.path.barriers().filter(is_opened)).chain(signals)
}

impl Field {
    pub(crate) fn set_stuck(
        &mut self,
        client: ClientId,
        signal: &str,
        is_stuck: bool,
    ) -> Result<(), Error> {
        let (client, key) = (self.client_mut(client)?, key_of_name(signal).unwrap_or_default());
        if !is_stuck {
            client.stuck.remove(&key);
        } else if client.claims.contains(&key) {
            client.stuck.insert(key);
        } else {
            return Err(Error::Invalid("this client has not claimed it".to_owned()));
        }
        Ok(())
    }

    /// Call this before a client's elements are lost.
    pub(crate) fn note_abandoned(&mut self, station: &Interlocking, client: ClientId) {
        let Some(client) = self.client(client).ok().filter(|it| it.follows.is_some()) else {
            return;
        };
        let model = station.model();
        let signals = client.held().into_iter().filter(|it| model[*it].kind == Kind::Signal);
        let clear = signals.filter(|it| station.is(*it, Value::Off)).map(|it| key(model, it));
        let abandoned: Vec<String> = clear.chain(client.stuck.iter().cloned()).collect();
        self.abandoned.extend(abandoned);
    }

    pub(crate) fn note_working(&mut self, station: &Interlocking, signal: ElementId) {
        if !self.abandoned.is_empty() {
            self.abandoned.remove(&key(station.model(), signal));
        }
    }

    /// Why a signalman's move has to wait for a signal to go to stop, if it has to.
    pub(crate) fn held_by_stuck_signal(
        &self,
        station: &Interlocking,
        id: MoveId,
        now: Duration,
        language: Language,
    ) -> Option<Reason> {
        let model = station.model();
        let is_any =
            !self.abandoned.is_empty() || self.clients.iter().any(|it| !it.stuck.is_empty());
        if !is_any || model[id].actor != Actor::Signalman {
            return None;
        }
        let mut after = station.clone();
        after.handle_move(id, now).ok()?;
        let is_stuck = |signal: &ElementId| {
            self.clients.iter().any(|client| client.stuck.contains(&key(model, *signal)))
        };
        let is_abandoned = |signal: &ElementId| self.abandoned.contains(&key(model, *signal));
        // A layout that has gone may well have put its signals back, so they hold only what is live.
        let is_live = |id: ElementId| station.facet(id, Facet::Control) == Some(Value::Claimed);
        let doubtful = model.of_kind(Kind::Signal).filter(|it| is_stuck(it) || is_abandoned(it));
        let (signal, held) =
            doubtful.flat_map(|signal| routes_from(station, signal)).find_map(|route| {
                let counts = |id: ElementId| is_stuck(&route.signal) || is_live(id);
                Some((route.signal, upset(route, station, &after).find(|id| counts(*id))?))
            })?;
        let elements = [signal, held].map(|it| model.element_name(it)).into();
        let [signal, held] = [signal, held].map(|it| model.title(it, language));
        let text = say!(
            language,
            "On the layout {signal} may still show clear, which holds {held}. See its alarm.",
            "Op de baan staat {signal} misschien nog veilig, en dat houdt {held} vast. Zie het alarm."
        );
        Some(Reason { text, elements, ..Reason::default() })
    }
}
