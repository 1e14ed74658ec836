//! Several strings of bytes under one set of rANS states, each with frequencies of its own.
//!
//! Sharing the states lets even short strings be decoded at the speed of many lanes. The layout is:
//! for each string, its length plus one in gamma code and, unless it is empty, its frequencies; then
//! the states and the words.

use std::ops::Range;

use super::frequencies::Roots;
use super::{Lanes, decode_words, encode_words};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter};
use crate::parts::segments::Segment;
use crate::simd::Cpu;

/// The gamma code of any length fits in this.
const MAX_LEN_BITS: u64 = 64;

/// What decoding takes for each stream.
pub(crate) const MEMORY_EACH: usize = 2 * size_of::<Range<usize>>() + size_of::<Roots>();

/// Appends the coded form of `streams` to `output`, and returns how many of those bytes are tables.
pub(crate) fn encode(
    cpu: Cpu,
    mut streams: Vec<Segment>,
    output: &mut Buffer,
    memory: &mut Buffer,
) -> usize {
    let mut all_roots = Vec::with_capacity(streams.len());
    let max_bits = streams.len() as u64 * (MAX_LEN_BITS + Roots::MAX_STORED_BITS);
    let table_bits = BitWriter::append(output, max_bits, |writer| {
        for stream in &streams {
            writer.write_gamma(stream.bytes.len() as u64 + 1);
            if !stream.bytes.is_empty() {
                let roots = Roots::new(&stream.counts);
                roots.write(writer);
                all_roots.push(roots);
            }
        }
    });
    streams.retain(|stream| !stream.bytes.is_empty());
    let lanes = Lanes::usual(streams.iter().map(|stream| stream.bytes.len()).sum());
    encode_words(cpu, lanes, &streams, &all_roots, output, memory);
    table_bits.div_ceil(8) as usize
}

/// Decodes `count` streams, one after the other, into the start of `room`. Returns where each lies.
pub(crate) fn decode(
    cpu: Cpu,
    input: &[u8],
    count: usize,
    room: &mut [u8],
) -> Result<Vec<Range<usize>>, Corrupt> {
    let (mut ranges, mut segments) = (Vec::with_capacity(count), Vec::with_capacity(count));
    let (mut reader, mut end) = (BitReader::new(input), 0);
    for _ in 0..count {
        let len = reader.read_gamma()? - 1;
        require(len <= (room.len() - end) as u64, "there are too many symbols")?;
        let range = end..end + len as usize;
        if len > 0 {
            segments.push((range.clone(), Roots::read(&mut reader)?));
        }
        end = range.end;
        ranges.push(range);
    }
    decode_words(cpu, Lanes::usual(end), reader.align()?, segments, &mut room[..end])
        .map(|()| ranges)
}
