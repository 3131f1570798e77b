//! What a station consists of.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{
    BlockSystem, ElementId, Interlocking, Kind, Language, Model, Role, RuleId, Showing,
    plan::{Feature, Mark, Route},
};
use seinhuis_proto::v1;

use super::{source_and_inferred, state::public_moves};

pub(crate) fn describe(
    name: &str,
    revision: u32,
    model: &Arc<Model>,
    language: Language,
) -> v1::Station {
    let normal = Interlocking::new(Arc::clone(model), Duration::ZERO);
    let mut elements: Vec<v1::Element> =
        ElementId::all(model).map(|id| element(&normal, id, language)).collect();
    for id in RuleId::all(model) {
        let [source, inferred] = source_and_inferred(&model[id].provenance);
        let rule = v1::Rule { text: model.describe_rule(id, language), source, inferred };
        elements[model[id].element.index()].rules.push(rule);
    }
    let posts = model
        .posts
        .iter()
        .map(|it| v1::Post { name: it.name.clone(), label: it.label.get(language).to_owned() });
    let tracks = model.plan.tracks.iter().map(|track| v1::Track {
        name: track.name.clone(),
        label: track.label.get(language).to_owned(),
        marks: track.marks.iter().map(|each| mark(model, each)).collect(),
    });
    let mut tracks: Vec<v1::Track> = tracks.collect();
    for derailer in &model.derailers {
        let mark = &mut tracks[derailer.track].marks[derailer.mark];
        mark.kind = Kind::Derailer.to_string();
        mark.elements = vec![model.element_name(derailer.element)];
    }
    v1::Station {
        station: name.to_owned(),
        name: model.name.clone(),
        about: model.about.get(language).to_owned(),
        revision,
        posts: posts.collect(),
        elements,
        tracks,
        routes: model
            .plan
            .routes
            .iter()
            .filter(|it| it.intended)
            .map(|it| route(model, it))
            .collect(),
    }
}

fn element(normal: &Interlocking, id: ElementId, language: Language) -> v1::Element {
    let model = normal.model();
    let element = &model[id];
    let [source, inferred] = source_and_inferred(&element.provenance);
    let shown = model.states[id].iter().filter(|state| state.showing == Showing::Shown);
    v1::Element {
        element: model.element_name(id),
        post: element.post.map_or(String::new(), |post| model[post].name.clone()),
        kind: element.kind.to_string(),
        name: element.name.clone(),
        label: element.label.get(language).to_owned(),
        moves: public_moves(model, id).map(|each| model[each].verb.to_string()).collect(),
        states: shown.map(|state| state.value.to_string()).collect(),
        normal: normal.shown(id).map(|state| state.to_string()).collect(),
        works: model.works[id].iter().map(|each| model.element_name(*each)).collect(),
        rules: Vec::new(),
        source,
        inferred,
        variant: variant(element.role, element.kind == Kind::Signal).to_owned(),
    }
}

fn variant(role: Role, is_signal: bool) -> &'static str {
    match role {
        Role::Points => "points",
        Role::Bolt => "bolt",
        Role::Main if is_signal => "main",
        Role::Shunt if is_signal => "shunt",
        Role::Main | Role::Shunt => "signal",
        Role::Distant => "distant",
        Role::Switch => "switch",
        Role::Block(BlockSystem::A) => "A",
        Role::Block(BlockSystem::III) => "III",
        _ => "",
    }
}

fn mark(model: &Model, mark: &Mark) -> v1::Mark {
    let (kind, elements, name, forward) = match &mark.feature {
        Feature::Points(points, leg) => ("points", vec![*points], leg.word(), false),
        Feature::Line(name, neighbour) => {
            ("line", Vec::from_iter(*neighbour), name.as_str(), false)
        }
        Feature::Buffer => ("buffer", Vec::new(), "", false),
        Feature::Bend => ("bend", Vec::new(), "", false),
        Feature::Signals(signals, forward) => ("signal", signals.clone(), "", *forward),
        Feature::Stop(forward) => ("stop", Vec::new(), "", *forward),
        Feature::Section(section) => ("section", vec![*section], "", false),
        Feature::Crossing(crossing) => ("crossing", vec![*crossing], "", false),
        Feature::Bridge(bridge) => ("bridge", vec![*bridge], "", false),
        Feature::Diamond(name) => ("diamond", Vec::new(), name.as_str(), false),
    };
    let section = model.plan.points_sections.iter().find(|(points, _)| elements == [*points]);
    let elements = elements.iter().chain(section.map(|(_, section)| section));
    v1::Mark {
        kind: kind.to_owned(),
        elements: elements.map(|each| model.element_name(*each)).collect(),
        name: name.to_owned(),
        forward,
        x: mark.at[0],
        y: mark.at[1],
        metres: mark.metres,
    }
}

fn route(model: &Model, route: &Route) -> v1::Route {
    let track_name = |track: usize| model.plan.tracks[track].name.clone();
    let stretches = route.stretches.iter().map(|stretch| v1::Stretch {
        track: track_name(stretch.track),
        from_mark: stretch.from as u32,
        to_mark: stretch.to as u32,
    });
    v1::Route {
        signal: model.element_name(route.signal),
        to: track_name(route.last_track()),
        points: route
            .points
            .iter()
            .map(|(it, lie, _)| format!("{} {lie}", model.element_name(*it)))
            .collect(),
        stretches: stretches.collect(),
    }
}
