//! Parts and merges a stride of bytes.

use super::STRIDE;
#[cfg(target_arch = "x86_64")]
use crate::simd::Vbmi2;

pub(super) type Stride = [u8; STRIDE];

/// A `word` has a bit for each byte of a stride. Those with a 0 fill `zeros` from its start, and
/// the others fill `ones` from its end. What is left of either holds anything.
pub(super) trait Partitioner: Copy {
    /// The word that has a 1 for each of `bytes` that is at least `least`.
    fn at_least(self, bytes: Stride, least: u8) -> u64;
    fn part(self, word: &[u8; 8], bytes: Stride, zeros: &mut Stride, ones: &mut Stride);
    fn merge(self, word: &[u8; 8], zeros: &Stride, ones: &Stride, bytes: &mut Stride);
}

#[cfg(target_arch = "x86_64")]
impl Partitioner for Vbmi2 {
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
