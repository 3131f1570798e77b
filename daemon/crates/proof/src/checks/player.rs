//! A careless signalman, who does whatever the apparatus and his duties let him, with the trains
//! of the simulator. He keeps the assumptions of the theorem and no more.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{
    Actor, ElementId, Expr, Facet, Interlocking, Kind, Model, MoveId, Role, Value, VarId, Verb,
    plan::Feature,
};
use seinhuis_traffic::{Cover, Mode, NewTrain, Order, Start, Traffic, Train, TrainState};

use crate::{
    Duties, Duty, DutyKind, TrainCover, TrainPosition,
    circuit::Field,
    claims::Scope,
    network::{PlaceKind, Visit, WayKind},
    planner::{Planner, Request},
    prover::problem,
    sat::Budget,
};

const MAX_TRAINS: usize = 8;
const TURNS_PER_GAME: usize = 150;

/// What came of playing.
#[derive(Debug, Default)]
pub(super) struct Score {
    pub(super) moves: usize,
    /// How often a train has run past a main signal.
    pub(super) journeys: usize,
    /// The first incident, with the moves of its game.
    pub(super) incident: Option<String>,
}

/// Plays until so many moves are made, or something goes wrong. Unless `is_dutiful`, the duties
/// about moves are not kept.
pub(super) fn play(model: &Arc<Model>, moves: usize, seed: u64, is_dutiful: bool) -> Score {
    let (duties, budget) = (Duties::new(model), Budget::new(&|| false));
    let problem = problem(model, &duties, Scope::Whole, &budget).ok().unwrap();
    let (vars, relevant) = problem.relevant(Field::Simulated);
    let mut planner = Planner::new(model, &problem.claims.allowed, &vars, &relevant);
    let goals: Vec<Expr> = problem.claims.targets.iter().map(|it| it.expr.clone()).collect();
    let (mut score, mut random) = (Score::default(), fastrand::Rng::with_seed(seed));
    while score.moves < moves && score.incident.is_none() {
        let station = Interlocking::new(Arc::clone(model), Duration::ZERO);
        let mut traffic = Traffic::new(&station, Duration::ZERO, seed);
        model.of_kind(Kind::Neighbour).for_each(|it| _ = traffic.set_mode(it, Mode::Hand));
        let (now, held, log) = Default::default();
        let (duties, planner, random) = (&duties, &mut planner, &mut random);
        let mut game = Game {
            model,
            duties,
            planner,
            random,
            station,
            traffic,
            now,
            held,
            log,
            is_dutiful,
            moves: 0,
            journeys: 0,
        };
        let _ = (0..TURNS_PER_GAME).try_for_each(|_| game.turn(&goals, &relevant));
        (score.moves, score.journeys) = (score.moves + game.moves, score.journeys + game.journeys);
        let incident = game.traffic.incidents().next();
        score.incident = incident.map(|it| format!("{}\n{}", it.text.english, game.log.join("\n")));
    }
    score
}

struct Game<'a, 'p> {
    model: &'a Arc<Model>,
    duties: &'a Duties,
    planner: &'a mut Planner<'p>,
    random: &'a mut fastrand::Rng,
    station: Interlocking,
    traffic: Traffic,
    now: Duration,
    /// The trains that have been told to stand.
    held: Vec<String>,
    log: Vec<String>,
    is_dutiful: bool,
    moves: usize,
    journeys: usize,
}

/// A step gives `None` when the game is over: after an incident, or when a duty could not be kept.
impl Game<'_, '_> {
    fn turn(&mut self, goals: &[Expr], moves: &[MoveId]) -> Option<()> {
        let model = self.model;
        match self.random.usize(..16) {
            0..=2 => {
                let goal = self.random.choice(goals)?;
                self.pursue(goal)?
            }
            3 => {
                let is_moved = |var: &VarId| {
                    model[*var].facet == Facet::Position
                        && self.station.value(*var) != model[*var].normal
                };
                let moved: Vec<VarId> = VarId::all(model).filter(is_moved).collect();
                let goal = self
                    .random
                    .choice(moved)
                    .map_or(Expr::TRUE, |it| Expr::is(it, model[it].normal));
                self.pursue(&goal)?
            }
            4 | 5 => self.add_from_line()?,
            6 | 7 => self.place()?,
            8 => {
                let name = self.random.choice(self.traffic.trains()).map(|it| it.name().to_owned());
                name.inspect(|it| self.order(it, Order::Remove));
            }
            9..=11 => (0..self.random.usize(1..6)).try_for_each(|_| self.wait())?,
            _ => {
                let is_free =
                    |id: &&MoveId| model[**id].actor != Actor::Train && self.station.is_free(**id);
                let free: Vec<MoveId> = moves.iter().filter(is_free).copied().collect();
                for _ in 0..3 {
                    self.random.choice(&free).map_or(Some(false), |id| self.try_move(*id))?;
                }
            }
        }
        self.catch_up()
    }

    fn order(&mut self, train: &str, order: Order) {
        self.log.push(format!("train {train} {order:?}"));
        let _ = self.traffic.order(train, order);
    }

