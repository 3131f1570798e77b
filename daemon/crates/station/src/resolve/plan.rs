//! Joins the tracks into a plan that can be drawn, and checks that they join up.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use indexmap::IndexMap;
use seinhuis_input::{Fault, Text, text};
use seinhuis_interlocking::{
    ElementId, Kind, Value,
    plan::{Feature, Leg, Mark, Track},
    track::Derailer,
};

use super::{Point, Resolver, Sketch, Table, check_name};
use crate::{
    file::{self, Line, SectionChoice, Wording},
    phrase::{read_line, title},
    schematic::{self, MAX_WAYPOINTS, Spot},
};

const MAX_TRACKS: usize = 1000;
const METRES_PER_UNIT: f32 = 25.0;
const LEGS: [Leg; 3] = [Leg::Toe, Leg::Left, Leg::Right];

/// What may be on the plan only so many times.
#[derive(PartialEq, Eq, Hash)]
enum Unique<'a> {
    Leg(ElementId, Leg),
    Element(ElementId),
    Diamond(&'a str),
}

/// The end of a track at one leg of points.
#[derive(Clone, Copy)]
struct LegEnd {
    track: usize,
    is_first: bool,
}

type Legs = HashMap<(ElementId, Leg), LegEnd>;

fn legs(sketches: &[Sketch]) -> Legs {
    let mut legs = Legs::new();
    for (track, sketch) in sketches.iter().enumerate() {
        for (index, entry) in sketch.iter().enumerate() {
            if let Feature::Points(id, leg) = entry.feature {
                legs.entry((id, leg)).or_insert(LegEnd { track, is_first: index == 0 });
            }
        }
    }
    legs
}

/// The item that is so many steps into a list from one of its ends.
fn from_end<T>(list: &[T], end: LegEnd, steps: usize) -> &T {
    &list[if end.is_first { steps } else { list.len() - 1 - steps }]
}

impl Resolver<'_, '_> {
    pub(super) fn resolve_plan(&mut self) {
        let tracks = &self.station.file.track;
        if let Some((name, _)) = tracks.get_index(MAX_TRACKS) {
            let message = text!(
                "a station can have at most {MAX_TRACKS} tracks",
                "een station kan hoogstens {MAX_TRACKS} sporen hebben"
            );
            self.diagnostics.add(Fault::limit(name.span.clone(), message));
        }
        let (mut names, mut sketches) = (HashSet::new(), Vec::new());
        for (name, track) in tracks {
            if self.diagnostics.is_past_limit() {
                return;
            }
            check_name(name, self.diagnostics);
            if !names.insert(name.to_ascii_lowercase()) {
                let word = &name.value;
                self.error(
                    &name.span,
                    text!("there is a track `{word}` already", "er is al een spoor `{word}`"),
                    None,
                );
            }
            sketches.push(self.read_track(name, track));
        }
        self.check_repeats(&sketches);
        if let Some(span) = schematic::past_limit(&sketches) {
            let message = text!(
                "a plan that lacks places can have at most {MAX_WAYPOINTS} crossings, bridges, diamonds and `at`s along its tracks",
                "een sporenplan waarin plaatsen ontbreken kan hoogstens {MAX_WAYPOINTS} overwegen, bruggen, kruisingen en `at`s in zijn sporen hebben"
            );
            let help = text!(
                "give both ends of every track a place",
                "geef beide uiteinden van elk spoor een plaats"
            );
            return self.diagnostics.add(Fault::limit(span, message).help(help));
        }

        let spots = schematic::lay_out(&sketches, |points| self.normal_leg(points));
        for (((name, track), sketch), spots) in tracks.iter().zip(&sketches).zip(spots) {
            self.add_track(name, track, sketch, &spots);
        }
        let legs = legs(&sketches);
        for id in self.station.outline.of_kind(Kind::Points).collect::<Vec<_>>() {
            let ends = LEGS.map(|leg| legs.get(&(id, leg)).copied());
            self.place_in_section(id, &ends, &sketches);
            if self.station.is_plan_whole {
                self.check_legs(id, ends, &sketches);
            }
        }
    }

