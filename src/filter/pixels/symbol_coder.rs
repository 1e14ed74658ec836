//! The questions that are asked about a picture, and the logits for them. It is all part of the format.

use super::MAX_CHANNELS;
use crate::parts::hashed_logits::{Context, HashedLogits};
use crate::parts::logits::{Coder, WarmUp};
use crate::simd::Isa;

const CONTEXTS: usize = 6;
/// The settled rate of learning, in 32768ths of the error, and for how many questions a rate holds.
const RATE: i16 = 200;
const WARM_UP: WarmUp = WarmUp { first_excess: 160, halving_root: 64 };
const SAME_RATE: u32 = 256;

pub(super) const FILTER: usize = 0;
/// Which known pixel it is.
pub(super) const WHICH: usize = 1;
/// The nibbles of an index.
pub(super) const HIGH_INDEX: usize = 2;
pub(super) const LOW_INDEX: usize = 3;
/// For each channel: the class of its error, and the nibbles of the place in that.
pub(super) const CLASS: usize = 4;
pub(super) const HIGH: usize = CLASS + MAX_CHANNELS;
pub(super) const LOW: usize = HIGH + MAX_CHANNELS;

type Rows = HashedLogits<CONTEXTS, { 1 << 13 }>;
pub(super) const MEMORY: usize = Rows::MEMORY;

/// One end of the codes.
pub(super) struct SymbolCoder<I, C> {
    isa: I,
    pub coder: C,
    rows: Rows,
    asked: u32,
    rate: i16,
}

impl<I: Isa, C: Coder> SymbolCoder<I, C> {
    pub(super) fn new(isa: I, coder: C) -> Self {
        Self { isa, coder, rows: HashedLogits::new(), asked: 0, rate: 0 }
    }

    /// As [`HashedLogits::ask`].
    #[inline(always)]
    pub(super) fn ask(
        &mut self,
        question: usize,
        contexts: [Context; CONTEXTS],
        answer: usize,
    ) -> usize {
        if self.asked.is_multiple_of(SAME_RATE) {
            self.rate = WARM_UP.rate(RATE, self.asked);
        }
        self.asked = self.asked.saturating_add(1);
        self.rows.ask(self.isa, &mut self.coder, (question, contexts), self.rate, answer)
    }
}
