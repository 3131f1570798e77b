//! The bindings of signals, with their stop sections and brake modules.

use std::sync::Arc;

use seinhuis_input::{Many, Placed, text};
use seinhuis_proto::v1::FieldState;

use super::{
    context::Fitted,
    names,
    wiring::{Wiring, id_of},
};
use crate::{
    driver::{Duty, Task},
    file::{ByWord, Line, Place, Written},
    link::{Id, Level, Port, Purpose, Step},
    parts::{Head, SignalPlan},
};

/// In the order of `PortSpec::aspects`. A link gives those of others by their word.
const FIRST_ASPECTS: [FieldState; 4] =
    [FieldState::Stop, FieldState::Caution, FieldState::Clear, FieldState::OnSight];

/// The outputs of one thing, and the steps for each state that the file gives.
#[derive(Default)]
pub(super) struct Patterns {
    pub(super) outputs: Vec<Fitted>,
    pub(super) steps: Vec<(FieldState, Vec<Step>)>,
}

impl Patterns {
    /// The task of some steps, which also knows the outputs that they leave alone.
    pub(super) fn task(&self, duty: Duty, steps: Vec<Step>) -> Task {
        let needs_power = self.outputs.iter().any(|it| it.spec.needs_power);
        let mut ports: Vec<Port> = self.outputs.iter().map(|it| it.spec.port.clone()).collect();
        ports.sort();
        ports.dedup();
        Task { ports, ..Task::new(self.outputs[0].link, duty, steps, needs_power) }
    }

    pub(super) fn steps_for(&self, state: FieldState) -> Option<&Vec<Step>> {
        self.steps
            .iter()
            .find(|(each, steps)| *each == state && !steps.is_empty())
            .map(|(_, steps)| steps)
    }
}

fn is_rest(aspect: FieldState) -> bool {
    matches!(aspect, FieldState::Stop | FieldState::Caution)
}

impl Wiring<'_, '_> {
    pub(super) fn signal(&mut self) -> Option<SignalPlan> {
        let it = self.binding;
        let mut heads = Vec::from_iter(self.mast().and_then(|patterns| self.head(&patterns)));
        let has_mast = !heads.is_empty();
        for (place, is_on_at_rest) in [(&it.brake, true), (&it.stop_section, false)] {
            let Some(output) = place.as_ref().and_then(|it| self.fit(it, Purpose::Lamp, false))
            else {
                continue;
            };
            let step = |aspect| (aspect, vec![output.step(is_rest(aspect) == is_on_at_rest)]);
            let steps = self.own_aspects().into_iter().map(step).collect();
            heads.extend(self.head(&Patterns { outputs: vec![output], steps }));
        }
        (!heads.is_empty()).then_some(SignalPlan { heads, has_mast })
    }

    fn mast(&mut self) -> Option<Patterns> {
        let it = self.binding;
        match (self.main_place(), &it.outputs, &it.send) {
            (Some(place), None, None) => self.whole_signal(place),
            (None, Some(outputs), None) if it.aspects.is_none() => self.lamps_of_signal(outputs),
            (None, None, Some(lines)) if it.aspects.is_none() => {
                self.commands(lines, Purpose::SignalPart)
            }
            (None, None, None) => None,
            _ => {
                let message = text!(
                    "give a signal just one of `number`, `outputs` and `send`",
                    "geef een sein maar één van `number`, `outputs` en `send`"
                );
                self.error(&self.key.span, message)
            }
        }
    }

    fn head(&mut self, patterns: &Patterns) -> Option<Head> {
        let span = &self.key.span;
        for aspect in self.own_aspects().into_iter().filter(|it| patterns.steps_for(*it).is_none())
        {
            let word = names::word_of(aspect);
            if is_rest(aspect) || aspect == FieldState::Clear {
                return self.unsaid(&word);
            }
            let message = text!(
                "this cannot show `{word}`, so it will show stop instead",
                "dit kan `{word}` niet tonen, en toont dan stop"
            );
            self.context.warn(span, message);
        }
        self.check_one_link(&patterns.outputs)?;
        let clear = patterns.steps_for(FieldState::Clear)?;
        let task = |(aspect, mut steps): (FieldState, Vec<Step>)| {
            let duty = if is_rest(aspect) { Duty::Stop } else { Duty::Clear };
            // Whatever sets stop apart from clear helps. Part of any other aspect may mislead.
            let helps = |index: &usize| duty == Duty::Stop && !clear.contains(&steps[*index]);
            let in_any_case = (0..steps.len()).filter(helps).collect();
            steps.iter_mut().for_each(|step| step.clears = duty == Duty::Clear);
            (aspect, Arc::new(Task { in_any_case, ..patterns.task(duty, steps) }))
        };
        let given = patterns.steps.iter().filter(|(_, steps)| !steps.is_empty());
        let tasks: Vec<_> = given.cloned().map(task).collect();
        let (_, rest) = tasks.iter().find(|(aspect, _)| is_rest(*aspect))?.clone();
        if tasks.iter().any(|(aspect, task)| !is_rest(*aspect) && task.has_steps_of(&rest)) {
            let message = text!(
                "this signal would look the same at rest as when it is off",
                "dit sein zou er op stop hetzelfde uitzien als op veilig"
            );
            return self.error(span, message);
        }
        let guards =
            rest.steps.iter().filter_map(|step| self.context.guard(rest.link, step)).collect();
        Some(Head { rest, tasks, guards })
    }

