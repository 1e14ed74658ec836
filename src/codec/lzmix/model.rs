//! Codes literals and the lengths of copies, and learns from them. One model drives both
//! directions. All of it is part of the format.
//!
//! The contexts were found by a search over programs from C, C++ and Go, for x86, ARM64 and
//! WebAssembly.

use super::Alignment;
use super::copies::RECENT;
use super::distances::Distance;
use super::logits::{Contexts, Logits, Prediction, Setting, at_first, context, place};
use crate::bits::{load, load_padded};
use crate::parts::logits::Coder;
use crate::parts::range::TOTAL_BITS;
use crate::simd::{Isa, Row};

// The facts of a step.

/// The four bytes before it, with the latest lowest.
const BYTES: [u64; 4] = [0xff, 0xff << 8, 0xff << 16, 0xff << 24];
/// The byte that the last copy would have gone on with, and whether the one before that was right.
const AFTER_LAST: u64 = 0x1ff << 32;
/// The same for the next copy, if it were to start here.
const BEFORE_NEXT: u64 = 0x1ff << 41;
/// Whether the two have the same distance.
const SAME_DISTANCE: u64 = 1 << 50;
/// How many literals there have been since the last, up to three.
const LITERALS: u64 = 3 << 51;
/// The first byte of the word that the step is in, or 0 at its start. After `arm64`, the opcode.
const LEAD: u64 = 0xff << 53;
/// The position within a word.
const PHASE: u64 = 3 << 61;

// The facts of a length, beside its phase.

/// The first six bytes that are copied, as far as they exist yet.
const COPIED: [u64; 6] = [0xff, 0xff << 8, 0xff << 16, 0xff << 24, 0xff << 32, 0xff << 40];
const SOURCE: u64 = 0xf << 56;
const IS_RECENT: u64 = 1 << 60;

/// The upper half of each byte.
const HIGH: u64 = 0xf0f0_f0f0;

/// Of both nibbles of a literal, and of whether a step is a copy.
const LITERAL: Contexts<5> = Contexts::after(
    0,
    [
        context(
            AFTER_LAST | LITERALS | SAME_DISTANCE,
            AFTER_LAST | LITERALS | SAME_DISTANCE,
            12,
            240,
            at_first(128),
        ),
        context(BEFORE_NEXT, BEFORE_NEXT, 12, 540, at_first(64)),
        context(BYTES[1] & HIGH | BYTES[2], BYTES[3] | PHASE, 12, 475, at_first(52)),
        context(BYTES[0], LEAD | PHASE, 12, 775, at_first(45)),
        context(BYTES[0] & HIGH | BYTES[1], BYTES[0] & !HIGH | LEAD | PHASE, 12, 540, at_first(40)),
    ],
);

const LENGTH: Contexts<3> = Contexts::after(
    LITERAL.end(),
    [
        context(SOURCE, SOURCE | PHASE, 9, 300, at_first(170)),
        context(
            COPIED[0] & HIGH | COPIED[4] | COPIED[5] | IS_RECENT,
            COPIED[0] & !HIGH | COPIED[1] & HIGH | COPIED[4] | PHASE,
            12,
            1250,
            at_first(90),
        ),
        context(COPIED[2] | COPIED[3], COPIED[2] | COPIED[3] | PHASE, 12, 1200, at_first(50)),
    ],
);

pub(super) const ROWS: usize = LENGTH.end();

/// A part of up to this many bytes gains 2% by a context that tells nothing apart, in place of the
/// first.
const MAX_SHORT: usize = 48 << 10;

/// No context uses more than two to the power of this many rows, in a part of `len` bytes.
fn row_bits(len: usize) -> u32 {
    (len / 8).next_power_of_two().ilog2().clamp(8, 12)
}

/// Where a step starts, and what led there.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub at: usize,
    /// The four bytes before it, with the latest lowest.
    pub before: u32,
    /// How many there have been since the last copy.
    pub literals: u32,
    pub last_distance: u32,
}

impl Position {
    pub(super) const START: Self = Self { at: 0, before: 0, literals: 0, last_distance: 1 };

    #[inline(always)]
    pub(super) fn after_literal(self, byte: u8) -> Self {
        let before = self.before << 8 | u32::from(byte);
        Self { at: self.at + 1, before, literals: self.literals + 1, ..self }
    }

    /// After a copy from `distance` back that ends at `at` in `part`.
    #[inline(always)]
    pub(super) fn after_copy(part: &[u8], at: usize, distance: u32) -> Self {
        Self { at, before: super::bytes_before(part, at), literals: 0, last_distance: distance }
    }

    /// The facts of the step, where the `next` copy will come from that distance.
    #[inline(always)]
    pub(super) fn facts(self, part: &[u8], next: Distance, alignment: Alignment) -> u64 {
        let Self { at, before, literals, last_distance } = self;
        let prediction = |distance: u32| {
            let source = at.wrapping_sub(distance as usize + 1);
            let [earlier, byte] = if source < at { load(part, source) } else { [0; 2] };
            u64::from(byte) | u64::from(earlier == before as u8) << u8::BITS
        };
        let facts = u64::from(before)
            | place(AFTER_LAST, prediction(last_distance))
            | place(BEFORE_NEXT, prediction(next.value))
            | place(SAME_DISTANCE, (next.source == 0).into())
            | place(LITERALS, literals.min(3).into());
        if alignment == Alignment::Bytes {
            return facts;
        }
        let (phase, lead) = self.within_word(alignment);
        facts | place(LEAD, lead.into()) | place(PHASE, phase.into())
    }

