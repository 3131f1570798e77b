//! The bindings of points, signals, sections, crossings and bridges.

use std::{sync::Arc, time::Duration};

use seinhuis_input::{Many, Placed};
use seinhuis_interlocking::Kind;
use seinhuis_proto::v1::FieldState;

use super::{
    names,
    wiring::{Fitted, Wiring, id_of},
};
use crate::{
    driver::{Duty, LinkPlan, Task},
    file::{ByWord, Line, Place, Written},
    link::{Level, Port, Purpose, Step},
    parts::{Detector, Feedback, Field, Mover, Signal},
};

const POINTS_TRAVEL: Duration = Duration::from_secs(1);
const BARRIER_TRAVEL: Duration = Duration::from_secs(3);
const SECTION_HOLD: Duration = Duration::from_millis(1500);

/// In the order of `PortSpec::aspects`.
const ASPECTS: [(&str, FieldState); 4] = [
    ("stop", FieldState::Stop),
    ("caution", FieldState::Caution),
    ("clear", FieldState::Clear),
    ("on-sight", FieldState::OnSight),
];

/// The outputs of a signal, and the steps for each aspect that the file gives.
#[derive(Default)]
struct Patterns {
    outputs: Vec<Fitted>,
    steps: Vec<(FieldState, Vec<Step>)>,
}

fn is_rest(aspect: FieldState) -> bool {
    matches!(aspect, FieldState::Stop | FieldState::Caution)
}

impl Wiring<'_, '_> {
    /// `None` if the binding is for a panel alone, so that the element stays simulated.
    pub(super) fn field(&mut self) -> Option<Field> {
        match self.kind? {
            Kind::Points | Kind::Crossing | Kind::Bridge => self.mover().map(Field::Mover),
            Kind::Signal => self.signal().map(Field::Signal),
            Kind::Section => {
                let hold = self.time(&self.binding.hold, SECTION_HOLD);
                let places = self.main_places().iter();
                let inputs: Vec<_> =
                    places.filter_map(|it| self.input(it, Purpose::Detector, true)).collect();
                (!inputs.is_empty()).then(|| Field::Section(Detector::new(inputs, hold)))
            }
            _ => None,
        }
    }

    fn mover(&mut self) -> Option<Mover> {
        let it = self.binding;
        let (purpose, travel, mut ends) = if self.kind == Some(Kind::Points) {
            (
                Purpose::Points,
                POINTS_TRAVEL,
                [("left", FieldState::Left, &it.left), ("right", FieldState::Right, &it.right)],
            )
        } else {
            (
                Purpose::Barrier,
                BARRIER_TRAVEL,
                [("open", FieldState::Open, &it.open), ("closed", FieldState::Closed, &it.closed)],
            )
        };
        if self.element.normal.iter().any(|state| state == ends[1].0) {
            ends.reverse();
        }
        let travel = self.time(&it.travel, travel);
        let output = self.main_place().and_then(|place| self.fit(place, purpose, true));
        let contacts = ends.map(|(.., place)| self.input(place.as_ref()?, Purpose::Contact, false));
        let measured = output.as_ref().and_then(|it| Some((it, it.spec.measured.clone()?)));
        let feedback = match (contacts, measured) {
            ([Some(normal), Some(other)], _) => Feedback::Both([normal, other]),
            ([Some(contact), None], _) => Feedback::One(0, contact),
            ([None, Some(contact)], _) => Feedback::One(1, contact),
            (_, Some((output, port))) => {
                Feedback::Measured(self.read(output.link, port, output.spec.is_inverted))
            }
            (_, None) => output.as_ref().map(|_| Feedback::None)?,
        };
        let tasks = output.map(|output| self.off_and_on(&output, Duty::Move));
        Some(Mover::new(ends.map(|end| end.1), tasks, feedback, travel))
    }

