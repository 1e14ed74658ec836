//! Looks for headers among many bytes, 64 places at a time.

use crate::bits::load_padded;
use crate::simd::{Cpu, SetBits, dispatch, mask_of};

/// The first place from `from` on whose bytes `may_start` a header, and of which `look` makes something. The first test
/// should be simple enough to become vector code.
#[inline(always)]
pub(crate) fn find<const N: usize, T>(
    cpu: Cpu,
    input: &[u8],
    from: usize,
    may_start: impl Fn([u8; N]) -> bool,
    look: impl Fn(usize) -> Option<T>,
) -> Option<(usize, T)> {
    dispatch!(cpu, |isa| {
        for base in (from..input.len()).step_by(64) {
            let shifted: [[u8; 64]; N] =
                std::array::from_fn(|skipped| load_padded(input, base + skipped));
            let suspects =
                mask_of(isa, |at| may_start(std::array::from_fn(|skipped| shifted[skipped][at])));
            for at in SetBits(suspects).map(|offset| base + offset) {
                if let Some(found) = look(at) {
                    return Some((at, found));
                }
            }
        }
        None
    })
}
