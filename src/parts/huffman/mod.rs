//! Huffman coding of a string of bytes, as the `huffman` stage and the streams of `lz77` have it.
//!
//! A block is a row of segments, each with its own canonical code. A segment is dealt to six bit
//! streams, five bytes at a time, so that the decoder can follow six chains of table look-ups at
//! once. It is laid out as: its length, its code and the bytes left over after the last whole
//! round, as bits; then each stream's size as a `u16`; then the streams.

mod code;

pub(crate) use code::{ByteCode, code_for};
use code::{DecodingTable, EncodingTable, MAX_LENGTH};

use super::segments::{MAX_SEGMENT, read_segment_len, segments, write_segment_len};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, ByteReader, REGISTER_BITS, store};
use crate::simd::{Cpu, dispatch};

const STREAMS: usize = 6;
/// The bytes that a stream takes in its turn: as many as one refill can decode.
const TURN: usize = (REGISTER_BITS / MAX_LENGTH as u32) as usize;
const ROUND: usize = STREAMS * TURN;
/// A shorter segment has no streams, which would cost more bytes than their speed is worth.
const MIN_STREAMED: usize = 2048;
/// A code takes about three bits a symbol to store, and the rest is for its time.
const SYMBOL_PRICE: u64 = 10;

const _: () = assert!(MAX_SEGMENT / STREAMS * MAX_LENGTH as usize / 8 < u16::MAX as usize);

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
            None => segments(input, SYMBOL_PRICE)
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
    let max_bits = |len: usize| (len * usize::from(MAX_LENGTH)) as u64;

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
        let sizes_at = output.len();
        output.append(2 * STREAMS);
        for stream in 0..STREAMS {
            let room = (max_bits(streamed.len() / STREAMS) / 8) as usize + BitWriter::SLACK;
            let mut writer = BitWriter::new(output.spare(room));
            encode_stream(streamed.as_chunks().0, stream, &table, &mut writer);
            let size = writer.finish();
            output.commit(size);
            store(output, sizes_at + 2 * stream, (size as u16).to_le_bytes());
        }
    }
    table_bits.div_ceil(8) as usize
}

/// Writes the turns of one stream.
#[inline(always)]
fn encode_stream(
    rounds: &[[u8; ROUND]],
    stream: usize,
    table: &EncodingTable,
    writer: &mut BitWriter,
) {
    let turn = stream * TURN..(stream + 1) * TURN;
    let (pairs, odd) = rounds.as_chunks();
    // Two turns are looked up before either is stored, so that the loads need not wait for a store.
    for [first, second] in pairs {
        for (words, bits) in [table.join(&first[turn.clone()]), table.join(&second[turn.clone()])] {
            writer.write(words, bits);
        }
    }
    for round in odd {
        let (words, bits) = table.join(&round[turn.clone()]);
        writer.write(words, bits);
    }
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
        *input = decode_streams(input, streamed, &table)?;
    }
    Ok((len, code))
}

/// Fills `output` from the streams that start `input`, and returns what follows them.
#[inline(always)]
fn decode_streams<'a>(
    input: &'a [u8],
    output: &mut [u8],
    table: &DecodingTable,
) -> Result<&'a [u8], Corrupt> {
    let mut fields = ByteReader::new(input);
    let mut bounds = [0; STREAMS + 1];
    for stream in 0..STREAMS {
        bounds[stream + 1] = bounds[stream] + usize::from(u16::from_le_bytes(fields.array()?));
    }
    let streams = fields.rest();
    let mut readers = [BitReader::new(streams); STREAMS];
    for (reader, start) in readers.iter_mut().zip(bounds) {
        *reader = BitReader::at(streams, 8 * start as u64);
    }
    for round in output.as_chunks_mut::<ROUND>().0 {
        for reader in &mut readers {
            reader.refill();
        }
        for step in 0..TURN {
            for (stream, reader) in readers.iter_mut().enumerate() {
                round[stream * TURN + step] = table.take(reader) as u8;
            }
            // Otherwise the compiler saves the bytes up for one wide store, and runs out of registers.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        }
    }
    fields.take(bounds[STREAMS])?;
    for (reader, end) in readers.into_iter().zip(&bounds[1..]) {
        let exact = reader.align()?.len() == streams.len() - end;
        require(exact, "a Huffman stream does not end where it should")?;
    }
    Ok(fields.rest())
}
