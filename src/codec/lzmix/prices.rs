//! What the parser is told that each step costs. Nothing here is part of the format.
//!
//! Asking the model about every step that might be taken would double the time of a parse, and gain
//! 0.3%. So a copy goes by how often its symbols have occurred of late, and a literal by what the
//! same byte has cost in like places.

use std::hint::select_unpredictable;

use super::copies::{self, DistanceCode, History, RECENT};
use super::model::{Position, Step};
use super::{Alignment, bytes_before};
use crate::bits::bit_width;
use crate::parts::histogram::{self, log2};
use crate::parts::lz::ladder::MAX_WINDOW;
use crate::parts::lz::optimal::{self, BIT, Fork, LengthPrices, MAX_WEIGHED, Price, Source};
use crate::parts::lz::{Match, Reach};
use crate::simd::Isa;

pub(super) const REACH: Reach =
    Reach { window: MAX_WINDOW, min_len: copies::MIN_LEN as usize, max_len: copies::MAX_LEN };
const _: () = assert!(REACH.window <= copies::MAX_DISTANCE);

/// The first of four contexts that stand for a predicted byte. As bytes, they are rare in programs.
const PREDICTED: u8 = 0xa4;
/// The weight of a symbol that has just occurred.
const UNIT: u32 = 64;
/// With each stretch, a weight loses one part in two to the power of this.
const FADING: u32 = 4;
/// A literal teaches the model and a copy does not, so a copy must save this much. It gains 0.3%.
const SURCHARGE: Price = BIT / 2;
/// What came before a copy: up to three literals, and before those a recent distance or not.
const LEAD_INS: usize = 8;
/// The last distance, another recent one, a near one, and a far one.
const KINDS: usize = 4;

#[inline(always)]
fn lead_in(history: &History, literals: u32) -> usize {
    2 * (literals as usize).min(LEAD_INS / 2 - 1)
        + usize::from(usize::from(history.source) < RECENT)
}

#[inline(always)]
fn kind(source: usize) -> usize {
    const FIRST_FAR: usize = RECENT + 4;
    usize::from(source > 0) + usize::from(source >= RECENT) + usize::from(source >= FIRST_FAR)
}

/// A number for each symbol of a copy.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Tally {
    sources: [[u32; 16]; LEAD_INS],
    /// By source.
    tops: [[u32; 16]; 16],
    lows: [[u32; 16]; KINDS],
    lens: [[u32; MAX_WEIGHED]; KINDS],
}

impl Tally {
    #[inline(always)]
    pub(super) fn add(&mut self, history: &History, literals: u32, copy: Match) {
        let source = history.source_of(copy.distance) % 16;
        self.sources[lead_in(history, literals)][source] += UNIT;
        self.lens[kind(source)][(copy.len as usize).min(MAX_WEIGHED - 1)] += UNIT;
        if source >= RECENT {
            let DistanceCode { top, low, .. } = DistanceCode::of(copy.distance);
            self.tops[source][top] += UNIT;
            self.lows[kind(source)][low] += UNIT;
        }
    }

    /// Lets the stretches so far count for less.
    pub(super) fn fade(&mut self) {
        let weights: &mut [u32] = bytemuck::cast_slice_mut(std::slice::from_mut(self));
        weights.iter_mut().for_each(|weight| *weight -= *weight >> FADING);
    }
}

/// It goes by the leading bits alone, as the larger part of the table would crowd the first cache.
#[inline(always)]
fn logarithm(value: u32) -> Price {
    const LEADING_BITS: u32 = 7;
    let dropped = bit_width((value >> LEADING_BITS).into());
    (log2((value >> dropped) % (1 << LEADING_BITS)) * u64::from(BIT) / histogram::BIT) as Price
        + dropped * BIT
}

/// The price of each symbol, which has a `prior` weight beside its own.
#[inline(always)]
fn prices<const N: usize>(weights: &[u32; N], prior: impl Fn(u32) -> u32) -> [Price; N] {
    let weights: [u32; N] = std::array::from_fn(|symbol| weights[symbol] + prior(symbol as u32));
    let whole = logarithm(weights.iter().sum());
    weights.map(|weight| whole - logarithm(weight))
}

/// What steps have cost, as running means. Each has two contexts, and its price is the mean of
/// both.
pub(super) struct StepCosts {
    /// By context and byte.
    literals: [[[u8; 256]; 256]; 2],
    /// Of the flag of a copy.
    copies: [[u8; 256]; 2],
}

