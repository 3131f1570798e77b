//! Puts the lanes in rows, and the nodes as close together as fits. All is in half units.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::{
    arrange::{Arrangement, Diagonal},
    net::{Net, NodeKind},
    order::ranks,
};

/// From one track to the next. A thin lane lies halfway.
const ROW: i32 = 6;
/// Between things that follow each other in one row.
const CLEARANCE: i32 = 6;

pub(super) struct Grid {
    /// For each node.
    pub(super) x: Vec<i32>,
    /// For each lane.
    pub(super) y: Vec<i32>,
}

pub(super) fn place(net: &Net, arrangement: &Arrangement) -> Grid {
    let time = ranks(&arrangement.nodes);
    let y = rows(net, arrangement, &time);
    let rise = |node: usize, lane: usize| (y[net.nodes[node].lane] - y[lane]).abs();
    let length = |piece: &super::net::Piece| {
        rise(piece.west.node, piece.lane)
            + piece.spacing.length()
            + rise(piece.east.node, piece.lane)
    };
    let mut links: Vec<_> =
        net.pieces.iter().map(|it| (it.west.node, it.east.node, length(it))).collect();
    let occupants = occupants(net, arrangement, &y, &time);
    for (row, occupants) in &occupants {
        let clearance = if row % ROW == 0 { CLEARANCE } else { CLEARANCE / 2 };
        for pair in occupants.windows(2) {
            let (before, after) = (pair[0].east, pair[1].west);
            if time[before.node] < time[after.node] {
                links.push((before.node, after.node, before.offset - after.offset + clearance));
            }
        }
    }
    let mut distances = Distances::shortest(net, &arrangement.nodes, links.into_iter());
    for piece in net.pieces.iter().filter(|it| it.is_crossover) {
        distances.require(piece.east.node, piece.west.node, -length(piece));
    }
    for (one, other) in &net.aligned {
        distances.require(*one, *other, 0);
        distances.require(*other, *one, 0);
    }

    let mut x = distances.places;
    let (left, right) =
        (x.iter().copied().min().unwrap_or(0), x.iter().copied().max().unwrap_or(0));
    // A line runs on to the edge of the diagram, if nothing is in its way.
    for row in occupants.values() {
        for (end, edge) in [(row[0].west, left), (row[row.len() - 1].east, right)] {
            if net.nodes[end.node].kind == NodeKind::Line {
                x[end.node] = edge;
            }
        }
    }
    let mut grid = Grid { x: x.iter().map(|it| it - left).collect(), y };
    grid.face_as_given(net);
    grid
}

impl Grid {
    /// Turns each part round in which the places that the author gave run the other way.
    fn face_as_given(&mut self, net: &Net) {
        let mut parts = BTreeMap::<usize, BTreeSet<usize>>::new();
        for piece in &net.pieces {
            parts
                .entry(net.parts[piece.track])
                .or_default()
                .extend([piece.west.node, piece.east.node]);
        }
        for nodes in parts.values() {
            let given = nodes.iter().filter_map(|it| Some((self.x[*it], net.nodes[*it].at?[0])));
            let ends = given.clone().min_by_key(|(x, _)| *x).zip(given.max_by_key(|(x, _)| *x));
            if ends.is_some_and(|((_, west), (_, east))| west > east) {
                let pieces = net.pieces.iter().filter(|piece| nodes.contains(&piece.west.node));
                let lanes = pieces
                    .map(|piece| piece.lane)
                    .chain(nodes.iter().map(|it| net.nodes[*it].lane));
                lanes.collect::<BTreeSet<_>>().into_iter().for_each(|lane| self.y[lane] *= -1);
                nodes.iter().for_each(|node| self.x[*node] *= -1);
            }
        }
    }
}

/// Each lane lies as close as it can to the first one, or to those that it branches from.
fn rows(net: &Net, arrangement: &Arrangement, time: &[usize]) -> Vec<i32> {
    let lanes = &net.lanes;
    let is_alongside = |a: usize, b: usize| {
        time[lanes[a].west] <= time[lanes[b].east] && time[lanes[b].west] <= time[lanes[a].east]
    };
    let gap = |a: usize, b: usize| match (lanes[a].is_thin, lanes[b].is_thin) {
        _ if !is_alongside(a, b) => None,
        _ if net.are_scissors(a, b) => None,
        (false, false) => Some(ROW),
        _ => Some(ROW / 2),
    };
    let step = |lane: usize| if lanes[lane].is_thin { ROW / 2 } else { ROW };
    let order = &arrangement.lanes;
    let mut y = vec![0; lanes.len()];
    for (rank, lane) in order.iter().enumerate() {
        let least = order[..rank].iter().filter_map(|above| Some(y[*above] + gap(*above, *lane)?));
        y[*lane] = (least.max().unwrap_or(0) + step(*lane) - 1) / step(*lane) * step(*lane);
    }
    let main = order.iter().position(|lane| *lane == 0).unwrap_or(0);
    for (rank, lane) in order.iter().enumerate().rev().filter(|(_, lane)| **lane != 0) {
        let has =
            |side: fn(&Diagonal) -> usize| arrangement.diagonals.iter().any(|it| side(it) == *lane);
        if rank < main || (has(|it| it.upper) && !has(|it| it.lower)) {
            let most =
                order[rank + 1..].iter().filter_map(|below| Some(y[*below] - gap(*lane, *below)?));
            y[*lane] = most.min().map_or(y[*lane], |most| most / step(*lane) * step(*lane));
        }
    }
    y.iter().map(|it| it - y[0]).collect()
}

