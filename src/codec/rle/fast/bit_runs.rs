//! Runs of bits: the first bit, then the length of each run in Elias gamma code.

use super::PAST_THE_END;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, load_padded};
use crate::codec::{Codec, Scratch};
use crate::simd::{SetBits, dispatch};

/// Run lengths of bits.
pub(crate) struct BitRuns;

/// Codes an `input` that is not empty.
#[inline(always)]
fn write_runs(input: &[u8], writer: &mut BitWriter) {
    let bits = 8 * input.len() as u64;
    let (mut start, mut before) = (0, u64::from(input[0] >> 7));
    writer.write(before, 1);
    for at in (0..bits).step_by(64) {
        let word = u64::from_be_bytes(load_padded(input, (at / 8) as usize)).reverse_bits();
        let valid = u64::MAX >> 64u64.saturating_sub(bits - at);
        for change in SetBits((word ^ (word << 1 | before)) & valid) {
            writer.write_gamma(at + change as u64 - start);
            start = at + change as u64;
        }
        before = word >> 63;
    }
    writer.write_gamma(bits - start);
}

#[inline(always)]
fn read_runs(reader: &mut BitReader, output: &mut [u8]) -> Result<(), Corrupt> {
    let bits = 8 * output.len() as u64;
    // The current run's bit in every position, and the word being built, which ends in that bit.
    let mut fill = reader.read(1).wrapping_neg();
    let mut word = fill;
    let (words, tail) = output.as_chunks_mut::<8>();
    let mut position = 0;
    loop {
        let end = position + reader.read_gamma()?;
        require(end <= bits, PAST_THE_END)?;
        for finished in &mut words[(position / 64) as usize..(end / 64) as usize] {
            *finished = std::mem::replace(&mut word, fill).to_be_bytes();
        }
        if end == bits {
            tail.copy_from_slice(&word.to_be_bytes()[..tail.len()]);
            return Ok(());
        }
        word ^= u64::MAX >> (end % 64);
        (position, fill) = (end, !fill);
    }
}

impl Codec for BitRuns {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        if !input.is_empty() {
            // Runs of two are the worst case, at three bits each.
            let room = output.spare(input.len() / 2 * 3 + 2 + BitWriter::SLACK);
            let len = dispatch!(scratch.cpu, |_| {
                let mut writer = BitWriter::new(room);
                write_runs(input, &mut writer);
                writer.finish()
            });
            output.commit(len);
        }
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        dispatch!(scratch.cpu, |_| {
            let mut reader = BitReader::new(input);
            if !output.is_empty() {
                read_runs(&mut reader, output)?;
            }
            reader.finish()
        })
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        len as u64 / 2
    }
}
