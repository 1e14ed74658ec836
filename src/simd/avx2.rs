//! The vector operations in AVX2.
//!
//! Every `unsafe` block here runs instructions that touch no memory. They are sound if the
//! processor has them, and no value of these types exists unless [`Avx2::detect`] found that.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::avx2_list::Avx2List;
use super::{Isa, Lanes, Row};

/// Proof that the processor has AVX2, BMI1, BMI2, LZCNT, MOVBE and POPCNT.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("movbe")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    /// Calls `body`. Whatever is inlined into it is compiled with these instructions.
    #[inline(always)]
    pub(crate) fn run<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
        fn with_features<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { with_features(body) }
    }
}

impl Isa for Avx2 {
    type Lanes = Avx2Lanes;
    type List = Avx2List;

    #[inline(always)]
    fn load(self, row: &Row) -> Avx2Lanes {
        Avx2Lanes(cast(*row))
    }

    #[inline(always)]
    fn splat(self, value: i16) -> Avx2Lanes {
        // SAFETY: `self` proves AVX2.
        Avx2Lanes(unsafe { _mm256_set1_epi16(value) })
    }

    #[inline(always)]
    fn list(self, order: [u8; 256]) -> Avx2List {
        Avx2List::new(self, order)
    }

    #[inline(always)]
    fn equal_mask(self, a: [u8; 64], b: [u8; 64]) -> u64 {
        let (a, b): ([__m256i; 2], [__m256i; 2]) = (cast(a), cast(b));
        // SAFETY: `self` proves AVX2.
        unsafe {
            let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[0], b[0])) as u32;
            let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[1], b[1])) as u32;
            u64::from(low) | u64::from(high) << 32
        }
    }

    #[inline(always)]
    fn prefetch<T>(self, slice: &[T], index: usize) {
        // SAFETY: a prefetch never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(slice.as_ptr().wrapping_add(index).cast()) }
    }
}

/// Sixteen lanes in a register. Only an [`Avx2`] makes them.
#[derive(Clone, Copy)]
pub(crate) struct Avx2Lanes(__m256i);

macro_rules! lanewise {
    ($($name:ident: $intrinsic:ident;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            // SAFETY: `self` proves AVX2.
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}

/// The byte shuffle that gives each lane of the upper half of a group the last lane of the lower
/// half, and zeros the rest.
const fn last_of_lower_half(half: usize) -> Row {
    let mut row = Row([-1; 16]);
    let mut lane = 0;
    while lane < 16 {
        if lane & half != 0 {
            let source = (lane / half * half - 1) as i16 % 8;
            row.0[lane] = 0x0202 * source + 0x0100;
        }
        lane += 1;
    }
    row
}

impl Lanes for Avx2Lanes {
    lanewise! {
        add: _mm256_add_epi16;
        sub: _mm256_sub_epi16;
        saturating_add: _mm256_adds_epi16;
        and: _mm256_and_si256;
        xor: _mm256_xor_si256;
        min: _mm256_min_epi16;
        max: _mm256_max_epi16;
        mul_high: _mm256_mulhi_epi16;
        mul_high_unsigned: _mm256_mulhi_epu16;
        mul_rounded: _mm256_mulhrs_epi16;
    }

    #[inline(always)]
    fn row(self) -> Row {
        cast(self.0)
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_srai_epi16::<BITS>(self.0) })
    }

    #[inline(always)]
    fn shift_right_unsigned<const BITS: i32>(self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_srli_epi16::<BITS>(self.0) })
    }

    #[inline(always)]
    fn running_product(self) -> Self {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let x = self.0;
            let factors = _mm256_slli_epi32::<16>(x);
            let x = _mm256_blend_epi16::<0xaa>(x, _mm256_mulhi_epu16(x, factors));
            let factors = _mm256_shuffle_epi8(x, cast(const { last_of_lower_half(2) }));
            let x = _mm256_blend_epi32::<0xaa>(x, _mm256_mulhi_epu16(x, factors));
            let factors = _mm256_shuffle_epi8(x, cast(const { last_of_lower_half(4) }));
            let x = _mm256_blend_epi32::<0xcc>(x, _mm256_mulhi_epu16(x, factors));
            let lower = _mm256_broadcastsi128_si256(_mm256_castsi256_si128(x));
            let factors = _mm256_shuffle_epi8(lower, cast(const { last_of_lower_half(8) }));
            Self(_mm256_blend_epi32::<0xf0>(x, _mm256_mulhi_epu16(x, factors)))
        }
    }

    #[inline(always)]
    fn count_greater(self, other: Self) -> usize {
        // SAFETY: `self` proves AVX2.
        let mask = unsafe { _mm256_movemask_epi8(_mm256_cmpgt_epi16(self.0, other.0)) };
        mask.count_ones() as usize / 2
    }
}
