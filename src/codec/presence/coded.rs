//! The presence symbols, range-coded. Each pair of bytes is a presence nibble, then its non-zero
//! nibbles. The two kinds of symbol each have an adaptive model.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::load_padded;
use crate::codec::{Codec, Scratch};
use crate::parts::range::{self, RangeDecoder, RangeEncoder, TOTAL};
use crate::simd::{Isa, Lanes, Row, dispatch};

/// The presence codec with arithmetic coding.
pub(crate) struct CodedPresence;

/// Counts of 16 symbols. Sparse data is steady, so it is worth the precision of a long memory.
struct Model {
    counts: [u32; 16],
    /// Where each symbol's share starts, as of the last refresh.
    starts: Row,
    sizes: [u32; 16],
    interval: u32,
    until_refresh: u32,
}

impl Model {
    const LONGEST_INTERVAL: u32 = 256;
    const MEMORY: u32 = 1 << 13;

    fn new() -> Self {
        let mut model = Self {
            counts: [1; 16],
            starts: Row::default(),
            sizes: [0; 16],
            interval: 2,
            until_refresh: 0,
        };
        model.refresh();
        model
    }

    fn refresh(&mut self) {
        let total: u32 = self.counts.iter().sum();
        let factor = ((TOTAL - 16) << 16) / total;
        let mut start = 0;
        for symbol in 0..16 {
            self.starts.0[symbol] = start as i16;
            self.sizes[symbol] = ((self.counts[symbol] * factor) >> 16) + 1;
            start += self.sizes[symbol];
        }
        if total > Self::MEMORY {
            self.counts.iter_mut().for_each(|count| *count /= 2);
        }
        self.interval = (2 * self.interval).min(Self::LONGEST_INTERVAL);
        self.until_refresh = self.interval;
    }

    /// Returns the start and size of `symbol`, and then counts it.
    #[inline(always)]
    fn observe(&mut self, symbol: usize) -> (u32, u32) {
        let share = (self.starts.0[symbol] as u32, self.sizes[symbol]);
        self.counts[symbol] += 1;
        self.until_refresh -= 1;
        if self.until_refresh == 0 {
            self.refresh();
        }
        share
    }

    #[inline(always)]
    fn encode(&mut self, encoder: &mut RangeEncoder, symbol: u16) {
        let (start, size) = self.observe(usize::from(symbol % 16));
        encoder.encode(start, size);
    }

    #[inline(always)]
    fn decode(&mut self, isa: impl Isa, decoder: &mut RangeDecoder) -> u16 {
        let above = isa.load(&self.starts).count_greater(isa.splat(decoder.target() as i16));
        let symbol = (15 - above) % 16;
        let (start, size) = self.observe(symbol);
        decoder.consume(start, size);
        symbol as u16
    }
}

/// The shifts that reach the nibbles which `flags` says are present, from the first.
#[inline(always)]
fn present(mut flags: u16) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let nibble = flags.checked_ilog2()?;
        flags ^= 1 << nibble;
        Some(4 * nibble)
    })
}

impl Codec for CodedPresence {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let room = output.spare(range::max_len(5 * input.len().div_ceil(2)));
        let len = dispatch!(scratch.cpu, |_| {
            let mut encoder = RangeEncoder::new(room);
            let (mut flag_model, mut nibble_model) = (Model::new(), Model::new());
            for at in (0..input.len()).step_by(2) {
                let word = u16::from_be_bytes(load_padded(input, at));
                let flags =
                    (0..4).map(|nibble| u16::from(word >> (4 * nibble) & 15 != 0) << nibble).sum();
                flag_model.encode(&mut encoder, flags);
                for shift in present(flags) {
                    nibble_model.encode(&mut encoder, word >> shift);
                }
            }
            encoder.finish()
        });
        output.commit(len);
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        dispatch!(scratch.cpu, |isa| {
            let mut decoder = RangeDecoder::new(input);
            let (mut flag_model, mut nibble_model) = (Model::new(), Model::new());
            for stretch in output.chunks_mut(range::STRETCH) {
                if decoder.is_overrun() {
                    return Err(Corrupt::ENDS_EARLY);
                }
                for pair in stretch.chunks_mut(2) {
                    let mut word = 0;
                    for shift in present(flag_model.decode(isa, &mut decoder)) {
                        word |= nibble_model.decode(isa, &mut decoder) << shift;
                    }
                    pair.iter_mut().zip(word.to_be_bytes()).for_each(|(byte, value)| *byte = value);
                }
            }
            decoder.finish()
        })
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        4 * len as u64
    }
}
