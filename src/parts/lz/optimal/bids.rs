//! The cheapest copies so far that end at each of the positions ahead.
//!
//! A copy can be cut to any length, so it bids for a whole row of positions. That is done a vector
//! at a time, at aligned places, so that each load can be served by an earlier store.

use super::Price;
use crate::parts::lz::Reach;
use crate::simd::Isa;

/// Lengths below this are weighed against each other.
pub(crate) const MAX_WEIGHED: usize = 1 << LEN_BITS;
/// Holds the positions that a copy can span, and those that are being cleared.
pub(super) const RING: usize = 2 * MAX_WEIGHED;
/// No cost may reach this.
pub(super) const MAX_COST: Price = Bid::NONE.0 >> LEN_BITS;

const LEN_BITS: u32 = 8;
const LANES: usize = 8;
/// A copy bids for two vectors at a time, which spares a branch for most. So it touches this many
/// positions beyond its own.
const OVERSHOOT: usize = 2 * LANES;

/// The cost of getting to a position, over the length of the copy that ends there, if one does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bid(u32);

impl Bid {
    /// Above any real one. The sum of two still fits a signed number.
    pub(super) const NONE: Self = Self((1 << 30) - 1);

    #[inline(always)]
    pub(super) fn new(cost: Price) -> Self {
        Self(cost << LEN_BITS)
    }

    #[inline(always)]
    pub(super) fn cost(self) -> Price {
        self.0 >> LEN_BITS
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.0 as usize % MAX_WEIGHED
    }
}

/// The price of each length, as a bid. There is room on both sides for whole vectors.
#[derive(Clone)]
pub(crate) struct LengthPrices([u32; LANES + MAX_WEIGHED + OVERSHOOT]);

impl LengthPrices {
    pub(crate) fn new(reach: Reach, price: impl Fn(usize) -> Price) -> Self {
        let lens = reach.min_len..=reach.max_len.min(MAX_WEIGHED - 1);
        Self(std::array::from_fn(|index| match index.wrapping_sub(LANES) {
            len if lens.contains(&len) => Bid::new(price(len)).0 | len as u32,
            _ => Bid::NONE.0,
        }))
    }
}

/// A copy, at every length in `shortest..=longest`. Some shorter ones may bid too.
pub(super) struct Offer<'a> {
    pub at: usize,
    /// Of the path and the copy, but for its length.
    pub cost: Price,
    pub lengths: &'a LengthPrices,
    pub shortest: usize,
    pub longest: usize,
    /// Kept with each bid that is the lowest.
    pub origin: u32,
}

/// The lowest bids for some positions in a row.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Vector {
    bids: [u32; LANES],
    origins: [u32; LANES],
}

/// Each position has `BINS` lowest bids. Those in one bin do not compete with the others.
pub(super) struct Bids<const BINS: usize>([[Vector; BINS]; RING / LANES]);

impl<const BINS: usize> Bids<BINS> {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self([[Vector { bids: [Bid::NONE.0; LANES], origins: [0; LANES] }; BINS]; _]))
    }

    /// Forgets all bids, for a path that starts at `at`.
    #[inline(always)]
    pub(super) fn start(&mut self, at: usize) {
        (at..=at + MAX_WEIGHED + OVERSHOOT).step_by(LANES).for_each(|at| self.clear(at));
    }

    /// Makes room for the copies from `at`, which is the position after the last.
    #[inline(always)]
    pub(super) fn advance(&mut self, at: usize) {
        self.clear(at + MAX_WEIGHED + OVERSHOOT);
    }

    #[inline(always)]
    fn clear(&mut self, at: usize) {
        for vector in &mut self.0[at % RING / LANES] {
            vector.bids = [Bid::NONE.0; LANES];
        }
    }

    #[inline(always)]
    pub(super) fn at(&self, at: usize) -> [Bid; BINS] {
        std::array::from_fn(|bin| Bid(self.0[at % RING / LANES][bin].bids[at % LANES]))
    }

    #[inline(always)]
    pub(super) fn origin(&self, at: usize, bin: usize) -> u32 {
        self.0[at % RING / LANES][bin].origins[at % LANES]
    }

    #[inline(always)]
    pub(super) fn offer(&mut self, isa: impl Isa, bin: usize, offer: Offer) {
        let Offer { at, cost, lengths, shortest, longest, origin } = offer;
        let mut first = (at + shortest) / LANES * LANES;
        loop {
            let prices = &lengths.0[LANES + first - at..][..OVERSHOOT];
            for (prices, first) in prices.as_chunks::<LANES>().0.iter().zip([first, first + LANES])
            {
                let vector = &mut self.0[first % RING / LANES][bin];
                let (mut bids, mut is_lower) = ([0; LANES], [0; LANES]);
                for lane in 0..LANES {
                    bids[lane] = Bid::new(cost).0 + prices[lane];
                    let is_within = Bid(prices[lane]).len() as i32 <= longest as i32;
                    let is_less = (bids[lane] as i32) < vector.bids[lane] as i32;
                    is_lower[lane] = u32::from(is_within & is_less).wrapping_neg();
                }
                vector.bids = isa.blend(is_lower, bids, vector.bids);
                vector.origins = isa.blend(is_lower, [origin; LANES], vector.origins);
            }
            first += OVERSHOOT;
            if first > at + longest {
                break;
            }
        }
    }
}
