//! A plan without places is laid out as a clean schematic.

use std::{collections::HashMap, sync::Arc};

use seinhuis_interlocking::{
    Kind, Model,
    plan::{Feature, Leg},
};
use seinhuis_station::load;

use crate::{HEIDE, format_2};

type Point = [f32; 2];

#[track_caller]
fn laid_out(tables: &str) -> Arc<Model> {
    let loaded = load(&format_2(tables));
    loaded.model.unwrap_or_else(|| panic!("{tables}\n{}", loaded.diagnostics[0]))
}

/// Each line is the plan of a track. `right` lists the points that are normal to the right.
fn tables(tracks: &str, right: &[String]) -> String {
    let mut text = String::from("[track]\n");
    for (index, line) in tracks.lines().enumerate() {
        text += &format!("t{index}.plan = ['{}']\n", line.trim().replace("; ", "', '"));
    }
    right.iter().fold(text + "[points]\n", |text, name| format!("{text}{name}.normal = 'right'\n"))
}

fn side(a: Point, b: Point, c: Point) -> f32 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// The places where tracks touch without points or a diamond.
fn collisions(model: &Model) -> Vec<Point> {
    let is_joint = |feature: &Feature| matches!(feature, Feature::Points(..) | Feature::Diamond(_));
    let joints: Vec<Point> =
        model.plan.marks().filter(|it| is_joint(&it.2.feature)).map(|it| it.2.at).collect();
    // Level and diagonal lines on a grid of quarter units can meet only on that grid.
    let mut owners = HashMap::new();
    let mut found = Vec::new();
    for (index, track) in model.plan.tracks.iter().enumerate() {
        for pair in track.marks.windows(2) {
            let [from, to] = [pair[0].at, pair[1].at];
            for step in (from[0].min(to[0]) * 4.0).ceil() as i32..=(from[0].max(to[0]) * 4.0) as i32
            {
                let x = step as f32 / 4.0;
                let y = ((from[1] + (to[1] - from[1]) * (x - from[0]) / (to[0] - from[0])) * 4.0)
                    .round();
                let is_at_joint =
                    || joints.iter().any(|it| (it[0] - x).hypot(it[1] - y / 4.0) < 0.1);
                if *owners.entry((step, y as i32)).or_insert(index) != index && !is_at_joint() {
                    found.push([x, y / 4.0]);
                }
            }
        }
    }
    found
}

/// All track is level or at 45°, and points have their normal leg straight and the other on its side.
#[track_caller]
fn assert_shapes(model: &Model, tables: &str) {
    let mut legs = HashMap::new();
    let mut diamonds = HashMap::new();
    for track in &model.plan.tracks {
        for pair in track.marks.windows(2) {
            let [x, y] = [0, 1].map(|axis| (pair[1].at[axis] - pair[0].at[axis]).abs());
            assert!(x > 0.1 && (y < 0.01 || (x - y).abs() < 0.01), "{pair:?}\n{tables}");
            for (here, next) in [(&pair[0], &pair[1]), (&pair[1], &pair[0])] {
                match &here.feature {
                    Feature::Points(id, leg) => _ = legs.insert((*id, *leg), (here.at, next.at)),
                    Feature::Diamond(name) => {
                        assert_eq!(*diamonds.entry(name).or_insert(here.at), here.at, "{tables}")
                    }
                    _ => {}
                }
            }
        }
    }
    for points in model.of_kind(Kind::Points) {
        let [(at, toe), (_, left), (_, right)] =
            [Leg::Toe, Leg::Left, Leg::Right].map(|leg| legs[&(points, leg)]);
        let normal =
            if Some(model.commands[points][0].0) == Leg::Left.lie() { left } else { right };
        assert!(side(at, left, right) > 0.0 && side(toe, at, normal) == 0.0, "{tables}");
        assert!((at[0] - toe[0]) * (left[0] - at[0]) > 0.0, "{tables}");
    }
}

#[track_caller]
fn assert_clean(tracks: &str, right: &str) -> Arc<Model> {
    let tables = tables(tracks, &right.split_whitespace().map(str::to_owned).collect::<Vec<_>>());
    let model = laid_out(&tables);
    assert_shapes(&model, &tables);
    assert_eq!(collisions(&model), [[0.0; 2]; 0], "{tables}");
    model
}

#[test]
fn scissors_and_a_double_junction_cross_at_their_diamonds() {
    let scissors = "line W; points 1 toe
        points 1 left; points 2 right
        points 2 toe; line E
        line W; points 3 toe
        points 3 right; points 4 left
        points 4 toe; line E
        points 1 right; section x; diamond x; points 4 right
        points 3 left; diamond x; points 2 left";
    assert_eq!(assert_clean(scissors, "2 3").plan.tracks[7].marks.len(), 3);
    let junction = "line W; points 1 toe
        points 1 left; line E
        line E; diamond x; points 2 left
        points 2 toe; line W
        points 1 right; diamond x; line S
        line S; points 2 right";
    assert_clean(junction, "");
    assert_clean("line W; diamond x; line E\nline N; diamond x; line S", "");
}

