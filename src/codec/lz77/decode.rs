//! Reads each frame: its four streams are decoded whole, then its distances, and only then are its
//! sequences carried out. Each of those loops is short, and keeps its state in registers.

use super::distance::{CLASSES, Recent};
use super::execute::Sequences;
use super::{FRAME_LEN, MIN_MATCH};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, ByteReader};
use crate::parts::huffman;
use crate::simd::{Cpu, dispatch};

/// One stream of a frame, as it is stored.
#[derive(Clone, Copy)]
struct Stream<'a> {
    len: usize,
    /// Its Huffman coding, or its bytes if they are as many.
    coded: &'a [u8],
}

impl<'a> Stream<'a> {
    fn read(fields: &mut ByteReader<'a>, frame_len: usize) -> Result<Self, Corrupt> {
        Ok(Self { len: fields.size(frame_len)?, coded: fields.sized()? })
    }

    /// Decodes it to the start of `room`, and returns that part.
    fn decode(self, cpu: Cpu, room: &mut [u8]) -> Result<&[u8], Corrupt> {
        let bytes = &mut room[..self.len];
        if self.coded.len() == self.len {
            bytes.copy_from_slice(self.coded);
        } else {
            huffman::decode(cpu, self.coded, huffman::BodyLayout::Streams, bytes)?;
        }
        Ok(bytes)
    }
}

/// A frame, as it is stored.
struct Frame<'a> {
    /// How many original bytes it stands for.
    len: usize,
    literals: Stream<'a>,
    /// There is a token and a class for each sequence.
    tokens: Stream<'a>,
    classes: Stream<'a>,
    extras: Stream<'a>,
    raw_bits: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Reads the next frame of a block that has `left` bytes to go.
    fn read(fields: &mut ByteReader<'a>, left: usize) -> Result<Self, Corrupt> {
        let len = fields.size(FRAME_LEN.min(left))?;
        let mut stream = || Stream::read(fields, len);
        let (literals, tokens, classes, extras) = (stream()?, stream()?, stream()?, stream()?);
        let sequences_fit = tokens.len == classes.len && tokens.len <= len / MIN_MATCH;
        require(len > 0 && sequences_fit, "a frame is malformed")?;
        Ok(Self { len, literals, tokens, classes, extras, raw_bits: fields.sized()? })
    }

    /// Decodes its streams into `memory`.
    fn unpack<'b>(&self, cpu: Cpu, memory: &'b mut Buffer) -> Result<Sequences<'b>, Corrupt> {
        let lens = [self.literals.len, self.tokens.len, self.classes.len, self.extras.len];
        let words = lens.iter().sum::<usize>().div_ceil(size_of::<u32>());
        let (distances, rest) = memory.lend(self.tokens.len + words).split_at_mut(self.tokens.len);
        let mut rest: &mut [u8] = bytemuck::cast_slice_mut::<u32, _>(rest);
        let [literals, tokens, classes, extras] =
            lens.map(|len| rest.split_off_mut(..len).expect("it was allowed for"));

        let literals = self.literals.decode(cpu, literals)?;
        let tokens = self.tokens.decode(cpu, tokens)?;
        let classes = self.classes.decode(cpu, classes)?;
        let extras = self.extras.decode(cpu, extras)?;
        dispatch!(cpu, |_| read_distances(classes, self.raw_bits, distances))?;
        Ok(Sequences { literals, tokens, distances, extras })
    }
}

/// The most that [`Frame::unpack`] takes for `len` bytes: the literals and the extras, and for each
/// sequence a token, a class and a distance.
pub(super) fn memory(len: usize) -> usize {
    2 * len + len / MIN_MATCH * (2 + size_of::<u32>())
}

/// Shows `visit` each frame of a block of `len` bytes, and where it starts.
fn for_each_frame(
    input: &[u8],
    len: usize,
    mut visit: impl FnMut(usize, &Frame) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    let (mut fields, mut start) = (ByteReader::new(input), 0);
    while start < len {
        let frame = Frame::read(&mut fields, len - start)?;
        visit(start, &frame)?;
        start += frame.len;
    }
    fields.finish()
}

pub(super) fn describe(input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
    let mut lines = Vec::new();
    for_each_frame(input, len, |_, Frame { len, literals, tokens, .. }| {
        lines.push(format!("{len} bytes as {} literals and {} copies", literals.len, tokens.len));
        Ok(())
    })?;
    Ok(lines)
}

pub(super) fn decode(
    cpu: Cpu,
    input: &[u8],
    output: &mut [u8],
    memory: &mut Buffer,
) -> Result<(), Corrupt> {
    for_each_frame(input, output.len(), |start, frame| {
        let sequences = frame.unpack(cpu, memory)?;
        dispatch!(cpu, |_| sequences.execute(&mut output[..start + frame.len], start))
    })
}

#[inline(always)]
fn read_distances(classes: &[u8], raw_bits: &[u8], distances: &mut [u32]) -> Result<(), Corrupt> {
    let (mut raw, mut recent) = (BitReader::new(raw_bits), Recent::START);
    let mut read = |number: u8, raw: &mut BitReader| {
        let class = CLASSES[usize::from(number)];
        let distance = recent.resolve(number, class.distance(raw.take(class.raw_bits) as u32));
        recent.push(distance);
        distance
    };
    // One refill holds the raw bits of two distances.
    let (pairs, last) = classes.as_chunks::<2>();
    let (distance_pairs, last_distance) = distances.as_chunks_mut::<2>();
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
