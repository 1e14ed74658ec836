//! [Logit-coded symbols](super::logits) whose contexts are hashed, so that any numbers can be one.
//!
//! Logits start at zero, where each symbol is half as likely as the one before.

use bytemuck::Zeroable;

use super::logits::{Coder, Prediction};
use crate::bits::HASH_FACTOR;
use crate::simd::{Isa, Row};

/// Up to three numbers below 2^16.
pub(crate) type Context = [usize; 3];

/// `ROWS` rows for each of `N` contexts, which all questions share. The hash is part of formats.
pub(crate) struct HashedLogits<const N: usize, const ROWS: usize>(Box<[[Row; ROWS]; N]>);

impl<const N: usize, const ROWS: usize> HashedLogits<N, ROWS> {
    pub(crate) const MEMORY: usize = N * ROWS * size_of::<Row>();

    pub(crate) fn new() -> Self {
        const { assert!(ROWS.is_power_of_two()) };
        Self(bytemuck::zeroed_box())
    }

    pub(crate) fn forget(&mut self) {
        self.0.as_flattened_mut().fill(Row::zeroed());
    }

    /// Codes the `answer` to a `question`, learns from it, and returns it. A decoder ignores the one
    /// that it gives.
    #[inline(always)]
    pub(crate) fn ask(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        (question, contexts): (usize, [Context; N]),
        rate: i16,
        answer: usize,
    ) -> usize {
        let mut contexts = contexts.into_iter();
        let rows = self.0.each_mut().map(|rows| {
            let numbers = contexts.next().unwrap_or_default();
            let key = numbers.iter().fold(question as u64, |key, &it| key << 16 | it as u64);
            &mut rows[(key.wrapping_mul(HASH_FACTOR) >> (64 - ROWS.ilog2())) as usize]
        });
        Prediction::new(isa, rows).code_and_learn(coder, answer, &[Row([rate; 16]); N])
    }
}