#[test]
fn loops_and_ovals_turn_round() {
    assert_clean("line W; points 1 toe\npoints 1 left; section s; signal A >; points 1 right", "");
    assert_clean("line W; points 1 toe\npoints 1 left; points 1 right", "1");
    assert_clean("points 1 left; signal A >; points 1 toe\npoints 1 right; buffer", "");
    assert_clean(
        "points 1 left; points 2 left\npoints 2 toe; points 1 toe\npoints 1 right; buffer\nbuffer; points 2 right",
        "",
    );
    assert_clean(
        "points 1 left; points 1 toe\npoints 2 left; points 2 toe\npoints 1 right; points 2 right",
        "",
    );
    let triangle = "line W; points 1 toe
        points 1 left; points 2 right
        points 2 toe; line E
        points 1 right; points 3 left
        points 2 left; points 3 right
        points 3 toe; buffer";
    assert_clean(triangle, "2");
}

#[test]
fn a_road_crosses_all_tracks_in_one_place() {
    let model = assert_clean(
        "line W; signal A >; crossing x; line E\nline E; signal B >; crossing x; line W",
        "",
    );
    let [up, down] = [0, 1].map(|track| &model.plan.tracks[track].marks);
    assert_eq!((up[2].at[0], up[0].at[0]), (down[2].at[0], down[3].at[0]));
}

/// Sweeps from west to east, and joins only tracks that lie side by side, so it can be drawn flat.
fn random_plan(random: &mut fastrand::Rng, steps: usize) -> String {
    let (mut open, mut tracks, mut right) = (vec!["line W".to_owned()], Vec::new(), Vec::new());
    for step in 0..steps {
        let at = random.usize(..open.len());
        let has_next = at + 1 < open.len();
        match random.u8(..8) {
            0..=2 => {
                let legs = ["left", "right"].map(|leg| format!("points {step} {leg}"));
                tracks.extend(
                    open.splice(at..=at, legs).map(|it| format!("{it}; points {step} toe")),
                );
            }
            3..=5 if has_next => {
                let joined =
                    open.splice(at..at + 2, [format!("points {step} toe")]).zip(["right", "left"]);
                tracks.extend(joined.map(|(it, leg)| format!("{it}; points {step} {leg}")));
            }
            6 if open.len() > 2 => {
                tracks.push(open.remove(at) + "; buffer");
                continue;
            }
            7 => {
                open.insert(at, "buffer".to_owned());
                continue;
            }
            _ => {
                open[at] += &format!("; section {step}; signal {step} >; stop >");
                continue;
            }
        }
        right.extend(random.bool().then(|| step.to_string()));
    }
    tracks.extend(open.into_iter().map(|it| it + "; line E"));
    random.shuffle(&mut tracks);
    tables(&tracks.join("\n"), &right)
}

#[test]
fn a_plan_that_can_lie_flat_is_drawn_without_crossings() {
    for seed in 0..80 {
        let tables = random_plan(&mut fastrand::Rng::with_seed(seed), 4 + seed as usize % 40);
        let model = laid_out(&tables);
        assert_shapes(&model, &tables);
        assert_eq!(collisions(&model), [[0.0; 2]; 0], "seed {seed}\n{tables}");
    }
}

fn ends(model: &Model, track: &str) -> [Point; 2] {
    let marks = &model.plan.tracks.iter().find(|it| it.name == track).unwrap().marks;
    [marks[0].at, marks[marks.len() - 1].at]
}

#[test]
fn a_new_siding_moves_nothing_before_it_and_no_track_to_another_row() {
    let siding = "\"points 3 toe\"]\nfar.plan = ['points 3 left', 'line East']\nside.plan = ['points 3 right', 'buffer']";
    let (before, after) = (laid_out(HEIDE), laid_out(&HEIDE.replace("\"line East\"]", siding)));
    for track in ["west", "1", "2"] {
        assert_eq!(ends(&before, track), ends(&after, track));
    }
    assert_eq!(ends(&before, "east")[1][1], ends(&after, "far")[1][1]);
}

#[test]
fn what_has_a_place_keeps_it_and_the_rest_follows() {
    let tables = HEIDE.replace("line West", "line West at 90,10") + "2.at = [30, 10]";
    let model = laid_out(&tables);
    let [west, east] = [ends(&model, "west"), ends(&model, "east")];
    assert_eq!([west[0], east[0]], [[90.0, 10.0], [30.0, 10.0]]);
    assert!(
        west[1][0] > 50.0 && east[1][0] < 30.0 && west[1][1] == 10.0 && east[1][1] == 10.0,
        "{west:?} {east:?}"
    );
    assert_shapes(&model, &tables);

    let tables = HEIDE.replace("line East", "line East at 100,7");
    assert_eq!(ends(&laid_out(&tables), "east")[1], [100.0, 7.0]);
    assert_shapes(&laid_out(&tables), &tables);
}

#[test]
fn an_added_corner_does_not_cut_a_section_short() {
    let model = laid_out(&tables(
        "buffer; points 1 toe\npoints 1 left; buffer\npoints 1 right; section s; buffer",
        &[],
    ));
    let marks = &model.plan.tracks[2].marks;
    assert_eq!(marks.len(), 4);
    assert!(marks[1..3].iter().all(|it| matches!(it.feature, Feature::Section(_))));
}

#[test]
fn a_new_leg_keeps_clear_of_the_one_that_was_drawn_by_hand() {
    let tracks =
        "line W at 0,0; points 1 toe\npoints 1 left; buffer at 20,0\npoints 1 right; buffer";
    let model = laid_out(&(tables(tracks, &["1".to_owned()]) + "1.at = [8, 0]"));
    assert_eq!(ends(&model, "t2")[1][1], 3.0);
}
