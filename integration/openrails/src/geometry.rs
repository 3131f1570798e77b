//! The shape of track, from the track database alone.

use std::f64::consts::{PI, TAU};

const TILE_M: f64 = 2048.0;

/// A place as route files give it: a tile, and metres east and north of its middle.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub(crate) struct Place {
    pub(crate) tile: [i32; 2],
    pub(crate) x: f64,
    pub(crate) z: f64,
}

impl Place {
    pub(crate) fn point(self) -> Point {
        let [east, north] = self.tile.map(|tile| f64::from(tile) * TILE_M);
        Point { east: east + self.x, north: north + self.z }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Point {
    pub(crate) east: f64,
    pub(crate) north: f64,
}

impl Point {
    pub(crate) fn distance(self, other: Self) -> f64 {
        (other.east - self.east).hypot(other.north - self.north)
    }

    /// In radians, clockwise from north.
    pub(crate) fn bearing(self, other: Self) -> f64 {
        (other.east - self.east).atan2(other.north - self.north)
    }

    pub(crate) fn moved(self, bearing: f64, metres: f64) -> Self {
        let (sine, cosine) = bearing.sin_cos();
        Self { east: self.east + sine * metres, north: self.north + cosine * metres }
    }
}

/// From one bearing to another, the short way round: positive is to the right.
pub(crate) fn turn(from: f64, to: f64) -> f64 {
    (to - from + PI).rem_euclid(TAU) - PI
}

/// A straight or a curve. Its two ends and its first bearing fix it, so tsection.dat is not needed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arc {
    pub(crate) start: Point,
    pub(crate) bearing: f64,
    /// How far it turns in all.
    pub(crate) sweep: f64,
    pub(crate) length_m: f64,
}

impl Arc {
    pub(crate) fn new(start: Point, bearing: f64, end: Point) -> Self {
        let (chord, half) = (start.distance(end), turn(bearing, start.bearing(end)));
        if (1e-4..1.5).contains(&half.abs()) {
            Self { start, bearing, sweep: 2.0 * half, length_m: chord * half / half.sin() }
        } else {
            Self { start, bearing: start.bearing(end), sweep: 0.0, length_m: chord }
        }
    }

    pub(crate) fn at(self, metres: f64) -> Point {
        let half = self.sweep / 2.0 * metres / self.length_m;
        if half.is_normal() {
            self.start.moved(self.bearing + half, metres * half.sin() / half)
        } else {
            self.start.moved(self.bearing, metres)
        }
    }
}

/// The course of one track.
pub(crate) struct Course(pub(crate) Vec<Arc>);

impl Course {
    pub(crate) fn length_m(&self) -> f64 {
        self.0.iter().fold(0.0, |sum, arc| sum + arc.length_m)
    }

    /// The point this far along, or the nearest end.
    pub(crate) fn at(&self, metres: f64) -> Point {
        let mut left = metres.max(0.0);
        for arc in &self.0 {
            if left <= arc.length_m {
                return arc.at(left);
            }
            left -= arc.length_m;
        }
        self.0.last().map(|arc| arc.at(arc.length_m)).unwrap_or_default()
    }
}
