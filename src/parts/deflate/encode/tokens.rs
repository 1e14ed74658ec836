//! A parse as the symbols that it will be written in, so that no later step needs a branch.

use bytemuck::{Pod, Zeroable};

use crate::bits::load;
use crate::parts::deflate::REACH;
use crate::parts::deflate::symbols::{
    DISTANCE_SYMBOLS, DISTANCES, END_OF_BLOCK, FIRST_LENGTH, LENGTHS, LITLEN_SYMBOLS,
    distance_symbol, length_index,
};

/// Both alphabets as one, in which the distances come last.
pub(super) const SYMBOLS: usize = LITLEN_SYMBOLS + DISTANCE_SYMBOLS;
pub(crate) const FIRST_DISTANCE: usize = LITLEN_SYMBOLS;
/// A table of this length needs no check on a token's symbol.
pub(super) const SLOTS: usize = SYMBOLS.next_power_of_two();
/// How many literals are turned into tokens at a time.
const STRIDE: usize = 16;

/// More tokens than a parser ever makes past the end of its input.
const MAX_OVERRUN: usize = 64;

/// How many extra bits follow each symbol.
pub(crate) const EXTRA_BITS: [u8; SYMBOLS] = {
    let (mut bits, mut index) = ([0; SYMBOLS], 0);
    while index < DISTANCES.len() {
        bits[FIRST_DISTANCE + index] = DISTANCES[index].extra_bits;
        if index < LENGTHS.len() {
            bits[FIRST_LENGTH + index] = LENGTHS[index].extra_bits;
        }
        index += 1;
    }
    bits
};

/// The value of a symbol's extra bits, over that symbol. A copy is two tokens.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Token(u32);

impl Token {
    pub(crate) const END: Self = Self::new(END_OF_BLOCK, 0);

    #[inline(always)]
    const fn new(symbol: usize, extra: u32) -> Self {
        Self(symbol as u32 | extra << u16::BITS)
    }

    #[inline(always)]
    pub(super) fn of_len(len: usize) -> Self {
        static TOKENS: [Token; REACH.max_len + 1] = {
            let (mut tokens, mut len) = ([Token::END; _], REACH.min_len);
            while len <= REACH.max_len {
                let index = length_index(len);
                tokens[len] =
                    Token::new(FIRST_LENGTH + index, len as u32 - LENGTHS[index].base as u32);
                len += 1;
            }
            tokens
        };
        TOKENS[len]
    }

    #[inline(always)]
    pub(super) fn of_distance(distance: u32) -> Self {
        let (symbol, extra) = distance_symbol(distance);
        Self::new(FIRST_DISTANCE + symbol as usize, extra)
    }

    #[inline(always)]
    pub(crate) fn symbol(self) -> usize {
        self.0 as usize % SLOTS
    }

    #[inline(always)]
    pub(crate) fn extra(self) -> u32 {
        self.0 >> u16::BITS
    }

    /// How many bytes it stands for. Those of a copy all go to its length.
    #[inline(always)]
    pub(super) fn span(self) -> usize {
        match self.symbol() {
            ..END_OF_BLOCK => 1,
            length => LENGTHS
                .get(length.wrapping_sub(FIRST_LENGTH))
                .map_or(0, |bucket| usize::from(bucket.base) + self.extra() as usize),
        }
    }

    #[inline(always)]
    pub(crate) fn is_distance(self) -> bool {
        self.symbol() >= FIRST_DISTANCE
    }
}

/// Collects tokens in room that is long enough for any parse.
#[derive(Default)]
pub(super) struct Tokens<'a> {
    room: &'a mut [Token],
    len: usize,
}

impl<'a> Tokens<'a> {
    /// How much room the tokens of `len` bytes take.
    pub(super) fn room(len: usize) -> usize {
        len + STRIDE + MAX_OVERRUN
    }

    pub(super) fn new(room: &'a mut [Token]) -> Self {
        Self { room, len: 0 }
    }

    pub(super) fn as_slice(&self) -> &[Token] {
        &self.room[..self.len]
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
    }

    /// Takes back at least `excess` bytes from the end, and returns how many more that were.
    pub(super) fn take_back(&mut self, mut excess: usize) -> usize {
        while excess > 0 {
            let last = self.len - 1 - usize::from(self.room[self.len - 1].is_distance());
            let span = self.room[last].span();
            if span >= excess + REACH.min_len {
                self.room[last] = Token::of_len(span - excess);
                return 0;
            }
            self.len = last;
            if span >= excess {
                return span - excess;
            }
            excess -= span;
        }
        0
    }

    #[inline(always)]
    pub(super) fn set_distance(&mut self, index: usize, distance: u32) {
        self.room[index] = Token::of_distance(distance);
    }

    /// Adds the `count` bytes at `at`.
    #[inline(always)]
    pub(super) fn put_literals(&mut self, input: &[u8], at: usize, count: usize) {
        let token = |byte: u8| Token(byte.into());
        if count <= STRIDE && at + STRIDE <= input.len() {
            self.room[self.len..][..STRIDE].copy_from_slice(&load::<STRIDE>(input, at).map(token));
        } else {
            let slots = self.room[self.len..][..count].iter_mut();
            slots.zip(&input[at..]).for_each(|(slot, &byte)| *slot = token(byte));
        }
        self.len += count;
    }

    #[inline(always)]
    pub(super) fn put_copy(&mut self, len: usize, distance: u32) {
        self.room[self.len..][..2]
            .copy_from_slice(&[Token::of_len(len), Token::of_distance(distance)]);
        self.len += 2;
    }
}

/// How often each symbol occurs.
#[derive(Clone)]
pub(super) struct Counts(pub [u32; SYMBOLS]);

impl Counts {
    pub(super) const NONE: Self = Self([0; SYMBOLS]);

    #[inline(always)]
    pub(super) fn of(tokens: &[Token]) -> Self {
        // Neighbours go to different tables, so that a run does not wait on one counter.
        let mut tables = [[0; SLOTS]; 2];
        let (groups, rest) = tokens.as_chunks::<4>();
        for group in groups {
            for (index, token) in group.iter().enumerate() {
                tables[index % 2][token.symbol()] += 1;
            }
        }
        rest.iter().for_each(|token| tables[0][token.symbol()] += 1);
        Self(std::array::from_fn(|symbol| tables[0][symbol] + tables[1][symbol]))
    }

    #[inline(always)]
    pub(super) fn plus(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|symbol| self.0[symbol] + other.0[symbol]))
    }

    #[inline(always)]
    pub(super) fn minus(&self, part: &Self) -> Self {
        Self(std::array::from_fn(|symbol| self.0[symbol] - part.0[symbol]))
    }

    pub(super) fn litlen(&self) -> &[u32; LITLEN_SYMBOLS] {
        self.0.first_chunk().expect("they come first")
    }

    pub(super) fn distance(&self) -> &[u32; DISTANCE_SYMBOLS] {
        self.0.last_chunk().expect("they come last")
    }
}
