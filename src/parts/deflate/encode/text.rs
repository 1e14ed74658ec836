//! Tells text from binary data, which has more use for short copies.

use crate::bits::load;
use crate::parts::lz::ladder::BATCH;
use crate::simd::Isa;

/// A batch is text if fewer of its bytes than this come before the tab.
const MIN_CONTROLS: u32 = 4;

/// Whether the batch at `start` is text.
#[inline(always)]
pub(super) fn is_text(isa: impl Isa, input: &[u8], start: usize) -> bool {
    let mut controls = 0;
    for &bytes in load::<BATCH>(input, start).as_chunks().0 {
        controls += isa.range_mask(bytes, 0, b'\t' - 1).count_ones();
    }
    controls < MIN_CONTROLS
}
