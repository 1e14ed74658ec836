//! LZ77 whose literals and copies are predicted by several contexts at once. It is what the default
//! level writes for programs.
//!
//! Sorting brings like contexts together from all over a block, and so forgets where they were. In a
//! program that is what matters most: the place within an instruction, and what the last few hundred
//! bytes looked like. Here a step is a literal or a copy, and each is a few symbols of four bits.
//! Every symbol has a few contexts, whose logits are added up as [`logits`](crate::parts::logits)
//! says. All the logits together take about a megabyte.
//!
//! Decoding is a chain in which each symbol is a context of the next, so what counts is how long
//! each link takes. The [`distances`] of the copies are kept out of it, in streams of their own. So
//! a decoder knows where the next copy comes from while it is still at the literals before it. It
//! can fetch those bytes early, and they predict both the literals and where they end.
//!
//! A long block is [cut] into parts that share nothing. Threads can then share the block, and each
//! can [decode] two parts in turn. Each part starts with a varint: its lowest bit says that another
//! follows, and the others are one more than the number of its copies, or zero if it is stored.
//! Then come its length, and its bytes or its streams with their sizes before them. The last part
//! leaves out its length and its last size. A zero goes first if the whole would otherwise pass for
//! the [`former`] layout. If the whole would be no shorter than the block, the block stands in its
//! place.

mod copies;
mod cut;
mod decode;
mod distances;
mod encode;
mod former;
mod logits;
mod model;
mod prices;
mod write;

pub(crate) use encode::Effort;

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, load, put_sized, put_varint};
use crate::parts::logits::Coder;
use crate::simd::Row;

/// The codec.
pub(crate) struct LzMix {
    pub effort: Effort,
}

/// What the bytes of a stretch are taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Alignment {
    Bytes,
    /// Instructions or numbers of four bytes, which start where a position plus `shift` is a
    /// multiple of four.
    Words {
        shift: u32,
    },
}

impl Alignment {
    /// Codes it, and returns it. A decoder ignores the one that it gives.
    #[inline(always)]
    fn code(self, coder: &mut impl Coder) -> Self {
        match coder.raw(1, (self != Self::Bytes).into()) {
            0 => Self::Bytes,
            _ => Self::Words { shift: coder.raw(2, self.shift() as u32) },
        }
    }

    #[inline(always)]
    fn shift(self) -> usize {
        if let Self::Words { shift } = self { shift as usize } else { 0 }
    }
}

/// Where the stretch that starts at `at` ends, unless a copy carries it further. The first ones are
/// short, as there is much to learn. This is part of the format.
fn stretch_end(at: usize, len: usize) -> usize {
    const SHORTEST: usize = 256;
    const LONGEST: usize = 8 << 10;
    len.min(at + LONGEST.min(SHORTEST + at / 4))
}

/// The four bytes before `at`, with the latest lowest. Before the part are zeros.
#[inline(always)]
fn bytes_before(part: &[u8], at: usize) -> u32 {
    match at.checked_sub(4) {
        Some(start) => u32::from_be_bytes(load(part, start)),
        None => part[..at].iter().fold(0, |bytes, &byte| bytes << 8 | u32::from(byte)),
    }
}

/// The most parts in a block. This is part of the format.
const MAX_PARTS: usize = 16;
/// The nibbles of literals with the lengths of copies; whether each step is a copy; and two for
/// distances.
const STREAMS: usize = 4;

/// Of all the contexts of a part.
const ROWS: usize = model::ROWS + distances::ROWS;

/// A part that is coded.
struct Part<'a> {
    copies: usize,
    streams: [&'a [u8]; STREAMS],
}

