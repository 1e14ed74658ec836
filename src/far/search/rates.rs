//! Estimates from samples what the level would make of bytes, were they not copied.

use std::sync::Arc;

use crate::base::fraction::Fraction;

/// How long some bytes get under a quick method that is like the one in use.
pub(crate) type SizeEstimator = Arc<dyn Fn(&[u8]) -> usize + Send + Sync>;

/// A size, or a difference of two, in small fractions of a bit.
pub(super) type Cost = i64;
pub(super) const BIT: Cost = 128;
pub(super) const BYTE: Cost = 8 * BIT;

/// A level tries far more on a sample of 64 KiB or less, and a model learns too little from it.
const SAMPLE_LEN: usize = 80 << 10;
/// A sample speaks for this many bytes. A quarter of that gains nothing.
const SAMPLED_EVERY: usize = 1 << 20;
/// No byte is taken to cost less, so that a long copy always pays for its command.
const LEAST_RATE: Cost = BYTE / 256;
/// Bytes are noise, whatever lies around them, if the first of these numbers of them have the second of
/// different values. Random ones have 57 on average, and machine code seldom has 45.
const NOISE_PROBE: usize = 64;
const NOISE_VALUES: u32 = 52;
/// How many samples speak for all the literals of a span.
const SAMPLES_OF_A_SPAN: usize = 4;

/// What a byte costs in each part of a section. Only the parts that are asked about are sampled.
pub(super) struct Rates<'a> {
    section: &'a [u8],
    estimator: &'a SizeEstimator,
    /// The latest rate, and up to where it holds.
    rate: Cost,
    end: usize,
}

impl<'a> Rates<'a> {
    pub(super) fn new(section: &'a [u8], estimator: &'a SizeEstimator) -> Self {
        Self { section, estimator, rate: 0, end: 0 }
    }

    /// The rate for `len` bytes from `at` on. Those of earlier calls lie before them.
    pub(super) fn of(&mut self, at: usize, len: usize) -> Cost {
        if is_noise(&self.section[at..at + len]) {
            return BYTE;
        } else if at >= self.end {
            self.rate = rate(
                &self.section[at.min(self.section.len().saturating_sub(SAMPLE_LEN))..],
                self.estimator,
            );
            self.end = at + SAMPLED_EVERY;
        }
        self.rate
    }
}

/// Whether the middle of `bytes` looks like noise.
fn is_noise(bytes: &[u8]) -> bool {
    let Some(spare) = bytes.len().checked_sub(NOISE_PROBE) else { return false };
    let mut seen = [0_u64; 4];
    for &byte in &bytes[spare / 2..][..NOISE_PROBE] {
        seen[usize::from(byte / 64)] |= 1 << (byte % 64);
    }
    seen.iter().map(|bits| bits.count_ones()).sum::<u32>() >= NOISE_VALUES
}

/// What a byte costs at the start of `bytes`, which are not empty.
fn rate(bytes: &[u8], estimator: &SizeEstimator) -> Cost {
    let sample = &bytes[..bytes.len().min(SAMPLE_LEN)];
    let rate = Fraction(estimator(sample) as u64, sample.len() as u64).of(BYTE as usize);
    (rate as Cost).clamp(LEAST_RATE, BYTE)
}

/// What all of `bytes` cost.
pub(super) fn total(bytes: &[u8], estimator: &SizeEstimator) -> Cost {
    let parts = bytes.chunks(bytes.len().div_ceil(SAMPLES_OF_A_SPAN).max(SAMPLE_LEN));
    parts.map(|part| rate(part, estimator) * part.len() as Cost).sum()
}
