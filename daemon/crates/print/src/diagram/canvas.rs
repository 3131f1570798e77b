//! Something to draw on, in the units of the track plan, that finds a free place for each label.

use std::collections::HashSet;

use maud::{Markup, html};

pub(super) type Point = [f32; 2];

pub(super) const FONT: f32 = 0.72;
/// What is drawn is remembered in squares of this size.
const CELL: f32 = 0.2;
/// A longer line is remembered more coarsely, so that a vast plan takes no longer than a large one.
const MAX_SAMPLES: f32 = 500.0;

/// Axes at a place on a track: along it, and to the right of it as a driver sees that.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    origin: Point,
    along: Point,
}

impl Frame {
    pub(super) fn new(origin: Point, towards: Point) -> Self {
        let [x, y] = [towards[0] - origin[0], towards[1] - origin[1]];
        let length = x.hypot(y);
        Self { origin, along: if length > 0.0 { [x / length, y / length] } else { [1.0, 0.0] } }
    }

    pub(super) fn at(self, along: f32, right: f32) -> Point {
        let ([x, y], [dx, dy]) = (self.origin, self.along);
        [x + dx * along - dy * right, y + dy * along + dx * right]
    }
}

#[derive(Default)]
pub(super) struct Canvas {
    parts: Vec<Markup>,
    taken: HashSet<[i32; 2]>,
    /// The top left and the bottom right of all that is drawn.
    bounds: Option<[Point; 2]>,
}

fn number(value: f32) -> f32 {
    (value * 100.0).round() / 100.0
}

fn cells([x, y]: Point, [half_width, half_height]: Point) -> impl Iterator<Item = [i32; 2]> {
    let range = |middle: f32, half: f32| {
        ((middle - half) / CELL).round() as i32..=((middle + half) / CELL).round() as i32
    };
    range(x, half_width).flat_map(move |column| range(y, half_height).map(move |row| [column, row]))
}

/// Half the width and height of a text. No font is at hand, so the width is a fair guess.
pub(super) fn half_size(text: &str) -> Point {
    let width = |letter: char| match letter {
        'I' | 'i' | 'l' | 'j' | 't' | 'r' | 'f' | ' ' | ',' | '.' | '-' | '/' => 0.36,
        _ if letter.is_uppercase() || letter == 'm' || letter == 'w' => 0.74,
        _ => 0.58,
    };
    [text.chars().take(100).map(width).sum::<f32>() * FONT / 2.0 + 0.08, FONT * 0.42]
}

impl Canvas {
    fn take(&mut self, middle: Point, half: Point) {
        self.taken.extend(cells(middle, half));
        let [least, most] = self.bounds.get_or_insert([middle; 2]);
        for axis in 0..2 {
            least[axis] = least[axis].min(middle[axis] - half[axis]);
            most[axis] = most[axis].max(middle[axis] + half[axis]);
        }
    }

    pub(super) fn line(&mut self, class: &str, points: &[Point]) {
        let half = if class == "section" { 0.25 } else { 0.05 };
        for pair in points.windows(2) {
            let [x, y] = [pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]];
            let samples = (x.hypot(y) / CELL).ceil().clamp(1.0, MAX_SAMPLES);
            for part in (0..=samples as u32).map(|it| it as f32 / samples) {
                self.take([pair[0][0] + x * part, pair[0][1] + y * part], [half; 2]);
            }
        }
        let list: Vec<String> =
            points.iter().map(|[x, y]| format!("{},{}", number(*x), number(*y))).collect();
        self.parts.push(html! { polyline class=(class) points=(list.join(" ")) {} });
    }

    pub(super) fn shape(&mut self, class: &str, corners: &[Point]) {
        self.line(class, &[corners, &corners[..2]].concat());
    }

    pub(super) fn circle(&mut self, class: &str, [x, y]: Point, radius: f32) {
        self.take([x, y], [radius; 2]);
        self.parts.push(html! { circle class=(class) cx=(number(x)) cy=(number(y)) r=(radius) {} });
    }

    /// The first of the places at which the least is in the way.
    pub(super) fn freest(
        &self,
        text: &str,
        places: impl IntoIterator<Item = Point>,
    ) -> Option<Point> {
        places.into_iter().min_by_key(|place| self.in_the_way(text, *place))
    }

    /// How much a text would cover of what is drawn.
    pub(super) fn in_the_way(&self, text: &str, place: Point) -> usize {
        cells(place, half_size(text)).filter(|cell| self.taken.contains(cell)).count()
    }

    pub(super) fn text(&mut self, class: &str, text: &str, [x, y]: Point) {
        self.take([x, y], half_size(text));
        // Browsers round tiny fonts badly, so text is set large and scaled down.
        let place =
            format!("translate({} {}) scale({})", number(x), number(y + FONT * 0.35), FONT / 12.0);
        self.parts.push(html! { text class=(class) font-size="12" transform=(place) { (text) } });
    }

    /// Writes near a point: on the side of `towards` if there is room, or else on the other.
    pub(super) fn label(&mut self, class: &str, text: &str, [x, y]: Point, towards: Point) {
        let ([half_width, half_height], mut places) = (half_size(text), Vec::new());
        let (down, right) = ((towards[1] - y).signum(), (towards[0] - x).signum());
        for gap in [0.45, 0.65, 0.9] {
            for side in [down, -down] {
                let shifts = [0.0, 0.3, -0.3, half_width, -half_width].map(|it| it * right);
                places.extend(shifts.map(|it| [x + it, y + side * (gap + half_height)]));
            }
        }
        if let Some(place) = self.freest(text, places) {
            self.text(class, text, place);
        }
    }

    /// Left, top, width and height.
    pub(super) fn view(&self) -> [f32; 4] {
        let [least, most] = self.bounds.unwrap_or_default();
        [least[0] - 0.2, least[1] - 0.2, most[0] - least[0] + 0.4, most[1] - least[1] + 0.4]
            .map(number)
    }

    pub(super) fn drawing(&self) -> Markup {
        html! { @for part in &self.parts { (part) } }
    }
}