    /// The signals or the stop mark at the head of a train; none at a buffer.
    fn stands_at(&self, train: &Train) -> Option<Vec<ElementId>> {
        let head = *self.traffic.covers(train).last()?;
        let marks = self.model.plan.tracks[head.track].marks.iter();
        marks.filter(|it| (it.metres - head.head_metres).abs() < 0.01).find_map(|it| {
            match &it.feature {
                Feature::Signals(arms, facing) if *facing == head.forward => arms
                    .iter()
                    .any(|it| self.model[*it].role != Role::Distant)
                    .then(|| arms.clone()),
                Feature::Stop(facing) if *facing == head.forward => Some(Vec::new()),
                Feature::Buffer => Some(Vec::new()),
                _ => None,
            }
        })
    }

    fn position(&self, train: &Train) -> TrainPosition {
        if train.state() == TrainState::Approaching {
            return TrainPosition::on_line(train.origin().unwrap_or_default());
        }
        let cover = |it: Cover| TrainCover {
            track: it.track,
            tail_metres: it.tail_metres,
            head_metres: it.head_metres,
            forward: it.forward,
        };
        let is_held = self.held.iter().any(|it| it == train.name());
        let is_under_way =
            train.state() == TrainState::Running || !(is_held || self.stands_at(train).is_some());
        TrainPosition::on_tracks(
            self.traffic.covers(train).into_iter().map(cover).collect(),
            is_under_way,
        )
    }

    fn positions(&self) -> Vec<TrainPosition> {
        self.traffic.trains().iter().map(|it| self.position(it)).collect()
    }

    fn neglects(&self, id: MoveId) -> bool {
        self.is_dutiful && !self.duties.neglected(&self.station, &self.positions(), id).is_empty()
    }

    fn make(&mut self, id: MoveId) {
        self.station.handle_move(id, self.now).unwrap();
        self.log.push(self.model.move_name(id));
        self.moves += 1;
    }

    /// A neighbour reports a train in only once it has arrived there.
    fn is_too_early(&self, id: MoveId) -> bool {
        let (it, network) = (&self.model[id], self.duties.network());
        let leads_there = |visit: &Visit| {
            let marks = &self.model.plan.tracks[network.places[visit.place].track].marks;
            let end = &marks[if visit.forward { marks.len() - 1 } else { 0 }];
            matches!(end.feature, Feature::Line(_, Some(neighbour)) if neighbour == it.element)
        };
        it.verb == Verb::Acknowledge
            && self
                .positions()
                .iter()
                .map(|it| self.duties.footprint(&self.station, it))
                .any(|it| it.ahead.iter().any(leads_there))
    }

    /// False if the move was not made.
    fn try_move(&mut self, id: MoveId) -> Option<bool> {
        let is_led = |it: &Duty| it.kind == DutyKind::LeadByHand && it.element.is_some();
        let waits =
            |it: &Train| it.waits_for().is_some_and(|it| self.model[it].role == Role::Shunt);
        let would_need_leading =
            self.duties.before(id).any(is_led) && self.traffic.trains().iter().any(waits);
        if !self.station.is_free(id)
            || would_need_leading
            || self.is_too_early(id)
            || self.neglects(id)
        {
            return Some(false);
        }
        self.make(id);
        self.run_trains().map(|()| true)
    }

    fn pursue(&mut self, goal: &Expr) -> Option<()> {
        let avoid: Vec<ElementId> = self.model.of_kind(Kind::Section).collect();
        let request = Request { goal, avoid: &avoid, max_states: 4 };
        let plan = self.planner.plan(&self.station, &request, &Budget::new(&|| false)).unwrap();
        for id in plan.unwrap_or_default() {
            if !self.try_move(id)? {
                break;
            }
        }
        Some(())
    }

    fn run_trains(&mut self) -> Option<()> {
        let standing = |game: &Self| {
            game.traffic
                .trains()
                .iter()
                .filter(|it| {
                    it.waits_for().is_some() || game.stands_at(it).is_some_and(|it| !it.is_empty())
                })
                .count()
        };
        let before = standing(self);
        while let Some(id) = self.traffic.poll_move(&self.station, self.now) {
            // A signal that was worked in time can clear by itself when it should not.
            (self.traffic.incidents().next().is_none() && !self.neglects(id))
                .then(|| self.make(id))?;
        }
        self.journeys += before.saturating_sub(standing(self));
        self.traffic.incidents().next().is_none().then_some(())
    }

    /// Does what cannot wait.
    fn catch_up(&mut self) -> Option<()> {
        self.run_trains()?;
        for _ in 0..MAX_TRAINS {
            let overdue = self.duties.overdue(&self.station, &self.positions());
            let Some(element) =
                overdue.first().filter(|_| self.is_dutiful).and_then(|it| it.element)
            else {
                return Some(());
            };
            let rest = if self.model[element].kind == Kind::Signal {
                Value::Stop
            } else {
                Value::Released
            };
            self.pursue(&self.model.state(element, rest))?;
        }
        None
    }

