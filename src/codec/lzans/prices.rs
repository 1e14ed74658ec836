//! What the parser is told that each step costs, going by the symbols of the frame so far.

use super::effort::DecodingCost;
use super::literal::{Mode, Surroundings};
use super::model::{Literals, Model};
use super::token::{DistanceCode, History, MANY_LITERALS, SOURCES, Token};
use crate::parts::clusters::{Grouping, MAX_GROUPS};
use crate::parts::histogram::{self, Counts, log2};
use crate::parts::lz::Reach;
use crate::parts::lz::ladder::MAX_WINDOW;
use crate::parts::lz::optimal::{self, BIT, Fork, LengthPrices, Price, Source};
use crate::parts::rans;
use crate::simd::Isa;

/// The copies that the encoder makes. The format allows any that fits in the block.
pub(super) const REACH: Reach = Reach { window: MAX_WINDOW, min_len: 2, max_len: 1 << 30 };

/// A symbol that has occurred once has this weight.
const UNIT: u32 = 256;
/// A group is taken to hold this many symbols more, distributed as in all groups together. Without
/// them, a symbol that a small group happens to lack would never be tried there.
const BORROWED: u32 = 128;
/// The weight that every symbol has besides.
const FLOOR: u32 = UNIT / 16;
/// The coder gives no symbol less than one of its slots.
const MAX_PRICE: Price = rans::SCALE.ilog2() * BIT;
/// About what the first extra of a count of literals takes, and what each further literal adds.
const MANY_LITERALS_PRICE: u16 = 2 * BIT as u16;
const ONE_MORE_PRICE: u16 = 3;

/// There is a row for each group, and one for the contexts that have not been seen. A power of two
/// spares a check.
const ROWS: usize = (MAX_GROUPS + 1).next_power_of_two();

/// The weights of the symbols in each group, and then in all of them together.
fn weights(grouping: &Grouping) -> impl Iterator<Item = Counts> {
    let all: Counts =
        std::array::from_fn(|symbol| grouping.counts.iter().map(|it| it[symbol]).sum());
    let total = u64::from(all.iter().sum::<u32>());
    // Here each symbol counts half a time more, as Krichevsky and Trofimov have it.
    let share =
        |count: u32| u64::from(BORROWED * UNIT) * (2 * u64::from(count) + 1) / (2 * total + 256);
    let prior = all.map(|count| share(count) as u32 + FLOOR);
    let groups = grouping.counts.iter().copied().chain([all]);
    groups.map(move |counts| std::array::from_fn(|symbol| counts[symbol] * UNIT + prior[symbol]))
}

/// Of what has a weight of `part` in `whole`.
fn price(part: u32, whole: u32) -> u16 {
    ((log2(whole) - log2(part)) * u64::from(BIT) / histogram::BIT).min(MAX_PRICE.into()) as u16
}

/// The prices of one field.
struct Table {
    rows: [u8; 256],
    prices: Box<[[u16; 256]; ROWS]>,
}

impl Table {
    fn new(grouping: &Grouping) -> Self {
        let mut prices: Box<[[u16; 256]; ROWS]> = bytemuck::zeroed_box();
        for (row, weights) in prices.iter_mut().zip(weights(grouping)) {
            let whole = weights.iter().sum();
            *row = weights.map(|weight| price(weight, whole));
        }
        let unseen = grouping.counts.len() as u8;
        let row = |context: usize| {
            if grouping.is_seen[context] { grouping.groups[context] } else { unseen }
        };
        Self { rows: std::array::from_fn(row), prices }
    }

    #[inline(always)]
    fn row(&self, context: u8) -> usize {
        usize::from(self.rows[usize::from(context)]) % ROWS
    }

    #[inline(always)]
    fn get(&self, (context, symbol): (u8, u8)) -> Price {
        self.prices[self.row(context)][usize::from(symbol)].into()
    }
}

pub(super) struct Prices {
    /// A token counts literals that come before it. Paths are compared before that, so each literal
    /// pays for making the count longer, by row and by the count so far. A token pays the rest.
    longer: [[u16; MANY_LITERALS + 1]; ROWS],
    tokens: Table,
    /// By the rows of `length_table`.
    lengths: Vec<LengthPrices>,
    length_table: Table,
    lows: Table,
    literals: [(Mode, Table); 2],
}

impl Prices {
    pub(super) fn new(model: &Model, decoding_cost: DecodingCost) -> Self {
        let (mut tokens, mut longer) = (Table::new(&model.tokens), [[ONE_MORE_PRICE; _]; ROWS]);
        for (row, weights) in weights(&model.tokens).enumerate() {
            let mut at_least = [0; MANY_LITERALS + 2];
            for count in (0..=MANY_LITERALS).rev() {
                let tokens = (0..SOURCES).map(|source| Token::new(source, count as u32));
                let exactly: u32 = tokens.map(|token| weights[usize::from(token.0)]).sum();
                at_least[count] = exactly + at_least[count + 1];
            }
            for count in 0..MANY_LITERALS {
                longer[row][count] = price(at_least[count + 1], at_least[count]);
            }
            longer[row][MANY_LITERALS - 1] += MANY_LITERALS_PRICE;
            tokens.prices[row] = std::array::from_fn(|token| {
                let count = usize::from(Token(token as u8).literals());
                price(weights[token], at_least[count]) + decoding_cost.copy
            });
        }
        let length_table = Table::new(&model.lengths);
        let rows = &length_table.prices[..=model.lengths.counts.len()];
        let lengths =
            rows.iter().map(|row| LengthPrices::new(REACH, |len| row[len].into())).collect();
        let literals = [0, 1].map(|kind| match &model.literals {
            // All rows of a single group are alike, so any context will do.
            Literals::Plain(grouping) => (Mode::ALL[0], Table::new(grouping)),
            Literals::Modelled(kinds) => (kinds[kind].0, Table::new(&kinds[kind].1)),
        });
        Self { longer, tokens, lengths, length_table, lows: Table::new(&model.lows), literals }
    }
}

impl optimal::Prices for Prices {
    type State = History;

    #[inline(always)]
    fn recent(history: &History) -> &[u32] {
        &history.recent
    }

    #[inline(always)]
    fn after(history: &History, literals: u32, distance: u32) -> History {
        history.after(literals, distance)
    }

    #[inline(always)]
    fn fork(&self, _: impl Isa, history: &History, literals: u32, input: &[u8], at: usize) -> Fork {
        let (mode, table) = &self.literals[usize::from(literals > 0)];
        let longer =
            self.longer[self.tokens.row(history.token.0)][MANY_LITERALS.min(literals as usize)];
        let byte = table.get(mode.pair(input[at], Surroundings::of(input, at, history.recent[0])));
        Fork { literal: byte + Price::from(longer), copy: 0 }
    }

    #[inline(always)]
    fn copy(&self, history: &History, literals: u32, source: Source) -> (Price, &LengthPrices) {
        let (source, spelled) = match source {
            Source::Recent(index) => (index, 0),
            Source::Distance(distance) => {
                let spelling = DistanceCode::of(distance);
                let low = self.lows.prices[0][usize::from(spelling.low)];
                (spelling.source(), spelling.raw_bits * BIT + Price::from(low))
            }
        };
        let Token(token) = Token::new(source, literals);
        (
            self.tokens.get((history.token.0, token)) + spelled,
            &self.lengths[self.length_table.row(token)],
        )
    }
}
