//! What the ladder has for the positions that are about to be parsed.

use std::ops::Range;

use super::LENS;
use crate::bits::{REGISTER_BITS, load};
use crate::parts::lz::ladder::{BATCH, Ladder};
use crate::simd::{Isa, mask_of};

/// How many positions go through the ladder before they are parsed.
pub(super) const STRETCH: usize = 8 * BATCH;

/// Stretches start at multiples of their length.
#[derive(bytemuck::Zeroable)]
pub(super) struct Stretch {
    /// For each position, the distance from the highest rung that has one, or 0. Probes that go past
    /// the end find none.
    distances: [u32; STRETCH + LENS],
    /// A bit for each of those that is not 0.
    hits: [u8; STRETCH / 8 + size_of::<u64>()],
}

impl Stretch {
    /// Asks some `rungs` about the batch at `start`. The lowest of all counts only if it is `near`.
    #[inline(always)]
    pub(super) fn fill(
        &mut self,
        isa: impl Isa,
        ladder: &mut Ladder,
        start: usize,
        rungs: Range<usize>,
        near: u32,
    ) {
        let number = start % STRETCH / BATCH;
        let distances = &mut self.distances.as_chunks_mut::<BATCH>().0[number];
        let first = rungs.start;
        ladder.scan_rungs(
            isa,
            start,
            rungs,
            #[inline(always)]
            |rung, found| {
                let slots = distances.iter_mut().zip(found);
                match rung {
                    0 => slots.for_each(|(slot, &it)| *slot = if it <= near { it } else { 0 }),
                    _ if rung == first => slots.for_each(|(slot, &it)| *slot = it),
                    _ => slots.for_each(|(slot, &it)| *slot = it.max(*slot)),
                }
            },
        );
        let hits = self.hits[number * BATCH / 8..].as_chunks_mut().0;
        for (hits, distances) in hits.iter_mut().zip(distances.as_chunks::<64>().0) {
            *hits = mask_of(isa, |index| distances[index] != 0).to_le_bytes();
        }
    }

    /// How far after `at` the next position with a distance is, as far as one look tells.
    #[inline(always)]
    pub(super) fn gap(&self, at: usize) -> usize {
        let hits = u64::from_le_bytes(load(&self.hits, at % STRETCH / 8)) >> (at % 8);
        (hits | 1 << REGISTER_BITS).trailing_zeros() as usize
    }

    /// The distance of the position that is `ahead` of `at`.
    #[inline(always)]
    pub(super) fn distance(&self, at: usize, ahead: usize) -> usize {
        self.distances[at % STRETCH + ahead % LENS] as usize
    }
}
