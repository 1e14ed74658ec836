//! Contexts, and the rows of logits that they pick. All of it is part of the format.
//!
//! What is known when a symbol is coded is packed into one word, its **facts**. A context is a mask
//! over that word, and a hash of what is left picks its row. Rows are shared without a check, so a
//! context of three whole bytes does more harm than good; short copies stand in for it.

use std::ops::Range;

use super::Alignment;
use super::copies::{self, LAST_CLASS, MIN_LEN, SINGLE_LENS, WIDE_LENS};
use crate::bits::{HASH_FACTOR, load, store};
use crate::parts::logits::{Coder, Odds, UNIFORM, WarmUp, correct};
use crate::simd::{BitField, Isa, Row};

/// `value` in the place of `field` among the facts.
#[inline(always)]
pub(super) const fn place(field: u64, value: u64) -> u64 {
    value << field.trailing_zeros() & field
}

/// Rows are found by their offsets in bytes, which spares a shift each time.
const ROW: usize = size_of::<Row>();
/// This many rows follow the last that a hash can pick, for the symbols that refine a first one.
const REFINING_ROWS: usize = 16;

/// As many rows as any context has.
pub(super) const ALL_ROWS: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Context {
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
    const fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + (1 << self.bits) + REFINING_ROWS
    }
}

pub(super) const fn context(
    in_bytes: u64,
    in_words: u64,
    bits: u32,
    rate: i16,
    warm_up: WarmUp,
) -> Context {
    Context { masks: [in_bytes, in_words], bits, first_row: 0, rate, warm_up }
}

/// A warm-up, whose steps are the bytes before a stretch. A short input has little but the contexts
/// with few rows to go by, so those start fastest.
pub(super) const fn at_first(first_excess: u32) -> WarmUp {
    WarmUp { first_excess, halving_root: 76 }
}

/// The contexts of one kind of symbol.
pub(super) struct Contexts<const N: usize>([Context; N]);

/// What the contexts of one kind of symbol are like within a stretch.
pub(super) struct Setting<const N: usize> {
    pub masks: [u64; N],
    /// The bits of each hash that are the offset of a row.
    offsets: [BitField; N],
    rates: [Row; N],
}

impl<const N: usize> Contexts<N> {
    /// Gives each context its rows, from `row` on.
    pub(super) const fn after(mut row: usize, mut contexts: [Context; N]) -> Self {
        let mut index = 0;
        while index < N {
            contexts[index].first_row = row;
            row = contexts[index].rows().end;
            index += 1;
        }
        Self(contexts)
    }

    pub(super) const fn first_rows(&self) -> Range<usize> {
        self.0[0].rows()
    }

    pub(super) const fn end(&self) -> usize {
        self.0[N - 1].rows().end
    }

    /// Makes the first 2^`row_bits` rows of each context, and those that refine them, know nothing.
    /// The others are not touched, which spares a short input most of its page faults.
    pub(super) fn clear(&self, rows: &mut [Row], row_bits: u32) {
        for (number, context) in self.0.iter().enumerate() {
            let used =
                &mut rows[context.first_row..][..(1 << context.bits.min(row_bits)) + REFINING_ROWS];
            used.fill(if number == 0 { UNIFORM } else { Row::default() });
        }
    }

    /// For the stretch that starts at `at`, where no context uses more than 2^`row_bits` rows.
    #[inline(always)]
    pub(super) fn setting(&self, alignment: Alignment, at: usize, row_bits: u32) -> Setting<N> {
        Setting {
            offsets: self.0.map(|Context { bits, .. }| {
                BitField::new(
                    (u64::BITS - bits - ROW.ilog2()) as u8,
                    (bits.min(row_bits) + ROW.ilog2()) as u8,
                )
            }),
            masks: self.0.map(|context| context.masks[usize::from(alignment != Alignment::Bytes)]),
            rates: self.0.map(|context| Row([context.warm_up.rate(context.rate, at as u32); 16])),
        }
    }

    /// The offset of each context's row.
    #[inline(always)]
    pub(super) fn rows(&self, isa: impl Isa, setting: &Setting<N>, facts: u64) -> [usize; N] {
        let mut rows = [0; N];
        for (number, Context { first_row, bits, .. }) in self.0.iter().enumerate() {
            let hash = (facts & setting.masks[number]).wrapping_mul(HASH_FACTOR);
            let offset = isa.extract(hash, setting.offsets[number]) as usize;
            rows[number] = ROW * first_row + (offset & (ROW * ((1 << bits) - 1)));
        }
        rows
    }
}

