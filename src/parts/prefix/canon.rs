//! A code's words in their order, which is all that decoding needs, if slowly.

use std::ops::Range;

use super::{Code, LENGTH_BOUND};

/// Where the words up to some length end.
#[derive(Clone, Copy, Default)]
struct End {
    /// Among the strings of [`LENGTH_BOUND`] bits.
    bits: u64,
    /// Among the symbols, in the order of their words.
    symbols: usize,
}

/// The symbols of a code, in the order of their words. The code need not be complete.
pub(super) struct Canon<const SYMBOLS: usize> {
    /// By length.
    ends: [End; LENGTH_BOUND],
    symbols: [u16; SYMBOLS],
}

impl<const SYMBOLS: usize> Canon<SYMBOLS> {
    pub(super) fn new(code: &Code<SYMBOLS>) -> Self {
        let present = || {
            let lengths = code.lengths.iter().map(|&length| usize::from(length) % LENGTH_BOUND);
            (0..).zip(lengths).filter(|&(_, length)| length != 0)
        };
        let mut counts = [0; LENGTH_BOUND];
        present().for_each(|(_, length)| counts[length] += 1);
        let (mut ends, mut next) = ([End::default(); LENGTH_BOUND], [0; LENGTH_BOUND]);
        for length in 1..LENGTH_BOUND {
            let (End { bits, symbols }, count) = (ends[length - 1], counts[length]);
            let space = (count as u64) << (LENGTH_BOUND - length);
            (ends[length], next[length]) =
                (End { bits: bits + space, symbols: symbols + count }, symbols);
        }
        let mut symbols = [0; SYMBOLS];
        for (symbol, length) in present() {
            symbols[next[length]] = symbol;
            next[length] += 1;
        }
        Self { ends, symbols }
    }

    /// How much of the code space the words take, where all of it is 2^[`LENGTH_BOUND`].
    pub(super) fn space(&self) -> u64 {
        self.ends[LENGTH_BOUND - 1].bits
    }

    /// The symbols whose words have this `length`, and the first of those words.
    pub(super) fn of_length(&self, length: usize) -> (&[u16], u32) {
        let Range { start, end } = self.ends[length - 1]..self.ends[length];
        (&self.symbols[start.symbols..end.symbols], (start.bits >> (LENGTH_BOUND - length)) as u32)
    }

    /// The symbol whose word starts `bits`, and that word's length, which is known to be over
    /// `shorter`.
    #[inline(always)]
    pub(super) fn search(&self, bits: u32, shorter: u32) -> Option<(u16, u32)> {
        let bits = u64::from(bits);
        let length =
            (shorter as usize + 1..LENGTH_BOUND).find(|&length| bits < self.ends[length].bits)?;
        let end = self.ends[length];
        let words_after = (end.bits - 1 - bits) >> (LENGTH_BOUND - length);
        Some((self.symbols[end.symbols - 1 - words_after as usize], length as u32))
    }
}
