//! The tables that apply a code.

use super::Code;
use super::canon::Canon;
use crate::bits::BitReader;

/// For each symbol, its word in the top bits of an entry, and the word's length in the lowest.
pub(crate) struct EncodingTable<const SYMBOLS: usize>([u64; SYMBOLS]);

impl<const SYMBOLS: usize> EncodingTable<SYMBOLS> {
    #[inline(always)]
    pub(crate) fn new(code: &Code<SYMBOLS>) -> Self {
        Self::with_words(code, &code.words())
    }

    /// For a format that gives the symbols other `words` of the same lengths.
    #[inline(always)]
    pub(crate) fn with_words(code: &Code<SYMBOLS>, words: &[u32; SYMBOLS]) -> Self {
        Self(std::array::from_fn(|symbol| {
            let length = code.lengths[symbol];
            u64::from(words[symbol]).rotate_right(length.into()) | u64::from(length)
        }))
    }

    /// The words of some `symbols` in a row, and how many bits they take. That must be from 1 to
    /// [`REGISTER_BITS`](crate::bits::REGISTER_BITS).
    #[inline(always)]
    pub(crate) fn join(&self, symbols: &[impl Copy + Into<usize>]) -> (u64, u32) {
        // An entry needs no unpacking, as the words never reach down to the lengths.
        let (words, bits) = symbols.iter().rev().fold((0u64, 0u32), |(words, bits), &symbol| {
            let entry = self.0[symbol.into()];
            (words.wrapping_shr(entry as u32) | entry, bits + entry as u32)
        });
        (words.wrapping_shr(bits.wrapping_neg()), bits)
    }
}

/// Decodes in one look-up. There is a slot for every string of `log2(SLOTS)` bits, with the symbol
/// whose word starts it, over that word's length. A slot that no word this short starts is 0.
pub(crate) struct DecodingTable<const SYMBOLS: usize, const SLOTS: usize>([u16; SLOTS]);

impl<const SYMBOLS: usize, const SLOTS: usize> DecodingTable<SYMBOLS, SLOTS> {
    const BITS: u32 = SLOTS.ilog2();
    /// A shift looks at six bits of its count, so a slot is one as it stands. A whole byte is
    /// quicker still to get at.
    const SYMBOL_SHIFT: u32 = if SYMBOLS <= 256 { 8 } else { 6 };

    #[inline(always)]
    pub(crate) fn new(code: &Code<SYMBOLS>) -> Self {
        const { assert!(SLOTS.is_power_of_two() && SYMBOLS << Self::SYMBOL_SHIFT <= 1 << 16) };
        let mut table = [0; SLOTS];
        for (symbol, (&length, word)) in (0..).zip(code.lengths.iter().zip(code.words())) {
            if (1..=Self::BITS).contains(&length.into()) {
                let span = SLOTS >> length;
                // Words that overflow the code space can never be met.
                if let Some(slots) = table.get_mut(word as usize * span..(word as usize + 1) * span)
                {
                    slots.fill(symbol << Self::SYMBOL_SHIFT | u16::from(length));
                }
            }
        }
        Self(table)
    }

    /// Takes a word, whose bits must be available. The code must be complete, and fit the table.
    #[inline(always)]
    pub(crate) fn take(&self, reader: &mut BitReader) -> u16 {
        let slot = self.0[reader.peek(Self::BITS) as usize];
        reader.consume(slot.into());
        slot >> Self::SYMBOL_SHIFT
    }

    #[inline(always)]
    fn knows_next(&self, reader: &BitReader) -> bool {
        self.0[reader.peek(Self::BITS) as usize] != 0
    }
}

/// Decodes short words in one look-up, and searches for the rare long ones by their length. The
/// code need not be complete.
pub(crate) struct TwoStepTable<const SYMBOLS: usize, const SLOTS: usize> {
    short: DecodingTable<SYMBOLS, SLOTS>,
    canon: Canon<SYMBOLS>,
}

impl<const SYMBOLS: usize, const SLOTS: usize> TwoStepTable<SYMBOLS, SLOTS> {
    pub(crate) fn new(code: &Code<SYMBOLS>) -> Self {
        Self { short: DecodingTable::new(code), canon: Canon::new(code) }
    }

    /// Refills, then takes a word, unless the bits start with none.
    #[inline(always)]
    pub(crate) fn read(&self, reader: &mut BitReader) -> Option<u16> {
        reader.refill();
        if self.short.knows_next(reader) {
            return Some(self.short.take(reader));
        }
        let (symbol, length) = self.canon.search(reader.peek(u32::BITS) as u32, SLOTS.ilog2())?;
        reader.consume(length);
        Some(symbol)
    }
}
