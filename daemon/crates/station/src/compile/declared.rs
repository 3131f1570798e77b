//! What the file declares for the proof: route holding, and reliance on the signalman.

use seinhuis_input::text;
use seinhuis_interlocking::{
    Actor, Condition, ElementId, Facet, Kind, MoveId, Role, Value,
    plan::{Feature, Holding, Reliance, Route},
};

use super::Compiler;
use crate::{
    file::{self, Described, Line, StationFile, Wording},
    phrase::Moment,
};

impl Compiler<'_> {
    pub(super) fn add_declarations(&mut self, file: &StationFile) {
        // Routes and lines are missing from a faulty plan, which would only set off more faults.
        if self.is_plan_whole {
            file.holding.iter().for_each(|(name, table)| self.add_holding(name, table));
            file.reliance.iter().for_each(|(name, table)| self.add_reliance(name, table));
        }
    }

    fn add_holding(&mut self, name: &Line, table: &file::Holding) {
        if table.signals.is_empty() || table.until.is_empty() {
            return self.error(
                &name.span,
                text!(
                    "a holding needs `signals` and `until`",
                    "een `holding` heeft `signals` en `until` nodig"
                ),
                None,
            );
        }
        let signals: Vec<ElementId> =
            table.signals.iter().filter_map(|line| self.held_signal(line)).collect();
        let plan = &self.model.plan;
        let end = |route: &Route| plan.tracks[route.last_track()].name.clone();
        let ends: Vec<(usize, String)> = (plan.routes.iter().enumerate())
            .filter(|(_, route)| route.intended && signals.contains(&route.signal))
            .map(|(index, route)| (index, end(route)))
            .collect();
        let names = |line: &Line, end: &str| end.eq_ignore_ascii_case(line.trim());
        for line in table.to.iter().filter(|_| signals.len() == table.signals.len()) {
            if !ends.iter().any(|(_, end)| names(line, end)) {
                let name = &line.value;
                let message = text!(
                    "no route of these signals ends on a track `{name}`",
                    "geen rijweg van deze seinen eindigt op een spoor `{name}`"
                );
                let help = self.diagnostics.suggest(line, ends.iter().map(|(_, end)| end));
                self.error(&line.span, message, help);
            }
        }
        let is_held = |end: &str| table.to.is_empty() || table.to.iter().any(|it| names(it, end));
        let routes = ends.iter().filter(|(_, end)| is_held(end)).map(|(index, _)| *index).collect();
        let until = table.until.iter().filter_map(|line| self.release(line)).collect();
        self.model.plan.holdings.push(Holding { routes, until });
    }

    fn held_signal(&mut self, line: &Line) -> Option<ElementId> {
        let signal = self.read_alone(line, |it| it.bare_name(Kind::Signal))?;
        let has_routes = self.model[signal].role == Role::Main
            && self.model.plan.signal_heading(signal).is_some();
        if !has_routes {
            self.error(
                &line.span,
                text!(
                    "only a main signal on the track plan has routes to hold",
                    "alleen een hoofdsein in het sporenplan heeft rijwegen om vast te leggen"
                ),
                None,
            );
        }
        has_routes.then_some(signal)
    }

    fn release(&mut self, line: &Line) -> Option<(ElementId, Value)> {
        let (element, state) = self.read_alone(line, |it| {
            let element = it.element()?;
            Ok((element, it.state(element, Moment::Always)?))
        })?;
        let is_release = match (self.model[element].kind, state) {
            (Kind::Section, Value::Passed | Value::Entered | Value::Occupied) => true,
            (Kind::Timer, Value::Expired) => true,
            (Kind::Button, Value::Held) => self.model.var(element, Facet::Seal).is_some(),
            _ => false,
        };
        if !is_release {
            let message = text!(
                "only the train, a timer or a sealed button can free a held route",
                "alleen de trein, een tijdrelais of een verzegelde knop kan een vastgelegde rijweg vrijmaken"
            );
            let help = text!(
                "write `section NAME passed`, `timer NAME expired` or `button NAME held`",
                "schrijf `section NAAM passed`, `timer NAAM expired` of `button NAAM held`"
            );
            self.error(&line.span, message, help);
        }
        is_release.then_some((element, state))
    }

    fn add_reliance(&mut self, name: &Line, table: &file::Reliance) {
        let text = Wording::text(table.label.as_ref());
        if text.english.is_empty() {
            self.error(
                &name.span,
                text!("a reliance needs a `label`", "een `reliance` heeft een `label` nodig"),
                text!("say what the signalman sees to", "zeg waar de bediener voor zorgt"),
            );
        }
        let never = table.never.iter().filter_map(|line| self.shunned_move(line)).collect();
        let watches = table.watches.iter().filter_map(|line| self.watched_place(line)).collect();
        let provenance = self.citations.provenance(&table.description());
        self.model.plan.reliances.push(Reliance { text, provenance, never, watches });
    }

    fn shunned_move(&mut self, line: &Line) -> Option<(MoveId, Condition)> {
        let (id, when) =
            self.read_alone(line, |it| Ok((it.a_move()?, it.proviso(Moment::AtRest)?)))?;
        if self.model[id].actor != Actor::Signalman {
            self.error(
                &line.span,
                text!(
                    "this is not a move that a signalman makes",
                    "dit is geen handeling van een bediener"
                ),
                None,
            );
        }
        Some((id, when))
    }

    /// A line by its name, a track as "track 2", and an element in its standard words.
    fn watched_place(&mut self, line: &Line) -> Option<String> {
        let Some((first, name)) = line.trim().split_once(char::is_whitespace) else {
            return self.line_named(line);
        };
        if ["track", "spoor"].iter().any(|word| word.eq_ignore_ascii_case(first)) {
            let names: Vec<String> =
                self.model.plan.tracks.iter().map(|it| it.name.clone()).collect();
            let name = name.trim();
            let found = names.iter().find(|it| it.to_lowercase() == name.to_lowercase());
            if found.is_none() {
                let message = text!(
                    "there is no track `{name}` on the track plan",
                    "er is geen spoor `{name}` in het sporenplan"
                );
                self.error(&line.span, message, self.diagnostics.suggest(name, &names));
            }
            return found.map(|name| format!("track {name}"));
        }
        let element = self.read_alone(line, |it| it.element())?;
        let is_place = match self.model[element].kind {
            Kind::Button => self.model.var(element, Facet::Seal).is_some(),
            Kind::Signal => self.model[element].role != Role::Distant,
            kind => kind.is_in_field(),
        };
        if !is_place {
            let message = text!(
                "this is not a place that a signalman can look after",
                "dit is geen plek waar een bediener op kan toezien"
            );
            let help = text!(
                "name a line, a track, a section, points, a derailer, a crossing, a bridge, a main or shunting signal, or a sealed button",
                "noem een baan, spoor, sectie, wissel, stop-ontspoorblok, overweg, brug, hoofd- of rangeersein, of verzegelde knop"
            );
            self.error(&line.span, message, Some(help));
        }
        is_place.then(|| self.model.element_name(element))
    }

    fn line_named(&mut self, line: &Line) -> Option<String> {
        let names = self.model.plan.marks().filter_map(|(.., mark)| match &mark.feature {
            Feature::Line(name, _) => Some(name.clone()),
            _ => None,
        });
        let names: Vec<String> = names.collect();
        let found = names.iter().find(|name| name.to_lowercase() == line.trim().to_lowercase());
        if found.is_none() {
            let name = &line.value;
            let message = text!(
                "there is no line `{name}` on the track plan",
                "er is geen baan `{name}` in het sporenplan"
            );
            self.error(&line.span, message, self.diagnostics.suggest(line, &names));
        }
        found.cloned()
    }
}
