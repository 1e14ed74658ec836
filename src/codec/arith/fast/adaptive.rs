//! Adaptive range coding, with the last 0, 1 or 2 bytes as context. No table is stored: both sides
//! learn the frequencies as they go.
//!
//! A byte is two nibbles, each with a 16-symbol distribution that fits a vector register. High and
//! low nibbles have a range coder each, so that the two run side by side. The layout is the length
//! of the high stream as a varint, then both streams.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{ByteReader, put_varint};
use crate::codec::{Codec, Scratch};
use crate::parts::range::{self, RangeDecoder, RangeEncoder, TOTAL};
use crate::simd::{Isa, Lanes, Row, dispatch};

/// The adaptive codec with `ORDER` bytes of context.
pub(crate) struct Adaptive<const ORDER: usize>;

/// The share that a distribution divides up. Each symbol gets one more, so that none has nothing.
const SHARED: i16 = (TOTAL - 16) as i16;

/// A distribution is the cumulative share of the symbols below each lane's. That is always zero in
/// lane 0, which counts the symbols seen instead.
const UNIFORM: Row = {
    let mut row = Row([0; 16]);
    let mut lane = 0;
    while lane < 16 {
        row.0[lane] = SHARED / 16 * lane as i16;
        lane += 1;
    }
    row
};

/// Where counting stops, and with it the slowing of the rate.
const SETTLED: i16 = 127;

/// After `n` symbols, the next one moves the distribution `1 / (n + 3)` of the way towards itself.
static RATES: [Row; SETTLED as usize + 1] = {
    let mut rates = [Row([0; 16]); SETTLED as usize + 1];
    let mut seen = 0;
    while seen < rates.len() {
        rates[seen] = Row([(TOTAL as usize / (seen + 3)) as i16; 16]);
        rates[seen].0[0] = 0;
        seen += 1;
    }
    rates
};

/// The start of each symbol's share.
#[inline(always)]
fn starts<I: Isa>(isa: I, row: &Row) -> I::Lanes {
    let window_first = isa.load(&Row::UP_TO[0]).xor(isa.splat(-1));
    isa.load(row).and(window_first).add(isa.load(&Row::LANE_NUMBERS))
}

/// Returns the start and size of `symbol`, and then learns from it.
#[inline(always)]
fn observe(isa: impl Isa, row: &mut Row, symbol: usize) -> (u32, u32) {
    let mut bounds = [TOTAL as u16 as i16; 17];
    bounds[..16].copy_from_slice(&starts(isa, row).row().0);
    let [start, end] = [symbol, symbol + 1].map(|lane| u32::from(bounds[lane] as u16));

    let seen = row.0[0] & SETTLED;
    let goal = isa.load(&Row::UP_TO[symbol]).xor(isa.splat(-1)).and(isa.splat(SHARED));
    let shares = isa.load(row);
    let moved = shares.add(goal.sub(shares).mul_rounded(isa.load(&RATES[seen as usize])));
    let counted = moved.sub(isa.load(&Row::UP_TO[0]));
    *row = counted.min(isa.load(&LIMITS)).row();
    (start, end - start)
}

const LIMITS: Row = {
    let mut row = Row([i16::MAX; 16]);
    row.0[0] = SETTLED;
    row
};

#[inline(always)]
fn decode_nibble(isa: impl Isa, row: &mut Row, decoder: &mut RangeDecoder) -> usize {
    let above = starts(isa, row).count_greater(isa.splat(decoder.target() as i16));
    let symbol = (15 - above) % 16;
    let (start, size) = observe(isa, row, symbol);
    decoder.consume(start, size);
    symbol
}

/// A context has a distribution for the high nibble, and one for the low nibble after each.
type Context = [Row; 17];

impl<const ORDER: usize> Adaptive<ORDER> {
    /// Order 2 hashes its contexts into as many as a block of `len` bytes can make use of.
    fn context_bits(len: usize) -> u32 {
        match ORDER {
            0 | 1 => 8 * ORDER as u32,
            _ => (len / 256).max(1).ilog2().clamp(10, 16),
        }
    }

