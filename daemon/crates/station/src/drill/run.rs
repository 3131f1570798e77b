//! Runs drills.

use std::{fmt::Write, sync::Arc, time::Duration};

use seinhuis_input::{Diagnostic, Severity, one_line};
use seinhuis_interlocking::{Interlocking, Language, Model, MoveId, Reason, Unprepared, say};

use super::{Drill, Step};

/// A step that did not go as the drill says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// What went wrong.
    pub message: String,
    /// Why.
    pub reasons: Vec<Reason>,
}

/// A station on a simulated field, with a clock that only `wait` moves.
#[derive(Clone, Debug)]
pub struct Runner {
    /// The station.
    pub station: Interlocking,
    /// The time since the start.
    pub now: Duration,
    language: Language,
    /// The values of `given` lines come to rest together, before the next step of another kind.
    has_givens: bool,
}

impl Runner {
    /// A station in its normal state.
    pub fn new(model: Arc<Model>, language: Language) -> Self {
        Self {
            station: Interlocking::new(model, Duration::ZERO),
            now: Duration::ZERO,
            language,
            has_givens: false,
        }
    }

    /// Runs a whole drill. An error has every line that cannot be read, or else the step that failed.
    pub fn run(&mut self, drill: &Drill<'_>) -> Result<(), Vec<Diagnostic>> {
        let steps = drill.steps_in(self.station.model(), self.language)?;
        for (index, (line, step)) in drill.lines.iter().zip(&steps).enumerate() {
            let Err(Failure { message, reasons }) = self.step(step) else { continue };
            // "Prepare it, and it is still refused" is also true if a lever would not move.
            if matches!(step, Step::Prepare(id) if steps.get(index + 1) == Some(&Step::Refuse(*id)))
            {
                continue;
            }
            let help = Some(outline(&reasons, self.language)).filter(|it| !it.is_empty());
            return Err(vec![Diagnostic {
                severity: Severity::Error,
                span: line.span(),
                message,
                help,
            }]);
        }
        Ok(())
    }

    /// Takes one step.
    pub fn step(&mut self, step: &Step) -> Result<(), Failure> {
        let (language, now) = (self.language, self.now);
        let fails = |english: &str, dutch: &str, reasons: Vec<Reason>| {
            Err(Failure { message: language.pick(english, dutch).to_owned(), reasons })
        };
        if !matches!(step, Step::Given(..)) && std::mem::take(&mut self.has_givens) {
            self.station.come_to_rest(now);
        }
        let unmet = match step {
            Step::Given(var, value, left) => {
                self.station.put(*var, *value, left.map(|left| now + left));
                self.has_givens = true;
                return Ok(());
            }
            Step::Restart => {
                self.station.restart(now);
                return Ok(());
            }
            Step::Move(id) => return self.make(*id),
            Step::Refuse(id) if self.station.is_free(*id) => {
                return fails("this move is accepted", "deze handeling wordt aanvaard", Vec::new());
            }
            Step::Refuse(_) => return Ok(()),
            Step::Prepare(id) => return self.make_all(self.station.plan_preparation(*id)),
            Step::PrepareNormal(post) => {
                return self.make_all(self.station.plan_restoration(*post));
            }
            Step::Wait(time) => {
                self.now += *time;
                while self.station.handle_timeout(self.now).is_some() {}
                return Ok(());
            }
            Step::Expect(element, states) => states
                .iter()
                .filter_map(|state| self.station.why_not(*element, *state, now, language))
                .collect(),
            Step::ExpectNormal => self.station.why_not_normal(language),
        };
        if unmet.is_empty() {
            Ok(())
        } else {
            fails("this does not hold", "dit is niet het geval", unmet)
        }
    }

    fn make(&mut self, id: MoveId) -> Result<(), Failure> {
        self.station.handle_move(id, self.now).map_err(|_| self.refusal(&self.station, id))
    }

    fn make_all(&mut self, plan: Result<Vec<MoveId>, Unprepared>) -> Result<(), Failure> {
        let moves = plan.map_err(|stuck| self.refusal(&stuck.reached, stuck.held))?;
        moves.into_iter().try_for_each(|id| self.make(id))
    }

    fn refusal(&self, station: &Interlocking, id: MoveId) -> Failure {
        let name = station.model().move_name(id);
        Failure {
            message: say!(self.language, "refused: {name}", "geweigerd: {name}"),
            reasons: station.why_held(id, self.now, self.language),
        }
    }
}

/// Reasons as an indented list, each with its source.
pub fn outline(reasons: &[Reason], language: Language) -> String {
    let mut text = String::new();
    write_outline(&mut text, reasons, 0, language);
    text.trim_end().to_owned()
}

fn write_outline(text: &mut String, reasons: &[Reason], indent: usize, language: Language) {
    for reason in reasons {
        let _ = writeln!(text, "{:indent$}- {}", "", one_line(&reason.text));
        let notes = [
            (language.pick("source", "bron"), &reason.provenance.source),
            (language.pick("inferred", "afgeleid"), &reason.provenance.inferred),
        ];
        for (what, note) in notes.iter().filter_map(|(what, note)| Some((what, note.as_ref()?))) {
            let _ = writeln!(text, "{:indent$}  [{what}: {}]", "", one_line(note));
        }
        write_outline(text, &reason.behind, indent + 2, language);
    }
}
