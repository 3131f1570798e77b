//! Plays a station at random, much as a careless signalman would. That finds the dangers that lie
//! a few moves away, and shows which states go together. It proves nothing.

use std::collections::VecDeque;

use seinhuis_interlocking::{Actor, ElementId, Kind, Model, MoveId, Verb};

use crate::{
    circuit::Circuit,
    simulator::{LANES, Simulator},
};

/// Moves to choose from, all by their numbers in the circuit.
pub(crate) struct Repertoire {
    /// Each sets a route.
    routes: Vec<Script>,
    signalman: Vec<usize>,
    timers: Vec<usize>,
    trains: Vec<usize>,
    field: Vec<usize>,
}

struct Script {
    setting: Vec<usize>,
    /// Lets go of the buttons that `setting` holds.
    releases: Vec<usize>,
    /// For each section on the way: the moves that occupy and vacate it.
    sections: Vec<[usize; 2]>,
}

/// The moves that set a route, and the sections that its train runs over.
pub(crate) struct Witness {
    pub(crate) moves: Vec<MoveId>,
    pub(crate) sections: Vec<ElementId>,
}

impl Repertoire {
    pub(crate) fn new(model: &Model, circuit: &Circuit, witnesses: &[Witness]) -> Self {
        let number = |id: MoveId| circuit.moves.binary_search(&id).map_or(0, |it| it + 1);
        let by = |actors: &[Actor]| {
            let moves = circuit.moves.iter().filter(|id| actors.contains(&model[**id].actor));
            moves.map(|id| number(*id)).chain([0]).collect()
        };
        let script = |witness: &Witness| {
            let sections = witness.sections.iter().filter(|it| model[**it].kind == Kind::Section);
            let moves = |it| {
                [Verb::Occupy, Verb::Vacate].map(|verb| model.move_of(it, verb).map_or(0, number))
            };
            let held = witness.moves.iter().filter(|id| model[**id].verb == Verb::Hold);
            Script {
                releases: held
                    .filter_map(|id| model.move_of(model[*id].element, Verb::Release))
                    .map(number)
                    .collect(),
                setting: witness.moves.iter().copied().map(number).collect(),
                sections: sections.copied().map(moves).collect(),
            }
        };
        Self {
            routes: witnesses.iter().map(script).collect(),
            signalman: by(&[Actor::Signalman, Actor::Neighbour]),
            timers: by(&[Actor::Clock]),
            trains: by(&[Actor::Train]),
            field: by(&[Actor::Field]),
        }
    }

    /// What one run does next. Each run has its own habits.
    fn next_moves(
        &self,
        lane: usize,
        has_field: bool,
        random: &mut fastrand::Rng,
    ) -> VecDeque<usize> {
        let mut moves = VecDeque::new();
        let kind = random.usize(..4 + 4 * (lane % 4));
        if let Some(script) = random.choice(&self.routes).filter(|_| kind < 3) {
            moves.extend(&script.setting);
            moves.extend(script.releases.iter().filter(|_| lane % 8 != 7));
            let is_short = random.bool();
            let reached = if random.bool() { 0 } else { random.usize(..=script.sections.len()) };
            for (index, [occupy, _]) in script.sections[..reached].iter().enumerate() {
                moves.push_back(*occupy);
                moves.extend(
                    index.checked_sub(1).filter(|_| is_short).map(|it| script.sections[it][1]),
                );
            }
            if reached == script.sections.len() && random.bool() {
                moves.extend(script.sections.iter().map(|it| it[1]));
            }
            return moves;
        }
        let choices = match random.usize(..8) {
            0 => &self.timers,
            1 if lane % 8 >= 4 => &self.trains,
            2 if has_field && lane % 16 >= 12 => &self.field,
            _ => &self.signalman,
        };
        moves.extend(random.choice(choices));
        moves
    }
}

/// Random runs, each with its moves so far.
pub(crate) struct Sampler<'a> {
    pub(crate) simulator: Simulator<'a>,
    repertoire: &'a Repertoire,
    random: fastrand::Rng,
    planned: Vec<VecDeque<usize>>,
    history: Vec<[usize; LANES]>,
    has_field: bool,
}

impl<'a> Sampler<'a> {
    pub(crate) fn new(simulator: Simulator<'a>, repertoire: &'a Repertoire) -> Self {
        let (random, planned) = (fastrand::Rng::with_seed(1), vec![VecDeque::new(); LANES]);
        Self { simulator, repertoire, random, planned, history: Vec::new(), has_field: false }
    }

    /// Starts all runs anew, from the state in which each latch has this value.
    pub(crate) fn restart(&mut self, state: impl Fn(usize) -> bool, has_field: bool) {
        for (index, latch) in self.simulator.latches.iter_mut().enumerate() {
            *latch = if state(index) { u64::MAX } else { 0 };
        }
        self.planned.iter_mut().for_each(VecDeque::clear);
        self.history.clear();
        self.has_field = has_field;
    }

    pub(crate) fn step(&mut self) {
        let numbers = std::array::from_fn(|lane| {
            if self.planned[lane].is_empty() {
                self.planned[lane] =
                    self.repertoire.next_moves(lane, self.has_field, &mut self.random);
            }
            self.planned[lane].pop_front().unwrap_or(0)
        });
        self.simulator.step(&numbers);
        self.history.push(numbers);
    }

    /// The moves that one run has tried since the restart.
    pub(crate) fn moves(&self, lane: usize, circuit: &Circuit) -> Vec<MoveId> {
        let numbers = self.history.iter().filter_map(|it| it[lane].checked_sub(1));
        numbers.map(|it| circuit.moves[it]).collect()
    }
}
