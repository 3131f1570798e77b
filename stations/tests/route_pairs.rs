//! Tries every pair of routes in each station. How to set a route comes from the drills, and what
//! conflicts from the track plan, so neither knows the locking.

use std::{collections::BTreeSet, sync::Arc};

use seinhuis_interlocking::{Interlocking, Language, Model, Role, Value, plan::Route};
use seinhuis_station::{
    drill::{self, Runner, Step},
    input::{Diagnostics, Source},
    load,
};
use seinhuis_stations::{BuiltIn, STATIONS};

/// The through runs that the instructions allow, as the two routes of each.
const THROUGH_RUNS: &[(&str, &str, &str)] = &[
    ("ruurlo", "A1 to I", "C1 to Ltv"),
    ("ruurlo", "D1 to I", "B1 to Vd"),
    ("wormerveer", "A3 to III", "C3 to naar-Kzd"),
    ("wormerveer", "D2 to II", "B2 to naar-Kma"),
    ("elst", "204 to III", "CR3 to naar-Rsb"),
    ("elst", "204 to III", "CVk3 to naar-Vrk"),
    ("elst", "D to IV", "B4 to naar-Ah"),
    ("elst", "E4 to IV", "B4 to naar-Ah"),
];

/// The steps of a drill up to its first clear signal, and the route that this gives.
struct Setting {
    steps: Vec<Step>,
    route: usize,
}

fn name(model: &Model, route: &Route) -> String {
    format!("{} to {}", model[route.signal].name, model.plan.tracks[route.last_track()].name)
}

/// The routes whose signal is off and whose points lie for them.
fn open_routes(station: &Interlocking) -> Vec<usize> {
    let is_open = |route: &Route| {
        station.is(route.signal, Value::Off)
            && route.points.iter().all(|(points, lie, _)| station.is(*points, *lie))
    };
    let routes = station.model().plan.routes.iter().enumerate();
    routes.filter(|(_, route)| is_open(route)).map(|(index, _)| index).collect()
}

fn settings(station: &BuiltIn) -> (Arc<Model>, Vec<Setting>) {
    let model = load(&Source::new(station.name, station.file)).model.unwrap();
    let source = Source::new(station.name, station.drills);
    let mut settings: Vec<Setting> = Vec::new();
    for each in drill::split(&source, &mut Diagnostics::default()) {
        let mut steps = each.steps(&model).unwrap();
        steps.retain(|it| matches!(it, Step::Move(_) | Step::Prepare(_) | Step::Wait(_)));
        let mut runner = Runner::new(Arc::clone(&model), Language::English);
        let last = steps
            .iter()
            .position(|step| runner.step(step).is_ok() && !open_routes(&runner.station).is_empty());
        for route in last.map_or(Vec::new(), |_| open_routes(&runner.station)) {
            if settings.iter().all(|known| known.route != route) {
                settings.push(Setting { steps: steps[..=last.unwrap()].to_vec(), route });
            }
        }
    }
    (model, settings)
}

/// Sets one route, and then makes every move for the other that the box allows.
fn set_both(model: &Arc<Model>, first: &Setting, second: &Setting) -> Vec<Vec<usize>> {
    let mut runner = Runner::new(Arc::clone(model), Language::English);
    first.steps.iter().for_each(|step| _ = runner.step(step));
    let open_after = |step| {
        let _ = runner.step(step);
        open_routes(&runner.station)
    };
    second.steps.iter().map(open_after).collect()
}

#[test]
fn every_main_signal_has_a_drill_and_leads_only_where_it_should() {
    for station in STATIONS {
        let (model, settings) = settings(station);
        let routes = settings.iter().map(|it| &model.plan.routes[it.route]);
        assert!(routes.clone().all(|route| route.intended), "{}", station.name);
        let drilled: BTreeSet<_> = routes.map(|route| route.signal).collect();
        let mains = model.plan.routes.iter().map(|route| route.signal);
        assert_eq!(drilled, mains.filter(|it| model[*it].role == Role::Main).collect());
    }
}

#[test]
fn routes_that_conflict_on_the_plan_exclude_each_other() {
    for station in STATIONS {
        let (model, settings) = settings(station);
        let route = |index: usize| &model.plan.routes[index];
        let mut conflicts = 0;
        for (first, second) in settings.iter().flat_map(|a| settings.iter().map(move |b| (a, b))) {
            let (a, b) = (route(first.route), route(second.route));
            conflicts += usize::from(first.route != second.route && a.conflicts_with(b));
            for open in set_both(&model, first, second) {
                let pair =
                    || format!("{}: {}, then {}", station.name, name(&model, a), name(&model, b));
                assert!(open.contains(&first.route), "the first was upset: {}", pair());
                let mut others = open.iter().filter(|it| **it != first.route);
                assert!(others.all(|it| !route(*it).conflicts_with(a)), "both are set: {}", pair());
            }
        }
        assert!(conflicts > 0, "{}", station.name);
    }
}

#[test]
fn through_runs_can_be_set_in_either_order() {
    for (station, arrival, departure) in THROUGH_RUNS {
        let (model, settings) = settings(seinhuis_stations::named(station).unwrap());
        let find = |wanted: &str| {
            settings.iter().find(|it| name(&model, &model.plan.routes[it.route]) == wanted).unwrap()
        };
        for (first, second) in [(find(arrival), find(departure)), (find(departure), find(arrival))]
        {
            let open = set_both(&model, first, second).pop().unwrap();
            assert_eq!(open.len(), 2, "{station}: {arrival} and {departure}");
        }
    }
}
