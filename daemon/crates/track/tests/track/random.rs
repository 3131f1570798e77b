//! Random plans, whole and broken.

use std::collections::BTreeMap;

use fastrand::Rng;
use seinhuis_track::conflicts;

use crate::{all_routes, graph};

/// Joins the legs of some points at random, so that there are circles and reversing loops.
fn random_tracks(random: &mut Rng) -> Vec<Vec<String>> {
    let legs = |n| ["toe", "left", "right"].map(|leg| format!("points p{n} {leg}"));
    let mut ends: Vec<String> = (0..2 * random.usize(..4)).flat_map(legs).collect();
    ends.extend(["line W", "line W", "line E", "buffer"].map(String::from));
    random.shuffle(&mut ends);
    let mut count = 0;
    let mut track = |ends: &[String]| {
        let mut entries = vec![ends[0].clone()];
        for _ in 0..random.usize(..4) {
            count += 1;
            let facing = if random.bool() { '>' } else { '<' };
            entries.push(match random.u8(..8) {
                0..3 => format!("main m{count} {facing}"),
                3 => format!("shunt s{count} {facing}"),
                4 => format!("stop {facing}"),
                5 => format!("derailer d{count}"),
                6 => format!("diamond x{}", count % 3),
                _ => format!("section t{count}"),
            });
        }
        entries.push(ends[1].clone());
        entries
    };
    ends.chunks(2).map(&mut track).collect()
}

fn lines(tracks: &[Vec<String>]) -> Vec<String> {
    tracks.iter().enumerate().map(|(n, entries)| format!("k{n}: {}", entries.join(", "))).collect()
}

/// Each route by name, with its points and the names of its conflicts.
fn table(plan: &str) -> BTreeMap<String, String> {
    let routes = all_routes(&graph(plan));
    let conflicts = conflicts(&Vec::from_iter(&routes));
    let mut table = BTreeMap::new();
    for (own, route) in routes.iter().enumerate() {
        for (index, other) in routes.iter().enumerate().filter(|(index, _)| *index != own) {
            let is_listed = conflicts[own].contains(&index);
            assert_eq!(is_listed, conflicts[index].contains(&own), "{plan}");
            assert!(is_listed || !route.path.touches(&other.path), "{plan}");
        }
        assert!(
            route.flank.points.iter().all(|(it, _)| route.path.lie_of(*it).is_none()),
            "{plan}"
        );
        assert!(route.path.derailers().all(|it| !route.flank.derailers.contains(&it)), "{plan}");
        assert!(!route.flank.signals.contains(&route.signal), "{plan}");
        let mut names: Vec<&str> = conflicts[own].iter().map(|it| &*routes[*it].name).collect();
        names.sort_unstable();
        let row = format!("{:?} {names:?}", route.path.points);
        assert_eq!(table.insert(route.name.clone(), row), None, "a name comes twice in {plan}");
    }
    table
}

#[test]
fn names_and_conflicts_do_not_depend_on_the_order_of_the_tracks() {
    let mut count = 0;
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let mut lines = lines(&random_tracks(&mut random));
        let before = table(&lines.join("\n"));
        random.shuffle(&mut lines);
        assert_eq!(table(&lines.join("\n")), before, "seed {seed}");
        count += before.len();
    }
    assert!(count > 1000, "{count}");
}

#[test]
fn a_broken_plan_still_has_routes_with_names_of_their_own() {
    let mut count = 0;
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let mut tracks = random_tracks(&mut random);
        for entries in &mut tracks {
            match random.u8(..8) {
                0 => random.shuffle(entries),
                1 => entries.truncate(random.usize(..3)),
                2 => _ = entries.remove(0),
                _ => {}
            }
        }
        count += table(&lines(&tracks).join("\n")).len();
    }
    assert!(count > 300, "{count}");
}
