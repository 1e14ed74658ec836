//! Predicts an encoder's next token from the text, by doing what it is thought to have done.
//!
//! That is zlib's parse, with its settings left open. It takes the longest copy that a walk along a hash
//! chain finds, unless the next position has a longer one. It moves on by the token that the stream
//! really has, so one miss does not cause others. Every step is part of the format.

use super::chains::{Chains, Found, Query, Tables};
use super::parameters::EncoderParameters;
use super::{Text, Token};
use crate::bits::common_tail_len;
use crate::parts::deflate::{REACH, WINDOW};
use crate::simd::Isa;

/// What an encoder would have seen at a position.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub here: Found,
    /// A longer copy at the next byte, for which it would put this one off.
    pub next: Found,
}

impl Forecast {
    #[inline(always)]
    pub(super) fn token(&self) -> Token {
        if self.next.len > 0 { Token::LITERAL } else { self.here.token() }
    }
}

pub(super) struct Predictor<'a, I> {
    pub text: &'a [u8],
    /// Where the next token starts.
    pub at: usize,
    pub chains: Chains<'a, I>,
    parameters: EncoderParameters,
    /// The copy that the last literal gave way to.
    deferred: Found,
    /// The position and the result of the latest plain search, which is often wanted again.
    latest: (usize, Found),
}

impl<'a, I: Isa> Predictor<'a, I> {
    #[inline(always)]
    pub(super) fn new(
        isa: I,
        text: Text<'a>,
        parameters: EncoderParameters,
        tables: &'a mut Tables,
    ) -> Self {
        let Text { bytes: text, start } = text;
        let (chains, none) = (Chains::new(isa, text, parameters, tables), Found::default());
        Self { text, at: start, chains, parameters, deferred: none, latest: (usize::MAX, none) }
    }

    /// How many bytes have no token yet.
    #[inline(always)]
    pub(super) fn left(&self) -> usize {
        self.text.len() - self.at
    }

    /// The copy that would be taken at `at`, but for laziness.
    #[inline(always)]
    fn best_at(&mut self, at: usize) -> Found {
        if self.latest.0 != at {
            let EncoderParameters { shortest, depth, triple_reach, .. } = self.parameters;
            let found = self.chains.search(Query { at, floor: shortest - 1, depth });
            let is_too_far = found.len == REACH.min_len && found.distance > triple_reach;
            self.latest = (at, if is_too_far { Found::default() } else { found });
        }
        self.latest.1
    }

    /// Some bytes must be left.
    #[inline(always)]
    pub(super) fn forecast(&mut self) -> Forecast {
        let EncoderParameters { depth, max_lazy, good_length, .. } = self.parameters;
        let here = if self.deferred.len > 0 { self.deferred } else { self.best_at(self.at) };
        let mut next = Found::default();
        if (1..max_lazy).contains(&here.len) {
            let depth = if here.len >= good_length { depth / 4 } else { depth };
            next = self.chains.search(Query { at: self.at + 1, floor: here.len, depth });
        }
        Forecast { here, next }
    }

    /// The length of the copy that would follow one of `len` bytes, and how many of those it could
    /// take over. That is what tempts a parser that looks ahead to cut a copy short.
    #[inline(always)]
    pub(super) fn sequel(&mut self, len: usize) -> (usize, usize) {
        let end = self.at + len;
        if self.parameters.leaves_gaps() || len == 0 {
            return (0, 0);
        }
        match self.best_at(end) {
            Found { len: 0, .. } => (0, 0),
            Found { len, distance, .. } => {
                (len, common_tail_len(&self.text[self.at..end], &self.text[..end - distance]))
            }
        }
    }

    /// Moves past the `token` that was really made, which must fit in the text.
    #[inline(always)]
    pub(super) fn advance(&mut self, token: Token, forecast: &Forecast) {
        self.deferred = if token == Token::LITERAL { forecast.next } else { Found::default() };
        self.at += token.len();
        if token.len() > self.parameters.entered_up_to {
            self.chains.pass_over(self.at.saturating_sub(self.parameters.entered_last));
        }
    }

    /// Moves past `len` bytes that need no forecast. Those that no copy can reach are not entered.
    #[inline(always)]
    pub(super) fn pass(&mut self, len: usize) {
        (self.at, self.deferred) = (self.at + len, Found::default());
        self.chains.pass_over(self.at.saturating_sub(WINDOW));
    }
}
