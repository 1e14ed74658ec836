//! LZ77: a block is a row of sequences, each some literal bytes and then a copy of earlier bytes.
//!
//! The fields of the sequences go to streams of their own, so that each has its own Huffman tables
//! and is decoded in one fast pass. A frame holds the sequences of about 256 KiB, which keeps its
//! streams in the cache. Copies may reach back across frames, to the start of the block.
//!
//! A frame is its length as a varint; four streams, each as its length and, with its size before
//! it, its `huffman` coding; and the raw bits of the distances, with their size before them.
//!
//! | Stream | Holds |
//! |---|---|
//! | literals | their bytes; those left after the last sequence end the frame |
//! | tokens | the number of literals, up to 7, in the low 3 bits; over it the length less 4, up to 31 |
//! | distances | a class each; see [`distance`] |
//! | extras | varints that are added to a 7 or a 31 |

mod decode;
mod distance;
mod execute;
mod frame;
mod search;

pub(crate) use search::Search;

use frame::Writer;

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;

/// The LZ77 codec.
pub(crate) struct Lz77 {
    pub search: Search,
}

// These are part of the format.

/// The shortest copy.
pub(crate) const MIN_MATCH: usize = 4;
/// How many low bits of a token count literals. The others are for the length.
const LITERAL_BITS: u32 = 3;
/// The largest values of those two fields, which say that a varint adds to them.
const MANY_LITERALS: usize = (1 << LITERAL_BITS) - 1;
const LONG_MATCH: usize = 0xff >> LITERAL_BITS;
/// The longest frame.
const FRAME_LEN: usize = 256 << 10;

impl Lz77 {
    /// What a sequence takes beside its literals, before Huffman coding and with no recent distance.
    pub(crate) fn bits_of_copy(literals: usize, len: usize, distance: usize) -> usize {
        let extras =
            usize::from(literals >= MANY_LITERALS) + usize::from(len >= MIN_MATCH + LONG_MATCH);
        8 * (2 + extras) + distance::spell(distance as u32).raw_bits as usize
    }
}

impl Codec for Lz77 {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        output.spare(input.len() + input.len() / 64);
        let Scratch { cpu, memory, streams, .. } = scratch;
        let mut writer = Writer { cpu: *cpu, memory: streams, output, tables: 0 };
        self.search.run(*cpu, input, &mut writer, memory);
        writer.tables
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        decode::decode(scratch.cpu, input, output, &mut scratch.streams)
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        decode::describe(input, len)
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        (size_of::<u32>() * self.search.words(len) + Writer::memory(len)) as u64
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        decode::memory(len.min(FRAME_LEN)) as u64
    }
}

#[cfg(test)]
mod tests;
