//! Encodes a stream a piece at a time. Nothing here is part of the format.
//!
//! A parser turns the piece into tokens, which are cut into blocks and then written. A piece may copy
//! from the bytes before it, but owes nothing to how those were coded, and ends on a whole byte. So
//! pieces can be coded in any order.

mod blocks;
mod effort;
mod greedy;
mod lazy;
mod optimal;
mod prices;
mod rival;
mod text;
mod tokens;
mod write;

use blocks::Parse;
pub(crate) use effort::Effort;
use effort::Parser;
use tokens::{Counts, Tokens};
pub(crate) use tokens::{EXTRA_BITS, FIRST_DISTANCE, Token};
use write::Coding;
pub(crate) use write::EMPTY_LAST_BLOCK;

use super::codes::Codes;
use super::{Tally, WINDOW};
use crate::base::buffer::Buffer;
use crate::parts::lz::ladder::BATCH;
use crate::simd::Cpu;

/// Some bytes to encode.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    /// Up to a window of what came before them, they, and then [`Self::PADDING`].
    padded: &'a [u8],
    start: usize,
    end: usize,
    /// Whether the stream ends with them.
    is_last: bool,
}

impl<'a> Piece<'a> {
    /// The quick parsers read on past the end, and what they find there is dropped. This is room for a
    /// batch or a copy that starts at the end, and for what is loaded after it.
    const PADDING: usize = BATCH;

    /// The `bytes` that follow a `window`, put together in `room`. There must be some.
    pub(crate) fn new(window: &[u8], bytes: &[u8], is_last: bool, room: &'a mut Buffer) -> Self {
        assert!(!bytes.is_empty() && window.len() <= WINDOW);
        let (start, end) = (window.len(), window.len() + bytes.len());
        let padded = room.lend(end + Self::PADDING);
        padded[..start].copy_from_slice(window);
        padded[start..end].copy_from_slice(bytes);
        padded[end..].fill(0);
        Self { padded, start, end, is_last }
    }

    /// The window and the bytes.
    fn input(self) -> &'a [u8] {
        &self.padded[..self.end]
    }
}

impl Effort {
    /// About the most memory that a piece of `len` bytes takes, beside itself and its output.
    pub(crate) fn memory(self, len: usize) -> usize {
        let tokens = Tokens::room(len) * size_of::<Token>();
        tokens + blocks::memory(len, self.grain) + self.parser.memory(WINDOW + len + Piece::PADDING)
    }

    /// Appends the blocks of a `piece` to `output`. The other two buffers are worked in.
    pub(crate) fn encode(
        self,
        cpu: Cpu,
        piece: Piece,
        output: &mut Buffer,
        rooms: [&mut Buffer; 2],
    ) -> Tally {
        let mut parse = self.parse(cpu, piece, rooms);
        let blocks = parse.take_blocks();
        write::write(cpu, piece, parse.tokens.as_slice(), &blocks, output)
    }

    fn parse<'a>(self, cpu: Cpu, piece: Piece, [tokens, memory]: [&'a mut Buffer; 2]) -> Parse<'a> {
        let room = tokens.lend(Tokens::room(piece.end - piece.start));
        let mut parse = Parse::new(cpu, room, piece.start..piece.end, self.grain);
        match self.parser {
            Parser::Greedy => greedy::parse(cpu, piece, memory, &mut parse),
            Parser::Lazy(effort) => lazy::parse(cpu, piece, effort, memory, &mut parse),
            Parser::Optimal(effort) => optimal::parse(cpu, piece, effort, memory, &mut parse),
        }
        parse
    }
}

/// What the highest level makes of a short input as one block, for people to look at.
pub(crate) struct Sketch {
    pub tokens: Vec<Token>,
    /// The better of the two that follow.
    pub codes: Codes,
    pub fixed_bits: u64,
    pub own_bits: u64,
    /// How many of those describe the codes.
    pub header_bits: u64,
}

impl Sketch {
    pub(crate) fn of(input: &[u8]) -> Self {
        let [mut room, mut tokens, mut memory] = <[Buffer; 3]>::default();
        let piece = Piece::new(&[], input, true, &mut room);
        let parse = Effort::of_level(9).parse(Cpu::Portable, piece, [&mut tokens, &mut memory]);
        let counts = Counts::of(parse.tokens.as_slice());
        let [fixed, own] = Coding::both(&counts);
        Self {
            tokens: parse.tokens.as_slice().to_vec(),
            codes: Coding::of(&counts).codes,
            fixed_bits: fixed.bits,
            own_bits: own.bits,
            header_bits: own.header_bits(),
        }
    }
}
