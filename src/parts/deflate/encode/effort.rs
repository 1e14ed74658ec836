//! The nine levels. The gains that are given are geometric means over present-day files of many kinds.

use super::lazy::Probes;
use super::{greedy, lazy, optimal};
use crate::parts::lz::ladder::{Rung, rungs};

#[derive(Clone, Copy)]
pub(super) enum Parser {
    Greedy,
    Lazy(lazy::Effort),
    Optimal(optimal::Effort),
}

impl Parser {
    /// The bytes that it works in, for an input of `len`.
    pub(super) fn memory(self, len: usize) -> usize {
        match self {
            Self::Greedy => greedy::MEMORY,
            Self::Lazy(effort) => effort.memory(len),
            Self::Optimal(effort) => effort.memory(len),
        }
    }
}

/// How hard the encoder tries.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(super) parser: Parser,
    /// How many tokens there are between the places where a block may end. Halving it gains about
    /// 0.1%, and makes a fifth more blocks.
    pub(super) grain: usize,
}

const ONE_RUNG: &[Rung] = &rungs([5], [15]);
/// Without the key of three bytes, programs are 4% larger.
const TWO_RUNGS: &[Rung] = &rungs([3, 5], [15; _]);
/// With one bit fewer in the upper tables, the size is 0.2% more.
const THREE_RUNGS: &[Rung] = &rungs([3, 5, 9], [15, 16, 16]);
const FIVE_RUNGS: &[Rung] = &rungs([3, 4, 6, 10, 20], [15, 15, 16, 16, 16]);
/// A top key of 24 bytes is 0.2% larger. This many rungs keep it twice as fast as zlib's level 8.
const SHORT_LADDER: &[Rung] = &rungs([3, 6, 16], [16; _]);
/// Nine rungs are 0.05% larger and 6% faster. Longer keys and larger tables gain nothing.
const LONG_LADDER: &[Rung] = &rungs([3, 4, 5, 6, 7, 9, 12, 16, 22, 32, 64], [16; _]);

impl Effort {
    /// From 1, which is the fastest, to 9.
    pub(crate) fn of_level(level: u8) -> Self {
        let lazy = |rungs, probes, rounds| Parser::Lazy(lazy::Effort { rungs, probes, rounds });
        let optimal = |rungs, passes| Parser::Optimal(optimal::Effort { rungs, passes });
        let (parser, grain) = match level {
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
        Self { parser, grain }
    }

    /// How long a piece should be. Each starts a block, and has its window entered in the tables.
    /// The optimal parser keeps so much for each byte that long ones would not fit.
    pub(crate) fn piece_len(self) -> usize {
        match self.parser {
            Parser::Greedy | Parser::Lazy(_) => 1 << 20,
            Parser::Optimal(optimal::Effort { passes: 0, .. }) => 512 << 10,
            Parser::Optimal(_) => 256 << 10,
        }
    }
}
