//! Finding a better match than the one at hand, with a single look-up.
//!
//! A longer match must also cover the byte at which this one ends. So the parsers **probe**: they look
//! up a key that starts shortly before that end, and try its distance from where the match starts. If
//! the first byte or two do not agree at that distance, the rival starts after them.

use std::hint::select_unpredictable as select;

use crate::bits::load;
use crate::parts::deflate::REACH;
use crate::parts::lz::{STRIDE, match_len};
use crate::simd::Isa;

/// A rival starts at most this many bytes late. More are no gain, as they could be a match themselves.
const MAX_DELAY: usize = 2;

/// How many bytes from `at` on also stand `distance` earlier. A whole stride must follow.
#[inline(always)]
pub(super) fn measure(isa: impl Isa, input: &[u8], at: usize, distance: usize) -> usize {
    match isa.common_prefix(load(input, at), load(input, at - distance)) {
        STRIDE => match_len(isa, input, at, distance, REACH.max_len),
        len => len,
    }
}

#[derive(Clone, Copy)]
pub(super) struct Rival {
    pub delay: usize,
    pub len: usize,
    pub distance: usize,
}

impl Rival {
    /// Tries what a probe has found, for a match at `at`, which is not 0. In place of a `distance`
    /// that is out of reach it tries the byte before, which spares a branch.
    #[inline(always)]
    pub(super) fn at(isa: impl Isa, input: &[u8], at: usize, distance: usize) -> Self {
        const LEAD: u32 = (1 << MAX_DELAY) - 1;
        let distance = select(distance.wrapping_sub(1) < at.min(REACH.window), distance, 1);
        let differences = !isa.equal_bits(load(input, at), load(input, at - distance));
        let delay = ((differences & LEAD) as usize).min(MAX_DELAY);
        let len = match (differences & !LEAD).trailing_zeros() as usize {
            STRIDE => match_len(isa, input, at + delay, distance, REACH.max_len),
            end => end - delay,
        };
        Self { delay, len, distance }
    }
}
