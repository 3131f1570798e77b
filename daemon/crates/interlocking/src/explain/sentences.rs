//! The wording of causes and wishes.

use super::Explainer;
use crate::{
    Demand, ElementId, Facet, Guard, Kind, MoveId, Value, ValueSet, VarId, Why, say,
    text::capitalised,
};

impl Explainer<'_> {
    pub(super) fn guard_sentence(&self, id: MoveId, guard: &Guard) -> String {
        let (station, language) = (self.station, self.language);
        let model = &station.model;
        let subject = model.vars_in(guard.holds).first().map(|var| model[*var].element);
        let subject = subject.unwrap_or(model[id].element);
        let (it, shown) = (model.title(subject, language), station.shown_words(subject, language));
        let sentence = match guard.why {
            Why::Rule(rule) => {
                let in_force = model.lock_in_force(rule).is_some_and(|it| station.holds(&it));
                return match &model[rule].demand {
                    Demand::Locks(_, wanted) if !in_force => {
                        model.describe_need(rule, wanted, language)
                    }
                    _ => model.describe_rule(rule, language),
                };
            }
            Why::Position if self.is_done_already(id) => {
                say!(language, "{it} is {shown} already.", "{it} is al {shown}.")
            }
            Why::Position => format!("{it} is {shown}."),
            Why::Reminder
                if model
                    .vars_in(guard.holds)
                    .iter()
                    .any(|it| model[*it].facet == Facet::Shield) =>
            {
                say!(language, "A shield hangs on {it}.", "Aan {it} hangt een schild.")
            }
            Why::Reminder => say!(language, "A collar is on {it}.", "In {it} zit een klos."),
            Why::Seal => say!(language, "{it} is sealed.", "{it} is verzegeld."),
            Why::Control => self.control_sentence(subject),
        };
        capitalised(&sentence)
    }

    fn control_sentence(&self, element: ElementId) -> String {
        let (language, it) = (self.language, self.station.model.title(element, self.language));
        match self.station.facet(element, Facet::Control) {
            _ if self.station.model[element].kind == Kind::Neighbour => say!(
                language,
                "The block is not in step with {it}.",
                "Het blok loopt niet gelijk met {it}."
            ),
            Some(Value::Claimed) => say!(
                language,
                "{it} is reported by a field client.",
                "{it} wordt gemeld door een veldkoppeling."
            ),
            Some(Value::Lost) => say!(
                language,
                "The field client of {it} is gone.",
                "De veldkoppeling van {it} is weggevallen."
            ),
            _ => say!(language, "{it} is simulated.", "{it} wordt gesimuleerd."),
        }
    }

    pub(super) fn wish_sentence(&self, var: VarId, values: ValueSet) -> String {
        let (station, language) = (self.station, self.language);
        let model = &station.model;
        let element = model[var].element;
        let (it, name) = (model.title(element, language), &model[element].name);
        let words: Vec<&str> = values.iter().map(|value| value.word(language)).collect();
        let wanted = words.join(language.pick(" or ", " of "));
        let sentence = match (model[element].kind, model[var].facet) {
            (_, Facet::Detection) => return self.detection_sentence(var, &wanted),
            (Kind::Signal, Facet::Position) => self.signal_sentence(var, values),
            (Kind::Timer, _) if values.contains(Value::Expired) => match station.deadline(var) {
                Some(deadline) => {
                    let seconds = deadline.saturating_sub(self.now).as_secs_f64().ceil();
                    say!(language, "Wait {seconds} s for {it}.", "Wacht {seconds} s op {it}.")
                }
                None => say!(language, "{it} must run out.", "{it} moet aflopen."),
            },
            (Kind::Section, Facet::Event) if values.contains(Value::Passed) => {
                say!(language, "A train must pass over {it}.", "Een trein moet {it} overrijden.")
            }
            (Kind::Section, Facet::Event) => {
                say!(language, "A train must enter {it}.", "Een trein moet {it} berijden.")
            }
            (_, Facet::OneTime) if values.contains(Value::Used) => say!(
                language,
                "An exit signal towards {name} must have been worked.",
                "Een uitrijsein naar {name} moet bediend zijn geweest."
            ),
            (_, Facet::OneTime) => say!(
                language,
                "The train to {name} must be blocked, and the line given anew.",
                "De trein naar {name} moet geblokt zijn, en er moet opnieuw ontblokt worden."
            ),
            (_, Facet::Inbound | Facet::Outbound) => self.line_sentence(var, values),
            _ => say!(language, "{it} must be {wanted}.", "{it} moet {wanted} zijn."),
        };
        match model[element].label.get(language) {
            label if label.is_empty() || model[element].kind != Kind::Relay => {
                capitalised(&sentence)
            }
            label => format!("{} ({label}).", capitalised(sentence.trim_end_matches('.'))),
        }
    }

    fn detection_sentence(&self, var: VarId, wanted: &str) -> String {
        let (station, language) = (self.station, self.language);
        let element = station.model[var].element;
        let (it, actual) =
            (station.model.title(element, language), station.value(var).word(language));
        let sentence = capitalised(&say!(
            language,
            "{it} must be detected {wanted}, not {actual}.",
            "{it} moet {wanted} gemeld worden, niet {actual}."
        ));
        match station.facet(element, Facet::Control) {
            Some(Value::Lost) => format!("{sentence} {}", self.control_sentence(element)),
            _ => sentence,
        }
    }

    fn signal_sentence(&self, stage: VarId, values: ValueSet) -> String {
        let language = self.language;
        let it = self.station.model.title(self.station.model[stage].element, language);
        if values.contains(Value::Replaced) {
            say!(language, "{it} must be at stop.", "{it} moet stop tonen.")
        } else if values.contains(Value::Idle) {
            say!(
                language,
                "{it} has gone back to stop, and stays there until it is worked again.",
                "{it} is afgevallen en blijft op stop tot het opnieuw bediend wordt."
            )
        } else {
            say!(language, "{it} must be off.", "{it} moet uit de stand stop zijn.")
        }
    }

    fn line_sentence(&self, var: VarId, values: ValueSet) -> String {
        let (model, language) = (&self.station.model, self.language);
        let name = &model[model[var].element].name;
        let way = match model[var].facet {
            Facet::Inbound => language.pick("from", "van"),
            _ => language.pick("to", "naar"),
        };
        if values.contains(Value::Idle) {
            say!(
                language,
                "The line {way} {name} must be at rest.",
                "Het blok {way} {name} moet in rust zijn."
            )
        } else if values.contains(Value::Expecting) || values.contains(Value::Granted) {
            say!(
                language,
                "The line must be given for a train {way} {name}.",
                "Er moet ontblokt zijn voor een trein {way} {name}."
            )
        } else {
            say!(
                language,
                "A train {way} {name} must be under way.",
                "Een trein {way} {name} moet onderweg zijn."
            )
        }
    }
}
