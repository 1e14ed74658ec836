//! How often each symbol occurs, for each of the four tables of a block.

use super::symbols::{CODES, CodeCounts, FIELDS, Repeats, Spelled, Symbols};
use crate::parts::histogram::{Counts, count};
use crate::parts::lz::Sequence;

#[derive(Clone)]
pub(super) struct Histogram {
    pub literals: Counts,
    pub codes: [CodeCounts; FIELDS],
}

impl Histogram {
    /// How many tables there are: that of the literals, and then those of the fields.
    pub(super) const TABLES: usize = 1 + FIELDS;
    pub(super) const EMPTY: Self = Self { literals: [0; _], codes: [[0; _]; _] };

    pub(super) fn of(symbols: &Symbols) -> Self {
        // Neighbours go to different tables, so that a run of one code does not wait on one counter.
        let (mut this, mut other) =
            (Self { literals: count(symbols.literals()), ..Self::EMPTY }, Self::EMPTY);
        let (pairs, odd) = symbols.sequences.as_chunks();
        for [first, second] in pairs {
            this.count_codes(first);
            other.count_codes(second);
        }
        odd.iter().for_each(|last| this.count_codes(last));
        this.add(&other);
        this
    }

    /// Counts a `sequence`, which may copy nothing. It starts at the front of `input` and after these
    /// `repeats`, and both move on past it.
    #[inline(always)]
    pub(super) fn count(&mut self, input: &mut &[u8], repeats: &mut Repeats, sequence: Sequence) {
        let (literals, rest) = input.split_at(sequence.literals as usize);
        literals.iter().for_each(|&byte| self.literals[usize::from(byte)] += 1);
        if sequence.len > 0 {
            self.count_codes(&repeats.spell(sequence));
        }
        *input = &rest[sequence.len as usize..];
    }

    #[inline(always)]
    fn count_codes(&mut self, sequence: &Spelled) {
        for (counts, code) in self.codes.iter_mut().zip(sequence.codes) {
            counts[usize::from(code) % CODES] += 1;
        }
    }

    pub(super) fn table(&self, index: usize) -> &[u32] {
        index.checked_sub(1).map_or(&self.literals, |field| &self.codes[field])
    }

    pub(super) fn table_mut(&mut self, index: usize) -> &mut [u32] {
        index.checked_sub(1).map_or(&mut self.literals, |field| &mut self.codes[field])
    }

    pub(super) fn add(&mut self, other: &Self) {
        (0..Self::TABLES).for_each(|index| self.combine(other, index, |own, other| own + other));
    }

    /// Raises any count that is lower than the `other`'s.
    pub(super) fn cover(&mut self, other: &Self) {
        (0..Self::TABLES).for_each(|index| self.combine(other, index, u32::max));
    }

    /// Replaces each count of the table with this `index` by a function of it and the `other`'s.
    pub(super) fn combine(
        &mut self,
        other: &Self,
        index: usize,
        function: impl Fn(u32, u32) -> u32,
    ) {
        let pairs = self.table_mut(index).iter_mut().zip(other.table(index));
        pairs.for_each(|(own, &other)| *own = function(*own, other));
    }
}
