//! The entropy coder: rANS, with four states that take turns so that none waits for another.
//!
//! rANS decodes in the opposite order to that of encoding. So the encoder collects a **segment** of steps, and then
//! takes them backwards. Raw bits go into the same step as the symbol that they follow, and cost next to no time.

use std::hint::select_unpredictable;

use crate::base::error::{Corrupt, require};
use crate::bits::load_padded;
use crate::parts::logits::share;
use crate::parts::range::{TOTAL, TOTAL_BITS};
use crate::simd::{Cpu, Isa, Lanes, dispatch};

const STATES: usize = 4;
/// No state is less between steps. Each segment is encoded from states of this value.
const LEAST: u64 = 1 << 32;
/// The most steps in a segment, whose states waste about 20 bytes. More would leave the cache.
const SEGMENT: usize = 1 << 16;

/// Either end, so that one model drives both directions. A decoder ignores what it is given to code.
pub(crate) trait Coder: Default {
    const DECODES: bool;

    /// Announces at most this many `steps`, which are no more than half a segment.
    fn reserve(&mut self, steps: usize);

    /// Codes a `symbol`, and then `raw` in as many bits as `raw_bits` has for that, which are 16 at most. Lane `k` of
    /// `beyond` is the share of the symbols past `k`.
    fn symbol<I: Isa>(
        &mut self,
        isa: I,
        beyond: I::Lanes,
        symbol: usize,
        raw_bits: &[u8; 16],
        raw: u32,
    ) -> (usize, u32);

    /// Codes a `bit` whose `chance` of being set is between 0 and [`TOTAL`].
    fn bit(&mut self, chance: u32, bit: bool) -> bool;
}

#[derive(Clone, Copy, Default)]
struct Step {
    /// Of the symbol's share, with the raw bits above.
    start: u32,
    size: u16,
    /// How many bits `start` has.
    bits: u16,
}

#[derive(Default)]
pub(crate) struct Encoder {
    steps: Vec<Step>,
    len: usize,
    reserved: usize,
    output: Vec<u8>,
}

impl Encoder {
    pub(crate) const MEMORY: usize = SEGMENT * size_of::<Step>();

    pub(crate) fn finish(self) -> Vec<u8> {
        self.end_segment().output
    }

    /// It is moved in and out, so that callers can keep it in registers.
    #[inline(never)]
    fn end_segment(mut self) -> Self {
        // Each word goes in the place of a step that has been taken.
        let steps = &mut self.steps[..self.len];
        let (states, at) = dispatch!(Cpu::detect(), |_| {
            let (mut states, mut at) = ([LEAST; STATES], steps.len());
            for number in (0..steps.len()).rev() {
                let ([first, second, third, state], Step { start, size, bits }) =
                    (states, steps[number]);
                let (size, is_full) = (u64::from(size), state >> (64 - bits) >= size.into());
                steps[at - 1].start = state as u32;
                at -= usize::from(is_full);
                let kept = select_unpredictable(is_full, state >> 32, state);
                // A long dividend keeps the compiler's test for a short one from being a branch that often misses.
                let quotient = (kept + (size << 32)) / size - (1 << 32);
                states = [
                    kept + u64::from(start) + quotient * ((1 << bits) - size),
                    first,
                    second,
                    third,
                ];
            }
            (states, at)
        });
        self.output.extend(states.map(u64::to_le_bytes).as_flattened());
        self.output.extend(steps[at..].iter().flat_map(|step| step.start.to_le_bytes()));
        Self { len: 0, reserved: 0, ..self }
    }
}

impl Coder for Encoder {
    const DECODES: bool = false;

    #[inline(always)]
    fn reserve(&mut self, steps: usize) {
        if self.reserved + steps > SEGMENT {
            *self = std::mem::take(self).end_segment();
        }
        self.reserved += steps;
        if self.steps.len() < self.reserved {
            self.steps.resize(self.reserved, Step::default());
        }
    }

