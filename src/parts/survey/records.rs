//! Finds the length of records by autocorrelation, and tells noise by its entropy.
//!
//! In an array of records, a byte often equals the one a record further on. So the number of equal
//! bytes, as a function of the distance, has peaks at the multiples of the record's length.

use std::ops::Range;

use super::{Class, SAMPLE, Sample, Stretch};
use crate::base::fraction::Fraction;
use crate::bits::load;
use crate::parts::histogram::{self, BIT};
use crate::simd::Isa;

/// The longest record that is looked for. The time goes up in proportion.
const MAX_STRIDE: usize = 128;
/// How many bytes of a sample are compared at each stride.
const COMPARED: usize = 768;

/// A peak is no chance if it is over the mean by this share of it, and by this many standard
/// deviations besides. Lowering either sends more data without records to a trial.
const MIN_LEAD: Fraction = Fraction(1, 8);
const MIN_DEVIATIONS: usize = 5;
/// A shorter stride is preferred if it falls short of the peak by no more than this share of the
/// peak's lead, since multiples of the true one do about as well.
const SHORTFALL: Fraction = Fraction(1, 6);
/// A signal, in which under half the bytes repeat, does best at its pitch. Its true stride is one
/// of the first few, and need only have this share of the lead.
const SIGNAL_LEAD: Fraction = Fraction(1, 4);
const MAX_SIGNAL_STRIDE: usize = 8;

/// A window goes on with the records so far if their stride has this share of its own peak's lead.
/// Raising it makes shorter stretches, each with a layout to store.
const CONTINUING_LEAD: Fraction = Fraction(1, 2);
/// A lead of fewer bytes than this in a window is too faint to start or to end a stretch.
const FAINT_LEAD: usize = 40;
/// Windows are alike if neither's mean is more than this many times the other's, and this much more.
const DENSITY_FACTOR: usize = 4;
const DENSITY_SLACK: usize = 8;

/// Random bytes have a mean of 3. A window with this much is no noise, whatever its entropy.
const MAX_NOISE_MEAN: usize = 8;
/// The least entropy of noise, in hundredths of a bit a byte. A sample of random bytes is so short
/// that it seems to have 781.
const MIN_NOISE_CENTIBITS: u64 = 772;

/// For each stride, how many bytes equal the byte that far on, summed over some windows.
#[derive(Clone, Copy)]
pub(super) struct Autocorrelation {
    /// From stride 1 on.
    matches: [u32; MAX_STRIDE],
    windows: usize,
}

impl Default for Autocorrelation {
    fn default() -> Self {
        Self { matches: [0; MAX_STRIDE], windows: 0 }
    }
}

impl Autocorrelation {
    #[inline(always)]
    pub(super) fn of(isa: impl Isa, sample: &Sample) -> Self {
        let mut matches = [0; MAX_STRIDE];
        for (stride, count) in (1..).zip(&mut matches) {
            for at in (0..COMPARED).step_by(64) {
                *count += isa.equal_mask(load(sample, at), load(sample, at + stride)).count_ones();
            }
        }
        Self { matches, windows: 1 }
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.matches.iter_mut().zip(other.matches).for_each(|(total, count)| *total += count);
        self.windows += other.windows;
    }

    fn at(&self, stride: usize) -> usize {
        self.matches[stride - 1] as usize
    }

    fn mean(&self) -> usize {
        (self.matches.iter().copied().map(u64::from).sum::<u64>() / MAX_STRIDE as u64) as usize
    }

    fn peak(&self) -> usize {
        self.matches.into_iter().max().unwrap_or(0) as usize
    }

    fn per_window(&self, matches: usize) -> usize {
        matches / self.windows.max(1)
    }

    /// The shortest stride that does nearly as well as any, if that stands out from chance.
    fn stride(&self) -> Option<usize> {
        let (mean, peak) = (self.mean(), self.peak());
        let (lead, deviation) = (peak - mean, (mean + 1).isqrt());
        if lead <= MIN_LEAD.of(mean) + MIN_DEVIATIONS * deviation {
            return None;
        }
        let is_signal = self.per_window(peak) < COMPARED / 2;
        let (for_signals, for_others) = (mean + SIGNAL_LEAD.of(lead), peak - SHORTFALL.of(lead));
        (1..=MAX_STRIDE).find(|&stride| {
            let is_lenient = is_signal && stride <= MAX_SIGNAL_STRIDE;
            self.at(stride) >= if is_lenient { for_signals } else { for_others }
        })
    }
}

/// A stretch in the making, of windows that are neither text nor code.
#[derive(Default)]
pub(super) struct Binary {
    range: Range<usize>,
    total: Autocorrelation,
    /// What an order-0 coder would spend on the samples that may be noise, in units of [`BIT`].
    cost: u64,
}

impl Binary {
    /// Whether a `window` is like those so far: it repeats at their stride, or neither has a clear
    /// one.
    pub(super) fn admits(&self, window: &Autocorrelation) -> bool {
        let (mean, window_mean) = (self.total.per_window(self.total.mean()), window.mean());
        let is_as_dense =
            mean.max(window_mean) <= DENSITY_FACTOR * mean.min(window_mean) + DENSITY_SLACK;
        match (self.total.stride(), window.stride()) {
            (Some(stride), Some(_)) => {
                let lead = window.at(stride).saturating_sub(window_mean);
                !CONTINUING_LEAD.exceeds(lead, window.peak() - window_mean)
            }
            (Some(stride), None) => {
                is_as_dense && self.total.per_window(self.total.at(stride)) < mean + FAINT_LEAD
            }
            (None, Some(_)) => is_as_dense && window.peak() < window_mean + FAINT_LEAD,
            (None, None) => is_as_dense,
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, range: Range<usize>, window: &Autocorrelation, sample: &Sample) {
        self.range = if self.range.is_empty() { range } else { self.range.start..range.end };
        self.total.add(window);
        if window.mean() < MAX_NOISE_MEAN {
            self.cost += histogram::cost(&histogram::count(sample));
        }
    }

    /// The stretch so far, if it has any window. The next window then starts another.
    pub(super) fn take(&mut self) -> Option<Stretch> {
        if self.range.is_empty() {
            return None;
        }
        let Self { range, total, cost } = std::mem::take(self);
        let sampled = (total.windows * SAMPLE) as u64;
        let content = match total.stride() {
            Some(stride) => Class::Records(stride),
            None if cost >= sampled * BIT * MIN_NOISE_CENTIBITS / 100 => Class::Noise,
            None => Class::Other,
        };
        Some(Stretch { range, content })
    }
}
