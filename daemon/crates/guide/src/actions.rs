//! The steps of which a way is made: a signalman's moves, and whatever he can sensibly wait for.

use std::time::Duration;

use seinhuis_interlocking::{
    Actor, ElementId, Expr, Facet, Interlocking, Kind, Model, MoveId, PostId, Value, VarId, Verb,
};

use crate::paths::RouteFacts;

/// An index into `Guide::actions`.
pub(crate) type ActionId = usize;

/// What an action does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ActionKind {
    /// A person's or a neighbour's move, or a report that the field has followed a command.
    Move(MoveId),
    /// A train runs over the path with this index.
    Run(usize),
    /// Whatever is on this section moves off it.
    Leave(ElementId),
    /// The timer with this index runs out.
    Wait(usize),
}

/// What a search has to be allowed before it takes an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Permission {
    Ordinary,
    /// It uses a sealed button whose seal somebody has broken.
    Emergency,
    BreakSeal,
    TakeOffReminder,
}

pub(crate) struct Action {
    pub(crate) kind: ActionKind,
    pub(crate) actor: Actor,
    pub(crate) permission: Permission,
    /// The post whose signalman does it, if the station file shows that.
    pub(crate) post: Option<PostId>,
    pub(crate) needs: Expr,
    /// The moves that it can make.
    pub(crate) moves: Vec<MoveId>,
    /// How much a search would rather do without it.
    pub(crate) cost: u32,
}

/// A station at some moment of a way.
#[derive(Clone)]
pub(crate) struct Position {
    pub(crate) station: Interlocking,
    pub(crate) now: Duration,
}

pub(crate) fn actions(model: &Model, paths: &[RouteFacts]) -> Vec<Action> {
    let trips: Vec<VarId> = (model.reactions.iter())
        .filter(|it| model[it.var].facet == Facet::OneTime)
        .flat_map(|it| model.reads(it))
        .collect();
    let mut actions: Vec<Action> =
        MoveId::all(model).filter_map(|id| single(model, id, &trips)).collect();
    let waiting = |kind, actor, needs, moves, cost| Action {
        kind,
        actor,
        permission: Permission::Ordinary,
        post: None,
        needs,
        moves,
        cost,
    };
    let passing = |section| [Verb::Occupy, Verb::Vacate].map(|verb| model.move_of(section, verb));
    for (index, path) in paths.iter().enumerate() {
        let sections = path.approach.iter().chain(&path.sections);
        let moves = sections.flat_map(|it| passing(*it)).flatten().collect();
        actions.push(waiting(ActionKind::Run(index), Actor::Train, may_run(model, path), moves, 6));
    }
    for section in model.of_kind(Kind::Section) {
        let moves = passing(section)[1].into_iter().collect();
        let needs = model.state(section, Value::Occupied);
        actions.push(waiting(ActionKind::Leave(section), Actor::Train, needs, moves, 7));
    }
    for (index, timer) in model.timers.iter().enumerate() {
        let needs = Expr::is(timer.var, Value::Running);
        actions.push(waiting(ActionKind::Wait(index), Actor::Clock, needs, vec![timer.expiry], 2));
    }
    actions
}

/// A train runs only where a signal lets it, and comes only from a line on which it was sent.
fn may_run(model: &Model, path: &RouteFacts) -> Expr {
    let is_sent = path.from_block.map_or(Expr::TRUE, |it| model.state(it, Value::Approaching));
    let is_under_way = model.state(path.signal, Value::Replaced)
        & Expr::any(path.sections.iter().map(|it| model.state(*it, Value::Occupied)));
    let sections = path.approach.iter().chain(&path.sections);
    Expr::all(sections.map(|it| !model.state(*it, Value::Unknown)))
        & path.is_ready.clone()
        & ((model.state(path.signal, Value::Off) & is_sent) | is_under_way)
}

fn single(model: &Model, id: MoveId, trips: &[VarId]) -> Option<Action> {
    let (input, element) = (&model[id], &model[model[id].element]);
    let mut needs = model.when_free(id);
    let is_pressed = matches!(input.verb, Verb::Press | Verb::Hold);
    let (permission, cost) = match (input.actor, input.verb) {
        (_, Verb::Ask | Verb::Ring) => return None,
        (_, Verb::Call | Verb::Announce) if !is_heeded(model, id) => return None,
        // Tripping the one-time lock by hand is for a train that leaves on a hand signal.
        _ if is_pressed && element.position.is_some_and(|it| trips.contains(&it)) => return None,
        (_, Verb::Unseal) => (Permission::BreakSeal, 3),
        _ if is_pressed && model.var(input.element, Facet::Seal).is_some() => {
            (Permission::Emergency, 2 + u32::from(input.verb == Verb::Hold))
        }
        (_, Verb::Unshield | Verb::Uncollar) => (Permission::TakeOffReminder, 20),
        (_, Verb::Hold) | (Actor::Neighbour, _) => (Permission::Ordinary, 2),
        (Actor::Signalman, _) => (Permission::Ordinary, 1),
        (Actor::Field, verb) => {
            let mut ends = model.commands[input.element].iter();
            let (end, is_commanded) = ends.find(|(end, _)| Verb::reporting(*end) == Some(verb))?;
            let detection = model.var(input.element, Facet::Detection)?;
            needs =
                needs & model.expr(*is_commanded) & !Expr::is(detection, [*end, Value::Unknown]);
            (Permission::Ordinary, 1)
        }
        _ => return None,
    };
    let post = (input.actor == Actor::Signalman).then(|| owner(model, input.element)).flatten();
    let (kind, actor) = (ActionKind::Move(id), input.actor);
    (needs != Expr::FALSE).then(|| Action {
        kind,
        actor,
        permission,
        post,
        needs,
        moves: vec![id],
        cost,
    })
}

