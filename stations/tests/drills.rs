//! Every built-in station loads cleanly and passes its drills.

use seinhuis_interlocking::{ElementId, Language, RuleId};
use seinhuis_station::{
    drill::{self, Runner},
    input::{Diagnostics, Source},
    load,
};
use seinhuis_stations::{STARTER, STATIONS};

#[test]
fn every_drill_passes() {
    let mut failures = Vec::new();
    for station in STATIONS.iter().chain([&STARTER]) {
        let loaded = load(&Source::new(station.name, station.file));
        let report: Vec<String> = loaded.diagnostics.iter().map(ToString::to_string).collect();
        assert!(report.is_empty(), "{}", report.join("\n\n"));
        let model = loaded.model.unwrap();

        let source = Source::new(station.name, station.drills);
        let mut diagnostics = Diagnostics::default();
        for each in drill::split(&source, &mut diagnostics) {
            assert_eq!(each.station.text, station.name);
            let faults = Runner::new(model.clone(), Language::English).run(&each).err();
            faults.into_iter().flatten().for_each(|fault| diagnostics.push(fault));
        }
        failures.extend(diagnostics.locate(&source).iter().map(ToString::to_string));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn everything_says_where_it_comes_from() {
    for station in STATIONS {
        let model = load(&Source::new(station.name, station.file)).model.unwrap();
        let elements = ElementId::all(&model).map(|it| (it, &model[it].provenance));
        let rules = RuleId::all(&model).map(|it| (model[it].element, &model[it].provenance));
        for (element, provenance) in elements.chain(rules) {
            let is_given = provenance.source.is_some() || provenance.inferred.is_some();
            assert!(is_given, "{}: {}", station.name, model.element_name(element));
        }
    }
}

#[test]
fn the_schema_for_editors_is_the_current_one() {
    let stored = include_str!("../station.schema.json");
    let current = format!("{:#}\n", seinhuis_station::schema());
    assert!(stored == current, "run `seinhuis schema > stations/station.schema.json`");
}
