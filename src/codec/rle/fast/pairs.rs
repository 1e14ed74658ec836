//! Each run is two bytes: its count, 1 to 255, and its value.

use super::PAST_THE_END;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, store};
use crate::codec::{Codec, Scratch};
use crate::parts::copy::fill_run;
use crate::parts::runs::run_end_mask;
use crate::simd::{SetBits, dispatch};

/// Run lengths as (count, value) pairs.
pub(crate) struct Pairs;

impl Codec for Pairs {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let room = output.spare(2 * input.len());
        let len = dispatch!(scratch.cpu, |isa| {
            let (mut len, mut start) = (0, 0);
            for at in (0..input.len()).step_by(64) {
                for last in SetBits(run_end_mask(isa, input, at)) {
                    let (value, mut count) = (input[at + last], at + last + 1 - start);
                    while count > 255 {
                        store(room, len, [255, value]);
                        (len, count) = (len + 2, count - 255);
                    }
                    store(room, len, [count as u8, value]);
                    (len, start) = (len + 2, at + last + 1);
                }
            }
            len
        });
        output.commit(len);
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let (pairs, odd) = input.as_chunks();
        dispatch!(scratch.cpu, |_| {
            let mut at = 0;
            for &[count, value] in pairs {
                let count = usize::from(count);
                require(count != 0, "a run is empty")?;
                require(at + count <= output.len(), PAST_THE_END)?;
                fill_run(output, at, count, value);
                at += count;
            }
            if at < output.len() { Err(Corrupt::ENDS_EARLY) } else { ByteReader::new(odd).finish() }
        })
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        len as u64
    }
}