/// Whether any locking or logic depends on the bell that a move rings.
fn is_heeded(model: &Model, call: MoveId) -> bool {
    model.effects[call].iter().any(|effect| {
        let others =
            MoveId::all(model).filter(|id| model[*id].element != model[effect.var].element);
        let mut guards = others.flat_map(|id| &model.guards[id]);
        guards.any(|guard| model.vars_in(guard.holds).contains(&effect.var))
            || model.reactions.iter().any(|it| model.reads(it).contains(&effect.var))
    })
}

/// The post of an element. For one outside, such as hand points, the post that locks it.
pub(crate) fn owner(model: &Model, element: ElementId) -> Option<PostId> {
    let mut tied = model.moves_of[element].iter().flat_map(|id| {
        let set = model.effects[*id].iter().map(|effect| effect.var);
        set.chain(model.guards[*id].iter().flat_map(|guard| model.vars_in(guard.holds)))
    });
    model[element].post.or_else(|| tied.find_map(|var| model[model[var].element].post))
}

impl Position {
    /// Takes an action whose needs hold, and tells `made` of each move.
    pub(crate) fn take(
        &mut self,
        action: &Action,
        paths: &[RouteFacts],
        made: &mut impl FnMut(MoveId),
    ) {
        match action.kind {
            ActionKind::Move(id) => self.make(Some(id), made),
            ActionKind::Leave(section) => self.detect(section, Value::Vacant, made),
            ActionKind::Run(path) => self.run(&paths[path], made),
            ActionKind::Wait(timer) => {
                let deadline = self.station.deadline(self.station.model().timers[timer].var);
                let left = deadline.unwrap_or(self.now).saturating_sub(self.now);
                self.now +=
                    Duration::from_secs(left.as_secs() + u64::from(left.subsec_nanos() > 0));
                while self.station.handle_timeout(self.now).is_some() {}
            }
        }
    }

    fn make(&mut self, id: Option<MoveId>, made: &mut impl FnMut(MoveId)) {
        if let Some(id) = id.filter(|id| self.station.handle_move(*id, self.now).is_ok()) {
            made(id);
        }
    }

    /// The train goes on from where it is seen, and enters each section before it leaves the last.
    fn run(&mut self, path: &RouteFacts, made: &mut impl FnMut(MoveId)) {
        let all: Vec<ElementId> = path.approach.iter().chain(&path.sections).copied().collect();
        let tail = all.iter().position(|it| self.station.is(*it, Value::Occupied)).unwrap_or(0);
        let mut behind = None;
        for section in all[tail..].iter().copied().map(Some).chain([None]) {
            section.into_iter().for_each(|it| self.detect(it, Value::Occupied, made));
            behind.into_iter().for_each(|it| self.detect(it, Value::Vacant, made));
            behind = section;
        }
    }

    fn detect(&mut self, section: ElementId, value: Value, made: &mut impl FnMut(MoveId)) {
        let verb = match (self.station.facet(section, Facet::Control), value) {
            (Some(Value::Simulated), Value::Occupied) => Some(Verb::Occupy),
            (Some(Value::Simulated), _) => Some(Verb::Vacate),
            _ => Verb::reporting(value),
        };
        if !self.station.is(section, value) {
            self.make(verb.and_then(|verb| self.station.model().move_of(section, verb)), made);
        }
    }

    /// Tells states apart, but not the time that their timers have left.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.station.values().chunks(8).fold(0, |hash: u64, chunk| {
            let word = chunk.iter().fold(0, |word, value| word << 8 | *value as u64);
            let mixed = (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            mixed ^ mixed >> 29
        })
    }
}

impl Action {
    pub(crate) fn is_signalmans(&self) -> bool {
        self.actor == Actor::Signalman
    }

    /// Its move, if it is a single one.
    pub(crate) fn as_move(&self) -> Option<MoveId> {
        match self.kind {
            ActionKind::Move(id) => Some(id),
            _ => None,
        }
    }
}
