//! Huffman coding: frequent bytes get short code words.
//!
//! A block is a row of segments, each with its own canonical code. A segment is dealt to six bit
//! streams, five bytes at a time, so that the decoder can follow six chains of table look-ups at
//! once. It is laid out as: its length, its code and the bytes left over after the last whole
//! round, as bits; then each stream's size as a `u16`; then the streams.

mod code;
mod english;

pub(crate) use code::Code;
use code::{DecodingTable, EncodingTable, MAX_LENGTH};

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{BitReader, BitWriter, ByteReader, REGISTER_BITS, store};
use crate::parts::histogram::Counts;
use crate::parts::segments::{MAX_SEGMENT, read_segment_len, segments, write_segment_len};
use crate::parts::show::show_table;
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

/// The Huffman codec.
#[derive(Default)]
pub(crate) struct Huffman {
    /// A code to use for everything, which spares the counting pass.
    known: Option<Code>,
}

impl Huffman {
    /// Codes with known frequencies. Bytes that they lack get the longest words.
    pub(crate) fn with_counts(counts: &Counts) -> Self {
        Self { known: Some(Code::new(&counts.map(|count| count.saturating_mul(2).max(1)))) }
    }

    pub(crate) fn english() -> Self {
        Self::with_counts(&english::counts())
    }

    /// [`Codec::encode`], for a codec whose own scratch is in use.
    pub(crate) fn write(&self, cpu: Cpu, input: &[u8], output: &mut Buffer) -> usize {
        // Room for the worst, as growing would hold the output twice.
        output.spare(input.len() + input.len() / 2);
        dispatch!(cpu, |_| {
            let plan: Vec<(&[u8], Code)> = match &self.known {
                Some(code) => {
                    input.chunks(MAX_SEGMENT).map(|bytes| (bytes, code.clone())).collect()
                }
                None => segments(input, SYMBOL_PRICE)
                    .iter()
                    .map(|segment| (segment.bytes, Code::new(&segment.counts)))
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
}

impl Codec for Huffman {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        self.write(scratch.cpu, input, output)
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        dispatch!(scratch.cpu, |_| decode(input, output, |_, _| {}))
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let mut lines = Vec::new();
        decode(input, &mut vec![0; len], |len, code| {
            let lengths = show_table(code.lengths.map(u32::from));
            lines.push(format!("code lengths for {len} bytes: {lengths}"));
        })?;
        Ok(lines)
    }

    fn memory(&self, len: usize) -> u64 {
        len as u64 / 2
    }
}

/// How many bytes of a segment go to the streams.
fn streamed_len(len: usize) -> usize {
    if len < MIN_STREAMED { 0 } else { len / ROUND * ROUND }
}

/// Appends one segment of the `left` bytes still to code, and returns the size of its table.
#[inline(always)]
fn encode_segment(bytes: &[u8], left: usize, code: &Code, output: &mut Buffer) -> usize {
    let coded = if code.only_byte().is_some() { &[] } else { bytes };
    let (streamed, rest) = coded.split_at(streamed_len(coded.len()));
    let table = EncodingTable::new(code);
    let max_bits = |len: usize| (len * usize::from(MAX_LENGTH)) as u64;

    let mut table_bits = 0;
    BitWriter::append(output, Code::MAX_STORED_BITS + max_bits(rest.len()), |writer| {
        write_segment_len(writer, bytes.len(), left);
        code.write(writer);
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

/// Decodes a block, and shows `visit` the length and code of each segment.
#[inline(always)]
fn decode(
    mut input: &[u8],
    mut output: &mut [u8],
    mut visit: impl FnMut(usize, &Code),
) -> Result<(), Corrupt> {
    while !output.is_empty() {
        let mut reader = BitReader::new(input);
        let len = read_segment_len(&mut reader, output.len())?;
        let code = Code::read(&mut reader)?;
        visit(len, &code);
        let segment;
        (segment, output) = output.split_at_mut(len);
        if let Some(byte) = code.only_byte() {
            segment.fill(byte);
            input = reader.align()?;
            continue;
        }
        let table = DecodingTable::new(&code);
        let (streamed, rest) = segment.split_at_mut(streamed_len(len));
        for byte in rest {
            reader.refill();
            *byte = table.take(&mut reader);
        }
        input = reader.align()?;
        if !streamed.is_empty() {
            input = decode_streams(input, streamed, &table)?;
        }
    }
    ByteReader::new(input).finish()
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
                round[stream * TURN + step] = table.take(reader);
            }
            // Otherwise the compiler saves the bytes up for one wide store, and runs out of registers.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        }
    }
    fields.take(bounds[STREAMS])?;
    for (reader, end) in readers.into_iter().zip(&bounds[1..]) {
        let exact = reader.align()?.len() == streams.len() - end;
        crate::base::error::require(exact, "a Huffman stream does not end where it should")?;
    }
    Ok(fields.rest())
}

#[cfg(test)]
mod tests;
