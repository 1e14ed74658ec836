//! Where blocks end, and which of them share a table.
//!
//! Both start from small parts, and join the two neighbours that lose least by it, for as long as that is
//! less than what more tables would take. Sharing matters because a block holds at most 128 KiB: where that
//! shrinks to a twentieth, new tables for each block would be 2% of the result.

use std::ops::Range;

use super::block::BlockWriter;
use super::histogram::Histogram;
use super::symbols::{Repeats, Symbols};
use super::{MAX_BLOCK, REACH};
use crate::parts::histogram::{BIT, log2};
use crate::parts::lz::Sequence;

/// Tables are planned for the blocks of this many chunks at a time. That gains 0.1% over one, and more gain nothing.
const PLANNED_CHUNKS: usize = 16;
/// Or for fewer, once there are this many blocks.
const PLANNED_BLOCKS: usize = 256;
/// What a block takes beside its tables: its headers, its jump table and its first states. From half to twice
/// this, the size is the same to 0.04%.
const BLOCK_COST: i64 = 20 * 8 * BIT as i64;
/// About how many bits a table takes, and how many more for each symbol in it: for literals, and for a field.
const TABLE_BITS: [[u64; 2]; 2] = [[80, 3], [24, 5]];

/// Some of the input, and its parse.
struct Block {
    range: Range<usize>,
    /// Which of the waiting sequences are its own.
    sequences: Range<usize>,
    counts: Histogram,
}

/// Takes the parse of each chunk of a piece in turn, and has them written as blocks.
pub(super) struct Splitter<'a, 'b> {
    writer: &'a mut BlockWriter<'b>,
    /// A block is made of parts with about this many symbols.
    part_len: u32,
    /// What the next chunk follows, unless a block turns out to be stored.
    repeats: Repeats,
    /// Those that have yet to be written. A sequence may copy nothing, so that a block can end among literals.
    blocks: Vec<Block>,
    sequences: Vec<Sequence>,
    symbols: Symbols,
}

impl<'a, 'b> Splitter<'a, 'b> {
    /// About the most bytes that one takes for a piece of `len`, with the parse of a chunk.
    pub(super) fn memory(len: usize) -> usize {
        let sequences = len.min((PLANNED_CHUNKS + 2) * MAX_BLOCK) / REACH.min_len;
        // A chunk adds no more parts than that again. Planning has their counts twice more.
        let blocks = (2 * PLANNED_BLOCKS).min(len / 256 + 1);
        sequences * size_of::<Sequence>() + 3 * blocks * size_of::<Block>()
    }

    pub(super) fn new(writer: &'a mut BlockWriter<'b>, part_len: u32) -> Self {
        let (repeats, symbols) = (writer.inherited.repeats, Symbols::new(writer.input.len()));
        // Growing would hold them twice.
        let sequences =
            Vec::with_capacity(writer.input.len().min(PLANNED_CHUNKS * MAX_BLOCK) / REACH.min_len);
        Self { writer, part_len, repeats, blocks: Vec::new(), sequences, symbols }
    }

    /// Takes the `sequences` that make the next `chunk`. After the last, all has been written.
    pub(super) fn add(&mut self, chunk: Range<usize>, sequences: &[Sequence]) {
        let mut blocks = self.parts(chunk.clone(), sequences);
        let gain = |first: &Block, second: &Block| {
            // A table that gains nothing by the cut is used again, and so counts only in a tie.
            let savings =
                (0..Histogram::TABLES).map(|table| saving(&first.counts, &second.counts, table));
            savings.map(|saving| saving.max(saving / 64)).sum::<i64>() - BLOCK_COST
        };
        merge(&mut blocks, gain, |first, second| {
            (first.range.end, first.sequences.end) = (second.range.end, second.sequences.end);
            first.counts.add(&second.counts);
        });
        self.blocks.extend(blocks);
        let waiting = chunk.end - self.blocks[0].range.start;
        if chunk.end == self.writer.input.len()
            || waiting >= PLANNED_CHUNKS * MAX_BLOCK
            || self.blocks.len() >= PLANNED_BLOCKS
        {
            self.write();
        }
    }

