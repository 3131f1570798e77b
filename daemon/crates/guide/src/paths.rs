//! What the track plan says about each route: what it asks, and what its train passes.

use seinhuis_interlocking::{
    ElementId, Expr, ExprId, Facet, Kind, Model, MoveId, Role, Value, Verb,
    plan::{Feature, Route, RouteEnd},
};

/// A route, with what follows from the plan. Paths and `Plan::routes` share their indices.
pub(crate) struct Path {
    pub(crate) signal: ElementId,
    /// Its points lie right, and its crossings and bridges are closed.
    pub(crate) is_ready: Expr,
    /// It is ready, and its signal is off.
    pub(crate) is_set: Expr,
    /// Its sections, in running order.
    pub(crate) sections: Vec<ElementId>,
    /// For the first signal from a line: the sections before it, in running order.
    pub(crate) approach: Vec<ElementId>,
    /// The neighbour to whom the line must be given for its train.
    pub(crate) from_block: Option<ElementId>,
    /// The neighbour who must give the line for its train.
    pub(crate) to_block: Option<ElementId>,
}

impl Path {
    pub(crate) fn new(model: &Model, route: &Route) -> Self {
        let is_ready = readiness(model, route, |_| true);
        let (approach, from) = approach(model, route.signal).unwrap_or_default();
        let to = match route.end {
            RouteEnd::Line(neighbour) => neighbour,
            _ => None,
        };
        Self {
            signal: route.signal,
            is_set: is_ready.clone() & model.state(route.signal, Value::Off),
            is_ready,
            sections: sections(model, route).collect(),
            approach,
            from_block: from.filter(|it| has_block(model, *it, Verb::Dispatch)),
            to_block: to.filter(|it| has_block(model, *it, Verb::Grant)),
        }
    }
}

pub(crate) fn sections<'a>(model: &'a Model, route: &'a Route) -> impl Iterator<Item = ElementId> {
    route.passes.iter().copied().filter(|it| model[*it].kind == Kind::Section)
}

pub(crate) fn lies(route: &Route) -> impl Iterator<Item = (ElementId, Value)> {
    route.points.iter().map(|(points, lie, _)| (*points, *lie))
}

/// The crossings and bridges of a route.
pub(crate) fn barriers<'a>(model: &'a Model, route: &'a Route) -> impl Iterator<Item = ElementId> {
    route.passes.iter().copied().filter(|it| model[*it].kind != Kind::Section)
}

/// The points of a route lie right, and the crossings and bridges that count are closed.
pub(crate) fn readiness(model: &Model, route: &Route, counts: impl Fn(ElementId) -> bool) -> Expr {
    let closed = barriers(model, route).filter(|it| counts(*it));
    Expr::all(route.points.iter().map(|(it, lie, _)| model.state(*it, *lie)))
        & Expr::all(closed.map(|it| model.state(it, Value::Closed)))
}

fn has_block(model: &Model, neighbour: ElementId, verb: Verb) -> bool {
    let theirs = model.move_of(neighbour, verb);
    theirs.is_some_and(|id| model.guards[id].iter().all(|guard| guard.holds != ExprId::FALSE))
}

/// The sections and the neighbour before a signal, if it is the first from a line.
pub(crate) fn approach(
    model: &Model,
    signal: ElementId,
) -> Option<(Vec<ElementId>, Option<ElementId>)> {
    let heading = model.plan.signal_heading(signal)?;
    let marks = &model.plan.tracks[heading.track].marks;
    let before: Vec<_> = match heading.forward {
        true => marks[..heading.mark].iter().collect(),
        false => marks[heading.mark + 1..].iter().rev().collect(),
    };
    let Feature::Line(_, neighbour) = before.first()?.feature else { return None };
    let mut sections = Vec::new();
    for mark in before {
        match &mark.feature {
            Feature::Section(it) if !sections.contains(it) => sections.push(*it),
            Feature::Signals(others, facing)
                if *facing == heading.forward
                    && others.iter().any(|it| model[*it].role == Role::Main) =>
            {
                return None;
            }
            _ => {}
        }
    }
    Some((sections, neighbour))
}

/// The move by which we give a neighbour the line.
pub(crate) fn giving(model: &Model, neighbour: ElementId) -> Option<MoveId> {
    let inbound = model.var(neighbour, Facet::Inbound)?;
    MoveId::all(model).find(|id| {
        model.effects[*id].iter().any(|it| it.var == inbound && it.value == Value::Expecting)
    })
}

/// The name of the line by which a route leaves the station.
pub(crate) fn line_name<'a>(model: &'a Model, route: &Route) -> Option<&'a str> {
    let last = route.stretches.last()?;
    match &model.plan.tracks[last.track].marks[last.to].feature {
        Feature::Line(name, _) => Some(name),
        _ => None,
    }
}

/// The name of the track on which a route ends.
pub(crate) fn track_name<'a>(model: &'a Model, route: &Route) -> &'a str {
    &model.plan.tracks[route.last_track()].name
}

/// Whether a route ends on the track of this name or label, or leaves by this line.
pub(crate) fn ends_at(model: &Model, route: &Route, name: &str) -> bool {
    let track = &model.plan.tracks[route.last_track()];
    let names: [&str; 3] = [&track.name, &track.label.english, &track.label.dutch];
    let name = name.to_lowercase();
    !name.is_empty()
        && names.into_iter().chain(line_name(model, route)).any(|it| it.to_lowercase() == name)
}
