//! LZ77 with contexts: sequences whose every symbol is coded by rANS, under a table that its context
//! picks. It is what `--fast-decode` writes.
//!
//! LZMA gets its size from contexts, and pays with a decoder that works bit by bit. Here contexts
//! that behave alike are grouped, and the symbols of each group are set aside in a stream. A decoder
//! unpacks whole streams with vector code. All that a context then costs is the choice of the stream
//! to take the next byte from.
//!
//! | Field | A symbol is | Its context is |
//! |---|---|---|
//! | tokens | a count of literals, and where the copy comes from; see [`token`] | the token before |
//! | lengths | the length of the copy, up to 255 | its token |
//! | low bits | the low bits of a distance that is spelled out | |
//! | extras | a byte of a varint that is added to a count or a length | |
//! | literals | a byte, or its difference from the byte at the last distance | see [`literal`] |
//!
//! A block is a row of frames, each with its own groups and tables; see [`frame`].

mod decode;
mod effort;
mod encode;
mod frame;
mod literal;
mod model;
mod prices;
mod symbols;
mod token;
mod write;

pub(crate) use effort::Effort;

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;

/// The codec.
pub(crate) struct LzAns {
    pub effort: Effort,
}

// These are part of the format.

/// The length that says that a varint adds to it.
const LONG_MATCH: usize = 255;
/// The most symbols in a frame. This many stay in the cache.
const MAX_SYMBOLS: usize = 1 << 19;
/// The fewest bytes in any frame but the last, which bounds the time spent on tables.
const MIN_FRAME_LEN: usize = 16 << 10;

/// The most symbols that `len` bytes may take, which bounds the time spent on them.
fn max_symbols(len: usize) -> usize {
    len.saturating_mul(2).saturating_add(8).min(MAX_SYMBOLS)
}

impl Codec for LzAns {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        encode::encode(&self.effort, input, output, scratch)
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
        let mut lines = Vec::new();
        frame::for_each(input, len, |_, frame| {
            lines.push(format!("{} bytes with {}", frame.len, frame.layout));
            Ok(())
        })?;
        Ok(lines)
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        encode::memory(&self.effort, len) as u64
    }

    fn decoding_memory(&self, _: usize) -> u64 {
        decode::MEMORY as u64
    }
}

#[cfg(test)]
mod tests;
