//! The shares of sixteen symbols, which follow those that are coded with them.

use super::values::STARTS;
use crate::parts::logits::unsquash;
use crate::parts::range::TOTAL;
use crate::simd::{Isa, Lanes, Row};

/// What is shared out, once each symbol has the least that there is.
const FREE: i16 = (TOTAL - 16) as i16;
const RATE_LANE: usize = 15;

/// For each symbol, what the lanes would be if there were no other.
const CERTAIN: [Row; 16] = {
    let (mut rows, mut index) = ([Row([0; 16]); 16], 0);
    while index < 256 {
        let (symbol, lane) = (index / 16, index % 16);
        rows[symbol].0[lane] = 15 - lane as i16 + if lane < symbol { FREE } else { 0 };
        index += 1;
    }
    rows
};

/// Lane `k` is the share of the symbols past `k`. None are past the last, so that lane holds the rate of learning.
/// Each step takes a rate of `1 / n` towards zero by that same rate, and so to about `1 / (n + 1)`: the shares are those
/// of the counts so far, until rounding stops the rate at 1/256.
#[derive(Clone, Copy)]
pub(super) struct Distribution(Row);

impl Distribution {
    /// One that has the shares that `beyond` gives in 65536ths, and trusts them like this many symbols.
    fn new(weight: u32, beyond: impl Fn(usize) -> u32) -> Self {
        let mut row = Row(std::array::from_fn(|lane| {
            CERTAIN[0].0[lane] + ((FREE as u32 * beyond(lane)) >> 16) as i16
        }));
        row.0[RATE_LANE] = (TOTAL / weight) as i16;
        Self(row)
    }

    pub(super) fn uniform() -> Self {
        Self::new(4, |lane| (15 - lane as u32) << 12)
    }

    /// Of the classes of magnitudes whose `mean` is this many 64ths. The tail is longer than a geometric one, as the mean is
    /// not sure.
    pub(super) fn around(mean: u32) -> Self {
        Self::new(10, |lane| {
            let boundary = 64 * u64::from(STARTS[(lane + 1).min(15)]) - 32;
            let root = (u64::from(4 * mean) << 16) / (u64::from(4 * mean) + boundary);
            (root.pow(4) >> 48) as u32
        })
    }

    /// The [logits](crate::parts::logits) that give the same shares.
    pub(super) fn logits(&self) -> Row {
        // What passes a lane, of what reaches it, without the least that each symbol has.
        let passing = |lane: usize| u64::from((self.0.0[lane] - CERTAIN[0].0[lane]) as u16);
        Row(std::array::from_fn(|lane| {
            let reaching = lane.checked_sub(1).map_or(FREE as u64, passing);
            let chance = (passing(lane.min(RATE_LANE - 1)) << 16) / (reaching + 1);
            unsquash(chance.clamp(64, 65472) as u16)
        }))
    }

    #[inline(always)]
    pub(super) fn beyond<I: Isa>(&self, isa: I) -> I::Lanes {
        isa.load(&self.0).and(isa.load(&Row::UP_TO[RATE_LANE - 1]))
    }

    #[inline(always)]
    pub(super) fn learn(&mut self, isa: impl Isa, symbol: usize) {
        let (lanes, rate) = (isa.load(&self.0), isa.splat(self.0.0[RATE_LANE]));
        self.0 = lanes.add(isa.load(&CERTAIN[symbol % 16]).sub(lanes).mul_rounded(rate)).row();
    }
}
