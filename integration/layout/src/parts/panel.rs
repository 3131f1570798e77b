//! Switches, buttons, lamps and magnets.
//!
//! Only a change that is seen to happen makes a move. A switch that merely stands otherwise than
//! its lever raises an alarm, so nothing moves by itself when a lock lifts or a link returns.

use std::{mem, sync::Arc, time::Duration};

use seinhuis_interlocking::say;
use seinhuis_proto::v1::{ElementState, FieldState};

use super::{Context, Detector, Input, Told};
use crate::driver::Task;

/// Moves that put a reminder or a seal on something, and do not work it.
const ASIDE: [&str; 6] = ["shield", "unshield", "collar", "uncollar", "seal", "unseal"];

#[derive(Default)]
pub(crate) struct Panel {
    pub(crate) switch: Option<Switch>,
    pub(crate) buttons: Vec<Button>,
    pub(crate) lamps: Vec<Lamp>,
}

impl Panel {
    pub(crate) fn is_empty(&self) -> bool {
        self.switch.is_none() && self.buttons.is_empty() && self.lamps.is_empty()
    }

    /// The moves that hands have made since the last call, each with when the hand moved.
    pub(crate) fn poll_moves(&mut self, context: &mut Context<'_>) -> Vec<(Duration, String)> {
        let mut moves = self.switch.as_mut().map_or(Vec::new(), |it| it.poll_moves(context));
        for button in &mut self.buttons {
            moves.extend(button.poll_move(context).map(|verb| (context.now, verb)));
        }
        moves
    }

    pub(crate) fn show(&self, told: &Told, context: &mut Context<'_>) {
        for lamp in &self.lamps {
            let is_free = |state: &ElementState| {
                state.free_moves.iter().any(|it| !ASIDE.contains(&it.as_str()))
            };
            let is_on = told.state.as_ref().is_some_and(|state| match &lamp.when {
                When::States(states) => states.iter().any(|it| state.states.contains(it)),
                When::Free => is_free(state),
                When::FreeOrAstray => is_free(state) || self.is_astray(state),
            });
            context.want(&lamp.tasks[usize::from(is_on)]);
        }
    }

    fn is_astray(&self, state: &ElementState) -> bool {
        self.switch.as_ref().and_then(|it| it.position).is_some_and(|it| !it.holds(state))
    }

    pub(crate) fn alarm(&self, told: &Told, context: &Context<'_>) -> Option<String> {
        told.state.as_ref().filter(|state| self.is_astray(state))?;
        let text = say!(
            context.language,
            "Out of correspondence: put the switch on the panel back.",
            "De schakelaar op het tableau staat anders: leg hem terug."
        );
        Some(told.refusal.iter().fold(text, |text, why| format!("{text} {why}")))
    }
}

/// A state that a switch can stand for, and the move that leads to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position {
    pub(crate) state: &'static str,
    pub(crate) verb: &'static str,
}

impl Position {
    pub(crate) const fn new(state: &'static str, verb: &'static str) -> Self {
        Self { state, verb }
    }

    /// For something in the field it is the command that counts, not how far it has got.
    fn holds(self, state: &ElementState) -> bool {
        match state.commanded() {
            FieldState::Left => self.state == "left",
            FieldState::Right => self.state == "right",
            FieldState::Open => self.state == "open",
            FieldState::Closed => self.state == "closed",
            _ => state.states.iter().any(|it| it == self.state),
        }
    }
}

pub(crate) struct Switch {
    /// Where it stands when no contact is made.
    rest: Position,
    contacts: Vec<(Input, Position)>,
    hold: Duration,
    position: Option<Position>,
    /// What the contacts say, and since when.
    bouncing: Option<(Position, Duration)>,
}

impl Switch {
    pub(crate) fn new(rest: Position, contacts: Vec<(Input, Position)>, hold: Duration) -> Self {
        Self { rest, contacts, hold, position: None, bouncing: None }
    }

    fn read(&self, context: &Context<'_>) -> Option<Position> {
        let mut found = self.rest;
        for (contact, position) in &self.contacts {
            if context.is_active(contact)? && mem::replace(&mut found, *position) != self.rest {
                return None;
            }
        }
        Some(found)
    }

    fn poll_moves(&mut self, context: &mut Context<'_>) -> Vec<(Duration, String)> {
        let Some(read) = self.read(context) else {
            (self.position, self.bouncing) = (None, None);
            return Vec::new();
        };
        let since = self.bouncing.filter(|it| it.0 == read).map_or(context.now, |it| it.1);
        self.bouncing = Some((read, since));
        if self.position == Some(read) || !context.has_come(since + self.hold) {
            return Vec::new();
        }
        let way = match self.position.replace(read) {
            None => Vec::new(),
            Some(before) if before != self.rest && read != self.rest => vec![self.rest, read],
            Some(_) => vec![read],
        };
        way.into_iter().map(|it| (since, it.verb.to_owned())).collect()
    }
}

pub(crate) struct Button {
    contact: Detector,
    verb: String,
    was_pressed: Option<bool>,
    is_holding: bool,
}

impl Button {
    pub(crate) fn new(contact: Detector, verb: String) -> Self {
        Self { contact, verb, was_pressed: None, is_holding: false }
    }

    fn poll_move(&mut self, context: &mut Context<'_>) -> Option<String> {
        let is_pressed = self.contact.update(context, false);
        match (mem::replace(&mut self.was_pressed, is_pressed), is_pressed) {
            (Some(false), Some(true)) => {
                self.is_holding = self.verb == "hold";
                Some(self.verb.clone())
            }
            (_, Some(true)) => None,
            _ => mem::take(&mut self.is_holding).then(|| "release".to_owned()),
        }
    }
}

pub(crate) enum When {
    /// Any of these holds.
    States(Vec<String>),
    Free,
    /// A magnet must not trap a switch in the wrong position.
    FreeOrAstray,
}

pub(crate) struct Lamp {
    /// Off and on.
    pub(crate) tasks: [Arc<Task>; 2],
    pub(crate) when: When,
}