impl StepCosts {
    pub(super) fn new() -> Box<Self> {
        /// A lower guess tries more literals, which is smaller and slower.
        const FIRST_LITERAL: u8 = 5 * BIT as u8;
        const FIRST_COPY: u8 = 4 * BIT as u8;
        Box::new(Self { literals: [[[FIRST_LITERAL; _]; _]; 2], copies: [[FIRST_COPY; _]; 2] })
    }

    #[inline(always)]
    fn contexts(input: &[u8], position: Position, alignment: Alignment) -> [usize; 2] {
        let Position { at, before, literals, last_distance } = position;
        let [last, second_last, _, fourth_last] = before.to_le_bytes();
        let [first, second] = match alignment {
            Alignment::Bytes => [last, second_last],
            Alignment::Words { .. } => {
                let (phase, lead) = position.within_word(alignment);
                [lead, fourth_last].map(|byte| byte.wrapping_add(u8::MAX / 3 * phase))
            }
        };
        // A byte that the last copy would have gone on with is a case of its own.
        let is_predicted = input.get(at.wrapping_sub(last_distance as usize)) == Some(&input[at]);
        [first, select_unpredictable(is_predicted, PREDICTED + literals.min(3) as u8, second)]
            .map(usize::from)
    }

    /// Takes note of a step that had this `chance`, in 2^32.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        input: &[u8],
        position: Position,
        alignment: Alignment,
        step: Step,
        chance: u32,
    ) {
        let cost = (u32::BITS * BIT - logarithm(chance)).min(u8::MAX.into()) as i32;
        for (index, context) in Self::contexts(input, position, alignment).into_iter().enumerate() {
            let (mean, shift) = match step {
                Step::Literal(byte) => (&mut self.literals[index][context][usize::from(byte)], 2),
                Step::Copy { .. } => (&mut self.copies[index][context], 3),
            };
            *mean =
                (i32::from(*mean) + ((cost - i32::from(*mean) + (1 << shift) / 2) >> shift)) as u8;
        }
    }
}

pub(super) struct Prices<'a> {
    steps: &'a StepCosts,
    alignment: Alignment,
    sources: [[Price; 16]; LEAD_INS],
    tops: [[Price; 16]; 16],
    lows: [[Price; 16]; KINDS],
    lens: [LengthPrices; KINDS],
}

impl<'a> Prices<'a> {
    #[inline(always)]
    pub(super) fn new(steps: &'a StepCosts, tally: &Tally, alignment: Alignment) -> Self {
        let even = |weights: &[u32; 16]| prices(weights, |_| 2 * UNIT);
        let lens = |weights: &[u32; MAX_WEIGHED]| {
            let prices = prices(weights, |len| 1 + 16 * UNIT / (len + 4));
            LengthPrices::new(REACH, |len| prices[len] + SURCHARGE)
        };
        Self {
            steps,
            alignment,
            sources: tally.sources.each_ref().map(even),
            tops: tally.tops.each_ref().map(even),
            lows: tally.lows.each_ref().map(even),
            lens: tally.lens.each_ref().map(lens),
        }
    }
}

impl optimal::Prices for Prices<'_> {
    type State = History;

    #[inline(always)]
    fn recent(history: &History) -> &[u32] {
        &history.recent
    }

    #[inline(always)]
    fn after(history: &History, _: u32, distance: u32) -> History {
        history.after(history.source_of(distance), distance)
    }

    #[inline(always)]
    fn fork(&self, _: impl Isa, history: &History, literals: u32, input: &[u8], at: usize) -> Fork {
        let (before, last_distance) = (bytes_before(input, at), history.recent[0]);
        let position = Position { at, before, literals, last_distance };
        let [first, second] = StepCosts::contexts(input, position, self.alignment);
        let (StepCosts { literals, copies }, byte) = (self.steps, usize::from(input[at]));
        let mean = |a: u8, b: u8| (Price::from(a) + Price::from(b)) / 2;
        Fork {
            literal: mean(literals[0][first][byte], literals[1][second][byte]),
            copy: mean(copies[0][first], copies[1][second]),
        }
    }

    #[inline(always)]
    fn copy(&self, history: &History, literals: u32, source: Source) -> (Price, &LengthPrices) {
        let (source, spelled) = match source {
            Source::Recent(index) => (index, 0),
            Source::Distance(distance) => {
                let DistanceCode { source, top, low, .. } = DistanceCode::of(distance);
                let raw = DistanceCode::raw_bits(source, top) * BIT;
                (source, self.tops[source % 16][top] + raw + self.lows[kind(source)][low])
            }
        };
        (self.sources[lead_in(history, literals)][source % 16] + spelled, &self.lens[kind(source)])
    }
}
