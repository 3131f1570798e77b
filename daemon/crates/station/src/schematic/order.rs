//! A partial order that grows.

use std::{cmp::Reverse, collections::BinaryHeap};

use fixedbitset::FixedBitSet;

/// Says which of some numbered things come before which, with all that follows from that.
#[derive(Clone)]
pub(super) struct Order {
    later: Vec<FixedBitSet>,
}

impl Order {
    pub(super) fn new(count: usize) -> Self {
        Self { later: vec![FixedBitSet::with_capacity(count); count] }
    }

    pub(super) fn count(&self) -> usize {
        self.later.len()
    }

    pub(super) fn is_before(&self, first: usize, second: usize) -> bool {
        self.later[first].contains(second)
    }

    /// Whether `first` can still be put before `second`, or is there already.
    pub(super) fn allows(&self, first: usize, second: usize) -> bool {
        first != second && !self.is_before(second, first)
    }

    /// Puts `first` before `second`, unless that is ruled out. True if the order has changed.
    pub(super) fn put(&mut self, first: usize, second: usize) -> bool {
        if self.is_before(first, second) || !self.allows(first, second) {
            return false;
        }
        let mut gained = self.later[second].clone();
        gained.insert(second);
        for (each, later) in self.later.iter_mut().enumerate() {
            if (each == first || later.contains(first)) && !later.contains(second) {
                later.union_with(&gained);
            }
        }
        true
    }

    /// All of them in a row. Where there is a choice, the one with the lowest key comes first.
    pub(super) fn sorted<K: Ord>(&self, key: impl Fn(usize) -> K) -> Vec<usize> {
        let mut waits_for = vec![0; self.later.len()];
        self.later.iter().flat_map(FixedBitSet::ones).for_each(|it| waits_for[it] += 1);
        let free = (0..waits_for.len()).filter(|it| waits_for[*it] == 0);
        let mut free: BinaryHeap<_> = free.map(|it| Reverse((key(it), it))).collect();
        let mut row = Vec::new();
        while let Some(Reverse((_, next))) = free.pop() {
            row.push(next);
            for later in self.later[next].ones() {
                waits_for[later] -= 1;
                if waits_for[later] == 0 {
                    free.push(Reverse((key(later), later)));
                }
            }
        }
        row
    }
}

/// For each thing, its place in a row of them.
pub(super) fn ranks(row: &[usize]) -> Vec<usize> {
    let mut ranks = vec![0; row.len()];
    row.iter().enumerate().for_each(|(rank, it)| ranks[*it] = rank);
    ranks
}
