//! Joins the tracks into a plan, checks it, and finds its routes.

use std::collections::HashMap;

use seinhuis_interlocking::{
    ElementId, Kind, Role,
    plan::{Feature, Leg, MAX_ROUTES},
};

use super::{Compiler, Table};
use crate::{
    file::{self, StationFile},
    input::{Diagnostic, did_you_mean},
    phrase::Phrase,
};

const MAX_TRACKS: usize = 1000;
/// In the whole station.
const MAX_ROUTES_IN_ALL: usize = 2000;

impl<'a> Compiler<'a> {
    pub(super) fn lay_plan(&mut self, file: &StationFile) {
        let mut is_whole = true;
        let mut seen = HashMap::new();
        for (index, (name, track)) in file.track.iter().enumerate() {
            self.check_name(name);
            if index == MAX_TRACKS {
                return self.error(
                    &name.span,
                    format!("a station has at most {MAX_TRACKS} tracks"),
                    "",
                );
            }
            if file.track.keys().take(index).any(|other| other.eq_ignore_ascii_case(name)) {
                self.error(&name.span, format!("there is a track `{}` already", name.value), "");
            }
            let Some(read) = self.read_track(name, track) else {
                is_whole = false;
                continue;
            };
            for (mark, line) in read.marks.iter().zip(track.plan.iter()) {
                for (thing, most) in self.unique_things(&mark.feature) {
                    let (count, _) = seen.entry(thing.clone()).or_insert((0, line.span.clone()));
                    *count += 1;
                    if *count > most {
                        self.error(&line.span, format!("{thing} is on the plan already"), "");
                    }
                }
            }
            self.model.plan.tracks.push(read);
        }
        for (thing, (_, span)) in
            seen.iter().filter(|(it, (count, _))| it.starts_with("diamond") && *count == 1)
        {
            if is_whole {
                self.error(
                    span,
                    format!("{thing} is on one track only"),
                    "name it on the other track too",
                );
            }
        }
        self.each(Self::note_plan_facts);
        // A faulty track would only set off a row of further faults.
        if is_whole && !file.track.is_empty() {
            self.each(Self::check_on_plan);
        }
    }

    /// What may be on the plan only so many times.
    fn unique_things(&self, feature: &Feature) -> Vec<(String, usize)> {
        match feature {
            Feature::Points(id, leg) => {
                vec![(format!("the {} end of {}", leg.word(), self.model.element_name(*id)), 1)]
            }
            Feature::Signals(signals, _) => {
                signals.iter().map(|it| (self.model.element_name(*it), 1)).collect()
            }
            Feature::Diamond(name) => vec![(format!("diamond {name}"), 2)],
            _ => Vec::new(),
        }
    }

    fn note_plan_facts(&mut self, id: ElementId, table: Table<'a>) {
        match table {
            Table::Points(file::Points { section: Some(line), .. }) => {
                let section =
                    self.read(id, line, |it: &mut Phrase<'_>| bare_name(it, Kind::Section));
                self.model.plan.points_sections.extend(section.map(|section| (id, section)));
            }
            Table::Signal(signal) => {
                if (self.model[id].role == Role::Distant) == signal.announces.is_empty() {
                    self.error(
                        &self.span(id),
                        "`type = \"distant\"` and `announces` go together",
                        "",
                    );
                }
                for line in signal.announces.iter() {
                    match self.read(id, line, |it: &mut Phrase<'_>| bare_name(it, Kind::Signal)) {
                        Some(main) if self.model[main].role == Role::Main => {
                            self.model.plan.announces.push((id, main))
                        }
                        Some(_) => self.error(&line.span, "a distant announces a main signal", ""),
                        None => {}
                    }
                }
            }
            _ => {}
        }
    }

    fn check_on_plan(&mut self, id: ElementId, table: Table<'a>) {
        let plan = &self.model.plan;
        let is_there = match table {
            Table::Points(_) => self.check_legs(id),
            Table::Signal(signal) if plan.signal_heading(id).is_some() => {
                self.add_routes(id, signal);
                true
            }
            Table::Signal(_) => false,
            Table::Section | Table::Barrier(_) => {
                let is_it = |it: &Feature| matches!(it, Feature::Section(it) | Feature::Crossing(it) | Feature::Bridge(it) if *it == id);
                plan.marks().any(|(.., mark)| is_it(&mark.feature))
                    || plan.points_sections.iter().any(|(_, section)| *section == id)
            }
            _ => true,
        };
        if !is_there {
            let message = format!("{} is not on the track plan", self.model.element_name(id));
            self.diagnostics.push(Diagnostic::warning(self.span(id), message));
        }
    }

    /// False if the points are not on the plan at all.
    fn check_legs(&mut self, id: ElementId) -> bool {
        let plan = &self.model.plan;
        let directions = [Leg::Toe, Leg::Left, Leg::Right].map(|leg| {
            let heading = plan.leaving(id, leg).ok_or(leg)?;
            let marks = &plan.tracks[heading.track].marks;
            let [here, next] = [heading.mark, if heading.forward { 1 } else { heading.mark - 1 }]
                .map(|it| marks[it].at);
            Ok([next[0] - here[0], next[1] - here[1]])
        });
        let missing: Vec<&str> =
            directions.iter().filter_map(|it: &Result<_, Leg>| it.err()).map(Leg::word).collect();
        let name = self.model.element_name(id);
        match directions {
            [Ok(_), Ok(left), Ok(right)] if left[0] * right[1] - left[1] * right[0] < -0.001 => {
                let message = format!("in the diagram, the left leg of {name} is on the right");
                let help =
                    "left and right are as seen from the toe, and y runs downwards".to_owned();
                self.diagnostics.push(Diagnostic::warning(self.span(id), message).help(help));
            }
            _ if (1..3).contains(&missing.len()) => {
                let message =
                    format!("no track starts or ends at `{name} {}`", missing.join("` or `"));
                self.error(&self.span(id), message, "a siding that leads nowhere ends in `buffer`");
            }
            _ => {}
        }
        missing.len() < 3
    }

    fn add_routes(&mut self, id: ElementId, signal: &file::Signal) {
        if self.model[id].role != Role::Main {
            return;
        }
        let has_room = self.model.plan.routes.len() < MAX_ROUTES_IN_ALL;
        let Some(mut routes) =
            has_room.then(|| self.model.plan.find_routes(&self.model, id)).flatten()
        else {
            let message = format!(
                "the limit is {MAX_ROUTES} routes from a signal, and {MAX_ROUTES_IN_ALL} in all"
            );
            return self.error(
                &self.span(id),
                message,
                "end them sooner, with `stop >` on a track",
            );
        };
        let ends: Vec<String> =
            routes.iter().map(|it| self.model.plan.tracks[it.last_track()].name.clone()).collect();
        for line in signal
            .to
            .iter()
            .filter(|line| !ends.iter().any(|end| end.eq_ignore_ascii_case(line.trim())))
        {
            let message = format!("no route from this signal ends on a track `{}`", line.value);
            self.diagnostics.push(
                Diagnostic::error(line.span.clone(), message).help(did_you_mean(line, &ends)),
            );
        }
        for (route, end) in routes.iter_mut().zip(&ends) {
            route.intended = signal.to.is_empty()
                || signal.to.iter().any(|it| it.trim().eq_ignore_ascii_case(end));
        }
        self.model.plan.routes.extend(routes);
    }
}

/// Reads a name, with or without its kind in front.
pub(super) fn bare_name(it: &mut Phrase<'_>, kind: Kind) -> Result<ElementId, Diagnostic> {
    it.skip(kind.spellings());
    it.name(None, kind)
}