    pub(super) fn unsaid<T>(&mut self, word: &str) -> Option<T> {
        let message = text!(
            "this does not say how to show `{word}`",
            "hier staat niet hoe `{word}` gesteld wordt"
        );
        self.error(&self.key.span, message)
    }

    pub(super) fn check_one_link(&mut self, outputs: &[Fitted]) -> Option<()> {
        let link = outputs.first()?.link;
        if outputs.iter().all(|it| it.link == link) {
            return Some(());
        }
        let name = &self.element.element;
        let message = text!(
            "the outputs of {name} must be on one link",
            "de uitgangen van {name} moeten op één verbinding zitten"
        );
        self.error(&self.key.span, message)
    }

    fn own_aspects(&self) -> Vec<FieldState> {
        self.element.states.iter().filter_map(|word| names::command(word)).collect()
    }

    pub(super) fn field_state(&mut self, written: &Line) -> Option<FieldState> {
        names::command(&self.context.check(names::state(self.element, written))?)
    }

    fn whole_signal(&mut self, place: &Placed<Place>) -> Option<Patterns> {
        let given = self.binding.aspects.as_ref();
        let purpose = if given.is_some() { Purpose::Aspects } else { Purpose::Signal };
        let output = self.fit(place, purpose, true)?;
        let own = self.own_aspects().into_iter();
        let Some(first) = &output.spec.aspects else {
            if given.is_some() {
                let message = text!(
                    "this output is on or off, and takes no `aspects`",
                    "deze uitgang is aan of uit, en kent geen `aspects`"
                );
                return self.error(&place.span, message);
            }
            let shown = own.filter(|it| is_rest(*it) || *it == FieldState::Clear);
            let steps = shown.map(|it| (it, vec![output.step(!is_rest(it))])).collect();
            return Some(Patterns { outputs: vec![output], steps });
        };
        let (port, link) = (&output.spec.port, Arc::clone(&self.context.links[&output.link].link));
        let mut ids: Vec<(FieldState, Id)> = Vec::new();
        for (word, written) in given.into_iter().flatten() {
            match (self.field_state(word), link.check_aspect(port, &id_of(written))) {
                (aspect, Ok(id)) => ids.extend(aspect.map(|aspect| (aspect, id))),
                (_, Err(fault)) => self.context.error(&written.span, fault),
            }
        }
        ids.extend(FIRST_ASPECTS.into_iter().zip(first.clone()));
        let step = |aspect| {
            let id = ids.iter().find(|(each, _)| *each == aspect).map(|(_, id)| id.clone());
            let id = id.or_else(|| link.default_aspect(port, &names::word_of(aspect)))?;
            Some(Step::new(port.clone(), Level::Aspect(id)))
        };
        let steps = own.map(|aspect| (aspect, Vec::from_iter(step(aspect)))).collect();
        Some(Patterns { outputs: vec![output], steps })
    }

    fn lamps_of_signal(&mut self, table: &ByWord<Many<Placed<Place>>>) -> Option<Patterns> {
        let (mut outputs, mut lit) = (Vec::<Fitted>::new(), Vec::new());
        for (word, places) in table {
            let own: Vec<_> =
                places.iter().map(|it| self.fit(it, Purpose::SignalPart, true)).collect();
            let own: Vec<Fitted> = own.into_iter().collect::<Option<_>>()?;
            lit.push((
                self.field_state(word)?,
                own.iter().map(|it| it.spec.port.clone()).collect::<Vec<_>>(),
            ));
            for output in own {
                if !outputs
                    .iter()
                    .any(|it| it.link == output.link && it.spec.port == output.spec.port)
                {
                    outputs.push(output);
                }
            }
        }
        let clear = lit
            .iter()
            .find(|(aspect, _)| *aspect == FieldState::Clear)
            .map_or(&[][..], |(_, on)| on);
        let steps = |(aspect, on): &(FieldState, Vec<Port>)| {
            // What sets it apart from clear goes first, so that it never passes through clear.
            // After that, lamps go on before others go out.
            let mut order: Vec<(bool, &Fitted)> =
                outputs.iter().map(|it| (on.contains(&it.spec.port), it)).collect();
            order.sort_by_key(|(is_on, it)| (*is_on == clear.contains(&it.spec.port), !is_on));
            (*aspect, order.into_iter().map(|(is_on, it)| it.step(is_on)).collect())
        };
        let steps = lit.iter().map(steps).collect();
        Some(Patterns { outputs, steps })
    }

    pub(super) fn commands(
        &mut self,
        table: &ByWord<Many<Line>>,
        purpose: Purpose,
    ) -> Option<Patterns> {
        let mut patterns = Patterns::default();
        for (word, lines) in table {
            let mut steps = Vec::new();
            for line in lines.iter() {
                let (address, level) = line.trim().rsplit_once(' ').unwrap_or_default();
                let is_on = match level.to_lowercase().as_str() {
                    "on" | "aan" => true,
                    "off" | "uit" => false,
                    _ => {
                        return self.error(
                            &line.span,
                            text!(
                                "write a command as \"5 on\" or \"5 off\"",
                                "schrijf een opdracht als \"5 aan\" of \"5 uit\""
                            ),
                        );
                    }
                };
                let value = Place::Short(Written::Text(address.to_owned()));
                let output = self.fit(&Placed { value, span: line.span.clone() }, purpose, true)?;
                steps.push(output.step(is_on));
                patterns.outputs.push(output);
            }
            patterns.steps.push((self.field_state(word)?, steps));
        }
        Some(patterns)
    }
}
