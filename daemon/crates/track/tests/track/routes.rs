//! Routes, their names and their conflicts.

use seinhuis_track::{End, Graph, Lie, METRE, Passage, TooManyRoutes, Until};

use crate::{CROSSOVER, LOOP, Name, all_routes, conflicts_of, graph, graph_with, route};

fn names(graph: &Graph<Name<'_>>) -> Vec<String> {
    let mut names: Vec<String> = all_routes(graph).into_iter().map(|route| route.name).collect();
    names.sort();
    names
}

/// Passing loops in a row, without signals between them.
fn loops(count: usize) -> String {
    let each = |n| {
        let next = if n + 1 < count { format!("points p{} toe", n + 1) } else { "line E".into() };
        format!(
            "l{n}: points p{n} left, points q{n} right\nr{n}: points p{n} right, points q{n} left
             t{n}: points q{n} toe, {next}\n"
        )
    };
    format!("in: line W, main A >, points p0 toe\n{}", (0..count).map(each).collect::<String>())
}

#[test]
fn a_route_is_named_after_its_ends() {
    assert_eq!(
        names(&graph(LOOP)),
        [
            "A to C1",
            "A to C2",
            "B1 to West",
            "B2 to West",
            "C1 to East",
            "C2 to East",
            "D to B1",
            "D to B2"
        ]
    );
    let path = route(LOOP, "D to B1").path;
    assert_eq!(path.points, [Passage { points: "2", lie: Lie::Right, is_facing: true }]);
    assert_eq!(Vec::from_iter(path.sections()), ["2T", "t1"]);
    assert_eq!(graph(LOOP).along_path(&path).last().map(|(at, _)| *at), Some(60 * METRE));
}

#[test]
fn only_a_main_signal_or_stop_mark_that_faces_it_ends_a_route() {
    let plan = "1: line W, main A >, distant v >, shunt s >, main B <, stop <, stop >, buffer";
    assert_eq!(route(plan, "A to 1").path.end, End::Stop);
    assert_eq!(route(plan, "A to 1").path.stretches[0].to, 6);
}

#[test]
fn alternatives_are_named_after_the_points_that_they_reverse() {
    let plan = loops(2);
    let all = ["A to E", "A to E via p0", "A to E via p0, p1", "A to E via p1"];
    assert_eq!(names(&graph(&plan)), all);
    let routes = all_routes(&graph_with(&plan, &["p0"]));
    let plain = routes.iter().find(|route| route.name == "A to E").unwrap();
    assert_eq!(["p0", "p1"].map(|it| plain.path.lie_of(it)), [Some(Lie::Right), Some(Lie::Left)]);
}

#[test]
fn an_added_siding_or_alternative_renames_nothing() {
    let before = all_routes(&graph(LOOP));
    let siding =
        LOOP.replace("section t2,", "points 9 toe\nz: points 9 right, buffer\n2b: points 9 left,");
    let alternative = siding
        .replace("z: points 9 right, buffer", "z: points 9 right, points 8 left")
        .replace("section t1,", "points 8 right\n1b: points 8 toe,");
    for plan in [&siding, &alternative] {
        for old in &before {
            let new =
                all_routes(&graph_with(plan, &["8"])).into_iter().find(|it| it.name == old.name);
            let new = new.expect(&old.name).path;
            assert!(old.path.points.iter().all(|it| new.lie_of(it.points) == Some(it.lie)));
        }
    }
}

#[test]
fn routes_conflict_where_their_trains_could_touch() {
    assert_eq!(conflicts_of(LOOP, "A to C1"), ["A to C2", "B1 to West", "B2 to West", "D to B1"]);
    assert_eq!(conflicts_of(CROSSOVER, "A to E"), ["A to F"]);
    let diamond = "a: line W, main A >, diamond x, line E\nb: line N, main B >, diamond x, line S";
    assert_eq!(conflicts_of(diamond, "A to E"), ["B to S"]);
}

#[test]
fn a_reversing_loop_ends_at_its_own_points() {
    let plan = "in: line W, main A >, points 1 toe\nround: points 1 left, points 1 right";
    assert_eq!(names(&graph(plan)), ["A to round", "A to round via 1"]);
    assert_eq!(route(plan, "A to round").path.end, End::Loop);
}

#[test]
fn an_unfinished_plan_has_the_routes_that_are_whole() {
    let plan = "in: line W, main A >, points 1 toe\n1: points 1 left, buffer\nempty:\n3: main B >";
    let graph = graph(plan);
    assert_eq!(names(&graph), ["A to 1"]);
    let paths = graph.paths(graph.signal_heading("A").unwrap(), Until::ROUTE);
    assert_eq!(Vec::from_iter(paths.map(|path| path.end)), [End::Buffer, End::Loose]);
}

#[test]
fn too_many_routes_are_refused_without_finding_them_all() {
    assert_eq!(graph(&loops(8)).route_paths("A").map(|paths| paths.len()), Ok(256));
    for count in [9, 60, 70] {
        assert_eq!(graph(&loops(count)).route_paths("A"), Err(TooManyRoutes));
    }
}

#[test]
fn following_the_points_round_a_circle_ends() {
    let graph = graph("round: points 1 left, points 1 toe\nout: points 1 right, buffer");
    let way = graph.ways().next().unwrap();
    assert!(graph.follow(way, |_| Some(Lie::Left)).all(|each| each == way));
    assert_eq!(
        graph.follow(way, |_| Some(Lie::Right)).last().map(|it| graph.name(it)),
        Some("out")
    );
    assert_eq!(graph.follow(way, |_| None).count(), 1);
}
