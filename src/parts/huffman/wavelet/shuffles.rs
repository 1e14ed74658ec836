//! Parts and merges sixteen bytes at a time, by tables of shuffles.

use std::ops::BitOr;

use super::STRIDE;
use super::partitioner::{Partitioner, Stride};
use crate::bits::{load, store};
use crate::simd::{Isa, lanewise};

/// How many a shuffle takes.
const VECTOR: usize = 16;

/// A table of shuffles, of which none lies across two cache lines.
#[repr(align(64))]
struct Shuffles<const WIDTH: usize = VECTOR>([[u8; WIDTH]; 256]);

/// Where the byte in `lane` goes when those of a vector are parted by `bits`.
const fn place(bits: u16, lane: usize) -> usize {
    let ones_before = (bits & ((1 << lane) - 1)).count_ones() as usize;
    if bits >> lane & 1 == 1 { VECTOR - 1 - ones_before } else { lane - ones_before }
}

/// The shuffle that parts a vector is made of two rows. That for the low byte of its bits has the
/// lanes at both ends. That for the high byte has the eight between them, after as many zeros, and is
/// read from further on the more ones the low byte has. It is padded with zeros for that.
static OUTER: Shuffles = sources(false);
static INNER: Shuffles<{ 2 * VECTOR }> = sources(true);

const fn sources<const WIDTH: usize>(is_inner: bool) -> Shuffles<WIDTH> {
    let mut table = [[0; WIDTH]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (row, lane) = (index / 8, index % 8);
        let (bits, lane) = if is_inner { (row << 8, 8 + lane) } else { (row, lane) };
        table[row][place(bits as u16, lane)] = lane as u8;
        index += 1;
    }
    Shuffles(table)
}

/// Marks a place in the string of ones, as [`Isa::shuffle_two`] wants it.
const IS_ONE: u8 = 0x80;

/// The [`place`] of each lane is the sum of a row for the low byte of its bits, and one for the high.
static PLACES: [Shuffles; 2] = {
    let (mut low, mut high) = ([[0; VECTOR]; 256], [[0; VECTOR]; 256]);
    let mut index = 0;
    while index < 256 * 8 {
        let (bits, lane) = (index / 8, index % 8);
        let mark = IS_ONE * (bits >> lane & 1) as u8;
        low[bits][lane] = mark | place(bits as u16, lane) as u8;
        // The upper lanes are placed as if the lower ones had only ones. Each zero there moves them up.
        high[bits][8 + lane] = mark | place((bits << 8 | 0xff) as u16, 8 + lane) as u8;
        low[bits][8 + lane] = (bits as u8).count_zeros() as u8;
        index += 1;
    }
    [Shuffles(low), Shuffles(high)]
};

#[derive(Clone, Copy)]
pub(super) struct ByShuffles<I>(pub I);

impl<I: Isa> ByShuffles<I> {
    /// As [`Partitioner::part`], for one vector of the stride.
    #[inline(always)]
    fn part_vector<const INDEX: usize>(
        self,
        word: &[u8; 8],
        bytes: Stride,
        zeros: &mut Stride,
        ones: &mut Stride,
    ) {
        let (start, [low, high]) = (VECTOR * INDEX, load(word, 2 * INDEX));
        let zeros_before = (!u64::from_le_bytes(*word) & ((1 << start) - 1)).count_ones() as usize;
        let low_ones = u64::from(low).count_ones() as usize;
        let inner = load(&INNER.0[usize::from(high)], low_ones);
        let sources = lanewise(OUTER.0[usize::from(low)], inner, u8::bitor);
        let parted = self.0.shuffle(load(&bytes, start), sources);
        store(zeros, zeros_before, parted);
        store(ones, STRIDE - VECTOR - start + zeros_before, parted);
    }
}

impl<I: Isa> Partitioner for ByShuffles<I> {
    #[inline(always)]
    fn at_least(self, bytes: Stride, least: u8) -> u64 {
        self.0.range_mask(bytes, least, u8::MAX)
    }

    #[inline(always)]
    fn part(self, word: &[u8; 8], bytes: Stride, zeros: &mut Stride, ones: &mut Stride) {
        // As a loop, this is not always unrolled, and then keeps its bounds checks.
        self.part_vector::<0>(word, bytes, zeros, ones);
        self.part_vector::<1>(word, bytes, zeros, ones);
        self.part_vector::<2>(word, bytes, zeros, ones);
        self.part_vector::<3>(word, bytes, zeros, ones);
    }

    #[inline(always)]
    fn merge(self, word: &[u8; 8], zeros: &Stride, ones: &Stride, output: &mut Stride) {
        let (bits, mut left) = (u64::from_le_bytes(*word), STRIDE);
        for (index, (&[low, high], output)) in
            word.as_chunks().0.iter().zip(output.as_chunks_mut::<VECTOR>().0).enumerate()
        {
            let places = lanewise(
                PLACES[0].0[usize::from(low)],
                PLACES[1].0[usize::from(high)],
                u8::wrapping_add,
            );
            *output = self.0.shuffle_two(
                load(zeros, VECTOR * index + left - STRIDE),
                load(ones, left - VECTOR),
                places,
            );
            left = STRIDE - (bits << (STRIDE - VECTOR * (index + 1))).count_ones() as usize;
        }
    }
}
