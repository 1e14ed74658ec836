//! How a copy is taken apart into symbols. Every constant here is part of the format.
//!
//! Its **source** is one of the recent distances, or else about the width of `distance + 127`. That
//! number is then spelled out: its **top**, which is the width's last bit and three bits after the
//! leading one, then raw bits, and its four **low** bits. For the distance 1000:
//!
//! ```text
//! 1000 + 127 = 1 000 110 0111     3 raw bits: source 6 + 3 / 2 = 7, top 3 % 2 × 8 + 0 = 8, low 7
//! ```

use std::hint::select_unpredictable as select;

/// How many distances are remembered.
pub(super) const RECENT: usize = 6;
const TOP_BITS: u32 = 3;
const LOW_BITS: u32 = 4;
/// Lifts the least distance, 1, to the least number that has a top and low bits.
const BIAS: u32 = (1 << (TOP_BITS + LOW_BITS)) - 1;
/// The sources that are left have two widths each.
pub(super) const MAX_DISTANCE: usize =
    ((BIAS as usize + 1) << (2 * (16 - RECENT))) - 1 - BIAS as usize;

/// A distance that is spelled out.
#[derive(Clone, Copy)]
pub(super) struct DistanceCode {
    pub source: usize,
    pub top: usize,
    /// All but the low bits.
    pub upper: u32,
    pub low: usize,
}

impl DistanceCode {
    #[inline(always)]
    pub(super) fn of(distance: u32) -> Self {
        let (upper, low) = ((distance + BIAS) >> LOW_BITS, (distance + BIAS) % (1 << LOW_BITS));
        let raw_bits = (upper >> TOP_BITS | 1).ilog2();
        let top = ((raw_bits % 2) << TOP_BITS) + (upper >> raw_bits) % (1 << TOP_BITS);
        Self { source: RECENT + raw_bits as usize / 2, top: top as usize, upper, low: low as usize }
    }

    #[inline(always)]
    pub(super) fn raw_bits(source: usize, top: usize) -> u32 {
        (2 * (source - RECENT) + (top >> TOP_BITS)) as u32
    }

    #[inline(always)]
    pub(super) fn upper(top: usize, raw_bits: u32, raw: u32) -> u32 {
        (top as u32 | 1 << TOP_BITS) << raw_bits | raw
    }

    #[inline(always)]
    pub(super) fn distance(upper: u32, low: usize) -> u32 {
        (upper << LOW_BITS | low as u32) - BIAS
    }
}

pub(super) const MIN_LEN: u32 = 2;
/// This many classes of length hold one each. Each of the others has a second symbol.
pub(super) const SINGLE_LENS: usize = 12;
/// The first length of each of those, and how many raw bits follow the second symbol.
pub(super) const WIDE_LENS: [(u32, u32); 4] = [(14, 0), (30, 0), (46, 2), (110, 6)];
/// In the last class, each value of that symbol holds twice as many lengths as the one before.
pub(super) const LAST_CLASS: usize = 15;
pub(super) const MAX_LEN: usize = {
    let (first, raw_bits) = WIDE_LENS[LAST_CLASS - SINGLE_LENS];
    first as usize + (u16::MAX as usize) * (1 << raw_bits) - 1
};

#[inline(always)]
pub(super) fn len_class(len: u32) -> usize {
    let passed = WIDE_LENS[1..].iter().filter(|&&(first, _)| len >= first).count();
    SINGLE_LENS.min(len.wrapping_sub(MIN_LEN) as usize) + passed
}

/// What carries over from one copy to the next.
#[derive(Clone, Copy)]
pub(super) struct History {
    /// The latest first. A distance that is used again moves to the front.
    pub recent: [u32; RECENT],
    /// Of the last copy.
    pub source: u8,
}

impl History {
    pub(super) const START: Self = Self { recent: [1, 2, 3, 4, 8, 16], source: 0 };

    /// A distance is named if it can be.
    #[inline(always)]
    pub(super) fn source_of(&self, distance: u32) -> usize {
        let mut source = DistanceCode::of(distance).source;
        for index in (0..RECENT).rev() {
            source = select(self.recent[index] == distance, index, source);
        }
        source
    }

    #[inline(always)]
    pub(super) fn after(&self, source: usize, distance: u32) -> Self {
        let mut recent = [distance; RECENT];
        for (index, slot) in recent.iter_mut().enumerate().skip(1) {
            *slot = select(index <= source, self.recent[index - 1], self.recent[index]);
        }
        Self { recent, source: source as u8 }
    }
}