enum Body<'a> {
    Stored(&'a [u8]),
    Coded(Part<'a>),
}

/// Whether a coded form of this `size` has the former layout, which is whole words of a range
/// coder.
fn is_former(size: usize) -> bool {
    size.is_multiple_of(4)
}

/// The length and the body of each part in the coded form of `len` bytes.
fn parse(input: &[u8], mut len: usize) -> Result<Vec<(usize, Body<'_>)>, Corrupt> {
    let padded = input.strip_prefix(&[0]).filter(|rest| is_former(rest.len()));
    let (mut fields, mut parts) = (ByteReader::new(padded.unwrap_or(input)), Vec::new());
    while len > 0 {
        require(parts.len() < MAX_PARTS, "there are too many parts")?;
        let head = fields.size(2 * len + 1)?;
        let is_last = head.is_multiple_of(2);
        let part_len = if is_last { len } else { fields.size(len - 1)? };
        let body = match (head / 2).checked_sub(1) {
            None => Body::Stored(fields.take(part_len)?),
            Some(copies) => {
                let [flags, first, second] = [fields.sized()?, fields.sized()?, fields.sized()?];
                let symbols =
                    if is_last { fields.take(fields.rest().len())? } else { fields.sized()? };
                Body::Coded(Part { copies, streams: [symbols, flags, first, second] })
            }
        };
        parts.push((part_len, body));
        len -= part_len;
    }
    fields.finish().map(|()| parts)
}

/// Appends the part for `input`, whose streams are in `room` if there is an `outcome`.
fn put_part(
    coded: &mut Buffer,
    input: &[u8],
    outcome: Option<(usize, [usize; STREAMS])>,
    mut room: &[u8],
    is_last: bool,
) {
    put_varint(coded, 2 * outcome.map_or(0, |(copies, _)| copies + 1) + usize::from(!is_last));
    if !is_last {
        put_varint(coded, input.len());
    }
    let Some((_, sizes)) = outcome else { return coded.extend_from_slice(input) };
    let [symbols, others @ ..] =
        sizes.map(|size| room.split_off(..size).expect("the streams are there"));
    others.into_iter().for_each(|stream| put_sized(coded, stream));
    if is_last { coded.extend_from_slice(symbols) } else { put_sized(coded, symbols) }
}

impl Codec for LzMix {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let (inputs, mut room) = (cut::parts(input, self.effort.cuts), output.spare(input.len()));
        let jobs = Vec::from_iter(inputs.iter().map(|&input| {
            let room = room.split_off_mut(..input.len()).expect("the lengths add up");
            (input, room, scratch.meter_share.another())
        }));
        let outcomes = scratch.map(input.len(), jobs, |(input, room, mut meter_share), scratch| {
            (
                encode::encode(&self.effort, input, room, &mut meter_share, scratch),
                room,
                meter_share,
            )
        });

        // The finder is done with this memory, and it is about as much as the parts can come to.
        let (coded, mut left) = (&mut scratch.memory, input.len());
        coded.clear();
        for (input, (outcome, room, meter_share)) in inputs.into_iter().zip(outcomes) {
            scratch.meter_share.take_over(meter_share);
            left -= input.len();
            put_part(coded, input, outcome, room, left == 0);
        }
        let padding: &[u8] = if is_former(coded.len()) { &[0] } else { &[] };
        let is_shorter = padding.len() + coded.len() < input.len();
        let whole = if is_shorter { [padding, coded] } else { [input, &[]] };
        whole.into_iter().for_each(|bytes| output.extend_from_slice(bytes));
        0
    }

    fn decode(
        &self,
        input: &[u8],
        mut output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let len = output.len();
        if input.len() == len {
            output.copy_from_slice(input);
            return Ok(());
        }
        if is_former(input.len()) {
            return former::decode(input, output, scratch);
        }
        let mut jobs = Vec::new();
        for (len, body) in parse(input, len)? {
            let output = output.split_off_mut(..len).expect("the lengths add up");
            match body {
                Body::Stored(bytes) => output.copy_from_slice(bytes),
                Body::Coded(part) => jobs.push((part, output)),
            }
        }
        // A part is quicker with a thread to itself than as one of two lanes.
        let threads = scratch.idle_threads.for_len(len).available();
        let lanes = jobs.len().div_ceil(threads).clamp(1, decode::LANES);
        scratch.map(len, jobs.chunks_mut(lanes), decode::decode).into_iter().collect()
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        if input.len() == len || is_former(input.len()) {
            return Ok(Vec::new());
        }
        let describe = |(len, body)| match body {
            Body::Stored(_) => format!("{len} bytes, stored"),
            Body::Coded(Part { copies, .. }) => format!("{len} bytes with {copies} copies"),
        };
        Ok(parse(input, len)?.into_iter().map(describe).collect())
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        encode::memory(&self.effort, cut::max_part_len(len, self.effort.cuts)).max(len) as u64
    }

    fn decoding_memory(&self, _: usize) -> u64 {
        former::MEMORY.max(decode::LANES * size_of::<[Row; ROWS]>()) as u64
    }
}

#[cfg(test)]
mod tests;
