//! Decoding where bytes fill from their lowest bit, though words still start with their highest.
//!
//! A reader's register then shows each word **mirrored**. The slots that a word of `n` bits starts
//! are 2^`n` apart, so a table for `n + 1` bits starts as two copies of the one for `n`.

use super::canon::Canon;
use super::{Code, LENGTH_BOUND};
use crate::bits::LsbReader;

/// A `word` of `length` bits, in the order in which it is put or peeked at.
#[inline(always)]
pub(crate) fn mirrored(word: u32, length: u32) -> u32 {
    word.reverse_bits().wrapping_shr(length.wrapping_neg())
}

/// Makes a table by doubling. At each size, `place` gets the table so far and its number of bits,
/// and enters what is exactly that long. Slots that it never reaches are the default.
#[inline(always)]
pub(crate) fn fill_by_doubling<T: Copy + Default>(
    slots: &mut [T],
    mut place: impl FnMut(&mut [T], u32),
) {
    slots[0] = T::default();
    for bits in 1..=slots.len().ilog2() {
        let half = 1 << (bits - 1);
        slots.copy_within(..half, half);
        place(&mut slots[..2 * half], bits);
    }
}

/// Decodes short words in one look-up, and searches for the rare long ones by their length.
pub(crate) struct LsbTable<const SYMBOLS: usize, const SLOTS: usize> {
    /// A symbol over the length of its word, or 0.
    short: [u16; SLOTS],
    canon: Canon<SYMBOLS>,
}

impl<const SYMBOLS: usize, const SLOTS: usize> LsbTable<SYMBOLS, SLOTS> {
    const BITS: u32 = SLOTS.ilog2();
    const SYMBOL_SHIFT: u32 = 6;

    /// `None` if the code has more words than there is room for.
    #[inline(always)]
    pub(crate) fn new(code: &Code<SYMBOLS>) -> Option<Self> {
        const { assert!(SLOTS.is_power_of_two() && SYMBOLS << Self::SYMBOL_SHIFT <= 1 << 16) };
        let (canon, mut short) = (Canon::new(code), [0; SLOTS]);
        if canon.space() > 1 << LENGTH_BOUND {
            return None;
        }
        fill_by_doubling(&mut short, |slots, length| {
            for (symbol, word) in words(&canon, length) {
                slots[word as usize] = symbol << Self::SYMBOL_SHIFT | length as u16;
            }
        });
        Some(Self { short, canon })
    }

    /// Whether every string of bits starts with a word.
    pub(crate) fn is_complete(&self) -> bool {
        self.canon.space() == 1 << LENGTH_BOUND
    }

    /// The symbols whose words have this `length`, each with its word mirrored.
    #[inline(always)]
    pub(crate) fn words(&self, length: u32) -> impl Iterator<Item = (u16, u32)> {
        words(&self.canon, length)
    }

    /// Takes a word, whose bits must be available, unless the bits start with none.
    #[inline(always)]
    pub(crate) fn take(&self, reader: &mut LsbReader) -> Option<u16> {
        let (symbol, length) = match self.short[reader.peek(Self::BITS) as usize] {
            0 => self.canon.search((reader.peek(u32::BITS) as u32).reverse_bits(), Self::BITS)?,
            slot => (slot >> Self::SYMBOL_SHIFT, slot.into()),
        };
        reader.consume(length);
        Some(symbol)
    }
}

#[inline(always)]
fn words<const SYMBOLS: usize>(
    canon: &Canon<SYMBOLS>,
    length: u32,
) -> impl Iterator<Item = (u16, u32)> {
    let (symbols, first) = canon.of_length(length as usize);
    symbols.iter().zip(first..).map(move |(&symbol, word)| (symbol, mirrored(word, length)))
}
