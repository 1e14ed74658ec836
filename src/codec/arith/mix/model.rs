//! All that predicts the next byte, and the loop over a block. Every constant here is part of the format.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::block::Block;
use super::contexts::{Contexts, Profile};
use super::matcher::{CONFIDENCES, GUESSES, Matcher};
use super::mixer::{self, Input, MixerInputs, Rates};
use super::slots::{Bucket, Key, NEIGHBOURHOOD};
use crate::base::buffer::carve;
use crate::base::meter::MeterShare;
use crate::bits::HASH_FACTOR;
use crate::parts::logits::{Coder, WarmUp};
use crate::simd::{Cpu, Isa, Row, dispatch};

/// Logits that are looked up directly, for one half of a byte.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Logits {
    /// By the confidence of each match, and the nibble that it expects.
    by_short_match: [[Row; GUESSES]; CONFIDENCES],
    by_long_match: [[Row; GUESSES]; CONFIDENCES],
    /// By the last byte and, for the low half, the high one.
    by_last_byte: [[Row; 16]; 256],
}

/// The sizes of a model's tables.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    buckets: usize,
    positions: usize,
    logits_by_guess: usize,
}

impl Sizes {
    /// Room for at least that many `buckets` and `positions`.
    pub(super) fn new(buckets: usize, positions: usize) -> Self {
        Self {
            buckets: buckets.max(1 << 12).next_multiple_of(NEIGHBOURHOOD),
            positions: positions.max(256).next_power_of_two(),
            logits_by_guess: 0,
        }
    }

    pub(super) fn with_logits_by_guess(self) -> Self {
        Self { logits_by_guess: 2 << GUESS_BITS, ..self }
    }
}

/// How many bits of a hash choose a logit by guess, for each half of a byte.
const GUESS_BITS: u32 = 12;

/// How many contexts are consulted within a long match, where the others would add little.
const FEW: usize = 2;
const LONG_MATCH: usize = 48;

/// The learning rates change once in this many bytes.
const RATE_INTERVAL: usize = 1024;

/// The rates after `done` bytes. They start at six times their settled values, and the excess has
/// halved after 64 KiB.
fn rates_after(done: usize) -> Rates {
    const SETTLED: Rates = Rates { weights: 125, histories: 12, direct: 40 };
    const WARM_UP: WarmUp = WarmUp { first_excess: 5 * 16, halving_root: 256 };
    let [weights, histories, direct] = [SETTLED.weights, SETTLED.histories, SETTLED.direct]
        .map(|settled| WARM_UP.rate(settled, done as u32));
    Rates { weights, histories, direct }
}

/// What is learnt with `N` contexts, for each half of a byte.
struct Learnt<'a, const N: usize> {
    inputs: &'a mut [[Input; N]],
    logits: &'a mut [Logits],
    /// By the last byte and the one that the short match expects. Not every model has any.
    by_guess: &'a mut [Row],
}

/// What the bytes so far say about the next.
struct ByteContext<'a, const N: usize> {
    contexts: Contexts,
    short: Matcher<'a, 6>,
    long: Matcher<'a, 17>,
    keys: [Key; N],
    is_in_long_match: bool,
}

pub(super) struct Model<'a, const N: usize> {
    buckets: &'a mut [Bucket],
    usual: Learnt<'a, N>,
    in_long_match: Learnt<'a, FEW>,
    byte_context: ByteContext<'a, N>,
}

/// Takes a copy of `values` from the front of `memory`.
fn carve_copy<'a, T: Pod>(memory: &mut &'a mut [u8], values: &[T]) -> &'a mut [T] {
    let copy = carve(memory, values.len());
    copy.copy_from_slice(values);
    copy
}

impl<'a, const N: usize> Learnt<'a, N> {
    fn memory(sizes: Sizes) -> usize {
        2 * (N * size_of::<Input>() + size_of::<Logits>())
            + sizes.logits_by_guess * size_of::<Row>()
    }

    fn new(sizes: Sizes, memory: &mut &'a mut [u8]) -> Self {
        let inputs: &mut [Input] = carve(memory, 2 * N);
        inputs.iter_mut().for_each(|input| input.start(N));
        Self {
            inputs: inputs.as_chunks_mut().0,
            logits: carve(memory, 2),
            by_guess: carve(memory, sizes.logits_by_guess),
        }
    }

