//! Static arithmetic coding, as interleaved rANS (Duda's asymmetric numeral systems).
//!
//! Byte `i` of a block belongs to state `i % lanes`. A state is an integer that coding a byte
//! grows by the byte's cost, and that sheds a 16-bit word when it would pass 2^31. Decoding undoes
//! this exactly, so the encoder works backwards. The layout is: each segment's length and
//! frequencies, as bits; the final states as `u32`s; the words in the order that decoding needs.
//!
//! [`streams`] codes several strings in the same way, with a segment for each.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod frequencies;
pub(crate) mod streams;

use std::ops::Range;

pub(crate) use frequencies::SCALE;
use frequencies::{Roots, SCALE_BITS};

use super::histogram::{Counts, starts};
use super::segments::{
    Cutting, SEGMENT_UNIT, Segment, read_segment_len, segments, write_segment_len,
};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, ByteReader, bit_width, load_padded, store};
use crate::simd::{Cpu, dispatch};

/// A state stays in `LOWEST..LOWEST << 16`, and starts and ends as `LOWEST`.
const LOWEST: u32 = 1 << 15;
const MAX_LANES: usize = Lanes::Wide as usize;
/// What a table is charged for each of its frequencies, in bits.
const SYMBOL_PRICE: u64 = 6;

const _: () = assert!(SEGMENT_UNIT.is_multiple_of(MAX_LANES));

/// How many states there are.
#[derive(Clone, Copy)]
pub(crate) enum Lanes {
    Few = 2,
    Many = 32,
    /// Enough to keep vector units busy while each waits for its table.
    Wide = 64,
}

impl Lanes {
    /// What `len` bytes have unless their format says otherwise. Each state costs four bytes, which a
    /// short block cannot afford.
    pub(crate) fn usual(len: usize) -> Self {
        if len < 32 << 10 { Self::Few } else { Self::Many }
    }
}

/// How to encode one byte. Bits 0..32 are a reciprocal of its frequency, 32..45 the frequency,
/// 45..57 its start, and 59..64 the shift that goes with the reciprocal.
type EncodingTable = [u64; 256];

/// For each slot of the scale. Bits 0..8 are its byte, 8..20 its distance from that byte's first
/// slot, and 20..32 the byte's frequency less one.
type DecodingTable = [u32; SCALE as usize];

#[inline(always)]
fn encoding_table(frequencies: &Counts) -> EncodingTable {
    let starts = starts(frequencies);
    std::array::from_fn(|byte| match u64::from(frequencies[byte]) {
        0 => 0,
        frequency => {
            // For x < 2^31, x / frequency is x * reciprocal >> (31 + shift).
            let shift = u64::from(bit_width(frequency - 1));
            let reciprocal = (1u64 << (31 + shift)).div_ceil(frequency);
            reciprocal | frequency << 32 | u64::from(starts[byte]) << 45 | shift << 59
        }
    })
}

#[inline(always)]
fn fill_decoding_table(frequencies: &Counts, table: &mut DecodingTable) {
    for (byte, (&frequency, start)) in (0..).zip(frequencies.iter().zip(starts(frequencies))) {
        let slots = &mut table[start as usize..][..frequency as usize];
        for (distance, slot) in (0..).zip(slots) {
            *slot = byte | distance << 8 | (frequency - 1) << 20;
        }
    }
}

/// So that no vector of states lies across two cache lines.
#[repr(align(32))]
struct Aligned<T>(T);

/// The words that states have shed. They fill `room` from its end down to `start`.
struct Spill<'a> {
    pub room: &'a mut [u8],
    pub start: usize,
}

fn encode_plainly(bytes: &[u8], table: &EncodingTable, states: &mut [u32], spill: &mut Spill) {
    for group in bytes.chunks(states.len()).rev() {
        for (&byte, state) in group.iter().zip(&mut *states).rev() {
            let entry = table[usize::from(byte)];
            let (frequency, start) = ((entry >> 32) as u32 & 0x1fff, (entry >> 45) as u32 & 0xfff);
            let sheds = *state >> (31 - SCALE_BITS) >= frequency;
            store(spill.room, spill.start - 2, (*state as u16).to_le_bytes());
            spill.start -= 2 * usize::from(sheds);
            *state >>= 16 * u32::from(sheds);
            let quotient = (u64::from(*state) * u64::from(entry as u32)) >> (31 + (entry >> 59));
            *state += start + quotient as u32 * (SCALE - frequency);
        }
    }
}

