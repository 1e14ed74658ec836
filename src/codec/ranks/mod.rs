//! The adaptive coder for Burrows-Wheeler output: each [run](crate::parts::ranking) is coded by
//! what came before it.
//!
//! A long block is cut into parts with a model each, so that threads can share it. The layout is
//! the [`Model`] as a byte, then for each part: its length, and with their sizes before them,
//! the start of its list and its [`Streams`]. A part with no list is stored in its rank stream.

mod quick;
mod thorough;

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_sized, put_varint};
use crate::parts::ranking::rank_runs;
use crate::parts::runs::run_end_mask;
use crate::simd::{Cpu, Isa, dispatch};

/// The rank coder.
pub(crate) struct Ranks {
    pub is_thorough: bool,
}

/// What predicts the runs. The number is what the layout holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Model {
    /// The thorough one with four contexts, which is only read.
    Former = 0,
    Thorough = 1,
    Quick = 2,
}

/// Room for the ends of a part's streams.
const SLACK: usize = 128;
/// The most parts in a block.
const MAX_PARTS: usize = 16;

impl Model {
    /// Each part has to learn from nothing, which is only worth it for this many runs.
    fn runs_in_a_part(self) -> usize {
        if self == Self::Quick { 100_000 } else { 250_000 }
    }
}

/// One part, coded.
struct Part<'a> {
    len: usize,
    list: Vec<u8>,
    streams: Streams<'a>,
}

#[derive(Clone, Copy, Default)]
struct Streams<'a> {
    ranks: &'a [u8],
    lens: &'a [u8],
    /// Only the quick model has these bits, or a size for them.
    raw: &'a [u8],
}

/// Cuts `input` into parts with about as many runs each.
#[inline(always)]
fn cut(isa: impl Isa, model: Model, input: &[u8]) -> Vec<&[u8]> {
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
    let parts = (1 << (runs / model.runs_in_a_part()).max(1).ilog2().div_ceil(3)).min(MAX_PARTS);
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

impl<'a> Part<'a> {
    /// Codes `input` in `memory`, which is three times as long and [`SLACK`] more.
    fn encode(cpu: Cpu, model: Model, input: &'a [u8], memory: &'a mut [u8]) -> Self {
        let (ranks, room) = memory.split_at_mut(input.len());
        let (ranks, list) = dispatch!(cpu, |isa| rank_runs(isa, input, ranks));
        let streams = match model {
            Model::Quick => dispatch!(cpu, |isa| quick::encode(isa, input, ranks, room)),
            _ => dispatch!(cpu, |isa| thorough::encode(isa, input, ranks, room)),
        };
        let len = input.len();
        match streams {
            Some(streams) => Self { len, list, streams },
            None => Self {
                len,
                list: Vec::new(),
                streams: Streams { ranks: input, ..Streams::default() },
            },
        }
    }

    fn decode(&self, cpu: Cpu, model: Model, output: &mut [u8]) -> Result<(), Corrupt> {
        let Self { len, ref list, streams } = *self;
        if list.is_empty() {
            output.copy_from_slice(ByteReader::new(streams.ranks).exactly(len)?);
            return ByteReader::new(streams.lens)
                .finish()
                .and(ByteReader::new(streams.raw).finish());
        }
        match model {
            Model::Former => {
                dispatch!(cpu, |isa| thorough::decode::<4>(isa, list, streams, output))
            }
            Model::Thorough => {
                dispatch!(cpu, |isa| thorough::decode::<6>(isa, list, streams, output))
            }
            Model::Quick => dispatch!(cpu, |isa| quick::decode(isa, list, streams, output)),
        }
    }
}

/// Reads the model and the parts of the coded form of `len` bytes.
fn parse(input: &[u8], mut len: usize) -> Result<(Model, Vec<Part<'_>>), Corrupt> {
    let mut fields = ByteReader::new(input);
    let (byte, mut parts) = (fields.byte()?, Vec::new());
    let model = [Model::Former, Model::Thorough, Model::Quick]
        .into_iter()
        .find(|&known| known as u8 == byte);
    let model = model.ok_or(Corrupt("the rank coder's effort is out of range"))?;
    while len > 0 {
        let part = Part {
            len: fields.size(len)?,
            list: fields.sized()?.to_vec(),
            streams: Streams {
                ranks: fields.sized()?,
                lens: fields.sized()?,
                raw: if model == Model::Quick { fields.sized()? } else { &[] },
            },
        };
        require(
            parts.len() < MAX_PARTS && part.list.len() <= 256,
            "there are too many parts or bytes",
        )?;
        len -= part.len;
        parts.push(part);
    }
    fields.finish().map(|()| (model, parts))
}

impl Codec for Ranks {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let cpu = scratch.cpu;
        let model = if self.is_thorough { Model::Thorough } else { Model::Quick };
        let inputs = dispatch!(cpu, |isa| cut(isa, model, input));
        let mut memory = scratch.memory.lend::<u8>(3 * input.len() + inputs.len() * SLACK);
        let jobs = inputs.into_iter().map(|input| {
            (
                input,
                memory.split_off_mut(..3 * input.len() + SLACK).expect("each part was allowed for"),
            )
        });
        let parts = scratch
            .idle_threads
            .map(jobs, |(input, memory)| Part::encode(cpu, model, input, memory));

        output.push(model as u8);
        for Part { len, list, streams: Streams { ranks, lens, raw } } in &parts {
            put_varint(output, *len);
            [&list[..], ranks, lens].into_iter().for_each(|field| put_sized(output, field));
            if model == Model::Quick {
                put_sized(output, raw);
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
        let (model, parts) = parse(input, output.len())?;
        let jobs = parts
            .iter()
            .map(|part| (part, output.split_off_mut(..part.len).expect("the lengths add up")));
        let results = scratch
            .idle_threads
            .map(jobs, |(part, output)| part.decode(scratch.cpu, model, output));
        results.into_iter().collect()
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let (model, parts) = parse(input, len)?;
        let describe = |part: &Part| {
            format!("effort {}, {} bytes of {} kinds", model as u8, part.len, part.list.len())
        };
        Ok(parts.iter().map(describe).collect())
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        3 * len as u64 + self.decoding_memory(len)
    }

    fn decoding_memory(&self, _: usize) -> u64 {
        quick::MEMORY.max(thorough::MEMORY) as u64
    }
}
