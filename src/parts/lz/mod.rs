//! Match finders and parsers, for any format of the LZ77 family.
//!
//! A **finder** says where the bytes at some position were seen before. A **parser** picks among
//! those matches, and cuts the input into [`Sequence`]s. A format tells them what it can express
//! with a [`Reach`], and what that costs with a price model. Nothing here is part of any format.

mod choice;
pub(crate) mod greedy;
pub(crate) mod ladder;
pub(crate) mod lazy;
pub(crate) mod matches;
pub(crate) mod optimal;
pub(crate) mod table;
pub(crate) mod two_tables;

pub(crate) use choice::{CostModel, Sink};

use crate::bits::{common_len, load};
use crate::simd::Isa;

/// Some literal bytes, and then a copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Sequence {
    pub literals: u32,
    pub len: u32,
    pub distance: u32,
}

/// Bytes that stand `distance` earlier as well.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Match {
    pub len: u32,
    pub distance: u32,
}

/// The copies that a format can express.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    /// The longest distance.
    pub window: usize,
    pub min_len: usize,
    pub max_len: usize,
}

/// How many bytes are compared at a time.
pub(crate) const STRIDE: usize = 32;

/// How many bytes from `at` on, up to `most`, also stand `distance` earlier.
#[inline(always)]
pub(crate) fn match_len(
    isa: impl Isa,
    input: &[u8],
    at: usize,
    distance: usize,
    most: usize,
) -> usize {
    let mut len = 0;
    while at + len + STRIDE <= input.len() {
        let same = isa.common_prefix(load(input, at + len - distance), load(input, at + len));
        len += same;
        if same < STRIDE || len >= most {
            return len.min(most);
        }
    }
    (len + common_len(&input[at + len - distance..], &input[at + len..])).min(most)
}

/// How many of the eight bytes before `at`, counted from the last, also stand `distance` earlier.
/// That is none if they would start before the input.
#[inline(always)]
pub(crate) fn backwards_len(input: &[u8], at: usize, distance: usize) -> usize {
    const WORD: usize = size_of::<u64>();
    let before = |end: usize| u64::from_le_bytes(load(input, end - WORD));
    if at < distance + WORD {
        0
    } else {
        (before(at) ^ before(at - distance)).leading_zeros() as usize / 8
    }
}

#[cfg(test)]
mod tests;
