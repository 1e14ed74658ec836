//! Prices as vectors, which weigh sixteen lengths of a copy at once.

use bytemuck::cast;

use super::graph::{LANES, Long, NO_SYMBOL};
use crate::bits::load;
use crate::parts::deflate::REACH;
use crate::parts::deflate::encode::prices::Prices;
use crate::parts::deflate::symbols::DISTANCE_SYMBOLS;
use crate::simd::{Isa, Lanes, Row};

/// Costs wrap around. Only differences within the reach of a copy matter, and those are small.
pub(super) type Cost = i16;
/// Added to the cost of a length that has no match.
const OUT_OF_REACH: Cost = 0x3f00;
pub(super) const SHORTEST: usize = REACH.min_len;
/// How many costs a position may look at, from its own on: a vector that starts within a byte's range.
pub(super) const AHEAD: usize = (1 << u8::BITS) + LANES;

pub(super) struct CostModel<'a> {
    pub prices: &'a Prices,
    lens: [Cost; AHEAD],
    distances: [u8; DISTANCE_SYMBOLS],
}

impl<'a> CostModel<'a> {
    #[inline(always)]
    pub(super) fn new(prices: &'a Prices) -> Self {
        let mut cost_model = Self { prices, lens: [0; _], distances: *prices.distances() };
        prices.lens().for_each(|(len, price)| cost_model.lens[len] = price.into());
        cost_model.distances[usize::from(NO_SYMBOL)] = u8::MAX;
        cost_model
    }

    /// What it costs to go on by each short copy, where `onward` is that from its end.
    #[inline(always)]
    pub(super) fn by_short<I: Isa>(
        &self,
        isa: I,
        symbols: [u8; LANES],
        onward: I::Lanes,
    ) -> I::Lanes {
        // A shuffle looks up 16 prices, and gives 0 for an index that has its top bit set. Adding
        // 0x70 sets that from 16 on, and subtracting 16 sets it below.
        let near =
            isa.shuffle(load(&self.distances, 0), symbols.map(|it| it.wrapping_add(0x70) & 0x8f));
        let far = isa.shuffle(load(&self.distances, 16), symbols.map(|it| it.wrapping_sub(16)));
        let prices = Row(std::array::from_fn(|lane| (near[lane] | far[lane]).into()));
        let missing =
            Row(prices.0.map(|price| -Cost::from(price == u8::MAX.into()) & OUT_OF_REACH));
        let price = isa.load(&prices).add(isa.load(&missing)).add(lanes(isa, &self.lens, SHORTEST));
        onward.add(price)
    }

    /// The same for the last lengths of a `long` one, from the `costs` at its start on, less `base`.
    #[inline(always)]
    pub(super) fn by_long<I: Isa>(
        &self,
        isa: I,
        long: Long,
        costs: &[Cost],
        base: Cost,
    ) -> I::Lanes {
        let distance = Cost::from(self.distances[usize::from(long.symbol) % self.distances.len()]);
        let first = usize::from(long.first);
        lanes(isa, costs, first)
            .add(lanes(isa, &self.lens, first))
            .add(isa.splat(distance.wrapping_sub(base)))
    }
}

/// The vector of `costs` from `at` on.
#[inline(always)]
pub(super) fn lanes<I: Isa>(isa: I, costs: &[Cost], at: usize) -> I::Lanes {
    isa.load(&Row(*costs[at..].first_chunk().expect("there is room after the last")))
}

/// The last lane that holds `cost`.
#[inline(always)]
pub(super) fn lane_of<I: Isa>(isa: I, costs: I::Lanes, cost: Cost) -> Option<usize> {
    let bytes = isa.equal_bits(cast(costs.row()), cast([cost; LANES]));
    const LOW_BYTES: u32 = u32::MAX / 3;
    (bytes & bytes >> 1 & LOW_BYTES).checked_ilog2().map(|bit| bit as usize / 2)
}
