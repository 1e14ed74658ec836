//! The match model: expects the byte that followed the last time that the recent bytes were seen.
//!
//! Every constant here is part of the format.

use crate::bits::HASH_FACTOR;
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

/// A match that has been wrong more often than this is dropped.
const MAX_MISSES: usize = 8;
/// One miss is forgiven for each run of this many bytes that match in a row.
const FORGIVING: usize = 16;
/// A match this long is kept, whatever the table offers.
const SETTLED: usize = 32;
/// How far back a candidate is compared.
const MAX_COMPARED: usize = 48;

/// A confidence is a number of misses, up to 3, and a grade for the length: 0 for no match, then
/// one for each length below [`EXACT_LENGTHS`], then two for each doubling.
pub(super) const CONFIDENCES: usize = GRADES * (COUNTED_MISSES + 1);
const COUNTED_MISSES: usize = 3;
const GRADES: usize = 16;
const EXACT_LENGTHS: usize = 6;
/// The grade of 8 bytes, from which a match is taken to be no accident.
const STRONG_GRADE: usize = 8;

/// In place of a low nibble, after a high one that was guessed wrong.
const REFUTED: usize = 16;
/// How many values [`Guess::nibble`] has.
pub(super) const GUESSES: usize = REFUTED + 1;

#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub byte: u8,
    /// Below [`CONFIDENCES`].
    pub confidence: usize,
}

impl Guess {
    /// The high nibble, or the low one once the `high` is known.
    #[inline(always)]
    pub(super) fn nibble(self, high: Option<usize>) -> usize {
        let byte = usize::from(self.byte);
        high.map_or(byte >> 4, |high| if high == byte >> 4 { byte & 15 } else { REFUTED })
    }

    /// Whether it comes from a long match, and the `high` nibble has not refuted it.
    #[inline(always)]
    pub(super) fn is_strong(self, high: Option<usize>) -> bool {
        self.confidence % GRADES >= STRONG_GRADE && self.nibble(high) < REFUTED
    }
}

impl<'a, const KEY: usize> Matcher<'a, KEY> {
    /// `table` must be all zeros.
    pub(super) fn new(table: &'a mut [u32]) -> Self {
        Self { table, hash: 0, pending: 0, source: 0, len: 0, misses: 0 }
    }

    /// The same, with what `copy` makes of its table.
    pub(super) fn with_table<'b>(
        &self,
        copy: impl FnOnce(&[u32]) -> &'b mut [u32],
    ) -> Matcher<'b, KEY> {
        let Self { hash, pending, source, len, misses, .. } = *self;
        Matcher { table: copy(self.table), hash, pending, source, len, misses }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn guess(&self, window: &[u8]) -> Guess {
        if self.source == 0 {
            return Guess { byte: 0, confidence: 0 };
        }
        let grade = 1 + match self.len {
            ..EXACT_LENGTHS => self.len,
            len => {
                let (doublings, second_bit) = (len.ilog2() as usize, len >> (len.ilog2() - 1) & 1);
                (2 * doublings + second_bit + 1).min(GRADES - 2)
            }
        };
        Guess {
            byte: window[self.source],
            confidence: grade + GRADES * self.misses.min(COUNTED_MISSES),
        }
    }

    /// Takes in the last byte of `window`.
    #[inline(always)]
    pub(super) fn update(&mut self, isa: impl Isa, window: &[u8]) {
        let byte = window[window.len() - 1];
        if self.source != 0 {
            (self.len, self.misses) = if window[self.source] == byte {
                (self.len + 1, self.misses)
            } else {
                (0, self.misses + 1)
            };
            self.misses -= usize::from(self.misses > 0 && self.len % FORGIVING == FORGIVING - 1);
            self.source = if self.misses > MAX_MISSES { 0 } else { self.source + 1 };
        }
        let candidate =
            std::mem::replace(&mut self.table[self.pending], window.len() as u32 - 1) as usize + 1;
        if candidate > 1 && candidate != self.source && (self.len < SETTLED || self.source == 0) {
            let pairs =
                window[..candidate].iter().rev().zip(window.iter().rev()).take(MAX_COMPARED);
            let len = pairs.take_while(|(a, b)| a == b).count();
            if len >= KEY && (len > self.len || self.source == 0) {
                (self.source, self.len, self.misses) = (candidate, len, 0);
            }
        }
        // Shifting drops a byte from the hash after `KEY - 1` steps.
        self.hash = (self.hash << 64usize.div_ceil(KEY - 1))
            ^ (u64::from(byte) + 1).wrapping_mul(0x2545_f491_4f6c_dd1d);
        self.pending =
            (self.hash.wrapping_mul(HASH_FACTOR) >> 32) as usize & (self.table.len() - 1);
        isa.prefetch(self.table, self.pending);
    }
}
