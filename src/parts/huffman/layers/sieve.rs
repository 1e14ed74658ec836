//! Parts and merges a stride of bytes, with the best instructions that there are for it.

use super::STRIDE;
use crate::simd::Cpu;
#[cfg(target_arch = "x86_64")]
use crate::simd::Vbmi2;

pub(super) type Stride = [u8; STRIDE];

/// The instructions in use.
#[derive(Clone, Copy)]
pub(in crate::parts::huffman) struct Tools {
    pub(super) cpu: Cpu,
    #[cfg(target_arch = "x86_64")]
    pub(super) wide: Option<Vbmi2>,
}

impl Tools {
    /// The best that go with `cpu`.
    pub(in crate::parts::huffman) fn of(cpu: Cpu) -> Self {
        Self {
            cpu,
            #[cfg(target_arch = "x86_64")]
            wide: Vbmi2::of(cpu),
        }
    }

    /// Each set that this processor runs, from the portable one.
    #[cfg(test)]
    pub(super) fn all() -> [Self; 3] {
        let portable = Self::of(Cpu::Portable);
        [portable, Self { cpu: Cpu::detect(), ..portable }, Self::of(Cpu::detect())]
    }
}

/// As [`dispatch!`](crate::simd::dispatch), with a [`Sieve`].
macro_rules! with_sieve {
    ($tools:expr, |$sieve:ident| $body:expr) => {
        match $tools {
            #[cfg(target_arch = "x86_64")]
            Tools { wide: Some($sieve), .. } => $sieve.run(
                #[inline(always)]
                || $body,
            ),
            Tools { cpu, .. } => $crate::simd::dispatch!(cpu, |isa| {
                let $sieve = super::shuffles::ByShuffles(isa);
                $body
            }),
        }
    };
}
pub(super) use with_sieve;

/// A `word` has a bit for each byte of a stride. Those with a 0 fill `zeros` from its start, and the others fill
/// `ones` from its end. What is left of either holds anything.
pub(super) trait Sieve: Copy {
    /// The word that has a 1 for each of `bytes` that is at least `least`.
    fn at_least(self, bytes: Stride, least: u8) -> u64;
    fn part(self, word: &[u8; 8], bytes: Stride, zeros: &mut Stride, ones: &mut Stride);
    fn merge(self, word: &[u8; 8], zeros: &Stride, ones: &Stride, bytes: &mut Stride);
}

#[cfg(target_arch = "x86_64")]
impl Sieve for Vbmi2 {
    #[inline(always)]
    fn at_least(self, bytes: Stride, least: u8) -> u64 {
        self.at_least(bytes, least)
    }

    #[inline(always)]
    fn part(self, word: &[u8; 8], bytes: Stride, zeros: &mut Stride, ones: &mut Stride) {
        [*zeros, *ones] = self.part(u64::from_le_bytes(*word), bytes);
    }

    #[inline(always)]
    fn merge(self, word: &[u8; 8], zeros: &Stride, ones: &Stride, bytes: &mut Stride) {
        *bytes = self.merge(u64::from_le_bytes(*word), *zeros, *ones);
    }
}
