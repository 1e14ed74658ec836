//! All that predicts the next byte, and the loop over a block. Every constant here is part of the format.

use bytemuck::{Pod, Zeroable};

use super::block::Block;
use super::contexts::{Contexts, Profile};
use super::matcher::{CONFIDENCES, GUESSES, Matcher};
use super::mixer::{self, Evidence, Input, Rates};
use super::slots::{Bucket, Key, NEIGHBOURHOOD};
use crate::base::buffer::Buffer;
use crate::base::meter::Gauge;
use crate::parts::logits::{Coder, WarmUp};
use crate::simd::{Isa, Row};

/// Votes that are looked up directly, for one half of a byte.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Votes {
    /// By the confidence of each match, and the nibble that it expects.
    by_short_match: [[Row; GUESSES]; CONFIDENCES],
    by_long_match: [[Row; GUESSES]; CONFIDENCES],
    /// By the last byte and, for the low half, the high one.
    by_last_byte: [[Row; 16]; 256],
}

/// The sizes of a model's tables.
struct Sizes {
    buckets: usize,
    positions: usize,
}

/// How many contexts are consulted within a long match, where the others would add little.
const FEW: usize = 2;
const LONG_MATCH: usize = 48;

/// The learning rates change once in so many bytes.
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
    votes: &'a mut [Votes],
}

/// What the bytes so far say about the next.
struct Outlook<'a, const N: usize> {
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
    outlook: Outlook<'a, N>,
}

/// Takes `len` values from the front of `memory`.
fn carve<'a, T: Pod>(memory: &mut &'a mut [u8], len: usize) -> &'a mut [T] {
    bytemuck::cast_slice_mut(
        memory.split_off_mut(..len * size_of::<T>()).expect("it was allowed for"),
    )
}

impl<'a, const N: usize> Learnt<'a, N> {
    const SIZE: usize = 2 * (N * size_of::<Input>() + size_of::<Votes>());

    fn new(memory: &mut &'a mut [u8]) -> Self {
        let inputs: &mut [Input] = carve(memory, 2 * N);
        inputs.iter_mut().for_each(|input| input.start(N));
        Self { inputs: inputs.as_chunks_mut().0, votes: carve(memory, 2) }
    }

    /// Codes the byte at `at`, and brings `outlook` up to the next.
    #[inline(always)]
    fn code<const ALL: usize>(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        (buckets, outlook): (&mut [Bucket], &mut Outlook<ALL>),
        rates: Rates,
        block: &mut impl Block,
        at: usize,
    ) {
        let (past, byte) = (&block.bytes()[..at], block.bytes()[at]);
        let (short, long) = (outlook.short.guess(past), outlook.long.guess(past));
        let (phase, last) =
            (outlook.contexts.phase(past), usize::from(outlook.contexts.recent as u8));
        let mut high = None;
        for (half, (inputs, votes)) in self.inputs.iter_mut().zip(&mut *self.votes).enumerate() {
            let direct = [
                &mut votes.by_short_match[short.confidence][short.nibble(high)],
                &mut votes.by_long_match[long.confidence][long.nibble(high)],
                &mut votes.by_last_byte[last][high.unwrap_or(0) % 16],
            ];
            let evidence = Evidence {
                keys: std::array::from_fn(|index| outlook.keys[index]),
                inputs,
                situation: 2 * phase + usize::from(long.is_strong(high)),
                direct,
            };
            let nibble = usize::from(if half == 0 { byte >> 4 } else { byte & 15 });
            mixer::code(
                isa,
                coder,
                buckets,
                evidence,
                rates,
                nibble,
                #[inline(always)]
                |buckets, nibble| match high.replace(nibble) {
                    None => {
                        for key in &mut outlook.keys[..N] {
                            *key = key.after(nibble);
                            key.prefetch(isa, buckets);
                        }
                    }
                    Some(high) => {
                        outlook.update(isa, buckets, block.settle(at, (high << 4 | nibble) as u8))
                    }
                },
            );
        }
    }
}

impl<const N: usize> Outlook<'_, N> {
    /// Takes in the last byte of `past`.
    #[inline(always)]
    fn update(&mut self, isa: impl Isa, buckets: &[Bucket], past: &[u8]) {
        self.contexts.update(past[past.len() - 1]);
        self.short.update(isa, past);
        self.long.update(isa, past);
        self.is_in_long_match = self.long.len() >= LONG_MATCH;
        let hashes = self.contexts.hashes::<N>(past, self.short.guess(past).byte);
        for (key, hash) in
            self.keys.iter_mut().zip(hashes).take(if self.is_in_long_match { FEW } else { N })
        {
            *key = Key::new(hash, buckets.len());
            key.prefetch(isa, buckets);
        }
    }
}

impl<'a, const N: usize> Model<'a, N> {
    fn sizes(len: usize) -> Sizes {
        let buckets = (len / 16 * N).clamp(1 << 12, N << 19).next_multiple_of(NEIGHBOURHOOD);
        Sizes { buckets, positions: (len / 4).clamp(256, 1 << 22).next_power_of_two() }
    }

    pub(super) fn memory(len: usize) -> usize {
        let Sizes { buckets, positions } = Self::sizes(len);
        buckets * size_of::<Bucket>() + Learnt::<N>::SIZE + Learnt::<FEW>::SIZE + 8 * positions
    }

    pub(super) fn new(len: usize, profile: Profile, memory: &'a mut Buffer) -> Self {
        let Sizes { buckets, positions } = Self::sizes(len);
        let memory = &mut memory.lend::<u8>(Self::memory(len));
        memory.fill(0);
        Self {
            buckets: carve(memory, buckets),
            usual: Learnt::new(memory),
            in_long_match: Learnt::new(memory),
            outlook: Outlook {
                short: Matcher::new(carve(memory, positions)),
                long: Matcher::new(carve(memory, positions)),
                contexts: Contexts::new(profile),
                keys: [Key::default(); N],
                is_in_long_match: false,
            },
        }
    }

    #[inline(always)]
    pub(super) fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        mut block: impl Block,
        gauge: &mut Gauge,
    ) {
        let len = block.bytes().len();
        for start in (0..len).step_by(RATE_INTERVAL) {
            if coder.has_run_out() {
                return;
            }
            let rates = rates_after(start);
            let (end, coded_before) = (len.min(start + RATE_INTERVAL), coder.coded_len());
            for at in start..end {
                let is_in_long_match = self.outlook.is_in_long_match;
                let state = (&mut *self.buckets, &mut self.outlook);
                if is_in_long_match {
                    self.in_long_match.code(isa, coder, state, rates, &mut block, at);
                } else {
                    self.usual.code(isa, coder, state, rates, &mut block, at);
                }
            }
            gauge.add((end - start) as u64, (coder.coded_len() - coded_before) as u64);
        }
    }
}
