//! Turns sequences into frames.

use std::ops::Range;

use super::distance::{self, EARLIER, LATEST, Recent, Spelling};
use super::{FRAME_LEN, LITERAL_BITS, LONG_MATCH, MANY_LITERALS, MIN_MATCH};
use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::bits::{BitWriter, load, put_varint, store};
use crate::parts::{capped, huffman};
use crate::simd::{Cpu, dispatch};

/// Some literal bytes, and then a copy.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Sequence {
    pub literals: u32,
    pub len: u32,
    pub distance: u32,
}

/// Takes the sequences that a search finds.
pub(crate) trait Sink {
    /// `sequences` cover `frame` of `input`, but for some literals at its end.
    fn frame(&mut self, input: &[u8], frame: Range<usize>, sequences: &[Sequence]);
}

pub(super) struct Writer<'a> {
    cpu: Cpu,
    memory: &'a mut [u8],
    coded: Buffer,
    output: &'a mut Buffer,
    /// Bytes spent on Huffman tables so far.
    pub tables: usize,
}

/// Room for stores that reach past the end of a stream.
const SLACK: usize = 64;
/// A stream that gains less from Huffman coding is stored, which is faster to read.
const MIN_SAVING: Fraction = Fraction(1, 64);

impl<'a> Writer<'a> {
    pub(super) fn new(
        cpu: Cpu,
        len: usize,
        memory: &'a mut Buffer,
        output: &'a mut Buffer,
    ) -> Self {
        Self {
            cpu,
            memory: memory.lend(3 * len.min(FRAME_LEN) + 5 * SLACK),
            coded: Buffer::new(),
            output,
            tables: 0,
        }
    }
}

/// Fills the streams of literals, tokens and extras, and returns the lengths of the first and last.
#[inline(always)]
fn write_lengths(
    frame: &[u8],
    sequences: &[Sequence],
    [literals, tokens, extras]: [&mut [u8]; 3],
) -> (usize, usize) {
    let (mut at, mut literals_len, mut extras_len) = (0, 0, 0);
    for (sequence, token) in sequences.iter().zip(tokens) {
        let (count, excess) = (sequence.literals as usize, sequence.len as usize - MIN_MATCH);
        if count <= 16 && at + 16 <= frame.len() {
            store::<16>(literals, literals_len, load(frame, at));
        } else {
            literals[literals_len..][..count].copy_from_slice(&frame[at..][..count]);
        }
        literals_len += count;
        at += count + sequence.len as usize;
        *token = (excess.min(LONG_MATCH) << LITERAL_BITS | count.min(MANY_LITERALS)) as u8;
        extras_len = capped::write::<MANY_LITERALS>(count, extras, extras_len);
        extras_len = capped::write::<LONG_MATCH>(excess, extras, extras_len);
    }
    literals[literals_len..][..frame.len() - at].copy_from_slice(&frame[at..]);
    (literals_len + frame.len() - at, extras_len)
}

/// Fills the streams of classes and raw bits, and returns the length of the latter.
#[inline(always)]
fn write_distances(sequences: &[Sequence], classes: &mut [u8], room: &mut [u8]) -> usize {
    use std::hint::select_unpredictable as select;
    let (mut recent, mut raw) = (Recent::START, BitWriter::new(room));
    for (&Sequence { distance, .. }, class) in sequences.iter().zip(classes) {
        let Spelling { class: spelled, raw: bits, raw_bits } = distance::spell(distance);
        let (is_latest, is_earlier) = (distance == recent.latest, distance == recent.earlier);
        *class = select(is_latest, LATEST, select(is_earlier, EARLIER, spelled));
        let if_spelled = u32::from(is_latest | is_earlier).wrapping_sub(1);
        raw.write((bits & if_spelled).into(), raw_bits & if_spelled);
        recent.push(distance);
    }
    raw.finish()
}

impl Sink for Writer<'_> {
    fn frame(&mut self, input: &[u8], frame: Range<usize>, sequences: &[Sequence]) {
        let (len, count) = (frame.len(), sequences.len());
        let mut memory = &mut *self.memory;
        let [literals, tokens, classes, extras, raw] =
            [len, count, count, len / 2, 4 * count].map(|len| {
                memory.split_off_mut(..len + SLACK).expect("a sequence covers at least four bytes")
            });
        let (literals_len, extras_len) = dispatch!(self.cpu, |_| write_lengths(
            &input[frame],
            sequences,
            [literals, tokens, extras]
        ));
        let raw_len = dispatch!(self.cpu, |_| write_distances(sequences, classes, raw));

        put_varint(self.output, len);
        for stream in
            [&literals[..literals_len], &tokens[..count], &classes[..count], &extras[..extras_len]]
        {
            self.coded.clear();
            let tables = huffman::encode(self.cpu, stream, None, &mut self.coded);
            // The two sizes of a stream that is stored are equal.
            let pays = self.coded.len() < stream.len() - MIN_SAVING.of(stream.len());
            let coded = if pays { &self.coded } else { stream };
            self.tables += if pays { tables } else { 0 };
            put_varint(self.output, stream.len());
            put_varint(self.output, coded.len());
            self.output.extend_from_slice(coded);
        }
        put_varint(self.output, raw_len);
        self.output.extend_from_slice(&raw[..raw_len]);
    }
}
