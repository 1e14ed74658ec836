//! The model under which corrections are coded. All of it is part of the format.
//!
//! Each correction is one of 16 answers to a question, of which the likeliest come first.

use crate::parts::hashed_logits::{Context, HashedLogits};
use crate::parts::logits::{Coder, WarmUp};
use crate::simd::Isa;

const CONTEXTS: usize = 5;
/// The settled rate of learning, in 32768ths of the error.
const RATE: i16 = 320;
const WARM_UP: WarmUp = WarmUp { first_excess: 450, halving_root: 6 };

#[derive(Clone, Copy)]
pub(super) enum Question {
    /// How a token differs from the forecast.
    Token,
    /// The two nibbles of a length that is far off.
    HighLen,
    LowLen,
    /// Which of the sources of a copy it has.
    Source,
    /// By how much a word is longer than expected.
    Word,
    /// What is next in a header's list.
    Listed,
    /// How many lengths a header lists.
    Count,
}

const QUESTIONS: usize = Question::Count as usize + 1;

pub(super) type Rows = HashedLogits<CONTEXTS, { 1 << 10 }>;

/// One end of the stream of corrections.
pub(super) struct CorrectionCoder<'a, I, C> {
    isa: I,
    pub coder: C,
    rows: &'a mut Rows,
    /// How often each question has been asked.
    asked: [u32; QUESTIONS],
    is_used: bool,
}

impl<'a, I: Isa, C: Coder> CorrectionCoder<'a, I, C> {
    #[inline(always)]
    pub(super) fn new(isa: I, coder: C, rows: &'a mut Rows) -> Self {
        Self { isa, coder, rows, asked: [0; _], is_used: false }
    }

    /// Whether anything has been coded. Most chunks need no correction.
    pub(super) fn is_used(&self) -> bool {
        self.is_used
    }

    /// As [`HashedLogits::ask`].
    pub(super) fn ask(
        &mut self,
        question: Question,
        contexts: [Context; CONTEXTS],
        answer: usize,
    ) -> usize {
        if !std::mem::replace(&mut self.is_used, true) {
            self.rows.forget();
        }
        let asked = &mut self.asked[question as usize];
        let rate = WARM_UP.rate(RATE, *asked);
        *asked = asked.saturating_add(1);
        let contexts = (question as usize, contexts);
        self.isa.run(
            #[inline(always)]
            || self.rows.ask(self.isa, &mut self.coder, contexts, rate, answer),
        )
    }
}
