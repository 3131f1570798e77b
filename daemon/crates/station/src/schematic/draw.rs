//! From the grid to a place for each mark.

use std::collections::VecDeque;

use seinhuis_interlocking::plan::Feature;

use super::{
    Spot,
    grid::Grid,
    net::{End, Net, NodeKind, Piece},
};
use crate::resolve::{Point, Sketch};

const SMOOTHING_ROUNDS: usize = 100;

fn units(halves: i32) -> f32 {
    halves as f32 / 2.0
}

pub(super) fn draw(net: &Net, grid: &Grid, sketches: &[Sketch]) -> Vec<Vec<Spot>> {
    let places = node_places(net, grid);
    let mut tracks: Vec<Vec<Spot>> = vec![Vec::new(); sketches.len()];
    for piece in &net.pieces {
        let mut spots = draw_piece(net, grid, &places, piece, &sketches[piece.track]);
        if !piece.is_eastward {
            spots.reverse();
        }
        let track = &mut tracks[piece.track];
        track.extend(spots.into_iter().skip(usize::from(!track.is_empty())));
    }
    for (spots, sketch) in tracks.iter_mut().zip(sketches) {
        attach_corners(spots, sketch);
    }
    tracks
}

/// A corner beside a section has to become part of that section.
fn attach_corners(spots: &mut [Spot], sketch: &Sketch) {
    let is_section = |entry: usize| matches!(sketch[entry].feature, Feature::Section(_));
    let mut before = 0;
    for spot in spots {
        if spot.is_corner {
            spot.entry =
                if !is_section(before) && is_section(before + 1) { before + 1 } else { before };
        } else {
            before = spot.entry;
        }
    }
}

/// The grid, moved so that it meets the places that the author gave.
fn node_places(net: &Net, grid: &Grid) -> Vec<Point> {
    let on_grid = |node: usize| [units(grid.x[node]), units(grid.y[net.nodes[node].lane])];
    let mut neighbours = vec![Vec::new(); net.nodes.len()];
    for Piece { west, east, .. } in &net.pieces {
        let is_level = !west.is_diagonal() && !east.is_diagonal();
        neighbours[west.node].push((east.node, is_level));
        neighbours[east.node].push((west.node, is_level));
    }

    // A node moves as the nearest given one does. One in its own lane is nearer than any other.
    let given = net.nodes.iter().enumerate().filter_map(|(node, it)| {
        Some((node, [it.at?[0] - on_grid(node)[0], it.at?[1] - on_grid(node)[1]]))
    });
    let (mut along, mut across) = (given.collect::<VecDeque<_>>(), VecDeque::new());
    let mut shifts: Vec<Option<Point>> = vec![None; net.nodes.len()];
    while let Some((node, shift)) = along.pop_front().or_else(|| across.pop_front()) {
        if shifts[node].is_none() {
            shifts[node] = Some(shift);
            for (next, is_level) in &neighbours[node] {
                if *is_level { &mut along } else { &mut across }.push_back((*next, shift));
            }
        }
    }
    // Between given nodes that move differently, the track stretches evenly.
    for _ in 0..if shifts.iter().any(Option::is_some) { SMOOTHING_ROUNDS } else { 0 } {
        for node in (0..shifts.len()).filter(|node| net.nodes[*node].at.is_none()) {
            let (mut sum, mut weights) = (0.0, 0.0);
            for (next, _) in &neighbours[node] {
                let weight = 1.0 / (grid.x[*next] - grid.x[node]).abs().max(1) as f32;
                sum += shifts[*next].map_or(0.0, |shift| shift[0]) * weight;
                weights += weight;
            }
            shifts[node].iter_mut().for_each(|shift| shift[0] = sum / weights);
        }
    }

    // A part in which nothing is given goes below those that are.
    let moved = |node: usize| {
        Some([0, 1].map(|axis| on_grid(node)[axis] + shifts[node].map_or(0.0, |it| it[axis])))
    };
    let heights = |is_moved: bool| {
        let shifts = &shifts;
        (0..shifts.len())
            .filter(move |it| shifts[*it].is_some() == is_moved)
            .filter_map(moved)
            .map(|at| at[1])
    };
    let below = heights(true).reduce(f32::max).zip(heights(false).reduce(f32::min));
    let drop = below.map_or(0.0, |(bottom, top)| bottom - top + 6.0);
    let place = |node: usize| {
        let [x, y] = moved(node)?;
        let y = if shifts[node].is_some() { y } else { y + drop };
        net.nodes[node].at.or(Some([(x * 100.0).round() / 100.0, y]))
    };
    (0..net.nodes.len()).filter_map(place).collect()
}

