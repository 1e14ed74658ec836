//! Parts each slice from the root down. Bytes are first replaced by their ranks, so that the way to
//! go at a node is a comparison.

use std::ops::{BitAnd, Range};

use super::dispatch::{Kernels, with_partitioner};
use super::partitioner::Partitioner;
use super::shape::{Branching, Group, Node, groups};
use super::{Heads, SLICE, STRIDE, Strings, blanks, lend_strings};
use crate::base::buffer::Buffer;
use crate::bits::{fits, load};
use crate::parts::huffman::code::ByteCode;
use crate::simd::{Isa, dispatch, lanewise};

/// Appends the slices of `bytes`. The `code` has at least two words, and one for each of them.
pub(in crate::parts::huffman) fn encode(
    kernels: Kernels,
    bytes: &[u8],
    code: &ByteCode,
    output: &mut Buffer,
    memory: &mut Buffer,
) {
    let (groups, [first, second]) = (groups(code), lend_strings(memory));
    let mut ranks = [0; 256];
    for Group { bytes, bits, first_rank, .. } in &groups {
        for (number, &byte) in (0..1 << bits).zip(bytes) {
            ranks[usize::from(byte)] = first_rank + number;
        }
    }
    for slice in bytes.chunks(SLICE) {
        dispatch!(kernels.cpu, |isa| isa.translate(&ranks, slice, first));
        write(kernels, Node::root(&groups), 0..slice.len(), first, second, output);
    }
}

/// Appends the bitmaps of a `node`, whose string is at these `places` in `strings`. All that follows
/// their start may be overwritten, there and in `spare`.
fn write(
    kernels: Kernels,
    node: Node,
    places: Range<usize>,
    strings: &mut Strings,
    spare: &mut Strings,
    output: &mut Buffer,
) {
    if places.is_empty() {
        return;
    }
    let (start, len) = (places.start, places.len());
    match node.branching() {
        Branching::Leaf(&Group { bits, first_rank, .. }) => {
            for bit in (0..bits).rev() {
                let bitmap = bitmap_room(output, len);
                dispatch!(kernels.cpu, |isa| write_plane(
                    isa,
                    &strings[start..],
                    first_rank,
                    bit,
                    bitmap,
                    len
                ));
                output.commit(len.div_ceil(8));
            }
        }
        Branching::Fork { zero, one } => {
            let (bitmap, end) = (bitmap_room(output, len), places.end + STRIDE);
            let parting = Parting {
                least: one.first_rank(),
                strings,
                spare,
                at: start,
                heads: Heads { zeros: start, ones: end },
            };
            let ones =
                with_partitioner!(kernels, |partitioner| parting.run(partitioner, bitmap, len))
                    ..end;
            if node.is_root() {
                blanks::thin(output, len.div_ceil(8));
            } else {
                output.commit(len.div_ceil(8));
            }
            let zeros = start..places.end - ones.len();
            write(kernels, one, ones, spare, strings, output);
            write(kernels, zero, zeros, strings, spare, output);
        }
    }
}

fn bitmap_room(output: &mut Buffer, len: usize) -> &mut [[u8; 8]] {
    output.spare(8 * len.div_ceil(STRIDE)).as_chunks_mut().0
}

/// Which bits of the last word of a bitmap are among its `len`.
fn last_bits(len: usize) -> u64 {
    u64::MAX >> (len.wrapping_neg() % STRIDE)
}

/// Writes one `bit` of the numbers that `len` ranks have in their group.
#[inline(always)]
fn write_plane(
    isa: impl Isa,
    ranks: &[u8],
    first_rank: u8,
    bit: u8,
    bitmap: &mut [[u8; 8]],
    len: usize,
) {
    for (word, &ranks) in bitmap.iter_mut().zip(ranks.as_chunks().0) {
        let numbers = lanewise(ranks, [first_rank; STRIDE], u8::wrapping_sub);
        let masked = lanewise(numbers, [1 << bit; STRIDE], u8::bitand);
        *word = isa.equal_mask(masked, [1 << bit; STRIDE]).to_le_bytes();
    }
    let last = &mut bitmap[bitmap.len() - 1];
    *last = (u64::from_le_bytes(*last) & last_bits(len)).to_le_bytes();
}

/// Closes up the ranks in `strings` that are below `least`, and moves the others to `spare`.
struct Parting<'a> {
    least: u8,
    strings: &'a mut Strings,
    spare: &'a mut Strings,
    /// The next to be parted.
    at: usize,
    heads: Heads,
}

impl Parting<'_> {
    /// Parts `len` ranks, and returns where the string of the ones starts.
    #[inline(always)]
    fn run(mut self, partitioner: impl Partitioner, bitmap: &mut [[u8; 8]], len: usize) -> usize {
        let mut bits = self.test(partitioner, self.at);
        let (last, words) = bitmap.split_last_mut().expect("the string is not empty");
        for word in words {
            // Each word is made a stride early, as its shuffles take long to fetch.
            *word = std::mem::replace(&mut bits, self.test(partitioner, self.at + STRIDE))
                .to_le_bytes();
            self.stride(partitioner, word);
        }
        *last = (bits & last_bits(len)).to_le_bytes();
        self.stride(partitioner, last);
        self.heads.ones
    }

    #[inline(always)]
    fn test(&self, partitioner: impl Partitioner, at: usize) -> u64 {
        partitioner.at_least(load(self.strings, at), self.least)
    }

    #[inline(always)]
    fn stride(&mut self, partitioner: impl Partitioner, word: &[u8; 8]) {
        let ranks = load::<STRIDE>(self.strings, self.at);
        let (zeros, ones) =
            (window(self.strings, self.heads.zeros), window(self.spare, self.heads.ones - STRIDE));
        partitioner.part(word, ranks, zeros, ones);
        self.heads.advance(word);
        self.at += STRIDE;
    }
}

#[inline(always)]
fn window(strings: &mut Strings, at: usize) -> &mut [u8; STRIDE] {
    assert!(fits::<STRIDE>(strings, at), "there is a margin");
    strings[at..].first_chunk_mut().expect("it fits")
}
