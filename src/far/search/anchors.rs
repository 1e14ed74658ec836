//! Picks positions by their content, so that the same bytes are picked wherever they stand.

use crate::bits::{HASH_FACTOR, load};
use crate::simd::{Isa, SetBits};

/// How many bytes identify an anchor.
pub(in crate::far) const KEY_LEN: usize = 32;
/// How many bytes decide whether a position is one.
const DECIDING: usize = 8;
const STEP: usize = 64;
/// This many bytes at the end may have no anchors.
pub(in crate::far) const MARGIN: usize = STEP + KEY_LEN;

#[derive(Clone, Copy, Default)]
pub(in crate::far) struct Anchor {
    pub at: usize,
    pub hash: u64,
}

/// Appends the anchors of `bytes`: about `density` positions in 256. Runs have none.
#[inline(always)]
pub(in crate::far) fn find(isa: impl Isa, bytes: &[u8], density: u8, anchors: &mut Vec<Anchor>) {
    let mut carry = 0;
    for start in (0..bytes.len().saturating_sub(MARGIN)).step_by(STEP) {
        let (window, mut sums) = (load::<{ STEP + DECIDING }>(bytes, start), [0_u8; STEP]);
        for offset in 0..DECIDING {
            for (sum, byte) in sums.iter_mut().zip(load::<STEP>(&window, offset)) {
                *sum = sum.wrapping_mul(5).wrapping_add(byte);
            }
        }
        let marks = isa.range_mask(sums, FIRST_MARK, FIRST_MARK + (density - 1));
        // One that closely follows another adds little, and would be everywhere in a run.
        let (mut shadow, both) = (0, u128::from(marks) << STEP | u128::from(carry));
        for distance in 1..=4 {
            shadow |= (both << distance >> STEP) as u64;
        }
        carry = marks;
        for mark in SetBits(marks & !shadow) {
            anchors.push(Anchor { at: start + mark, hash: hash(load(bytes, start + mark)) });
        }
    }
}

/// Any would do that zeros do not give.
const FIRST_MARK: u8 = 101;

#[inline(always)]
fn hash(key: [u8; KEY_LEN]) -> u64 {
    let [a, b, c, d] = bytemuck::cast::<_, [[u8; 8]; 4]>(key).map(u64::from_le_bytes);
    let fold = |word: u64| {
        let product = u128::from(word) * u128::from(HASH_FACTOR);
        product as u64 ^ (product >> u64::BITS) as u64
    };
    fold(fold(fold(fold(a) ^ b) ^ c) ^ d)
}