    fn signal(&mut self) -> Option<Signal> {
        let (it, span) = (self.binding, &self.key.span);
        let patterns = match (self.main_place(), &it.outputs, &it.send) {
            (Some(place), None, None) => self.whole_signal(place)?,
            (None, Some(outputs), None) if it.aspects.is_none() => self.lamps_of_signal(outputs)?,
            (None, None, Some(commands)) if it.aspects.is_none() => {
                self.commands_of_signal(commands)?
            }
            (None, None, None) => return None,
            _ => {
                return self
                    .error(span, "give a signal just one of `number`, `outputs` and `send`");
            }
        };
        for (word, aspect) in self.own_aspects() {
            if patterns.steps.iter().any(|(given, steps)| *given == aspect && !steps.is_empty()) {
                continue;
            }
            if aspect != FieldState::OnSight {
                return self.error(span, format!("this does not say how to show `{word}`"));
            }
            self.context.warn(span, "this cannot show `on-sight`, so it will show stop instead");
        }
        let link = patterns.outputs.first()?.link;
        if patterns.outputs.iter().any(|it| it.link != link) {
            return self.error(span, "the outputs of one signal must be on one link");
        }
        let order = self.context.new_order();
        let ports: Vec<Port> = patterns.outputs.iter().map(|it| it.spec.port.clone()).collect();
        let needs_power = patterns.outputs.iter().any(|it| it.spec.needs_power);
        let clear = patterns.steps.iter().find(|it| it.0 == FieldState::Clear)?.1.clone();
        let task = |(aspect, mut steps): (FieldState, Vec<Step>)| {
            let duty = if is_rest(aspect) { Duty::Stop } else { Duty::Clear };
            // Whatever sets stop apart from clear helps. Part of any other aspect may mislead.
            let helps = |index: &usize| duty == Duty::Stop && !clear.contains(&steps[*index]);
            let in_any_case = (0..steps.len()).filter(helps).collect();
            steps.iter_mut().for_each(|step| step.clears = duty == Duty::Clear);
            let ports = ports.clone();
            (aspect, Arc::new(Task { link, order, duty, steps, ports, needs_power, in_any_case }))
        };
        let tasks: Vec<_> =
            patterns.steps.into_iter().filter(|it| !it.1.is_empty()).map(task).collect();
        let rest = Arc::clone(&tasks.iter().find(|it| is_rest(it.0))?.1);
        if tasks.iter().any(|(aspect, task)| !is_rest(*aspect) && task.has_steps_of(&rest)) {
            return self.error(span, "this signal would look the same at rest as when it is off");
        }
        let guards = rest.steps.iter().filter_map(|step| self.guard(link, step)).collect();
        Some(Signal::new(rest, tasks, guards))
    }

    fn guard(&mut self, link: usize, rest: &Step) -> Option<usize> {
        let links = &mut self.context.links;
        let guard =
            LinkPlan::new(&links[link].name, links[link].protocol, links[link].link.guard(rest)?);
        links.push(LinkPlan { timing: links[link].timing, is_guard: true, ..guard });
        Some(links.len() - 1)
    }

    fn own_aspects(&self) -> Vec<(&'static str, FieldState)> {
        ASPECTS
            .into_iter()
            .filter(|(word, _)| self.element.states.iter().any(|it| it == word))
            .collect()
    }

    fn aspect(&mut self, written: &Line) -> Option<FieldState> {
        let word = self.context.diagnostics.accept(names::state(self.element, written))?;
        ASPECTS.iter().find(|it| it.0 == word).map(|it| it.1)
    }

    fn whole_signal(&mut self, place: &Placed<Place>) -> Option<Patterns> {
        let given = self.binding.aspects.as_ref();
        let purpose = if given.is_some() { Purpose::Aspects } else { Purpose::Signal };
        let output = self.fit(place, purpose, true)?;
        let own = self.own_aspects().into_iter().map(|it| it.1);
        let Some(mut ids) = output.spec.aspects.clone() else {
            if given.is_some() {
                return self.error(&place.span, "this output is on or off, and takes no `aspects`");
            }
            let shown = own.filter(|it| *it != FieldState::OnSight);
            let steps = shown.map(|it| (it, vec![output.step(!is_rest(it))])).collect();
            return Some(Patterns { outputs: vec![output], steps });
        };
        let (port, index) =
            (&output.spec.port, |aspect| ASPECTS.iter().position(|it| it.1 == aspect));
        for (word, written) in given.into_iter().flatten() {
            let slot = self.aspect(word).and_then(index);
            match (slot, self.context.links[output.link].link.aspect(port, &id_of(written))) {
                (Some(slot), Ok(id)) => ids[slot] = id,
                (_, Err(fault)) => self.context.error(&written.span, fault),
                (None, _) => {}
            }
        }
        let step =
            |aspect| Some(Step::new(port.clone(), Level::Aspect(ids[index(aspect)?].clone())));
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
                self.aspect(word)?,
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
        let clear = lit.iter().find(|it| it.0 == FieldState::Clear).map_or(&[][..], |it| &it.1);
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

    fn commands_of_signal(&mut self, table: &ByWord<Many<Line>>) -> Option<Patterns> {
        let mut patterns = Patterns::default();
        for (word, lines) in table {
            let mut steps = Vec::new();
            for line in lines.iter() {
                let (address, level) = line.trim().rsplit_once(' ').unwrap_or_default();
                let is_on = match level.to_lowercase().as_str() {
                    "on" | "aan" => true,
                    "off" | "uit" => false,
                    _ => return self.error(&line.span, "write a command as \"5 on\" or \"5 off\""),
                };
                let value = Place::Short(Written::Text(address.to_owned()));
                let output = self.fit(
                    &Placed { value, span: line.span.clone() },
                    Purpose::SignalPart,
                    true,
                )?;
                steps.push(output.step(is_on));
                patterns.outputs.push(output);
            }
            patterns.steps.push((self.aspect(word)?, steps));
        }
        Some(patterns)
    }
}
