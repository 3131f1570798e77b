//! The table of routes, which the track plan alone gives.

use maud::{Markup, html};
use seinhuis_interlocking::{
    ElementId,
    track::{End, Feature, Lie, Passage, Route},
};

use crate::Sheet;

impl Sheet<'_> {
    pub(crate) fn routes(&self) -> Option<Markup> {
        let routes: Vec<&Route> = self.model.routes().iter().filter(|it| it.is_intended).collect();
        routes.first()?;
        Some(html! {
            p.note {
                (self.pick(
                    "Points lead left (L) or right (R) as seen from their toe. Those in bold are not in their normal position.",
                    "Wissels leiden links (L) of rechts (R), gezien vanaf de voorkant. Vetgedrukte wissels liggen niet normaal.",
                ))
            }
            table {
                colgroup { col.short; col.name; col; col.origin; }
                thead { tr {
                    th { (self.pick("Signal", "Sein")) }
                    th { (self.pick("To", "Naar")) }
                    th { (self.pick("Points", "Wissels")) }
                    th { "Over" }
                } }
                @for group in routes.chunk_by(|a, b| a.signal == b.signal) {
                    tbody { @for route in group { (self.route(route)) } }
                }
            }
        })
    }

    fn route(&self, route: &Route) -> Markup {
        html! {
            tr {
                th { (self.model[route.signal].name) }
                td { (self.destination(route)) }
                td {
                    @for (index, Passage { points, lie, .. }) in route.path.points.iter().enumerate() {
                        @let text = format!("{}\u{a0}{}", self.model[*points].name, if *lie == Lie::Left { 'L' } else { 'R' });
                        @if index > 0 { ", " }
                        @if self.normal.is(*points, (*lie).into()) { (text) } @else { b { (text) } }
                    }
                }
                td.source { (self.names_from(None, &passed(route), self.pick("and", "en"))) }
            }
        }
    }

    fn destination(&self, route: &Route) -> String {
        let track = &self.model.plan.tracks[route.path.last_way().track];
        match (&route.path.end, track.label.get(self.language)) {
            (End::Line(line), _) => self.line_name(&line.name, line.neighbour).to_owned(),
            (End::Signals(signals), "") => self.names_from(None, signals, self.pick("or", "of")),
            (_, "") => format!("{} {}", self.pick("track", "spoor"), track.name),
            (_, label) => format!("{} {label}", self.pick("track", "spoor")),
        }
    }
}

fn passed(route: &Route) -> Vec<ElementId> {
    let element = |feature: &Feature| match *feature {
        Feature::Section(it)
        | Feature::Crossing(it)
        | Feature::Bridge(it)
        | Feature::Derailer(it) => Some(it),
        _ => None,
    };
    route.path.passes.iter().filter_map(element).collect()
}
