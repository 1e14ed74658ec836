//! Codes one of 16 symbols, with the evidence of several contexts added up.
//!
//! Lane `k` of a row is the logit (the log-odds) that the symbol is past `k` given that it is not below
//! it. The rows of all contexts are summed and squashed into probabilities, whose running product
//! is the distribution. Afterwards each row takes a step of gradient descent. A context that has
//! never been seen is all zeros and has no say, so adding contexts dilutes nothing.

use super::range::{RangeDecoder, RangeEncoder, TOTAL};
use crate::simd::{Isa, Lanes, Row};

/// Either end of a range coder, so that one model drives both directions.
pub(crate) trait Coder {
    /// Codes a symbol, and returns it. Lane `k` of `beyond` is the share of the symbols past `k`.
    /// A decoder ignores `symbol`.
    fn symbol<I: Isa>(&mut self, isa: I, beyond: I::Lanes, symbol: usize) -> usize;

    /// Codes `bits` bits, at most 15, that are all equally likely. A decoder ignores `value`.
    fn raw(&mut self, bits: u32, value: u32) -> u32;

    /// Codes a bit whose `chance` of being set is not 0, and returns it. A decoder ignores `bit`.
    fn bit(&mut self, chance: u16, bit: bool) -> bool;

    /// Codes a nibble bit by bit, and returns it. Lanes 1 to 15 of `chances` are the nodes of its
    /// binary tree. A decoder ignores `nibble`.
    fn nibble(&mut self, chances: &Row, nibble: usize) -> usize;

    /// Whether a decoder's stream has run out, so that going on is of no use.
    #[inline(always)]
    fn has_run_out(&self) -> bool {
        false
    }

    /// About how many coded bytes have been written or read.
    fn coded_len(&self) -> usize;

    /// Like [`Self::raw`], for up to 30 bits.
    #[inline(always)]
    fn long_raw(&mut self, bits: u32, value: u32) -> u32 {
        let low_bits = bits.min(15);
        self.raw(bits - low_bits, value >> low_bits) << low_bits | self.raw(low_bits, value)
    }
}

/// The start and size of a symbol's share. Symbol 0 is at the top.
#[inline(always)]
pub(crate) fn share(beyond: impl Lanes, symbol: usize) -> (u32, u32) {
    let bounds = [Row([TOTAL as u16 as i16; 16]), beyond.row()];
    let bounds: &[u16; 32] = bytemuck::cast_ref(&bounds);
    let (end, start) = (u32::from(bounds[15 + symbol % 16]), u32::from(bounds[16 + symbol % 16]));
    (start, end - start)
}

impl Coder for RangeEncoder<'_> {
    #[inline(always)]
    fn coded_len(&self) -> usize {
        self.position()
    }

    #[inline(always)]
    fn symbol<I: Isa>(&mut self, _: I, beyond: I::Lanes, symbol: usize) -> usize {
        let (start, size) = share(beyond, symbol);
        self.encode(start, size);
        symbol
    }

    #[inline(always)]
    fn raw(&mut self, bits: u32, value: u32) -> u32 {
        let value = value & ((1 << bits) - 1);
        self.encode(value * (TOTAL >> bits), TOTAL >> bits);
        value
    }

    #[inline(always)]
    fn bit(&mut self, chance: u16, bit: bool) -> bool {
        self.encode_bit(chance, bit);
        bit
    }

    #[inline(always)]
    fn nibble(&mut self, chances: &Row, nibble: usize) -> usize {
        for shift in [3, 2, 1, 0] {
            self.encode_bit(
                chances.0[(16 | nibble) >> (shift + 1) & 15] as u16 | 1,
                nibble >> shift & 1 == 1,
            );
        }
        nibble
    }
}

