//! Prices, put so that matches which end at different places can be compared.

use super::LENS;
use crate::parts::deflate::REACH;
use crate::parts::deflate::encode::prices::{BIT, Forecast};
use crate::parts::deflate::encode::rival::Rival;
use crate::parts::deflate::symbols::{DISTANCE_SYMBOLS, DISTANCES, distance_symbol};
use crate::parts::lz::ladder::Rung;

/// The two shortest lengths are never priced higher, or after a text they would not be tried again.
const MAX_SHORT_PRICE: u8 = 8 * BIT;

pub(super) struct CostModel {
    /// By length: what its bytes are worth, less its price.
    worth: [i32; LENS],
    /// By length: a distance must cost less than this, or literals are cheaper.
    budget: [i32; LENS],
    distances: [i32; DISTANCE_SYMBOLS],
    /// What it costs to start a byte later.
    delay: i32,
    /// The longest distance at which a match of the shortest key is likely to pay.
    pub near: u32,
}

impl CostModel {
    /// Far below the gain of any match.
    const WORTHLESS: i32 = -(1 << 16);

    #[inline(always)]
    pub(super) fn new(forecast: &Forecast, lowest: Rung) -> Self {
        let literal = i32::from(forecast.literal());
        // A byte that a match leaves over mostly goes to the next, so it is worth less than a literal.
        let byte = 2 * i32::from(BIT) + literal / 3;
        let (mut worth, mut budget) = ([Self::WORTHLESS; LENS], [0; LENS]);
        for (len, price) in forecast.prices.lens() {
            let price = if len <= REACH.min_len + 1 { price.min(MAX_SHORT_PRICE) } else { price };
            worth[len] = byte * len as i32 - i32::from(price);
            budget[len] = literal * len as i32 - i32::from(price);
        }
        let distances = forecast.prices.distances().map(i32::from);
        let mut priced = DISTANCES.iter().zip(distances);
        let near = priced.rfind(|&(_, price)| price < budget[lowest.key_len]);
        let near = near.map_or(0, |(bucket, _)| bucket.last() as u32);
        Self { worth, budget, distances, delay: literal - byte, near }
    }

    /// Whether a match costs less than its bytes would as literals.
    #[inline(always)]
    pub(super) fn pays(&self, found: Rival) -> bool {
        self.distance(found.distance) < self.budget[found.len % LENS]
    }

    #[inline(always)]
    fn distance(&self, distance: usize) -> i32 {
        self.distances[distance_symbol(distance as u32).0 as usize % DISTANCE_SYMBOLS]
    }

    #[inline(always)]
    pub(super) fn bid(&self, Rival { delay, len, distance }: Rival) -> Bid {
        let gain = self.worth[len % LENS] - self.distance(distance) - self.delay * delay as i32;
        let fields = delay << Bid::DELAY_SHIFT | len << Bid::LEN_SHIFT | distance;
        Bid(i64::from(gain) << u32::BITS | fields as i64)
    }
}

/// What a match gains, over the match itself. So the best of several is the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bid(i64);

impl Bid {
    const LEN_SHIFT: u32 = u16::BITS;
    const DELAY_SHIFT: u32 = Self::LEN_SHIFT + LENS.ilog2();

    #[inline(always)]
    pub(super) fn rival(self) -> Rival {
        let fields = self.0 as u32 as usize;
        let (delay, len) = (fields >> Self::DELAY_SHIFT, (fields >> Self::LEN_SHIFT) % LENS);
        Rival { delay, len, distance: (fields as u16).into() }
    }
}
