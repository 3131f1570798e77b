//! Keeps the simulated sections in step with the trains on them.

use seinhuis_interlocking::{ElementId, Interlocking, MoveId, Value, Verb};

use crate::{Traffic, Train, rails::detected};

#[derive(Clone, Debug, Default)]
pub(crate) struct Sections {
    /// Those that have a train on them.
    pub(crate) covered: Vec<ElementId>,
    /// Those that a train is off, and the move that has yet to say so.
    pub(crate) left: Vec<(ElementId, Verb)>,
    pub(crate) is_stale: bool,
}

impl Traffic {
    /// The sections that one of the trains is on.
    #[doc(hidden)]
    pub fn sections_under(&self, train: &Train) -> impl Iterator<Item = ElementId> {
        let rails = &self.rails;
        let of_points = train.passages(rails).filter_map(|it| rails.section_of(it.points));
        train.spans(rails).flat_map(|span| rails.sections_under(span)).chain(of_points)
    }

    /// Looks where the trains are. `how` is the move for the sections that none is on any more.
    pub(crate) fn survey(&mut self, how: Verb) {
        let under = self.trains.iter().flat_map(|train| self.sections_under(train));
        let mut covered: Vec<ElementId> = under.collect();
        covered.sort_unstable();
        covered.dedup();
        let sections = &mut self.sections;
        let left = sections.covered.iter().filter(|it| !covered.contains(it));
        sections.left.extend(left.map(|it| (*it, how)));
        sections.left.retain(|(it, _)| !covered.contains(it));
        (sections.covered, sections.is_stale) = (covered, false);
    }

    /// Occupying comes first, so that a train is never nowhere. The moves of a section that a field
    /// client has claimed are not free, so it is left alone.
    pub(crate) fn section_move(&mut self, station: &Interlocking) -> Option<MoveId> {
        if self.sections.is_stale {
            self.survey(Verb::Vacate);
        }
        let needed = |section: ElementId, verb: Verb, from: Value| {
            let id = station.model().move_of(section, verb)?;
            (detected(station, section) == from && station.is_free(id)).then_some(id)
        };
        let mut covered = self.sections.covered.iter();
        covered.find_map(|it| needed(*it, Verb::Occupy, Value::Vacant)).or_else(|| {
            let mut left = std::iter::from_fn(|| self.sections.left.pop());
            left.find_map(|(section, verb)| needed(section, verb, Value::Occupied))
        })
    }
}