    /// Lets time pass until a train next reaches something.
    fn wait(&mut self) -> Option<()> {
        self.catch_up()?;
        let next = self.traffic.next_deadline().unwrap_or(self.now);
        self.now =
            if self.random.usize(..4) == 0 { self.now + (next - self.now) / 2 } else { next };
        self.log.push(format!("at {:?}", self.now));
        self.catch_up()
    }

    fn new_train(&mut self, start: Start) -> Option<NewTrain> {
        let mut train = NewTrain::new(start);
        train.length_metres =
            self.random.choice([None, Some(5.0), Some(40.0), Some(400.0)]).flatten();
        train.kilometres_per_hour = Some(self.random.u8(20..140).into());
        (self.traffic.trains().len() < MAX_TRAINS).then_some(train)
    }

    fn add_from_line(&mut self) -> Option<()> {
        let approaches = self.duties.network().approaches.iter().filter(|it| it.home.is_some());
        let Some(approach) = self.random.choice(approaches.collect::<Vec<_>>()) else {
            return Some(());
        };
        let Some(train) = self.new_train(Start::Line(approach.line.clone())) else {
            return Some(());
        };
        if let Some(neighbour) = approach.block {
            self.pursue(&self.model.state(neighbour, Value::Expecting))?;
            if !self.station.is(neighbour, Value::Expecting) {
                return Some(());
            }
        } else if !self
            .duties
            .neglected_by_accepting(&self.station, &self.positions(), &approach.line)
            .is_empty()
        {
            return Some(());
        }
        let Ok(name) = self.traffic.add(&train) else { return Some(()) };
        self.log.push(format!("train {name} from {}, {:?} m", approach.line, train.length_metres));
        if let Some(dispatch) = approach.block.and_then(|it| self.model.move_of(it, Verb::Dispatch))
        {
            self.try_move(dispatch)?;
        }
        self.run_trains()?;
        if self.traffic.train_named(&name)?.state() == TrainState::Offered {
            self.order(&name, Order::Remove);
        }
        Some(())
    }

    /// The places that have been given to a train, by a signal or by the block.
    fn given_away(&self) -> Vec<Visit> {
        let (network, positions) = (self.duties.network(), self.positions());
        let is_set = |it: &(ElementId, Value, bool)| self.station.command(it.0) == Some(it.1);
        let ways = network.ways.iter().filter(|it| {
            self.station.is(it.signal(), Value::Off) && it.route.points.iter().all(is_set)
        });
        let is_busy = |it: ElementId| self.station.facet(it, Facet::Inbound) != Some(Value::Idle);
        let approaches = network.approaches.iter().filter(|it| it.block.is_some_and(is_busy));
        let ahead = positions.iter().flat_map(|it| self.duties.footprint(&self.station, it).ahead);
        ways.flat_map(|it| &it.visits)
            .chain(approaches.flat_map(|it| &it.visits))
            .copied()
            .chain(ahead)
            .collect()
    }

    /// Shunts a train to anywhere that has not been given to another.
    fn place(&mut self) -> Option<()> {
        let (model, network) = (self.model, self.duties.network());
        let way = self.random.choice(&network.ways)?;
        let (track, facing) = match self.random.bool() && way.kind != WayKind::LeadIn {
            true => (way.route.stretches[0].track, model[way.signal()].name.as_str()),
            false => (
                self.random.usize(..model.plan.tracks.len()),
                if self.random.bool() { "left" } else { "right" },
            ),
        };
        let start = Start::Track(model.plan.tracks[track].name.clone(), Some(facing.to_owned()));
        let Some(train) = self.new_train(start) else { return Some(()) };
        let (given, before) = (self.given_away(), self.traffic.clone());
        let Ok(name) = self.traffic.add(&train) else { return Some(()) };
        let placed = self.traffic.train_named(&name)?;
        let is_in_the_way = |visit: &Visit| {
            let own = &network.places[visit.place];
            let shares = |it: &Visit| {
                network.counterpart(it.place) == visit.place
                    || network.places[it.place].sections.iter().any(|it| own.sections.contains(it))
            };
            matches!(own.kind, PlaceKind::Obstacle(it, state) if !self.station.is(it, state))
                || given.iter().any(shares)
        };
        if self
            .duties
            .footprint(&self.station, &self.position(placed))
            .body
            .iter()
            .any(is_in_the_way)
        {
            self.traffic = before;
            return Some(());
        }
        self.log.push(format!("train {name} on {:?}", self.traffic.covers(placed)));
        // It may leave by itself only on the word of a signal whose ways are all in the proof.
        let has_own_ways = |signal: &ElementId| {
            let mut ways = network.ways.iter().filter(|it| it.signal() == *signal);
            !network.watched.has(*signal)
                && ways.all(|way| way.needs.iter().all(|it| !network.watched.has(it.element)))
        };
        match self.stands_at(placed) {
            Some(arms)
                if arms.is_empty() || arms.iter().all(|it| model[*it].role != Role::Shunt) => {}
            Some(arms) if arms.iter().all(has_own_ways) => self.order(&name, Order::Go),
            _ => {
                self.order(&name, Order::Stop);
                self.held.push(name);
            }
        }
        Some(())
    }
}
