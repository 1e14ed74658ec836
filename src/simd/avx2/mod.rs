//! The vector operations in AVX2.
//!
//! Every `unsafe` block here runs instructions that touch no memory. They are sound if the
//! processor has them, and no value of these types exists unless [`Avx2::detect`] found that.
#![allow(unsafe_code)]

mod list;
#[deny(unsafe_code)]
mod strings;

use std::arch::x86_64::*;

use bytemuck::cast;

use list::Avx2List;

use super::{BitField, Isa, Lanes, Row};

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
}

impl Isa for Avx2 {
    type Lanes = Avx2Lanes;
    type List = Avx2List;

    #[inline(always)]
    fn run<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
        fn with_features<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { with_features(body) }
    }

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
    fn equal_bits(self, a: [u8; 32], b: [u8; 32]) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(a), cast(b))) as u32 }
    }

    #[inline(always)]
    fn common_prefix(self, a: [u8; 32], b: [u8; 32]) -> usize {
        self.equal_bits(a, b).trailing_ones() as usize
    }

    #[inline(always)]
    fn range_mask(self, bytes: [u8; 64], low: u8, high: u8) -> u64 {
        let mut clamped: [__m256i; 2] = cast(bytes);
        for half in &mut clamped {
            // SAFETY: `self` proves AVX2.
            *half = unsafe {
                _mm256_min_epu8(_mm256_max_epu8(*half, cast([low; 32])), cast([high; 32]))
            };
        }
        self.equal_mask(cast(clamped), bytes)
    }

    #[inline(always)]
    fn shuffle(self, bytes: [u8; 16], indices: [u8; 16]) -> [u8; 16] {
        // SAFETY: `self` proves AVX2.
        cast(unsafe { _mm_shuffle_epi8(cast(bytes), cast(indices)) })
    }

    #[inline(always)]
    fn shuffle_two(self, first: [u8; 16], second: [u8; 16], indices: [u8; 16]) -> [u8; 16] {
        let others = super::lanewise(indices, [0x80; 16], |index, mark| index ^ mark);
        super::lanewise(self.shuffle(first, indices), self.shuffle(second, others), |a, b| a | b)
    }

    #[inline(always)]
    fn look_up(self, bytes: [u8; 16], indices: [u8; 32]) -> [u8; 32] {
        // SAFETY: `self` proves AVX2.
        cast(unsafe {
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(bytes)), cast(indices))
        })
    }

    #[inline(always)]
    fn spread(self, bits: u32) -> [u8; 32] {
        let own_bit = cast([u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]); 4]);
        let own_byte = cast([[0u8; 8], [1; 8], [2; 8], [3; 8]]);
        // SAFETY: `self` proves AVX2.
        cast(unsafe {
            let bytes = _mm256_shuffle_epi8(_mm256_set1_epi32(bits as i32), own_byte);
            _mm256_cmpeq_epi8(_mm256_and_si256(bytes, own_bit), own_bit)
        })
    }

    #[inline(always)]
    fn translate(self, table: &[u8; 256], bytes: &[u8], output: &mut [u8]) {
        // SAFETY: `self` proves AVX2.
        unsafe { strings::translate(table, bytes, output) }
    }

    #[inline(always)]
    fn mark_present(self, bytes: &[u8], present: &mut [bool; 256]) {
        // SAFETY: `self` proves AVX2.
        unsafe { strings::mark_present(bytes, present) }
    }

    #[inline(always)]
    fn blend(self, mask: [u32; 8], a: [u32; 8], b: [u32; 8]) -> [u32; 8] {
        // Seen through, this may become a masked store, which is slow on AMD processors.
        // SAFETY: `self` proves AVX2.
        cast(unsafe { _mm256_blendv_epi8(opaque(cast(b)), cast(a), cast(mask)) })
    }

    #[inline(always)]
    fn extract(self, word: u64, field: BitField) -> u64 {
        // SAFETY: `self` proves BMI1.
        unsafe { _bextr2_u64(word, field.0.into()) }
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

/// Hides a value from the optimiser, which otherwise widens chained multiplications to 32 bits and
/// splits one shuffle into two, and puts off work that was meant to overlap with other work.
#[target_feature(enable = "avx2")]
#[inline]
pub(crate) fn opaque(mut value: __m256i) -> __m256i {
    // SAFETY: the assembly is only a comment.
    unsafe {
        std::arch::asm!("/* {0} */", inout(ymm_reg) value, options(nomem, nostack, preserves_flags));
    }
    value
}

#[target_feature(enable = "avx2")]
#[inline]
fn mul_fractions(a: __m256i, b: __m256i) -> __m256i {
    opaque(_mm256_mulhi_epu16(a, b))
}

impl Lanes for Avx2Lanes {
    lanewise! {
        add: _mm256_add_epi16;
        sub: _mm256_sub_epi16;
        saturating_add: _mm256_adds_epi16;
        and: _mm256_and_si256;
        xor: _mm256_xor_si256;
        min: _mm256_min_epi16;

        mul_high_unsigned: mul_fractions;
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
    fn look_up(self, table: [u8; 16]) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe {
            let indices = _mm256_slli_epi16::<8>(_mm256_and_si256(self.0, _mm256_set1_epi16(15)));
            _mm256_shuffle_epi8(cast([table; 2]), indices)
        })
    }

    #[inline(always)]
    fn running_product(self) -> Self {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let x = self.0;
            let x = _mm256_blend_epi16::<0xaa>(x, mul_fractions(x, _mm256_slli_epi32::<16>(x)));
            let factors = _mm256_shuffle_epi8(x, opaque(cast(const { last_of_lower_half(2) })));
            let x = opaque(_mm256_blend_epi32::<0xaa>(x, mul_fractions(x, factors)));
            let factors = _mm256_shuffle_epi8(x, cast(const { last_of_lower_half(4) }));
            let x = opaque(_mm256_blend_epi32::<0xcc>(x, mul_fractions(x, factors)));
            let lower = opaque(_mm256_inserti128_si256::<1>(factors, _mm256_castsi256_si128(x)));
            let factors = _mm256_shuffle_epi8(lower, opaque(cast(const { last_of_lower_half(8) })));
            Self(_mm256_blend_epi32::<0xf0>(x, mul_fractions(x, factors)))
        }
    }

    #[inline(always)]
    fn shift_in(self, value: i16) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe {
            let below = _mm256_permute2x128_si256::<0x02>(self.0, _mm256_set1_epi16(value));
            _mm256_alignr_epi8::<14>(self.0, below)
        })
    }

    #[inline(always)]
    fn least(self) -> i16 {
        let [low, high]: [__m128i; 2] = cast(self.0);
        // The instruction takes lanes as unsigned, so their signs are flipped around it.
        // SAFETY: `self` proves AVX2.
        let flipped = unsafe {
            let halved = _mm_xor_si128(_mm_min_epi16(low, high), _mm_set1_epi16(i16::MIN));
            _mm_cvtsi128_si32(_mm_minpos_epu16(halved))
        };
        flipped as i16 ^ i16::MIN
    }

    #[inline(always)]
    fn count_greater(self, other: Self) -> usize {
        // SAFETY: `self` proves AVX2.
        let mask = unsafe { _mm256_movemask_epi8(_mm256_cmpgt_epi16(self.0, other.0)) };
        mask.count_ones() as usize / 2
    }
}