impl Coder for RangeDecoder<'_> {
    #[inline(always)]
    fn coded_len(&self) -> usize {
        self.position()
    }

    #[inline(always)]
    fn has_run_out(&self) -> bool {
        self.is_overrun()
    }

    #[inline(always)]
    fn symbol<I: Isa>(&mut self, isa: I, beyond: I::Lanes, _: usize) -> usize {
        let symbol = beyond.count_greater(isa.splat(self.target() as i16));
        let (start, size) = share(beyond, symbol);
        self.consume(start, size);
        symbol
    }

    #[inline(always)]
    fn raw(&mut self, bits: u32, _: u32) -> u32 {
        let value = self.target() << bits >> TOTAL.ilog2();
        self.consume(value * (TOTAL >> bits), TOTAL >> bits);
        value
    }

    #[inline(always)]
    fn bit(&mut self, chance: u16, _: bool) -> bool {
        self.decode_bit(chance)
    }

    #[inline(always)]
    fn nibble(&mut self, chances: &Row, _: usize) -> usize {
        let mut node = 1;
        for _ in 0..4 {
            node = 2 * node + usize::from(self.decode_bit(chances.0[node % 16] as u16 | 1));
        }
        node % 16
    }
}

/// Turns log-odds, in 4096ths, into a 16-bit fraction. Each tail is `(1 - |x| / 8)^4 / 2`, which
/// is close to the logistic curve and takes two multiplications.
#[inline(always)]
pub(crate) fn squash<I: Isa>(isa: I, logits: I::Lanes) -> I::Lanes {
    let is_positive = logits.shift_right::<15>().xor(isa.splat(-1));
    let nearness = logits.add(logits).xor(is_positive);
    let squared = nearness.mul_high_unsigned(nearness);
    squared.mul_high_unsigned(squared).shift_right_unsigned::<1>().xor(is_positive)
}

/// About the log-odds that [`squash`] turns into this `chance`.
pub(crate) fn unsquash(chance: u16) -> i16 {
    let tail = u64::from(chance.min(!chance));
    let size = i16::MAX - (tail << 45).isqrt().isqrt() as i16;
    if chance < 1 << 15 { -size } else { size }
}

/// Scales fractions to the coder's total, less the one that [`FLOOR`] gives each symbol.
const SCALE: Row = {
    let mut row = Row([(TOTAL - 16) as i16; 16]);
    row.0[15] = 0;
    row
};
const FLOOR: Row = Row([15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]);

/// For each symbol, what each lane should have said, as a 15-bit fraction.
const OUTCOMES: [Row; 16] = {
    let mut rows = [Row([0; 16]); 16];
    let mut index = 0;
    while index < 256 {
        rows[index / 16].0[index % 16] = if index % 16 < index / 16 { i16::MAX } else { 0 };
        index += 1;
    }
    rows
};

/// The logits for sixteen equally likely symbols: lane `k` squashes to `1 - 1 / (16 - k)`.
pub(crate) const UNIFORM: Row = Row([
    13284, 12967, 12623, 12246, 11831, 11371, 10855, 10270, 9598, 8811, 7870, 6709, 5214, 3159, 0,
    0,
]);

/// Learning that starts fast, and slows as a model settles.
#[derive(Clone, Copy)]
pub(crate) struct WarmUp {
    /// How many sixteenths faster it is at first.
    pub first_excess: u32,
    /// The square root of the number of steps after which that excess has halved.
    pub halving_root: u32,
}

impl WarmUp {
    /// What a `settled` rate is after this many `steps`.
    #[inline(always)]
    pub(crate) fn rate(self, settled: i16, steps: u32) -> i16 {
        let excess = self.first_excess * self.halving_root / (self.halving_root + steps.isqrt());
        (i32::from(settled) * (16 + excess as i32) / 16) as i16
    }
}

/// What some rows say together.
///
/// Sixteen symbols need only fifteen lanes. The last is **spare**, and may hold the logits for some
/// other bit that has the same contexts.
#[derive(Clone, Copy)]
pub(crate) struct Odds<I: Isa> {
    isa: I,
    /// The chance of passing each lane, once it is reached.
    passes: I::Lanes,
    beyond: I::Lanes,
}

const SPARE_LANE: usize = 15;

impl<I: Isa> Odds<I> {
    /// The rows whose context is known last should come last.
    #[inline(always)]
    pub(crate) fn of<const N: usize>(isa: I, rows: [&Row; N]) -> Self {
        let mut sum = isa.load(rows[0]);
        for row in &rows[1..] {
            sum = sum.saturating_add(isa.load(row));
        }
        let passes = squash(isa, sum);
        let beyond =
            passes.running_product().mul_high_unsigned(isa.load(&SCALE)).add(isa.load(&FLOOR));
        Self { isa, passes, beyond }
    }

