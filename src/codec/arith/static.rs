//! Arithmetic coding with stored frequencies. [`crate::parts::rans`] has the layout.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::codec::{Codec, Scratch};
use crate::parts::rans::{self, Lanes, SCALE};
use crate::parts::segments::Cutting;
use crate::parts::show::show_table;

/// The static codec.
pub(crate) struct Static;

impl Codec for Static {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        rans::encode(
            scratch.cpu,
            input,
            Cutting::Quick,
            Lanes::usual(input.len()),
            output,
            &mut scratch.memory,
        )
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        rans::decode(scratch.cpu, input, Lanes::usual(output.len()), output)
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let mut lines = Vec::new();
        rans::for_each_table(input, len, |len, frequencies| {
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
