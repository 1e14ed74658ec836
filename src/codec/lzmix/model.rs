//! Codes the steps, and learns from them. One model drives both directions.

use super::Alignment;
use super::contexts::{
    COPY_SOURCE, DISTANCE_LOW, DISTANCE_TOP, FIRST_CONTEXTS, LENGTH, LITERAL, ROWS, Setting,
};
use super::copies::{
    self, DistanceCode, History, LAST_CLASS, MIN_LEN, RECENT, SINGLE_LENS, WIDE_LENS,
};
use super::facts::{Facts, IS_RECENT, LEAD, SOURCE};
use crate::bits::load_padded;
use crate::parts::logits::{Coder, Odds, UNIFORM, correct};
use crate::parts::lz::Match;
use crate::simd::{Isa, Row};

pub(super) const MEMORY: usize = size_of::<[Row; ROWS]>();

/// The rows of all contexts.
pub(super) struct Logits<'a>(&'a mut [Row; ROWS]);

impl<'a> Logits<'a> {
    /// `memory` is [`MEMORY`] bytes that start a cache line.
    pub(super) fn new(memory: &'a mut [u8]) -> Self {
        let rows = bytemuck::cast_slice_mut(memory);
        rows.fill(Row::default());
        for first in FIRST_CONTEXTS {
            rows[first].fill(UNIFORM);
        }
        Self(rows.try_into().expect("so many were lent"))
    }

    #[inline(always)]
    fn odds<I: Isa, const N: usize>(&self, isa: I, rows: [usize; N]) -> Odds<I> {
        Odds::of(
            isa,
            std::array::from_fn::<_, N, _>(
                #[inline(always)]
                |index| &self.0[rows[index]],
            ),
        )
    }

    #[inline(always)]
    fn learn<I: Isa, const N: usize>(
        &mut self,
        isa: I,
        rows: [usize; N],
        setting: &Setting<N>,
        error: I::Lanes,
    ) {
        for (row, rate) in rows.into_iter().zip(&setting.rates) {
            correct(isa, &mut self.0[row], error, rate);
        }
    }

    /// Codes `symbol`, learns from it, and returns it.
    #[inline(always)]
    fn code<const N: usize>(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        rows: [usize; N],
        setting: &Setting<N>,
        symbol: usize,
    ) -> usize {
        let odds = self.odds(isa, rows);
        let symbol = odds.code(coder, symbol % 16);
        self.learn(isa, rows, setting, odds.error(symbol));
        symbol
    }
}

/// The rows for a second symbol, after `first`.
#[inline(always)]
fn refined<const N: usize>(mut rows: [usize; N], first: usize) -> [usize; N] {
    for row in &mut rows {
        *row += 1 + first % 16;
    }
    rows
}

/// The model within one stretch.
pub(super) struct Model<'a> {
    pub alignment: Alignment,
    logits: Logits<'a>,
    literal: Setting<6>,
    source: Setting<3>,
    top: Setting<1>,
    low: Setting<2>,
    len: Setting<4>,
}

impl<'a> Model<'a> {
    /// For the stretch that starts at `at`.
    #[inline(always)]
    pub(super) fn new(logits: &'a mut Logits, alignment: Alignment, at: usize) -> Self {
        Self {
            alignment,
            logits: Logits(logits.0),
            literal: LITERAL.setting(alignment, at),
            source: COPY_SOURCE.setting(alignment, at),
            top: DISTANCE_TOP.setting(alignment, at),
            low: DISTANCE_LOW.setting(alignment, at),
            len: LENGTH.setting(alignment, at),
        }
    }

    /// The odds of the high nibble of `byte`, with those of a copy in their spare lane, and of its
    /// low nibble.
    #[inline(always)]
    pub(super) fn literal_odds<I: Isa>(&self, isa: I, facts: Facts, byte: u8) -> [Odds<I>; 2] {
        let rows = LITERAL.rows(&self.literal, facts);
        [self.logits.odds(isa, rows), self.logits.odds(isa, refined(rows, usize::from(byte >> 4)))]
    }

