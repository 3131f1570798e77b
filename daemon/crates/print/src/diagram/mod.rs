//! The track diagram, as SVG.

mod canvas;
mod symbols;

use std::{collections::HashSet, sync::Arc};

use canvas::{Canvas, Frame, Point, half_size};
use maud::{Markup, html};
use seinhuis_interlocking::{
    ElementId, Model, Role, Value,
    plan::{Feature, Leg, Mark, Plan, Track},
};
use symbols::POINTS_GAP;

use crate::Sheet;

/// A plan of more units than this gets a sheet in landscape,
const WIDEST_UPRIGHT: f32 = 56.0;
/// and one of more than this is cut into strips.
const WIDEST_STRIP: f32 = 110.0;
const WIDE_STRETCH: f32 = 1.4;
const MAX_STRIPS: f32 = 8.0;
/// Keeps a small plan from being blown up.
const EMS_PER_UNIT: f32 = 1.6;

pub(crate) fn is_wide(plan: &Plan) -> bool {
    let places = || plan.marks().map(|(.., mark)| mark.at[0]);
    places().fold(f32::MIN, f32::max) - places().fold(f32::MAX, f32::min) > WIDEST_UPRIGHT
}

/// Whether all track is level or at 45°, which stretching would spoil.
fn is_schematic(plan: &Plan) -> bool {
    plan.tracks.iter().flat_map(|track| track.marks.windows(2)).all(|pair| {
        let [run, rise] = [0, 1].map(|axis| (pair[1].at[axis] - pair[0].at[axis]).abs());
        rise < 0.01 || (run - rise).abs() < 0.01
    })
}

/// The frame of a train at a mark. At the end of its track, that is how it arrives there.
fn frame(track: &Track, index: usize, forward: bool) -> Frame {
    let here = track.marks[index].at;
    let elsewhere =
        |marks: &mut dyn Iterator<Item = &Mark>| marks.map(|it| it.at).find(|it| *it != here);
    let (after, before) = (
        elsewhere(&mut track.marks[index..].iter()),
        elsewhere(&mut track.marks[..index].iter().rev()),
    );
    let (ahead, behind) = if forward { (after, before) } else { (before, after) };
    let mirrored = behind.map(|[x, y]| [2.0 * here[0] - x, 2.0 * here[1] - y]);
    Frame::new(here, ahead.or(mirrored).unwrap_or(here))
}

