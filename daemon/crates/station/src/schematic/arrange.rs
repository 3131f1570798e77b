//! Which lane lies above which, and which node lies west of which.
//!
//! A diagonal crosses no lane if each lane either lies outside the two that it joins, or is wholly
//! west or wholly east of it. What the plan forces is worked out first. Then the open cases are
//! decided one by one, each with all that it forces in turn; a choice that forces a crossing is
//! taken back.

use super::{
    net::{Lane, Net, NodeKind, Slope},
    order::Order,
};

/// Counts looks at one lane and one diagonal. Past it, decisions are no longer followed through,
/// which only a plan of hundreds of points comes to. It keeps the time of a reload bounded.
const MAX_WORK: usize = 5_000_000;
const MAX_ATTEMPTS: usize = 8;
/// The usual width of a diagonal, in half units.
const DIAGONAL: i32 = 6;

#[derive(Clone, Copy)]
pub(super) struct Diagonal {
    pub(super) node: usize,
    pub(super) upper: usize,
    pub(super) lower: usize,
}

impl Diagonal {
    /// False for the one that stands for both halves of a turn.
    fn is_drawn(self, net: &Net) -> bool {
        [self.upper, self.lower].contains(&net.nodes[self.node].lane)
    }
}

/// Where a lane can lie to keep clear of a diagonal.
#[derive(Clone, Copy)]
enum Way {
    Above,
    Below,
    West,
    East,
}

const WAYS: [Way; 4] = [Way::Above, Way::Below, Way::West, Way::East];

pub(super) struct Arrangement {
    /// The lanes, from top to bottom.
    pub(super) lanes: Vec<usize>,
    /// The nodes, from west to east.
    pub(super) nodes: Vec<usize>,
    pub(super) diagonals: Vec<Diagonal>,
}

#[derive(Clone)]
struct Arranger<'a> {
    net: &'a Net,
    diagonals: Vec<Diagonal>,
    above: Order,
    west_of: Order,
    /// How many lanes cannot be kept clear of a diagonal, as far as is known.
    crossings: usize,
    work: usize,
}

pub(super) fn arrange(net: &Net) -> Arrangement {
    let mut arranger = Arranger {
        net,
        diagonals: Vec::new(),
        above: Order::new(net.lanes.len()),
        west_of: Order::new(net.nodes.len()),
        crossings: 0,
        work: 0,
    };
    net.pieces.iter().for_each(|it| _ = arranger.west_of.put(it.west.node, it.east.node));
    for [west, east] in &net.scissors {
        arranger.west_of.put(west.0, east.1);
        arranger.west_of.put(west.1, east.0);
    }
    arranger.add_branches();
    arranger.settle();
    arranger.add_turns();
    let natural = natural_places(net, &arranger.west_of);
    let arranger = arranger.decide_all(&natural);
    Arrangement {
        lanes: arranger.above.sorted(|lane| lane),
        nodes: arranger.west_of.sorted(|node| natural[node]),
        diagonals: arranger.diagonals.into_iter().filter(|it| it.is_drawn(net)).collect(),
    }
}

/// Where the nodes would be if nothing were in each other's way.
fn natural_places(net: &Net, west_of: &Order) -> Vec<i32> {
    let links = net.pieces.iter().map(|piece| {
        let diagonals = i32::from(piece.west.is_diagonal()) + i32::from(piece.east.is_diagonal());
        let length = if piece.is_crossover {
            DIAGONAL
        } else {
            piece.spacing.length() + diagonals * DIAGONAL
        };
        (piece.west.node, piece.east.node, length)
    });
    super::grid::Distances::shortest(net, &west_of.sorted(|node| node), links).places
}

