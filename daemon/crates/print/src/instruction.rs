//! Drills as numbered steps. What follows from a step, and what is held after it, stands under it.

use std::sync::Arc;

use maud::{Markup, html};
use seinhuis_interlocking::{Actor, ElementId, Kind, Language, MoveId, Value, Verb, say};
use seinhuis_station::{
    drill::{Drill, Runner, Step},
    input::Diagnostic,
};

use crate::{Sheet, wording::capitalised};

/// What one line of a drill becomes.
enum Told {
    /// A numbered step.
    Action(Markup),
    /// A remark under the last step, with its class.
    Remark(&'static str, Markup),
}

/// A comment can end in versions for a language: `points first  nl: eerst de wissels`. Gives the
/// version for this language if there is one, and what comes before all versions.
fn versions(comment: &str, language: Language) -> (Option<String>, String) {
    let is_tag = |word: &str| ["en:", "nl:"].iter().any(|tag| tag.eq_ignore_ascii_case(word));
    let words: Vec<&str> = comment.split_whitespace().collect();
    let parts = || words.chunk_by(|_, next| !is_tag(next));
    let own = parts().find(|part| part[0].eq_ignore_ascii_case(language.pick("en:", "nl:")));
    let plain = parts().find(|part| !is_tag(part[0]));
    (own.map(|part| part[1..].join(" ")), plain.unwrap_or_default().join(" "))
}

impl Sheet<'_> {
    pub(crate) fn instruction(
        &self,
        drills: &[Drill<'_>],
    ) -> Result<Option<Markup>, Vec<Diagnostic>> {
        let failures = drills.iter().filter_map(|it| self.runner().run(it).err());
        let faults: Vec<Diagnostic> = failures.flatten().collect();
        if !faults.is_empty() {
            return Err(faults);
        }
        let title = |drill: &Drill<'_>| {
            versions(drill.title.comment, self.language)
                .0
                .unwrap_or_else(|| drill.title.text.to_owned())
        };
        let steps = drills.iter().map(|it| self.steps(it)).collect::<Result<Vec<_>, _>>()?;
        let part = html! {
            p.note {
                (self.pick("Each starts from the normal state. ", "Elk deel begint in de normale toestand. "))
                span.outside { (self.pick("Shaded steps", "Grijze stappen")) }
                (self.pick(
                    " happen outside the box. → marks what follows, and × what the apparatus does not allow then.",
                    " gebeuren buiten de post. → is wat daarop volgt, en × wat het toestel dan niet toelaat.",
                ))
            }
            ol.contents {
                @for (number, drill) in (1..).zip(drills) { li { a href={ "#drill-" (number) } { (title(drill)) } } }
            }
            div.drills {
                @for ((number, drill), steps) in (1..).zip(drills).zip(steps) {
                    article id={ "drill-" (number) } { h3 { (number) ". " (title(drill)) } (steps) }
                }
            }
        };
        Ok(Some(part).filter(|_| !drills.is_empty()))
    }

    fn runner(&self) -> Runner {
        Runner::new(Arc::clone(self.model), self.language)
    }

    fn steps(&self, drill: &Drill<'_>) -> Result<Markup, Vec<Diagnostic>> {
        let mut runner = self.runner();
        // The first has no number: it holds the remarks that come before any step.
        let mut items: Vec<Vec<Markup>> = vec![Vec::new()];
        for (line, step) in drill.lines.iter().zip(drill.steps(self.model)?) {
            let (own, plain) = versions(line.comment, self.language);
            let comment = Some(own.unwrap_or(plain)).filter(|it| !it.is_empty());
            let comment = html! { @if let Some(comment) = comment { " " span.comment { "[" (comment) "]" } } };
            match self.tell(&runner, &step) {
                Some(Told::Action(text)) => items.push(vec![text, comment]),
                Some(Told::Remark(class, text)) => {
                    let last = items.len() - 1;
                    items[last].push(html! { p class=(class) { (text) (comment) } });
                }
                None => {}
            }
            // The drill has passed, so only a preparation for a refusal can fail.
            let _ = runner.step(&step);
        }
        Ok(html! {
            @for remark in &items[0] { (remark) }
            ol { @for item in &items[1..] { li { @for part in item { (part) } } } }
        })
    }

    fn tell(&self, runner: &Runner, step: &Step) -> Option<Told> {
        let (station, language) = (&runner.station, self.language);
        let plain = |text: &str| html! { (text) };
        Some(match step {
            Step::Move(id) => Told::Action(self.action(*id)),
            Step::Prepare(id) => Told::Action(self.actions(&station.plan_preparation(*id).ok()?)?),
            Step::PrepareNormal(post) => {
                Told::Action(self.actions(&station.plan_restoration(*post).ok()?)?)
            }
            Step::Wait(time) => {
                let seconds = time.as_secs_f64();
                Told::Action(plain(&say!(language, "Wait {seconds} s.", "Wacht {seconds} s.")))
            }
            Step::Restart => Told::Action(html! {
                span.outside { (self.pick("Seinhuis is restarted.", "Seinhuis wordt herstart.")) }
            }),
            Step::Refuse(id) => {
                let causes = station.why_held(*id, runner.now, language);
                let cause = causes.first().map_or("", |it| &it.text);
                let (it, verb) = (
                    self.model.title(self.model[*id].element, language),
                    self.model[*id].verb.word(language),
                );
                Told::Remark(
                    "held",
                    plain(&say!(
                        language,
                        "Not now: {it} {verb}. {cause}",
                        "Nu niet: {it} {verb}. {cause}"
                    )),
                )
            }
            Step::Expect(element, states) => {
                Told::Remark("result", plain(&self.result(*element, states)))
            }
            Step::ExpectNormal => Told::Remark(
                "result",
                plain(self.pick("Everything is normal.", "Alles is normaal.")),
            ),
            other => Told::Remark("note", plain(&other.line(self.model))),
        })
    }

    fn action(&self, id: MoveId) -> Markup {
        let (input, language) = (&self.model[id], self.language);
        let it = self.model.title(input.element, language);
        let sentence = match input.verb {
            Verb::Hold => say!(language, "Hold {it} down.", "Houd {it} ingedrukt."),
            _ => self.model.describe_move(id, language),
        };
        let element = &self.model[input.element];
        let plate = if element.kind == Kind::Neighbour { "" } else { element.label.get(language) };
        match input.actor {
            Actor::Signalman | Actor::Reminder if plate.is_empty() => html! { (sentence) },
            Actor::Signalman | Actor::Reminder => {
                html! { (sentence.trim_end_matches('.')) " " span.plate { "(" (plate) ")" } "." }
            }
            _ => html! { span.outside { (sentence) } },
        }
    }

    fn actions(&self, moves: &[MoveId]) -> Option<Markup> {
        moves.first()?;
        Some(html! { @for id in moves { div { (self.action(*id)) } } })
    }

    fn result(&self, element: ElementId, states: &[Value]) -> String {
        let states: Vec<&str> = states.iter().map(|it| it.word(self.language)).collect();
        capitalised(&format!(
            "{}: {}.",
            self.model.title(element, self.language),
            states.join(", ")
        ))
    }
}
