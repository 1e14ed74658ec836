//! What the parser is told that each step costs, going by the latest symbols.

use super::REACH;
use super::block::Inherited;
use super::histogram::Histogram;
use super::literals::MAX_LENGTH;
use super::sequences::{CODES_OF, PREDEFINED};
use super::symbols::{
    CODES, CodeCounts, LITERAL_LEN, LITERAL_LEN_CODES, MATCH_LEN, MATCH_LEN_CODES, OFFSET, Repeats,
};
use crate::parts::histogram::{self, log2};
use crate::parts::lz::optimal::{self, BIT, Fork, LengthPrices, Price, Source};
use crate::simd::Isa;

/// The weight of a symbol that has just occurred, and that which every symbol has besides.
const UNIT: u32 = 256;
const FLOOR: u32 = UNIT / 4;
/// The weights of a table halve with this many new symbols. A sixth of it is 0.2% larger, and
/// three times as much the same.
const HALF_LIFE: u64 = 3000;
/// No code has less than one of at most 2^9 states.
const MAX_CODE_PRICE: Price = 9 * BIT;
/// Runs of literals are told apart up to this length.
const MAX_RUN: usize = 64;

/// How often each symbol has occurred, with the older ones counting less.
#[derive(Clone)]
pub(super) struct Weights(Histogram);

impl Weights {
    /// A start, from any `inherited` tables, or else from the predefined ones and the first `bytes`.
    pub(super) fn guess(bytes: &[u8], inherited: &Inherited) -> Self {
        /// How many symbols each table counts for. Four times as many make short files 0.2% larger.
        const SYMBOLS: u32 = 64;
        let total = SYMBOLS * UNIT;
        let share =
            |count| (u64::from(count) * u64::from(total) / bytes.len().max(1) as u64) as u32;
        let literals = match &inherited.code {
            Some(code) => code.lengths.map(|length| if length == 0 { 0 } else { total >> length }),
            None => histogram::count(bytes).map(share),
        };
        let codes = std::array::from_fn(|field| {
            let known = inherited.distributions[field].as_ref().unwrap_or(&PREDEFINED[field]);
            known.shares.map(|share| u32::from(share.unsigned_abs()) * (total >> known.log))
        });
        Self(Histogram { literals, codes })
    }

    pub(super) fn learn(&mut self, counts: &Histogram) {
        for table in 0..Histogram::TABLES {
            let fresh = u64::from(counts.table(table).iter().sum::<u32>());
            let kept = (HALF_LIFE << 16) / (HALF_LIFE + fresh);
            let faded = |weight| ((u64::from(weight) * kept) >> 16) as u32;
            self.0.combine(counts, table, |weight, count| faded(weight) + count * UNIT);
        }
    }
}

pub(super) struct Prices {
    literals: [Price; 256],
    /// A sequence counts the literals that come before it, but paths are compared before that. So each
    /// literal pays for making its run longer, and the copy for ending it. Both go by the run so far.
    longer: [Price; MAX_RUN + 1],
    ended: [Price; MAX_RUN + 1],
    /// By code, with the extra bits.
    offsets: [Price; CODES],
    lengths: LengthPrices,
}

/// Of what has a weight of `part` in `whole`.
fn price(part: u32, whole: u32) -> Price {
    ((log2(whole) - log2(part)) * u64::from(BIT) / histogram::BIT) as Price
}

/// Of each symbol, from their `weights`.
fn prices<const N: usize>(weights: &[u32; N]) -> [Price; N] {
    let whole = weights.iter().sum::<u32>() + FLOOR * N as u32 / 2;
    weights.map(|weight| price(weight + FLOOR, whole))
}

/// [`Prices::longer`] and [`Prices::ended`], from the `weights` of the codes for runs. Having each
/// literal pay the difference from one code to the next is 0.5% larger.
fn run_prices(weights: &CodeCounts) -> [[Price; MAX_RUN + 1]; 2] {
    let (mut longer, mut ended) = ([0; _], [0; _]);
    let long_runs = &weights[LITERAL_LEN_CODES.code(MAX_RUN as u32)..CODES_OF[LITERAL_LEN]];
    let mut at_least: u32 = long_runs.iter().map(|weight| weight + FLOOR).sum();
    for len in (0..MAX_RUN).rev() {
        let code = LITERAL_LEN_CODES.code(len as u32);
        let exactly = (weights[code] + FLOOR) >> LITERAL_LEN_CODES.extra_bits[code];
        longer[len] = price(at_least, at_least + exactly);
        at_least += exactly;
        ended[len] = price(exactly, at_least);
    }
    ended[MAX_RUN] = ended[MAX_RUN - 1];
    [longer, ended]
}

impl Prices {
    pub(super) fn new(Weights(Histogram { literals, codes }): &Weights) -> Self {
        let of_field = |field: usize| prices(&codes[field]).map(|price| price.min(MAX_CODE_PRICE));
        let (offsets, lengths) = (of_field(OFFSET), of_field(MATCH_LEN));
        let [longer, ended] = run_prices(&codes[LITERAL_LEN]);
        Self {
            literals: prices(literals).map(|price| price.clamp(BIT, Price::from(MAX_LENGTH) * BIT)),
            longer,
            ended,
            offsets: std::array::from_fn(|code| offsets[code] + code as Price * BIT),
            lengths: LengthPrices::new(REACH, |len| {
                let code = MATCH_LEN_CODES.code((len - REACH.min_len) as u32);
                lengths[code] + Price::from(MATCH_LEN_CODES.extra_bits[code]) * BIT
            }),
        }
    }
}

impl optimal::Prices for Prices {
    type State = Repeats;

    #[inline(always)]
    fn recent(repeats: &Repeats) -> &[u32] {
        &repeats.0
    }

    #[inline(always)]
    fn after(repeats: &Repeats, literals: u32, distance: u32) -> Repeats {
        repeats.after(literals, distance)
    }

    #[inline(always)]
    fn fork(&self, _: impl Isa, _: &Repeats, literals: u32, input: &[u8], at: usize) -> Fork {
        let run = MAX_RUN.min(literals as usize);
        Fork {
            literal: self.literals[usize::from(input[at])] + self.longer[run],
            copy: self.ended[run],
        }
    }

    #[inline(always)]
    fn copy(&self, repeats: &Repeats, literals: u32, source: Source) -> (Price, &LengthPrices) {
        let offset = match source {
            Source::Recent(0) if literals == 0 => repeats.0[0] + 3,
            Source::Recent(index) => index as u32 + u32::from(literals > 0),
            Source::Distance(distance) if literals == 0 && distance + 1 == repeats.0[0] => 3,
            Source::Distance(distance) => distance + 3,
        };
        (self.offsets[(offset | 1).ilog2() as usize], &self.lengths)
    }
}
