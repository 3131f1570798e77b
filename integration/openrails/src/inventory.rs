//! What `seinhuis openrails list` prints.

use std::{collections::HashMap, fmt};

use serde::Serialize;

use crate::{
    Database,
    database::{Kind, Node},
    geometry::Place,
};

#[derive(Serialize)]
struct Inventory<'a> {
    fingerprint: String,
    signals: Vec<Signal<'a>>,
    points: Vec<Points>,
    tracks: Vec<Track<'a>>,
}

#[derive(Serialize)]
struct Signal<'a> {
    number: i32,
    r#type: &'a str,
    track: Option<i32>,
    along_m: f64,
    /// Where the trains that it governs are heading.
    towards: Option<String>,
    #[serde(flatten)]
    place: Place,
}

#[derive(Serialize)]
struct Points {
    number: i32,
    toe: Option<i32>,
    legs: Vec<i32>,
    left: Option<i32>,
    right: Option<i32>,
    world: [i32; 3],
    #[serde(flatten)]
    place: Place,
}

#[derive(Serialize)]
struct Track<'a> {
    number: i32,
    length_m: f64,
    from: String,
    to: String,
    signals: Vec<i32>,
    names: Vec<&'a str>,
}

impl Database {
    /// The fingerprint, and then a line for each `signal` head, set of `points` and `track`.
    pub fn list(&self) -> String {
        self.inventory().to_string()
    }

    /// The same as [`Self::list`], for programs.
    pub fn list_json(&self) -> serde_json::Value {
        serde_json::json!(self.inventory())
    }

    fn inventory(&self) -> Inventory<'_> {
        let track_of: HashMap<i32, (i32, &Node)> = self
            .nodes(Kind::Track)
            .flat_map(|track| self.heads_on(track.1).map(move |(number, _)| (number, track)))
            .collect();
        let signals = self.heads().map(|(number, head)| {
            let track = track_of.get(&number);
            Signal {
                number,
                r#type: &head.signal_type,
                track: track.map(|(number, _)| *number),
                along_m: head.along_m,
                towards: track.map(|(_, it)| self.end_name(it, usize::from(head.direction == 0))),
                place: head.place,
            }
        });
        Inventory {
            fingerprint: self.fingerprint(),
            signals: signals.collect(),
            points: self.nodes(Kind::Points).map(|it| self.describe_points(it)).collect(),
            tracks: self.nodes(Kind::Track).map(|it| self.describe_track(it)).collect(),
        }
    }

    fn describe_points(&self, (number, points): (i32, &Node)) -> Points {
        let sides = self.sides(points);
        Points {
            number,
            toe: points.pins.first().map(|pin| pin.node),
            legs: points.pins.iter().skip(1).map(|pin| pin.node).collect(),
            left: sides.map(|[left, _]| left),
            right: sides.map(|[_, right]| right),
            world: points.world,
            place: points.place,
        }
    }

    fn describe_track(&self, (number, track): (i32, &Node)) -> Track<'_> {
        let mut heads: Vec<_> = self.heads_on(track).collect();
        heads.sort_by(|(_, one), (_, other)| one.along_m.total_cmp(&other.along_m));
        Track {
            number,
            length_m: (self.course(track).length_m() * 10.0).round() / 10.0,
            from: self.end_name(track, 0),
            to: self.end_name(track, 1),
            signals: heads.into_iter().map(|(number, _)| number).collect(),
            names: self.names_on(track),
        }
    }

    fn end_name(&self, track: &Node, end: usize) -> String {
        let number = track.pins.get(end).map_or(0, |pin| pin.node);
        match self.node(number).map(|node| node.kind) {
            Some(Kind::Points) => format!("points {number}"),
            Some(Kind::Track) => format!("track {number}"),
            Some(Kind::End) | None => "the end".to_owned(),
        }
    }
}

impl fmt::Display for Inventory<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "fingerprint {}", self.fingerprint)?;
        self.signals.iter().try_for_each(|each| write!(out, "\n{each}"))?;
        self.points.iter().try_for_each(|each| write!(out, "\n{each}"))?;
        self.tracks.iter().try_for_each(|each| write!(out, "\n{each}"))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { tile: [east, north], x, z } = self;
        write!(out, "tile {east} {north}, x {x:.1} z {z:.1}")
    }
}

impl fmt::Display for Signal<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "signal {:<5} type {}; ", self.number, one_line(self.r#type))?;
        match (self.track, &self.towards) {
            (Some(track), Some(towards)) => {
                write!(out, "{:.0} m along track {track}, towards {towards}", self.along_m)?;
            }
            _ => out.write_str("on no track")?,
        }
        write!(out, "; {}", self.place)
    }
}

impl fmt::Display for Points {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "points {:<5} toe {}, ", self.number, self.toe.unwrap_or(0))?;
        match (self.left, self.right) {
            (Some(left), Some(right)) => write!(out, "left {left}, right {right}")?,
            _ => write!(out, "legs {}", joined(&self.legs))?,
        }
        write!(out, "; world object {}; {}", self.world[2], self.place)
    }
}

impl fmt::Display for Track<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, length_m, from, to, .. } = self;
        write!(out, "track  {number:<5} {length_m:.0} m from {from} to {to}")?;
        if !self.signals.is_empty() {
            write!(out, "; heads {}", joined(&self.signals))?;
        }
        self.names.iter().try_for_each(|name| write!(out, "; \"{}\"", one_line(name)))
    }
}

pub(crate) fn joined(numbers: &[i32]) -> String {
    numbers.iter().map(i32::to_string).collect::<Vec<_>>().join(", ")
}

/// Quoted names can hold anything.
pub(crate) fn one_line(name: &str) -> String {
    name.replace(|it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}'), " ")
}
