//! Thresholds that are a share of something. No floating point may decide a coded bit.

/// A numerator and a denominator.
#[derive(Clone, Copy)]
pub(crate) struct Fraction(pub u64, pub u64);

impl Fraction {
    /// This share of `whole`, rounded down.
    #[inline(always)]
    pub(crate) fn of(self, whole: usize) -> usize {
        let Self(numerator, denominator) = self;
        (whole as u64 * numerator / denominator) as usize
    }

    /// Whether `part` is less than this share of `whole`, exactly.
    pub(crate) fn exceeds(self, part: usize, whole: usize) -> bool {
        let Self(numerator, denominator) = self;
        part as u64 * denominator < whole as u64 * numerator
    }
}
