//! A range coder with a 64-bit interval, which moves 32 bits at a time.
//!
//! A symbol is its share `start..start + size` of [`TOTAL`].

use std::hint::select_unpredictable;

use crate::base::error::Corrupt;
use crate::bits::{load_padded, store};

pub(crate) const TOTAL_BITS: u32 = 15;
pub(crate) const TOTAL: u32 = 1 << TOTAL_BITS;

/// How many bytes a decoder makes between looks at whether its stream has run out.
pub(crate) const STRETCH: usize = 1 << 16;

const WORD: usize = 4;

/// The most bytes that `symbols` symbols take.
pub(crate) const fn max_len(symbols: usize) -> usize {
    2 * symbols + 2 * WORD
}

pub(crate) struct RangeEncoder<'a> {
    room: &'a mut [u8],
    /// Bytes made. Those that did not fit in `room` are dropped.
    len: usize,
    /// Bit 64 is a carry into the bytes already made.
    low: u128,
    /// At least 2^32 between symbols.
    range: u64,
}

impl<'a> RangeEncoder<'a> {
    #[inline(always)]
    pub(crate) fn new(room: &'a mut [u8]) -> Self {
        Self { room, len: 0, low: 0, range: u64::MAX }
    }

    /// How many bytes have been made.
    #[inline(always)]
    pub(crate) fn position(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn encode(&mut self, start: u32, size: u32) {
        debug_assert!(size > 0 && start + size <= TOTAL);
        let unit = self.range >> TOTAL_BITS;
        self.narrow(unit * u64::from(start), unit * u64::from(size));
    }

    /// Encodes a bit whose chance of being set is `chance` in 65536, which must not be 0.
    #[inline(always)]
    pub(crate) fn encode_bit(&mut self, chance: u16, bit: bool) {
        let ones = (self.range >> 16) * u64::from(chance);
        self.narrow(
            select_unpredictable(bit, 0, ones),
            select_unpredictable(bit, ones, self.range - ones),
        );
    }

    #[inline(always)]
    fn narrow(&mut self, skipped: u64, range: u64) {
        self.low += u128::from(skipped);
        self.range = range;
        if range >> 32 == 0 {
            self.shift_word();
        }
    }

    #[inline(always)]
    fn shift_word(&mut self) {
        if self.len + WORD <= self.room.len() {
            let mut carry = (self.low >> 64) as u32;
            for word in self.room[..self.len].as_chunks_mut::<WORD>().0.iter_mut().rev() {
                let (sum, overflow) = u32::from_be_bytes(*word).overflowing_add(carry);
                *word = sum.to_be_bytes();
                if !overflow {
                    break;
                }
                carry = 1;
            }
            store(self.room, self.len, ((self.low >> 32) as u32).to_be_bytes());
        }
        self.len += WORD;
        self.low = u128::from((self.low as u64) << 32);
        self.range <<= 32;
    }

    /// Ends the stream, and returns its length. That exceeds the room if it did not fit.
    #[inline(always)]
    pub(crate) fn finish(mut self) -> usize {
        // The interval holds a multiple of 2^32, whose low zeros the decoder supplies itself.
        self.low += u128::from(u32::MAX);
        self.shift_word();
        self.len
    }

    /// The same, but up to a word shorter: as many of its last bytes as can be are zeros, and are
    /// left out.
    pub(crate) fn finish_trimmed(mut self) -> usize {
        let rounded = |zeros: usize| self.low.next_multiple_of(1 << (32 + 8 * zeros));
        let fits = |&zeros: &usize| rounded(zeros) - self.low < self.range.into();
        let zeros = (1..=WORD).take_while(fits).count();
        self.low = rounded(zeros);
        self.shift_word();
        if self.len <= self.room.len() { self.len - zeros } else { self.len }
    }
}

pub(crate) struct RangeDecoder<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The coded number, less the interval's low end, with all bits flipped. Dividing what has just
    /// been flipped back keeps the compiler from testing for a short dividend, which is a branch
    /// that often misses.
    flipped: u64,
    /// At least 2^32 between symbols.
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let code = u64::from_be_bytes(load_padded(bytes, 0));
        Self { bytes, position: 2 * WORD, flipped: !code, range: u64::MAX }
    }

    /// How many bytes have been read.
    #[inline(always)]
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// A point below [`TOTAL`] within the next symbol's share.
    #[inline(always)]
    pub(crate) fn target(&self) -> u32 {
        let unit = self.range >> TOTAL_BITS;
        (!self.flipped / unit).min(u64::from(TOTAL - 1)) as u32
    }

    /// Moves past the symbol whose share holds [`Self::target`].
    #[inline(always)]
    pub(crate) fn consume(&mut self, start: u32, size: u32) {
        let unit = self.range >> TOTAL_BITS;
        self.narrow(unit * u64::from(start), unit * u64::from(size));
    }

    /// Decodes what [`RangeEncoder::encode_bit`] encoded.
    #[inline(always)]
    pub(crate) fn decode_bit(&mut self, chance: u16) -> bool {
        let ones = (self.range >> 16) * u64::from(chance);
        let bit = !self.flipped < ones;
        self.narrow(
            select_unpredictable(bit, 0, ones),
            select_unpredictable(bit, ones, self.range - ones),
        );
        bit
    }

    #[inline(always)]
    fn narrow(&mut self, skipped: u64, range: u64) {
        self.flipped += skipped;
        self.range = range;
        if range >> 32 == 0 {
            let word = u32::from_be_bytes(load_padded(self.bytes, self.position));
            self.flipped = self.flipped << 32 | u64::from(!word);
            self.range <<= 32;
            self.position += WORD;
        }
    }

    /// Whether more has been read than the stream can end with. Past its end it reads as zeros, so
    /// a loop need only ask once every [`STRETCH`] bytes.
    #[inline(always)]
    pub(crate) fn is_overrun(&self) -> bool {
        self.position - 2 * WORD > self.bytes.len()
    }

    /// Checks that a stream from [`RangeEncoder::finish_trimmed`] ended with the last symbol.
    pub(crate) fn finish_trimmed(self) -> Result<(), Corrupt> {
        match (self.position - WORD).checked_sub(self.bytes.len()) {
            Some(zeros) if zeros > WORD => Err(Corrupt::ENDS_EARLY),
            Some(zeros) if !self.flipped >> 32 >> (8 * zeros) == 0 => Ok(()),
            _ => Err(Corrupt::LEFT_OVER),
        }
    }

    /// Checks that the stream ended with the last symbol.
    #[inline(always)]
    pub(crate) fn finish(self) -> Result<(), Corrupt> {
        match (self.position - WORD).cmp(&self.bytes.len()) {
            std::cmp::Ordering::Greater => Err(Corrupt::ENDS_EARLY),
            std::cmp::Ordering::Equal if !self.flipped >> 32 == 0 => Ok(()),
            _ => Err(Corrupt::LEFT_OVER),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trimmed_stream_is_read_as_the_whole_one_is() {
        let mut saved = 0;
        for seed in 0..2000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let bits =
                Vec::from_iter((0..random.u8(..40)).map(|_| (random.u16(1..), random.bool())));
            let [whole, trimmed] = [false, true].map(|trims| {
                let mut room = [0; max_len(40)];
                let mut encoder = RangeEncoder::new(&mut room);
                bits.iter().for_each(|&(chance, bit)| encoder.encode_bit(chance, bit));
                let len = if trims { encoder.finish_trimmed() } else { encoder.finish() };
                room[..len].to_vec()
            });
            let mut decoder = RangeDecoder::new(&trimmed);
            assert!(bits.iter().all(|&(chance, bit)| decoder.decode_bit(chance) == bit));
            assert!(!decoder.is_overrun() && decoder.finish_trimmed().is_ok());
            saved += whole.len() - trimmed.len();
        }
        assert!(saved > 3000, "{saved}");
    }
}