impl Sheet<'_> {
    pub(crate) fn diagram(&self) -> Option<Markup> {
        self.model.plan.tracks.first()?;
        if !is_wide(&self.model.plan) || is_schematic(&self.model.plan) {
            return Some(self.figures());
        }
        // A sheet in landscape has height to spare, which gives the names room between the tracks.
        let mut taller = Model::clone(self.model);
        let marks = taller.plan.tracks.iter_mut().flat_map(|track| &mut track.marks);
        marks.for_each(|mark| mark.at[1] *= WIDE_STRETCH);
        Some(Sheet { model: &Arc::new(taller), normal: self.normal.clone(), ..*self }.figures())
    }

    fn figures(&self) -> Markup {
        let plan = &self.model.plan;
        let mut canvas = Canvas::default();
        self.draw_sections(&mut canvas);
        plan.tracks.iter().for_each(|track| self.draw_track(&mut canvas, track));
        let posts = self.draw_symbols(&mut canvas);
        self.write_names(&mut canvas, &posts);
        for (track, mark) in self.faulty {
            canvas.circle("fault", plan.tracks[*track].marks[*mark].at, 0.9);
        }

        let [left, top, width, height] = canvas.view();
        let strips = (width / WIDEST_STRIP).ceil().min(MAX_STRIPS);
        let overlap = if strips > 1.0 { 3.0 } else { 0.0 };
        let strip = (width - overlap) / strips;
        html! {
            @for index in 0..strips as u32 {
                @let view = format!("{} {top} {} {height}", left + strip * index as f32, strip + overlap);
                @let widest = format!("max-width: {:.0}em", strip * EMS_PER_UNIT);
                figure {
                    svg.plan viewBox=(view) style=(widest) role="img" aria-label=(self.model.name) { (canvas.drawing()) }
                }
            }
            (self.legend())
        }
    }

    pub(crate) fn line_name<'t>(&'t self, name: &'t str, neighbour: Option<ElementId>) -> &'t str {
        let label = neighbour.map(|it| self.model[it].label.get(self.language));
        label.filter(|it| !it.is_empty()).unwrap_or(name)
    }

    fn draw_sections(&self, canvas: &mut Canvas) {
        let plan = &self.model.plan;
        for (track, index, mark) in plan.marks() {
            let track = &plan.tracks[track];
            match mark.feature {
                Feature::Section(_) => canvas
                    .line("section", &[index - 1, index, index + 1].map(|it| track.marks[it].at)),
                Feature::Points(points, _) if self.model.graph().section_of(points).is_some() => {
                    canvas
                        .line("section", &[mark.at, frame(track, index, index == 0).at(1.0, 0.0)]);
                }
                _ => {}
            }
        }
    }

    fn draw_track(&self, canvas: &mut Canvas, track: &Track) {
        let mut points: Vec<Point> = track.marks.iter().map(|mark| mark.at).collect();
        for index in [0, points.len() - 1] {
            if let Feature::Points(id, leg) = track.marks[index].feature
                && leg.lie().is_some_and(|lie| !self.normal.is(id, lie))
            {
                points[index] = frame(track, index, index == 0).at(POINTS_GAP, 0.0);
            }
        }
        canvas.line("track", &points);
    }

    /// Gives each signal post with its frame, half its length and its arms.
    fn draw_symbols(&self, canvas: &mut Canvas) -> Vec<(Frame, f32, &[ElementId])> {
        let (plan, mut posts) = (&self.model.plan, Vec::new());
        for (track, index, mark) in plan.marks() {
            let facing = |forward| frame(&plan.tracks[track], index, forward);
            match &mark.feature {
                Feature::Signals(arms, forward) => {
                    let roles: Vec<Role> = arms.iter().map(|it| self.model[*it].role).collect();
                    posts.push((
                        facing(*forward),
                        canvas.signal(facing(*forward), &roles),
                        &arms[..],
                    ));
                }
                Feature::Points(_, Leg::Toe) => canvas.circle("solid", mark.at, 0.13),
                Feature::Stop(forward) => canvas.stop_mark(facing(*forward)),
                Feature::Buffer => canvas.buffer(facing(index > 0)),
                Feature::Crossing(_) => canvas.crossing(facing(true)),
                Feature::Bridge(_) => canvas.bridge(facing(true)),
                _ => {}
            }
        }
        for it in &self.model.derailers {
            let at = plan.tracks[it.track].marks[it.mark].at;
            let along = frame(&plan.tracks[it.track], it.mark, true);
            // It points upwards, whichever way its track is listed.
            let is_eastward = along.at(1.0, 0.0)[0] >= at[0];
            let frame = frame(&plan.tracks[it.track], it.mark, is_eastward);
            canvas.derailer(frame, self.normal.is(it.element, Value::On));
        }
        posts
    }

    /// Those that have the least choice of a place come first.
    fn write_names(&self, canvas: &mut Canvas, posts: &[(Frame, f32, &[ElementId])]) {
        let (model, plan, graph) = (self.model, &self.model.plan, self.model.graph());
        for (track, index, mark) in plan.marks() {
            if let Feature::Points(id, Leg::Toe) = mark.feature {
                let toe = frame(&plan.tracks[track], index, index == 0).at(1.0, 0.0);
                canvas.label("of-points", &model[id].name, mark.at, [toe[0], mark.at[1] - 1.0]);
            }
        }
        for it in &model.derailers {
            let [x, y] = plan.tracks[it.track].marks[it.mark].at;
            canvas.label("of-points", &model[it.element].name, [x, y], [x, y - 1.0]);
        }
        plan.tracks
            .iter()
            .for_each(|track| write_track(canvas, track, track.label.get(self.language)));
        for (frame, half, arms) in posts {
            let names: Vec<&str> = arms.iter().map(|it| model[*it].name.as_str()).collect();
            write_signal(canvas, &names.join(", "), *frame, *half);
        }
        let mut written = HashSet::new();
        let of_points = plan.points_sections.iter().filter_map(|(points, section)| {
            let toe = graph.entrance(graph.leaving(*points, Leg::Toe.into())?);
            Some((Feature::Section(*section), plan.tracks[toe.way.track].marks[toe.mark].at))
        });
        for (feature, [x, y]) in
            plan.marks().map(|(.., it)| (it.feature.clone(), it.at)).chain(of_points)
        {
            match feature {
                Feature::Section(id) if written.insert(id) => {
                    canvas.label("of-section", &model[id].name, [x, y], [x, y - 1.0]);
                }
                Feature::Crossing(id) | Feature::Bridge(id) if written.insert(id) => {
                    self.write_crossing(canvas, id)
                }
                _ => {}
            }
        }
        self.write_lines(canvas);
    }

    /// Once, above the highest or below the lowest of the tracks that it crosses.
    fn write_crossing(&self, canvas: &mut Canvas, id: ElementId) {
        let is_it = |mark: &&Mark| matches!(mark.feature, Feature::Crossing(it) | Feature::Bridge(it) if it == id);
        let mut places: Vec<Point> =
            self.model.plan.marks().map(|(.., mark)| mark).filter(is_it).map(|it| it.at).collect();
        places.sort_by(|a, b| a[1].total_cmp(&b[1]));
        let (Some(top), Some(bottom), name) = (places.first(), places.last(), &self.model[id].name)
        else {
            return;
        };
        let places = [1.6, 2.4]
            .into_iter()
            .flat_map(|gap| [[top[0], top[1] - gap], [bottom[0], bottom[1] + gap]]);
        if let Some(place) = canvas.freest(name, places) {
            canvas.text("of-crossing", name, place);
        }
    }

    fn write_lines(&self, canvas: &mut Canvas) {
        for (track, index, mark) in self.model.plan.marks() {
            let Feature::Line(name, neighbour) = &mark.feature else { continue };
            let inwards = frame(&self.model.plan.tracks[track], index, index == 0).at(1.0, 0.0)[0]
                - mark.at[0];
            let name = self.line_name(name, *neighbour);
            let text = if inwards < 0.0 { format!("{name} ›") } else { format!("‹ {name}") };
            let ([x, y], shift) = (mark.at, half_size(&text)[0] * inwards.signum());
            let places =
                [-0.8, 0.8, -1.1, 1.1, -1.9, 1.9, -2.5, 2.5].map(|down| [x + shift, y + down]);
            if let Some(place) = canvas.freest(&text, places) {
                canvas.text("of-line", &text, place);
            }
        }
    }

    /// Only the symbols that this plan has.
    fn legend(&self) -> Markup {
        let has = |is_it: &dyn Fn(&Feature) -> bool| {
            self.model.plan.marks().any(|(.., mark)| is_it(&mark.feature))
        };
        let has_arm = |role| {
            has(
                &|it| matches!(it, Feature::Signals(arms, _) if arms.iter().any(|arm| self.model[*arm].role == role)),
            )
        };
        let east = Frame::new([0.0; 2], [1.0, 0.0]);
        let sample = |is_there: bool, [english, dutch]: [&str; 2], draw: &dyn Fn(&mut Canvas)| {
            let mut canvas = Canvas::default();
            draw(&mut canvas);
            canvas.line("track", &[[-1.0, 0.0], [1.3, 0.0]]);
            html! { @if is_there { span { svg viewBox="-1.1 -1.1 2.5 2.2" { (canvas.drawing()) } (self.pick(english, dutch)) } } }
        };
        html! {
            p.legend {
                (sample(has_arm(Role::Main), ["main signal", "hoofdsein"], &|it| _ = it.signal(east, &[Role::Main])))
                (sample(has_arm(Role::Distant), ["distant", "voorsein"], &|it| _ = it.signal(east, &[Role::Distant])))
                (sample(has_arm(Role::Shunt), ["shunting signal", "rangeersein"], &|it| _ = it.signal(east, &[Role::Shunt])))
                (sample(has(&|it| matches!(it, Feature::Points(..))), ["points, as they normally lie", "wissel, in de normale stand"], &|it| {
                    it.circle("solid", [-0.4, 0.0], 0.13);
                    it.line("track", &[[0.0, -0.35], [0.7, -0.95]]);
                }))
                (sample(!self.model.derailers.is_empty(), ["derailer, on the rail", "ontspoorblok, opgelegd"], &|it| it.derailer(east, true)))
                (sample(has(&|it| matches!(it, Feature::Section(_))), ["section", "sectie"], &|it| it.line("section", &[[-0.7, 0.0], [1.0, 0.0]])))
                (sample(has(&|it| matches!(it, Feature::Stop(_))), ["end of a route", "eind van een rijweg"], &|it| it.stop_mark(east)))
                (sample(has(&|it| matches!(it, Feature::Crossing(_))), ["crossing", "overweg"], &|it| it.crossing(east)))
                (sample(has(&|it| matches!(it, Feature::Bridge(_))), ["bridge", "brug"], &|it| it.bridge(east)))
            }
        }
    }
}

