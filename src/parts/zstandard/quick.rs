//! Levels 1 to 3, which parse without true prices. The first two write each chunk as one block.

use std::ops::Range;

use super::REACH;
use super::block::BlockWriter;
use super::histogram::Histogram;
use super::piece::{Gap, Piece};
use super::split::Splitter;
use super::symbols::Symbols;
use crate::base::buffer::Buffer;
use crate::parts::lz::greedy::{self, Pace};
use crate::parts::lz::ladder::{Ladder, Rung, rungs};
use crate::parts::lz::table::{self, Probe, Table};
use crate::parts::lz::two_tables::TwoTables;
use crate::parts::lz::{CostModel, Reach, Sequence, Sink, lazy};
use crate::simd::dispatch;

/// How matches are found, from the fastest way to the one that finds the best.
#[derive(Clone, Copy)]
pub(super) enum Search {
    OneTable,
    TwoTables,
    Lazy,
}

struct Costs;

impl CostModel for Costs {
    const REACH: Reach = REACH;
    const LITERAL: i32 = 5;
    const RECENT_SAVING: Option<i32> = Some(4);
}

/// The settings of [`Search::OneTable`].
struct Quickest;

impl Quickest {
    /// Seven bytes are 1% smaller, and take 5% longer.
    const KEY: u32 = 8;
    /// One bit fewer is 2% larger, which on some kinds of file is larger than `zstd -1`.
    const BITS: u32 = 16;
}

impl Pace for Quickest {
    /// The second would gain 0.8%, for 3% of the time.
    const RECENT: usize = 1;
    /// It gains 0.6%, in no time that can be measured.
    const TAILS: Option<[usize; 2]> = Some([2, 4]);
    const HURRY: u32 = 5;
}

/// The settings of [`Search::Lazy`]. Tables of half the size are larger than `zstd -9` on prose, and at
/// twice the size it is hardly faster than that. A fifth rung gains 0.5%, and takes a sixth longer.
const LAZY_RUNGS: [Rung; 4] = rungs([4, 6, 10, 20], [16, 18, 20, 19]);
/// Its blocks are made of parts with this many symbols. That gains 0.8% over whole chunks, for a fifth of the time.
const LAZY_PART_LEN: u32 = 4096;

impl Search {
    /// About the most bytes that it takes for an input of `len`.
    pub(super) fn memory(self, len: usize) -> usize {
        let splitter = if matches!(self, Self::Lazy) { Splitter::memory(len) } else { 0 };
        size_of::<u32>() * self.words(len) + splitter
    }

    /// How many words its tables take.
    fn words(self, len: usize) -> usize {
        match self {
            Self::OneTable => table::words(Quickest::BITS, len),
            Self::TwoTables => TwoTables::words(len),
            Self::Lazy => Ladder::words(&LAZY_RUNGS, REACH, len),
        }
    }

    pub(super) fn encode(self, piece: Piece, writer: &mut BlockWriter, memory: &mut Buffer) {
        let (Piece { input, start, .. }, cpu) = (piece, writer.cpu);
        let memory = memory.lend(self.words(input.len()));
        match self {
            Self::OneTable => {
                let mut table = Table::<{ Quickest::KEY }>::new(memory);
                prime(&mut table, piece);
                write(piece, writer, &mut |range, sink| {
                    dispatch!(cpu, |isa| greedy::parse::<Costs, Quickest>(
                        isa,
                        input,
                        range,
                        (table.reborrow(), ()),
                        sink
                    ))
                });
            }
            Self::TwoTables => {
                let (mut short, mut long) = TwoTables::within(memory, input.len());
                prime(&mut short, piece);
                prime(&mut long, piece);
                write(piece, writer, &mut |range, sink| {
                    dispatch!(cpu, |isa| greedy::parse::<Costs, TwoTables>(
                        isa,
                        input,
                        range,
                        (short.reborrow(), long.reborrow()),
                        sink
                    ))
                });
            }
            Self::Lazy => {
                let mut ladder = Ladder::new(input, &LAZY_RUNGS, REACH, memory);
                dispatch!(cpu, |isa| ladder.prime(isa, start));
                let (mut splitter, mut sequences) =
                    (Splitter::new(writer, LAZY_PART_LEN), Vec::new());
                for chunk in piece.chunks() {
                    sequences.clear();
                    for Gap { range, copy } in piece.gaps(chunk.clone()) {
                        let end = range.end;
                        let anchor = dispatch!(cpu, |isa| lazy::parse::<Costs>(
                            isa,
                            input,
                            range,
                            &mut ladder,
                            &mut sequences
                        ));
                        sequences.push(Sequence { literals: (end - anchor) as u32, ..copy });
                    }
                    splitter.add(chunk, &sequences);
                }
            }
        }
    }
}

/// Enters the positions before a `piece` in a `table`.
fn prime(table: &mut impl Probe, Piece { input, start, .. }: Piece) {
    let end = start.min(input.len().saturating_sub(size_of::<u64>()));
    (0..end).for_each(|at| table.enter(input, at));
}

/// `parse` is given a range and a sink for its sequences, and says where the literals after those start.
fn write(
    piece: Piece,
    writer: &mut BlockWriter,
    parse: &mut dyn FnMut(Range<usize>, &mut Symbols) -> usize,
) {
    let mut symbols = Symbols::new(piece.input.len() - piece.start);
    for chunk in piece.chunks() {
        symbols.restart(writer.inherited.repeats);
        for Gap { range, copy } in piece.gaps(chunk.clone()) {
            let rest = parse(range.clone(), &mut symbols)..range.end;
            match copy.len {
                0 => symbols.end_with(&piece.input[rest]),
                _ => symbols.put(
                    piece.input,
                    rest.start,
                    Sequence { literals: rest.len() as u32, ..copy },
                ),
            }
        }
        writer.write(chunk, &symbols, Histogram::EMPTY);
    }
}
