//! LZ77 whose literals and copies are predicted by several contexts at once. It is what the default
//! level writes for programs.
//!
//! Sorting brings like contexts together from all over a block, and so forgets where they were. In a
//! program that is what matters most: the place within an instruction, and what the last few hundred
//! bytes looked like. Here a step is a literal or a copy, and each is a few symbols of four bits.
//! Every symbol has a few contexts, whose logits are added up as [`logits`](crate::parts::logits)
//! says. All the logits together about fit a processor's second cache.
//!
//! The layout is one range-coded stream. For each **stretch** it has the [`Alignment`], and
//! then steps. If that stream would be no shorter than the block, the block stands in its place.

mod contexts;
mod copies;
mod decode;
mod encode;
mod facts;
mod model;
mod prices;
mod write;

pub(crate) use encode::Effort;

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::parts::logits::Coder;

/// The codec.
pub(crate) struct LzMix {
    pub effort: Effort,
}

/// What the bytes of a stretch are taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Alignment {
    Bytes,
    /// Instructions or numbers of four bytes, which start where a position plus `shift` is a
    /// multiple of four.
    Words {
        shift: u32,
    },
}

impl Alignment {
    /// Codes it, and returns it. A decoder ignores the one that it gives.
    #[inline(always)]
    fn code(self, coder: &mut impl Coder) -> Self {
        match coder.raw(1, (self != Self::Bytes).into()) {
            0 => Self::Bytes,
            _ => Self::Words { shift: coder.raw(2, self.shift() as u32) },
        }
    }

    #[inline(always)]
    fn shift(self) -> usize {
        if let Self::Words { shift } = self { shift as usize } else { 0 }
    }
}

/// Where the stretch that starts at `at` ends, unless a copy carries it further. The first ones are
/// short, as there is much to learn. This is part of the format.
fn stretch_end(at: usize, len: usize) -> usize {
    const SHORTEST: usize = 256;
    const LONGEST: usize = 8 << 10;
    len.min(at + LONGEST.min(SHORTEST + at / 4))
}

impl Codec for LzMix {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let room = output.spare(input.len());
        let len = encode::encode(&self.effort, input, room, scratch);
        if len >= input.len() {
            room.copy_from_slice(input);
        }
        output.commit(len.min(input.len()));
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        if input.len() == output.len() {
            output.copy_from_slice(input);
            return Ok(());
        }
        decode::decode(input, output, scratch)
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        encode::memory(&self.effort, len) as u64
    }

    fn decoding_memory(&self, _: usize) -> u64 {
        model::MEMORY as u64
    }
}

#[cfg(test)]
mod tests;