    #[inline(always)]
    fn symbol<I: Isa>(
        &mut self,
        _: I,
        beyond: I::Lanes,
        symbol: usize,
        raw_bits: &[u8; 16],
        raw: u32,
    ) -> (usize, u32) {
        let ((start, size), bits) =
            (share(beyond, symbol), TOTAL_BITS as u16 + u16::from(raw_bits[symbol % 16]));
        self.steps[self.len] = Step { start: raw << TOTAL_BITS | start, size: size as u16, bits };
        self.len += 1;
        (symbol, raw)
    }

    #[inline(always)]
    fn bit(&mut self, chance: u32, bit: bool) -> bool {
        let (start, size) = select_unpredictable(bit, (0, chance), (chance, TOTAL - chance));
        self.steps[self.len] = Step { start, size: size as u16, bits: TOTAL_BITS as u16 };
        self.len += 1;
        bit
    }
}

#[derive(Default)]
pub(crate) struct Decoder<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The one whose turn it is comes first.
    states: [u64; STATES],
    reserved: usize,
}

impl<'a> Decoder<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, reserved: SEGMENT, ..Self::default() }
    }

    /// Past the end it reads zeros.
    pub(crate) fn check(&self) -> Result<(), Corrupt> {
        require(self.position <= self.bytes.len(), Corrupt::ENDS_EARLY.0)
    }

    pub(crate) fn finish(self) -> Result<(), Corrupt> {
        self.check().and(require(self.position == self.bytes.len(), Corrupt::LEFT_OVER.0))
    }

    /// Takes a step that leaves `rest` of the state. Its point was `offset` into a share of this `size`.
    #[inline(always)]
    fn advance(&mut self, rest: u64, offset: u32, size: u32) {
        let [_, second, third, fourth] = self.states;
        let state = rest * u64::from(size) + u64::from(offset);
        let (is_low, word) =
            (state < LEAST, u32::from_le_bytes(load_padded(self.bytes, self.position)));
        self.position += 4 * usize::from(is_low);
        self.states = [
            second,
            third,
            fourth,
            select_unpredictable(is_low, state << 32 | u64::from(word), state),
        ];
    }
}

impl Coder for Decoder<'_> {
    const DECODES: bool = true;

    #[inline(always)]
    fn reserve(&mut self, steps: usize) {
        if self.reserved + steps > SEGMENT {
            self.states = [0, 8, 16, 24]
                .map(|at| u64::from_le_bytes(load_padded(self.bytes, self.position + at)));
            (self.position, self.reserved) = (self.position + size_of_val(&self.states), 0);
        }
        self.reserved += steps;
    }

    #[inline(always)]
    fn symbol<I: Isa>(
        &mut self,
        isa: I,
        beyond: I::Lanes,
        _: usize,
        raw_bits: &[u8; 16],
        _: u32,
    ) -> (usize, u32) {
        let (point, rest) = (self.states[0] as u32 % TOTAL, self.states[0] >> TOTAL_BITS);
        let symbol = beyond.count_greater(isa.splat(point as i16)) % 16;
        let ((start, size), count) = (share(beyond, symbol), raw_bits[symbol]);
        self.advance(rest >> count, point - start, size);
        (symbol, rest as u32 & ((1 << count) - 1))
    }

    #[inline(always)]
    fn bit(&mut self, chance: u32, _: bool) -> bool {
        let (point, rest) = (self.states[0] as u32 % TOTAL, self.states[0] >> TOTAL_BITS);
        let bit = point < chance;
        let (start, size) = select_unpredictable(bit, (0, chance), (chance, TOTAL - chance));
        self.advance(rest, point - start, size);
        bit
    }
}

/// Runs a hot loop as a function of its own, on a copy of the `coder` that can stay in registers.
#[inline(never)]
pub(super) fn apart<C: Coder>(isa: impl Isa, coder: &mut C, body: impl FnOnce(&mut C)) {
    isa.run(
        #[inline(always)]
        move || {
            let mut own = std::mem::take(coder);
            body(&mut own);
            *coder = own;
        },
    )
}
