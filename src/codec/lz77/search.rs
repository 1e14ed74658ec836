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
use crate::parts::lz::{Reach, Tariff, lazy};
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
impl Tariff for Costs {
    const REACH: Reach = Reach { window: MAX_INPUT, min_len: MIN_MATCH, max_len: FRAME_LEN };
    const LITERAL: i32 = 5;
    const RECENT_SAVING: Option<i32> = Some(4);
}

struct Quickest;

impl Quickest {
    const KEY: u32 = 8;
    const BITS: u32 = 15;
}

impl Pace for Quickest {
    const RECENT: usize = 1;
    const TAILS: [Option<usize>; 2] = [None, None];
    const HURRY: u32 = 6;
}

struct Quick;

impl Quick {
    const SHORT_KEY: u32 = 5;
    const SHORT_BITS: u32 = 15;
    const LONG_KEY: u32 = 8;
    const LONG_BITS: u32 = 16;
}

impl Pace for Quick {
    const RECENT: usize = 2;
    const TAILS: [Option<usize>; 2] = [Some(1), Some(2)];
    const HURRY: u32 = 6;
}

const LAZY_RUNGS: [Rung; 4] = rungs([4, 6, 10, 20], [16, 17, 18, 18]);

impl Search {
    /// How many words its tables take for a block of `len` bytes.
    pub(super) fn words(self, len: usize) -> usize {
        match self {
            Self::OneTable => table::words(Quickest::BITS, len),
            Self::TwoTables => {
                table::words(Quick::SHORT_BITS, len) + table::words(Quick::LONG_BITS, len)
            }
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
                let (short, long) =
                    memory.split_at_mut(table::words(Quick::SHORT_BITS, input.len()));
                let mut short = Table::<{ Quick::SHORT_KEY }>::new(short);
                let mut long = Table::<{ Quick::LONG_KEY }>::new(long);
                writer.write(input, |frame, sink| {
                    dispatch!(cpu, |isa| greedy::parse::<Costs, Quick>(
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
