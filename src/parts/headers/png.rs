//! The header of a PNG image, and the chunks that its zlib stream is split among.

use memchr::memmem;

use super::zlib;
use crate::bits::ByteReader;

/// The end of the length, and the type, of the chunk that comes first.
const IHDR: &[u8] = b"\x0dIHDR";
/// The same for the chunk that starts a frame of an animation.
const FCTL: &[u8] = b"\x1afcTL";
/// The types of the chunks that hold the stream of the picture, and that of a later frame.
pub(crate) const IDAT: [u8; 4] = *b"IDAT";
pub(crate) const FDAT: [u8; 4] = *b"fdAT";
/// Between the data of two chunks are a CRC, a length and a type.
const GAP_LEN: usize = 12;
/// What seems to be a longer chunk is text, with those letters in it.
const MAX_CHUNK_LEN: usize = 1 << 29;

/// The passes of Adam7: the first column and row of each, and its steps across and down.
const INTERLACED: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];
const PROGRESSIVE: [[usize; 4]; 1] = [[0, 0, 1, 1]];

/// The fields of an `IHDR` chunk that say how the rows are laid out.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub width: usize,
    pub(super) height: usize,
    /// In bits, of one channel.
    pub depth: u8,
    pub colour_type: u8,
    pub(super) is_interlaced: bool,
}

/// Where each header in `bytes` may start.
pub(crate) fn find_headers(bytes: &[u8]) -> impl Iterator<Item = usize> {
    memmem::find_iter(bytes, IHDR)
}

/// Each place in `bytes` where a DEFLATE stream seems to start, in chunks of this `kind`. The chunks on the way may have been
/// decompressed, so their lengths are of no use.
pub(crate) fn find_streams<'a>(
    bytes: &'a [u8],
    kind: &'static [u8; 4],
) -> impl Iterator<Item = usize> + use<'a> {
    memmem::find_iter(bytes, kind).filter_map(|at| {
        let (start, chunks) = DataChunks::first(bytes, at)?;
        chunks.pass_header(&bytes[start..]).map(|len| start + len)
    })
}

impl Header {
    /// The one that starts `bytes`.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let mut fields = ByteReader::new(bytes.strip_prefix(IHDR)?);
        let mut number = || fields.array().ok().map(|bytes| u32::from_be_bytes(bytes) as usize);
        let (width, height) = (number()?, number()?);
        let [depth, colour_type, _compression, _filtering, interlacing] = fields.array().ok()?;
        Some(Self { width, height, depth, colour_type, is_interlaced: interlacing != 0 })
    }

    /// Each frame of its animation in `bytes`: where that starts, and its own header.
    pub(crate) fn frames(self, bytes: &[u8]) -> impl Iterator<Item = (usize, Self)> {
        memmem::find_iter(bytes, FCTL).filter_map(move |at| {
            let [_sequence, width, height] =
                *bytes[at + FCTL.len()..].as_chunks().0.first_chunk()?;
            let [width, height] = [width, height].map(|it| u32::from_be_bytes(it) as usize);
            Some((at, Self { width, height, ..self }))
        })
    }

    /// The width and the height of each pass that has any pixels.
    pub(crate) fn passes(&self) -> impl Iterator<Item = (usize, usize)> {
        let passes = if self.is_interlaced { &INTERLACED[..] } else { &PROGRESSIVE };
        let sizes = passes.iter().map(|&[column, row, across, down]| {
            let width = self.width.saturating_sub(column).div_ceil(across);
            (width, self.height.saturating_sub(row).div_ceil(down))
        });
        sizes.filter(|&(width, height)| width > 0 && height > 0)
    }
}

/// A place in a row of `IDAT` or `fdAT` chunks, which may arrive a little at a time.
#[derive(Clone)]
pub(crate) struct DataChunks {
    kind: [u8; 4],
    /// How much of the current chunk's data is still to come.
    left: usize,
    /// As much of the gap after that as has come.
    gap: Vec<u8>,
}

/// What follows the data of a chunk.
pub(crate) enum Gap {
    /// This many bytes, and then the data of another chunk of the same kind.
    BeforeData(usize),
    BeforeOtherChunk,
    Incomplete,
}

/// How many bytes start a chunk of this `kind`, and are not of its stream. Those of a frame are numbered.
fn prefix_len(kind: [u8; 4]) -> usize {
    if kind == FDAT { 4 } else { 0 }
}

impl DataChunks {
    fn new(len: [u8; 4], kind: [u8; 4]) -> Option<Self> {
        let left = (u32::from_be_bytes(len) as usize).checked_sub(prefix_len(kind))?;
        (left < MAX_CHUNK_LEN && [IDAT, FDAT].contains(&kind)).then_some(Self {
            kind,
            left,
            gap: Vec::new(),
        })
    }

    /// If the type of a chunk is `at` a place and a stream starts in that: where its data does, and the chunks from there on.
    pub(crate) fn first(input: &[u8], at: usize) -> Option<(usize, Self)> {
        let chunks = Self::new(*input[..at].last_chunk()?, *input[at..].first_chunk()?)?;
        let start = at + chunks.kind.len() + prefix_len(chunks.kind);
        chunks.clone().pass_header(input.get(start..)?).map(|_| (start, chunks))
    }

    /// How many of the `bytes` come before the first after a zlib header, if they have one. Up to a few chunks may share that.
    fn pass_header(mut self, bytes: &[u8]) -> Option<usize> {
        let (mut header, mut at) = (Vec::new(), 0);
        for _ in 0..8 {
            let wanted = zlib::HEADER_LEN - header.len();
            let data = self.take_data(&bytes[at..bytes.len().min(at + wanted)]);
            header.extend(data);
            at += data.len();
            if self.left > 0 {
                return zlib::is_header(*header.first_chunk()?).then_some(at);
            }
            let Gap::BeforeData(len) = self.take_gap(&bytes[at..]) else { break };
            at += len;
        }
        None
    }

    /// Moves past as much of the current chunk's data as starts `bytes`, and returns that.
    pub(crate) fn take_data<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let data = &bytes[..self.left.min(bytes.len())];
        self.left -= data.len();
        data
    }

    /// The same for the gap after it.
    pub(crate) fn take_gap(&mut self, bytes: &[u8]) -> Gap {
        let len = GAP_LEN + prefix_len(self.kind);
        let taken = (len - self.gap.len()).min(bytes.len());
        self.gap.extend(&bytes[..taken]);
        let ([_crc, next_len, kind, ..], true) = (self.gap.as_chunks().0, self.gap.len() == len)
        else {
            return Gap::Incomplete;
        };
        let Some(next) = Self::new(*next_len, *kind).filter(|it| it.kind == self.kind) else {
            return Gap::BeforeOtherChunk;
        };
        *self = next;
        Gap::BeforeData(taken)
    }
}
