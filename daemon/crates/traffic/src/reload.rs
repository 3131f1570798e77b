//! Carries trains and neighbours over to an edited station, by name.

use std::{collections::VecDeque, mem, sync::Arc};

use seinhuis_interlocking::{ElementId, Interlocking, Verb, track::Feature};

use crate::{
    IncidentKind, Mode, Traffic, Train,
    neighbours::Neighbour,
    orders::is_same,
    rails::{Rails, Way},
    sections::Sections,
    train::{Duty, Piece, Wait},
};

/// The rails before and after an edit.
struct Edit<'a> {
    old: &'a Rails,
    new: &'a Rails,
}

impl Traffic {
    /// Takes every train away, for an interlocking that has been put in its normal state.
    pub fn handle_reset(&mut self) {
        self.trains.clear();
        self.sections = Sections::default();
        self.neighbours.iter_mut().for_each(|it| it.made = [None; 2]);
        self.mark_dirty();
    }

    /// Goes on under the interlocking's new model. A train stays if the tracks under it keep their
    /// names and their ends, and is otherwise removed. No section counts as passed by this.
    pub fn handle_reload(&mut self, station: &Interlocking) {
        let new = Arc::new(Rails::new(station.model()));
        let old = mem::replace(&mut self.rails, Arc::clone(&new));
        let edit = Edit { old: &old, new: &new };

        let before = mem::replace(&mut self.neighbours, Neighbour::all(station));
        for it in self.neighbours.iter_mut().filter(|it| it.mode != Mode::Joined) {
            let is_twin =
                |old: &&Neighbour| old.mode != Mode::Joined && edit.element(old.id) == Some(it.id);
            if let Some(twin) = before.iter().find(is_twin) {
                *it = Neighbour {
                    id: it.id,
                    has_block: it.has_block,
                    next_offer: None,
                    ..twin.clone()
                };
            }
        }

        for index in (0..self.trains.len()).rev() {
            match edit.train(&self.trains[index]) {
                Some(train) => self.trains[index] = train,
                None => {
                    self.report(IncidentKind::LostInReload, &[index], None);
                    self.trains.remove(index);
                }
            }
        }
        let sections = &mut self.sections;
        let known = sections.covered.iter().chain(sections.left.iter().map(|(it, _)| it));
        sections.covered = known.filter_map(|it| edit.element(*it)).collect();
        sections.left.clear();
        self.survey(Verb::Lift);
        self.mark_dirty();
    }
}

impl Edit<'_> {
    fn element(&self, id: ElementId) -> Option<ElementId> {
        let element = &self.old.model[id];
        self.new.model.named(element.kind, &element.name).first().copied()
    }

    fn is_same_end(&self, old: &Feature, new: &Feature) -> bool {
        match (old, new) {
            (Feature::Points(old, a), Feature::Points(new, b)) => {
                self.element(*old) == Some(*new) && a == b
            }
            (Feature::Line(old), Feature::Line(new)) => is_same(&old.name, &new.name),
            _ => old == new,
        }
    }

    fn way(&self, old: Way) -> Option<Way> {
        let tracks = &self.new.model.plan.tracks;
        let track = tracks.iter().position(|it| is_same(&it.name, self.old.name(old)))?;
        let same = Way { track, ..old };
        [same, same.reversed()].into_iter().find(|new| {
            self.is_same_end(self.old.start(old), self.new.start(*new))
                && self.is_same_end(self.old.end(old), self.new.end(*new))
        })
    }

    fn entry(&self, old: usize) -> Option<usize> {
        let (old, entries) = (&self.old.entries[old], &self.new.entries);
        let on_track =
            self.way(old.way).and_then(|way| entries.iter().position(|it| it.way == way));
        on_track.or_else(|| entries.iter().position(|it| is_same(&it.line, &old.line)))
    }

    fn train(&self, old: &Train) -> Option<Train> {
        let wait = old.wait.and_then(|wait| match wait {
            Wait::Signal(it) => self.element(it).map(Wait::Signal),
            Wait::Field(it) => self.element(it).map(Wait::Field),
            other => Some(other),
        });
        let mut train = Train { wait, may_pass: None, ..old.clone() };
        match old.duty {
            Duty::Offered(entry) => train.duty = Duty::Offered(self.entry(entry)?),
            Duty::Approaching(entry, due) => {
                train.duty = Duty::Approaching(self.entry(entry)?, due)
            }
            _ if old.pieces.is_empty() => {}
            _ => self.place(old, &mut train)?,
        }
        Some(train)
    }

    fn place(&self, old: &Train, train: &mut Train) -> Option<()> {
        let mut pieces = VecDeque::new();
        let mut start = 0;
        for piece in &old.pieces {
            let way = self.way(piece.way)?;
            pieces.push_back(Piece { way, start });
            start += self.new.length(way);
        }
        let ((old_way, old_along), front) = (old.front()?, *pieces.back()?);
        let mut along = match old_along - self.old.length(old_way) {
            outside if outside >= 0 => self.new.length(front.way) + outside,
            _ => old_along.min(self.new.length(front.way)),
        };
        // An edit must not put a train past a signal that it had yet to pass.
        let ahead = self.old.main_signals(old_way).filter(|(at, _)| *at >= old_along);
        let ahead: Vec<ElementId> =
            ahead.flat_map(|(_, post)| post.arms()).filter_map(|it| self.element(*it)).collect();
        let mut posts = self.new.main_signals(front.way);
        if let Some((at, _)) =
            posts.find(|(_, post)| post.arms().iter().any(|arm| ahead.contains(arm)))
        {
            along = along.min(at);
        }
        (train.pieces, train.head) = (pieces, front.start + along.max(1));
        train.trim();
        let is_entering = matches!(self.new.start(train.pieces[0].way), Feature::Line(_));
        (train.tail() >= 0 || is_entering).then_some(())
    }
}
