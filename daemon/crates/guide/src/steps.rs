//! A way as drill lines, each with a sentence.

use seinhuis_interlocking::{Actor, Facet, Language, MoveId, Value, Verb, say};
use seinhuis_station::drill;

use crate::{
    Guide,
    actions::{ActionId, ActionKind, Position},
    goal::Aim,
};

/// One step of a way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The step as a drill line.
    pub line: String,
    /// Its move. `None` if only time passes.
    pub input: Option<MoveId>,
    /// Who takes it: a signalman, a neighbour, a train or the clock.
    pub actor: Actor,
    /// A sentence for people.
    pub text: String,
}

impl Guide {
    pub(crate) fn steps(
        &self,
        start: &Position,
        way: &[ActionId],
        aim: &Aim,
        language: Language,
    ) -> Vec<Step> {
        let (mut steps, mut here) = (Vec::new(), start.clone());
        for action in way.iter().map(|id| &self.actions[*id]) {
            let ask = action.as_move().and_then(|id| self.asking_for(&here, id));
            steps.extend(ask.map(|ask| self.step(ask, language)));
            let then = here.now;
            here.take(action, &self.paths, &mut |id| steps.push(self.step(id, language)));
            if let ActionKind::Wait(timer) = action.kind {
                let line = drill::Step::Wait(here.now - then).line(&self.model);
                let text = self.wait_sentence(timer, language);
                steps.push(Step { line, input: None, actor: Actor::Clock, text });
            }
        }
        if let Aim::Move(id) = aim {
            // A button that was held for this move is let go after it.
            let holds = way.iter().filter_map(|it| self.actions[*it].as_move());
            let holds = holds.filter(|it| self.model[*it].verb == Verb::Hold);
            let buttons = holds.map(|it| self.model[it].element).filter(|it| !self.is_switch(*it));
            let releases = buttons.filter_map(|it| self.model.move_of(it, Verb::Release));
            for id in [*id].into_iter().chain(releases) {
                if here.station.handle_move(id, here.now).is_ok() {
                    steps.push(self.step(id, language));
                }
            }
        }
        steps
    }

    /// The request that goes before a neighbour's grant, unless it has been made.
    pub(crate) fn asking_for(&self, here: &Position, id: MoveId) -> Option<MoveId> {
        let input = &self.model[id];
        let is_due = input.verb == Verb::Grant && !here.station.is(input.element, Value::Asked);
        self.model.move_of(input.element, Verb::Ask).filter(|_| is_due)
    }

    pub(crate) fn wait_sentence(&self, timer: usize, language: Language) -> String {
        let var = &self.model[self.model.timers[timer].var];
        let it = self.model.title(var.element, language);
        match var.facet {
            Facet::Travel => {
                say!(language, "Wait until {it} are over.", "Wacht tot {it} is omgelopen.")
            }
            _ => say!(language, "Wait until {it} has run out.", "Wacht tot {it} is verlopen."),
        }
    }

    pub(crate) fn step(&self, id: MoveId, language: Language) -> Step {
        let model = &self.model;
        let (it, name) = (model.title(model[id].element, language), &model[model[id].element].name);
        let (actor, text) = match (model[id].verb, model[id].actor) {
            (Verb::Occupy | Verb::ReportOccupied, _) => (
                Actor::Train,
                say!(
                    language,
                    "Wait until the train is on {it}.",
                    "Wacht tot de trein op {it} is."
                ),
            ),
            (Verb::Vacate | Verb::ReportVacant, _) => (
                Actor::Train,
                say!(
                    language,
                    "Wait until the train has left {it}.",
                    "Wacht tot de trein {it} heeft verlaten."
                ),
            ),
            (_, Actor::Field) => (
                Actor::Clock,
                say!(language, "Wait for the detection of {it}.", "Wacht op de controle van {it}."),
            ),
            (Verb::Grant, actor) => (
                actor,
                say!(language, "Wait until {name} gives the line.", "Wacht tot {name} ontblokt."),
            ),
            (Verb::Dispatch, actor) => (
                actor,
                say!(
                    language,
                    "Wait until {name} sends the train.",
                    "Wacht tot {name} de trein blokt."
                ),
            ),
            (Verb::Acknowledge, actor) => (
                actor,
                say!(
                    language,
                    "Wait until {name} reports the train in.",
                    "Wacht tot {name} de trein binnen meldt."
                ),
            ),
            (_, Actor::Reminder) => (Actor::Signalman, model.describe_move(id, language)),
            (_, actor) => (actor, model.describe_move(id, language)),
        };
        Step { line: model.move_name(id), input: Some(id), actor, text }
    }
}