    /// Codes a literal, or `None` for the start of a copy, and returns that. A decoder ignores `byte`.
    #[inline(always)]
    pub(super) fn literal(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        facts: Facts,
        byte: Option<u8>,
    ) -> Option<u8> {
        let Self { logits, literal: setting, .. } = self;
        let rows = LITERAL.rows(setting, facts);
        let odds = logits.odds(isa, rows);
        if coder.bit(odds.spare_chance(), byte.is_none()) {
            logits.learn(isa, rows, setting, odds.error_with_spare(None));
            return None;
        }
        let byte = usize::from(byte.unwrap_or(0));
        let high = odds.code(coder, byte >> 4);
        logits.learn(isa, rows, setting, odds.error_with_spare(Some(high)));
        let low = logits.code(isa, coder, refined(rows, high), setting, byte);
        Some((high << 4 | low) as u8)
    }

    /// Learns what [`Self::literal`] would.
    #[inline(always)]
    pub(super) fn learn_literal(&mut self, isa: impl Isa, facts: Facts, byte: Option<u8>) {
        let Self { logits, literal: setting, .. } = self;
        let (rows, byte) = (LITERAL.rows(setting, facts), byte.map(usize::from));
        let error = logits.odds(isa, rows).error_with_spare(byte.map(|byte| byte >> 4));
        logits.learn(isa, rows, setting, error);
        if let Some(byte) = byte {
            let rows = refined(rows, byte >> 4);
            logits.learn(isa, rows, setting, logits.odds(isa, rows).error(byte % 16));
        }
    }

    /// Codes a copy that follows `done`, adds it to `history`, and returns it. A decoder ignores `copy`.
    #[inline(always)]
    pub(super) fn copy(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        facts: Facts,
        done: &[u8],
        history: &mut History,
        copy: Match,
    ) -> Match {
        let rows = COPY_SOURCE.rows(&self.source, facts);
        let source =
            self.logits.code(isa, coder, rows, &self.source, history.source_of(copy.distance));
        let facts = facts.with(SOURCE, source as u64);
        let distance = match history.recent.get(source) {
            Some(&distance) => distance,
            None => self.spelled(isa, coder, facts, source, DistanceCode::of(copy.distance)),
        };
        *history = history.after(source, distance);
        let copied = load_padded(done, done.len().saturating_sub(distance as usize));
        let facts = facts
            .with_bytes(u32::from_le_bytes(copied))
            .with(LEAD, 0)
            .with(IS_RECENT, (source < RECENT).into());
        Match { len: self.len(isa, coder, facts, copy.len), distance }
    }

    #[inline(always)]
    fn spelled(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        facts: Facts,
        source: usize,
        spelling: DistanceCode,
    ) -> u32 {
        let rows = DISTANCE_TOP.rows(&self.top, facts);
        let top = self.logits.code(isa, coder, rows, &self.top, spelling.top);
        let raw_bits = DistanceCode::raw_bits(source, top);
        let upper = DistanceCode::upper(top, raw_bits, coder.long_raw(raw_bits, spelling.upper));
        let rows = DISTANCE_LOW.rows(&self.low, facts.with_bytes(upper));
        DistanceCode::distance(upper, self.logits.code(isa, coder, rows, &self.low, spelling.low))
    }

    #[inline(always)]
    fn len(&mut self, isa: impl Isa, coder: &mut impl Coder, facts: Facts, len: u32) -> u32 {
        let rows = LENGTH.rows(&self.len, facts);
        let class = self.logits.code(isa, coder, rows, &self.len, copies::len_class(len));
        let Some(wide) = class.checked_sub(SINGLE_LENS) else { return MIN_LEN + class as u32 };
        let (rows, (first, raw_bits)) = (refined(rows, wide), WIDE_LENS[wide]);
        let excess = len.wrapping_sub(first);
        let groups = excess >> raw_bits;
        let symbol = if class == LAST_CLASS { (groups + 1).ilog2() } else { groups };
        let symbol = self.logits.code(isa, coder, rows, &self.len, symbol as usize) as u32;
        let (groups, more_bits) =
            if class == LAST_CLASS { ((1 << symbol) - 1, symbol) } else { (symbol, 0) };
        let passed = groups << raw_bits;
        first + passed + coder.long_raw(raw_bits + more_bits, excess.wrapping_sub(passed))
    }
}
