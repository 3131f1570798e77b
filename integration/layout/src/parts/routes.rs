//! The routes of a station, as its description gives them.

use std::collections::HashMap;

use seinhuis_proto::v1::{self, FieldState};

/// What a train meets. Elements go by their standard words.
#[derive(PartialEq)]
pub(crate) enum Passed {
    Section(String),
    /// A crossing or a bridge.
    Barrier(String),
    /// A signal for trains that run the other way.
    Opposing(String),
    Diamond(String),
}

pub(crate) struct RouteShape {
    pub(crate) signal: String,
    points: Vec<(String, FieldState)>,
    /// In running order.
    pub(crate) passes: Vec<Passed>,
    stretches: Vec<v1::Stretch>,
    /// The track on which it ends.
    pub(crate) to: String,
}

#[derive(Default)]
pub(crate) struct Routes {
    pub(crate) all: Vec<RouteShape>,
}

impl RouteShape {
    fn read(route: &v1::Route, tracks: &HashMap<&str, &v1::Track>) -> Self {
        let lie = |written: &String| {
            let (points, side) = written.rsplit_once(' ')?;
            Some((
                points.to_owned(),
                if side == "left" { FieldState::Left } else { FieldState::Right },
            ))
        };
        let mut passes = Vec::new();
        for stretch in &route.stretches {
            let Some(track) = tracks.get(stretch.track.as_str()) else { continue };
            let (from, to) = (stretch.from_mark as usize, stretch.to_mark as usize);
            let is_forward = from < to;
            let mut marks: Vec<_> =
                track.marks.get(from.min(to)..=from.max(to)).into_iter().flatten().collect();
            if !is_forward {
                marks.reverse();
            }
            for mark in marks.into_iter().skip(1) {
                let elements = mark.elements.iter().cloned();
                match mark.kind.as_str() {
                    "section" => passes.extend(elements.map(Passed::Section)),
                    "points" => passes.extend(elements.skip(1).map(Passed::Section)),
                    "crossing" | "bridge" => passes.extend(elements.map(Passed::Barrier)),
                    "signal" if mark.forward != is_forward => {
                        passes.extend(elements.map(Passed::Opposing))
                    }
                    "diamond" => passes.push(Passed::Diamond(mark.name.clone())),
                    _ => {}
                }
            }
        }
        passes.dedup();
        Self {
            signal: route.signal.clone(),
            points: route.points.iter().filter_map(lie).collect(),
            passes,
            stretches: route.stretches.clone(),
            to: route.to.clone(),
        }
    }

    /// Whether a train on it would run over these points, this crossing or this bridge.
    pub(crate) fn runs_over(&self, element: &str) -> bool {
        self.points.iter().any(|(points, _)| points == element)
            || self.passes.iter().any(|it| matches!(it, Passed::Barrier(name) if name == element))
    }

    pub(crate) fn conflicts_with(&self, other: &Self) -> bool {
        let span = |it: &v1::Stretch| (it.from_mark.min(it.to_mark), it.from_mark.max(it.to_mark));
        let overlap = |one: &v1::Stretch, other: &v1::Stretch| {
            let ((from, to), (other_from, other_to)) = (span(one), span(other));
            one.track == other.track && from.max(other_from) < to.min(other_to)
        };
        let mut diamonds = self.passes.iter().filter(|it| matches!(it, Passed::Diamond(_)));
        self.stretches.iter().any(|one| other.stretches.iter().any(|it| overlap(one, it)))
            || self.points.iter().any(|(points, _)| other.runs_over(points))
            || diamonds.any(|diamond| other.passes.contains(diamond))
    }
}

impl Routes {
    pub(crate) fn read(station: &v1::Station) -> Self {
        let tracks = station.tracks.iter().map(|track| (track.name.as_str(), track)).collect();
        Self { all: station.routes.iter().map(|route| RouteShape::read(route, &tracks)).collect() }
    }

    /// The routes that a train could take from a signal, given what is known of how points lie.
    pub(crate) fn from(
        &self,
        signal: &str,
        lie: impl Fn(&str) -> Option<FieldState>,
    ) -> Vec<&RouteShape> {
        let own = || self.all.iter().filter(|route| route.signal == signal);
        let is_open = |route: &&RouteShape| {
            route.points.iter().all(|(points, side)| lie(points).is_none_or(|lie| lie == *side))
        };
        let open: Vec<_> = own().filter(is_open).collect();
        if open.is_empty() { own().collect() } else { open }
    }
}
