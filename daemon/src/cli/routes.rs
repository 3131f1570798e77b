//! `seinhuis routes`.

use std::path::PathBuf;

use clap::Args;
use seinhuis_interlocking::{
    ElementId, Language, Model, Value,
    track::{Route, conflicts, settings},
};
use seinhuis_station::compile_file;
use serde_json::{Map, json};

use super::{
    files::built_in,
    output::{Failure, Outcome, Report, print_error, print_line},
    stations::load_built_in,
};

#[derive(Args)]
pub(super) struct Routes {
    #[command(flatten)]
    report: Report,
    /// A station file, or the name of a built-in station
    #[arg(value_name = "FILE")]
    station: PathBuf,
}

/// A route that the station means, with the names of those that cannot be set with it.
struct Listed<'a> {
    model: &'a Model,
    route: &'a Route,
    conflicts: Vec<&'a str>,
}

impl Routes {
    pub(super) fn run(self) -> Outcome {
        let language = self.report.language();
        let of_file = || compile_file(&self.station).in_language(language);
        let loaded = built_in(&self.station)?.map_or_else(of_file, load_built_in);
        loaded.diagnostics.iter().for_each(|each| print_error(format!("{each}\n")));
        let model = loaded.model.ok_or_else(|| {
            Failure::faulty(language.pick(
                "the station is faulty, so it has no routes",
                "het station bevat fouten, dus het heeft geen rijwegen",
            ))
        })?;
        let routes: Vec<&Route> = model.routes().iter().filter(|it| it.is_intended).collect();
        let listed = routes.iter().zip(conflicts(&routes)).map(|(route, others)| Listed {
            model: &model,
            route,
            conflicts: others.into_iter().map(|other| routes[other].name.as_str()).collect(),
        });
        if self.report.json {
            print_line(json!({ "routes": Vec::from_iter(listed.map(|it| it.json())) }));
        } else if routes.is_empty() {
            print_line(language.pick(
                "There are no routes. A route starts at a main signal on the track plan.",
                "Er zijn geen rijwegen. Een rijweg begint bij een hoofdsein op het sporenplan.",
            ));
        } else {
            print_line(Vec::from_iter(listed.map(|it| it.text(language))).join("\n\n"));
        }
        Ok(true)
    }
}

impl Listed<'_> {
    fn name(&self, element: ElementId) -> &str {
        &self.model[element].name
    }

    fn names(&self, elements: impl Iterator<Item = ElementId>) -> Vec<&str> {
        elements.map(|element| self.name(element)).collect()
    }

    fn flank_points(&self) -> impl Iterator<Item = (ElementId, Value)> {
        self.route.flank.points.iter().map(|(points, lie)| (*points, Value::from(*lie)))
    }

    fn json(&self) -> serde_json::Value {
        let Route { name, signal, to, path, flank, .. } = self.route;
        let entry = |(element, state): (ElementId, Value)| {
            (self.name(element).to_owned(), json!(state.to_string()))
        };
        let points = path.points.iter().map(|it| (it.points, Value::from(it.lie)));
        let derailers = (path.derailers().map(|it| (it, Value::Off)))
            .chain(flank.derailers.iter().map(|it| (*it, Value::On)));
        json!({
            "name": name,
            "from": self.name(*signal),
            "to": to,
            "points": Map::from_iter(points.map(entry)),
            "flank": Map::from_iter(self.flank_points().map(entry)),
            "flank_signals": self.names(flank.signals.iter().copied()),
            "derailers": Map::from_iter(derailers.map(entry)),
            "sections": self.names(path.sections()),
            "conflicts": self.conflicts,
        })
    }

    fn text(&self, language: Language) -> String {
        let Route { name, path, flank, .. } = self.route;
        let state = |(element, state): (ElementId, Value)| {
            format!("{} {}", self.model.title(element, language), state.word(language))
        };
        let protection = self
            .flank_points()
            .chain(flank.derailers.iter().map(|it| (*it, Value::On)))
            .chain(flank.signals.iter().map(|it| (*it, Value::Stop)));
        let rows = [
            (
                language.pick("needs", "vereist"),
                Vec::from_iter(settings(path).map(state)).join(", "),
            ),
            ("flank", Vec::from_iter(protection.map(state)).join(", ")),
            (language.pick("sections", "secties"), self.names(path.sections()).join(", ")),
            (language.pick("conflicts", "strijdig"), self.conflicts.join("; ")),
        ];
        let rows = rows.iter().filter(|(_, list)| !list.is_empty());
        rows.fold(name.clone(), |text, (heading, list)| format!("{text}\n  {heading:10} {list}"))
    }
}
