//! A layout that vector instructions can follow: the bits of the words go node by node through the
//! code's tree, instead of word by word.
//!
//! The root has a bitmap with the first bit of every word. Each child has one with the next bit of
//! the words that go its way, and so on down. So the encoder only ever parts a string of bytes in two
//! by a bitmap, and the decoder merges two. This is Grossi, Gupta and Vitter's wavelet tree, in the
//! shape of the code. The string under a 1 is reversed, so that one shuffle parts sixteen bytes: to
//! the front of a vector, and to its back.
//!
//! ```text
//! node   string    bitmap     a is 0, b is 100, s is 101 and n is 11
//! root   bananas   1010101
//! 1      snnb      0110
//! 10     sb        10
//! ```
//!
//! A segment is coded in slices, each with all its bitmaps: a node's own, then those below its 1,
//! then those below its 0. A bitmap starts with the lowest bit of a byte, and is padded to a whole one.
//! That of the root goes without its [`blanks`].

mod blanks;
mod decode;
mod dispatch;
mod encode;
mod partitioner;
mod shape;
mod shuffles;
#[cfg(test)]
mod tests;

pub(super) use decode::decode;
pub(super) use dispatch::Kernels;
pub(super) use encode::encode;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::ByteReader;

/// The longest code word, which is part of the format. Longer ones would save less than their
/// nodes cost in padding.
pub(super) const MAX_LENGTH: u8 = 12;
/// The length of a slice, which is part of the format. Each bitmap wastes half a byte, and the
/// strings on their way through the tree should stay in the cache.
const SLICE: usize = 32 << 10;
/// How many bytes go through a loop at a time: those of one word of a bitmap.
const STRIDE: usize = u64::BITS as usize;

/// Room for the strings of a slice, with a margin at each end, and a gap for each level of the tree.
type Strings = [u8; SLICE + 2 * STRIDE * (1 + MAX_LENGTH as usize)];

/// What either direction takes.
pub(crate) const MEMORY: usize = 2 * size_of::<Strings>();

fn lend_strings(memory: &mut Buffer) -> [&mut Strings; 2] {
    let both = memory.lend(MEMORY).as_chunks_mut().0.first_chunk_mut();
    both.expect("there is room for two").each_mut()
}

/// Takes `count` bitmaps of `len` bits, which is not 0.
fn take_bitmaps<'a>(
    input: &mut ByteReader<'a>,
    count: u8,
    len: usize,
) -> Result<&'a [u8], Corrupt> {
    check_padding(input.take(usize::from(count) * len.div_ceil(8))?, len)
}

fn check_padding(bitmaps: &[u8], len: usize) -> Result<&[u8], Corrupt> {
    let size = len.div_ceil(8);
    let is_padded = |bitmap: &[u8]| bitmap[size - 1] >> ((len - 1) % 8) <= 1;
    require(bitmaps.chunks(size).all(is_padded), "padding bits are not zero").map(|()| bitmaps)
}

/// Where the strings of a node's children go on: that of the zeros upwards, and the other downwards.
#[derive(Clone, Copy)]
struct Heads {
    zeros: usize,
    ones: usize,
}

impl Heads {
    /// Moves past a stride that has this `word` in its bitmap.
    #[inline(always)]
    fn advance(&mut self, word: &[u8; 8]) {
        let ones = u64::from_le_bytes(*word).count_ones() as usize;
        (self.zeros, self.ones) = (self.zeros + STRIDE - ones, self.ones - ones);
    }
}
