//! Switches, buttons, lamps and magnets.
//!
//! Only a change that is seen to happen makes a move. A switch that merely stands otherwise than
//! its lever raises an alarm, so nothing moves by itself when a lock lifts or a link returns.

use std::{mem, sync::Arc, time::Duration};

use seinhuis_interlocking::say;
use seinhuis_proto::v1::{ElementState, FieldState};

use super::{Context, Detector, DetectorPlan, Input};
use crate::driver::{Progress, Task};

/// Moves that put a reminder or a seal on something, and do not work it.
const ASIDE: [&str; 6] = ["shield", "unshield", "collar", "uncollar", "seal", "unseal"];

#[derive(Default, PartialEq)]
pub(crate) struct PanelPlan {
    pub(crate) switch: Option<SwitchPlan>,
    pub(crate) buttons: Vec<ButtonPlan>,
    pub(crate) lamps: Vec<Lamp>,
}

impl PanelPlan {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Default)]
pub(crate) struct Panel {
    switch: Switch,
    buttons: Vec<Button>,
    /// Why its last move was refused.
    pub(crate) refusal: Option<String>,
}

impl Panel {
    /// The moves that hands have made since the last call, each with when the hand moved.
    pub(crate) fn poll_moves(
        &mut self,
        plan: &PanelPlan,
        context: &mut Context<'_>,
    ) -> Vec<(Duration, String)> {
        let mut moves =
            plan.switch.as_ref().map_or(Vec::new(), |it| self.switch.poll_moves(it, context));
        self.buttons.resize(plan.buttons.len(), Button::default());
        for (button, plan) in self.buttons.iter_mut().zip(&plan.buttons) {
            moves.extend(button.poll_move(plan, context).map(|verb| (context.now, verb)));
        }
        moves
    }

    pub(crate) fn is_holding(&self) -> bool {
        self.buttons.iter().any(|button| button.is_holding)
    }

    /// Sets the lamps, and gives the alarm of one that does not follow.
    pub(crate) fn show(
        &self,
        plan: &PanelPlan,
        state: Option<&ElementState>,
        context: &mut Context<'_>,
    ) -> Option<String> {
        let is_free =
            |state: &ElementState| state.free_moves.iter().any(|it| !ASIDE.contains(&it.as_str()));
        let mut alarm = None;
        for lamp in &plan.lamps {
            let is_on = state.is_some_and(|state| match &lamp.when {
                When::States(states) => states.iter().any(|it| state.states.contains(it)),
                When::Free => is_free(state),
                When::FreeOrAstray => is_free(state) || self.is_astray(state),
            });
            let progress = context.want(&lamp.tasks[usize::from(is_on)]);
            alarm =
                alarm.or(context.complaint(&progress).filter(|_| progress != Progress::Borrowed));
        }
        alarm
    }

    fn is_astray(&self, state: &ElementState) -> bool {
        self.switch.position.is_some_and(|it| !it.holds(state))
    }

    pub(crate) fn alarm(
        &self,
        state: Option<&ElementState>,
        context: &Context<'_>,
    ) -> Option<String> {
        state.filter(|state| self.is_astray(state))?;
        let text = say!(
            context.language,
            "Out of correspondence: put the switch on the panel back.",
            "De schakelaar op het tableau staat anders: leg hem terug."
        );
        Some(self.refusal.iter().fold(text, |text, why| format!("{text} {why}")))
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
            FieldState::On => self.state == "on",
            FieldState::Off => self.state == "off",
            _ => state.states.iter().any(|it| it == self.state),
        }
    }
}

#[derive(PartialEq)]
pub(crate) struct SwitchPlan {
    /// Where it stands when no contact is made.
    pub(crate) rest: Position,
    pub(crate) contacts: Vec<(Input, Position)>,
    pub(crate) hold: Duration,
}

#[derive(Default)]
struct Switch {
    position: Option<Position>,
    /// What the contacts say, and since when.
    bouncing: Option<(Position, Duration)>,
}

impl SwitchPlan {
    fn read(&self, context: &Context<'_>) -> Option<Position> {
        let mut found = self.rest;
        for (contact, position) in &self.contacts {
            if context.is_active(contact)? && mem::replace(&mut found, *position) != self.rest {
                return None;
            }
        }
        Some(found)
    }
}

impl Switch {
    fn poll_moves(
        &mut self,
        plan: &SwitchPlan,
        context: &mut Context<'_>,
    ) -> Vec<(Duration, String)> {
        let Some(read) = plan.read(context) else {
            (self.position, self.bouncing) = (None, None);
            return Vec::new();
        };
        let since = self.bouncing.filter(|it| it.0 == read).map_or(context.now, |it| it.1);
        self.bouncing = Some((read, since));
        if self.position == Some(read) || !context.has_come(since + plan.hold) {
            return Vec::new();
        }
        let way = match self.position.replace(read) {
            None => Vec::new(),
            Some(before) if before != plan.rest && read != plan.rest => vec![plan.rest, read],
            Some(_) => vec![read],
        };
        way.into_iter().map(|it| (since, it.verb.to_owned())).collect()
    }
}

#[derive(PartialEq)]
pub(crate) struct ButtonPlan {
    pub(crate) contact: DetectorPlan,
    pub(crate) verb: String,
}

#[derive(Clone, Default)]
struct Button {
    contact: Detector,
    was_pressed: Option<bool>,
    is_holding: bool,
}

impl Button {
    fn poll_move(&mut self, plan: &ButtonPlan, context: &mut Context<'_>) -> Option<String> {
        let is_pressed = self.contact.update(&plan.contact, context);
        match (mem::replace(&mut self.was_pressed, is_pressed), is_pressed) {
            (Some(false), Some(true)) => {
                self.is_holding = plan.verb == "hold";
                Some(plan.verb.clone())
            }
            (_, Some(true)) => None,
            _ => mem::take(&mut self.is_holding).then(|| "release".to_owned()),
        }
    }
}

#[derive(PartialEq)]
pub(crate) enum When {
    /// Any of these holds.
    States(Vec<String>),
    Free,
    /// A magnet must not trap a switch in the wrong position.
    FreeOrAstray,
}

#[derive(PartialEq)]
pub(crate) struct Lamp {
    /// Off and on.
    pub(crate) tasks: [Arc<Task>; 2],
    pub(crate) when: When,
}
