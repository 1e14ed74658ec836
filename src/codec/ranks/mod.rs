//! The adaptive coder for Burrows-Wheeler output: each [`Run`] is coded by what came before it.
//!
//! A long block is cut into parts with a model each, so that threads can share it. The layout is
//! the [`Contexts`] as a byte, then for each part: its length, and with their sizes before them,
//! the start of its list, its rank stream and its length stream. A part with no list is stored in
//! its rank stream.

mod logits;
mod model;

use model::{Model, Tables};

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_sized, put_varint};
use crate::parts::range::{RangeDecoder, RangeEncoder};
use crate::parts::ranking::{Run, expand_runs, for_each_run, rank_runs};
use crate::parts::runs::run_end_mask;
use crate::simd::{Cpu, Isa, dispatch};

/// The rank coder.
pub(crate) struct Ranks {
    pub contexts: Contexts,
}

/// How many contexts predict a class. The number is what the layout holds.
#[derive(Clone, Copy)]
pub(crate) enum Contexts {
    Four = 0,
    Six = 1,
}

/// Room for the ends of a part's streams.
const SLACK: usize = 128;
/// The most parts in a block.
const MAX_PARTS: usize = 16;
/// Each part has to learn from nothing, which is only worth it for this many runs.
const RUNS_IN_A_PART: usize = 250_000;

/// Calls the instance of a function that suits some [`Contexts`], compiled for a processor.
macro_rules! with_contexts {
    ($function:ident($cpu:expr, $contexts:expr, $($argument:expr),*)) => {
        match $contexts {
            Contexts::Four => dispatch!($cpu, |isa| $function::<4>(isa, $($argument),*)),
            Contexts::Six => dispatch!($cpu, |isa| $function::<6>(isa, $($argument),*)),
        }
    };
}

/// One part, coded.
struct Part<'a> {
    len: usize,
    list: Vec<u8>,
    streams: [&'a [u8]; 2],
}

/// Cuts `input` into parts with about as many runs each.
#[inline(always)]
fn cut(isa: impl Isa, input: &[u8]) -> Vec<&[u8]> {
    const STEP: usize = 16 << 10;
    let mut totals = Vec::new();
    let mut runs = 0;
    for start in (0..input.len()).step_by(STEP) {
        for at in (start..input.len().min(start + STEP)).step_by(64) {
            runs += run_end_mask(isa, input, at).count_ones() as usize;
        }
        totals.push(runs);
    }
    // A second part is soon worth it; further ones only for eight times as many runs.
    let parts = (1 << (runs / RUNS_IN_A_PART).max(1).ilog2().div_ceil(3)).min(MAX_PARTS);
    let bound = |part: usize| match part {
        0 => 0,
        _ => input.len().min(
            STEP * (1 + totals
                .partition_point(|&total| total < runs / parts * part + runs % parts)),
        ),
    };
    let ends = (1..parts).map(bound).chain([input.len()]);
    (0..parts)
        .map(bound)
        .zip(ends)
        .map(|(start, end)| &input[start..end])
        .filter(|part| !part.is_empty())
        .collect()
}

/// Codes one part, in `memory`, which is three times as long and [`SLACK`] more.
#[inline(always)]
fn encode_part<'a, const CONTEXTS: usize>(
    isa: impl Isa,
    input: &'a [u8],
    memory: &'a mut [u8],
) -> Part<'a> {
    let (ranks, rooms) = memory.split_at_mut(input.len());
    let (ranks, list) = rank_runs(isa, input, ranks);
    let (rank_room, len_room) = rooms.split_at_mut(input.len() + input.len() / 8 + SLACK / 2);
    let mut coders = [RangeEncoder::new(rank_room), RangeEncoder::new(len_room)];
    let mut tables = bytemuck::zeroed_box::<Tables>();
    let mut model = Model::<CONTEXTS>::new(&mut tables);
    for_each_run(
        isa,
        input,
        ranks,
        #[inline(always)]
        |run| {
            model.code(isa, &mut coders, run);
        },
    );
    let [rank_coder, len_coder] = coders;
    let (rank_len, len_len) = (rank_coder.finish(), len_coder.finish());
    match (rank_room.get(..rank_len), len_room.get(..len_len)) {
        (Some(ranks), Some(lens)) => Part { len: input.len(), list, streams: [ranks, lens] },
        _ => Part { len: input.len(), list: Vec::new(), streams: [input, &[]] },
    }
}

