//! What the quick parsers share: weighing a few matches without a branch, and taking the best.

use std::hint::select_unpredictable as select;
use std::marker::PhantomData;

use super::{Reach, STRIDE, Sequence, backwards_len, match_len};
use crate::bits::load;
use crate::simd::Isa;

/// A format, as a parser sees it that has no time for true prices. Costs are roughly in bits.
pub(crate) trait CostModel {
    const REACH: Reach;
    const LITERAL: i32;
    /// What a copy that has one of the last two distances costs less than any other, beside the
    /// bits of that other's distance. `None` if the format has no name for those.
    const RECENT_SAVING: Option<i32>;
}

/// Takes sequences as they are found.
pub(crate) trait Sink {
    /// The literals of `sequence` start at `at` in `input`.
    fn put(&mut self, input: &[u8], at: usize, sequence: Sequence);
}

impl Sink for Vec<Sequence> {
    fn put(&mut self, _: &[u8], _: usize, sequence: Sequence) {
        self.push(sequence);
    }
}

/// No shorter match is worth the time.
pub(super) const MIN_LEN: usize = 4;
/// What it costs to start a copy a byte later. That is less than a literal, as the copy also ends
/// later. From 2 to 4 the size is the same to 0.1%.
const DELAY: i32 = 3;

/// Longer matches are taken to gain no more, so that no sum overflows.
const MAX_COUNTED: usize = 1 << 20;

/// A match that could be taken.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub at: usize,
    pub len: usize,
    pub distance: usize,
    /// What it saves, less [`DELAY`] for each position after the one where the search began.
    pub gain: i32,
}

impl Choice {
    const NO_GAIN: i32 = i32::MIN;

    /// Whether it is a match at all, and worth taking.
    #[inline(always)]
    pub(super) fn is_some(self) -> bool {
        self.gain > Self::NO_GAIN
    }

    /// The one that gains more.
    #[inline(always)]
    pub(super) fn or(self, other: Self) -> Self {
        let is_better = other.gain > self.gain;
        Self {
            at: select(is_better, other.at, self.at),
            len: select(is_better, other.len, self.len),
            distance: select(is_better, other.distance, self.distance),
            gain: self.gain.max(other.gain),
        }
    }
}

/// A parse so far.
pub(super) struct ParseState<'a, I, T> {
    isa: I,
    /// Up to the end of what is parsed.
    pub input: &'a [u8],
    /// Where the literals of the next sequence start.
    pub anchor: usize,
    /// The last two distances that differed. Neither reaches before the input from the anchor.
    pub recent: [usize; 2],
    cost_model: PhantomData<T>,
}

impl<'a, I: Isa, T: CostModel> ParseState<'a, I, T> {
    /// Matches may then be sought from `start`, or from 1 if that is 0.
    #[inline(always)]
    pub(super) fn new(isa: I, input: &'a [u8], start: usize) -> Self {
        const { assert!(T::REACH.min_len <= MIN_LEN && T::REACH.max_len >= STRIDE) };
        Self { isa, input, anchor: start, recent: [1; 2], cost_model: PhantomData }
    }

    /// Bit `i` is set if the byte at `at + i` also stands `distance` earlier.
    #[inline(always)]
    pub(super) fn agreement(&self, at: usize, distance: usize) -> u32 {
        self.isa.equal_bits(load(self.input, at), load(self.input, at - distance))
    }

    /// The whole length of a match.
    #[inline(always)]
    pub(super) fn len(&self, at: usize, distance: usize) -> usize {
        match_len(self.isa, self.input, at, distance, T::REACH.max_len)
    }

    /// A match that starts `delay` after `origin`, unless it saves nothing or its distance is 0.
    #[inline(always)]
    pub(super) fn choice(
        &self,
        origin: usize,
        delay: usize,
        len: usize,
        distance: usize,
        is_recent: bool,
    ) -> Choice {
        let cost = match T::RECENT_SAVING {
            Some(_) if is_recent => 0,
            other => other.unwrap_or(0) + (distance | 1).ilog2() as i32,
        };
        let saving = T::LITERAL * len.min(MAX_COUNTED) as i32 - cost;
        let is_match = (len >= MIN_LEN) & (is_recent | (distance != 0) & (saving > 0));
        let gain = select(is_match, saving - DELAY * delay as i32, Choice::NO_GAIN);
        Choice { at: origin + delay, len, distance, gain }
    }

    /// Takes `choice`, lengthened backwards by up to a word, and returns where it ends.
    #[inline(always)]
    pub(super) fn take(&mut self, choice: Choice, sink: &mut impl Sink) -> usize {
        let Choice { at, len, distance, .. } = choice;
        let back = backwards_len(self.input, at, distance)
            .min(at - self.anchor)
            .min(T::REACH.max_len - len);
        let literals = (at - back - self.anchor) as u32;
        sink.put(
            self.input,
            self.anchor,
            Sequence { literals, len: (len + back) as u32, distance: distance as u32 },
        );
        let [last, earlier] = self.recent;
        self.recent = [distance, select(distance == last, earlier, last)];
        self.anchor = at + len;
        self.anchor
    }
}

/// Of the bits of an `agreement`, those that start a run of [`MIN_LEN`].
#[inline(always)]
pub(super) fn run_starts(agreement: u32) -> u32 {
    let pairs = agreement & agreement >> 1;
    pairs & pairs >> 2
}
