//! The plan as nodes, and pieces of track that each run from west to east.

use std::collections::{HashMap, VecDeque};

use indexmap::IndexMap;
use seinhuis_interlocking::{
    ElementId,
    plan::{Feature, Leg},
};

use super::{is_placed, order::Order, spacing::Spacing};
use crate::resolve::{Point, Sketch};

/// How a piece leaves a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slope {
    Level,
    Up,
    Down,
}

impl Slope {
    pub(super) fn opposite(self) -> Self {
        match self {
            Self::Level => Self::Level,
            Self::Up => Self::Down,
            Self::Down => Self::Up,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NodeKind {
    Line,
    Buffer,
    /// Points, a diamond, or a mark that has to line up with something.
    Junction,
    /// Where a reversing loop or an oval turns round.
    Turn,
}

pub(super) struct Node {
    pub(super) kind: NodeKind,
    /// The place that the author gave it.
    pub(super) at: Option<Point>,
    pub(super) lane: usize,
}

#[derive(Clone, Copy)]
pub(super) struct End {
    pub(super) node: usize,
    pub(super) slope: Slope,
    /// The entry of the track that lies here. A turn has the one before it.
    pub(super) entry: usize,
}

impl End {
    pub(super) fn is_diagonal(self) -> bool {
        self.slope != Slope::Level
    }
}

/// Part of a track: a level stretch, perhaps with a diagonal at either end.
pub(super) struct Piece {
    pub(super) track: usize,
    /// Whether the entries of the track are listed from west to east.
    pub(super) is_eastward: bool,
    pub(super) west: End,
    pub(super) east: End,
    /// Whether its last entry is at its end; at a turn there is none.
    ends_at_entry: bool,
    /// A crossover has no level stretch, unless something else keeps its ends apart.
    pub(super) is_crossover: bool,
    pub(super) lane: usize,
    pub(super) spacing: Spacing,
}

impl Piece {
    /// The entries between its ends, from west to east.
    pub(super) fn inner_entries(&self) -> Vec<usize> {
        let (first, last) =
            if self.is_eastward { (self.west, self.east) } else { (self.east, self.west) };
        let entries = first.entry + 1..last.entry + usize::from(!self.ends_at_entry);
        if self.is_eastward { entries.collect() } else { entries.rev().collect() }
    }
}

/// Pieces that continue each other in a straight line.
pub(super) struct Lane {
    /// The nodes at its ends. At a diagonal, that node lies on another lane.
    pub(super) west: usize,
    pub(super) east: usize,
    /// A crossover or a turn needs only half a row.
    pub(super) is_thin: bool,
}

#[derive(Default)]
pub(super) struct Net {
    pub(super) nodes: Vec<Node>,
    /// By track, and then in the order of its entries.
    pub(super) pieces: Vec<Piece>,
    /// Those of one connected part follow each other, in the order of the file.
    pub(super) lanes: Vec<Lane>,
    /// Pairs of nodes that should lie straight above each other, as where one road crosses.
    pub(super) aligned: Vec<(usize, usize)>,
    /// For two crossovers that cross: their west ends, and their east ends.
    pub(super) scissors: Vec<[(usize, usize); 2]>,
    /// For each track, its connected part.
    pub(super) parts: Vec<usize>,
}

/// One end of a track, before the tracks are cut into pieces.
#[derive(Clone, Copy)]
struct Port {
    end: End,
    /// Whether the track leaves the node towards the east.
    leaves_east: bool,
}

/// What the two tracks of a diamond do there.
#[derive(Clone, Copy)]
struct Diamond {
    node: usize,
    /// The track that crosses at an angle, and how it leaves the diamond towards the east.
    slanted: usize,
    slope: Slope,
}

fn ends(sketch: &Sketch) -> [usize; 2] {
    [0, sketch.len() - 1]
}

/// For each track: its connected part, and for both ends whether the track leaves towards the east.
fn orient(sketches: &[Sketch]) -> Vec<(usize, [bool; 2])> {
    let mut at_points = HashMap::<ElementId, Vec<(usize, usize, Leg)>>::new();
    for (track, sketch) in sketches.iter().enumerate() {
        for (side, entry) in ends(sketch).into_iter().enumerate() {
            if let Feature::Points(id, leg) = sketch[entry].feature {
                at_points.entry(id).or_default().push((track, side, leg));
            }
        }
    }
    let mut found: Vec<Option<(usize, [bool; 2])>> = vec![None; sketches.len()];
    let mut lines = HashMap::new();
    for part in 0..sketches.len() {
        if found[part].is_some() {
            continue;
        }
        let (mut members, mut forks_east) = (Vec::new(), HashMap::new());
        let mut open = VecDeque::from([(part, 0, true)]);
        while let Some((track, side, leaves_east)) = open.pop_front() {
            if found[track].is_some() {
                continue;
            }
            let mut ways = [leaves_east == (side == 0), leaves_east != (side == 0)];
            for (side, entry) in ends(&sketches[track]).into_iter().enumerate() {
                let Feature::Points(id, leg) = sketches[track][entry].feature else { continue };
                let forks = *forks_east.entry(id).or_insert(ways[side] != (leg == Leg::Toe));
                ways[side] = forks != (leg == Leg::Toe);
                let others = at_points[&id].iter().filter(|(other, ..)| *other != track);
                open.extend(
                    others.map(|(it, side, leg)| (*it, *side, forks != (*leg == Leg::Toe))),
                );
            }
            found[track] = Some((part, ways));
            members.push((track, ways));
        }
        let is_backwards = is_backwards(&members, sketches, &lines);
        for (track, ways) in members {
            let ways = ways.map(|it| it != is_backwards);
            found[track] = Some((part, ways));
            for (entry, way) in ends(&sketches[track]).into_iter().zip(ways) {
                if let Feature::Line(name, _) = &sketches[track][entry].feature {
                    lines.entry(name.as_str()).or_insert(way);
                }
            }
        }
    }
    found.into_iter().flatten().collect()
}

/// Whether a part has to be turned round, to have a line on the side where an earlier part has it.
fn is_backwards(
    members: &[(usize, [bool; 2])],
    sketches: &[Sketch],
    lines: &HashMap<&str, bool>,
) -> bool {
    let mut disagreements = members.iter().flat_map(|(track, ways)| {
        let sketch = &sketches[*track];
        ends(sketch).into_iter().zip(ways).filter_map(|(entry, way)| match &sketch[entry].feature {
            Feature::Line(name, _) => Some(lines.get(name.as_str())? != way),
            _ => None,
        })
    });
    disagreements.next().unwrap_or(false)
}

impl Net {
    pub(super) fn new(sketches: &[Sketch], normal: impl Fn(ElementId) -> Leg) -> Self {
        let oriented = orient(sketches);
        let mut net =
            Self { parts: oriented.iter().map(|(part, _)| *part).collect(), ..Self::default() };
        let ports = net.add_ends(sketches, oriented.iter().map(|(_, ways)| *ways), normal);
        let diamonds = net.add_diamonds(sketches, &ports);
        let mut order = Order::new(net.nodes.len());
        let mut roads = HashMap::new();
        for (track, sketch) in sketches.iter().enumerate() {
            let stops = net.stops(track, sketch, ports[track], &diamonds, &mut roads);
            net.add_pieces(track, &stops, ports[track], &mut order);
        }
        for index in 0..net.pieces.len() {
            let (piece, sketch) = (&net.pieces[index], &sketches[net.pieces[index].track]);
            let is_bare = |entry: &usize| {
                matches!(sketch[*entry].feature, Feature::Section(_) | Feature::Diamond(_))
            };
            let is_crossover = piece.west.is_diagonal()
                && piece.west.slope == piece.east.slope.opposite()
                && [piece.west, piece.east]
                    .iter()
                    .all(|it| net.nodes[it.node].kind != NodeKind::Turn)
                && piece.inner_entries().iter().all(is_bare);
            let spacing =
                if is_crossover { Spacing::default() } else { Spacing::new(&net, piece, sketch) };
            (net.pieces[index].is_crossover, net.pieces[index].spacing) = (is_crossover, spacing);
        }
        net.join_lanes();
        net
    }

    pub(super) fn is_dead_end(&self, piece: &Piece) -> bool {
        let is_end =
            |end: End| matches!(self.nodes[end.node].kind, NodeKind::Line | NodeKind::Buffer);
        is_end(piece.west) || is_end(piece.east)
    }

    /// Whether two lanes are crossovers that cross each other.
    pub(super) fn are_scissors(&self, one: usize, other: usize) -> bool {
        let [one, other] = [&self.lanes[one], &self.lanes[other]];
        let pairs = [(one.west, other.west), (other.west, one.west)];
        one.is_thin && other.is_thin && self.scissors.iter().any(|[west, _]| pairs.contains(west))
    }

    fn add_node(&mut self, kind: NodeKind, at: Option<Point>) -> usize {
        self.nodes.push(Node { kind, at, lane: usize::MAX });
        self.nodes.len() - 1
    }

    fn add_ends(
        &mut self,
        sketches: &[Sketch],
        ways: impl Iterator<Item = [bool; 2]>,
        normal: impl Fn(ElementId) -> Leg,
    ) -> Vec<[Port; 2]> {
        let mut points = HashMap::<ElementId, (usize, Vec<Leg>)>::new();
        let mut port = |sketch: &Sketch, entry: usize, leaves_east: bool| {
            let at = sketch[entry].at;
            let (node, slope) = match sketch[entry].feature {
                Feature::Points(id, leg) => {
                    let new = || (self.add_node(NodeKind::Junction, at), Vec::new());
                    let (node, taken) = points.entry(id).or_insert_with(new);
                    let is_taken = taken.contains(&leg);
                    taken.push(leg);
                    match leg {
                        // That is a fault, and the track is drawn loose.
                        _ if is_taken => (self.add_node(NodeKind::Buffer, None), Slope::Level),
                        _ if leg == Leg::Toe || leg == normal(id) => (*node, Slope::Level),
                        _ if (leg == Leg::Left) == leaves_east => (*node, Slope::Up),
                        _ => (*node, Slope::Down),
                    }
                }
                Feature::Line(..) => (self.add_node(NodeKind::Line, at), Slope::Level),
                _ => (self.add_node(NodeKind::Buffer, at), Slope::Level),
            };
            Port { end: End { node, slope, entry }, leaves_east }
        };
        let both = |(sketch, ways): (&Sketch, [bool; 2])| {
            [0, 1].map(|side| port(sketch, ends(sketch)[side], ways[side]))
        };
        sketches.iter().zip(ways).map(both).collect()
    }

    /// Two crossovers that cross need no node: they meet in the middle if their ends line up.
    fn add_diamonds<'s>(
        &mut self,
        sketches: &'s [Sketch],
        ports: &[[Port; 2]],
    ) -> HashMap<&'s str, Diamond> {
        let mut tracks_of = IndexMap::<&str, Vec<(usize, Option<Point>)>>::new();
        for (track, sketch) in sketches.iter().enumerate() {
            for entry in sketch {
                if let Feature::Diamond(name) = &entry.feature {
                    tracks_of.entry(name).or_default().push((track, entry.at));
                }
            }
        }
        let west_first = |track: usize| {
            let [first, last] = ports[track].map(|port| port.end);
            if ports[track][0].leaves_east { [first, last] } else { [last, first] }
        };
        let diagonals = |track| west_first(track).iter().filter(|end| end.is_diagonal()).count();
        let is_crossover =
            |[west, east]: [End; 2]| west.is_diagonal() && west.slope == east.slope.opposite();
        let mut diamonds = HashMap::new();
        for (name, tracks) in tracks_of {
            let [(one, at), (other, other_at)] = tracks[..] else { continue };
            let (first, second) = (west_first(one), west_first(other));
            if is_crossover(first) && is_crossover(second) && first[0].slope != second[0].slope {
                let ends = [0, 1].map(|side| (first[side].node, second[side].node));
                self.aligned.extend(ends);
                self.scissors.push(ends);
            } else if one != other {
                let slanted = if diagonals(one) > diagonals(other) { one } else { other };
                let [west, east] = west_first(slanted);
                let mut slopes = [west.slope, east.slope.opposite()].into_iter();
                let slope = slopes.find(|it| *it != Slope::Level).unwrap_or(Slope::Down);
                let node = self.add_node(NodeKind::Junction, at.or(other_at));
                diamonds.insert(name, Diamond { node, slanted, slope });
            }
        }
        diamonds
    }

    /// The nodes between the ends of a track, each with how the track leaves it towards the east.
    fn stops(
        &mut self,
        track: usize,
        sketch: &Sketch,
        ports: [Port; 2],
        diamonds: &HashMap<&str, Diamond>,
        roads: &mut HashMap<ElementId, usize>,
    ) -> Vec<End> {
        let is_free = !is_placed(sketch);
        let mut stops = Vec::new();
        for (entry, it) in sketch.iter().enumerate().take(ports[1].end.entry).skip(1) {
            let (node, slope) = match &it.feature {
                Feature::Diamond(name) if diamonds.contains_key(name.as_str()) => {
                    let Diamond { node, slanted, slope } = diamonds[name.as_str()];
                    (node, if slanted == track { slope } else { Slope::Level })
                }
                Feature::Crossing(road) | Feature::Bridge(road) if is_free => {
                    let node = self.add_node(NodeKind::Junction, it.at);
                    self.aligned.extend(roads.insert(*road, node).map(|earlier| (earlier, node)));
                    (node, Slope::Level)
                }
                _ if is_free && it.at.is_some() => {
                    (self.add_node(NodeKind::Junction, it.at), Slope::Level)
                }
                _ => continue,
            };
            stops.push(End { node, slope, entry });
        }
        stops
    }

    /// `order` says which ends of tracks and diamonds lie west of which, and so shows up an oval.
    fn add_pieces(
        &mut self,
        track: usize,
        stops: &[End],
        [first, last]: [Port; 2],
        order: &mut Order,
    ) {
        let (mut from, mut is_eastward) = (first.end, first.leaves_east);
        // The last node that `order` knows, unless the track has turned since.
        let mut anchor = Some(from.node);
        for (index, stop) in stops.iter().chain([&last.end]).enumerate() {
            let is_last = index == stops.len();
            let is_shared = stop.node < order.count();
            let pair = anchor
                .filter(|_| is_shared)
                .map(|it| if is_eastward { (it, stop.node) } else { (stop.node, it) });
            let turns = match pair {
                _ if is_last && last.leaves_east == is_eastward => 1,
                Some((west, east)) if !order.allows(west, east) => 2,
                _ => 0,
            };
            pair.filter(|_| turns == 0).map(|(west, east)| order.put(west, east));
            // The marks stay on the way out, and the way back is bare. Both lie as the track set off.
            let side = if from.slope == Slope::Up { Slope::Up } else { Slope::Down };
            for turn in 0..turns {
                let node = self.add_node(NodeKind::Turn, None);
                let slope = if turn == 0 { side.opposite() } else { side };
                let to = End { node, slope, entry: stop.entry - 1 };
                self.add_piece(track, is_eastward, [from, to], false);
                (from, is_eastward) = (End { slope: slope.opposite(), ..to }, !is_eastward);
            }
            let onward = if is_eastward { stop.slope } else { stop.slope.opposite() };
            let to = End { slope: if is_last { stop.slope } else { onward.opposite() }, ..*stop };
            self.add_piece(track, is_eastward, [from, to], true);
            from = End { slope: onward, ..*stop };
            anchor = if is_shared { Some(stop.node) } else { anchor };
        }
    }

    fn add_piece(
        &mut self,
        track: usize,
        is_eastward: bool,
        [from, to]: [End; 2],
        ends_at_entry: bool,
    ) {
        let (west, east) = if is_eastward { (from, to) } else { (to, from) };
        let (lane, spacing) = (usize::MAX, Spacing::default());
        self.pieces.push(Piece {
            track,
            is_eastward,
            west,
            east,
            ends_at_entry,
            is_crossover: false,
            lane,
            spacing,
        });
    }

    fn join_lanes(&mut self) {
        let (mut west_of, mut east_of) =
            (vec![None; self.nodes.len()], vec![None; self.nodes.len()]);
        for (index, Piece { west, east, .. }) in self.pieces.iter().enumerate() {
            east_of[west.node] = east_of[west.node].or((!west.is_diagonal()).then_some(index));
            west_of[east.node] = west_of[east.node].or((!east.is_diagonal()).then_some(index));
        }
        let mut by_part: Vec<usize> = (0..self.pieces.len()).collect();
        by_part.sort_by_key(|it| self.parts[self.pieces[*it].track]);
        for start in by_part {
            if self.pieces[start].lane != usize::MAX {
                continue;
            }
            let lane = self.lanes.len();
            let west = self.extend_lane(start, lane, |piece| piece.west, &west_of);
            let east = self.extend_lane(start, lane, |piece| piece.east, &east_of);
            self.lanes.push(Lane { west, east, is_thin: self.pieces[start].is_crossover });
        }
        // A turn has no level piece, and neither may half-finished points.
        for (index, node) in
            self.nodes.iter_mut().enumerate().filter(|(_, it)| it.lane == usize::MAX)
        {
            node.lane = self.lanes.len();
            self.lanes.push(Lane {
                west: index,
                east: index,
                is_thin: node.kind == NodeKind::Turn,
            });
        }
    }

    /// Follows a lane one way, and gives the node at which it ends.
    fn extend_lane(
        &mut self,
        mut piece: usize,
        lane: usize,
        end: fn(&Piece) -> End,
        beyond: &[Option<usize>],
    ) -> usize {
        loop {
            self.pieces[piece].lane = lane;
            let end = end(&self.pieces[piece]);
            if end.is_diagonal() {
                return end.node;
            }
            self.nodes[end.node].lane = lane;
            match beyond[end.node].filter(|it| self.pieces[*it].lane == usize::MAX) {
                Some(next) => piece = next,
                None => return end.node,
            }
        }
    }
}