/// Decodes with the words from `position` on, and returns the position after those it used.
fn decode_plainly(
    bytes: &mut [u8],
    table: &DecodingTable,
    states: &mut [u32],
    words: &[u8],
    mut position: usize,
) -> usize {
    for group in bytes.chunks_mut(states.len()) {
        for (byte, state) in group.iter_mut().zip(&mut *states) {
            let entry = table[(*state % SCALE) as usize];
            *byte = entry as u8;
            let shrunk = ((entry >> 20) + 1) * (*state >> SCALE_BITS) + (entry >> 8 & 0xfff);
            let refilled =
                shrunk << 16 | u32::from(u16::from_le_bytes(load_padded(words, position)));
            *state = std::hint::select_unpredictable(shrunk < LOWEST, refilled, shrunk);
            position += 2 * usize::from(shrunk < LOWEST);
        }
    }
    position
}

fn encode_segment<const LANES: usize>(
    cpu: Cpu,
    bytes: &[u8],
    table: &EncodingTable,
    states: &mut [u32; LANES],
    spill: &mut Spill,
) {
    match cpu {
        #[cfg(target_arch = "x86_64")]
        Cpu::Avx2(avx2) if LANES > Lanes::Few as usize => {
            let (groups, rest) = bytes.as_chunks();
            encode_plainly(rest, table, states, spill);
            avx2::encode(avx2, groups, table, states, spill);
        }
        _ => encode_plainly(bytes, table, states, spill),
    }
}

fn decode_segment<const LANES: usize>(
    cpu: Cpu,
    bytes: &mut [u8],
    table: &DecodingTable,
    states: &mut [u32; LANES],
    words: &[u8],
    position: usize,
) -> usize {
    match cpu {
        #[cfg(target_arch = "x86_64")]
        Cpu::Avx2(avx2) if LANES > Lanes::Few as usize => {
            let mut position = position;
            let done =
                avx2::decode(avx2, bytes.as_chunks_mut().0, table, states, words, &mut position);
            decode_plainly(&mut bytes[done * LANES..], table, states, words, position)
        }
        _ => decode_plainly(bytes, table, states, words, position),
    }
}

/// Shows `visit` the range and stored frequencies of each segment, and returns what follows them.
#[inline(always)]
fn read_segments(
    input: &[u8],
    len: usize,
    mut visit: impl FnMut(Range<usize>, Roots),
) -> Result<&[u8], Corrupt> {
    let mut reader = BitReader::new(input);
    let mut start = 0;
    while start < len {
        let end = start + read_segment_len(&mut reader, len - start)?;
        visit(start..end, Roots::read(&mut reader)?);
        start = end;
    }
    reader.align()
}

/// Appends the coded form of `input` to `output`, and returns how many of those bytes are tables.
pub(crate) fn encode(
    cpu: Cpu,
    input: &[u8],
    cutting: Cutting,
    lanes: Lanes,
    output: &mut Buffer,
    memory: &mut Buffer,
) -> usize {
    let segments = segments(cpu, input, cutting, SYMBOL_PRICE);
    let roots: Vec<Roots> = segments.iter().map(|segment| Roots::new(&segment.counts)).collect();
    let table_bits =
        BitWriter::append(output, roots.len() as u64 * Roots::MAX_STORED_BITS, |writer| {
            let mut left = input.len();
            for (segment, roots) in segments.iter().zip(&roots) {
                write_segment_len(writer, segment.bytes.len(), left);
                roots.write(writer);
                left -= segment.bytes.len();
            }
        });

    encode_words(cpu, lanes, &segments, &roots, output, memory);
    table_bits.div_ceil(8) as usize
}

