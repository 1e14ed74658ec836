//! The tables that predict a rank, or a length: a row of logits for each value of each context.
//!
//! A value is coded as its class and, if that holds several values, a second symbol and raw bits.
//! Every constant here is part of the format.

use bytemuck::{Pod, Zeroable};

use crate::parts::logits::{Coder, Prediction, UNIFORM, WarmUp};
use crate::parts::ranking::classes::{Classes, ENDLESS_CLASS, LENGTHS, Mean};
use crate::simd::{Isa, Row};

/// The most contexts that predict a class, counting the bias.
const MAX_CONTEXTS: usize = 6;
/// Only the last few classes hold several values, so this many tell them apart.
const WIDE_CLASSES: usize = 8;
const WARM_UP: WarmUp = WarmUp { first_excess: 60, halving_root: 64 };

/// The settled learning rate of each context, in 32768ths of the error.
pub(super) struct Rates {
    /// In the order of the fields of [`Logits`].
    pub of_class: [i16; MAX_CONTEXTS],
    /// In the order of the fields of [`Fine`].
    pub within_class: [i16; 3],
}

/// What predicts a class. The last two count only where there are six contexts.
pub(super) struct SymbolContext {
    pub byte: u8,
    /// Of that byte's earlier runs.
    pub mean: Mean,
    /// Something about the last few runs of any byte.
    pub recent: usize,
    /// Something about how long ago the byte last occurred.
    pub gap: usize,
    pub other: usize,
}

/// The logits for a class.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Logits {
    rates: [Row; MAX_CONTEXTS],
    bias: Row,
    by_byte: [Row; 256],
    by_mean: [Row; Mean::CONTEXTS],
    by_recent: [Row; 512],
    by_gap: [Row; 1024],
    by_other: [Row; 4096],
    pub fine: Fine,
}

/// The row for `context`. One that is too large wraps, which also spares a check.
#[inline(always)]
fn pick<T, const LEN: usize>(rows: &mut [T; LEN], context: usize) -> &mut T {
    &mut rows[context % LEN]
}

impl Logits {
    /// Readies logits that are all zeros.
    pub(super) fn start(&mut self) {
        self.fine.bias.fill(UNIFORM);
    }

    /// Learns from now on at what the `settled` rates are after this many `runs`.
    pub(super) fn set_rates(&mut self, settled: &Rates, runs: u32) {
        let rate = |settled: i16| Row([WARM_UP.rate(settled, runs); 16]);
        (self.rates, self.fine.rates) =
            (settled.of_class.map(rate), settled.within_class.map(rate));
    }

    /// Predicts from the first `N` contexts. Also returns the rates at which they learn.
    #[inline(always)]
    pub(super) fn predict<I: Isa, const N: usize>(
        &mut self,
        isa: I,
        SymbolContext { byte, mean, recent, gap, other }: SymbolContext,
    ) -> (Prediction<'_, I, N>, &[Row]) {
        let all: [_; MAX_CONTEXTS] = [
            &mut self.bias,
            pick(&mut self.by_byte, byte.into()),
            pick(&mut self.by_mean, mean.context()),
            pick(&mut self.by_recent, recent),
            pick(&mut self.by_gap, gap),
            pick(&mut self.by_other, other),
        ];
        let mut all = all.into_iter();
        let rows = std::array::from_fn(|_| all.next().expect("there are no more contexts"));
        (Prediction::new(isa, rows), &self.rates)
    }
}

/// What predicts the second symbol.
#[derive(Clone, Copy)]
pub(super) struct Within {
    pub class: usize,
    pub byte: u8,
    pub mean: Mean,
}

/// The logits for the second symbol of each class.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Fine {
    rates: [Row; 3],
    bias: [Row; WIDE_CLASSES],
    by_byte: [[Row; WIDE_CLASSES]; 256],
    by_mean: [[Row; WIDE_CLASSES]; Mean::CONTEXTS],
}

impl Fine {
    #[inline(always)]
    fn code_symbol(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        Within { class, byte, mean }: Within,
        symbol: u32,
    ) -> u32 {
        let rows = [
            pick(&mut self.bias, class),
            pick(pick(&mut self.by_byte, byte.into()), class),
            pick(pick(&mut self.by_mean, mean.context()), class),
        ];
        Prediction::new(isa, rows).code_and_learn(coder, symbol as usize % 16, &self.rates) as u32
    }

    /// Codes where `value` lies in its class, and returns it: the top four bits as a symbol, and
    /// the rest raw.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        classes: &Classes,
        within: Within,
        value: u32,
    ) -> u32 {
        let (first, raw_bits) = (classes.firsts[within.class], classes.raw_bits[within.class]);
        let excess = value.wrapping_sub(first);
        let high = self.code_symbol(isa, coder, within, excess >> raw_bits);
        first + (high << raw_bits) + coder.raw(raw_bits, excess)
    }

    /// Codes a length of the class that has no end, and returns it. The class is shifted to start
    /// at a power of two. The symbol then says which power the length has reached, and raw bits
    /// follow.
    #[inline(always)]
    pub(super) fn code_endless(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        within: Within,
        len: u32,
    ) -> u32 {
        const FIRST_POWER: u32 = 8;
        /// After this symbol, three raw bits add to the power.
        const ESCAPE: u32 = 15;
        let shift = (1 << FIRST_POWER) - LENGTHS.firsts[ENDLESS_CLASS];
        let value = len + shift;
        let doublings = (value | 1 << FIRST_POWER).ilog2() - FIRST_POWER;
        let mut power = FIRST_POWER + self.code_symbol(isa, coder, within, doublings.min(ESCAPE));
        if power == FIRST_POWER + ESCAPE {
            power += coder.raw(3, doublings.wrapping_sub(ESCAPE));
        }
        (1 << power) + coder.long_raw(power, value) - shift
    }
}
