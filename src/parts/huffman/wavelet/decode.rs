//! Reads the bitmaps from the root down, and merges the strings from the leaves up.

use std::ops::Range;

use super::dispatch::{Kernels, with_partitioner};
use super::partitioner::Partitioner;
use super::shape::{Branching, Group, Node, groups};
use super::{Heads, SLICE, STRIDE, Strings, blanks, check_padding, lend_strings, take_bitmaps};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{ByteReader, load_padded};
use crate::parts::huffman::code::ByteCode;
use crate::simd::{Isa, dispatch};

/// Fills `output` from the slices that start `input`, and returns what follows them. The `code` has
/// at least two words.
pub(in crate::parts::huffman) fn decode<'a>(
    kernels: Kernels,
    input: &'a [u8],
    code: &ByteCode,
    output: &mut [u8],
    memory: &mut Buffer,
) -> Result<&'a [u8], Corrupt> {
    let (groups, [first, second]) = (groups(code), lend_strings(memory));
    let (mut input, mut room) = (ByteReader::new(input), [0; _]);
    for slice in output.chunks_mut(SLICE) {
        let mut reader = Reader { kernels, input: &mut input, room_for_root: Some(&mut room) };
        let places = STRIDE..STRIDE + slice.len();
        reader.prepare(Node::root(&groups), places, first, second)?.make(kernels, first, slice);
    }
    Ok(input.rest())
}

/// How to make the string of a node.
enum NodeSource<'a> {
    LookUp {
        group: &'a Group,
        planes: &'a [u8],
    },
    /// From the strings of its children.
    Merge {
        bitmap: &'a [u8],
        heads: Heads,
    },
}

/// Reads one slice.
struct Reader<'a, 'b> {
    kernels: Kernels,
    input: &'a mut ByteReader<'b>,
    room_for_root: Option<&'a mut blanks::Bitmap>,
}

impl<'a> Reader<'a, '_> {
    /// Reads all that is below a `node`, whose string is as long as `places`. Those of its children go
    /// side by side into these places of `below`, and the same of `spare` are used on the way.
    fn prepare(
        &mut self,
        node: Node<'a>,
        places: Range<usize>,
        below: &mut Strings,
        spare: &mut Strings,
    ) -> Result<NodeSource<'a>, Corrupt> {
        let len = places.len();
        let (zero, one) = match node.branching() {
            Branching::Leaf(group) => {
                let planes = take_bitmaps(self.input, group.bits, len)?;
                return Ok(NodeSource::LookUp { group, planes });
            }
            Branching::Fork { zero, one } => (zero, one),
        };
        let bitmap = match self.room_for_root.take() {
            Some(room) => check_padding(blanks::read(self.input, len.div_ceil(8), room)?, len)?,
            None => take_bitmaps(self.input, 1, len)?,
        };
        let ones = places.end - dispatch!(self.kernels.cpu, |_| count_ones(bitmap));
        for (child, places) in [(one, ones..places.end), (zero, places.start..ones)] {
            if !places.is_empty() {
                let node_source = self.prepare(child, places.clone(), spare, below)?;
                node_source.make(self.kernels, spare, &mut below[places]);
            }
        }
        Ok(NodeSource::Merge { bitmap, heads: Heads { zeros: places.start, ones: places.end } })
    }
}

#[inline(always)]
fn count_ones(bitmap: &[u8]) -> usize {
    let (words, rest) = bitmap.as_chunks();
    let in_words = words.iter().map(|&word| u64::from_le_bytes(word).count_ones() as usize);
    in_words.sum::<usize>() + rest.iter().map(|byte| byte.count_ones() as usize).sum::<usize>()
}

impl NodeSource<'_> {
    fn make(self, kernels: Kernels, strings: &Strings, output: &mut [u8]) {
        match self {
            Self::Merge { bitmap, heads } => {
                with_partitioner!(kernels, |partitioner| merge(
                    partitioner,
                    bitmap,
                    strings,
                    heads,
                    output
                ))
            }
            Self::LookUp { group, planes } => dispatch!(kernels.cpu, |isa| match group.bits {
                0 => output.fill(group.bytes[0]),
                1 => look_up::<1>(isa, group, planes, output),
                2 => look_up::<2>(isa, group, planes, output),
                3 => look_up::<3>(isa, group, planes, output),
                _ => look_up::<4>(isa, group, planes, output),
            }),
        }
    }
}

/// For each bit, takes the next byte of the string at one of the `heads`.
#[inline(always)]
fn merge(
    partitioner: impl Partitioner,
    bitmap: &[u8],
    strings: &Strings,
    mut heads: Heads,
    output: &mut [u8],
) {
    let (strides, rest) = output.as_chunks_mut();
    for (word, output) in bitmap.as_chunks().0.iter().zip(&mut *strides) {
        merge_stride(partitioner, word, strings, &mut heads, output);
    }
    let mut last = [0; STRIDE];
    merge_stride(
        partitioner,
        &load_padded(bitmap, 8 * strides.len()),
        strings,
        &mut heads,
        &mut last,
    );
    rest.copy_from_slice(&last[..rest.len()]);
}

#[inline(always)]
fn merge_stride(
    partitioner: impl Partitioner,
    word: &[u8; 8],
    strings: &Strings,
    heads: &mut Heads,
    output: &mut [u8; STRIDE],
) {
    let (zeros, ones) = (window(strings, heads.zeros), window(strings, heads.ones - STRIDE));
    partitioner.merge(word, zeros, ones, output);
    heads.advance(word);
}

#[inline(always)]
fn window(strings: &Strings, at: usize) -> &[u8; STRIDE] {
    strings[at..].first_chunk().expect("there is a margin")
}

/// Finds each byte of a `group` by its number, of which `planes` has a bitmap for each bit, from the
/// highest.
#[inline(always)]
fn look_up<const BITS: usize>(isa: impl Isa, group: &Group, planes: &[u8], output: &mut [u8]) {
    let size = planes.len() / BITS;
    let planes: [&[u8]; BITS] = std::array::from_fn(|plane| &planes[plane * size..][..size]);
    let (vectors, rest) = output.as_chunks_mut();
    let words = planes.map(|plane| &plane.as_chunks().0[..vectors.len()]);
    for (index, output) in vectors.iter_mut().enumerate() {
        *output = isa.look_up(group.bytes, numbers(isa, words.map(|words| words[index])));
    }
    let last = numbers(isa, planes.map(|plane| load_padded(plane, 4 * vectors.len())));
    rest.copy_from_slice(&isa.look_up(group.bytes, last)[..rest.len()]);
}

#[inline(always)]
fn numbers<const BITS: usize>(isa: impl Isa, planes: [[u8; 4]; BITS]) -> [u8; 32] {
    let mut numbers = [0u8; 32];
    for plane in planes {
        // A set bit is spread to -1.
        for (number, bit) in numbers.iter_mut().zip(isa.spread(u32::from_le_bytes(plane))) {
            *number = (*number << 1).wrapping_sub(bit);
        }
    }
    numbers
}