/// Appends the states and the words of `segments`.
fn encode_words(
    cpu: Cpu,
    lanes: Lanes,
    segments: &[Segment],
    roots: &[Roots],
    output: &mut Buffer,
    memory: &mut Buffer,
) {
    let encode = match lanes {
        Lanes::Few => encode_in::<{ Lanes::Few as usize }>,
        Lanes::Many => encode_in::<{ Lanes::Many as usize }>,
        Lanes::Wide => encode_in::<{ Lanes::Wide as usize }>,
    };
    encode(cpu, segments, roots, output, memory);
}

fn encode_in<const LANES: usize>(
    cpu: Cpu,
    segments: &[Segment],
    roots: &[Roots],
    output: &mut Buffer,
    memory: &mut Buffer,
) {
    let len = segments.iter().map(|segment| segment.bytes.len()).sum();
    let room = memory.lend(encoding_memory(len));
    let mut spill = Spill { start: room.len(), room };
    let states = &mut Aligned([LOWEST; LANES]).0;
    for (segment, roots) in segments.iter().zip(roots).rev() {
        let table = dispatch!(cpu, |_| encoding_table(&roots.frequencies()));
        encode_segment(cpu, segment.bytes, &table, states, &mut spill);
    }
    states.iter().for_each(|state| output.extend_from_slice(&state.to_le_bytes()));
    output.extend_from_slice(&spill.room[spill.start..]);
}

/// Fills `output` from its coded form.
pub(crate) fn decode(
    cpu: Cpu,
    input: &[u8],
    lanes: Lanes,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let mut segments = Vec::with_capacity(output.len().div_ceil(SEGMENT_UNIT));
    let rest = read_segments(input, output.len(), |range, roots| segments.push((range, roots)))?;
    decode_words(cpu, lanes, rest, segments, output)
}

/// Fills `output`, which `segments` cover, from the states and the words that make up `input`.
fn decode_words(
    cpu: Cpu,
    lanes: Lanes,
    input: &[u8],
    segments: Vec<(Range<usize>, Roots)>,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let decode = match lanes {
        Lanes::Few => decode_in::<{ Lanes::Few as usize }>,
        Lanes::Many => decode_in::<{ Lanes::Many as usize }>,
        Lanes::Wide => decode_in::<{ Lanes::Wide as usize }>,
    };
    decode(cpu, input, segments, output)
}

fn decode_in<const LANES: usize>(
    cpu: Cpu,
    input: &[u8],
    segments: Vec<(Range<usize>, Roots)>,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let mut fields = ByteReader::new(input);
    let states = &mut Aligned([0; LANES]).0;
    for state in &mut *states {
        *state = u32::from_le_bytes(fields.array()?);
        require((LOWEST..LOWEST << 16).contains(state), "a coder state is out of range")?;
    }
    let (words, mut position) = (fields.rest(), 0);
    let mut table = [0; SCALE as usize];
    for (range, roots) in segments {
        dispatch!(cpu, |_| fill_decoding_table(&roots.frequencies(), &mut table));
        position = decode_segment(cpu, &mut output[range], &table, states, words, position);
    }
    fields.exactly(position)?;
    require(states.iter().all(|&state| state == LOWEST), "a coder ends in the wrong state")
}

/// Shows `visit` the length and the frequencies of each segment in the coded form of `len` bytes.
pub(crate) fn for_each_table(
    input: &[u8],
    len: usize,
    mut visit: impl FnMut(usize, Counts),
) -> Result<(), Corrupt> {
    read_segments(input, len, |range, roots| visit(range.len(), roots.frequencies())).map(drop)
}

/// A byte costs at most 12 bits, and a little for rounding. Stores reach 16 bytes further.
pub(crate) fn encoding_memory(len: usize) -> usize {
    len / 8 * 13 + 8 * MAX_LANES
}

/// The words follow all the tables, so those are kept until then.
pub(crate) fn decoding_memory(len: usize) -> usize {
    len.div_ceil(SEGMENT_UNIT) * size_of::<(Range<usize>, Roots)>()
}
