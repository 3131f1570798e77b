//! The state of elements.

use std::time::Duration;

use seinhuis_interlocking::{
    Actor, ElementId, Facet, Interlocking, Language, Model, MoveId, Value,
};
use seinhuis_proto::v1::{self, Control, FieldState};

const FIELD_STATES: [(Value, FieldState); 15] = [
    (Value::Unknown, FieldState::Unknown),
    (Value::Left, FieldState::Left),
    (Value::Right, FieldState::Right),
    (Value::Moving, FieldState::Moving),
    (Value::Occupied, FieldState::Occupied),
    (Value::Vacant, FieldState::Vacant),
    (Value::Open, FieldState::Open),
    (Value::Closed, FieldState::Closed),
    (Value::Stop, FieldState::Stop),
    (Value::Caution, FieldState::Caution),
    (Value::Clear, FieldState::Clear),
    (Value::OnSight, FieldState::OnSight),
    (Value::Working, FieldState::Working),
    (Value::On, FieldState::On),
    (Value::Off, FieldState::Off),
];

pub(crate) fn field_state(value: Option<Value>) -> FieldState {
    let pair = FIELD_STATES.iter().find(|(each, _)| Some(*each) == value);
    pair.map_or(FieldState::Unspecified, |(_, state)| *state)
}

pub(crate) fn reported_value(state: FieldState) -> Option<Value> {
    FIELD_STATES.iter().find(|(_, each)| *each == state).map(|(value, _)| *value)
}

/// The state of an element, without its free moves.
pub(crate) fn element_state(
    station: &Interlocking,
    id: ElementId,
    now: Duration,
) -> v1::ElementState {
    let model = station.model();
    let control = match station.facet(id, Facet::Control) {
        None => Control::Unspecified,
        Some(Value::Simulated) => Control::Simulated,
        Some(Value::Claimed) => Control::Claimed,
        Some(_) => Control::Lost,
    };
    let deadline = model.vars_of[id].iter().find_map(|var| station.deadline(*var));
    v1::ElementState {
        element: model.element_name(id),
        states: station.shown(id).map(|state| state.word(Language::English).to_owned()).collect(),
        control: control.into(),
        commanded: field_state(station.command(id)).into(),
        detected: field_state(station.facet(id, Facet::Detection)).into(),
        remaining_ms: deadline.map_or(0, |it| it.saturating_sub(now).as_millis() as u32),
        free_moves: Vec::new(),
    }
}

/// The moves of an element that `MakeMove` takes.
pub(super) fn public_moves(model: &Model, id: ElementId) -> impl Iterator<Item = MoveId> {
    let moves = model.moves_of[id].iter().copied();
    moves.filter(move |each| match model[*each].actor {
        Actor::Field | Actor::Clock => false,
        Actor::Neighbour => model.join_of(id).is_none(),
        _ => true,
    })
}

pub(crate) fn free_moves(station: &Interlocking, id: ElementId) -> impl Iterator<Item = MoveId> {
    public_moves(station.model(), id).filter(|each| station.is_free(*each))
}
