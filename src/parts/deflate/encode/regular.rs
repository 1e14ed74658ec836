//! Notices regular data, such as counters, tables of numbers and drawn pictures.
//!
//! Its copies come from a few distances, so one choice is repeated all through it. A lazy parser that
//! chooses badly is then far off, by up to a half, and a higher level may choose worse than a lower. The
//! optimal parser can settle on bad prices in the same way. So such data is coded by several.
//!
//! Whether it is worth the slow parser is always judged on level 4's parse. By their own parses, levels
//! would disagree about data near the limit, and a lower one would then win.

use super::effort::Strategy;
use super::tokens::{Counts, Token};
use crate::base::fraction::Fraction;
use crate::parts::deflate::REACH;
use crate::parts::histogram::{BIT, cost};

/// Other strategies are tried only where the first has left less than this much of a piece.
pub(super) const MOST_LEFT: Fraction = Fraction(2, 3);
/// Below this much entropy in a distance's symbol, a lazy strategy is tried, and an optimal one. Text
/// and programs have about four bits.
const ENTROPY_FOR_LAZY: u64 = 33 * BIT / 10;
const ENTROPY_FOR_OPTIMAL: u64 = 5 * BIT / 2;
/// Data is plain if fewer than one of its copies in this many end before they must.
const RARELY: u32 = 64;

/// Whether a parse with these `counts` is regular enough to try another `strategy`.
pub(super) fn calls_for(strategy: Strategy, counts: &Counts) -> bool {
    let most = if strategy.is_optimal() { ENTROPY_FOR_OPTIMAL } else { ENTROPY_FOR_LAZY };
    cost(counts.distance()) < most * u64::from(copies(counts))
}

/// Whether its copies are mostly runs of one byte, or nearly all as long as can be. A lazy parser
/// then has little to get wrong.
pub(super) fn is_plain(counts: &Counts) -> bool {
    let [runs, longest] =
        [Token::of_distance(1), Token::of_len(REACH.max_len)].map(|it| counts.0[it.symbol()]);
    2 * runs > copies(counts) || copies(counts) - longest < copies(counts) / RARELY
}

fn copies(counts: &Counts) -> u32 {
    counts.distance().iter().sum()
}
