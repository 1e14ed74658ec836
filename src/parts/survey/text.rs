//! Tells text, in ASCII, UTF-8 or an 8-bit encoding, by the bytes that it lacks.

use super::{Class, Recognised, Sample};
use crate::simd::Isa;

/// A sample of text has no more control characters than this, white space aside.
const MAX_CONTROLS: u32 = 4;
/// Nor more bytes over 127 that are not UTF-8, which leaves room for the accents of Latin-1.
const MAX_STRAY_HIGH: u32 = 64;
/// This many of those are put down to each UTF-8 character.
const MAX_UTF8_LEN: u32 = 4;

#[inline(always)]
pub(super) fn recognise(isa: impl Isa, sample: &Sample) -> Option<Recognised> {
    let (mut controls, mut high, mut characters) = (0, 0, 0);
    for &bytes in sample.as_chunks().0 {
        let white_space = isa.range_mask(bytes, b'\t', b'\r');
        let utf8_leads = isa.range_mask(bytes, 0xc2, 0xf4);
        let utf8_continuations = isa.range_mask(bytes, 0x80, 0xbf);
        controls += (isa.range_mask(bytes, 0x00, 0x1f) & !white_space).count_ones();
        high += isa.range_mask(bytes, 0x80, 0xff).count_ones();
        characters += (utf8_leads << 1 & utf8_continuations).count_ones();
    }
    let is_text = controls <= MAX_CONTROLS && high <= MAX_STRAY_HIGH + MAX_UTF8_LEN * characters;
    is_text.then_some(Recognised { content: Class::Text, offset: 0 })
}