    fn normal_leg(&self, points: ElementId) -> Leg {
        match self.station.tables[points.index()] {
            Table::Points(file::Points { normal: Some(normal), .. })
                if Value::Right.is_spelled(normal.trim()) =>
            {
                Leg::Right
            }
            _ => Leg::Left,
        }
    }

    fn check_repeats(&mut self, sketches: &[Sketch]) {
        let mut seen = IndexMap::<Unique<'_>, Vec<&Range<usize>>>::new();
        for entry in sketches.iter().flatten() {
            let things = match &entry.feature {
                Feature::Points(id, leg) => vec![Unique::Leg(*id, *leg)],
                Feature::Signals(signals, _) => {
                    signals.iter().map(|it| Unique::Element(*it)).collect()
                }
                Feature::Diamond(name) => vec![Unique::Diamond(name)],
                _ => Vec::from_iter(entry.derailer.map(Unique::Element)),
            };
            things.into_iter().for_each(|it| seen.entry(it).or_default().push(&entry.span));
        }
        for (thing, spans) in seen {
            let allowed = if matches!(thing, Unique::Diamond(_)) { 2 } else { 1 };
            if spans.len() == allowed {
                continue;
            }
            let thing = self.describe(&thing);
            if spans.len() < allowed && self.station.is_plan_whole {
                self.error(
                    spans[0],
                    text!(
                        "{thing} is on one track only",
                        "{thing} ligt in maar één spoor",
                        thing = thing
                    ),
                    text!(
                        "name it on the other track too",
                        "noem de kruising ook in het andere spoor"
                    ),
                );
            }
            for span in spans.iter().skip(allowed) {
                let message = text!(
                    "{thing} is on the plan already",
                    "{thing} staat al in het sporenplan",
                    thing = thing
                );
                self.error(span, message, None);
            }
        }
    }

    fn describe(&self, thing: &Unique<'_>) -> Text {
        let model = &self.station.outline;
        match *thing {
            Unique::Leg(id, leg) => {
                let leg = leg.word();
                text!(
                    "the {leg} end of {points}",
                    "het been `{leg}` van {points}",
                    points = title(model, id)
                )
            }
            Unique::Element(id) => title(model, id),
            Unique::Diamond(name) => text!("diamond {name}", "kruising {name}"),
        }
    }

    fn add_track(&mut self, name: &Line, track: &file::Track, sketch: &Sketch, spots: &[Spot]) {
        let mut along = vec![0.0];
        for pair in spots.windows(2) {
            let [from, to] = [pair[0].at, pair[1].at];
            along.push(along[along.len() - 1] + (to[0] - from[0]).hypot(to[1] - from[1]));
        }
        let drawn_length = along[along.len() - 1];
        let mut scale = METRES_PER_UNIT;
        match &track.length {
            _ if drawn_length < 0.01 => {
                let message = text!(
                    "both ends of this track are in one place",
                    "beide uiteinden van dit spoor liggen op dezelfde plaats"
                );
                self.plan_fault(Fault::error(name.span.clone(), message));
            }
            Some(length) if (1.0..=100_000.0).contains(&length.value) => {
                scale = length.value / drawn_length;
            }
            Some(length) => {
                let message = text!(
                    "a track must be 1 to 100000 metres long",
                    "een spoor moet 1 tot 100000 meter lang zijn"
                );
                self.error(&length.span, message, None);
            }
            None => {}
        }
        let mark = |(spot, along): (&Spot, f32)| {
            let feature = &sketch[spot.entry].feature;
            // A section reaches to the next mark only, so a bend beside it would cut it short.
            let is_bend = spot.is_corner && !matches!(feature, Feature::Section(_));
            let feature = if is_bend { Feature::Bend } else { feature.clone() };
            Mark { feature, at: spot.at, metres: along * scale }
        };
        let model = &mut self.station.outline;
        for (mark, spot) in spots.iter().enumerate().filter(|(_, spot)| !spot.is_corner) {
            let place = |element| Derailer { element, track: model.plan.tracks.len(), mark };
            model.derailers.extend(sketch[spot.entry].derailer.map(place));
        }
        model.plan.tracks.push(Track {
            name: name.value.clone(),
            label: Wording::text(track.label.as_ref()),
            marks: spots.iter().zip(along).map(mark).collect(),
        });
        self.station.places.tracks.push(name.span.clone());
        self.station
            .places
            .marks
            .push(spots.iter().map(|it| sketch[it.entry].span.clone()).collect());
    }

