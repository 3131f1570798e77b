//! The bindings of points, crossings and bridges.

use std::{sync::Arc, time::Duration};

use seinhuis_input::{Placed, text};
use seinhuis_interlocking::Kind;
use seinhuis_proto::v1::FieldState;

use super::{context::Fitted, names, signal::Patterns, wiring::Wiring};
use crate::{
    driver::{Duty, Pulse, Task},
    file::{ByWord, Place, parse_time},
    link::{Port, Purpose, Step},
    parts::{Feedback, MoverPlan},
    polarity::Polarity,
};

const POINTS_TRAVEL: Duration = Duration::from_secs(1);
const BARRIER_TRAVEL: Duration = Duration::from_secs(3);
const PULSE: Duration = Duration::from_millis(250);

/// The normal one first.
type Ends = [FieldState; 2];

impl Wiring<'_, '_> {
    pub(super) fn mover(&mut self) -> Option<MoverPlan> {
        let it = self.binding;
        let (purpose, travel, mut sides) = if self.kind == Some(Kind::Points) {
            (
                Purpose::Points,
                POINTS_TRAVEL,
                [(FieldState::Left, &it.left), (FieldState::Right, &it.right)],
            )
        } else if self.kind == Some(Kind::Derailer) {
            (Purpose::Points, POINTS_TRAVEL, [(FieldState::On, &None), (FieldState::Off, &None)])
        } else {
            (
                Purpose::Barrier,
                BARRIER_TRAVEL,
                [(FieldState::Open, &it.open), (FieldState::Closed, &it.closed)],
            )
        };
        if self.element.normal.contains(&names::word_of(sides[1].0)) {
            sides.reverse();
        }
        let (ends, travel) = (sides.map(|(end, _)| end), self.time(&it.travel, travel));
        let mut measured = None;
        let tasks = match (self.main_place(), &it.coils, &it.send) {
            (Some(place), None, None) => self.one_output(place, purpose, ends).map(|output| {
                let port = output.spec.measured.clone();
                measured = port.map(|port| (output.link, port, output.spec.is_inverted));
                [false, true].map(|is_on| output.task(Duty::Move, is_on))
            }),
            (None, Some(coils), None) => self.two_coils(coils, ends),
            (None, None, Some(lines)) => {
                self.commands(lines, purpose).and_then(|it| self.sent_commands(&it, ends))
            }
            (None, None, None) => None,
            _ => {
                let message = text!(
                    "give just one of `number`, `coils` and `send`",
                    "geef maar één van `number`, `coils` en `send`"
                );
                return self.error(&self.key.span, message);
            }
        };
        for release in
            tasks.iter().filter_map(|[task, _]| task.pulse.as_ref()).flat_map(|it| &it.releases)
        {
            self.context.guard(release.link, &release.steps[0]);
        }
        let contacts = sides.map(|(_, place)| self.input(place.as_ref()?, Purpose::Contact, false));
        let feedback = match (contacts, measured) {
            ([Some(normal), Some(other)], _) => Feedback::Both([normal, other]),
            ([Some(contact), None], _) => Feedback::One(0, contact),
            ([None, Some(contact)], _) => Feedback::One(1, contact),
            (_, Some((link, port, is_inverted))) => {
                Feedback::Measured(self.read(link, port, is_inverted))
            }
            (_, None) => tasks.as_ref().map(|_| Feedback::None)?,
        };
        let slowly = |task: Task| Arc::new(Task { follow_time: task.follow_time + travel, ..task });
        Some(MoverPlan { ends, tasks: tasks.map(|tasks| tasks.map(slowly)), feedback, travel })
    }

    /// An output that is off at the normal end, once it has been inverted where `off` says so.
    fn one_output(
        &mut self,
        place: &Placed<Place>,
        purpose: Purpose,
        ends: Ends,
    ) -> Option<Fitted> {
        let mut output = self.fit(place, purpose, true)?;
        let off = match &self.binding.off {
            Some(written) => self.end(written, ends)?,
            None => 0,
        };
        self.polarity = Some(Polarity {
            output: output.spec.port.to_string(),
            is_inverted: output.spec.is_inverted,
            off: names::word_of(ends[off]),
        });
        output.spec.is_inverted ^= off == 1;
        Some(output)
    }

    fn end(&mut self, written: &Placed<String>, ends: Ends) -> Option<usize> {
        let state = names::state(self.element, written).ok().and_then(|word| names::command(&word));
        ends.iter().position(|end| Some(*end) == state).or_else(|| {
            let [one, other] = ends.map(names::word_of);
            self.error(
                &written.span,
                text!("write `{one}` or `{other}` here", "schrijf hier `{one}` of `{other}`"),
            )
        })
    }

    fn two_coils(&mut self, coils: &ByWord<Placed<Place>>, ends: Ends) -> Option<[Task; 2]> {
        let pulse = self.binding.pulse.as_ref().map(|text| parse_time(text, 10..=10_000));
        let length = pulse.map_or(Some(PULSE), |it| self.context.check(it))?;
        let mut outputs = [None, None];
        for (word, place) in coils {
            let output = self.fit(place, Purpose::Lamp, true)?;
            if output.spec.port.sort == "accessory" {
                let message = text!(
                    "this needs a switching decoder; for a points decoder, use `number` or `send`",
                    "dit vraagt een schakeldecoder; gebruik `number` of `send` voor een wisseldecoder"
                );
                self.context.warn(&place.span, message);
            }
            outputs[self.end(word, ends)?] = Some(output);
        }
        let outputs = match outputs {
            [Some(normal), Some(other)] => [normal, other],
            [normal, _] => {
                return self.unsaid(&names::word_of(ends[usize::from(normal.is_some())]));
            }
        };
        self.check_one_link(&outputs)?;
        let releases = outputs.each_ref().map(|it| Arc::new(it.task(Duty::Release, false)));
        let patterns = Patterns { outputs: outputs.to_vec(), steps: Vec::new() };
        Some([0, 1].map(|end| {
            // No peer may keep this for later.
            let step = Step { clears: true, ..outputs[end].step(true) };
            let releases = [end, 1 - end].map(|it| Arc::clone(&releases[it])).into();
            Task {
                pulse: Some(Pulse { length, releases }),
                ..patterns.task(Duty::Move, vec![step])
            }
        }))
    }

    fn sent_commands(&mut self, patterns: &Patterns, ends: Ends) -> Option<[Task; 2]> {
        if let Some(end) = ends.into_iter().find(|end| patterns.steps_for(*end).is_none()) {
            return self.unsaid(&names::word_of(end));
        }
        self.check_one_link(&patterns.outputs)?;
        // A peer that kept the commands of both ends would hand them out in any order.
        let clears = ends.iter().any(|end| {
            let sets = |port: &Port| {
                patterns.steps_for(*end).into_iter().flatten().any(|it| it.port == *port)
            };
            !patterns.outputs.iter().all(|it| sets(&it.spec.port))
        });
        let steps = |end| {
            patterns
                .steps_for(end)
                .into_iter()
                .flatten()
                .map(|it| Step { clears, ..it.clone() })
                .collect()
        };
        let [normal, other] = ends.map(|end| patterns.task(Duty::Move, steps(end)));
        if normal.is_like(&other) {
            let message = text!(
                "both positions have the same commands",
                "beide standen hebben dezelfde opdrachten"
            );
            return self.error(&self.key.span, message);
        }
        Some([normal, other])
    }
}