    #[inline(always)]
    pub(crate) fn isa(&self) -> I {
        self.isa
    }

    #[inline(always)]
    pub(crate) fn code(&self, coder: &mut impl Coder, symbol: usize) -> usize {
        coder.symbol(self.isa, self.beyond, symbol) % 16
    }

    /// For each symbol, the share of those past it.
    #[inline(always)]
    pub(crate) fn beyond(&self) -> I::Lanes {
        self.beyond
    }

    /// How much of [`TOTAL`] goes to `symbol`.
    #[inline(always)]
    pub(crate) fn share(&self, symbol: usize) -> u32 {
        share(self.beyond, symbol).1
    }

    /// The chance in 65536 that the spare bit is set. It is never 0.
    #[inline(always)]
    pub(crate) fn spare_chance(&self) -> u16 {
        self.passes.row().0[SPARE_LANE] as u16 | 1
    }

    /// By how much each lane missed `symbol`.
    #[inline(always)]
    pub(crate) fn error(&self, symbol: usize) -> I::Lanes {
        self.error_in(&OUTCOMES[symbol], &Row::UP_TO[symbol])
    }

    /// The same for the spare bit too, which is set if there is no symbol.
    #[inline(always)]
    pub(crate) fn error_with_spare(&self, symbol: Option<usize>) -> I::Lanes {
        const fn with_spare(mut row: Row, lane: i16) -> Row {
            row.0[SPARE_LANE] = lane;
            row
        }
        const MASKS: [Row; 16] = {
            let (mut rows, mut symbol) = (Row::UP_TO, 0);
            while symbol < rows.len() {
                rows[symbol] = with_spare(rows[symbol], -1);
                symbol += 1;
            }
            rows
        };
        match symbol {
            Some(symbol) => self.error_in(&OUTCOMES[symbol], &MASKS[symbol]),
            None => self.error_in(&Row([i16::MAX; 16]), &const { with_spare(Row([0; 16]), -1) }),
        }
    }

    #[inline(always)]
    fn error_in(&self, outcome: &Row, mask: &Row) -> I::Lanes {
        let error = self.isa.load(outcome).sub(self.passes.shift_right_unsigned::<1>());
        error.and(self.isa.load(mask))
    }
}

/// Moves `row` by its `rate`, in 32768ths of the `error`.
#[inline(always)]
pub(crate) fn correct<I: Isa>(isa: I, row: &mut Row, error: I::Lanes, rate: &Row) {
    *row = isa.load(row).saturating_add(error.mul_rounded(isa.load(rate))).row();
}

/// The rows of `N` contexts, and their odds.
///
/// Predicting, coding and learning are separate steps so that two symbols can take each step side
/// by side. One alone leaves the processor waiting on a chain of multiplications.
pub(crate) struct Prediction<'a, I: Isa, const N: usize> {
    rows: [&'a mut Row; N],
    odds: Odds<I>,
}

impl<'a, I: Isa, const N: usize> Prediction<'a, I, N> {
    /// The rows whose context is known last should come last.
    #[inline(always)]
    pub(crate) fn new(isa: I, rows: [&'a mut Row; N]) -> Self {
        Self { odds: Odds::of(isa, rows.each_ref().map(|row| &**row)), rows }
    }

    #[inline(always)]
    pub(crate) fn code(&self, coder: &mut impl Coder, symbol: usize) -> usize {
        self.odds.code(coder, symbol)
    }

    /// Moves each row by its rate.
    #[inline(always)]
    pub(crate) fn learn(self, symbol: usize, rates: &[Row]) {
        let error = self.odds.error(symbol);
        for (row, rate) in self.rows.into_iter().zip(rates) {
            correct(self.odds.isa, row, error, rate);
        }
    }

    /// Codes `symbol`, learns from it, and returns it.
    #[inline(always)]
    pub(crate) fn code_and_learn(
        self,
        coder: &mut impl Coder,
        symbol: usize,
        rates: &[Row],
    ) -> usize {
        let symbol = self.code(coder, symbol);
        self.learn(symbol, rates);
        symbol
    }
}
