//! The stored frequencies of the static coder.
//!
//! A count is only known to within its square root, so what is stored is a rounded square root.
//! Both sides square it again, and scale the results to a power of two.

use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, bit_width, unzigzag, zigzag};
use crate::parts::alphabet;
use crate::parts::histogram::Counts;

pub(super) const SCALE_BITS: u32 = 12;
/// What scaled frequencies add up to.
pub(crate) const SCALE: u32 = 1 << SCALE_BITS;

const MAX_ROOT: i64 = 1023;

/// For each byte, about the square root of half its count; 0 if it does not occur.
pub(super) struct Roots([u32; 256]);

/// A running mean of recent steps between roots, times four, which sets how the next is coded.
struct StepSize(u64);

impl StepSize {
    /// How many low bits of a step are written as they are, after the rest in gamma code.
    fn low_bits(&self) -> u32 {
        bit_width(self.0 / 12)
    }

    fn update(&mut self, step: u64) {
        self.0 = self.0 - self.0 / 4 + step;
    }
}

impl Roots {
    /// The most bits that [`Roots::write`] makes.
    pub(super) const MAX_STORED_BITS: u64 = 256 * 28;

    /// `counts` must be those of one segment.
    pub(super) fn new(counts: &Counts) -> Self {
        // Beyond this, the roots would be finer than the scale that they end up on.
        let coarseness = (counts.iter().sum::<u32>() / (16 * SCALE)).max(1);
        Self(counts.map(|count| (2 * count).div_ceil(coarseness).isqrt().div_ceil(2)))
    }

    pub(super) fn write(&self, writer: &mut BitWriter) {
        alphabet::write(writer, &self.0.map(|root| root != 0));
        let (mut previous, mut size) = (0, StepSize(0));
        for &root in self.0.iter().filter(|&&root| root != 0) {
            let (step, low_bits) = (zigzag(i64::from(root) - previous), size.low_bits());
            writer.write_gamma((step >> low_bits) + 1);
            writer.write(step & ((1 << low_bits) - 1), low_bits);
            size.update(step);
            previous = root.into();
        }
    }

    pub(super) fn read(reader: &mut BitReader) -> Result<Self, Corrupt> {
        const OUT_OF_RANGE: &str = "a frequency is out of range";
        let mut roots = [0; 256];
        let (mut root, mut size) = (0, StepSize(0));
        for byte in alphabet::read(reader)? {
            let high = reader.read_gamma()? - 1;
            require(high <= 2 * MAX_ROOT as u64, OUT_OF_RANGE)?;
            let step = high << size.low_bits() | reader.read(size.low_bits());
            root += unzigzag(step);
            require((1..=MAX_ROOT).contains(&root), OUT_OF_RANGE)?;
            roots[usize::from(byte)] = root as u32;
            size.update(step);
        }
        Ok(Self(roots))
    }

    /// Frequencies that add up to [`SCALE`], with at least 1 for each byte that occurs.
    pub(super) fn frequencies(&self) -> Counts {
        let weights = self.0.map(|root| u64::from(root * root));
        let total: u64 = weights.iter().sum();
        // Bytes too rare for a slot get one all the same. The others share what is left.
        let is_rare = |weight: u64| weight * u64::from(SCALE) < total;
        let rare = weights.iter().filter(|&&weight| weight != 0 && is_rare(weight));
        let (slots, shared) = rare.fold((u64::from(SCALE), total), |(slots, shared), weight| {
            (slots - 1, shared - weight)
        });
        let factor = (slots << 32) / shared;
        let mut frequencies = weights.map(|weight| {
            (((weight * factor + (1 << 31)) >> 32) as u32).max(u32::from(weight != 0))
        });
        // Rounding leaves a small surplus or debt, which the largest frequencies absorb.
        let mut sum: u32 = frequencies.iter().sum();
        while sum != SCALE {
            let largest = frequencies.iter_mut().max().expect("there are 256");
            let changed =
                (*largest + SCALE).saturating_sub(sum).max(*largest - largest.div_ceil(8));
            sum = sum + changed - *largest;
            *largest = changed;
        }
        frequencies
    }
}
