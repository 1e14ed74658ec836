//! Ranks any string among the rows of a text, a byte at a time from its end.

use super::{carve_lines, with_mark};
use crate::base::idle_threads::IdleThreads;
use crate::bits::load_padded;
use crate::parts::histogram::{Counts, starts};
use crate::simd::{Cpu, Isa, dispatch};

/// The column is counted at intervals of this many rows. A query counts the rest, from the nearer of two.
const NEAR: usize = 256;
const HALF: usize = NEAR / 2;
/// Those counts start again after this many rows, so that they are short.
const FAR: usize = 1 << u16::BITS;
/// What stands in the row of the mark, and beyond the last.
const FILLER: u8 = 0;

pub(super) struct Index<'a> {
    column: &'a [u8],
    mark: usize,
    near: &'a [[u16; 256]],
    /// These include the first row of each byte.
    far: Vec<Counts>,
}

impl<'a> Index<'a> {
    /// `column` is without the row of the `mark`. This takes three times its length from `memory`.
    pub(super) fn new(
        cpu: Cpu,
        idle_threads: &IdleThreads,
        column: &[u8],
        mark: usize,
        memory: &mut &'a mut [u8],
    ) -> Self {
        let column = with_mark(column, mark, FILLER, memory);
        let near: &mut [[u16; 256]] = bytemuck::cast_slice_mut(carve_lines(
            memory,
            (column.len() / NEAR + 2) * size_of::<[u16; 256]>(),
        ));
        let mut far = idle_threads
            .map((0..).step_by(FAR).zip(near.chunks_mut(FAR / NEAR)), |(start, near)| {
                dispatch!(cpu, |_| count(column, start, near))
            });
        let mut sums = [0; 256];
        for counts in &mut far {
            let after = std::array::from_fn(|byte| sums[byte] + counts[byte]);
            *counts = std::mem::replace(&mut sums, after);
        }
        // The mark's is the one filler that stands for a row: that of the empty suffix.
        sums[usize::from(FILLER)] -= (near.len() * NEAR - column.len()) as u32;
        let mut first_rows = starts(&sums);
        first_rows[usize::from(FILLER)] = 1;
        for counts in &mut far {
            counts.iter_mut().zip(first_rows).for_each(|(count, first)| *count += first);
        }
        Self { column, mark, near, far }
    }

    /// A byte for each row.
    pub(super) fn column(&self) -> &'a [u8] {
        self.column
    }

    /// The rank of `byte` followed by a string of this `rank`, which is how many rows are less.
    #[inline(always)]
    pub(super) fn prepend(&self, isa: impl Isa, byte: u8, rank: usize) -> usize {
        let nearest = (rank + HALF) / NEAR;
        let counted = self.far[nearest * NEAR / FAR][usize::from(byte)] as usize
            + usize::from(self.near[nearest][usize::from(byte)]);
        let [low, high]: [[u8; 64]; 2] =
            bytemuck::cast(load_padded::<HALF>(self.column, rank / HALF * HALF));
        let equal = u128::from(isa.equal_mask(low, [byte; 64]))
            | u128::from(isa.equal_mask(high, [byte; 64])) << 64;
        let before = (equal & ((1 << (rank % HALF)) - 1)).count_ones() as usize;
        let overshoot = rank / HALF % 2 * equal.count_ones() as usize;
        counted + before - overshoot - usize::from((byte == FILLER) & (rank > self.mark))
    }

    /// Asks for what [`Self::prepend`] will read.
    #[inline(always)]
    pub(super) fn prefetch(&self, isa: impl Isa, byte: u8, rank: usize) {
        isa.prefetch(self.near.as_flattened(), (rank + HALF) / NEAR * 256 + usize::from(byte));
        isa.prefetch(self.column, rank / HALF * HALF);
        isa.prefetch(self.column, rank / HALF * HALF + 64);
    }

    /// The rank of whatever starts with `bytes`, unless some row does too.
    #[inline(always)]
    pub(super) fn rank_of(&self, isa: impl Isa, bytes: &[u8]) -> Option<usize> {
        let (mut least, mut most) = (0, self.column.len());
        for &byte in bytes.iter().rev() {
            (least, most) = (self.prepend(isa, byte, least), self.prepend(isa, byte, most));
        }
        (least == most).then_some(least)
    }

    /// The row of each suffix of `last`, which ends the text, and of the empty one.
    pub(super) fn rows_of_last(&self, cpu: Cpu, last: &[u8]) -> Vec<usize> {
        let mut rows = vec![0];
        dispatch!(cpu, |isa| for (done, &byte) in last.iter().rev().enumerate() {
            rows.push(self.prepend(isa, byte, rows[done]));
        });
        rows
    }
}

/// Fills `near` for the rows of `column` from `start` on, and returns the counts of all that it covers.
#[inline(always)]
fn count(column: &[u8], start: usize, near: &mut [[u16; 256]]) -> Counts {
    // Neighbours go to different tables, so that a run does not wait on one counter.
    let mut tables = [[0u16; 256]; 4];
    for (at, counts) in (start..).step_by(NEAR).zip(near) {
        *counts = std::array::from_fn(|byte| tables.iter().map(|table| table[byte]).sum());
        for four in load_padded::<NEAR>(column, at).as_chunks::<4>().0 {
            tables.iter_mut().zip(four).for_each(|(table, &byte)| table[usize::from(byte)] += 1);
        }
    }
    std::array::from_fn(|byte| tables.iter().map(|table| u32::from(table[byte])).sum())
}
