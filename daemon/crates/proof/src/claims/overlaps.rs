//! The track beyond the end of a route, where a station asks that a train can overrun in safety.

use std::collections::BTreeMap;

use seinhuis_interlocking::{ElementId, Expr, Value};

use super::ClaimBuilder;
use crate::{
    network::{PlaceKind, WayKind},
    report::Property,
    sentence::sentence,
};

impl ClaimBuilder<'_> {
    pub(super) fn overlap(&mut self, signal: ElementId, metres: f32) {
        let (model, network) = (self.model, self.network);
        // For each thing that can spoil an overlap, when it does.
        let mut spoilers: BTreeMap<ElementId, Vec<Expr>> = BTreeMap::new();
        for way in
            network.ways.iter().filter(|it| it.signal() == signal && it.kind == WayKind::Main)
        {
            for overlap in network.overlaps(way, metres, model) {
                let facing = overlap.points.iter().filter(|it| it.2);
                let is_taken = Expr::all(facing.map(|it| model.commanded(it.0, it.1)));
                let mut spoils = |element: ElementId, when: Expr| {
                    spoilers
                        .entry(element)
                        .or_default()
                        .push(self.set(&way.route) & is_taken.clone() & when)
                };
                for (points, lie, _) in overlap.points.iter().filter(|it| !it.2) {
                    spoils(*points, !model.commanded(*points, *lie));
                }
                // The route's own last section is another claim, and its train comes into it.
                let places = overlap.visits.iter().map(|it| &network.places[it.place]);
                let seen = places.filter(|it| it.is_seen && it.kind == PlaceKind::Rail);
                for section in
                    seen.flat_map(|it| &it.sections).filter(|it| !way.route.passes.contains(it))
                {
                    spoils(*section, !model.state(*section, Value::Vacant));
                }
                for other in
                    network.ways_meeting(&overlap.visits).into_iter().map(|it| &network.ways[it])
                {
                    if other.signal() != signal && !overlap.visits.contains(&other.visits[0]) {
                        spoils(other.signal(), self.off(other.signal()) & self.set(&other.route));
                    }
                }
            }
        }
        for (element, when) in spoilers {
            let text = sentence!(
                model,
                "While {signal} is off, its overlap is not safe, because of {element}.",
                "Terwijl {signal} veilig staat, is zijn doorschietlengte niet veilig, door {element}.",
                signal = signal,
                element = element,
            );
            let broken = self.before(&(self.off(signal) & Expr::any(when)));
            self.no_state(Property::Overlaps, broken, &[signal, element], text);
        }
    }
}
