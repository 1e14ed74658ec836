//! Tells text from binary data, which has more use for short copies.

use crate::bits::load;
use crate::parts::lz::ladder::BATCH;
use crate::simd::Isa;

/// Text has fewer control characters than this in a batch, beside those for white space.
const MIN_CONTROLS: u32 = 4;

/// Whether the batch at `start` is text. Dark pixels have control characters. Others have no spaces,
/// and yet more than the letters and digits of a genome or a long number.
#[inline(always)]
pub(super) fn is_text(isa: impl Isa, input: &[u8], start: usize) -> bool {
    let (mut controls, mut any_space, mut all_alphanumeric) = (0, 0, !0);
    for &bytes in load::<BATCH>(input, start).as_chunks().0 {
        let spaces = isa.range_mask(bytes, b'\t', b'\r') | isa.range_mask(bytes, b' ', b' ');
        let letters = isa.range_mask(bytes, b'A', b'Z') | isa.range_mask(bytes, b'a', b'z');
        controls += (isa.range_mask(bytes, 0, b' ') & !spaces).count_ones();
        any_space |= spaces;
        all_alphanumeric &= letters | isa.range_mask(bytes, b'0', b'9');
    }
    controls < MIN_CONTROLS && (any_space != 0 || all_alphanumeric == !0)
}