    fn copy_to<'b>(&self, memory: &mut &'b mut [u8]) -> Learnt<'b, N> {
        Learnt {
            inputs: carve_copy(memory, self.inputs),
            logits: carve_copy(memory, self.logits),
            by_guess: carve_copy(memory, self.by_guess),
        }
    }

    /// Codes the byte at `at`, and brings `byte_context` up to the next.
    #[inline(always)]
    fn code<const ALL: usize>(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        (buckets, byte_context): (&mut [Bucket], &mut ByteContext<ALL>),
        rates: Rates,
        block: &mut impl Block,
        at: usize,
    ) {
        let (window, byte) = (&block.bytes()[..at], block.bytes()[at]);
        let (short, long) = (byte_context.short.guess(window), byte_context.long.guess(window));
        let (phase, last) =
            (byte_context.contexts.phase(window), usize::from(byte_context.contexts.recent as u8));
        let mut high = None;
        for (half, (inputs, logits)) in self.inputs.iter_mut().zip(&mut *self.logits).enumerate() {
            let guess = (last << 8 | usize::from(short.byte)) << 4 | high.unwrap_or(0);
            let hash = (guess as u64).wrapping_mul(HASH_FACTOR) >> (u64::BITS - GUESS_BITS);
            let direct = [
                Some(&mut logits.by_short_match[short.confidence][short.nibble(high)]),
                Some(&mut logits.by_long_match[long.confidence][long.nibble(high)]),
                Some(&mut logits.by_last_byte[last][high.unwrap_or(0) % 16]),
                self.by_guess.get_mut(half << GUESS_BITS | hash as usize),
            ];
            let inputs = MixerInputs {
                keys: std::array::from_fn(|index| byte_context.keys[index]),
                inputs,
                symbol_context: 2 * phase + usize::from(long.is_strong(high)),
                direct,
            };
            let nibble = usize::from(if half == 0 { byte >> 4 } else { byte & 15 });
            mixer::code(
                isa,
                coder,
                buckets,
                inputs,
                rates,
                nibble,
                #[inline(always)]
                |buckets, nibble| match high.replace(nibble) {
                    None => {
                        for key in &mut byte_context.keys[..N] {
                            *key = key.after(nibble);
                            key.prefetch(isa, buckets);
                        }
                    }
                    Some(high) => byte_context.update(
                        isa,
                        buckets,
                        block.settle(at, (high << 4 | nibble) as u8),
                    ),
                },
            );
        }
    }
}

impl<const N: usize> ByteContext<'_, N> {
    /// Takes in the last byte of `window`.
    #[inline(always)]
    fn update(&mut self, isa: impl Isa, buckets: &[Bucket], window: &[u8]) {
        self.contexts.update(window[window.len() - 1]);
        self.short.update(isa, window);
        self.long.update(isa, window);
        self.is_in_long_match = self.long.len() >= LONG_MATCH;
        let hashes = self.contexts.hashes::<N>(window, self.short.guess(window).byte);
        for (key, hash) in
            self.keys.iter_mut().zip(hashes).take(if self.is_in_long_match { FEW } else { N })
        {
            *key = Key::new(hash, buckets.len());
            key.prefetch(isa, buckets);
        }
    }
}

impl<'a, const N: usize> Model<'a, N> {
    pub(super) fn memory(sizes: Sizes) -> usize {
        let learnt = Learnt::<N>::memory(sizes) + Learnt::<FEW>::memory(sizes);
        sizes.buckets * size_of::<Bucket>() + learnt + 8 * sizes.positions
    }

    /// `memory` must be [`Self::memory`] long, and start on a cache line.
    pub(super) fn new(sizes: Sizes, profile: Profile, mut memory: &'a mut [u8]) -> Self {
        let (memory, Sizes { buckets, positions, .. }) = (&mut memory, sizes);
        memory.fill(0);
        Self {
            buckets: carve(memory, buckets),
            usual: Learnt::new(sizes, memory),
            in_long_match: Learnt::new(sizes, memory),
            byte_context: ByteContext {
                short: Matcher::new(carve(memory, positions)),
                long: Matcher::new(carve(memory, positions)),
                contexts: Contexts::new(profile),
                keys: [Key::default(); N],
                is_in_long_match: false,
            },
        }
    }

    /// Its twin, in `memory` like its own.
    pub(super) fn copy_to<'b>(&self, mut memory: &'b mut [u8]) -> Model<'b, N> {
        let (memory, ByteContext { contexts, short, long, keys, is_in_long_match }) =
            (&mut memory, &self.byte_context);
        Model {
            buckets: carve_copy(memory, self.buckets),
            usual: self.usual.copy_to(memory),
            in_long_match: self.in_long_match.copy_to(memory),
            byte_context: ByteContext {
                short: short.with_table(|table| carve_copy(memory, table)),
                long: long.with_table(|table| carve_copy(memory, table)),
                contexts: *contexts,
                keys: *keys,
                is_in_long_match: *is_in_long_match,
            },
        }
    }

    /// Codes a `range` of `block`, which starts where the last ended.
    pub(super) fn code<C: Coder>(
        &mut self,
        cpu: Cpu,
        coder: C,
        block: impl Block,
        range: Range<usize>,
        meter_share: &mut MeterShare,
    ) -> C {
        dispatch!(cpu, |isa| {
            // As a local it can stay in registers.
            let mut coder = coder;
            self.code_with(isa, &mut coder, block, range, meter_share);
            coder
        })
    }

    #[inline(always)]
    fn code_with(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        mut block: impl Block,
        range: Range<usize>,
        meter_share: &mut MeterShare,
    ) {
        let len = range.end;
        for start in range.step_by(RATE_INTERVAL) {
            if coder.has_run_out() {
                return;
            }
            let rates = rates_after(start);
            let (end, coded_before) = (len.min(start + RATE_INTERVAL), coder.coded_len());
            for at in start..end {
                let is_in_long_match = self.byte_context.is_in_long_match;
                let state = (&mut *self.buckets, &mut self.byte_context);
                if is_in_long_match {
                    self.in_long_match.code(isa, coder, state, rates, &mut block, at);
                } else {
                    self.usual.code(isa, coder, state, rates, &mut block, at);
                }
            }
            meter_share.add((end - start) as u64, (coder.coded_len() - coded_before) as u64);
        }
    }
}
