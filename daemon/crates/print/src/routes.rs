//! The table of routes, which the track plan alone gives.

use maud::{Markup, html};
use seinhuis_interlocking::{
    Value,
    plan::{Feature, Route, RouteEnd},
};

use crate::Sheet;

impl Sheet<'_> {
    pub(crate) fn routes(&self) -> Option<Markup> {
        let routes: Vec<&Route> = self.model.plan.routes.iter().filter(|it| it.intended).collect();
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
                    @for (index, (points, lie, _)) in route.points.iter().enumerate() {
                        @let text = format!("{}\u{a0}{}", self.model[*points].name, if *lie == Value::Left { 'L' } else { 'R' });
                        @if index > 0 { ", " }
                        @if self.normal.is(*points, *lie) { (text) } @else { b { (text) } }
                    }
                }
                td.source { (self.names_from(None, &route.passes, self.pick("and", "en"))) }
            }
        }
    }

    fn destination(&self, route: &Route) -> String {
        let track = &self.model.plan.tracks[route.last_track()];
        let end = route.stretches.last().map(|it| &track.marks[it.to].feature);
        match (end, &route.end, track.label.get(self.language)) {
            (Some(Feature::Line(name, neighbour)), ..) => {
                self.line_name(name, *neighbour).to_owned()
            }
            (_, RouteEnd::Signals(signals), "") => {
                self.names_from(None, signals, self.pick("or", "of"))
            }
            (.., "") => format!("{} {}", self.pick("track", "spoor"), track.name),
            (.., label) => format!("{} {label}", self.pick("track", "spoor")),
        }
    }
}
