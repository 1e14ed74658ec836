//! The lazy parser. It puts a match off for as long as one just after it gains more.

use std::ops::Range;

use super::STRIDE;
use super::choice::{Choice, CostModel, MIN_LEN, ParseState, Sink, run_starts};
use super::ladder::{BATCH, Ladder};
use crate::bits::load;
use crate::simd::{Isa, mask_of};

/// How many positions after the best so far are tried. One is 1.5% larger and a tenth faster, and
/// three gain nothing.
const PATIENCE: usize = 2;
/// How many positions are searched for the start of a match at a time.
const SWEEP: usize = STRIDE - MIN_LEN;
/// No match is sought this near the end, so that whole vectors can be loaded.
const MARGIN: usize = STRIDE;
/// After a batch without a match, this many are left out at most. That hurries over noise.
const MAX_SKIPPED: usize = 8;

/// What the ladder has for a batch.
struct Batch {
    start: usize,
    /// For each position, the distance from the highest rung that has one. Trying the lower rungs
    /// too gains less than 0.1%.
    distances: [u32; BATCH + PATIENCE],
    /// A bit for each of those that is not 0.
    hits: [u8; BATCH / 8 + size_of::<u64>()],
}

impl Batch {
    #[inline(always)]
    fn scan(&mut self, isa: impl Isa, ladder: &mut Ladder, start: usize) {
        (self.start, self.distances) = (start, [0; _]);
        ladder.scan(
            isa,
            start,
            #[inline(always)]
            |_, distances| {
                for (furthest, &distance) in self.distances.iter_mut().zip(distances) {
                    *furthest = distance.max(*furthest);
                }
            },
        );
        for (hits, distances) in
            self.hits.as_chunks_mut().0.iter_mut().zip(self.distances.as_chunks::<64>().0)
        {
            *hits = mask_of(isa, |index| distances[index] != 0).to_le_bytes();
        }
    }

    /// Bit `i` is set if there is a distance for `at + i`.
    #[inline(always)]
    fn hits(&self, at: usize) -> u32 {
        let index = at - self.start;
        (u64::from_le_bytes(load(&self.hits, index / 8)) >> (index % 8)) as u32
    }
}

/// Parses `range` of `input`, and returns where the literals at its end start. Each range must
/// start after the last. Unless that has ended with a batch of the ladder, a few matches are missed.
#[inline(always)]
pub(crate) fn parse<T: CostModel>(
    isa: impl Isa,
    input: &[u8],
    range: Range<usize>,
    ladder: &mut Ladder,
    sink: &mut impl Sink,
) -> usize {
    let mut state = ParseState::<_, T>::new(isa, &input[..range.end], range.start);
    let mut batch = Batch { start: 0, distances: [0; _], hits: [0; _] };
    let (mut start, last) = (range.start, range.end.saturating_sub(MARGIN));
    while start < last {
        batch.scan(isa, ladder, start);
        let (mut at, end) = (start.max(state.anchor).max(1), last.min(start + BATCH));
        while at < end {
            let runs = state.recent.map(|distance| run_starts(state.agreement(at, distance)));
            let delay = (batch.hits(at) | runs[0] | runs[1]).trailing_zeros() as usize;
            at += delay.min(SWEEP);
            if delay < SWEEP && at < end {
                let best = choose(&state, &batch, at, end);
                at = if best.is_some() { state.take(best, sink) } else { at + 1 };
            }
        }
        let idle = start.saturating_sub(state.anchor) / BATCH;
        start = (start + (1 + idle.min(MAX_SKIPPED)) * BATCH).max(state.anchor / BATCH * BATCH);
    }
    state.anchor
}

/// The best match that starts at `origin`, or soon after it and before `end`.
#[inline(always)]
fn choose<I: Isa, T: CostModel>(
    state: &ParseState<I, T>,
    batch: &Batch,
    origin: usize,
    end: usize,
) -> Choice {
    let mut best = best_at(state, batch, origin, origin);
    while best.at + PATIENCE < end {
        let mut later = best_at(state, batch, origin, best.at + 1);
        for delay in 2..=PATIENCE {
            later = later.or(best_at(state, batch, origin, best.at + delay));
        }
        if later.gain <= best.gain {
            break;
        }
        best = later;
    }
    best
}

#[inline(always)]
fn best_at<I: Isa, T: CostModel>(
    state: &ParseState<I, T>,
    batch: &Batch,
    origin: usize,
    at: usize,
) -> Choice {
    let [last, earlier] = state.recent;
    let found = batch.distances[at - batch.start] as usize;
    let found = std::hint::select_unpredictable(found == 0, last, found);
    let delay = at - origin;
    (state.choice(origin, delay, state.len(at, last), last, true))
        .or(state.choice(origin, delay, state.len(at, earlier), earlier, true))
        .or(state.choice(origin, delay, state.len(at, found), found, false))
}
