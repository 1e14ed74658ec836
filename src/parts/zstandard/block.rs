//! Writes a block in the shortest of its three kinds.

use std::ops::Range;

use super::block_header::{BlockHeader, BlockKind};
use super::fse::Distribution;
use super::histogram::Histogram;
use super::literals::{self, Code};
use super::sequences;
use super::symbols::{FIELDS, Repeats, Symbols};
use crate::base::buffer::Buffer;
use crate::bits::store;
use crate::simd::Cpu;

/// What a block is known to get from those before it, or from a dictionary. The default knows nothing.
#[derive(Clone, Default)]
pub(crate) struct Inherited {
    pub(super) repeats: Repeats,
    pub(super) code: Option<Code>,
    pub(super) distributions: [Option<Distribution>; FIELDS],
}

impl Inherited {
    /// What the first block of a frame gets, unless there is a trained dictionary.
    pub(crate) const START: Self =
        Self { repeats: Repeats::START, code: None, distributions: [None, None, None] };
}

/// What has been written.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub blocks: u64,
    pub raw_blocks: u64,
    pub table_bytes: u64,
}

pub(super) struct BlockWriter<'a> {
    pub cpu: Cpu,
    pub input: &'a [u8],
    /// Whether the frame ends with the input.
    pub is_last: bool,
    pub inherited: Inherited,
    pub output: &'a mut Buffer,
    pub tally: Tally,
}

impl BlockWriter<'_> {
    /// Writes this `range` of the input, whose `symbols` have been spelled after the inherited repeats.
    ///
    /// Any new table is made for the `planned` symbols, which are about these and any that are to share it.
    pub(super) fn write(&mut self, range: Range<usize>, symbols: &Symbols, planned: Histogram) {
        let (start, content) = (self.output.len(), &self.input[range.clone()]);
        self.output.append(BlockHeader::LEN);
        // Up to version 1.4.3, the zstd program fails if a frame starts with a run.
        let is_run = self.tally.blocks > 0 && content.iter().all(|&byte| byte == content[0]);
        let kind = if is_run {
            self.output.push(content[0]);
            BlockKind::Rle
        } else if self.compress(symbols, planned, content.len()) {
            BlockKind::Compressed
        } else {
            self.output.extend_from_slice(content);
            self.tally.raw_blocks += u64::from(!content.is_empty());
            BlockKind::Raw
        };
        let size =
            if is_run { content.len() } else { self.output.len() - start - BlockHeader::LEN };
        let is_last = self.is_last && range.end == self.input.len();
        store(self.output, start, BlockHeader { is_last, kind, size }.to_bytes());
        self.tally.blocks += 1;
    }

    /// Appends the `symbols` if they take less than the `len` bytes that they stand for, and says whether they do.
    fn compress(&mut self, symbols: &Symbols, mut planned: Histogram, len: usize) -> bool {
        let (start, counts) = (self.output.len(), Histogram::of(symbols));
        planned.cover(&counts);
        let mut next = Inherited { repeats: symbols.repeats, ..self.inherited.clone() };
        let (cpu, both) = (self.cpu, [&counts.literals, &planned.literals]);
        let table_bytes =
            literals::write(cpu, symbols.literals(), both, &mut next.code, self.output)
                + sequences::write(
                    cpu,
                    &symbols.sequences,
                    &planned.codes,
                    &mut next.distributions,
                    self.output,
                );
        let pays = self.output.len() - start < len;
        if pays {
            self.inherited = next;
            self.tally.table_bytes += table_bytes as u64;
        } else {
            self.output.truncate(start);
        }
        pays
    }
}
