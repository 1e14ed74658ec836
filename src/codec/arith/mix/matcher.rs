//! The match model: expects the byte that followed the last time that the recent bytes were seen.

use crate::simd::Isa;

/// Follows the latest earlier place where the last `KEY` bytes stood.
pub(super) struct Matcher<'a, const KEY: usize> {
    /// Positions, by the hash of the bytes before them. Its length is a power of two.
    table: &'a mut [u32],
    hash: u64,
    /// The entry that the last byte chose. It is read a byte late, when it has arrived.
    pending: usize,
    /// Where the expected byte is; 0 if there is none.
    source: usize,
    /// How many bytes have matched, and how many have not since the match was found.
    len: usize,
    misses: usize,
}

pub(super) const CONFIDENCES: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub byte: u8,
    /// 0 without a match. Otherwise it rises with the length, apart for each number of misses.
    pub confidence: usize,
}

impl Guess {
    /// The high nibble, or the low one once the `high` is known; 16 if that was guessed wrong.
    #[inline(always)]
    pub(super) fn nibble(self, high: Option<usize>) -> usize {
        let byte = usize::from(self.byte);
        high.map_or(byte >> 4, |high| if high == byte >> 4 { byte & 15 } else { 16 })
    }
}

impl<'a, const KEY: usize> Matcher<'a, KEY> {
    /// `table` must be all zeros.
    pub(super) fn new(table: &'a mut [u32]) -> Self {
        Self { table, hash: 0, pending: 0, source: 0, len: 0, misses: 0 }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn guess(&self, past: &[u8]) -> Guess {
        if self.source == 0 {
            return Guess { byte: 0, confidence: 0 };
        }
        let length = match self.len {
            ..6 => self.len,
            len => (2 * len.ilog2() as usize + (len >> (len.ilog2() - 1) & 1) + 1).min(14),
        };
        Guess { byte: past[self.source], confidence: 1 + length + 16 * self.misses.min(3) }
    }

    /// Takes in the last byte of `past`.
    #[inline(always)]
    pub(super) fn update(&mut self, isa: impl Isa, past: &[u8]) {
        let byte = past[past.len() - 1];
        if self.source != 0 {
            (self.len, self.misses) = if past[self.source] == byte {
                (self.len + 1, self.misses)
            } else {
                (0, self.misses + 1)
            };
            self.misses -= usize::from(self.misses > 0 && self.len % 16 == 15);
            self.source = if self.misses > 8 { 0 } else { self.source + 1 };
        }
        let candidate =
            std::mem::replace(&mut self.table[self.pending], past.len() as u32 - 1) as usize + 1;
        if candidate > 1 && candidate != self.source && (self.len < 32 || self.source == 0) {
            let pairs = past[..candidate].iter().rev().zip(past.iter().rev()).take(48);
            let len = pairs.take_while(|(a, b)| a == b).count();
            if len >= KEY && (len > self.len || self.source == 0) {
                (self.source, self.len, self.misses) = (candidate, len, 0);
            }
        }
        // Shifting drops a byte from the hash after `KEY - 1` steps.
        self.hash = (self.hash << 64usize.div_ceil(KEY - 1))
            ^ (u64::from(byte) + 1).wrapping_mul(0x2545_f491_4f6c_dd1d);
        self.pending =
            (self.hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (self.table.len() - 1);
        isa.prefetch(self.table, self.pending);
    }
}