    #[inline(always)]
    fn context(history: u16, bits: u32) -> usize {
        match ORDER {
            0 => 0,
            1 => usize::from(history as u8),
            _ => usize::from(history.wrapping_mul(0x9e37) >> (16 - bits)),
        }
    }
}

impl<const ORDER: usize> Codec for Adaptive<ORDER> {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let bits = Self::context_bits(input.len());
        let room = range::max_len(input.len());
        let model_len = size_of::<Context>() << bits;
        let (model, rooms) =
            scratch.memory.lend::<u8>(model_len + 2 * room).split_at_mut(model_len);
        let model: &mut [Context] = bytemuck::cast_slice_mut(model);
        model.fill([UNIFORM; 17]);
        let (high_room, low_room) = rooms.split_at_mut(room);
        let (high_len, low_len) = dispatch!(scratch.cpu, |isa| {
            let (mut high, mut low) = (RangeEncoder::new(high_room), RangeEncoder::new(low_room));
            let mut history = 0;
            for &byte in input {
                let context = &mut model[Self::context(history, bits)];
                let (first, second) = (usize::from(byte >> 4), usize::from(byte & 15));
                let (start, size) = observe(isa, &mut context[16], first);
                high.encode(start, size);
                let (start, size) = observe(isa, &mut context[first], second);
                low.encode(start, size);
                history = history << 8 | u16::from(byte);
            }
            (high.finish(), low.finish())
        });
        put_varint(output, high_len);
        output.extend_from_slice(&high_room[..high_len]);
        output.extend_from_slice(&low_room[..low_len]);
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let (high, low) = (fields.sized()?, fields.rest());
        let bits = Self::context_bits(output.len());
        let model = scratch.memory.lend::<Context>(1 << bits);
        model.fill([UNIFORM; 17]);
        dispatch!(scratch.cpu, |isa| {
            let (mut high, mut low) = (RangeDecoder::new(high), RangeDecoder::new(low));
            let mut history = 0;
            for stretch in output.chunks_mut(range::STRETCH) {
                if high.is_overrun() || low.is_overrun() {
                    return Err(Corrupt::ENDS_EARLY);
                }
                for byte in stretch {
                    let context = &mut model[Self::context(history, bits)];
                    let first = decode_nibble(isa, &mut context[16], &mut high);
                    let second = decode_nibble(isa, &mut context[first], &mut low);
                    *byte = (first << 4 | second) as u8;
                    history = history << 8 | u16::from(*byte);
                }
            }
            high.finish().and(low.finish())
        })
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        self.decoding_memory(len) + 2 * range::max_len(len) as u64
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        (size_of::<Context>() << Self::context_bits(len)) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::arith::{Interval, Share};
    use crate::simd::Portable;
    use crate::testing::{round_trip, texts};

    /// A stream is a whole number of words of 32 bits.
    #[test]
    fn each_stream_is_as_long_as_the_exact_interval_of_its_shares_calls_for() {
        for text in texts(1000) {
            let (mut context, mut exact) = ([UNIFORM; 17], [Interval::whole(), Interval::whole()]);
            for byte in text.iter().map(|&byte| usize::from(byte)) {
                for (stream, row, nibble) in [(0, 16, byte >> 4), (1, byte >> 4, byte & 15)] {
                    let (start, size) = observe(Portable, &mut context[row], nibble);
                    let [start, end, total] = [start, start + size, TOTAL].map(u64::from);
                    exact[stream] = exact[stream].narrowed(Share { start, end, total });
                }
            }
            let coded = round_trip(&Adaptive::<0>, &text);
            let mut fields = ByteReader::new(&coded);
            for (stream, exact) in [fields.sized().unwrap(), fields.rest()].iter().zip(exact) {
                let (fast, plain) = (8 * stream.len(), exact.shortest_bits().len());
                assert!(plain <= fast + 2 && fast <= plain + 32, "{fast} bits for {plain}");
            }
        }
    }
}