/// The rows that predict a symbol, and what they say.
#[derive(Clone, Copy)]
pub(super) struct Prediction<I: Isa, const N: usize> {
    pub rows: [usize; N],
    pub odds: Odds<I>,
}

/// The rows of all contexts.
pub(super) struct Logits<'a, const ROWS: usize>(pub &'a mut [Row; ROWS]);

impl<const ROWS: usize> Logits<'_, ROWS> {
    #[inline(always)]
    pub(super) fn predict<I: Isa, const N: usize>(
        &self,
        isa: I,
        rows: [usize; N],
    ) -> Prediction<I, N> {
        let bytes: &[u8] = bytemuck::cast_slice(self.0);
        let logits: [Row; N] = std::array::from_fn(
            #[inline(always)]
            |index| bytemuck::cast(load::<ROW>(bytes, rows[index])),
        );
        let odds = Odds::of(isa, logits.each_ref());
        Prediction { rows, odds }
    }

    /// The prediction of a second symbol, after a `first` that had these `rows`.
    #[inline(always)]
    pub(super) fn refine<I: Isa, const N: usize>(
        &self,
        isa: I,
        mut rows: [usize; N],
        first: usize,
    ) -> Prediction<I, N> {
        for row in &mut rows {
            *row += ROW * (1 + first % 16);
        }
        self.predict(isa, rows)
    }

    #[inline(always)]
    fn learn<I: Isa, const N: usize>(
        &mut self,
        prediction: &Prediction<I, N>,
        setting: &Setting<N>,
        error: I::Lanes,
    ) {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(self.0);
        for (offset, rate) in prediction.rows.into_iter().zip(&setting.rates) {
            let mut row = bytemuck::cast(load::<ROW>(bytes, offset));
            correct(prediction.odds.isa(), &mut row, error, rate);
            store::<ROW>(bytes, offset, bytemuck::cast(row));
        }
    }

    /// Codes `symbol`, learns from it, and returns it.
    #[inline(always)]
    pub(super) fn code<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        prediction: Prediction<impl Isa, N>,
        setting: &Setting<N>,
        symbol: usize,
    ) -> usize {
        let symbol = prediction.odds.code(coder, symbol % 16);
        self.learn(&prediction, setting, prediction.odds.error(symbol));
        symbol
    }

    /// Codes whether a step is a copy, in the spare lane, and learns from it if so.
    #[inline(always)]
    pub(super) fn code_flag<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        prediction: &Prediction<impl Isa, N>,
        setting: &Setting<N>,
        is_copy: bool,
    ) -> bool {
        let is_copy = coder.bit(prediction.odds.spare_chance(), is_copy);
        if is_copy {
            self.learn(prediction, setting, prediction.odds.error_with_spare(None));
        }
        is_copy
    }

    /// Codes the `high` nibble of a literal, and learns from it and from its flag. Returns it, and
    /// the prediction of the low one.
    #[inline(always)]
    pub(super) fn code_high<I: Isa, const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        prediction: Prediction<I, N>,
        setting: &Setting<N>,
        high: usize,
    ) -> (usize, Prediction<I, N>) {
        let high = prediction.odds.code(coder, high);
        self.learn(&prediction, setting, prediction.odds.error_with_spare(Some(high)));
        (high, self.refine(prediction.odds.isa(), prediction.rows, high))
    }

    /// Codes the length of a copy, learns from it, and returns it.
    #[inline(always)]
    pub(super) fn code_len<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        prediction: Prediction<impl Isa, N>,
        setting: &Setting<N>,
        len: u32,
    ) -> u32 {
        let class = self.code(coder, prediction, setting, copies::len_class(len));
        let Some(wide) = class.checked_sub(SINGLE_LENS) else { return MIN_LEN + class as u32 };
        let prediction = self.refine(prediction.odds.isa(), prediction.rows, wide);
        let (first, raw_bits) = WIDE_LENS[wide];
        let excess = len.wrapping_sub(first);
        let groups = excess >> raw_bits;
        let symbol = if class == LAST_CLASS { (groups + 1).ilog2() } else { groups };
        let symbol = self.code(coder, prediction, setting, symbol as usize) as u32;
        let (groups, more_bits) =
            if class == LAST_CLASS { ((1 << symbol) - 1, symbol) } else { (symbol, 0) };
        let passed = groups << raw_bits;
        first + passed + coder.long_raw(raw_bits + more_bits, excess.wrapping_sub(passed))
    }
}
