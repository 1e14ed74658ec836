//! The two alphabets, and the numbers that their symbols stand for.

use super::REACH;

/// Below it are the literals, and above it the lengths.
pub(crate) const END_OF_BLOCK: usize = 256;
pub(crate) const FIRST_LENGTH: usize = END_OF_BLOCK + 1;
/// The sizes of the alphabets. The last two symbols of each have a fixed word, but no meaning.
pub(crate) const LITLEN_SYMBOLS: usize = 288;
pub(crate) const DISTANCE_SYMBOLS: usize = 32;

/// The numbers that share a symbol. Extra bits after its word tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bucket {
    pub base: u16,
    pub extra_bits: u8,
}

impl Bucket {
    /// Its largest number.
    pub(crate) const fn last(self) -> usize {
        self.base as usize + (1 << self.extra_bits) - 1
    }
}

/// Buckets from `base` on, which double in size after each `group`, but for the first.
const fn buckets<const N: usize>(mut base: u16, group: usize) -> [Bucket; N] {
    let (mut buckets, mut index) = ([Bucket { base, extra_bits: 0 }; N], 0);
    while index < N {
        let extra_bits = (index / group).saturating_sub(1) as u8;
        buckets[index] = Bucket { base, extra_bits };
        base += 1 << extra_bits;
        index += 1;
    }
    buckets
}

/// By symbol, from [`FIRST_LENGTH`] on. The longest length has one to itself.
pub(crate) const LENGTHS: [Bucket; 29] = {
    let mut lengths = buckets(REACH.min_len as u16, 4);
    lengths[28] = Bucket { base: REACH.max_len as u16, extra_bits: 0 };
    lengths
};
pub(crate) const DISTANCES: [Bucket; 30] = buckets(1, 2);

/// The index in [`LENGTHS`] of a copy's length.
pub(crate) const fn length_index(len: usize) -> usize {
    let mut index = LENGTHS.len() - 1;
    while LENGTHS[index].base as usize > len {
        index -= 1;
    }
    index
}

/// The symbol of a distance, and the value of its extra bits.
#[inline(always)]
pub(crate) fn distance_symbol(distance: u32) -> (u32, u32) {
    let offset = distance.wrapping_sub(1);
    let extra_bits = (offset | 2).ilog2() - 1;
    (2 * extra_bits + (offset >> extra_bits), offset & ((1 << extra_bits) - 1))
}
