//! Parts each slice from the root down. Bytes are first replaced by their ranks, so that the way to
//! go at a node is a comparison.

use std::ops::{BitAnd, BitOr, Range};

use super::shape::{Branching, Group, Node, groups};
use super::{Heads, SLICE, STRIDE, Shuffles, Strings, VECTOR, blanks, lend_strings, place};
use crate::base::buffer::Buffer;
use crate::bits::{load, store};
use crate::parts::huffman::code::ByteCode;
use crate::simd::{Cpu, Isa, dispatch, lanewise};

/// The shuffle that parts a vector is made of two rows. That for the low byte of its bits has the
/// lanes at both ends. That for the high byte has the eight between them, after as many zeros, and is
/// read from further on the more ones the low byte has.
static OUTER: Shuffles<256> = sources(false);
static INNER: Shuffles<257> = sources(true);

const fn sources<const ROWS: usize>(is_inner: bool) -> Shuffles<ROWS> {
    let mut table = [[0; VECTOR]; ROWS];
    let mut index = 0;
    while index < 256 * 8 {
        let (row, lane) = (index / 8, index % 8);
        let (bits, lane) = if is_inner { (row << 8, 8 + lane) } else { (row, lane) };
        table[row][place(bits as u16, lane)] = lane as u8;
        index += 1;
    }
    Shuffles(table)
}

/// Appends the slices of `bytes`. The `code` has at least two words, and one for each of them.
pub(in crate::parts::huffman) fn encode(
    cpu: Cpu,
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
        dispatch!(cpu, |isa| isa.translate(&ranks, slice, first));
        write(cpu, Node::root(&groups), 0..slice.len(), first, second, output);
    }
}

/// Appends the bitmaps of a `node`, whose string is at these `places` in `strings`. All that follows
/// their start may be overwritten, there and in `spare`.
fn write(
    cpu: Cpu,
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
                dispatch!(cpu, |isa| write_plane(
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
            let ones = dispatch!(cpu, |isa| parting.run(isa, bitmap, len))..end;
            if node.is_root() {
                blanks::thin(output, len.div_ceil(8));
            } else {
                output.commit(len.div_ceil(8));
            }
            let zeros = start..places.end - ones.len();
            write(cpu, one, ones, spare, strings, output);
            write(cpu, zero, zeros, strings, spare, output);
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
    fn run(mut self, isa: impl Isa, bitmap: &mut [[u8; 8]], len: usize) -> usize {
        let mut bits = self.test(isa, self.at);
        let (last, words) = bitmap.split_last_mut().expect("the string is not empty");
        for word in words {
            // Each word is made a stride early, as its shuffles take long to fetch.
            *word = std::mem::replace(&mut bits, self.test(isa, self.at + STRIDE)).to_le_bytes();
            self.stride(isa, word);
        }
        *last = (bits & last_bits(len)).to_le_bytes();
        self.stride(isa, last);
        self.heads.ones
    }

    #[inline(always)]
    fn test(&self, isa: impl Isa, at: usize) -> u64 {
        isa.range_mask(load(self.strings, at), self.least, u8::MAX)
    }

    #[inline(always)]
    fn stride(&mut self, isa: impl Isa, word: &[u8; 8]) {
        let ranks = load::<STRIDE>(self.strings, self.at);
        let (zeros, ones) =
            (window(self.strings, self.heads.zeros), window(self.spare, self.heads.ones - STRIDE));
        let (bits, mut left) = (u64::from_le_bytes(*word), STRIDE);
        for (index, (&[low, high], &ranks)) in
            word.as_chunks().0.iter().zip(ranks.as_chunks().0).enumerate()
        {
            let low_ones = u64::from(low).count_ones() as usize;
            let inner = load(INNER.0.as_flattened(), VECTOR * usize::from(high) + low_ones);
            let parted = isa.shuffle(ranks, lanewise(OUTER.0[usize::from(low)], inner, u8::bitor));
            store(zeros, VECTOR * index + left - STRIDE, parted);
            store(ones, left - VECTOR, parted);
            left = STRIDE - (bits << (STRIDE - VECTOR * (index + 1))).count_ones() as usize;
        }
        self.heads.advance(STRIDE - left);
        self.at += STRIDE;
    }
}

#[inline(always)]
fn window(strings: &mut Strings, at: usize) -> &mut [u8; STRIDE] {
    strings[at..].first_chunk_mut().expect("there is a margin")
}
