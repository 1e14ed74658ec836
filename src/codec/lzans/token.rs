//! A token says how many literals come before a copy, and where that copy comes from. Every constant
//! here is part of the format.
//!
//! Its low three bits count the literals, up to 7. The others are the **source**. Sources 0 to 3
//! name a recent distance. The rest spell out `distance + 15` by its width: the low four bits are a
//! symbol of their own, as aligned data makes them predictable, and those between them and the first
//! are raw. For 2 literals and the distance 100:
//!
//! ```text
//! 100 + 15 = 1 11 0011     2 raw bits, so the source is 4 + 2 and the token 6 × 8 + 2 = 50
//! ```

use std::hint::select_unpredictable as select;

/// How many distances are remembered.
pub(super) const RECENT: usize = 4;
/// How many low bits of a token count literals.
const COUNT_BITS: u32 = 3;
/// The count that says that a varint adds to it.
pub(super) const MANY_LITERALS: usize = (1 << COUNT_BITS) - 1;
pub(super) const SOURCES: usize = 256 >> COUNT_BITS;
pub(super) const LOW_BITS: u32 = 4;
/// Lifts the least distance, 1, to the least number that has all its low bits.
const BIAS: u32 = (1 << LOW_BITS) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token(pub u8);

impl Token {
    #[inline(always)]
    pub(super) fn new(source: usize, literals: u32) -> Self {
        Self((source << COUNT_BITS | MANY_LITERALS.min(literals as usize)) as u8)
    }

    #[inline(always)]
    pub(super) const fn literals(self) -> u8 {
        self.0 & MANY_LITERALS as u8
    }

    #[inline(always)]
    pub(super) const fn source(self) -> usize {
        (self.0 >> COUNT_BITS) as usize
    }

    #[inline(always)]
    pub(super) const fn is_spelled(self) -> bool {
        self.source() >= RECENT
    }
}

/// A distance that is spelled out.
#[derive(Clone, Copy)]
pub(super) struct DistanceCode {
    pub raw_bits: u32,
    pub raw: u32,
    pub low: u8,
}

impl DistanceCode {
    #[inline(always)]
    pub(super) fn of(distance: u32) -> Self {
        let value = distance + BIAS;
        let raw_bits = (value >> LOW_BITS | 1).ilog2();
        Self { raw_bits, raw: (value >> LOW_BITS) - (1 << raw_bits), low: (value & BIAS) as u8 }
    }

    #[inline(always)]
    pub(super) fn source(self) -> usize {
        RECENT + self.raw_bits as usize
    }

    /// The least distance that has this many raw bits.
    pub(super) const fn least(raw_bits: u32) -> u32 {
        (1 << (raw_bits + LOW_BITS)) - BIAS
    }
}

/// What carries over from one sequence to the next, and from frame to frame.
#[derive(Clone, Copy)]
pub(super) struct History {
    /// The latest first. A distance that is used again moves to the front.
    pub recent: [u32; RECENT],
    pub token: Token,
}

impl History {
    pub(super) const START: Self = Self { recent: [1, 2, 4, 8], token: Token(0) };

    /// What follows a sequence, whose distance is named if it can be.
    #[inline(always)]
    pub(super) fn after(&self, literals: u32, distance: u32) -> Self {
        let (mut source, mut recent) = (DistanceCode::of(distance).source(), [distance; RECENT]);
        for index in (0..RECENT).rev() {
            source = select(self.recent[index] == distance, index, source);
        }
        for (index, slot) in recent.iter_mut().enumerate().skip(1) {
            *slot = select(index <= source, self.recent[index - 1], self.recent[index]);
        }
        Self { recent, token: Token::new(source, literals) }
    }
}
