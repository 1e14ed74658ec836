//! The nine levels. The gains that are given are geometric means over present-day files of many kinds.

use super::lazy::Probes;
use super::tokens::{Token, Tokens};
use super::{Piece, blocks, greedy, lazy, optimal};
use crate::parts::deflate::WINDOW;
use crate::parts::lz::ladder::{Rung, rungs};

#[derive(Clone, Copy)]
pub(super) enum Parser {
    Greedy,
    Lazy(lazy::Effort),
    Optimal(optimal::Effort),
}

/// One way to code a piece.
#[derive(Clone, Copy)]
pub(super) struct Strategy {
    pub parser: Parser,
    /// How many tokens there are between the places where a block may end. Halving it gains about
    /// 0.1%, and makes a fifth more blocks.
    pub short_block: usize,
}

/// How hard the encoder tries.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(super) first: Strategy,
    /// The levels whose strategies are tried in turn, for as long as the data seems
    /// [regular](super::regular).
    others: &'static [u8],
}

const ONE_RUNG: &[Rung] = &rungs([5], [15]);
/// Without the key of three bytes, programs are 4% larger.
const TWO_RUNGS: &[Rung] = &rungs([3, 5], [15; _]);
/// With one bit fewer in the upper tables, the size is 0.2% more.
const THREE_RUNGS: &[Rung] = &rungs([3, 5, 9], [15, 16, 16]);
/// With a key of four bytes, the parser takes so many short copies in genomes that they are 6% larger.
const FIVE_RUNGS: &[Rung] = &rungs([3, 5, 7, 11, 20], [15, 15, 16, 16, 16]);
/// The top rung takes 8% of the time. It gains most files little, but drawn patterns a tenth.
const SHORT_LADDER: &[Rung] = &rungs([3, 6, 14, 64], [16; _]);
/// Nine rungs are 0.05% larger and 6% faster. Longer keys and larger tables gain nothing.
const LONG_LADDER: &[Rung] = &rungs([3, 4, 5, 6, 7, 9, 12, 16, 22, 32, 64], [16; _]);

impl Strategy {
    pub(super) fn of_level(level: u8) -> Self {
        let lazy = |rungs, probes, rounds| Parser::Lazy(lazy::Effort { rungs, probes, rounds });
        let optimal = |rungs, passes| Parser::Optimal(optimal::Effort { rungs, passes });
        let (parser, short_block) = match level {
            ..=1 => (Parser::Greedy, 8192),
            2 => (lazy(ONE_RUNG, Probes::One, 1), 8192),
            3 => (lazy(TWO_RUNGS, Probes::One, 2), 4096),
            4 => (lazy(TWO_RUNGS, Probes::Two, 3), 4096),
            5 => (lazy(THREE_RUNGS, Probes::One, 3), 4096),
            6 => (lazy(THREE_RUNGS, Probes::Two, 3), 2048),
            7 => (lazy(FIVE_RUNGS, Probes::Three, 8), 1024),
            8 => (optimal(SHORT_LADDER, 0), 1024),
            9.. => (optimal(LONG_LADDER, 1), 512),
        };
        Self { parser, short_block }
    }

    /// How much is parsed at a time. The optimal parser keeps so much for each byte that a whole piece
    /// would not fit.
    pub(super) fn part_len(self) -> usize {
        if self.is_optimal() { Piece::USUAL_LEN / 4 } else { usize::MAX }
    }

    pub(super) fn is_optimal(self) -> bool {
        matches!(self.parser, Parser::Optimal(_))
    }

    /// The bytes that it works in, for a piece of `len`.
    fn memory(self, len: usize) -> usize {
        let len = len.min(self.part_len());
        let input_len = WINDOW + len + Piece::PADDING;
        let for_parser = match self.parser {
            Parser::Greedy => greedy::MEMORY,
            Parser::Lazy(effort) => effort.memory(input_len),
            Parser::Optimal(effort) => effort.memory(input_len, len),
        };
        for_parser + Tokens::room(len) * size_of::<Token>() + blocks::memory(len, self.short_block)
    }
}

impl Effort {
    /// From 1, which is the fastest, to 9.
    pub(crate) fn of_level(level: u8) -> Self {
        let others: &[u8] = match level {
            ..=3 => &[],
            4 => &[8],
            5..=7 => &[4, 8],
            8.. => &[4],
        };
        Self { first: Strategy::of_level(level), others }
    }

    pub(super) fn others(self) -> impl Iterator<Item = Strategy> {
        self.others.iter().copied().map(Strategy::of_level)
    }

    /// About the most memory that a piece of `len` bytes takes, beside itself and its output.
    pub(crate) fn memory(self, len: usize) -> usize {
        // The output of another is up to twice this. But data that shrinks has fewer tokens and
        // blocks than are allowed for.
        let for_others = self.others().map(|other| other.memory(len) + len / 3);
        for_others.fold(self.first.memory(len), usize::max)
    }
}
