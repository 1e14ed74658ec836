//! Levels 4 to 9, which seek the cheapest parse.
//!
//! The parse depends on the prices, and the prices on the parse. So each short **stretch** is parsed at the
//! prices that the ones before it have led to.

use std::ops::Range;

use super::block::BlockWriter;
use super::histogram::Histogram;
use super::piece::{Gap, Piece};
use super::prices::{Prices, Weights};
use super::split::Splitter;
use super::symbols::Repeats;
use super::{MAX_BLOCK, REACH};
use crate::base::buffer::Buffer;
use crate::base::meter::MeterShare;
use crate::parts::lz::Sequence;
use crate::parts::lz::ladder::Rung;
use crate::parts::lz::matches::Matches;
use crate::parts::lz::optimal::{self, Parse, Parser};
use crate::simd::Cpu;

/// From half to twice this, the size is the same to 0.2%. At a whole chunk it is 0.3% larger.
const STRETCH_LEN: usize = 4 << 10;
/// Blocks are made of parts with this many symbols. Half as many gain 0.04%, and twice as many lose 0.05%.
const PART_LEN: u32 = 512;

#[derive(Clone, Copy)]
pub(super) struct Search {
    pub rungs: &'static [Rung],
    pub parser: optimal::Effort,
    /// How often the first chunk of a short piece is parsed only to learn prices. On files of one chunk, the
    /// first time gains 1.4%, and three more 0.6%. A long piece gains nothing by more than one.
    pub warm_up_passes: usize,
}

impl Search {
    pub(super) fn memory(&self, len: usize) -> usize {
        size_of::<u32>() * Matches::words(self.rungs, REACH, len, MAX_BLOCK)
            + optimal::MEMORY
            + Splitter::memory(len)
    }

    pub(super) fn encode(
        &self,
        piece: Piece,
        writer: &mut BlockWriter,
        memory: &mut Buffer,
        meter_share: &mut MeterShare,
    ) {
        let (Piece { input, start, .. }, cpu) = (piece, writer.cpu);
        let memory = memory.lend(Matches::words(self.rungs, REACH, input.len(), MAX_BLOCK));
        let mut finder = Matches::new(cpu, input, self.rungs, REACH, MAX_BLOCK, memory);
        finder.prime(start);
        let (first, repeats) =
            (start..input.len().min(start + MAX_BLOCK), writer.inherited.repeats);
        let weights = Weights::guess(&input[first.clone()], &writer.inherited);
        let mut encoder = Encoder { cpu, piece, effort: self.parser, finder, weights, repeats };
        let is_short = input.len() - start < 4 * MAX_BLOCK;
        for _ in 0..if is_short { self.warm_up_passes } else { 1 } {
            encoder.parse(first.clone());
            encoder.repeats = repeats;
        }
        let mut splitter = Splitter::new(writer, PART_LEN);
        for chunk in piece.chunks() {
            meter_share.add(chunk.len() as u64, 0);
            splitter.add(chunk.clone(), &encoder.parse(chunk));
        }
    }
}

struct Encoder<'a> {
    cpu: Cpu,
    piece: Piece<'a>,
    effort: optimal::Effort,
    finder: Matches<'a>,
    weights: Weights,
    repeats: Repeats,
}

impl Encoder<'_> {
    /// The sequences of a `chunk`. The last copies nothing.
    fn parse(&mut self, chunk: Range<usize>) -> Vec<Sequence> {
        let mut sequences = Vec::new();
        for Gap { range, copy } in self.piece.gaps(chunk) {
            // The literals from the anchor on have no copy yet.
            let (mut anchor, mut at) = (range.start, range.start);
            while at < range.end {
                let found;
                (found, at) = self.parse_stretch(anchor, at, range.end);
                anchor = self.learn(anchor, &found);
                sequences.extend(found);
            }
            let last = Sequence { literals: (range.end - anchor) as u32, ..copy };
            self.learn(anchor, &[last]);
            sequences.push(last);
        }
        sequences
    }

    /// Parses on from `at`, and not beyond `limit`. Returns the sequences, and where the next stretch starts.
    fn parse_stretch(&mut self, anchor: usize, at: usize, limit: usize) -> (Vec<Sequence>, usize) {
        let (prices, end) = (Prices::new(&self.weights), limit.min(at + STRETCH_LEN));
        let parser =
            Parser { input: self.piece.input, reach: REACH, prices: &prices, effort: self.effort };
        let so_far =
            Parse { sequences: Vec::new(), literals: (at - anchor) as u32, state: self.repeats };
        let mut sequences = parser.resume(self.cpu, &mut self.finder, at..end, so_far).sequences;
        let reached =
            anchor + sequences.iter().map(|it| (it.literals + it.len) as usize).sum::<usize>();
        match &mut sequences[..] {
            [.., last] if reached > limit => {
                last.len -= (reached - limit) as u32;
                sequences.pop_if(|last| (last.len as usize) < REACH.min_len);
                (sequences, limit)
            }
            // The end of the stretch may have cut this copy short, so the next one finds it again.
            &mut [.., _, last] if reached == end && end < limit => {
                sequences.pop();
                (sequences, reached - (last.literals + last.len) as usize)
            }
            _ => (sequences, reached.max(end)),
        }
    }

    /// Takes note of `sequences`, which start `at` some byte, and returns where they end.
    fn learn(&mut self, at: usize, sequences: &[Sequence]) -> usize {
        let (mut counts, mut rest) = (Histogram::EMPTY, &self.piece.input[at..]);
        sequences.iter().for_each(|&sequence| counts.count(&mut rest, &mut self.repeats, sequence));
        self.weights.learn(&counts);
        self.piece.input.len() - rest.len()
    }
}
