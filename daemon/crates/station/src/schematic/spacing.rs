//! How much room the marks along a track need. Lengths are in half units of the diagram.

use std::ops::Range;

use seinhuis_interlocking::plan::Feature;

use super::net::{Net, Piece};
use crate::resolve::Sketch;

const GAP: i32 = 3;
/// Between two signals, or a signal and points, where both need room for a name.
const WIDE_GAP: i32 = 6;
/// Room for a train of 200 m.
const BERTH: i32 = 16;

/// The level part of a piece, from west to east.
#[derive(Default)]
pub(super) struct Spacing {
    /// The entries that lie on it, without those at its ends.
    pub(super) entries: Vec<usize>,
    /// The least distance before each of those, and after the last.
    pub(super) gaps: Vec<i32>,
    /// The gaps that grow if there is more room: those where trains stand.
    pub(super) elastic: Range<usize>,
}

impl Spacing {
    pub(super) fn new(net: &Net, piece: &Piece, sketch: &Sketch) -> Self {
        let mut entries = piece.inner_entries();
        let is_section = |entry: &usize| matches!(sketch[*entry].feature, Feature::Section(_));
        // The section of points lies on their diagonal, if the level part has more to show.
        if piece.east.is_diagonal() && entries.len() > 1 && entries.last().is_some_and(is_section) {
            entries.pop();
        }
        if piece.west.is_diagonal() && entries.len() > 1 && entries.first().is_some_and(is_section)
        {
            entries.remove(0);
        }

        let faces_east = |entry: &usize| match sketch[*entry].feature {
            Feature::Signals(_, forward) | Feature::Stop(forward) => {
                Some(forward == piece.is_eastward)
            }
            _ => None,
        };
        let is_beside_section = |gap: usize| {
            entries.get(gap).is_some_and(is_section) || (gap > 0 && is_section(&entries[gap - 1]))
        };
        let is_at_corner = |gap: usize| {
            (gap == 0 && piece.west.is_diagonal())
                || (gap == entries.len() && piece.east.is_diagonal())
        };
        let least = |gap| if is_beside_section(gap) || is_at_corner(gap) { GAP } else { WIDE_GAP };
        let mut gaps: Vec<i32> = (0..=entries.len()).map(least).collect();

        let sections =
            |side: &mut dyn Iterator<Item = &usize>| side.take_while(|it| is_section(it)).count();
        let before_signal = entries.iter().position(|it| faces_east(it) == Some(true));
        let after_signal = entries.iter().rposition(|it| faces_east(it) == Some(false));
        let berth = match (before_signal, after_signal) {
            (Some(signal), _) => {
                Some(signal - sections(&mut entries[..signal].iter().rev())..signal + 1)
            }
            (None, Some(signal)) => {
                Some(signal + 1..signal + 2 + sections(&mut entries[signal + 1..].iter()))
            }
            (None, None) => None,
        };
        let is_loop = piece.west.is_diagonal() && piece.east.is_diagonal();
        let holds_train = berth.is_some() || is_loop || net.is_dead_end(piece);
        let elastic = berth.unwrap_or(0..gaps.len());
        let lacking =
            if holds_train { BERTH - gaps[elastic.clone()].iter().sum::<i32>() } else { 0 };
        for gap in elastic.clone().cycle().take(lacking.max(0) as usize) {
            gaps[gap] += 1;
        }
        Self { entries, gaps, elastic }
    }

    pub(super) fn length(&self) -> i32 {
        self.gaps.iter().sum()
    }
}
