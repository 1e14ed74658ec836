//! Predicts a nibble from many contexts, with a lane for each node of its binary tree.
//!
//! For all 15 nodes at once, the mixer adds up logits, which are log-odds:
//!
//! ```text
//! sum    = direct logits + for each context (weight × logit(its probability) + logit of its history)
//! chance = squash(sum)
//! ```
//!
//! Once the nibble is coded, the weights and logits of the four nodes that it passed take a step of
//! gradient descent. Every constant here is part of the format.

use bytemuck::{Pod, Zeroable};

use super::slots::{Bucket, History, Key, Outcome};
use crate::parts::logits::{Coder, squash};
use crate::simd::{Isa, Lanes, Row};

/// How many symbol contexts the caller tells apart.
const SYMBOL_CONTEXTS: usize = 8;
/// Of this many contexts, those that have been seen before are counted.
const COUNTED_CONTEXTS: usize = 7;
/// There is a set of weights for each symbol context and each such count.
const SETS: usize = SYMBOL_CONTEXTS * (COUNTED_CONTEXTS + 1);

/// A weight of 1.
const UNIT_WEIGHT: usize = 1 << 14;
/// What the weights of all contexts add up to at first.
const FIRST_WEIGHTS: usize = UNIT_WEIGHT * 5 / 4;

/// What has been learnt about one context, for one half of a byte.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Input {
    /// These two add up to its weight.
    weight_by_state: [Row; History::STATES],
    weight_by_set: [Row; SETS],
    logit_by_history: [Row; History::COUNT],
}

/// The rows of an [`Input`] that have a say on one nibble.
struct Selected<'a> {
    weights: [&'a mut Row; 2],
    logit: &'a mut Row,
}

impl Input {
    /// Gives a zeroed input its share of the weight, as one of `inputs`.
    pub(super) fn start(&mut self, inputs: usize) {
        self.weight_by_state.fill(Row([(FIRST_WEIGHTS / inputs) as i16; 16]));
    }

    #[inline(always)]
    fn select(&mut self, history: History, set: usize) -> Selected<'_> {
        Selected {
            weights: [&mut self.weight_by_state[history.state()], &mut self.weight_by_set[set]],
            logit: &mut self.logit_by_history[history.index()],
        }
    }
}

/// The logit of each probability in a slot, in 4096ths. With `d = 2p - 1`, `2.1 d + 3.1 d^9` is
/// close to it, and takes no table.
#[inline(always)]
fn logits<I: Isa>(isa: I, slot: I::Lanes) -> I::Lanes {
    const LINEAR: i16 = 8600;
    const NINTH_POWER: i16 = 12_700;
    let squared = slot.mul_rounded(slot);
    let fourth = squared.mul_rounded(squared);
    let steep_part = fourth.mul_rounded(fourth.mul_rounded(isa.splat(NINTH_POWER)));
    slot.mul_rounded(steep_part.add(isa.splat(LINEAR)))
}

/// How fast weights, history logits and direct logits learn, in 32768ths of the error.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    pub weights: i16,
    pub histories: i16,
    pub direct: i16,
}

/// Everything that has a say on one nibble: `N` contexts and up to `M` direct logits.
pub(super) struct MixerInputs<'a, const N: usize, const M: usize> {
    pub keys: [Key; N],
    pub inputs: &'a mut [Input; N],
    /// Below [`SYMBOL_CONTEXTS`].
    pub symbol_context: usize,
    /// Logits that the caller looked up.
    pub direct: [Option<&'a mut Row>; M],
}

#[inline(always)]
fn nudge<I: Isa>(isa: I, row: &mut Row, step: I::Lanes) {
    *row = isa.load(row).saturating_add(step).row();
}

/// Codes `nibble`, and learns from it. In between, `look_ahead` is told it, and can start to fetch
/// the next slots.
#[inline(always)]
pub(super) fn code<I: Isa, const N: usize, const M: usize>(
    isa: I,
    coder: &mut impl Coder,
    buckets: &mut [Bucket],
    MixerInputs { keys, inputs, symbol_context, direct }: MixerInputs<N, M>,
    rates: Rates,
    nibble: usize,
    look_ahead: impl FnOnce(&[Bucket], usize),
) {
    // Find each context's slot.
    let slots = buckets.as_flattened_mut();
    let (mut found, mut histories, mut seen) = ([0; N], [History::default(); N], 0);
    for context in 0..N {
        found[context] = keys[context].find(slots);
        histories[context] = History::of(&slots[found[context]]);
        seen += usize::from(!histories[context].is_new() && context < COUNTED_CONTEXTS);
    }
    let set = (symbol_context * (COUNTED_CONTEXTS + 1) + seen) % SETS;

    // Predict. The sum is in 2048ths, so that it does not saturate before its terms have cancelled.
    let (mut sum, mut opinions) = (isa.splat(0), [isa.splat(0); N]);
    for logit in direct.iter().flatten() {
        sum = sum.saturating_add(isa.load(logit));
    }
    for (context, input) in inputs.iter_mut().enumerate() {
        let Selected { weights: [by_state, by_set], logit } = input.select(histories[context], set);
        let weight = isa.load(by_state).saturating_add(isa.load(by_set));
        opinions[context] = logits(isa, isa.load(&slots[found[context]]));
        sum = sum
            .saturating_add(opinions[context].mul_rounded(weight).saturating_add(isa.load(logit)));
    }
    let chances = squash(isa, sum.saturating_add(sum));

    let nibble = coder.nibble(&chances.row(), nibble) % 16;
    look_ahead(slots.as_chunks().0, nibble);

    // Learn. The error is each bit less its chance, in 32768ths.
    let outcome = Outcome::new(isa, nibble);
    let bits = outcome.ones.shift_right_unsigned::<1>();
    let error = bits.sub(chances.shift_right_unsigned::<1>()).and(outcome.path);
    let direct_step = error.mul_rounded(isa.splat(rates.direct));
    for logit in direct.into_iter().flatten() {
        nudge(isa, logit, direct_step);
    }
    let history_step = error.mul_rounded(isa.splat(rates.histories));
    let weight_error = error.mul_rounded(isa.splat(rates.weights));
    for (context, input) in inputs.iter_mut().enumerate() {
        let Selected { weights, logit } = input.select(histories[context], set);
        let weight_step = opinions[context].mul_rounded(weight_error);
        for weight in weights {
            nudge(isa, weight, weight_step);
        }
        nudge(isa, logit, history_step);
        outcome.teach(isa, &mut slots[found[context]], histories[context]);
    }
}
