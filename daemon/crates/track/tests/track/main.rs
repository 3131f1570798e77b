//! Small plans, and what the graph makes of them.

mod flanks;
mod random;
mod routes;

use seinhuis_track::{
    Feature, Graph, Leg, Lie, Line, METRE, Mark, PointsFacts, Route, SignalPost, SignalRole, Track,
};

type Name<'a> = &'a str;

/// A passing loop, with a signal at each end of both tracks.
const LOOP: &str = "
    west: line West, section w, main A >, section 1T, points 1 toe
    1: points 1 left, section 1T, main B1 <, section t1, main C1 >, section 2T, points 2 right
    2: points 1 right, section 1T, main B2 <, section t2, main C2 >, section 2T, points 2 left
    east: points 2 toe, section 2T, main D <, section e, line East";

/// Two lines side by side, with a crossover from the first to the second.
const CROSSOVER: &str = "
    a: line W, main A >, points 1 toe
    b: points 1 left, line E
    x: points 1 right, points 2 right
    c: line V, main B >, points 2 left
    d: points 2 toe, line F";

fn feature(entry: &str) -> Feature<Name<'_>> {
    let post = |name, role, facing| {
        Feature::Signals(SignalPost::new([(name, role)], facing == ">").into())
    };
    match entry.split_whitespace().collect::<Vec<_>>()[..] {
        ["points", name, "toe"] => Feature::Points(name, Leg::Toe),
        ["points", name, "left"] => Feature::Points(name, Leg::Left),
        ["points", name, "right"] => Feature::Points(name, Leg::Right),
        ["line", name] => Feature::Line(Line { name: name.into(), neighbour: None }),
        ["buffer"] => Feature::Buffer,
        ["main", name, facing] => post(name, SignalRole::Main, facing),
        ["shunt", name, facing] => post(name, SignalRole::Shunt, facing),
        ["distant", name, facing] => post(name, SignalRole::Distant, facing),
        ["stop", facing] => Feature::Stop { forward: facing == ">" },
        ["section", name] => Feature::Section(name),
        ["crossing", name] => Feature::Crossing(name),
        ["derailer", name] => Feature::Derailer(name),
        ["diamond", name] => Feature::Diamond(name.into()),
        _ => panic!("`{entry}` is nothing that lies on a track"),
    }
}

/// A track on each line, with its marks 10 m apart. The given points are normal to the right.
fn graph_with<'a>(plan: &'a str, normal_right: &[Name<'a>]) -> Graph<Name<'a>> {
    let track = |(name, entries): (&'a str, &'a str)| {
        let features = entries.split(',').filter(|it| !it.trim().is_empty()).map(feature);
        let marks =
            (0..).zip(features).map(|(step, feature)| Mark { at: step * 10 * METRE, feature });
        Track { name: name.trim().into(), marks: marks.collect() }
    };
    let fact = |&points| PointsFacts { points, normal: Lie::Right, section: None };
    Graph::new(
        plan.lines().filter_map(|it| it.split_once(':')).map(track),
        normal_right.iter().map(fact),
    )
}

fn graph(plan: &str) -> Graph<Name<'_>> {
    graph_with(plan, &[])
}

fn all_routes<'a>(graph: &Graph<Name<'a>>) -> Vec<Route<Name<'a>>> {
    let posts = graph.ways().flat_map(|way| graph.main_signals(way));
    let signals = posts.flat_map(|(_, post)| post.arms_of(SignalRole::Main));
    signals.flat_map(|signal| graph.routes_from(signal, |id| id).unwrap()).collect()
}

fn route<'a>(plan: &'a str, name: &str) -> Route<Name<'a>> {
    all_routes(&graph(plan)).into_iter().find(|route| route.name == name).expect(name)
}

fn conflicts_of(plan: &str, name: &str) -> Vec<String> {
    let routes = all_routes(&graph(plan));
    let own = routes.iter().position(|route| route.name == name).expect(name);
    let table = seinhuis_track::conflicts(&Vec::from_iter(&routes));
    let mut names: Vec<String> = table[own].iter().map(|it| routes[*it].name.clone()).collect();
    names.sort();
    names
}