    /// Its [`PHASE`] and its [`LEAD`].
    #[inline(always)]
    pub(super) fn within_word(self, alignment: Alignment) -> (u8, u8) {
        let phase = (self.at + alignment.shift()) % 4;
        (phase as u8, (u64::from(self.before) << 8 >> (8 * phase)) as u8)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    Literal(u8),
    Copy { len: u32 },
}

impl Step {
    /// What a decoder gives.
    pub(super) const UNKNOWN: Self = Self::Literal(0);

    #[inline(always)]
    fn value(self) -> u32 {
        match self {
            Self::Literal(byte) => byte.into(),
            Self::Copy { len } => len,
        }
    }
}

/// Of a nibble of a literal. That of the high one has the odds of a copy in its spare lane.
pub(super) type StepPrediction<I> = Prediction<I, 5>;

/// A step whose kind is known, with the prediction of its next symbol.
pub(super) enum Begun<I: Isa> {
    Literal { high: usize, low: StepPrediction<I> },
    Copy { len: Prediction<I, 3> },
}

impl<I: Isa> Begun<I> {
    /// The chance in 2^32 of the literal that `step` is, or else of there being a copy.
    #[inline(always)]
    pub(super) fn chance(&self, first: &StepPrediction<I>, step: Step) -> u32 {
        let of_copy = first.odds.spare_chance();
        let Self::Literal { high, low } = self else { return u32::from(of_copy) << u16::BITS };
        let of_byte = first.odds.share(*high) * low.odds.share(step.value() as usize);
        ((u64::from(of_byte) * u64::from(of_copy.wrapping_neg())) >> (2 * TOTAL_BITS - u16::BITS))
            as u32
    }
}

/// One step is coded in three phases, so that a decoder can do other work between them.
pub(super) struct Model<'a> {
    pub alignment: Alignment,
    logits: Logits<'a, ROWS>,
    row_bits: u32,
    is_short: bool,
    literal: Setting<5>,
    len: Setting<3>,
}

impl<'a> Model<'a> {
    /// For a part of `len` bytes. `rows` are [`ROWS`] that may hold anything.
    #[inline(always)]
    pub(super) fn new(rows: &'a mut [Row], len: usize) -> Self {
        let (row_bits, alignment) = (row_bits(len), Alignment::Bytes);
        LITERAL.clear(rows, row_bits);
        LENGTH.clear(rows, row_bits);
        Self {
            alignment,
            logits: Logits(rows.try_into().expect("that many were lent")),
            row_bits,
            is_short: len <= MAX_SHORT,
            literal: LITERAL.setting(alignment, 0, row_bits),
            len: LENGTH.setting(alignment, 0, row_bits),
        }
    }

    /// Readies it for the stretch that starts at `at`.
    #[inline(always)]
    pub(super) fn start_stretch(&mut self, alignment: Alignment, at: usize) {
        self.alignment = alignment;
        self.literal = LITERAL.setting(alignment, at, self.row_bits);
        self.len = LENGTH.setting(alignment, at, self.row_bits);
        if self.is_short {
            self.literal.masks[0] = 0;
        }
    }

    #[inline(always)]
    pub(super) fn predict<I: Isa>(&self, isa: I, facts: u64) -> StepPrediction<I> {
        self.logits.predict(isa, LITERAL.rows(isa, &self.literal, facts))
    }

    /// Codes what kind of step follows `done`, and the high nibble of a literal. A decoder ignores
    /// `step`.
    #[inline(always)]
    pub(super) fn begin<I: Isa>(
        &mut self,
        [symbols, flags]: &mut [impl Coder; 2],
        prediction: StepPrediction<I>,
        done: &[u8],
        Distance { value, source }: Distance,
        step: Step,
    ) -> Begun<I> {
        let Self { logits, literal, len, alignment, .. } = self;
        if !logits.code_flag(flags, &prediction, literal, matches!(step, Step::Copy { .. })) {
            let (high, low) =
                logits.code_high(symbols, prediction, literal, step.value() as usize >> 4);
            return Begun::Literal { high, low };
        }
        let copied = load_padded(done, done.len().saturating_sub(value as usize));
        let facts = u64::from_le_bytes(copied) << 16 >> 16
            | place(SOURCE, source.into())
            | place(IS_RECENT, (usize::from(source) < RECENT).into())
            | place(PHASE, (done.len() + alignment.shift()) as u64);
        let isa = prediction.odds.isa();
        Begun::Copy { len: logits.predict(isa, LENGTH.rows(isa, len, facts)) }
    }

    /// Codes the rest of `step`, and returns it. A decoder ignores the one that it gives.
    #[inline(always)]
    pub(super) fn finish(
        &mut self,
        [symbols, _]: &mut [impl Coder; 2],
        begun: Begun<impl Isa>,
        step: Step,
    ) -> Step {
        match begun {
            Begun::Literal { high, low } => {
                let low = self.logits.code(symbols, low, &self.literal, step.value() as usize);
                Step::Literal((high << 4 | low) as u8)
            }
            Begun::Copy { len } => {
                Step::Copy { len: self.logits.code_len(symbols, len, &self.len, step.value()) }
            }
        }
    }
}
