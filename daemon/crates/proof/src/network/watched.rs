//! The places that a `reliance` leaves to the signalman's eyes.

use std::collections::HashMap;

use seinhuis_interlocking::{ElementId, Model};

/// Each with the index of the reliance that names it.
#[derive(Debug, Default)]
pub(crate) struct Watched {
    elements: HashMap<ElementId, usize>,
    tracks: HashMap<usize, usize>,
    lines: HashMap<String, usize>,
}

impl Watched {
    pub(crate) fn new(model: &Model) -> Self {
        let reliances = model.plan.reliances.iter().enumerate();
        let names = reliances.flat_map(|(index, it)| it.watches.iter().map(move |it| (it, index)));
        let names: HashMap<String, usize> =
            names.map(|(name, index)| (name.to_lowercase(), index)).collect();
        if names.is_empty() {
            return Self::default();
        }
        let named = |name: String| names.get(&name.to_lowercase()).copied();
        let elements =
            ElementId::all(model).filter_map(|it| Some((it, named(model.element_name(it))?)));
        let tracks = model.plan.tracks.iter().enumerate();
        let tracks = tracks.filter_map(|(at, it)| Some((at, named(format!("track {}", it.name))?)));
        Self { elements: elements.collect(), tracks: tracks.collect(), lines: names }
    }

    pub(crate) fn has(&self, element: ElementId) -> bool {
        self.elements.contains_key(&element)
    }

    pub(crate) fn has_track(&self, track: usize) -> bool {
        self.tracks.contains_key(&track)
    }

    pub(crate) fn of_element(&self, element: ElementId) -> Option<usize> {
        self.elements.get(&element).copied()
    }

    pub(crate) fn of_track(&self, track: usize) -> Option<usize> {
        self.tracks.get(&track).copied()
    }

    pub(crate) fn of_line(&self, line: &str) -> Option<usize> {
        self.lines.get(&line.to_lowercase()).copied()
    }
}
