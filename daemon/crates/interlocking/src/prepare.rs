//! Works a post's point and bolt levers into what a move asks.

use std::time::Duration;

use crate::{Expr, Facet, Interlocking, MoveId, PostId, Role, ValueSet, VarId, Why};

/// A lever that had to move, and could not.
#[derive(Clone, Debug)]
pub struct Unprepared {
    /// The move that was held.
    pub held: MoveId,
    /// The station as far as the preparation got, in which to ask why.
    pub reached: Box<Interlocking>,
}

/// Far more than any frame needs; it stops locking that asks for the impossible.
const MAX_MOVES: usize = 400;
const MAX_DEPTH: usize = 8;

impl Interlocking {
    /// The moves of point and bolt levers that the locking of `goal` asks for, in an order that
    /// is accepted. Nothing is changed.
    pub fn plan_preparation(&self, goal: MoveId) -> Result<Vec<MoveId>, Unprepared> {
        let post = self.model[self.model[goal].element].post;
        let mut frame = Frame::new(self, post);
        frame
            .satisfy(&frame.locking_of(goal), 0)
            .map_err(|held| frame.stuck(held.unwrap_or(goal)))?;
        Ok(frame.made)
    }

    /// The moves that put a post's point and bolt levers back to normal. Nothing is changed.
    pub fn plan_restoration(&self, post: PostId) -> Result<Vec<MoveId>, Unprepared> {
        let mut frame = Frame::new(self, Some(post));
        let levers = VarId::all(&self.model).filter(|var| frame.is_lever(*var));
        let normal = Expr::all(levers.map(|var| Expr::is(var, self.model[var].normal)));
        match frame.satisfy(&normal, 0) {
            Err(Some(held)) => Err(frame.stuck(held)),
            _ => Ok(frame.made),
        }
    }
}

struct Frame {
    station: Interlocking,
    post: Option<PostId>,
    made: Vec<MoveId>,
}

impl Frame {
    fn new(station: &Interlocking, post: Option<PostId>) -> Self {
        Self { station: station.clone(), post, made: Vec::new() }
    }

    fn stuck(&self, held: MoveId) -> Unprepared {
        Unprepared { held, reached: Box::new(self.station.clone()) }
    }

    fn is_lever(&self, var: VarId) -> bool {
        let var = &self.station.model[var];
        let element = &self.station.model[var.element];
        var.facet == Facet::Position
            && element.post == self.post
            && matches!(element.role, Role::Points | Role::Bolt)
    }

    fn locking_of(&self, id: MoveId) -> Expr {
        let model = &self.station.model;
        let guards = model.guards[id].iter();
        Expr::all(guards.filter(|it| matches!(it.why, Why::Rule(_))).map(|it| model.expr(it.holds)))
    }

    /// Works levers until `wanted` asks nothing more of them. An error names the move that is held.
    fn satisfy(&mut self, wanted: &Expr, depth: usize) -> Result<(), Option<MoveId>> {
        while let Some((var, values)) = self.next_demand(wanted) {
            let model = &self.station.model;
            let moves = || model.moves_of[model[var].element].iter().copied();
            let leads_into = |id: MoveId, values: ValueSet| {
                model.effects[id].iter().any(|it| it.var == var && values.contains(it.value))
            };
            let can_start = |id: &MoveId| {
                let mut guards = model.guards[*id].iter();
                guards.all(|guard| guard.why != Why::Position || self.station.meets(guard.holds))
            };
            // A two-way lever goes from left to right by way of normal.
            let direct = moves().filter(can_start).find(|id| leads_into(*id, values));
            let step =
                direct.or_else(|| moves().filter(can_start).find(|id| leads_into(*id, !values)));
            let step = step.ok_or(None)?;
            if depth > MAX_DEPTH || self.made.len() > MAX_MOVES {
                return Err(Some(step));
            }
            self.satisfy(&self.locking_of(step), depth + 1)?;
            self.station.handle_move(step, Duration::ZERO).map_err(|_| Some(step))?;
            self.made.push(step);
        }
        Ok(())
    }

    /// A lever that is not as `wanted` asks. Points come before bolts, which would lock them.
    fn next_demand(&self, wanted: &Expr) -> Option<(VarId, ValueSet)> {
        if self.station.holds(wanted) {
            return None;
        }
        match wanted {
            Expr::Const(_) => None,
            Expr::Is(var, values) => self.is_lever(*var).then_some((*var, *values)),
            Expr::When(parts) => self.next_demand(&parts[1]),
            Expr::All(parts) => {
                let model = &self.station.model;
                let demands = parts.iter().filter_map(|part| self.next_demand(part));
                demands.min_by_key(|(var, _)| model[model[*var].element].role == Role::Bolt)
            }
            Expr::Any(parts) => {
                let demands: Vec<_> = parts.iter().map(|part| self.next_demand(part)).collect();
                // An alternative that asks nothing more of the levers is as ready as it can be.
                let mentions_lever = |part: &Expr| part.vars().iter().any(|it| self.is_lever(*it));
                let is_ready = parts
                    .iter()
                    .zip(&demands)
                    .any(|(it, demand)| demand.is_none() && mentions_lever(it));
                demands.into_iter().flatten().next().filter(|_| !is_ready)
            }
        }
    }
}
