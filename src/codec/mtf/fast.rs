//! Move-to-front as files get it. Its list starts as the 256 bytes in ascending order, and it
//! writes the ranks of the plain version.
//!
//! - **The front of the list is in vector registers.** One comparison finds a byte among the first
//!   32, and one shuffle moves it, where the plain version has two loops whose length the processor
//!   cannot predict. That is a [`RecencyList`], which `.bz2` and `ranks` use too.
//! - **Runs are passed over.** A byte that repeats has rank 0 and moves nothing. So where few of 64
//!   bytes differ from the one before, as after `bwt`, only those are visited.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{ByteReader, load, store};
use crate::codec::{Codec, Scratch};
use crate::simd::{Isa, RecencyList, SetBits, ascending, dispatch};

/// The move-to-front transform.
pub(crate) struct MoveToFront;

/// With at most this many changes in 64 bytes, it pays to visit only those.
const FEW_CHANGES: u32 = 40;

impl Codec for MoveToFront {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let ranks = output.append(input.len());
        dispatch!(scratch.cpu, |isa| encode(isa, input, ranks));
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let ranks = ByteReader::new(input).exactly(output.len())?;
        dispatch!(scratch.cpu, |isa| decode(isa, ranks, output));
        Ok(())
    }
}

#[inline(always)]
fn encode(isa: impl Isa, input: &[u8], ranks: &mut [u8]) {
    let mut list = isa.list(ascending());
    for (number, (bytes, ranks)) in input.chunks(64).zip(ranks.chunks_mut(64)).enumerate() {
        if number > 0 && bytes.len() == 64 {
            let changes = !isa.equal_mask(load(bytes, 0), load(input, 64 * number - 1));
            if changes.count_ones() <= FEW_CHANGES {
                store(ranks, 0, [0; 64]);
                for at in SetBits(changes) {
                    ranks[at] = list.promote_symbol(bytes[at]);
                }
                continue;
            }
        }
        for (rank, &byte) in ranks.iter_mut().zip(bytes) {
            *rank = list.promote_symbol(byte);
        }
    }
}

#[inline(always)]
fn decode(isa: impl Isa, ranks: &[u8], output: &mut [u8]) {
    let mut list = isa.list(ascending());
    for (ranks, bytes) in ranks.chunks(64).zip(output.chunks_mut(64)) {
        if ranks.len() == 64 && isa.equal_mask(load(ranks, 0), [0; 64]) == u64::MAX {
            store(bytes, 0, [list.front()[0]; 64]);
            continue;
        }
        for (byte, &rank) in bytes.iter_mut().zip(ranks) {
            *byte = list.promote_rank(rank);
        }
    }
}
