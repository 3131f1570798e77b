//! Moves and questions, as lines of text from a client.

use seinhuis_interlocking::{Actor, Language, Model, MoveId, Unprepared};
use seinhuis_proto::v1;
use seinhuis_station::{
    drill::{Step, parse_question, parse_step},
    input::Diagnostic,
};
use tonic::Status;

use super::Site;
use crate::wire;

pub(super) fn invalid(fault: Diagnostic) -> Status {
    Status::invalid_argument(fault.to_string())
}

/// Reports and timers are inputs like any other to the core, but no client may fake them.
fn check_public(model: &Model, id: MoveId) -> Result<(), Status> {
    let maker = match model[id].actor {
        Actor::Field => "a field client's stream",
        Actor::Clock => "the clock",
        _ => return Ok(()),
    };
    Err(Status::invalid_argument(format!("only {maker} can cause `{}`", model.move_name(id))))
}

impl Site {
    pub(crate) fn make_move(
        &mut self,
        line: &str,
        language: Language,
    ) -> Result<v1::MakeMoveResponse, Status> {
        let model = self.model()?;
        let step = parse_step(&model, line).map_err(invalid)?;
        let plan = match step {
            Step::Move(id) if self.is_made_already(id) => Ok(Vec::new()),
            Step::Move(id) => check_public(&model, id).map(|()| Ok(vec![id]))?,
            Step::Prepare(id) => self.station.plan_preparation(id),
            Step::PrepareNormal(post) => self.station.plan_restoration(post),
            _ => {
                return Err(Status::invalid_argument(format!(
                    "`{}` is no move",
                    step.line(&model)
                )));
            }
        };
        let mut response = v1::MakeMoveResponse { r#move: step.line(&model), ..Default::default() };
        let now = self.now;
        match plan {
            Err(Unprepared { held, reached }) => {
                response.reasons = wire::reasons(reached.why_held(held, now, language))
            }
            Ok(moves) => {
                let refused = moves.into_iter().find(|id| {
                    let is_refused =
                        self.held_by_join(*id, language).is_some() || self.input(*id).is_err();
                    if !is_refused {
                        response.notices.extend(wire::reasons(self.station.notices(now, language)));
                    }
                    is_refused
                });
                response.accepted = refused.is_none();
                response.reasons =
                    refused.map_or(Vec::new(), |id| wire::reasons(self.why_held(id, language)));
                response.reasons.extend(self.turn_notice(language));
            }
        }
        response.sequence = self.sequence();
        self.acknowledge(response, language)
    }

    pub(crate) fn explain(
        &self,
        line: &str,
        language: Language,
    ) -> Result<v1::ExplainResponse, Status> {
        let (model, station) = (self.model()?, &self.station);
        let step = parse_question(&model, line).map_err(invalid)?;
        let reasons = match &step {
            Step::Move(id) => self.why_held(*id, language),
            Step::Expect(element, states) => states
                .iter()
                .filter_map(|state| station.why_not(*element, *state, self.now, language))
                .collect(),
            _ => station.why_not_normal(language),
        };
        let mut reasons = wire::reasons(reasons);
        reasons.extend(self.storage_notice(language).filter(|_| matches!(step, Step::Move(_))));
        Ok(v1::ExplainResponse { holds: reasons.is_empty(), question: step.line(&model), reasons })
    }
}
