//! The track database as an SVG picture, with the numbers that a layout file uses.

mod labels;

use std::fmt::Write;

use labels::Labels;

use crate::{
    Database,
    database::{Kind, Node},
    geometry::{Course, Point},
    inventory::one_line,
};

/// Stations are long and narrow, so the picture is stretched across the tracks.
const ALONG_PX_PER_M: f64 = 2.0;
const ACROSS_PX_PER_M: f64 = 8.0;
const MARGIN_PX: f64 = 150.0;
/// A larger picture is scaled down to this; it stays sharp when zoomed.
const MAX_PX: f64 = 16_000.0;

const STYLE: &str = "text{font:12px sans-serif;text-anchor:middle;dominant-baseline:central}\
    polyline{fill:none;stroke:#555;stroke-width:1.5}polyline:hover{stroke:#e90;stroke-width:4}\
    line{stroke:currentColor;stroke-width:.5}text,circle,path{fill:currentColor}\
    .signal{color:#c00}.points{color:#04b}.track{color:#262}.key text{text-anchor:start}";

/// The part of a route to draw.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Around {
    /// All of it.
    Everything,
    /// What lies within so many metres of this signal head.
    Signal(i32, f64),
    /// What lies within so many metres of these points.
    Points(i32, f64),
}

struct Drawing<'a> {
    database: &'a Database,
    centre: Point,
    radius_m: f64,
    /// The bearing that points to the right on the page.
    bearing: f64,
    labels: Labels,
    /// Left, top, right, bottom.
    bounds: Option<[f64; 4]>,
    body: String,
}

impl Database {
    /// Draws the track, signal heads and points as SVG. `None` if it has nothing of that number.
    pub fn draw(&self, around: Around) -> Option<String> {
        let points = |number| self.node(number).filter(|it| it.kind == Kind::Points);
        let (centre, radius_m) = match around {
            Around::Everything => {
                let end = self.nodes(Kind::Points).chain(self.nodes(Kind::End)).next();
                (end.map(|(_, node)| node.place).unwrap_or_default(), f64::INFINITY)
            }
            Around::Signal(number, radius_m) => (self.head(number)?.place, radius_m),
            Around::Points(number, radius_m) => (points(number)?.place, radius_m),
        };
        let drawing = Drawing {
            database: self,
            centre: centre.point(),
            radius_m: radius_m.max(1.0),
            bearing: 0.0,
            labels: Labels::default(),
            bounds: None,
            body: String::new(),
        };
        Some(drawing.draw())
    }
}