    fn place_in_section(&mut self, id: ElementId, ends: &[Option<LegEnd>], sketches: &[Sketch]) {
        let Table::Points(points) = self.station.tables[id.index()] else { return };
        let section = match points.section.as_ref().map(|it| (&it.value, it.span.clone())) {
            Some((SectionChoice::Named(name), span)) => {
                let line = Line { value: name.clone(), span };
                let model = &self.station.outline;
                read_line(model, None, &line, self.diagnostics, |it| it.bare_name(Kind::Section))
            }
            Some((SectionChoice::Any(true), span)) => {
                let message = text!(
                    "`section` must be the name of a section, or false",
                    "`section` moet de naam van een sectie zijn, of false"
                );
                return self.error(&span, message, None);
            }
            None if self.station.outline.format >= 2 => self.touching_section(id, ends, sketches),
            Some((SectionChoice::Any(false), _)) | None => None,
        };
        self.station.outline.plan.points_sections.extend(section.map(|section| (id, section)));
    }

    /// The section that touches the most legs. In doubt there is none, which promises the least.
    fn touching_section(
        &mut self,
        id: ElementId,
        ends: &[Option<LegEnd>],
        sketches: &[Sketch],
    ) -> Option<ElementId> {
        let beside = |end: &LegEnd| match from_end(&sketches[end.track], *end, 1).feature {
            Feature::Section(section) => Some(section),
            _ => None,
        };
        let touching: Vec<ElementId> = ends.iter().flatten().filter_map(beside).collect();
        let count = |section: &ElementId| touching.iter().filter(|it| *it == section).count();
        let found = touching.iter().copied().find(|it| count(it) * 2 > touching.len());
        if found.is_none() && !touching.is_empty() {
            let model = &self.station.outline;
            let (name, section) = (&model[id].name, &model[touching[0]].name);
            let message = text!(
                "different sections touch points {name}, so they are taken to lie in none",
                "verschillende secties raken wissel {name}, dus geldt dat het in geen ervan ligt"
            );
            let help = text!(
                "give the points `section = \"{section}\"`, or another section, or `section = false`",
                "geef het wissel `section = \"{section}\"`, een andere sectie, of `section = false`"
            );
            self.diagnostics.add(Fault::warning(self.span(id), message).help(help));
        }
        found
    }

    fn check_legs(&mut self, id: ElementId, ends: [Option<LegEnd>; 3], sketches: &[Sketch]) {
        let model = &self.station.outline;
        let name = &model[id].name;
        let missing = LEGS.iter().zip(ends).filter(|(_, end)| end.is_none());
        let missing: Vec<&str> = missing.map(|(leg, _)| leg.word()).collect();
        // Only what the author placed can be the author's slip.
        let direction = |end: Option<LegEnd>| -> Option<Point> {
            let end = end.filter(|end| schematic::is_placed(&sketches[end.track]))?;
            let marks = &model.plan.tracks[end.track].marks;
            let [here, next] = [0, 1].map(|steps| from_end(marks, end, steps).at);
            Some([next[0] - here[0], next[1] - here[1]])
        };
        if (1..3).contains(&missing.len()) {
            let [english, dutch] = ["` or `", "` of `"].map(|or| missing.join(or));
            let message = text!(
                "no track starts or ends at `points {name} {english}`",
                "geen spoor begint of eindigt bij `points {name} {dutch}`"
            );
            let help = text!(
                "a siding that leads nowhere ends in `buffer`",
                "een doodlopend spoor eindigt met `buffer`"
            );
            self.error(&self.span(id), message, help);
        } else if let Some((left, right)) = direction(ends[1]).zip(direction(ends[2]))
            && left[0] * right[1] - left[1] * right[0] < -0.001
        {
            let message = text!(
                "in the diagram, the left leg of points {name} is on the right",
                "in de tekening ligt het linkerbeen van wissel {name} rechts"
            );
            let help = text!(
                "left and right are as seen from the toe, and y runs downwards",
                "links en rechts gelden gezien vanaf de voorkant, en y loopt naar beneden"
            );
            self.diagnostics.add(Fault::warning(self.span(id), message).help(help));
        }
    }
}
