//! A weighted sum whose weights learn, by normalised least mean squares.

/// Inputs are in quarters, and are kept within this. Their squares then add up without overflow.
pub(super) const MAX_INPUT: i32 = 4095;
/// How many inputs there are, in vectors of eight.
pub(super) const VECTORS: usize = 6;

pub(super) type Inputs = [[i32; 8]; VECTORS];

/// In 65536ths.
#[derive(Clone, Copy, Default)]
pub(super) struct Weights(pub Inputs);

#[inline(always)]
fn dot(a: &Inputs, b: &Inputs) -> i32 {
    let mut sums = [0i32; 8];
    for (a, b) in a.iter().zip(b) {
        for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
            *sum = sum.wrapping_add(a.wrapping_mul(*b));
        }
    }
    sums.into_iter().fold(0, i32::wrapping_add)
}

impl Weights {
    /// In 16ths.
    #[inline(always)]
    pub(super) fn apply(&self, inputs: &Inputs) -> i32 {
        dot(&self.0, inputs) >> 14
    }

    /// Makes up for a `miss` in 16ths, at a `rate` in 2^-20. The `damping` adds to the energy of the inputs, so that a miss
    /// on small ones counts for less. No weight goes below `least`.
    #[inline(always)]
    pub(super) fn learn(
        &mut self,
        inputs: &Inputs,
        miss: i32,
        rate: i32,
        damping: i32,
        least: i32,
    ) {
        let step = (16 * i64::from(miss) * i64::from(rate)
            / (i64::from(dot(inputs, inputs)) + i64::from(damping))) as i32;
        for (weight, input) in self.0.as_flattened_mut().iter_mut().zip(inputs.as_flattened()) {
            *weight = weight
                .wrapping_add(step.wrapping_mul(*input).wrapping_add(1 << 9) >> 10)
                .max(least);
        }
    }
}
