//! What literals and copies are likely to cost, going by the symbols of some earlier parse.

use super::tokens::{Counts, EXTRA_BITS, FIRST_DISTANCE, SYMBOLS, Token};
use crate::parts::deflate::REACH;
use crate::parts::deflate::codes::{Codes, MAX_WORD};
use crate::parts::deflate::symbols::{DISTANCE_SYMBOLS, END_OF_BLOCK};
use crate::parts::histogram::{self, log2};

/// Prices are in eighths of a bit, so that even that of a far distance fits a byte.
pub(super) const BIT: u8 = 8;

/// Of each symbol, with its extra bits.
#[derive(Clone)]
pub(super) struct Prices([u8; SYMBOLS]);

impl Prices {
    /// The prices of an ideal code for `counts`, where every symbol has been seen half a time more.
    #[inline(always)]
    pub(super) fn ideal(counts: &Counts) -> Self {
        let mut words = [0; SYMBOLS];
        let (litlen, distance) = words.split_at_mut(FIRST_DISTANCE);
        for (words, counts) in [(litlen, &counts.litlen()[..]), (distance, counts.distance())] {
            let all = log2(2 * counts.iter().sum::<u32>() + counts.len() as u32);
            for (word, &count) in words.iter_mut().zip(counts) {
                let price = (all - log2(2 * count + 1)) * u64::from(BIT) + histogram::BIT / 2;
                *word = (price / histogram::BIT).clamp(BIT.into(), (MAX_WORD * BIT).into()) as u8;
            }
        }
        Self::of_words(words)
    }

    /// The same prices, but for the true ones where `codes` have a word.
    pub(super) fn under(mut self, codes: &Codes) -> Self {
        for ((price, length), extra) in self.0.iter_mut().zip(codes.lengths()).zip(EXTRA_BITS) {
            if length != 0 {
                *price = (length + extra) * BIT;
            }
        }
        self
    }

    #[inline(always)]
    fn of_words(words: [u8; SYMBOLS]) -> Self {
        Self(std::array::from_fn(|symbol| words[symbol] + BIT * EXTRA_BITS[symbol]))
    }

    #[inline(always)]
    pub(super) fn of(&self, token: Token) -> u8 {
        self.0[token.symbol()]
    }

    #[inline(always)]
    pub(super) fn literal(&self, byte: u8) -> u8 {
        self.0[usize::from(byte)]
    }

    /// The price of all the symbols that have been counted.
    pub(super) fn total(&self, counts: &Counts) -> usize {
        counts.0.iter().zip(self.0).map(|(&count, price)| count as usize * usize::from(price)).sum()
    }

    /// Each length that a copy may have, with its price.
    #[inline(always)]
    pub(super) fn lens(&self) -> impl Iterator<Item = (usize, u8)> {
        (REACH.min_len..REACH.max_len + 1).map(|len| (len, self.of(Token::of_len(len))))
    }

    /// By symbol.
    #[inline(always)]
    pub(super) fn distances(&self) -> &[u8; DISTANCE_SYMBOLS] {
        self.0.last_chunk().expect("they come last")
    }
}

/// Prices that follow a parse as it goes on.
pub(super) struct Forecast {
    /// Older symbols count for less.
    counts: Counts,
    pub prices: Prices,
}

impl Forecast {
    /// What is guessed for the word of a length and of a distance, and what sharing a code with the
    /// lengths adds to a literal. Two bits more or less on any of them cost 0.02% at most.
    const GUESSES: [u8; 3] = [6 * BIT, 9 * BIT / 2, BIT];

    /// A guess for the first `bytes` of a parse.
    pub(super) fn new(bytes: &[u8]) -> Self {
        let [length, distance, sharing] = Self::GUESSES;
        let mut counts = Counts::NONE;
        counts.0[..END_OF_BLOCK].copy_from_slice(&histogram::count(bytes));
        let mut words = Prices::ideal(&counts).0;
        words[..END_OF_BLOCK].iter_mut().for_each(|it| *it = (*it + sharing).min(MAX_WORD * BIT));
        words[END_OF_BLOCK..FIRST_DISTANCE].fill(length);
        words[FIRST_DISTANCE..].fill(distance);
        Self { counts: Counts::NONE, prices: Prices::of_words(words) }
    }

    #[inline(always)]
    pub(super) fn learn(&mut self, latest: &Counts) {
        self.counts = Counts(self.counts.0.map(|count| count / 2)).plus(latest);
        self.prices = Prices::ideal(&self.counts);
    }

    /// The mean price of a literal.
    #[inline(always)]
    pub(super) fn literal(&self) -> u8 {
        let counts = &self.counts.0[..END_OF_BLOCK];
        let spent =
            counts.iter().zip(&self.prices.0).map(|(count, &price)| count * u32::from(price));
        spent.sum::<u32>().checked_div(counts.iter().sum()).map_or(6 * BIT, |mean| mean as u8)
    }
}
