//! Codes the distances of a part's copies. All of it is part of the format.
//!
//! They depend on nothing but each other, so a decoder can be ahead with them.

use super::Alignment;
use super::copies::{DistanceCode, History, RECENT};
use super::logits::{ALL_ROWS, Contexts, Logits, Setting, at_first, context};
use crate::parts::logits::Coder;
use crate::simd::{Isa, Row};

/// The facts are the sources so far, a nibble each with the latest lowest. For the top and the low
/// bits, that is the copy's own.
const SOURCE: u64 = 0xf;
const TWO_SOURCES: u64 = 0xff;

const SOURCES: Contexts<2> = Contexts::after(
    0,
    [context(0, 0, 1, 530, at_first(80)), context(TWO_SOURCES, 0, 9, 180, at_first(170))],
);
const TOPS: Contexts<1> =
    Contexts::after(SOURCES.end(), [context(SOURCE, 0, 7, 400, at_first(128))]);
const LOWS: Contexts<2> = Contexts::after(
    TOPS.end(),
    [context(0, 0, 1, 180, at_first(80)), context(SOURCE, 0, 7, 120, at_first(28))],
);
pub(super) const ROWS: usize = LOWS.end();

/// The rates of learning are set anew after this many copies.
const SETTING_PERIOD: usize = 64;
/// A warm-up counts bytes, and a copy comes once in about this many.
const BYTES_FOR_A_COPY: usize = 16;

/// How far back a copy starts, and the symbol that said so.
#[derive(Clone, Copy, Default)]
pub(super) struct Distance {
    pub value: u32,
    pub source: u8,
}

impl Distance {
    /// What follows the last copy. No part is that long.
    pub(super) const NONE: Self = Self { value: 1 << 31, source: 0 };
}

/// One model drives both directions.
pub(super) struct Model<'a> {
    logits: Logits<'a, ROWS>,
    settings: (Setting<2>, Setting<1>, Setting<2>),
    pub history: History,
    facts: u64,
    pub copies: usize,
}

fn settings(copies: usize) -> (Setting<2>, Setting<1>, Setting<2>) {
    let (alignment, at) = (Alignment::Bytes, BYTES_FOR_A_COPY * copies.min(1 << 24));
    (
        SOURCES.setting(alignment, at, ALL_ROWS),
        TOPS.setting(alignment, at, ALL_ROWS),
        LOWS.setting(alignment, at, ALL_ROWS),
    )
}

impl<'a> Model<'a> {
    /// `rows` are [`ROWS`] that may hold anything.
    pub(super) fn new(rows: &'a mut [Row]) -> Self {
        SOURCES.clear(rows, ALL_ROWS);
        TOPS.clear(rows, ALL_ROWS);
        LOWS.clear(rows, ALL_ROWS);
        let logits = Logits(rows.try_into().expect("that many were lent"));
        Self { logits, settings: settings(0), history: History::START, facts: 0, copies: 0 }
    }

    /// Codes `distance`, and returns it. A decoder ignores the one that it gives. Two coders take
    /// turns, so that neither symbol waits for the one before it.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        isa: impl Isa,
        [first, second]: &mut [impl Coder; 2],
        distance: u32,
    ) -> Distance {
        let Self { logits, settings: (sources, tops, lows), history, facts, .. } = self;
        let rows = SOURCES.rows(isa, sources, *facts);
        let source =
            logits.code(first, logits.predict(isa, rows), sources, history.source_of(distance));
        *facts = *facts << 4 | source as u64;
        let value = if source < RECENT {
            history.recent[source]
        } else {
            let given = DistanceCode::of(distance);
            let top = logits.code(
                second,
                logits.predict(isa, TOPS.rows(isa, tops, *facts)),
                tops,
                given.top,
            );
            let low = logits.code(
                first,
                logits.predict(isa, LOWS.rows(isa, lows, *facts)),
                lows,
                given.low,
            );
            let raw_bits = DistanceCode::raw_bits(source, top);
            let raw = match raw_bits {
                ..=15 => second.raw(raw_bits, given.upper),
                _ => second.long_raw(raw_bits, given.upper),
            };
            DistanceCode::distance(DistanceCode::upper(top, raw_bits, raw), low)
        };
        *history = history.after(source, value);
        self.copies += 1;
        if self.copies.is_multiple_of(SETTING_PERIOD) {
            self.settings = settings(self.copies);
        }
        Distance { value, source: source as u8 }
    }
}
