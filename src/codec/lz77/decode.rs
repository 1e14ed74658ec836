//! Carries out the sequences of each frame.

use std::hint::select_unpredictable as select;

use super::distance::{CLASSES, REPEATS, Recent};
use super::{FRAME_LEN, LONG_MATCH, MANY_LITERALS, MIN_MATCH};
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, ByteReader, load, store};
use crate::codec::Scratch;
use crate::parts::capped::extend;
use crate::parts::copy::copy_back;
use crate::parts::huffman;
use crate::simd::dispatch;

/// How many bytes are copied at a time, wanted or not.
const STEP: usize = 32;

/// A frame, as it is stored.
struct Frame<'a> {
    len: usize,
    /// The length and the coding of the literals, the tokens, the distances and the extras.
    streams: [(usize, &'a [u8]); 4],
    raw: &'a [u8],
}

/// Shows `visit` each frame of a block of `len` bytes, and where it starts.
fn for_each_frame(
    input: &[u8],
    len: usize,
    mut visit: impl FnMut(usize, Frame) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    let (mut fields, mut start) = (ByteReader::new(input), 0);
    while start < len {
        let len = fields.size(FRAME_LEN.min(len - start))?;
        let mut streams = [(0, &[][..]); 4];
        for stream in &mut streams {
            *stream = (fields.size(len)?, fields.sized()?);
        }
        require(
            len > 0 && streams[1].0 == streams[2].0 && streams[1].0 <= len / MIN_MATCH,
            "a frame is malformed",
        )?;
        visit(start, Frame { len, streams, raw: fields.sized()? })?;
        start += len;
    }
    fields.finish()
}

/// The most that the streams of a frame of `len` bytes take once they are decoded: its literals and
/// its extras, and for each sequence a token, a class and a distance.
pub(super) fn memory(len: usize) -> usize {
    2 * len + len / MIN_MATCH * (2 + size_of::<u32>())
}

pub(super) fn describe(input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
    let mut lines = Vec::new();
    for_each_frame(input, len, |_, Frame { len, streams, .. }| {
        lines.push(format!("{len} bytes as {} literals and {} copies", streams[0].0, streams[1].0));
        Ok(())
    })?;
    Ok(lines)
}

pub(super) fn decode(
    input: &[u8],
    output: &mut [u8],
    scratch: &mut Scratch,
) -> Result<(), Corrupt> {
    let mut memory = std::mem::take(&mut scratch.streams);
    let result = for_each_frame(input, output.len(), |start, frame| {
        let sizes = frame.streams.map(|(len, _)| len);
        let (distances, rest) = memory
            .lend::<u8>(4 * sizes[1] + sizes.iter().sum::<usize>() + STEP)
            .split_at_mut(4 * sizes[1]);
        let mut free = &mut *rest;
        for (len, coded) in frame.streams {
            let stream = free.split_off_mut(..len).expect("it was allowed for");
            if coded.len() == len {
                stream.copy_from_slice(coded)
            } else {
                huffman::decode(scratch.cpu, coded, stream)?
            }
        }
        // The streams after the literals serve as their slack.
        let (tokens, others) = rest[sizes[0]..].split_at(sizes[1]);
        let (classes, extras) = (&others[..sizes[2]], &others[sizes[2]..][..sizes[3]]);
        let distances = bytemuck::cast_slice_mut(distances);
        dispatch!(scratch.cpu, |_| read_distances(classes, frame.raw, distances))?;
        let streams = Streams { literals: rest, literals_len: sizes[0], tokens, distances, extras };
        dispatch!(scratch.cpu, |_| execute(streams, &mut output[..start + frame.len], start))
    });
    scratch.streams = memory;
    result
}

#[inline(always)]
fn read_distances(classes: &[u8], raw: &[u8], distances: &mut [u32]) -> Result<(), Corrupt> {
    let (mut raw, mut recent) = (BitReader::new(raw), Recent::START);
    let mut read = |class: u8, raw: &mut BitReader| {
        let (least, width) = CLASSES[usize::from(class)];
        let spelled = least + 8 * raw.take(width) as u32;
        let distance =
            select(class < REPEATS, select(class == 0, recent.0[0], recent.0[1]), spelled);
        recent.push(distance);
        distance
    };
    let ((pairs, last), (distance_pairs, last_distance)) =
        (classes.as_chunks::<2>(), distances.as_chunks_mut::<2>());
    for (&[first, second], distances) in pairs.iter().zip(distance_pairs) {
        raw.refill();
        *distances = [read(first, &mut raw), read(second, &mut raw)];
    }
    if let ([class], [distance]) = (last, last_distance) {
        raw.refill();
        *distance = read(*class, &mut raw);
    }
    raw.finish()
}

struct Streams<'a> {
    /// At least [`STEP`] bytes longer than `literals_len`.
    literals: &'a [u8],
    literals_len: usize,
    tokens: &'a [u8],
    distances: &'a [u32],
    extras: &'a [u8],
}

/// Fills `output` from `at` on.
#[inline(always)]
fn execute(streams: Streams, output: &mut [u8], mut at: usize) -> Result<(), Corrupt> {
    let Streams { literals, literals_len, tokens, distances, extras } = streams;
    let (mut next_literal, mut next_extra) = (0, 0);
    for (&token, &distance) in tokens.iter().zip(distances) {
        let count = extend::<MANY_LITERALS>(token & 7, extras, &mut next_extra)?;
        let len = extend::<LONG_MATCH>(token >> 3, extras, &mut next_extra)? + MIN_MATCH;
        let (start, distance) = (at + count, distance as usize);
        require(distance <= start, "a match points before the start of the block")?;
        let has_slack = start + len + STEP <= output.len() && next_literal + count <= literals_len;
        if has_slack && count <= STEP && distance >= STEP {
            store::<STEP>(output, at, load(literals, next_literal));
            let mut to = start;
            loop {
                let bytes = load::<STEP>(output, to - distance);
                store(output, to, bytes);
                to += STEP;
                if to >= start + len {
                    break;
                }
            }
        } else {
            let literals = literals[..literals_len]
                .get(next_literal..next_literal + count)
                .ok_or(Corrupt::ENDS_EARLY)?;
            copy_carefully(literals, output, at, len, distance)?;
        }
        (at, next_literal) = (start + len, next_literal + count);
    }
    let rest = ByteReader::new(&literals[next_literal..literals_len]).exactly(output.len() - at)?;
    output[at..].copy_from_slice(rest);
    ByteReader::new(&extras[next_extra..]).finish()
}

/// Carries out a sequence that is long, near its source, or near the end.
#[inline(never)]
fn copy_carefully(
    literals: &[u8],
    output: &mut [u8],
    at: usize,
    len: usize,
    distance: usize,
) -> Result<(), Corrupt> {
    let start = at + literals.len();
    require(start + len <= output.len(), "a match runs past the end of the block")?;
    output[at..start].copy_from_slice(literals);
    if distance >= 8 && len <= 64 && start + len + 8 <= output.len() {
        for to in (start..start + len).step_by(8) {
            let bytes = load::<8>(output, to - distance);
            store(output, to, bytes);
        }
    } else if len <= 16 {
        (start..start + len).for_each(|to| output[to] = output[to - distance]);
    } else {
        copy_back(output, start..start + len, distance);
    }
    Ok(())
}
