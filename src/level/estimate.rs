//! Estimates which family of coders suits a piece, from what each makes of a sample.

use std::fmt;

use super::backend::{Backend, Trial};
use crate::base::fraction::Fraction;
use crate::chain::kind::{Kind, Lz77Effort, LzMixEffort};
use crate::codec::Scratch;

/// A sample is this many excerpts, which make up this much of the piece or else have the least length.
const EXCERPTS: usize = 8;
const SAMPLED: Fraction = Fraction(1, 64);
pub(super) const MIN_EXCERPT: usize = 8 << 10;
const MAX_EXCERPT: usize = 16 << 10;
/// A sample of a short piece is no more than this of it, or it would take longer than the piece.
const MAX_SAMPLED: Fraction = Fraction(1, 3);

/// Between families that are this close, excerpts that are this many times as long decide. Records
/// may draw on a vocabulary that a short sample does not show. Programs have none, and where the
/// longest first sample favours sorting, a second would take a fifth of the sort's time and seldom
/// change that.
const CLOSE: Fraction = Fraction(1, 14);
const CLOSER_LOOK: usize = 2;

/// The handicaps of the other families. Sorting learns more from a long text than its sample shows: over
/// two dozen, `lzmix` mostly ended 5% to 15% further behind than it was on the sample. On programs
/// the sample was fair. Elsewhere a tie goes to sorting, which is faster.
const IN_TEXT: Fraction = Fraction(10, 9);
const IN_PROGRAMS: Fraction = Fraction(65, 64);
const ELSEWHERE: Fraction = Fraction(25, 24);
/// On text, `lzmix` seldom makes less than this of what `lz77` does. That spares most texts its trial.
const MODELLING_AT_BEST: Fraction = Fraction(4, 5);
/// What a repetitive sample sorts to, at most.
const REPETITIVE: Fraction = Fraction(1, 5);
/// Matching is so much faster that it need not quite be the smallest.
const MATCHING: Fraction = Fraction(63, 64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Sorting,
    /// `lzmix`.
    Modelling,
    /// `lz77`.
    Matching,
}

/// What a piece is, on the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ContentClass {
    /// With little machine code.
    Text,
    /// Largely machine code.
    Program,
    Other,
}

/// What each family is expected to make of a piece, in no particular unit.
#[derive(Clone, Copy)]
pub(super) struct SizeEstimate {
    sizes: [usize; 3],
    /// Whether the sample repeats itself so much that it may be far off.
    pub is_repetitive: bool,
}

impl SizeEstimate {
    pub(super) fn of(bytes: &[u8], class: ContentClass, scratch: &mut Scratch) -> Self {
        let len = (SAMPLED.of(bytes.len()) / EXCERPTS)
            .next_power_of_two()
            .clamp(MIN_EXCERPT, MAX_EXCERPT)
            .min(1 << (MAX_SAMPLED.of(bytes.len()) / EXCERPTS).max(MIN_EXCERPT / 4).ilog2());
        let first = Self::of_excerpts(bytes, len, class, scratch);
        let is_close =
            [Family::Sorting, Family::Modelling].iter().all(|&family| first.favours(family, CLOSE));
        let is_settled = len == MAX_EXCERPT && first.favourite() == Family::Sorting;
        if is_close && !is_settled && class == ContentClass::Other {
            return Self::of_excerpts(bytes, CLOSER_LOOK * len, class, scratch);
        }
        first
    }

    /// From a sample of `bytes` whose excerpts are `len` long.
    fn of_excerpts(bytes: &[u8], len: usize, class: ContentClass, scratch: &mut Scratch) -> Self {
        let sample = &sample(bytes, len);
        let size = |kind: Kind, scratch: &mut Scratch| {
            Trial::new(Backend::Sorting, scratch).encoded(&*kind.codec(), sample).0.len()
        };
        let model = |scratch: &mut Scratch| size(Kind::LzMix(LzMixEffort::Normal), scratch);
        let (modelled, (sorted, matched)) = scratch.meanwhile(bytes.len(), model, |scratch| {
            let sorted = Trial::new(Backend::Sorting, scratch).trial_len(sample);
            (sorted, size(Kind::Lz77(Lz77Effort::Best), scratch))
        });
        let handicap = match class {
            ContentClass::Text => IN_TEXT,
            ContentClass::Program => IN_PROGRAMS,
            ContentClass::Other => ELSEWHERE,
        };
        let is_hopeless =
            class == ContentClass::Text && handicap.of(MODELLING_AT_BEST.of(matched)) > sorted;
        let modelled =
            if is_hopeless { matched } else { modelled.unwrap_or_else(|| model(scratch)) };
        let sizes = [sorted, handicap.of(modelled), handicap.of(MATCHING.of(matched))];
        Self { sizes, is_repetitive: sorted < REPETITIVE.of(sample.len()) }
    }

    pub(super) fn favourite(self) -> Family {
        let families = [Family::Sorting, Family::Modelling, Family::Matching];
        families
            .into_iter()
            .min_by_key(|&family| self.sizes[family as usize])
            .unwrap_or(Family::Sorting)
    }

    /// Whether `family` is the favourite, or falls short of that by less than `doubt`.
    pub(super) fn favours(self, family: Family, doubt: Fraction) -> bool {
        let least = self.sizes[self.favourite() as usize];
        family == self.favourite() || self.sizes[family as usize] < least + doubt.of(least)
    }
}

/// Excerpts start on multiples of their length, so that words stay aligned.
pub(super) fn sample(bytes: &[u8], len: usize) -> Vec<u8> {
    let step = (bytes.len() / len / EXCERPTS).max(1);
    bytes.chunks(len).skip(step / 2).step_by(step).take(EXCERPTS).collect::<Vec<_>>().concat()
}

impl fmt::Display for SizeEstimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [sorting, modelling, matching] = self.sizes;
        write!(f, "estimates from a sample: bwt {sorting}, lzmix {modelling}, lz77 {matching}")
    }
}
