//! The quick parser. It looks at a few positions at once, and takes the best of the first matches.
//!
//! Looking at one position at a time mispredicts a branch wherever literals end. Here most steps
//! find a match, and the choice among them has no branch. The positions that turn out to lie inside
//! the match are entered in the tables for free.

use std::ops::Range;

use super::STRIDE;
use super::choice::{CostModel, ParseState, Sink, run_starts};
use super::table::Probe;
use crate::simd::Isa;

/// How many positions a step looks at. Each one more, from three on, is about 0.3% smaller. Up to
/// five they cost next to no time, and the sixth costs 5%.
const WIDTH: usize = 5;
/// A step that finds nothing leaves out this many positions. A match that starts there is found a
/// little later, and lengthened backwards. Each is 2% faster, and up to 0.5% larger.
const GAP: usize = 1;
/// No step starts this near the end, so that it can load whole vectors.
const MARGIN: usize = WIDTH + STRIDE;

/// How hard the parser tries.
pub(crate) trait Pace {
    /// How many of the last two distances are tried.
    const RECENT: usize;
    /// How far before the end of a match a position is entered in each table, if one is: up to 4.
    const TAILS: Option<[usize; 2]>;
    /// A step goes one position further for each 2^this that have had no match.
    const HURRY: u32;
}

/// Parses `range` of `input`, and returns where the literals at its end start. The second table has
/// the longer key, or is `()`.
#[inline(always)]
pub(crate) fn parse<T: CostModel, P: Pace>(
    isa: impl Isa,
    input: &[u8],
    range: Range<usize>,
    (mut short, mut long): (impl Probe, impl Probe),
    sink: &mut impl Sink,
) -> usize {
    let input = &input[..range.end];
    let (mut state, mut at) =
        (ParseState::<_, T>::new(isa, input, range.start), range.start.max(1));
    let Some(last) = input.len().checked_sub(MARGIN) else { return range.start };
    while at <= last {
        let hits = [
            short.first_hit::<WIDTH>(input, at, T::REACH.window),
            long.first_hit::<WIDTH>(input, at, T::REACH.window),
        ];
        // One comparison tries a recent distance at all of these positions.
        let (mut runs, mut soonest) = ([(STRIDE, 0); 2], hits[0].0.min(hits[1].0));
        for (run, distance) in runs.iter_mut().zip(state.recent).take(P::RECENT) {
            let agreement = state.agreement(at, distance);
            let delay = run_starts(agreement).trailing_zeros() as usize;
            *run = (delay, (u64::from(agreement) >> delay).trailing_ones() as usize);
            soonest = soonest.min(delay);
        }
        if soonest >= WIDTH {
            at += WIDTH + GAP + ((at - state.anchor) >> P::HURRY);
            continue;
        }

        let measured = |(delay, distance): (usize, usize)| {
            let len = state.agreement(at + delay, distance).trailing_ones() as usize;
            state.choice(at, delay, len, distance, false)
        };
        let mut best = measured(hits[0]).or(measured(hits[1]));
        for ((delay, len), distance) in runs.into_iter().zip(state.recent).take(P::RECENT) {
            best = best.or(state.choice(
                at,
                delay,
                if delay <= WIDTH { len } else { 0 },
                distance,
                true,
            ));
        }
        if !best.is_some() {
            at += WIDTH;
            continue;
        }
        if best.at + best.len >= at + STRIDE {
            best.len = state.len(best.at, best.distance);
        }
        at = state.take(best, sink);
        if let Some([in_short, in_long]) = P::TAILS
            && at <= last
        {
            short.enter(input, at - in_short);
            long.enter(input, at - in_long);
        }
    }
    state.anchor
}
