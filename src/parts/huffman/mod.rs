//! Huffman coding of a string of bytes, as the `huffman` stage and the streams of `lz77` have it.
//!
//! A block is a row of segments, each with its own code. A segment starts with bits: its length, its
//! code, and the words of any bytes that its **body** leaves over. A short one has no body, and a long
//! one has it in one of two [`BodyLayout`]s.

mod code;
mod streams;
mod wavelet;

use std::cell::LazyCell;

pub(crate) use code::{ByteCode, code_for};
use code::{DecodingTable, EncodingTable, MAX_LENGTH};
pub(crate) use wavelet::MEMORY;

use super::segments::{Cutting, MAX_SEGMENT, read_segment_len, segments, write_segment_len};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{BitReader, BitWriter, ByteReader};
use crate::simd::{Cpu, dispatch};

/// A shorter segment has no body, which would cost more bytes than its speed is worth.
pub(crate) const MIN_BODY: usize = 2048;
/// A code takes about three bits a symbol to store, and the rest is for its time.
const SYMBOL_PRICE: u64 = 10;

/// How the words of a body are laid out.
pub(crate) enum BodyLayout<'a> {
    /// In [`streams`].
    Streams,
    /// In [`wavelet`], with the memory that those take.
    WaveletTree(&'a mut Buffer),
}

impl BodyLayout<'_> {
    /// How many of the `len` bytes of a segment make up its body.
    fn body_len(&self, len: usize) -> usize {
        match self {
            _ if len < MIN_BODY => 0,
            Self::Streams => len / streams::ROUND * streams::ROUND,
            Self::WaveletTree(_) => len,
        }
    }

    /// The longest code word in a segment of `len` bytes.
    fn max_length(&self, len: usize) -> u8 {
        if matches!(self, Self::WaveletTree(_)) && len >= MIN_BODY {
            wavelet::MAX_LENGTH
        } else {
            MAX_LENGTH
        }
    }
}

/// Where the codes of a block come from.
#[derive(Clone, Copy)]
pub(crate) enum Codes<'a> {
    /// Each segment has the best for its bytes.
    Fitted(Cutting),
    /// This one is used for everything, which spares the counting pass.
    Known(&'a ByteCode),
}

/// Appends the coded form of `input` to `output`, and returns how many of those bytes are tables.
pub(crate) fn encode(
    cpu: Cpu,
    input: &[u8],
    codes: Codes,
    mut layout: BodyLayout,
    output: &mut Buffer,
) -> usize {
    // Room for the worst, as growing would hold the output twice.
    output.spare(input.len() + input.len() / 2);
    let plan: Vec<(&[u8], ByteCode)> = match codes {
        Codes::Known(code) => {
            input.chunks(MAX_SEGMENT).map(|bytes| (bytes, code.clone())).collect()
        }
        Codes::Fitted(cutting) => segments(cpu, input, cutting, SYMBOL_PRICE)
            .iter()
            .map(|segment| {
                (
                    segment.bytes,
                    ByteCode::optimal(&segment.counts, layout.max_length(segment.bytes.len())),
                )
            })
            .collect(),
    };
    let (mut left, mut tables) = (input.len(), 0);
    for (bytes, code) in &plan {
        tables += encode_segment(cpu, bytes, left, code, &mut layout, output);
        left -= bytes.len();
    }
    tables
}

/// Fills `output` from its coded form.
pub(crate) fn decode(
    cpu: Cpu,
    mut input: &[u8],
    mut layout: BodyLayout,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let mut done = 0;
    while done < output.len() {
        done +=
            decode_segment(cpu, &mut input, output.len() - done, &mut layout, &mut output[done..])?
                .0;
    }
    ByteReader::new(input).finish()
}

/// Shows `visit` the length and the code of each segment in the coded form of `len` bytes.
pub(crate) fn for_each_code(
    mut input: &[u8],
    mut len: usize,
    mut layout: BodyLayout,
    mut visit: impl FnMut(usize, &ByteCode),
) -> Result<(), Corrupt> {
    let mut room = vec![0; len.min(MAX_SEGMENT)];
    while len > 0 {
        let (segment_len, code) =
            decode_segment(Cpu::detect(), &mut input, len, &mut layout, &mut room)?;
        visit(segment_len, &code);
        len -= segment_len;
    }
    ByteReader::new(input).finish()
}

fn max_bits(len: usize) -> u64 {
    (len * usize::from(MAX_LENGTH)) as u64
}

/// Appends one segment of the `left` bytes still to code, and returns the size of its table.
fn encode_segment(
    cpu: Cpu,
    bytes: &[u8],
    left: usize,
    code: &ByteCode,
    layout: &mut BodyLayout,
    output: &mut Buffer,
) -> usize {
    let coded = if code.only_symbol().is_some() { &[] } else { bytes };
    let (body, rest) = coded.split_at(layout.body_len(coded.len()));
    let table = LazyCell::new(|| EncodingTable::new(code));

    let mut table_bits = 0;
    let bits = BitWriter::append(output, code::MAX_STORED_BITS + max_bits(rest.len()), |writer| {
        write_segment_len(writer, bytes.len(), left);
        code::write(code, writer);
        table_bits = writer.position();
        for (words, bits) in rest.chunks(streams::TURN).map(|turn| table.join(turn)) {
            writer.write(words, bits);
        }
    });
    match layout {
        _ if body.is_empty() => {}
        BodyLayout::Streams => dispatch!(cpu, |_| streams::encode(body, &table, output)),
        BodyLayout::WaveletTree(memory) => {
            wavelet::encode(wavelet::Kernels::of(cpu), body, code, output, memory)
        }
    }
    // The table and the words may share a byte. The words get all that they would take alone.
    (bits.div_ceil(8) - (bits - table_bits).div_ceil(8)) as usize
}

/// Takes one segment of the `left` bytes still to decode off `input`, and puts it at the start of
/// `room`. Returns its length and its code.
fn decode_segment(
    cpu: Cpu,
    input: &mut &[u8],
    left: usize,
    layout: &mut BodyLayout,
    room: &mut [u8],
) -> Result<(usize, ByteCode), Corrupt> {
    let mut reader = BitReader::new(input);
    let len = read_segment_len(&mut reader, left)?;
    let code = code::read(&mut reader, layout.max_length(len))?;
    if let Some(byte) = code.only_symbol() {
        room[..len].fill(byte as u8);
        *input = reader.align()?;
        return Ok((len, code));
    }
    let table = LazyCell::new(|| dispatch!(cpu, |_| DecodingTable::new(&code)));
    let (body, rest) = room[..len].split_at_mut(layout.body_len(len));
    for byte in rest {
        reader.refill();
        *byte = table.take(&mut reader) as u8;
    }
    let after = reader.align()?;
    *input = match layout {
        _ if body.is_empty() => after,
        BodyLayout::Streams => dispatch!(cpu, |_| streams::decode(after, body, &table))?,
        BodyLayout::WaveletTree(memory) => {
            wavelet::decode(wavelet::Kernels::of(cpu), after, &code, body, memory)?
        }
    };
    Ok((len, code))
}
