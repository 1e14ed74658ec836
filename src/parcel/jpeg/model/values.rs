//! How a coefficient is written: the **class** of its magnitude as one of sixteen symbols, and raw bits for the rest.

use super::coder::Coder;
use crate::bits::bit_width;
use crate::parts::range::TOTAL;
use crate::simd::Isa;

/// The least magnitude of each class, and how many raw bits are added to that.
pub(super) const STARTS: [u16; 16] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512];
const RAW_BITS: [u8; 16] = [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 6, 7, 8, 15];
/// The same, where the lowest is the sign.
const SIGNED_RAW_BITS: [u8; 16] = [0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 7, 8, 9, 16];

const LAST_START: usize = STARTS[15] as usize;

static CLASSES: [u8; LAST_START + 1] = {
    let (mut classes, mut magnitude, mut class) = ([0; _], 0, 0);
    while magnitude <= LAST_START {
        class += (magnitude == STARTS[class + 1] as usize) as usize;
        classes[magnitude] = class as u8;
        magnitude += 1;
    }
    classes
};

/// The class of a `value`, and how far into that its magnitude is.
#[inline(always)]
fn classify(value: i16) -> (usize, u32) {
    let class = usize::from(CLASSES[usize::from(value.unsigned_abs()).min(LAST_START)]) % 16;
    (class, value.unsigned_abs().wrapping_sub(STARTS[class]).into())
}

/// Codes the magnitude of a `value`, where `beyond` has the shares of the classes. Returns its class too.
#[inline(always)]
pub(super) fn code_magnitude<I: Isa, C: Coder>(
    isa: I,
    coder: &mut C,
    beyond: I::Lanes,
    value: i16,
) -> (usize, u16) {
    let (class, offset) = if C::DECODES { (0, 0) } else { classify(value) };
    let (class, offset) = coder.symbol(isa, beyond, class, &RAW_BITS, offset);
    (class, if C::DECODES { STARTS[class] + offset as u16 } else { value.unsigned_abs() })
}

/// The same for all of it, with its sign as a raw bit.
#[inline(always)]
pub(super) fn code_value<I: Isa, C: Coder>(
    isa: I,
    coder: &mut C,
    beyond: I::Lanes,
    value: i16,
) -> (usize, i16) {
    let (class, offset) = if C::DECODES { (0, 0) } else { classify(value) };
    let (class, raw) =
        coder.symbol(isa, beyond, class, &SIGNED_RAW_BITS, 2 * offset + u32::from(value < 0));
    (
        class,
        if C::DECODES { with_sign(STARTS[class] + (raw / 2) as u16, raw % 2 == 1) } else { value },
    )
}

#[inline(always)]
fn with_sign(magnitude: u16, is_negative: bool) -> i16 {
    let all = -i16::from(is_negative);
    (magnitude as i16 ^ all).wrapping_sub(all)
}

/// The chance in 65536 that a coefficient has another sign than its prediction. It moves a 64th of the way to each outcome.
#[derive(Clone, Copy)]
pub(super) struct SignOdds(u16);

impl SignOdds {
    /// A zero has no sign. It takes less time to code one at these odds than to tell that it is a zero.
    pub(super) const OF_ZERO: Self = Self(0);

    /// For a prediction of this `level` of strength, before anything is known.
    pub(super) fn at_first(level: usize) -> Self {
        Self(TOTAL as u16 - 1600 * level.min(17) as u16)
    }

    /// Codes the sign of a `value`, whose `magnitude` has been coded, and returns the value.
    #[inline(always)]
    pub(super) fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        is_predicted_negative: bool,
        magnitude: u16,
        value: i16,
    ) -> i16 {
        let is_opposed = coder
            .bit(u32::from(self.0 >> 1 | 1), (value != 0) & ((value < 0) != is_predicted_negative));
        let miss = i32::from(is_opposed) * i32::from(u16::MAX) - i32::from(self.0);
        self.0 = self.0.wrapping_add((miss >> 6) as u16);
        if C::DECODES { with_sign(magnitude, is_opposed != is_predicted_negative) } else { value }
    }
}

/// A logarithm that takes `STEPS` steps to each doubling, which is a power of two. Small numbers stay as they are.
#[inline(always)]
pub(super) const fn logarithm<const STEPS: u32>(number: u32) -> usize {
    let shift = bit_width((number | STEPS) as u64) - STEPS.ilog2() - 1;
    (STEPS * shift + (number >> shift)) as usize
}

/// The least number that has this `logarithm`.
pub(super) const fn least_with<const STEPS: u32>(logarithm: usize) -> u32 {
    let shift = (logarithm as u32 / STEPS).saturating_sub(1);
    (logarithm as u32 - STEPS * shift) << shift
}