/// Beside the post, or else in line with it, or else across the track.
fn write_signal(canvas: &mut Canvas, text: &str, frame: Frame, half: f32) {
    let reach = half_size(text)[0] + 0.3;
    let shifts = [0.0, reach - 0.3 - half, half - reach + 0.3];
    let beside = shifts.map(|along| frame.at(along, 1.45));
    let in_line = [frame.at(-half - reach, 0.7), frame.at(half + reach, 0.7)];
    let across =
        [-0.7, -0.95].into_iter().flat_map(|right| shifts.map(|along| frame.at(along, right)));
    let further = shifts.map(|along| frame.at(along, 2.2));
    // Halfway to the next track, a name could belong to either.
    let is_cramped = canvas.in_the_way(text, frame.at(0.0, 2.1)) > 0;
    let near: Vec<Point> = if is_cramped {
        [&in_line[..], &beside].concat()
    } else {
        [&beside[..], &in_line].concat()
    };
    if let Some(place) = canvas.freest(text, near.into_iter().chain(across).chain(further)) {
        canvas.text("of-signal", text, place);
    }
}

/// In a box on the track, near the middle of its length.
fn write_track(canvas: &mut Canvas, track: &Track, label: &str) {
    let length = track.marks.last().map_or(0.0, |it| it.metres);
    let point_at = |part: f32| {
        let pair = track.marks.windows(2).find(|pair| pair[1].metres > length * part)?;
        let part = (length * part - pair[0].metres) / (pair[1].metres - pair[0].metres);
        Some([0, 1].map(|axis| pair[0].at[axis] + (pair[1].at[axis] - pair[0].at[axis]) * part))
    };
    let places = [0.5, 0.42, 0.58, 0.34, 0.66].into_iter().filter_map(point_at);
    // Wider than the label, so that the box keeps clear of crossings and points.
    let Some([x, y]) = canvas.freest(&format!("mm{label}mm"), places).filter(|_| !label.is_empty())
    else {
        return;
    };
    let [width, height] = half_size(label).map(|it| it + 0.15);
    canvas.shape(
        "hollow",
        &[
            [x - width, y - height],
            [x + width, y - height],
            [x + width, y + height],
            [x - width, y + height],
        ],
    );
    canvas.text("of-track", label, [x, y]);
}
