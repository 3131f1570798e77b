//! What setting up must leave alone: all that is in a set route, or under a train.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use seinhuis_interlocking::{Actor, ElementId, Facet, Interlocking, Kind, Value, plan::Feature};
use seinhuis_proto::v1;

/// Whether a signalman could move it now. `None` if nobody works it.
fn can_be_moved(station: &Interlocking, element: ElementId) -> Option<bool> {
    let model = station.model();
    let position = model[element].position?;
    let moves = model.moves_of[model[position].element].iter().copied();
    let mut moves = moves.filter(|id| {
        model[*id].actor == Actor::Signalman
            && model.effects[*id].iter().any(|it| it.var == position)
    });
    Some(moves.any(|id| station.is_free(id)))
}

/// The sections from which a train could stand on each thing in the field.
fn sections_at(station: &Interlocking) -> Vec<(ElementId, ElementId)> {
    let plan = &station.model().plan;
    let mut found = plan.points_sections.clone();
    for track in &plan.tracks {
        let features: Vec<_> =
            track.marks.iter().map(|it| &it.feature).filter(|it| **it != Feature::Bend).collect();
        for pair in features.windows(2) {
            let ([Feature::Section(section), other] | [other, Feature::Section(section)]) = pair
            else {
                continue;
            };
            let elements = match other {
                Feature::Points(points, _)
                    if plan.points_sections.iter().any(|(it, _)| it == points) =>
                {
                    &[][..]
                }
                Feature::Points(it, _) | Feature::Crossing(it) | Feature::Bridge(it) => {
                    std::slice::from_ref(it)
                }
                Feature::Signals(signals, _) => signals,
                _ => &[],
            };
            found.extend(elements.iter().map(|element| (*element, *section)));
        }
    }
    found
}

pub(super) fn in_use(name: &str, station: &Interlocking) -> Vec<v1::InUse> {
    let model = station.model();
    let normal = Interlocking::new(Arc::clone(model), Duration::ZERO);
    let is_held = |id: ElementId| {
        can_be_moved(station, id) == Some(false) && can_be_moved(&normal, id) == Some(true)
    };
    let is_worked = |id: ElementId| {
        station.is(id, Value::Off)
            || station.facet(id, Facet::Position) != normal.facet(id, Facet::Position)
    };
    let mut found = BTreeMap::new();
    let mut note = |id: ElementId, why: String| _ = found.entry(id).or_insert(why);
    for (element, section) in sections_at(station) {
        let name = model.element_name(section);
        if station.is(section, Value::Occupied) {
            note(element, format!("{name} is occupied"));
        } else if station.is(section, Value::Unknown) {
            note(element, format!("{name} is unknown, so a train may be there"));
        }
    }
    for (route, named) in model.plan.routes.iter().zip(model.routes()) {
        let points = || route.points.iter().map(|(points, ..)| *points);
        let lies_so =
            route.points.iter().all(|(points, lie, _)| station.command(*points) == Some(*lie));
        if lies_so && is_worked(route.signal) {
            let flank = named
                .flank
                .points
                .iter()
                .map(|(points, _)| *points)
                .chain(named.flank.signals.iter().copied());
            let all = points()
                .chain(route.passes.iter().copied())
                .chain(named.path.end_signals().iter().copied())
                .chain(flank);
            all.for_each(|id| note(id, format!("the route {} is set", named.name)));
        }
        if let Some(held) = points().find(|it| lies_so && is_held(*it)) {
            note(
                route.signal,
                format!("the locking holds {} on its route", model.element_name(held)),
            );
        }
    }
    for id in ElementId::all(model) {
        match model[id].kind {
            Kind::Signal if is_worked(id) => note(id, "it has been worked".to_owned()),
            Kind::Points | Kind::Crossing | Kind::Bridge if is_held(id) => {
                note(id, "the locking holds it".to_owned())
            }
            _ => {}
        }
    }
    let entry =
        |(id, why)| v1::InUse { station: name.to_owned(), element: model.element_name(id), why };
    found.into_iter().map(entry).collect()
}
