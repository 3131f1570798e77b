//! Moves and questions, as lines of text from a client.

use std::sync::Arc;

use seinhuis_interlocking::{Actor, Language, Model, MoveId, Reason, Unprepared};
use seinhuis_station::drill::{Step, parse_question, parse_step};

use super::Call;
use crate::{Answer, Error, Explanation, MoveOutcome, Station};

pub(super) fn make(
    call: &mut Call<'_>,
    line: &str,
    language: Language,
) -> Result<MoveOutcome, Error> {
    let Call { station, author, host } = call;
    let (model, now) = (Arc::clone(station.core.model()), station.core.now);
    let step = parse_step(&model, line)?;
    let (interlocking, traffic) = (&station.core.interlocking, &mut station.parts.trains.traffic);
    let prepared;
    let moves = match &step {
        // A neighbour is left to the client that makes its move, which it may just have made itself.
        Step::Move(id) if traffic.handle_client_move(interlocking, *id) => Ok(&[][..]),
        Step::Move(id) => check_public(&model, *id).map(|()| Ok(std::slice::from_ref(id)))?,
        Step::Prepare(id) => {
            prepared = interlocking.plan_preparation(*id);
            prepared.as_deref()
        }
        Step::PrepareNormal(post) => {
            prepared = interlocking.plan_restoration(*post);
            prepared.as_deref()
        }
        _ => return Err(Error::Invalid(format!("`{}` is not a move", step.line(&model)))),
    };
    let mut outcome = MoveOutcome { line: step.line(&model), ..MoveOutcome::default() };
    match moves {
        Err(Unprepared { held, reached }) => {
            outcome.reasons = reached.why_held(*held, now, language)
        }
        Ok(moves) => {
            let refused = moves.iter().copied().find(|id| {
                let is_refused = held_by_join(station, *id, language).is_some()
                    || station.make_move(*id, author, *host).is_err();
                if !is_refused {
                    outcome.notices.extend(station.core.interlocking.notices(now, language));
                }
                is_refused
            });
            outcome.accepted = refused.is_none();
            outcome.reasons = refused.map_or(Vec::new(), |id| why_held(station, id, language));
            let turn = station.parts.lines.turn_notice(&model, language);
            outcome.needs_turn = turn.is_some();
            outcome.reasons.extend(turn);
        }
    }
    if outcome.accepted {
        station.check_stored(format_args!("`{}`", outcome.line))?;
    }
    outcome.reasons.extend(station.storage_notice(language));
    outcome.sequence = station.sequence();
    Ok(outcome)
}

pub(super) fn explain(station: &Station, line: &str, language: Language) -> Result<Answer, Error> {
    let (model, interlocking) = (station.core.model(), station.interlocking());
    let step = parse_question(model, line)?;
    let reasons = match &step {
        Step::Move(id) => {
            let held = why_held(station, *id, language).into_iter();
            held.chain(station.storage_notice(language)).collect()
        }
        Step::Expect(element, states) => states
            .iter()
            .filter_map(|state| interlocking.why_not(*element, *state, station.now(), language))
            .collect(),
        _ => interlocking.why_not_normal(language),
    };
    let warnings = match step {
        Step::Move(id) => station.lookout().warnings(interlocking, id, language),
        _ => Vec::new(),
    };
    Ok(Explanation { question: step.line(model), reasons, warnings }.into())
}

/// Reports and timers are inputs like any other to the interlocking, but no client may fake them.
fn check_public(model: &Model, id: MoveId) -> Result<(), Error> {
    let maker = match model[id].actor {
        Actor::Field => "a field client's stream",
        Actor::Clock => "the clock",
        _ => return Ok(()),
    };
    Err(Error::Invalid(format!("only {maker} can cause `{}`", model.move_name(id))))
}

/// Why no client may make this move, if it is that of a joined neighbour.
fn held_by_join(station: &Station, id: MoveId, language: Language) -> Option<Reason> {
    let (model, element) = (station.core.model(), station.core.model()[id].element);
    model.join_of(element).filter(|_| model[id].actor == Actor::Neighbour)?;
    Some(Reason {
        text: station.parts.trains.traffic.describe_neighbour(element, language),
        elements: vec![model.element_name(element)],
        ..Reason::default()
    })
}

/// Every cause that holds a client's move, with what only the runtime knows.
fn why_held(station: &Station, id: MoveId, language: Language) -> Vec<Reason> {
    if let Some(reason) = held_by_join(station, id, language) {
        return vec![reason];
    }
    let (model, interlocking, now) = (station.core.model(), station.interlocking(), station.now());
    let mut reasons = interlocking.why_held(id, now, language);
    reasons.extend(station.parts.field.held_by_stuck_signal(interlocking, id, now, language));
    for join in &model.joins {
        let Some(fault) = station.line_fault(join.element, language) else { continue };
        let name = model.element_name(join.element);
        let is_it = |it: &&mut Reason| it.elements == [name.as_str()] && it.behind.is_empty();
        if let Some(reason) = reasons.iter_mut().find(is_it) {
            reason.text = fault;
        }
    }
    reasons
}
