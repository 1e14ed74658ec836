//! Huffman coding of a string of bytes, as the `huffman` stage and the streams of `lz77` have it.
//!
//! A block is a row of segments, each with its own canonical code. A segment is laid out as: its
//! length, its code and the bytes left over after the last whole round, as bits; then its [`streams`].

mod code;
mod streams;

pub(crate) use code::{ByteCode, code_for};
use code::{DecodingTable, EncodingTable, MAX_LENGTH};
use streams::{ROUND, TURN};

use super::segments::{Cutting, MAX_SEGMENT, read_segment_len, segments, write_segment_len};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{BitReader, BitWriter, ByteReader};
use crate::simd::{Cpu, dispatch};

/// A shorter segment has no streams, which would cost more bytes than their speed is worth.
const MIN_STREAMED: usize = 2048;
/// A code takes about three bits a symbol to store, and the rest is for its time.
const SYMBOL_PRICE: u64 = 10;

/// Appends the coded form of `input` to `output`, and returns how many of those bytes are tables.
/// A `known` code is used for everything, which spares the counting pass.
pub(crate) fn encode(
    cpu: Cpu,
    input: &[u8],
    known: Option<&ByteCode>,
    output: &mut Buffer,
) -> usize {
    // Room for the worst, as growing would hold the output twice.
    output.spare(input.len() + input.len() / 2);
    dispatch!(cpu, |_| {
        let plan: Vec<(&[u8], ByteCode)> = match known {
            Some(code) => input.chunks(MAX_SEGMENT).map(|bytes| (bytes, code.clone())).collect(),
            None => segments(cpu, input, Cutting::Careful, SYMBOL_PRICE)
                .iter()
                .map(|segment| (segment.bytes, code_for(&segment.counts)))
                .collect(),
        };
        let (mut left, mut tables) = (input.len(), 0);
        for (bytes, code) in &plan {
            tables += encode_segment(bytes, left, code, output);
            left -= bytes.len();
        }
        tables
    })
}

/// Fills `output` from its coded form.
pub(crate) fn decode(cpu: Cpu, mut input: &[u8], output: &mut [u8]) -> Result<(), Corrupt> {
    dispatch!(cpu, |_| {
        let mut done = 0;
        while done < output.len() {
            done += decode_segment(&mut input, output.len() - done, &mut output[done..])?.0;
        }
        ByteReader::new(input).finish()
    })
}

/// Shows `visit` the length and the code of each segment in the coded form of `len` bytes.
pub(crate) fn for_each_code(
    mut input: &[u8],
    mut len: usize,
    mut visit: impl FnMut(usize, &ByteCode),
) -> Result<(), Corrupt> {
    let mut room = vec![0; len.min(MAX_SEGMENT)];
    while len > 0 {
        let (segment_len, code) = decode_segment(&mut input, len, &mut room)?;
        visit(segment_len, &code);
        len -= segment_len;
    }
    ByteReader::new(input).finish()
}

fn max_bits(len: usize) -> u64 {
    (len * usize::from(MAX_LENGTH)) as u64
}

/// How many bytes of a segment go to the streams.
fn streamed_len(len: usize) -> usize {
    if len < MIN_STREAMED { 0 } else { len / ROUND * ROUND }
}

/// Appends one segment of the `left` bytes still to code, and returns the size of its table.
#[inline(always)]
fn encode_segment(bytes: &[u8], left: usize, code: &ByteCode, output: &mut Buffer) -> usize {
    let coded = if code.only_symbol().is_some() { &[] } else { bytes };
    let (streamed, rest) = coded.split_at(streamed_len(coded.len()));
    let table = EncodingTable::new(code);

    let mut table_bits = 0;
    BitWriter::append(output, code::MAX_STORED_BITS + max_bits(rest.len()), |writer| {
        write_segment_len(writer, bytes.len(), left);
        code::write(code, writer);
        table_bits = writer.position();
        for (words, bits) in rest.chunks(TURN).map(|turn| table.join(turn)) {
            writer.write(words, bits);
        }
    });
    if !streamed.is_empty() {
        streams::encode(streamed, &table, output);
    }
    table_bits.div_ceil(8) as usize
}

/// Takes one segment of the `left` bytes still to decode off `input`, and puts it at the start of
/// `room`. Returns its length and its code.
#[inline(always)]
fn decode_segment(
    input: &mut &[u8],
    left: usize,
    room: &mut [u8],
) -> Result<(usize, ByteCode), Corrupt> {
    let mut reader = BitReader::new(input);
    let len = read_segment_len(&mut reader, left)?;
    let code = code::read(&mut reader)?;
    if let Some(byte) = code.only_symbol() {
        room[..len].fill(byte as u8);
        *input = reader.align()?;
        return Ok((len, code));
    }
    let table = DecodingTable::new(&code);
    let (streamed, rest) = room[..len].split_at_mut(streamed_len(len));
    for byte in rest {
        reader.refill();
        *byte = table.take(&mut reader) as u8;
    }
    *input = reader.align()?;
    if !streamed.is_empty() {
        *input = streams::decode(input, streamed, &table)?;
    }
    Ok((len, code))
}
