//! Sets of values, with a bit for each.

use std::ops::{BitAnd, Not};

use crate::Value;

/// A set of values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
// Aligned as a `u64`, it would make each variable larger.
#[repr(Rust, packed(4))]
pub struct ValueSet([u64; 2]);

/// A set in half the room, for the many that a model stores. The last bit stands for all values
/// from there on, so it fits any set that does not tell those apart, and the opposite of that set.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(Rust, packed(4))]
pub(crate) struct NarrowSet(u64);

const LAST_BIT: u8 = 63;

impl ValueSet {
    /// The most values that there can be.
    pub(crate) const CAPACITY: usize = 128;

    /// Whether `value` is in the set.
    #[inline]
    pub fn contains(self, value: Value) -> bool {
        self.has_number(value as u8)
    }

    /// The values in the set.
    pub fn iter(self) -> impl Iterator<Item = Value> {
        Value::ALL.iter().copied().filter(move |value| self.contains(*value))
    }

    #[inline]
    fn has_number(self, number: u8) -> bool {
        self.0[usize::from(number / 64)] >> (number % 64) & 1 != 0
    }

    pub(crate) fn of_numbers(numbers: impl IntoIterator<Item = u8>) -> Self {
        let mut words = [0; 2];
        numbers.into_iter().for_each(|it| words[usize::from(it / 64)] |= 1 << (it % 64));
        Self(words)
    }

    /// The same set in half the room, if it fits.
    pub(crate) fn narrow(self) -> Option<NarrowSet> {
        let narrow = NarrowSet(self.0[0]);
        (Self::from(narrow) == self).then_some(narrow)
    }
}

impl NarrowSet {
    #[inline]
    pub(crate) fn contains(self, value: Value) -> bool {
        self.has_number(value as u8)
    }

    #[inline]
    fn has_number(self, number: u8) -> bool {
        self.0 >> number.min(LAST_BIT) & 1 != 0
    }
}

impl From<NarrowSet> for ValueSet {
    fn from(narrow: NarrowSet) -> Self {
        Self([narrow.0, if narrow.has_number(LAST_BIT) { u64::MAX } else { 0 }])
    }
}

impl From<Value> for ValueSet {
    fn from(value: Value) -> Self {
        Self::of_numbers([value as u8])
    }
}

impl<const N: usize> From<[Value; N]> for ValueSet {
    fn from(values: [Value; N]) -> Self {
        values.into_iter().collect()
    }
}

impl FromIterator<Value> for ValueSet {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        Self::of_numbers(values.into_iter().map(|value| value as u8))
    }
}

impl BitAnd for ValueSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }
}

impl Not for ValueSet {
    type Output = Self;

    fn not(self) -> Self {
        Self([!self.0[0], !self.0[1]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NUMBERS: std::ops::Range<u8> = 0..ValueSet::CAPACITY as u8;

    #[test]
    fn every_number_up_to_the_capacity_has_its_own_bit() {
        for number in NUMBERS {
            let set = ValueSet::of_numbers([number, 5]);
            for other in NUMBERS {
                let is_in = other == number || other == 5;
                assert_eq!((set.has_number(other), (!set).has_number(other)), (is_in, !is_in));
            }
            assert_eq!(set & ValueSet::of_numbers([number]), ValueSet::of_numbers([number]));
        }
    }

    #[test]
    fn a_narrow_set_has_the_same_members() {
        for number in NUMBERS {
            for set in [ValueSet::of_numbers([number]), !ValueSet::of_numbers([number])] {
                assert_eq!(set.narrow().is_some(), number < LAST_BIT);
                let Some(narrow) = set.narrow() else { continue };
                assert!(NUMBERS.into_iter().all(|it| narrow.has_number(it) == set.has_number(it)));
            }
        }
    }
}
