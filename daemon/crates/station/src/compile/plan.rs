//! Completes the resolved plan with what depends on the sorts of signals: its routes.

use std::collections::HashSet;

use seinhuis_input::{Fault, text};
use seinhuis_interlocking::{
    ElementId, Kind, Role,
    plan::{Feature, MAX_ROUTES, Route},
    track::Graph,
};

use super::{Compiler, Table};
use crate::file;

/// In the whole station.
const MAX_ROUTES_IN_ALL: usize = 2000;

impl<'a> Compiler<'a> {
    pub(super) fn complete_plan(&mut self) {
        self.each(Self::link_distant);
        if !self.is_plan_whole || self.model.plan.tracks.is_empty() {
            return;
        }
        let (on_plan, graph) = (self.on_plan(), self.model.graph_of(&self.model.plan));
        for id in ElementId::all(&self.model) {
            match self.tables[id.index()] {
                _ if self.diagnostics.is_past_limit() => return,
                Table::Signal(signal) if on_plan.contains(&id) => {
                    self.add_routes(&graph, id, signal)
                }
                Table::Points(_)
                | Table::Derailer(_)
                | Table::Signal(_)
                | Table::Section
                | Table::Barrier(_)
                    if !on_plan.contains(&id) =>
                {
                    let message = text!(
                        "{it} is not on the track plan",
                        "{it} staat niet in het sporenplan",
                        it = self.title(id)
                    );
                    self.warn(&self.span(id), message, None);
                }
                _ => {}
            }
        }
    }

    fn on_plan(&self) -> HashSet<ElementId> {
        let plan = &self.model.plan;
        let marked = plan.marks().flat_map(|(.., mark)| match &mark.feature {
            Feature::Signals(signals, _) => &signals[..],
            Feature::Points(id, _)
            | Feature::Section(id)
            | Feature::Crossing(id)
            | Feature::Bridge(id) => std::slice::from_ref(id),
            _ => &[],
        });
        let marked = marked.chain(self.model.derailers.iter().map(|it| &it.element));
        marked.chain(plan.points_sections.iter().map(|(_, section)| section)).copied().collect()
    }

    fn link_distant(&mut self, id: ElementId, table: Table<'a>) {
        let Table::Signal(signal) = table else { return };
        if (self.model[id].role == Role::Distant) == signal.announces.is_empty() {
            let message = text!(
                "give both `type = \"distant\"` and `announces`, or neither",
                "geef zowel `type = \"distant\"` als `announces`, of geen van beide"
            );
            self.error(&self.span(id), message, None);
        }
        for line in signal.announces.iter() {
            match self.read(id, line, |it| it.bare_name(Kind::Signal)) {
                Some(main) if self.model[main].role == Role::Main => {
                    self.model.plan.announces.push((id, main))
                }
                Some(_) => {
                    let message = text!(
                        "a distant can announce only a main signal",
                        "een voorsein kan alleen een hoofdsein aankondigen"
                    );
                    self.error(&line.span, message, None);
                }
                None => {}
            }
        }
    }

    fn add_routes(&mut self, graph: &Graph, id: ElementId, signal: &file::Signal) {
        if self.model[id].role != Role::Main {
            return;
        }
        let has_room = self.model.plan.routes.len() < MAX_ROUTES_IN_ALL;
        let Some(paths) = has_room.then(|| graph.route_paths(id).ok()).flatten() else {
            let message = text!(
                "the limit is {MAX_ROUTES} routes from a signal, and {MAX_ROUTES_IN_ALL} in all",
                "de limiet is {MAX_ROUTES} rijwegen vanaf een sein, en {MAX_ROUTES_IN_ALL} in totaal"
            );
            let help = text!(
                "end them sooner, with `stop >` on a track",
                "laat ze eerder eindigen, met `stop >` in een spoor"
            );
            return self.diagnostics.add(Fault::limit(self.span(id), message).help(help));
        };
        let mut routes: Vec<Route> = paths.iter().map(|path| Route::over(id, path)).collect();
        let ends: Vec<String> =
            routes.iter().map(|it| self.model.plan.tracks[it.last_track()].name.clone()).collect();
        for line in signal
            .to
            .iter()
            .filter(|line| !ends.iter().any(|end| end.eq_ignore_ascii_case(line.trim())))
        {
            let name = &line.value;
            let message = text!(
                "no route from this signal ends on a track `{name}`",
                "geen rijweg vanaf dit sein eindigt op een spoor `{name}`"
            );
            self.error(&line.span, message, self.diagnostics.suggest(line, &ends));
        }
        for (route, end) in routes.iter_mut().zip(&ends) {
            route.intended = signal.to.is_empty()
                || signal.to.iter().any(|it| it.trim().eq_ignore_ascii_case(end));
        }
        self.model.plan.routes.extend(routes);
    }
}
