//! All the matches that a ladder has for a position, for a parser that may go back and ask again.

use super::ladder::{BATCH, Distances, Ladder, Rung};
use super::{Match, Reach, match_len};
use crate::simd::{Cpu, Isa, SetBits, dispatch};

const MAX_RUNGS: usize = 16;
/// Of a stretch that the parser leaps over, only this many batches at the end are entered.
const MAX_ENTERED: usize = 8;
/// Sources are asked for this many positions before they are needed.
const LEAD: usize = 8;

pub(crate) struct Matches<'a> {
    cpu: Cpu,
    input: &'a [u8],
    reach: Reach,
    /// It scans only what the parser gets near.
    ladder: Ladder<'a>,
    rungs: usize,
    /// The first batch that has not been entered.
    front: usize,
    /// What each rung had for each of the last `span` batches.
    candidates: &'a mut [Distances],
    span: usize,
    found: [Match; MAX_RUNGS],
}

/// How many batches hold `rewind` positions, wherever they start, and those that are fetched for.
fn span(len: usize, rewind: usize) -> usize {
    (len.min(rewind).div_ceil(BATCH) + 2).next_power_of_two()
}

impl<'a> Matches<'a> {
    /// How many words it takes for an input of `len` bytes.
    pub(crate) fn words(rungs: &[Rung], reach: Reach, len: usize, rewind: usize) -> usize {
        span(len, rewind) * rungs.len() * BATCH + Ladder::words(rungs, reach, len)
    }

    /// A parser may go back as far as `rewind`. `memory` must be [`Self::words`] long.
    pub(crate) fn new(
        cpu: Cpu,
        input: &'a [u8],
        rungs: &[Rung],
        reach: Reach,
        rewind: usize,
        memory: &'a mut [u32],
    ) -> Self {
        let (candidates, tables) =
            memory.split_at_mut(span(input.len(), rewind) * rungs.len() * BATCH);
        let (ladder, rungs) = (Ladder::new(input, rungs, reach, tables), rungs.len());
        assert!(rungs <= MAX_RUNGS);
        candidates.fill(0);
        let (candidates, found) = (candidates.as_chunks_mut().0, [Match::default(); _]);
        Self {
            cpu,
            input,
            reach,
            ladder,
            rungs,
            front: 0,
            span: candidates.len() / rungs,
            candidates,
            found,
        }
    }

    /// Enters all that comes before `start`, for a parser that begins there.
    #[cfg(feature = "zstd")]
    pub(crate) fn prime(&mut self, start: usize) {
        dispatch!(self.cpu, |isa| self.ladder.prime(isa, start));
        self.front = start / BATCH;
    }

    /// The matches at `at`, each longer than the one before, and as a rule further back.
    #[inline(always)]
    pub(crate) fn at(&mut self, isa: impl Isa, at: usize) -> &[Match] {
        if at + LEAD >= self.front * BATCH {
            self.enter_up_to((at + LEAD) / BATCH);
        }
        for distances in self.batch_of(at + LEAD) {
            let distance = distances[(at + LEAD) % BATCH];
            isa.prefetch(self.input, (at + LEAD).wrapping_sub(distance as usize));
        }
        let (batch, mut distinct, mut below) = (self.batch_of(at), 0, 0);
        for (rung, distances) in batch.iter().enumerate() {
            let distance = distances[at % BATCH];
            distinct |= u64::from((distance != below) & (distance != 0)) << rung;
            below = distance;
        }
        let (mut count, mut longest) = (0, self.reach.min_len - 1);
        for rung in SetBits(distinct) {
            let distance = self.batch_of(at)[rung][at % BATCH];
            let len = match_len(isa, self.input, at, distance as usize, self.reach.max_len);
            self.found[count % MAX_RUNGS] = Match { len: len as u32, distance };
            count += usize::from(len > longest);
            longest = longest.max(len);
        }
        &self.found[..count]
    }

    /// By rung. If the batch was leapt over, these are of an earlier one, and so still in reach.
    #[inline(always)]
    fn batch_of(&self, at: usize) -> &[Distances] {
        &self.candidates[((at / BATCH) & (self.span - 1)) * self.rungs..][..self.rungs]
    }

    #[inline(never)]
    fn enter_up_to(&mut self, last: usize) {
        for batch in self.front.max(last.saturating_sub(MAX_ENTERED))..=last {
            let kept = &mut self.candidates[(batch & (self.span - 1)) * self.rungs..][..self.rungs];
            dispatch!(self.cpu, |isa| {
                self.ladder.scan(isa, batch * BATCH, |rung, distances| kept[rung] = *distances);
            });
        }
        self.front = last + 1;
    }
}