impl Arranger<'_> {
    fn add_diagonal(&mut self, node: usize, lane: usize, slope: Slope) {
        let own = self.net.nodes[node].lane;
        let (upper, lower) = if slope == Slope::Up { (lane, own) } else { (own, lane) };
        self.above.put(upper, lower);
        if self.above.is_before(upper, lower) {
            self.diagonals.push(Diagonal { node, upper, lower });
        }
    }

    fn add_branches(&mut self) {
        let net = self.net;
        for piece in &net.pieces {
            for end in [piece.west, piece.east] {
                if end.is_diagonal() && net.nodes[end.node].kind != NodeKind::Turn {
                    self.add_diagonal(end.node, piece.lane, end.slope);
                }
            }
        }
    }

    /// A turn can go either way, so it follows what the points have decided.
    fn add_turns(&mut self) {
        let net = self.net;
        for pair in net.pieces.windows(2) {
            let end = if pair[0].is_eastward { pair[0].east } else { pair[0].west };
            if net.nodes[end.node].kind == NodeKind::Turn {
                let (out, back) = (pair[0].lane, pair[1].lane);
                let is_up = !self.above.is_before(back, out)
                    && (end.slope == Slope::Up || self.above.is_before(out, back));
                let slope = if is_up { Slope::Up } else { Slope::Down };
                self.add_diagonal(end.node, out, slope);
                self.add_diagonal(end.node, back, slope.opposite());
                let (upper, lower) = if is_up { (out, back) } else { (back, out) };
                self.diagonals.push(Diagonal { node: end.node, upper, lower });
                self.settle();
            }
        }
    }

    /// The lanes that could be in the way of a diagonal.
    fn others(&self, Diagonal { node, upper, lower }: Diagonal) -> Vec<usize> {
        let lanes = &self.net.lanes;
        let is_other = |lane: &usize| {
            let Lane { west, east, .. } = lanes[*lane];
            let is_outside =
                self.above.is_before(*lane, upper) || self.above.is_before(lower, *lane);
            let is_apart = self.west_of.is_before(east, node) || self.west_of.is_before(node, west);
            let is_own = [upper, lower].contains(lane) || [west, east].contains(&node);
            let crosses = |own: usize| self.net.are_scissors(own, *lane);
            !(is_outside || is_apart || is_own || crosses(upper) || crosses(lower))
        };
        (0..lanes.len()).filter(is_other).collect()
    }

    /// Takes each way that is the only one left.
    fn settle(&mut self) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) && self.work < MAX_WORK {
            self.work += self.diagonals.len() * self.net.lanes.len();
            self.crossings = 0;
            for diagonal in self.diagonals.clone() {
                for lane in self.others(diagonal) {
                    let mut open = WAYS.into_iter().filter(|way| {
                        let (order, first, second) = self.demand(*way, diagonal, lane);
                        order.allows(first, second)
                    });
                    match (open.next(), open.next()) {
                        (Some(way), None) => has_changed |= self.take(way, diagonal, lane),
                        (None, _) => self.crossings += 1,
                        _ => {}
                    }
                }
            }
        }
    }

    /// The order that a way is about, and what has to come before what in it.
    fn demand(&mut self, way: Way, diagonal: Diagonal, lane: usize) -> (&mut Order, usize, usize) {
        let Lane { west, east, .. } = self.net.lanes[lane];
        match way {
            Way::Above => (&mut self.above, lane, diagonal.upper),
            Way::Below => (&mut self.above, diagonal.lower, lane),
            Way::West => (&mut self.west_of, east, diagonal.node),
            Way::East => (&mut self.west_of, diagonal.node, west),
        }
    }

    /// False if that is ruled out, or was so already.
    fn take(&mut self, way: Way, diagonal: Diagonal, lane: usize) -> bool {
        let (order, first, second) = self.demand(way, diagonal, lane);
        order.put(first, second)
    }

    /// Takes the first of the ways that forces the fewest crossings. False if none is open.
    fn choose(&mut self, ways: &[Way], diagonal: Diagonal, lane: usize) -> bool {
        if self.work >= MAX_WORK {
            return ways.iter().any(|way| self.take(*way, diagonal, lane));
        }
        let mut best: Option<Self> = None;
        for way in ways {
            let mut trial = self.clone();
            if trial.take(*way, diagonal, lane) {
                trial.settle();
                self.work = trial.work;
                best = best.filter(|it| it.crossings <= trial.crossings).or(Some(trial));
            }
            if best.as_ref().is_some_and(|it| it.crossings <= self.crossings) {
                break;
            }
        }
        best.map(|best| *self = Self { work: self.work, ..best }).is_some()
    }

    /// An early choice can lead to a crossing that shows only later. Then it starts elsewhere.
    fn decide_all(mut self, natural: &[i32]) -> Self {
        let mut best: Option<Self> = None;
        for attempt in 0..MAX_ATTEMPTS {
            let mut diagonals = self.diagonals.clone();
            diagonals.rotate_left(self.diagonals.len() * attempt / MAX_ATTEMPTS);
            if attempt % 2 == 1 {
                diagonals.reverse();
            }
            let mut trial = self.clone();
            for is_alongside in [true, false] {
                diagonals.iter().for_each(|it| trial.decide(*it, is_alongside, natural));
            }
            self.work = trial.work;
            let is_last = trial.crossings <= self.crossings || self.work >= MAX_WORK;
            best = best
                .filter(|it| it.crossings <= trial.crossings || self.work >= MAX_WORK)
                .or(Some(trial));
            if is_last {
                break;
            }
        }
        best.unwrap_or(self)
    }

    /// Decides for the lanes that would naturally run alongside the diagonal, or for the others.
    fn decide(&mut self, diagonal: Diagonal, is_alongside: bool, natural: &[i32]) {
        let Diagonal { node, upper, lower } = diagonal;
        let mut done = Vec::new();
        let mut open = self.others(diagonal);
        while let Some(lane) = open.pop() {
            let Lane { west, east, .. } = self.net.lanes[lane];
            if (natural[west]..=natural[east]).contains(&natural[node]) != is_alongside {
                continue;
            }
            let is_more_west = natural[west] + natural[east] < 2 * natural[node];
            let mut sides = [Way::Above, Way::Below];
            let mut ends = [Way::West, Way::East];
            sides.rotate_left(usize::from(lane > upper.min(lower)));
            ends.rotate_left(usize::from(!is_more_west));
            // Crossovers can follow each other closely, and above each other they would take a row.
            let are_thin = self.net.lanes[lane].is_thin
                && [upper, lower].iter().any(|it| self.net.lanes[*it].is_thin);
            let ways = if is_alongside && !are_thin { [sides, ends] } else { [ends, sides] };
            let has_changed = self.choose(ways.as_flattened(), diagonal, lane);
            done.push(lane);
            if has_changed {
                self.work += self.net.lanes.len() + self.net.nodes.len();
                if self.work > 2 * MAX_WORK {
                    return;
                }
                open = self.others(diagonal);
                open.retain(|it| !done.contains(it));
            }
        }
    }
}
