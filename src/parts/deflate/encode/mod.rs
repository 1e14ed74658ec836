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
mod regular;
mod rival;
mod text;
mod tokens;
mod write;

use bitvec::prelude::*;
use blocks::Parse;
pub(crate) use effort::Effort;
use effort::{Parser, Strategy};
use tokens::{Counts, Tokens};
pub(crate) use tokens::{EXTRA_BITS, FIRST_DISTANCE, Token};
use write::Coding;
pub(crate) use write::EMPTY_LAST_BLOCK;

use super::codes::Codes;
use super::{Tally, WINDOW};
use crate::base::buffer::Buffer;
use crate::bits::{BitString, LsbWriter};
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
    /// Each piece starts a block, and has its window entered in the tables.
    pub(crate) const USUAL_LEN: usize = 1 << 20;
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

    /// The same bytes as pieces of up to `len`.
    fn parts(self, len: usize) -> impl Iterator<Item = Self> {
        (self.start..self.end).step_by(len).map(move |start| {
            let (from, end) = (start.saturating_sub(WINDOW), start + len.min(self.end - start));
            Self {
                padded: &self.padded[from..end + Self::PADDING],
                start: start - from,
                end: end - from,
                is_last: self.is_last && end == self.end,
            }
        })
    }
}

impl Effort {
    /// Puts the blocks of a `piece` in `output`. The other two buffers are worked in.
    pub(crate) fn encode(
        self,
        cpu: Cpu,
        piece: Piece,
        output: &mut Buffer,
        [tokens, memory]: [&mut Buffer; 2],
    ) -> Tally {
        let (mut tally, mut counts) = self.first.encode(cpu, piece, output, [tokens, memory]);
        for other in self.others() {
            let shrinks_well = output.len() < regular::MOST_LEFT.of(piece.end - piece.start);
            let has_nothing_to_gain = !self.first.is_optimal() && regular::is_plain(&counts);
            if !shrinks_well || has_nothing_to_gain || !regular::calls_for(other, &counts) {
                break;
            }
            // Strategies need their room in different places, so only one has any at a time.
            (*tokens, *memory) = Default::default();
            let [mut coded, mut tokens, mut memory] = <[Buffer; 3]>::default();
            let its_tally;
            (its_tally, counts) = other.encode(cpu, piece, &mut coded, [&mut tokens, &mut memory]);
            if coded.len() < output.len() {
                output.clear();
                output.extend_from_slice(&coded);
                tally = its_tally;
            }
        }
        tally
    }
}

impl Strategy {
    /// As [`Effort::encode`]. Also returns the counts of all symbols.
    fn encode(
        self,
        cpu: Cpu,
        piece: Piece,
        output: &mut Buffer,
        [tokens, memory]: [&mut Buffer; 2],
    ) -> (Tally, Counts) {
        let (mut tally, mut counts) = (Tally::default(), Counts::NONE);
        output.clear();
        for part in piece.parts(self.part_len()) {
            let mut parse = self.parse(cpu, part, [tokens, memory]);
            let blocks = parse.take_blocks();
            write::write(cpu, part, parse.tokens.as_slice(), &blocks, output, &mut tally);
            counts = blocks.iter().fold(counts, |sum, block| sum.plus(&block.counts));
        }
        (tally, counts)
    }

    fn parse<'a>(self, cpu: Cpu, piece: Piece, [tokens, memory]: [&'a mut Buffer; 2]) -> Parse<'a> {
        let room = tokens.lend(Tokens::room(piece.end - piece.start));
        let mut parse = Parse::new(cpu, room, piece.start..piece.end, self.short_block);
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
    /// The bits before the first symbol, in the order in which they are read.
    pub start: BitString,
    pub fixed_bits: u64,
    pub own_bits: u64,
    /// How many of those describe the codes.
    pub header_bits: u64,
}

impl Sketch {
    pub(crate) fn of(input: &[u8]) -> Self {
        let [mut room, mut tokens, mut memory] = <[Buffer; 3]>::default();
        let piece = Piece::new(&[], input, true, &mut room);
        let parse = Strategy::of_level(9).parse(Cpu::Portable, piece, [&mut tokens, &mut memory]);
        let counts = Counts::of(parse.tokens.as_slice());
        let [fixed, own] = Coding::both(&counts);
        let (coding, mut start) = (Coding::of(&counts), Buffer::new());
        let len = LsbWriter::append(&mut start, coding.bits, |to| coding.write_start(to, true));
        Self {
            tokens: parse.tokens.as_slice().to_vec(),
            codes: coding.codes,
            start: start.view_bits::<Lsb0>()[..len as usize].iter().by_vals().collect(),
            fixed_bits: fixed.bits,
            own_bits: own.bits,
            header_bits: own.header_bits(),
        }
    }
}
