//! Gives a place in the diagram to everything that the author gave none.
//!
//! 1. [`net`] turns each track east or west, and joins the straight legs of points into lanes.
//! 2. [`arrange`] decides which lane lies above which, and what comes before what, so that no
//!    diagonal crosses a lane if that can be avoided.
//! 3. [`grid`] packs the lanes into rows, and finds the shortest distances that fit.
//! 4. [`draw`] moves that towards the places that the author did give, and spaces the marks.
//!
//! Choices follow the order of the file, never chance or a search, so a small edit makes a small
//! difference.

mod arrange;
mod draw;
mod grid;
mod net;
mod order;
mod spacing;

use std::{collections::HashMap, ops::Range};

use seinhuis_interlocking::{
    ElementId,
    plan::{Feature, Leg},
};

use crate::resolve::{Point, Sketch};

/// Each entry that has to line up with something becomes a node, and the work grows with the square
/// of those.
pub(crate) const MAX_WAYPOINTS: usize = 500;

/// The place of one mark.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    /// An index into the sketch.
    pub(crate) entry: usize,
    /// True for a corner that was added beside that entry.
    pub(crate) is_corner: bool,
    pub(crate) at: Point,
}

/// Whether the author has placed both ends of a track.
pub(crate) fn is_placed(sketch: &Sketch) -> bool {
    sketch[0].at.is_some() && sketch[sketch.len() - 1].at.is_some()
}

/// The place in the text of the first waypoint too many, if the plan has to be laid out.
pub(crate) fn past_limit(sketches: &[Sketch]) -> Option<Range<usize>> {
    let mut waypoints = sketches.iter().flat_map(|sketch| {
        sketch[1..sketch.len() - 1].iter().filter(|entry| match entry.feature {
            Feature::Diamond(_) => true,
            Feature::Crossing(_) | Feature::Bridge(_) => !is_placed(sketch),
            _ => entry.at.is_some() && !is_placed(sketch),
        })
    });
    let extra = waypoints.nth(MAX_WAYPOINTS).filter(|_| !sketches.iter().all(is_placed))?;
    Some(extra.span.clone())
}

/// The marks of each track. `normal` gives the straight leg of points.
pub(crate) fn lay_out(sketches: &[Sketch], normal: impl Fn(ElementId) -> Leg) -> Vec<Vec<Spot>> {
    if sketches.iter().all(is_placed) {
        return sketches.iter().map(spread).collect();
    }
    let drawn_level = level_legs(sketches);
    let straight = |points| match [Leg::Left, Leg::Right].map(|leg| drawn_level.get(&(points, leg)))
    {
        [Some(true), Some(false) | None] | [None, Some(false)] => Leg::Left,
        [Some(false) | None, Some(true)] | [Some(false), None] => Leg::Right,
        _ => normal(points),
    };
    let net = net::Net::new(sketches, straight);
    let arrangement = arrange::arrange(&net);
    let drawn = draw::draw(&net, &grid::place(&net, &arrangement), sketches);
    let choose = |(sketch, drawn)| if is_placed(sketch) { spread(sketch) } else { drawn };
    sketches.iter().zip(drawn).map(choose).collect()
}

/// For each leg that the author has drawn, whether it is level. That goes before which is normal.
fn level_legs(sketches: &[Sketch]) -> HashMap<(ElementId, Leg), bool> {
    let mut legs = HashMap::new();
    for sketch in sketches.iter().filter(|sketch| is_placed(sketch)) {
        let spots = spread(sketch);
        for [end, next] in [[0, 1], [spots.len() - 1, spots.len() - 2]] {
            if let Feature::Points(points, leg) = sketch[end].feature {
                legs.insert((points, leg), spots[end].at[1] == spots[next].at[1]);
            }
        }
    }
    legs
}

/// Spaces the marks that have no place evenly between those that have.
fn spread(sketch: &Sketch) -> Vec<Spot> {
    let given: Vec<(usize, Point)> =
        sketch.iter().enumerate().filter_map(|(index, it)| Some((index, it.at?))).collect();
    let between = given.windows(2).flat_map(|pair| {
        let [(first, from), (last, to)] = [pair[0], pair[1]];
        (first..last).map(move |index| {
            let part = (index - first) as f32 / (last - first) as f32;
            (index, [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * part))
        })
    });
    let spot = |(entry, at)| Spot { entry, is_corner: false, at };
    between.chain(given.last().copied()).map(spot).collect()
}
