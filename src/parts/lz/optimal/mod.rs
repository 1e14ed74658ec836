//! The near-optimal parser: the cheapest path through the input, where a step is a literal or a copy.
//!
//! What a step costs depends on the path so far, above all on its recent distances. So the cheapest
//! way to a position need not be the start of the cheapest way on, and a few **arrivals** are kept
//! for each. Positions are settled in order, and each offers its copies to those ahead.

mod bids;
mod prices;
mod search;

use std::ops::Range;

pub(crate) use bids::{LengthPrices, MAX_WEIGHED};
pub(crate) use prices::{Fork, Prices, Source};
pub(crate) use search::MEMORY;
use search::Search;

use super::matches::Matches;
use super::{Reach, Sequence};
use crate::simd::{Cpu, dispatch};

/// In units of [`BIT`].
pub(crate) type Price = u32;
/// Prices are in sixteenths of a bit.
pub(crate) const BIT: Price = 16;

/// How hard the parser tries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub arrivals: Arrivals,
    /// An arrival that costs this much more than the cheapest is dropped.
    pub margin: Price,
    /// A position is passed over if the next one is known to cost less by more than this. It is then
    /// inside a copy, and whatever starts there will be met again.
    /// Below 0, it is also passed over if the next costs a little more.
    pub patience: i32,
    /// A match of this length is taken at once. At most [`MAX_WEIGHED`].
    pub enough: usize,
}

/// How many arrivals a position keeps.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Arrivals {
    One,
    Two,
    Four,
}

/// What is to be parsed, and how.
pub(crate) struct Parser<'a, P> {
    pub input: &'a [u8],
    pub reach: Reach,
    pub prices: &'a P,
    pub effort: Effort,
}

/// A parse of some bytes.
pub(crate) struct Parse<S> {
    pub sequences: Vec<Sequence>,
    /// How many literals follow them.
    pub literals: u32,
    pub state: S,
}

impl<P: Prices> Parser<'_, P> {
    /// Parses `range` of the input, after `state`. A long copy may go on beyond its end.
    pub(crate) fn parse(
        &self,
        cpu: Cpu,
        finder: &mut Matches,
        range: Range<usize>,
        state: P::State,
    ) -> Parse<P::State> {
        self.resume(cpu, finder, range, Parse { sequences: Vec::new(), literals: 0, state })
    }

    /// The same, as more of a `parse` that has got to the start of `range`.
    pub(crate) fn resume(
        &self,
        cpu: Cpu,
        finder: &mut Matches,
        range: Range<usize>,
        parse: Parse<P::State>,
    ) -> Parse<P::State> {
        macro_rules! search {
            ($kept:literal, $bins:literal) => {
                dispatch!(cpu, |isa| Search::<P, $kept, $bins>::new(self, finder, parse.state)
                    .run(isa, range, parse))
            };
        }
        match self.effort.arrivals {
            Arrivals::One => search!(1, 1),
            Arrivals::Two => search!(2, 1),
            Arrivals::Four => search!(4, 4),
        }
    }
}
