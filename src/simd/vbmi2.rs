//! Parts and merges 64 bytes by a mask, with AVX-512.
//!
//! Every `unsafe` block here runs instructions that touch no memory. They are sound if the
//! processor has them, and no [`Vbmi2`] exists unless [`Vbmi2::of`] found that.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::Cpu;

/// Proof that the processor has AVX-512 with BW, VBMI and VBMI2, and POPCNT.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vbmi2(());

impl Vbmi2 {
    /// There is none where `cpu` is to do without vectors.
    pub(crate) fn of(cpu: Cpu) -> Option<Self> {
        let present = matches!(cpu, Cpu::Avx2(_))
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2");
        present.then_some(Self(()))
    }

    /// Calls `body`. Whatever is inlined into it is compiled with these instructions.
    #[inline(always)]
    pub(crate) fn run<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
        fn with_features<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { with_features(body) }
    }

    /// Bit `i` is set where `bytes[i]` is at least `least`.
    #[inline(always)]
    pub(crate) fn at_least(self, bytes: [u8; 64], least: u8) -> u64 {
        // SAFETY: `self` proves that the processor has it.
        unsafe { _mm512_cmpge_epu8_mask(cast(bytes), cast([least; 64])) }
    }

    /// The `bytes` whose `bits` are 0, from the front on, and the others from the back.
    #[inline(always)]
    pub(crate) fn part(self, bits: u64, bytes: [u8; 64]) -> [[u8; 64]; 2] {
        let bytes = cast(bytes);
        // SAFETY: `self` proves that the processor has it.
        let [zeros, ones] = unsafe {
            [
                _mm512_mask_compress_epi8(bytes, !bits, bytes),
                _mm512_mask_compress_epi8(bytes, bits, bytes),
            ]
        };
        cast([zeros, self.reversed(ones)])
    }

    /// Undoes [`Self::part`].
    #[inline(always)]
    pub(crate) fn merge(self, bits: u64, zeros: [u8; 64], ones: [u8; 64]) -> [u8; 64] {
        let (zeros, ones) = (cast(zeros), self.reversed(cast(ones)));
        // SAFETY: `self` proves that the processor has it.
        cast(unsafe {
            _mm512_mask_expand_epi8(_mm512_mask_expand_epi8(zeros, !bits, zeros), bits, ones)
        })
    }

    #[inline(always)]
    fn reversed(self, bytes: __m512i) -> __m512i {
        let lanes: [u8; 64] = std::array::from_fn(|lane| 63 - lane as u8);
        // SAFETY: `self` proves that the processor has it.
        unsafe { _mm512_permutexvar_epi8(cast(lanes), bytes) }
    }
}
