//! Arithmetic coding with stored frequencies. [`crate::parts::rans`] has the layout.
//!
//! A block with [`Lanes::Wide`] starts with a zero byte, which no table does. An empty one has no table.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::codec::{Codec, Scratch};
use crate::parts::rans::{self, Lanes, SCALE};
use crate::parts::segments::Cutting;
use crate::parts::show::show_table;

const IS_WIDE: u8 = 0;
/// From here on, the further states cost under a thousandth of the block.
const MIN_WIDE: usize = 128 << 10;

/// What follows the mark in the coded form of `len` bytes, and how many states it has.
fn parse(input: &[u8], len: usize) -> (&[u8], Lanes) {
    match input {
        [IS_WIDE, rest @ ..] if len > 0 => (rest, Lanes::Wide),
        _ => (input, Lanes::usual(len)),
    }
}

/// The static codec.
pub(crate) struct Static;

impl Codec for Static {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let mut lanes = Lanes::usual(input.len());
        if input.len() >= MIN_WIDE {
            output.push(IS_WIDE);
            lanes = Lanes::Wide;
        }
        rans::encode(scratch.cpu, input, Cutting::Quick, lanes, output, &mut scratch.memory)
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let (input, lanes) = parse(input, output.len());
        rans::decode(scratch.cpu, input, lanes, output)
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let mut lines = Vec::new();
        rans::for_each_table(parse(input, len).0, len, |len, frequencies| {
            let table = show_table(frequencies);
            lines.push(format!("frequencies of {SCALE} for {len} bytes: {table}"));
        })?;
        Ok(lines)
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        rans::encoding_memory(len) as u64
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        rans::decoding_memory(len) as u64
    }
}
