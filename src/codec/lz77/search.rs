//! The search of each effort: a parser and a match finder. Nothing here is part of the format.
//!
//! The gains that are given are geometric means over present-day files of many kinds.

use super::frame::Writer;
use super::{FRAME_LEN, MIN_MATCH};
use crate::base::buffer::Buffer;
use crate::base::limits::MAX_INPUT;
use crate::parts::lz::greedy::{self, Pace};
use crate::parts::lz::ladder::{Ladder, Rung, rungs};
use crate::parts::lz::table::{self, Table};
use crate::parts::lz::two_tables::TwoTables;
use crate::parts::lz::{CostModel, Reach, lazy};
use crate::simd::{Cpu, dispatch};

/// How matches are found, from the fastest way to the one that finds the best.
#[derive(Clone, Copy)]
pub(crate) enum Search {
    OneTable,
    TwoTables,
    Lazy,
}

struct Costs;

/// A literal of 4 to 7 bits, and a saving of 2 to 14, give the same size to 0.2%.
impl CostModel for Costs {
    const REACH: Reach = Reach { window: MAX_INPUT, min_len: MIN_MATCH, max_len: FRAME_LEN };
    const LITERAL: i32 = 5;
    const RECENT_SAVING: Option<i32> = Some(4);
}

/// The settings of [`Search::OneTable`].
struct Quickest;

impl Quickest {
    /// A whole word leaves the short matches to the recent distance. Seven bytes are 1% smaller, but
    /// make a sixth more sequences, and take that much longer both ways.
    const KEY: u32 = 8;
    /// One bit fewer is 2.5% larger and no faster. One more is 1.4% smaller and 4% slower.
    const BITS: u32 = 15;
}

impl Pace for Quickest {
    /// The first gains 5%, for a seventh of the time. The second would gain 0.7%, for 2%.
    const RECENT: usize = 1;
    /// A tail would gain 0.5%, for as much time as the second distance.
    const TAILS: Option<[usize; 2]> = None;
    /// At 5 it is 0.5% larger and 2% faster. Above 6, it gains nothing.
    const HURRY: u32 = 6;
}

/// The settings of [`Search::Lazy`]. Without the key of four bytes, programs are 3% larger. A fifth
/// rung takes a sixth longer and gains 0.1%. The tables fill the memory that level 3 is promised:
/// with half as much they are 0.7% larger.
const LAZY_RUNGS: [Rung; 4] = rungs([4, 6, 11, 22], [16, 17, 19, 19]);

impl Search {
    /// How many words its tables take for a block of `len` bytes.
    pub(super) fn words(self, len: usize) -> usize {
        match self {
            Self::OneTable => table::words(Quickest::BITS, len),
            Self::TwoTables => TwoTables::words(len),
            Self::Lazy => Ladder::words(&LAZY_RUNGS, Costs::REACH, len),
        }
    }

    /// Gives `writer` the frames of `input`.
    pub(super) fn run(self, cpu: Cpu, input: &[u8], writer: &mut Writer, memory: &mut Buffer) {
        let memory = memory.lend(self.words(input.len()));
        match self {
            Self::OneTable => {
                let mut table = Table::<{ Quickest::KEY }>::new(memory);
                writer.write(input, |frame, sink| {
                    dispatch!(cpu, |isa| greedy::parse::<Costs, Quickest>(
                        isa,
                        input,
                        frame,
                        (table.reborrow(), ()),
                        sink
                    ))
                });
            }
            Self::TwoTables => {
                let (mut short, mut long) = TwoTables::within(memory, input.len());
                writer.write(input, |frame, sink| {
                    dispatch!(cpu, |isa| greedy::parse::<Costs, TwoTables>(
                        isa,
                        input,
                        frame,
                        (short.reborrow(), long.reborrow()),
                        sink
                    ))
                });
            }
            Self::Lazy => {
                let mut ladder = Ladder::new(input, &LAZY_RUNGS, Costs::REACH, memory);
                writer.write(input, |frame, sink| {
                    dispatch!(cpu, |isa| lazy::parse::<Costs>(isa, input, frame, &mut ladder, sink))
                });
            }
        }
    }
}
