//! How hard each level tries.
//!
//! The gains that are given are in size, as geometric means over present-day files of many kinds.

use super::block::{BlockWriter, Inherited, Tally};
use super::piece::Piece;
use super::symbols::Symbols;
use super::{WINDOW, optimal, quick};
use crate::base::buffer::Buffer;
use crate::base::meter::MeterShare;
use crate::parts::lz::ladder::{Rung, rungs};
use crate::parts::lz::optimal::{Arrivals, BIT, MAX_WEIGHED};
use crate::simd::Cpu;

#[derive(Clone, Copy)]
enum Search {
    Quick(quick::Search),
    Optimal(optimal::Search),
}

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    search: Search,
    /// A longer piece is smaller, but leaves more threads idle on a file of middling size.
    pub piece_len: usize,
    /// How many of the bytes before a piece it may copy from. They have to be entered in its tables.
    pub overlap: usize,
}

const fn quick(search: quick::Search, piece_len: usize, overlap: usize) -> Effort {
    Effort { search: Search::Quick(search), piece_len, overlap }
}

/// The `patience` is in quarters of a bit. With a whole window before each piece, cutting loses next to nothing.
const fn optimal(
    rungs: &'static [Rung],
    arrivals: Arrivals,
    patience: i32,
    warm_up_passes: usize,
) -> Effort {
    let (margin, patience) = (12 * BIT, patience * BIT as i32 / 4);
    let parser =
        crate::parts::lz::optimal::Effort { arrivals, margin, patience, enough: MAX_WEIGHED };
    let search = Search::Optimal(optimal::Search { rungs, parser, warm_up_passes });
    Effort { search, piece_len: WINDOW, overlap: WINDOW }
}

/// Up to level 7, more rungs gain the most for their time. From there on it is more arrivals, above all in tables.
/// Two more rungs would gain level 9 about 0.1%, for a tenth more time. A second pass over every chunk would gain as
/// much, and take half as long again.
const LEVELS: [Effort; 9] = [
    quick(quick::Search::OneTable, 2 << 20, 0),
    quick(quick::Search::TwoTables, 4 << 20, 128 << 10),
    quick(quick::Search::Lazy, WINDOW, 1 << 20),
    optimal(&rungs([3, 5, 9, 20], [16, 19, 21, 21]), Arrivals::One, -4, 1),
    optimal(&rungs([3, 5, 8, 14, 28], [16, 19, 21, 21, 21]), Arrivals::One, -2, 1),
    optimal(&rungs([3, 5, 7, 11, 18, 36], [16, 19, 21, 22, 22, 22]), Arrivals::One, -1, 1),
    optimal(
        &rungs([3, 5, 7, 10, 14, 20, 32, 64], [16, 19, 21, 22, 22, 22, 22, 22]),
        Arrivals::Two,
        0,
        2,
    ),
    optimal(
        &rungs(
            [3, 4, 5, 6, 8, 10, 12, 16, 20, 28, 40, 64],
            [16, 18, 20, 21, 22, 22, 22, 22, 22, 22, 22, 22],
        ),
        Arrivals::Two,
        4,
        3,
    ),
    optimal(
        &rungs(
            [3, 4, 5, 6, 7, 9, 11, 14, 18, 24, 32, 45, 64],
            [16, 18, 20, 21, 22, 22, 22, 22, 22, 22, 22, 22, 22],
        ),
        Arrivals::Four,
        16,
        4,
    ),
];

impl Effort {
    pub(crate) fn of_level(level: u8) -> Self {
        LEVELS[usize::from(level) - 1]
    }

    /// That for a whole input of `len` bytes. A short one has few long matches, which are all that the quick
    /// searches are good at, and takes little time anyway. So it gets the search of a higher level.
    pub(crate) fn for_whole(self, len: usize) -> Self {
        let level = match self.search {
            // The quick parsers leave the last few dozen bytes as literals, which is a tenth of such a result.
            Search::Quick(_) if len <= 1 << 10 => 4,
            Search::Quick(quick::Search::OneTable) if len <= 256 << 10 => 2,
            Search::Quick(quick::Search::TwoTables) if len <= 8 << 10 => 3,
            Search::Quick(quick::Search::Lazy) if len <= 8 << 10 => 4,
            _ => return self,
        };
        Self { search: Self::of_level(level).search, ..self }
    }

    /// About the most bytes that it takes beside an input of `len` and the output.
    pub(crate) fn memory(&self, len: usize) -> usize {
        Symbols::MEMORY
            + match &self.search {
                Search::Quick(search) => search.memory(len),
                Search::Optimal(search) => search.memory(len),
            }
    }

    /// Appends the blocks of a `piece`, the first of which has `inherited` this much.
    pub(crate) fn encode(
        &self,
        cpu: Cpu,
        piece: Piece,
        inherited: Inherited,
        output: &mut Buffer,
        (memory, meter_share): (&mut Buffer, &mut MeterShare),
    ) -> Tally {
        let Piece { input, is_last, .. } = piece;
        let mut writer =
            BlockWriter { cpu, input, is_last, inherited, output, tally: Tally::default() };
        match &self.search {
            Search::Quick(search) => search.encode(piece, &mut writer, memory),
            Search::Optimal(search) => search.encode(piece, &mut writer, memory, meter_share),
        }
        writer.tally
    }
}