#[inline(always)]
fn decode_part<const CONTEXTS: usize>(
    isa: impl Isa,
    part: &Part,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let mut coders = [RangeDecoder::new(part.streams[0]), RangeDecoder::new(part.streams[1])];
    let mut tables = bytemuck::zeroed_box::<Tables>();
    let mut model = Model::<CONTEXTS>::new(&mut tables);
    expand_runs(
        isa,
        &part.list,
        output,
        #[inline(always)]
        |byte| Ok(model.code(isa, &mut coders, Run { byte, ..Run::default() })),
    )?;
    let [ranks, lens] = coders;
    ranks.finish().and(lens.finish())
}

fn decode_or_copy(
    cpu: Cpu,
    contexts: Contexts,
    part: &Part,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    if !part.list.is_empty() {
        return with_contexts!(decode_part(cpu, contexts, part, output));
    }
    output.copy_from_slice(ByteReader::new(part.streams[0]).exactly(part.len)?);
    ByteReader::new(part.streams[1]).finish()
}

/// Reads the contexts and the parts of the coded form of `len` bytes.
fn parse(input: &[u8], mut len: usize) -> Result<(Contexts, Vec<Part<'_>>), Corrupt> {
    let mut fields = ByteReader::new(input);
    let (byte, mut parts) = (fields.byte()?, Vec::new());
    let contexts = [Contexts::Four, Contexts::Six].into_iter().find(|&known| known as u8 == byte);
    let contexts = contexts.ok_or(Corrupt("the rank coder's effort is out of range"))?;
    while len > 0 {
        let part = Part {
            len: fields.size(len)?,
            list: fields.sized()?.to_vec(),
            streams: [fields.sized()?, fields.sized()?],
        };
        require(
            parts.len() < MAX_PARTS && part.list.len() <= 256,
            "there are too many parts or bytes",
        )?;
        len -= part.len;
        parts.push(part);
    }
    fields.finish().map(|()| (contexts, parts))
}

impl Codec for Ranks {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let cpu = scratch.cpu;
        let inputs = dispatch!(cpu, |isa| cut(isa, input));
        let mut memory = scratch.memory.lend::<u8>(3 * input.len() + inputs.len() * SLACK);
        let jobs = inputs.into_iter().map(|input| {
            (
                input,
                memory.split_off_mut(..3 * input.len() + SLACK).expect("each part was allowed for"),
            )
        });
        let parts = scratch.idle_threads.map(jobs, |(input, memory)| {
            with_contexts!(encode_part(cpu, self.contexts, input, memory))
        });

        output.push(self.contexts as u8);
        for part in &parts {
            put_varint(output, part.len);
            for field in [&part.list[..], part.streams[0], part.streams[1]] {
                put_sized(output, field);
            }
        }
        1 + parts.iter().map(|part| part.list.len()).sum::<usize>()
    }

    fn decode(
        &self,
        input: &[u8],
        mut output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let (contexts, parts) = parse(input, output.len())?;
        let jobs = parts
            .iter()
            .map(|part| (part, output.split_off_mut(..part.len).expect("the lengths add up")));
        let results = scratch
            .idle_threads
            .map(jobs, |(part, output)| decode_or_copy(scratch.cpu, contexts, part, output));
        results.into_iter().collect()
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let (contexts, parts) = parse(input, len)?;
        let describe = |part: &Part| {
            format!("effort {}, {} bytes of {} kinds", contexts as u8, part.len, part.list.len())
        };
        Ok(parts.iter().map(describe).collect())
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        3 * len as u64 + size_of::<Tables>() as u64
    }

    fn decoding_memory(&self, _: usize) -> u64 {
        size_of::<Tables>() as u64
    }
}