/// From west to east.
fn draw_piece(
    net: &Net,
    grid: &Grid,
    places: &[Point],
    piece: &Piece,
    sketch: &Sketch,
) -> Vec<Spot> {
    let [from, to] = [piece.west, piece.east].map(|end| places[end.node]);
    let [start, end] = level_part(net, grid, piece, [from, to]);
    let spot = |entry, at| Spot { entry, is_corner: false, at };
    let corner = |at| Spot { entry: 0, is_corner: true, at };
    let at_node = |end: End, at| {
        if net.nodes[end.node].kind == NodeKind::Turn { corner(at) } else { spot(end.entry, at) }
    };
    let between = |from: Point, to: Point, part: f32| {
        [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * part)
    };
    let inner = piece.inner_entries();
    let mut spots = vec![at_node(piece.west, from)];

    if piece.is_crossover {
        let is_straight = (start[0] - end[0]).abs() < 0.01;
        let [first, last] = if is_straight { [from, to] } else { [start, end] };
        // The diamond of two crossovers is in the middle of both.
        let diamond =
            inner.iter().position(|it| matches!(sketch[*it].feature, Feature::Diamond(_)));
        let part = |index: usize| match diamond {
            Some(middle) if index <= middle => (index + 1) as f32 / (middle + 1) as f32 / 2.0,
            Some(middle) => 0.5 + (index - middle) as f32 / (inner.len() - middle) as f32 / 2.0,
            None => (index + 1) as f32 / (inner.len() + 1) as f32,
        };
        spots.extend((!is_straight).then(|| corner(start)));
        spots.extend(
            inner
                .iter()
                .enumerate()
                .map(|(index, it)| spot(*it, between(first, last, part(index)))),
        );
        spots.extend((!is_straight).then(|| corner(end)));
    } else {
        let level = &piece.spacing;
        let off_level =
            |entry: Option<&usize>| entry.copied().filter(|it| !level.entries.contains(it));
        let bend = |entry: Option<usize>, at| entry.map_or(corner(at), |entry| spot(entry, at));
        let (first, last) = (off_level(inner.first()), off_level(inner.last()));
        spots.extend((start != from || first.is_some()).then(|| bend(first, start)));

        let (room, needed) = ((end[0] - start[0]).abs(), units(level.length()));
        let extra = (room - needed).max(0.0) / level.elastic.len() as f32;
        let mut along = 0.0;
        for (gap, entry) in level.entries.iter().enumerate() {
            along +=
                units(level.gaps[gap]) + if level.elastic.contains(&gap) { extra } else { 0.0 };
            spots.push(spot(*entry, between(start, end, along / room.max(needed))));
        }
        spots.extend((end != to || last.is_some()).then(|| bend(last, end)));
    }
    spots.push(at_node(piece.east, to));
    spots
}

/// Where the diagonals at the ends of a piece meet the level part between them.
fn level_part(net: &Net, grid: &Grid, piece: &Piece, [from, to]: [Point; 2]) -> [Point; 2] {
    let is_given = |end: End| net.nodes[end.node].at.is_some();
    let height_from =
        |end: End, at: Point| at[1] + units(grid.y[piece.lane] - grid.y[net.nodes[end.node].lane]);
    let y = match (piece.west.is_diagonal(), piece.east.is_diagonal()) {
        (false, false) => return [from, to],
        _ if is_given(piece.west) && is_given(piece.east) => return [from, to],
        (false, true) => from[1],
        (true, false) => to[1],
        (true, true) => f32::midpoint(height_from(piece.west, from), height_from(piece.east, to)),
    };
    let (room, rises) = (to[0] - from[0], [(y - from[1]).abs(), (y - to[1]).abs()]);
    // Between given places there may be too little room for 45°.
    let share = if piece.is_crossover { 1.0 } else { 0.8 };
    let run = (room.abs() * share / (rises[0] + rises[1]).max(0.01)).min(1.0).copysign(room);
    let is_on_grid = net.nodes.iter().all(|node| node.at.is_none());
    let run = if is_on_grid { 1.0 } else { run };
    [[from[0] + rises[0] * run, y], [to[0] - rises[1] * run, y]]
}
