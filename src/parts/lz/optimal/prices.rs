//! What a format tells the parser about the cost of its steps.

use super::Price;
use super::bids::LengthPrices;
use crate::simd::Isa;

/// A format's price model. No step may cost more than a few hundred bits.
pub(crate) trait Prices {
    /// What the format remembers from one sequence to the next.
    type State: Copy;

    /// The distances that have names of their own, the latest first. There may be none.
    fn recent(state: &Self::State) -> &[u32];

    /// The state after a sequence with this many `literals` and this `distance`.
    fn after(state: &Self::State, literals: u32, distance: u32) -> Self::State;

    /// The ways on from `at`, when it follows this many `literals`.
    fn fork(
        &self,
        isa: impl Isa,
        state: &Self::State,
        literals: u32,
        input: &[u8],
        at: usize,
    ) -> Fork;

    /// A copy that follows this many `literals`: all but its length, and then each length.
    fn copy(&self, state: &Self::State, literals: u32, source: Source) -> (Price, &LengthPrices);
}

/// The prices that depend on a position.
#[derive(Clone, Copy)]
pub(crate) struct Fork {
    /// Of its byte as a literal.
    pub literal: Price,
    /// What is added to any copy that starts there.
    pub copy: Price,
}

/// Where a copy comes from.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    /// The distance at this index of [`Prices::recent`].
    Recent(usize),
    Distance(u32),
}