impl Drawing<'_> {
    fn draw(mut self) -> String {
        let database = self.database;
        let tracks = database.nodes(Kind::Track);
        let tracks: Vec<_> = tracks.map(|(number, it)| (number, it, database.course(it))).collect();
        self.bearing = self.main_bearing(tracks.iter().map(|(_, _, course)| course));
        let middles: Vec<_> =
            tracks.iter().map(|(number, _, course)| self.track(*number, course)).collect();
        for (number, points) in database.nodes(Kind::Points) {
            if let Some(at) = self.project(points.place.point()) {
                let dot = format!(r#"<circle cx="{:.1}" cy="{:.1}" r="3.5"/>"#, at[0], at[1]);
                self.mark("points", number, at, "", &dot);
            }
        }
        for (_, track, course) in &tracks {
            self.signals(track, course);
        }
        for ((number, track, _), middle) in tracks.iter().zip(middles) {
            if let Some(at) = middle {
                self.mark("track", *number, at, &database.names_on(track).join(", "), "");
            }
        }
        self.page()
    }

    /// The mean direction of the track. Angles are doubled, so that opposite ones agree.
    fn main_bearing<'a>(&self, courses: impl Iterator<Item = &'a Course>) -> f64 {
        let arcs = courses.flat_map(|it| &it.0).filter(|it| self.project(it.start).is_some());
        // In a part of the route, what is near the middle counts most.
        let nearness = |at| (1.0 - self.centre.distance(at) / self.radius_m).powi(8);
        let sum = arcs.fold(Point::default(), |sum, arc| {
            sum.moved(2.0 * arc.bearing, arc.length_m * nearness(arc.start))
        });
        (Point::default().bearing(sum) / 2.0).rem_euclid(std::f64::consts::PI)
    }

    /// `None` outside the part that is drawn.
    fn project(&self, point: Point) -> Option<[f64; 2]> {
        (self.centre.distance(point) <= self.radius_m).then(|| self.on_page(point))
    }

    fn on_page(&self, point: Point) -> [f64; 2] {
        let (east, north) = (point.east - self.centre.east, point.north - self.centre.north);
        let (sine, cosine) = self.bearing.sin_cos();
        let (along, across) = (east * sine + north * cosine, east * cosine - north * sine);
        [along * ALONG_PX_PER_M, across * ACROSS_PX_PER_M]
    }

    fn include(&mut self, [x, y]: [f64; 2]) {
        let [left, top, right, bottom] = self.bounds.unwrap_or([x, y, x, y]);
        self.bounds = Some([left.min(x), top.min(y), right.max(x), bottom.max(y)]);
    }

    /// Draws what is in view of a track, and gives the middle of that.
    fn track(&mut self, number: i32, course: &Course) -> Option<[f64; 2]> {
        let mut samples = Vec::new();
        for arc in &course.0 {
            let steps = (arc.length_m / 25.0).max(arc.sweep.abs() / 0.02).clamp(2.0, 64.0) as u32;
            let at = |step| arc.at(arc.length_m * f64::from(step) / f64::from(steps));
            let first = u32::from(!samples.is_empty());
            samples.extend((first..=steps).map(|step| self.project(at(step))));
        }
        let mut middle = None;
        for run in samples.split(Option::is_none).filter(|run| run.len() > 1) {
            self.body += r#"<polyline points=""#;
            for &at in run.iter().flatten() {
                self.include(at);
                let _ = write!(self.body, "{:.1},{:.1} ", at[0], at[1]);
            }
            let _ = writeln!(self.body, r#""><title>track {number}</title></polyline>"#);
            middle = run[run.len() / 2];
        }
        middle
    }

    /// Each head is an arrowhead that points the way its trains run.
    fn signals(&mut self, track: &Node, course: &Course) {
        for (number, head) in self.database.heads_on(track) {
            let Some(at @ [x, y]) = self.project(head.place.point()) else { continue };
            let step = if head.direction == 0 { 1.0 } else { -1.0 };
            let [from, to] = [-step, step].map(|it| self.on_page(course.at(head.along_m + it)));
            let degrees = (to[1] - from[1]).atan2(to[0] - from[0]).to_degrees();
            let place = format!("translate({x:.1} {y:.1}) rotate({degrees:.0})");
            let arrow = format!(r#"<path d="M6 0L-6 5V-5Z" transform="{place}"/>"#);
            self.mark("signal", number, at, &head.signal_type, &arrow);
        }
    }

    fn mark(&mut self, kind: &str, number: i32, at: [f64; 2], note: &str, symbol: &str) {
        let note: String = one_line(note).chars().take(40).collect();
        let label = format!("{kind} {number} {note}");
        let label = label.trim_end();
        self.include(at);
        self.labels.keep_clear(at);
        let [x, y] = self.labels.place(at, label.chars().count());
        let edge = y + 6.0_f64.copysign(at[1] - y);
        let label = label.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let _ = writeln!(
            self.body,
            r#"<g class="{kind}">{symbol}<line x1="{:.1}" y1="{:.1}" x2="{x:.1}" y2="{edge:.1}"/><text x="{x:.1}" y="{y:.1}">{label}</text></g>"#,
            at[0], at[1],
        );
    }

    fn page(self) -> String {
        let [left, top, right, bottom] = self.bounds.unwrap_or_default();
        let (width, height) = ((right - left).max(500.0), bottom - top);
        let (width, height) = (width + 2.0 * MARGIN_PX, height + 2.0 * MARGIN_PX);
        let (left, top) = (left - MARGIN_PX, top - MARGIN_PX);
        let shrink = (width.max(height) / MAX_PX).max(1.0);
        let key = format!(
            "Fingerprint {}. To the right is compass bearing {:.0}°. Stretched {} times across. \
             Arrows point the way that trains run.",
            self.database.fingerprint(),
            self.bearing.to_degrees(),
            ACROSS_PX_PER_M / ALONG_PX_PER_M,
        );
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{:.0}" height="{:.0}" viewBox="{left:.0} {top:.0} {width:.0} {height:.0}" style="background:#fff">
<style>{STYLE}</style>
<g class="key"><text x="{:.0}" y="{:.0}">{key}</text></g>
{}</svg>
"#,
            width / shrink,
            height / shrink,
            left + 10.0,
            top + 15.0,
            self.body,
        )
    }
}
