//! The contexts of each kind of symbol. All of it is part of the format.
//!
//! They were found by a search over programs from C, Go and Rust, for x86-64, ARM64 and WebAssembly.
//! Rows are shared without a check, so a context of three bytes does more harm than good; short
//! copies stand in for it. A context of nothing at all, which learns fast, gains much.

use std::ops::Range;

use super::Alignment;
use super::facts::*;
use crate::bits::HASH_FACTOR;
use crate::parts::logits::WarmUp;
use crate::simd::Row;

/// This many rows follow the last that a hash can pick, for the symbols that refine a first one.
const REFINING_ROWS: usize = 16;

/// The steps of a warm-up are the bytes before a stretch.
const USUAL_WARM_UP: WarmUp = WarmUp { first_excess: 80, halving_root: 48 };

#[derive(Clone, Copy)]
struct Context {
    /// The facts that it tells apart, for each [`Alignment`].
    masks: [u64; 2],
    /// It has 2^`bits` rows, from `first_row` on.
    bits: u32,
    first_row: usize,
    /// How fast they learn once they have settled, in 32768ths of the error.
    rate: i16,
    warm_up: WarmUp,
}

impl Context {
    /// With another warm-up. A short input has little but the contexts with few rows to go by.
    const fn at_first(self, first_excess: u32) -> Self {
        Self { warm_up: WarmUp { first_excess, ..self.warm_up }, ..self }
    }

    const fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + (1 << self.bits) + REFINING_ROWS
    }
}

const fn context(in_bytes: u64, in_words: u64, bits: u32, rate: i16) -> Context {
    Context { masks: [in_bytes, in_words], bits, first_row: 0, rate, warm_up: USUAL_WARM_UP }
}

/// The contexts of one kind of symbol.
pub(super) struct Contexts<const N: usize>([Context; N]);

/// Of both nibbles of a literal, and of whether a step is a copy.
pub(super) const LITERAL: Contexts<6> = Contexts::after(
    0,
    [
        context(ANY_LITERALS, LONG_PHASE | LITERALS | MANY_LITERALS | LAST_SOURCE, 10, 110)
            .at_first(180),
        context(BYTES[0] & HIGH_NIBBLES, PHASE, 10, 390),
        context(BYTES[1] & HIGH_NIBBLES | BYTES[2], BYTES[3] | PHASE, 12, 340).at_first(40),
        context(BYTES[0] | ANY_LITERALS, LEAD | PHASE, 12, 400).at_first(40),
        context(BYTES[0] | BYTES[1], BYTES[0] | LEAD | PHASE, 13, 560).at_first(40),
        context(PREDICTED | LITERALS | ON_TRACK, PREDICTED | LITERALS | ON_TRACK, 12, 400)
            .at_first(40),
    ],
);

pub(super) const COPY_SOURCE: Contexts<3> = Contexts::after(
    LITERAL.end(),
    [
        context(0, ANY_LITERALS, 1, 530).at_first(120),
        context(LITERALS | LAST_SOURCE, LITERALS | LAST_SOURCE | PHASE, 9, 180).at_first(270),
        context(
            BYTES[0] & HIGH_NIBBLES | PREDICTED | ANY_LITERALS,
            BYTES[0] | PHASE | ANY_LITERALS,
            10,
            190,
        )
        .at_first(270),
    ],
);

pub(super) const DISTANCE_TOP: Contexts<1> =
    Contexts::after(COPY_SOURCE.end(), [context(SOURCE, SOURCE, 7, 500).at_first(120)]);

/// The bytes are the rest of the distance.
pub(super) const DISTANCE_LOW: Contexts<2> = Contexts::after(
    DISTANCE_TOP.end(),
    [
        context(0, SOURCE | PHASE, 8, 180).at_first(28),
        context(BYTES[0] | BYTES[1] | BYTES[2], PHASE, 10, 270),
    ],
);

/// The bytes are the first that are copied, with the earliest lowest.
pub(super) const LENGTH: Contexts<4> = Contexts::after(
    DISTANCE_LOW.end(),
    [
        context(SOURCE, SOURCE | ANY_LITERALS, 9, 350).at_first(400),
        context(BYTES[2] | IS_RECENT, PHASE | IS_RECENT, 10, 380),
        context(BYTES[0] | BYTES[3] | IS_RECENT, BYTES[0] | PHASE | IS_RECENT, 11, 500),
        context(BYTES[1] | BYTES[2] | BYTES[3], BYTES[1] | BYTES[2] | BYTES[3] | PHASE, 12, 1080),
    ],
);

/// Of all contexts.
pub(super) const ROWS: usize = LENGTH.end();

/// The rows that start out giving all symbols the same odds. The others start with no say, which by
/// itself favours low symbols, and so recent distances and short copies.
pub(super) const FIRST_CONTEXTS: [Range<usize>; 3] =
    [LITERAL.first_rows(), DISTANCE_TOP.first_rows(), DISTANCE_LOW.first_rows()];

/// What the contexts of one kind of symbol are like within a stretch.
pub(super) struct Setting<const N: usize> {
    masks: [u64; N],
    pub rates: [Row; N],
}

impl<const N: usize> Contexts<N> {
    /// Gives each context its rows, from `row` on.
    const fn after(mut row: usize, mut contexts: [Context; N]) -> Self {
        let mut index = 0;
        while index < N {
            contexts[index].first_row = row;
            row = contexts[index].rows().end;
            index += 1;
        }
        Self(contexts)
    }

    const fn first_rows(&self) -> Range<usize> {
        self.0[0].rows()
    }

    const fn end(&self) -> usize {
        self.0[N - 1].rows().end
    }

    /// For the stretch that starts at `at`.
    #[inline(always)]
    pub(super) fn setting(&self, alignment: Alignment, at: usize) -> Setting<N> {
        Setting {
            masks: self.0.map(|context| context.masks[usize::from(alignment != Alignment::Bytes)]),
            rates: self.0.map(|context| Row([context.warm_up.rate(context.rate, at as u32); 16])),
        }
    }

    /// The row of each context.
    #[inline(always)]
    pub(super) fn rows(&self, setting: &Setting<N>, facts: Facts) -> [usize; N] {
        let mut rows = [0; N];
        for ((row, context), mask) in rows.iter_mut().zip(&self.0).zip(setting.masks) {
            let hash = (facts.0 & mask).wrapping_mul(HASH_FACTOR);
            *row = context.first_row + (hash >> (u64::BITS - context.bits)) as usize;
        }
        rows
    }
}
