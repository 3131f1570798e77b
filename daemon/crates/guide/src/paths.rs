//! What the track graph says about each route: what it asks, and what its train passes.

use seinhuis_interlocking::{
    ElementId, Expr, ExprId, Facet, Model, MoveId, Value, Verb,
    track::{Feature, Path, Route, settings},
};

/// What follows from the plan for a route. These and `Model::routes` share their indices.
pub(crate) struct RouteFacts {
    pub(crate) signal: ElementId,
    /// Its points and derailers lie right, and its crossings and bridges are closed.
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

impl RouteFacts {
    pub(crate) fn new(model: &Model, route: &Route) -> Self {
        let is_ready = readiness(model, &route.path, |_| true);
        let Approach { sections: approach, neighbour: from } = approach(model, route.signal);
        let to = route.path.line().and_then(|line| line.neighbour);
        Self {
            signal: route.signal,
            is_set: is_ready.clone() & model.state(route.signal, Value::Off),
            is_ready,
            sections: route.path.sections().collect(),
            approach,
            from_block: from.filter(|it| has_block(model, *it, Verb::Dispatch)),
            to_block: to.filter(|it| has_block(model, *it, Verb::Grant)),
        }
    }
}

/// What lies between a line and its first signal.
#[derive(Default)]
pub(crate) struct Approach {
    pub(crate) sections: Vec<ElementId>,
    pub(crate) neighbour: Option<ElementId>,
}

/// The points and derailers of a path lie right, and the crossings and bridges that count are closed.
pub(crate) fn readiness(model: &Model, path: &Path, counts: impl Fn(ElementId) -> bool) -> Expr {
    let closed = path.barriers().filter(|it| counts(*it));
    Expr::all(settings(path).map(|(it, state)| model.state(it, state)))
        & Expr::all(closed.map(|it| model.state(it, Value::Closed)))
}

fn has_block(model: &Model, neighbour: ElementId, verb: Verb) -> bool {
    let theirs = model.move_of(neighbour, verb);
    theirs.is_some_and(|id| model.guards[id].iter().all(|guard| guard.holds != ExprId::FALSE))
}

/// Empty unless the signal is the first from a line.
pub(crate) fn approach(model: &Model, signal: ElementId) -> Approach {
    let (graph, mut approach) = (model.graph(), Approach::default());
    let Some(way) = graph.signal_heading(signal).map(|it| it.way) else { return approach };
    if let Feature::Line(line) = graph.start(way)
        && let Some((_, first)) = graph.main_signals(way).next()
        && first.arms().contains(&signal)
    {
        approach.neighbour = line.neighbour;
        for (_, feature) in graph.along(way) {
            match feature {
                Feature::Section(it) if !approach.sections.contains(it) => {
                    approach.sections.push(*it)
                }
                Feature::Signals(post) if **post == *first => break,
                _ => {}
            }
        }
    }
    approach
}

/// The move by which we give a neighbour the line.
pub(crate) fn giving(model: &Model, neighbour: ElementId) -> Option<MoveId> {
    let inbound = model.var(neighbour, Facet::Inbound)?;
    MoveId::all(model).find(|id| {
        model.effects[*id].iter().any(|it| it.var == inbound && it.value == Value::Expecting)
    })
}

/// The name of the track on which a route ends.
pub(crate) fn track_name<'a>(model: &'a Model, route: &Route) -> &'a str {
    model.graph().name(route.path.last_way())
}

/// Whether a route ends on the track of this name or label, or leaves by this line.
pub(crate) fn ends_at(model: &Model, route: &Route, name: &str) -> bool {
    let track = &model.plan.tracks[route.path.last_way().track];
    let names: [&str; 3] = [&track.name, &track.label.english, &track.label.dutch];
    let (name, line) = (name.to_lowercase(), route.path.line().map(|line| &*line.name));
    !name.is_empty() && names.into_iter().chain(line).any(|it| it.to_lowercase() == name)
}
