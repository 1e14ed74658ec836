//! What the parser is told that each step costs. Nothing here is part of the format.
//!
//! A literal costs what the model says, as it stands at the start of the stretch. Asking it about
//! every copy would take too long, so those go by how often their symbols have occurred of late.

use super::copies::{self, DistanceCode, History, RECENT};
use super::facts::{Facts, bytes_before};
use super::model::Model;
use crate::bits::bit_width;
use crate::parts::histogram::{self, log2};
use crate::parts::lz::ladder::MAX_WINDOW;
use crate::parts::lz::optimal::{self, BIT, Fork, LengthPrices, MAX_WEIGHED, Price, Source};
use crate::parts::lz::{Match, Reach};
use crate::parts::range::TOTAL_BITS;
use crate::simd::Isa;

pub(super) const REACH: Reach =
    Reach { window: MAX_WINDOW, min_len: copies::MIN_LEN as usize, max_len: copies::MAX_LEN };
const _: () = assert!(REACH.window <= copies::MAX_DISTANCE);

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

pub(super) struct Prices<'a> {
    model: &'a Model<'a>,
    sources: [[Price; 16]; LEAD_INS],
    tops: [[Price; 16]; 16],
    lows: [[Price; 16]; KINDS],
    lens: [LengthPrices; KINDS],
}

impl<'a> Prices<'a> {
    #[inline(always)]
    pub(super) fn new(model: &'a Model<'a>, tally: &Tally) -> Self {
        let even = |weights: &[u32; 16]| prices(weights, |_| 2 * UNIT);
        let lens = |weights: &[u32; MAX_WEIGHED]| {
            let prices = prices(weights, |len| 1 + 16 * UNIT / (len + 4));
            LengthPrices::new(REACH, |len| prices[len] + SURCHARGE)
        };
        Self {
            model,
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
    fn fork(
        &self,
        isa: impl Isa,
        history: &History,
        literals: u32,
        input: &[u8],
        at: usize,
    ) -> Fork {
        let facts =
            Facts::new(input, at, bytes_before(input, at), history, literals, self.model.alignment);
        let [high, low] = self.model.literal_odds(isa, facts, input[at]);
        let byte = usize::from(input[at]);
        let (of_byte, of_copy) = (high.share(byte >> 4) * low.share(byte), high.spare_chance());
        let of_literal = (u64::from(of_byte) * u64::from(of_copy.wrapping_neg())) >> u16::BITS;
        Fork {
            literal: 2 * TOTAL_BITS * BIT - logarithm(of_literal as u32),
            copy: u16::BITS * BIT - logarithm(of_copy.into()),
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
