//! Turns sequences into frames.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::distance::{self, DistanceCode, EARLIER, LATEST, Recent};
use super::{FRAME_LEN, LITERAL_BITS, LONG_MATCH, MANY_LITERALS, MIN_MATCH};
use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::bits::{BitWriter, put_varint};
use crate::parts::copy::copy_literals;
use crate::parts::lz::{Sequence, Sink};
use crate::parts::segments::Cutting;
use crate::parts::{capped, huffman};
use crate::simd::Cpu;

/// Room for stores that reach past the end of a stream.
const SLACK: usize = 64;
/// A stream that gains less from Huffman coding is stored, which is faster to read.
const MIN_SAVING: Fraction = Fraction(1, 64);

/// The streams of a frame, as they grow.
pub(super) struct Streams<'a> {
    literals: &'a mut [u8],
    literals_len: usize,
    /// There is one of each for each sequence.
    tokens: &'a mut [u8],
    classes: &'a mut [u8],
    count: usize,
    extras: &'a mut [u8],
    extras_len: usize,
    raw_bits: BitWriter<'a>,
    recent: Recent,
}

impl Sink for Streams<'_> {
    #[inline(always)]
    fn put(&mut self, input: &[u8], at: usize, Sequence { literals, len, distance }: Sequence) {
        let (count, excess) = (literals as usize, len as usize - MIN_MATCH);
        copy_literals(input, at, self.literals, self.literals_len, count);
        self.literals_len += count;
        self.tokens[self.count] =
            (excess.min(LONG_MATCH) << LITERAL_BITS | count.min(MANY_LITERALS)) as u8;
        self.extras_len = capped::write::<MANY_LITERALS>(count, self.extras, self.extras_len);
        self.extras_len = capped::write::<LONG_MATCH>(excess, self.extras, self.extras_len);

        let DistanceCode { class, raw, raw_bits } = distance::spell(distance);
        let (is_latest, is_earlier) =
            (distance == self.recent.latest, distance == self.recent.earlier);
        self.classes[self.count] = select(is_latest, LATEST, select(is_earlier, EARLIER, class));
        let if_spelled = u32::from(is_latest | is_earlier).wrapping_sub(1);
        self.raw_bits.write((raw & if_spelled).into(), raw_bits & if_spelled);
        self.recent.push(distance);
        self.count += 1;
    }
}

/// The room for the literals, the tokens, the classes, the extras and the raw bits of `len` bytes.
fn rooms(len: usize) -> [usize; 5] {
    let count = len / MIN_MATCH;
    [len, count, count, len / 4, size_of::<u32>() * count].map(|len| len + SLACK)
}

pub(super) struct Writer<'a> {
    pub cpu: Cpu,
    pub memory: &'a mut Buffer,
    pub output: &'a mut Buffer,
    /// Bytes spent on Huffman tables so far.
    pub tables: usize,
}

impl Writer<'_> {
    /// About the most bytes that it takes for a block of `len`: the streams, and one that is coded.
    pub(super) fn memory(len: usize) -> usize {
        let len = len.min(FRAME_LEN);
        rooms(len).iter().sum::<usize>() + len + len / 2
    }

    /// Writes `input` as frames. `parse` is given the range of each, and a sink for its sequences. It
    /// says where the literals after the last of those start.
    pub(super) fn write(
        &mut self,
        input: &[u8],
        mut parse: impl FnMut(Range<usize>, &mut Streams) -> usize,
    ) {
        let mut coded = Buffer::new();
        for start in (0..input.len()).step_by(FRAME_LEN) {
            let frame = start..input.len().min(start + FRAME_LEN);
            let rooms = rooms(frame.len());
            let mut memory = self.memory.lend(rooms.iter().sum());
            let [literals, tokens, classes, extras, raw_bits] =
                rooms.map(|len| memory.split_off_mut(..len).expect("it was allowed for"));
            let mut streams = Streams {
                literals,
                literals_len: 0,
                tokens,
                classes,
                count: 0,
                extras,
                extras_len: 0,
                raw_bits: BitWriter::new(raw_bits),
                recent: Recent::START,
            };
            let rest = &input[parse(frame.clone(), &mut streams)..frame.end];
            let Streams {
                literals, literals_len, tokens, classes, count, extras, extras_len, ..
            } = streams;
            literals[literals_len..][..rest.len()].copy_from_slice(rest);

            put_varint(self.output, frame.len());
            let literals = &literals[..literals_len + rest.len()];
            for stream in [literals, &tokens[..count], &classes[..count], &extras[..extras_len]] {
                self.tables += put_stream(self.cpu, stream, &mut coded, self.output);
            }
            let raw_len = streams.raw_bits.finish();
            put_varint(self.output, raw_len);
            self.output.extend_from_slice(&raw_bits[..raw_len]);
        }
    }
}

/// Appends `stream`, by way of `coded`, and returns how much of it is tables.
fn put_stream(cpu: Cpu, stream: &[u8], coded: &mut Buffer, output: &mut Buffer) -> usize {
    coded.clear();
    let codes = huffman::Codes::Fitted(Cutting::Careful);
    let tables = huffman::encode(cpu, stream, codes, huffman::BodyLayout::Streams, coded);
    // The two sizes of a stream that is stored are equal.
    let pays = coded.len() < stream.len() - MIN_SAVING.of(stream.len());
    let (bytes, tables) = if pays { (&coded[..], tables) } else { (stream, 0) };
    put_varint(output, stream.len());
    put_varint(output, bytes.len());
    output.extend_from_slice(bytes);
    tables
}