/// A place so far east of a node.
#[derive(Clone, Copy)]
struct Offset {
    node: usize,
    offset: i32,
}

/// A lane in its row, or a diagonal where it passes through a row.
struct Occupant {
    west: Offset,
    east: Offset,
}

/// By row, from west to east.
fn occupants(
    net: &Net,
    arrangement: &Arrangement,
    y: &[i32],
    time: &[usize],
) -> BTreeMap<i32, Vec<Occupant>> {
    let mut rows = BTreeMap::<i32, Vec<Occupant>>::new();
    let at = |node: usize, row: i32, east: i32| Offset {
        node,
        offset: east * (row - y[net.nodes[node].lane]).abs(),
    };
    for (lane, row) in net.lanes.iter().zip(y) {
        let occupant = Occupant { west: at(lane.west, *row, 1), east: at(lane.east, *row, -1) };
        rows.entry(*row).or_default().push(occupant);
    }
    for Diagonal { node, upper, lower } in arrangement.diagonals.iter().copied() {
        let branch = if net.nodes[node].lane == upper { lower } else { upper };
        let east = if net.lanes[branch].west == node { 1 } else { -1 };
        for row in (y[upper]..y[lower]).step_by(ROW as usize / 2).skip(1) {
            let place = at(node, row, east);
            rows.entry(row).or_default().push(Occupant { west: place, east: place });
        }
    }
    rows.values_mut().for_each(|row| row.sort_by_key(|it| time[it.west.node]));
    rows
}

/// Places along one axis that keep least distances.
pub(super) struct Distances {
    pub(super) places: Vec<i32>,
    /// For each node: others, and how far east of it they have to be at least.
    links: Vec<Vec<(usize, i32)>>,
}

impl Distances {
    /// Each link is a node, a node that is later in `order`, and their least distance.
    pub(super) fn shortest(
        net: &Net,
        order: &[usize],
        all: impl Iterator<Item = (usize, usize, i32)>,
    ) -> Self {
        let mut links = vec![Vec::new(); order.len()];
        all.for_each(|(west, east, length)| links[west].push((east, length)));
        let mut this = Self { places: vec![0; order.len()], links };
        this.push_east(order);

        // What does not follow from the start of its part, such as a siding that points west, would
        // now lie far out. It moves east until it meets what it joins.
        let mut is_fixed = vec![false; order.len()];
        let firsts = net.pieces.iter().filter(|piece| net.parts[piece.track] == piece.track);
        firsts.for_each(|piece| is_fixed[net.lanes[piece.lane].west] = true);
        while is_fixed.contains(&false) {
            for node in order {
                if is_fixed[*node] {
                    this.links[*node].iter().for_each(|(east, _)| is_fixed[*east] = true);
                }
            }
            let mut has_moved = false;
            for node in order.iter().rev() {
                let fixed = this.links[*node].iter().filter(|(east, _)| is_fixed[*east]);
                let latest = fixed.map(|(east, length)| this.places[*east] - length).min();
                if let Some(latest) = latest.filter(|_| !is_fixed[*node]) {
                    (this.places[*node], is_fixed[*node], has_moved) = (latest, true, true);
                }
            }
            this.push_east(order);
            if !has_moved {
                break;
            }
        }
        this
    }

    fn push_east(&mut self, order: &[usize]) {
        for node in order {
            for (east, length) in &self.links[*node] {
                self.places[*east] = self.places[*east].max(self.places[*node] + length);
            }
        }
    }

    /// Adds a least distance, unless the others rule it out.
    fn require(&mut self, from: usize, to: usize, length: i32) {
        let mut places = self.places.clone();
        let mut open = VecDeque::from([(to, places[from] + length)]);
        while let Some((node, least)) = open.pop_front() {
            if least <= places[node] {
                continue;
            } else if node == from {
                return;
            }
            places[node] = least;
            open.extend(self.links[node].iter().map(|(next, length)| (*next, least + length)));
        }
        self.places = places;
        self.links[from].push((to, length));
    }
}
