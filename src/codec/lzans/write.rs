//! Deals the symbols of a frame to its streams, and writes it.

use super::model::{Literals, Model};
use super::symbols::Symbols;
use crate::base::buffer::Buffer;
use crate::bits::{LsbWriter, put_sized, put_varint};
use crate::parts::clusters::Grouping;
use crate::parts::histogram::Counts;
use crate::parts::rans;
use crate::parts::segments::Segment;
use crate::simd::Cpu;

/// About the most bytes that a symbol takes here: in its stream, in the coder, and once it is coded.
pub(super) const MEMORY_EACH: usize = 6;

/// Appends the frame of `chunks`, which `model` was fitted to. Returns how much of it is tables.
pub(super) fn frame(
    cpu: Cpu,
    chunks: &[Symbols],
    model: &Model,
    output: &mut Buffer,
    memory: &mut Buffer,
) -> usize {
    let (each, start) = (|| chunks.iter(), output.len());
    put_varint(output, each().map(|chunk| chunk.len).sum());
    model.layout().write(output);
    let layout_len = output.len() - start;

    let (spellings, mut coded) = (|| each().flat_map(|chunk| &chunk.spellings), Buffer::new());
    LsbWriter::append(&mut coded, spellings().map(|it| u64::from(it.raw_bits)).sum(), |writer| {
        spellings().for_each(|spelling| writer.write(spelling.raw.into(), spelling.raw_bits));
    });
    put_sized(output, &coded);

    let mut streams = Streams::default();
    streams.deal(&model.lows, spellings().map(|spelling| (0, spelling.low)));
    streams.deal(&model.extras, each().flat_map(|chunk| &chunk.extras).map(|&byte| (0, byte)));
    streams.deal(&model.tokens, each().flat_map(|chunk| &chunk.tokens).copied());
    streams.deal(&model.lengths, each().flat_map(|chunk| &chunk.lengths).copied());
    match &model.literals {
        Literals::Plain(grouping) => {
            streams.deal(grouping, each().flat_map(|chunk| &chunk.literals).map(|&byte| (0, byte)));
        }
        Literals::Modelled(kinds) => {
            for (kind, (mode, grouping)) in kinds.iter().enumerate() {
                let literals = each().flat_map(|chunk| &chunk.by_kind[kind]);
                streams.deal(grouping, literals.map(|literal| literal.pair(*mode)));
            }
        }
    }
    coded.clear();
    let segments = streams.0.iter().map(|(bytes, counts)| Segment { bytes, counts: **counts });
    let tables = rans::streams::encode(cpu, segments.collect(), &mut coded, memory);
    put_sized(output, &coded);
    layout_len + tables
}

/// The symbols of each stream, and their counts.
#[derive(Default)]
struct Streams<'a>(Vec<(Vec<u8>, &'a Counts)>);

impl<'a> Streams<'a> {
    /// Adds the streams of a field, from `pairs` of a context and a symbol.
    fn deal(&mut self, grouping: &'a Grouping, pairs: impl Iterator<Item = (u8, u8)>) {
        let first = self.0.len();
        let room = |counts: &Counts| Vec::with_capacity(counts.iter().sum::<u32>() as usize);
        self.0.extend(grouping.counts.iter().map(|counts| (room(counts), counts)));
        let streams = &mut self.0[first..];
        pairs.for_each(|(context, symbol)| {
            streams[usize::from(grouping.groups[usize::from(context)])].0.push(symbol);
        });
    }
}
