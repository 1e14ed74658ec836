//! Least squares in integers, so that every machine finds the same weights.

use super::{MAX_TAPS, WEIGHT_BITS};
use crate::bits::bit_width;

/// Sums of products of the inputs, and in the last column, of each with the target.
#[derive(Default)]
pub(super) struct Fit {
    sums: [[i64; MAX_TAPS + 1]; MAX_TAPS],
    inputs: usize,
}

/// The fraction bits that elimination works with.
const PRECISION: u32 = 24;

impl Fit {
    /// Adds an observation: some inputs, and last the value that they should predict.
    pub(super) fn add(&mut self, values: &mut [i64]) {
        self.inputs = values.len() - 1;
        // Scaling each to one size makes relative errors count, as they do for the coder.
        let size =
            values.iter().fold(0u64, |size, value| size.saturating_add(value.unsigned_abs()));
        let shift = bit_width(size.saturating_add(4 * values.len() as u64));
        values.iter_mut().for_each(|value| *value = ((i128::from(*value) << 18) >> shift) as i64);
        for (row, &input) in self.sums.iter_mut().zip(&values[..self.inputs]) {
            row.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += input * value);
        }
    }

    /// The weight of each input, by Gaussian elimination.
    pub(super) fn weights(&self) -> Vec<i64> {
        let count = self.inputs;
        let mut rows = self.sums.map(|row| row.map(i128::from));
        for (index, row) in rows.iter_mut().enumerate() {
            // A slightly heavier diagonal keeps inputs that say the same from getting wild weights.
            row[index] += (row[index] >> 18) + (1 << 10);
        }
        for pivot in 0..count {
            let source = rows[pivot];
            for row in &mut rows[pivot + 1..count] {
                let factor =
                    ((row[pivot] << PRECISION) / source[pivot].max(1)).clamp(-1 << 44, 1 << 44);
                for (value, source) in row.iter_mut().zip(source) {
                    *value = (*value - ((factor * source) >> PRECISION)).clamp(-1 << 60, 1 << 60);
                }
            }
        }
        let mut weights = vec![0; count];
        for (index, row) in rows[..count].iter().enumerate().rev() {
            let explained: i128 =
                row.iter().zip(&weights).map(|(sum, &weight)| sum * i128::from(weight)).sum();
            let doubled =
                (2 * ((row[count] << WEIGHT_BITS) - explained)).div_euclid(row[index].max(1));
            weights[index] = ((doubled + 1) >> 1).clamp(-1 << 16, 1 << 16) as i64;
        }
        weights
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_exact_relation_is_found() {
        let (mut fit, mut random) = (super::Fit::default(), fastrand::Rng::with_seed(1));
        for _ in 0..500 {
            let (a, b) = (2 * random.i64(-999..999), random.i64(-999..999));
            fit.add(&mut [a, b, 3 * a / 2 - b]);
        }
        assert_eq!(fit.weights(), [1536, -1024]);
    }
}
