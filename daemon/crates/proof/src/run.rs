//! Claims against the real interlocking. Nothing is called unsafe that has not been seen here.

use std::{rc::Rc, sync::Arc, time::Duration};

use seinhuis_interlocking::{Interlocking, Model, MoveId, Value, Verb};

use crate::{
    claims::{Atom, Claim, Claims},
    graph::Lit,
};

/// A running station, with what the claims need to know of its past.
#[derive(Clone)]
pub(crate) struct Run<'a> {
    claims: &'a Claims,
    /// The memories that are kept up. Others stay false.
    followed: Rc<[usize]>,
    pub(crate) station: Interlocking,
    /// The moves that were accepted.
    pub(crate) moves: Vec<MoveId>,
    pub(crate) kept: Vec<bool>,
    /// The values and the memories before the last move.
    before: (Vec<Value>, Vec<bool>),
}

impl<'a> Run<'a> {
    /// A run that can tell whether these functions hold.
    pub(crate) fn new(model: &Arc<Model>, claims: &'a Claims, about: Vec<Lit>) -> Self {
        let followed = claims.memories_behind(about).into();
        let station = Interlocking::new(Arc::clone(model), Duration::ZERO);
        let kept = vec![false; claims.memories.len()];
        let before = (station.values().to_vec(), kept.clone());
        Self { claims, followed, station, moves: Vec::new(), kept, before }
    }

    /// Whether the apparatus accepts the move, and the signalman is not relied on to leave it.
    pub(crate) fn is_free(&self, id: MoveId) -> bool {
        self.station.is_free(id) && self.station.holds(&self.claims.allowed[id.index()])
    }

    /// Makes the move if it is free.
    pub(crate) fn make(&mut self, id: MoveId) -> bool {
        if !self.is_free(id) {
            return false;
        }
        self.before.0.copy_from_slice(self.station.values());
        self.before.1.copy_from_slice(&self.kept);
        let is_made = self.station.handle_move(id, Duration::ZERO).is_ok();
        self.moves.push(id);
        for memory in Rc::clone(&self.followed).iter() {
            self.kept[*memory] = self.held_in_last_move(self.claims.memories[*memory]);
        }
        is_made
    }

    /// The run one move on, if that is free.
    pub(crate) fn then(&self, id: MoveId) -> Option<Self> {
        let mut next = self.is_free(id).then(|| self.clone())?;
        next.make(id).then_some(next)
    }

    fn holds(&self, lit: Lit, before: &[Value], kept: &[bool], made: Option<MoveId>) -> bool {
        self.claims.graph.holds(lit, &|atom| match atom {
            Atom::Before(var, set) => set.contains(before[var.index()]),
            Atom::After(var, set) => set.contains(self.station.value(var)),
            Atom::Made(id) => made == Some(id),
            Atom::Kept(memory) => kept[memory],
        })
    }

    pub(crate) fn held_in_last_move(&self, lit: Lit) -> bool {
        self.holds(lit, &self.before.0, &self.before.1, self.moves.last().copied())
    }

    pub(crate) fn holds_now(&self, lit: Lit) -> bool {
        self.holds(lit, self.station.values(), &self.kept, None)
    }

    pub(crate) fn breaks(&self, claim: &Claim) -> bool {
        if claim.is_move {
            self.held_in_last_move(claim.broken)
        } else {
            self.holds_now(claim.broken)
        }
    }

    /// Goes through `moves`, passing over those that are refused, until `is_goal`.
    pub(crate) fn until(
        mut self,
        moves: impl IntoIterator<Item = MoveId>,
        is_goal: impl Fn(&Self) -> bool,
    ) -> Option<Self> {
        let is_reached =
            is_goal(&self) || moves.into_iter().any(|id| self.make(id) && is_goal(&self));
        is_reached.then_some(self)
    }

    /// The same danger, after leaving out every move and pair of moves that it can do without.
    pub(crate) fn shortened(mut self, claim: &Claim, should_stop: impl Fn() -> bool) -> Self {
        let start = Self::new(self.station.model(), self.claims, vec![claim.broken]);
        let model = Arc::clone(self.station.model());
        // A press is easier to follow than a button that is held.
        for at in 0..self.moves.len() {
            let held = self.moves.get(at).filter(|id| model[**id].verb == Verb::Hold);
            let Some(press) = held.and_then(|id| model.move_of(model[*id].element, Verb::Press))
            else {
                continue;
            };
            let mut moves = self.moves.clone();
            moves[at] = press;
            self = start.clone().until(moves, |run| run.breaks(claim)).unwrap_or(self);
        }
        let mut longest = usize::MAX;
        while self.moves.len() < longest {
            longest = self.moves.len();
            let mut at = 0;
            while at < self.moves.len() && !should_stop() {
                let is_same_element =
                    |it: &usize| model[self.moves[*it]].element == model[self.moves[at]].element;
                let without = |also: usize| {
                    let kept = (0..self.moves.len()).filter(|it| *it != at && *it != also);
                    start.clone().until(kept.map(|it| self.moves[it]), |run| run.breaks(claim))
                };
                match (at..self.moves.len()).filter(is_same_element).take(2).find_map(without) {
                    Some(shorter) => self = shorter,
                    None => at += 1,
                }
            }
        }
        self
    }

    /// The lines of a drill that makes these moves, and expects what shows the danger.
    pub(crate) fn drill(&self, claim: &Claim) -> Vec<String> {
        let model = self.station.model();
        let expectations = |run: &Self| {
            let expect = |id: &_| {
                let states: Vec<String> = run.station.shown(*id).map(|it| it.to_string()).collect();
                format!("expect {} {}", model.element_name(*id), states.join(" "))
            };
            claim.elements.iter().map(expect).collect::<Vec<String>>()
        };
        let (mut lines, mut run) = (Vec::new(), Self::new(model, self.claims, Vec::new()));
        for (at, id) in self.moves.iter().enumerate() {
            if claim.is_move && at + 1 == self.moves.len() {
                lines.extend(expectations(&run));
            }
            lines.push(model.move_name(*id));
            run.make(*id);
        }
        lines.extend(expectations(&run));
        lines
    }
}
