//! A signal that may still show clear keeps its route, whatever its lever says.

use std::time::Duration;

use seinhuis_interlocking::{
    Actor, ElementId, Interlocking, Kind, Language, MoveId, Reason, Value, say,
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

/// What a change from `before` to `after` would do to a train on this route.
fn upset(route: &Route, before: &Interlocking, after: &Interlocking) -> Option<ElementId> {
    let is_moved = |id: &ElementId| before.command(*id) != after.command(*id);
    let points = settings(&route.path).map(|(element, _)| element).find(is_moved);
    let is_opened = |id: &ElementId| is_moved(id) && after.command(*id) == Some(Value::Open);
    let is_cleared_against = |signal: &ElementId| {
        *signal != route.signal
            && after.is(*signal, Value::Off)
            && !before.is(*signal, Value::Off)
            && routes_from(after, *signal).any(|other| other.path.touches(&route.path))
    };
    points
        .or_else(|| route.path.barriers().find(is_opened))
        .or_else(|| after.model().of_kind(Kind::Signal).find(is_cleared_against))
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

    /// Why a signalman's move has to wait for a signal to go to stop, if it has to.
    pub(crate) fn held_by_stuck_signal(
        &self,
        station: &Interlocking,
        id: MoveId,
        now: Duration,
        language: Language,
    ) -> Option<Reason> {
        let model = station.model();
        if self.clients.iter().all(|it| it.stuck.is_empty()) || model[id].actor != Actor::Signalman
        {
            return None;
        }
        let mut after = station.clone();
        after.handle_move(id, now).ok()?;
        let is_stuck = |signal: &ElementId| {
            self.clients.iter().any(|client| client.stuck.contains(&key(model, *signal)))
        };
        let stuck = model.of_kind(Kind::Signal).filter(is_stuck);
        let (signal, held) = stuck
            .flat_map(|signal| routes_from(station, signal))
            .find_map(|route| Some((route.signal, upset(route, station, &after)?)))?;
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