    /// Keeps the `sequences` of a `chunk`, and returns them in parts. There is always one.
    fn parts(&mut self, chunk: Range<usize>, sequences: &[Sequence]) -> Vec<Block> {
        let starting =
            |at, index| Block { range: at..at, sequences: index..index, counts: Histogram::EMPTY };
        let (mut parts, mut part) = (Vec::new(), starting(chunk.start, self.sequences.len()));
        let (mut rest, mut symbols) = (&self.writer.input[chunk.clone()], 0);
        let mut add = |sequence: Sequence| {
            if symbols >= self.part_len {
                let next = starting(part.range.end, part.sequences.end);
                parts.push(std::mem::replace(&mut part, next));
                symbols = 0;
            }
            self.sequences.push(sequence);
            part.counts.count(&mut rest, &mut self.repeats, sequence);
            (part.range.end, part.sequences.end) = (chunk.end - rest.len(), self.sequences.len());
            symbols += sequence.literals + 3;
        };
        for mut sequence in sequences.iter().copied() {
            while sequence.literals > self.part_len {
                add(Sequence { literals: self.part_len, ..Sequence::default() });
                sequence.literals -= self.part_len;
            }
            add(sequence);
        }
        parts.push(part);
        parts
    }

    fn write(&mut self) {
        let Self { writer, blocks, sequences, symbols, .. } = self;
        for (planned, block) in plan(blocks).into_iter().zip(blocks.drain(..)) {
            symbols.restart(writer.inherited.repeats);
            symbols.extend(writer.input, block.range.start, &sequences[block.sequences]);
            writer.write(block.range, symbols, planned);
        }
        sequences.clear();
    }
}

/// For each of `blocks`, the symbols that its tables should suit: its own, and those of the later blocks
/// that are to share them.
fn plan(blocks: &[Block]) -> Vec<Histogram> {
    let mut plans = Vec::from_iter(blocks.iter().map(|block| block.counts.clone()));
    for table in 0..Histogram::TABLES {
        let single = |(index, block): (usize, &Block)| (index..index + 1, block.counts.clone());
        let mut runs = Vec::from_iter(blocks.iter().enumerate().map(single));
        let gain =
            |first: &(_, Histogram), second: &(_, Histogram)| saving(&first.1, &second.1, table);
        merge(&mut runs, gain, |(run, counts), (next, more)| {
            run.end = next.end;
            counts.add(more);
        });
        for index in runs.into_iter().flat_map(|(run, _)| (run.start + 1..run.end).rev()) {
            let (earlier, later) = plans.split_at_mut(index);
            earlier[index - 1].combine(&later[0], table, |own, later| own + later);
        }
    }
    plans
}

/// Joins neighbours among `parts` until each cut that is left has a `gain` above 0.
fn merge<T>(parts: &mut Vec<T>, gain: impl Fn(&T, &T) -> i64, append: impl Fn(&mut T, &T)) {
    // The parts stay where they are, as they are large. Each cut is the part after it, and its gain.
    let mut cuts =
        Vec::from_iter((1..parts.len()).map(|next| (next, gain(&parts[next - 1], &parts[next]))));
    let part_before =
        |cuts: &[(usize, i64)], cut: usize| cut.checked_sub(1).map_or(0, |it| cuts[it].0);
    while let Some(cut) =
        (0..cuts.len()).min_by_key(|&cut| cuts[cut].1).filter(|&cut| cuts[cut].1 <= 0)
    {
        let (earlier, later) = parts.split_at_mut(cuts.remove(cut).0);
        append(&mut earlier[part_before(&cuts, cut)], &later[0]);
        for near in cut.saturating_sub(1)..cuts.len().min(cut + 1) {
            cuts[near].1 = gain(&parts[part_before(&cuts, near)], &parts[cuts[near].0]);
        }
    }
    (1..).zip(&cuts).for_each(|(place, &(next, _))| parts.swap(place, next));
    parts.truncate(cuts.len() + 1);
}

/// What two of the `table` with this index save over one, for the symbols of `first` and `second`.
fn saving(first: &Histogram, second: &Histogram, table: usize) -> i64 {
    let (first, second) = (first.table(table).iter(), second.table(table).iter());
    let joint = cost(first.clone().zip(second.clone()).map(|(own, other)| own + other), table);
    joint - cost(first.copied(), table) - cost(second.copied(), table)
}

/// About what symbols with these `counts` take with a `table` of their own, in units of [`BIT`].
fn cost(counts: impl Iterator<Item = u32>, table: usize) -> i64 {
    let (mut total, mut saved, mut present) = (0, 0, 0);
    for count in counts {
        total += count;
        saved += u64::from(count) * log2(count);
        present += u64::from(count > 0);
    }
    let [fixed, each] = TABLE_BITS[table.min(1)];
    (u64::from(total) * log2(total) - saved + (fixed + each * present) * BIT) as i64
}
