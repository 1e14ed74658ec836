//! Finds runs of equal bytes, 64 positions at a time.

use crate::bits::{load, load_padded};
use crate::simd::Isa;

/// Bit `i` is set where a run of equal bytes ends with `bytes[at + i]`; `at` must be in range.
#[inline(always)]
pub(crate) fn run_end_mask(isa: impl Isa, bytes: &[u8], at: usize) -> u64 {
    use crate::bits::{load, load_padded};
    let left = bytes.len() - at;
    if left > 64 {
        return !isa.equal_mask(load(bytes, at), load(bytes, at + 1));
    }
    let last = 1 << (left - 1);
    !isa.equal_mask(load_padded(bytes, at), load_padded(bytes, at + 1)) & (last - 1) | last
}

/// Bit `i` is set where the four bytes from `at + i` are equal.
#[inline(always)]
pub(crate) fn run_mask(isa: impl Isa, input: &[u8], at: usize) -> u64 {
    #[inline(always)]
    fn within(isa: impl Isa, bytes: &[u8; 67]) -> u64 {
        let pairs = isa.equal_mask(load(bytes, 0), load(bytes, 1));
        let later_pairs = isa.equal_mask(load(bytes, 2), load(bytes, 3));
        // The pair between those two is in one of the masks, whichever end of them it is near.
        pairs & (pairs >> 1 | later_pairs << 1) & later_pairs
    }
    match input[at..].first_chunk() {
        Some(bytes) => within(isa, bytes),
        None => {
            within(isa, &load_padded(input, at)) & ((1 << (input.len() - at).saturating_sub(3)) - 1)
        }
    }
}
