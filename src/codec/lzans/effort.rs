//! How hard each level tries. Nothing here is part of the format.
//!
//! The gains that are given are in size, as geometric means over present-day files of many kinds.

use crate::parts::lz::ladder::{Rung, rungs};
use crate::parts::lz::optimal::{self, Arrivals, BIT, MAX_WEIGHED, Price};

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(super) rungs: &'static [Rung],
    pub(super) parser: optimal::Effort,
    /// How often each chunk is parsed.
    pub(super) passes: usize,
    pub(super) decoding_cost: DecodingCost,
}

/// What the time to decode is worth in size.
#[derive(Clone, Copy)]
pub(super) struct DecodingCost {
    /// The price of a stream, in bytes. Its table takes as long as some thousand symbols.
    pub stream: u16,
    /// The price of a copy beside its bits, in the parser's units.
    pub copy: u16,
    /// The price of modelled literals, in 256ths of a frame's size, if it had a literal or a copy
    /// for every byte. They take about half as long again to decode as plain ones.
    pub modelled: u16,
}

impl DecodingCost {
    /// For a frame of `len` bytes and this `cost`, with this many `steps`: literals and copies.
    pub(super) fn price_of_modelling(self, cost: u64, steps: usize, len: usize) -> u64 {
        /// Up to a step in this many bytes, writing the output takes longer than decoding it.
        const UNNOTICED: usize = 16;
        let steps = steps.saturating_sub(len / UNNOTICED) as u64;
        cost / len.max(1) as u64 * steps * u64::from(self.modelled) / 256
    }
}

const fn parser(arrivals: Arrivals, patience: i32) -> optimal::Effort {
    /// Half of this loses up to 1% on databases, and more gains nothing.
    const MARGIN: Price = 12 * BIT;
    // Lines that differ in a few bytes need long matches weighed: at 64, an SQL dump is 9% larger.
    optimal::Effort { arrivals, margin: MARGIN, patience, enough: MAX_WEIGHED }
}

// Level 5 gains 2.3% on level 4, and level 6 1.5% more, from their rungs and their patience. Level 7
// gains 1.7% from more rungs and a second arrival, level 8 about 1% from two more and from passing
// over fewer positions, and level 9 as much again from a second pass and from modelling more.
//
// A key of three bytes gains 2% on programs. Long keys gain most on text, where a long match is
// usually far back, and a table must be large to remember it. For the same time, more rungs gain
// more than several positions for each key would.
impl Effort {
    pub(crate) const FOUR: Self = Self {
        rungs: &rungs([3, 5, 9, 20], [16, 19, 21, 22]),
        parser: parser(Arrivals::One, -2 * BIT as i32),
        ..Self::SIX
    };
    pub(crate) const FIVE: Self = Self {
        rungs: &rungs([3, 5, 8, 16, 32], [16, 20, 22, 22, 22]),
        parser: parser(Arrivals::One, -(BIT as i32) / 2),
        ..Self::SIX
    };
    pub(crate) const SIX: Self = Self {
        rungs: &rungs([3, 5, 7, 10, 14, 20, 32, 64], [16, 19, 21, 22, 22, 23, 23, 23]),
        parser: parser(Arrivals::One, -(BIT as i32) / 4),
        passes: 1,
        decoding_cost: DecodingCost { stream: 60, copy: BIT as u16 / 2, modelled: 96 },
    };
    pub(crate) const SEVEN: Self = Self {
        rungs: &rungs(
            [3, 4, 5, 6, 8, 10, 12, 16, 20, 28, 40, 64],
            [16, 18, 20, 22, 23, 23, 23, 23, 23, 23, 23, 23],
        ),
        parser: parser(Arrivals::Two, 0),
        ..Self::SIX
    };
    pub(crate) const EIGHT: Self =
        Self { parser: parser(Arrivals::Four, BIT as i32), ..Self::SEVEN };
    pub(crate) const NINE: Self = Self {
        passes: 2,
        parser: parser(Arrivals::Four, 0),
        decoding_cost: DecodingCost { modelled: 24, ..Self::SIX.decoding_cost },
        ..Self::SEVEN
    };
}
