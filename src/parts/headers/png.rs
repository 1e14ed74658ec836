//! The header of a PNG image, and the chunks that its zlib stream is split among.

use memchr::memmem;

use super::zlib;
use crate::bits::ByteReader;

/// The end of the length, and the type, of the chunk that comes first.
const IHDR: &[u8] = b"\x0dIHDR";
/// The type of the chunks that hold the stream.
pub(crate) const IDAT: [u8; 4] = *b"IDAT";
/// Between the data of two chunks are a CRC, a length and a type.
const GAP_LEN: usize = 12;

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
pub(crate) struct Header {
    pub width: usize,
    height: usize,
    /// In bits, of one channel.
    pub depth: u8,
    pub colour_type: u8,
    is_interlaced: bool,
}

/// Where each header in `bytes` may start.
pub(crate) fn find_headers(bytes: &[u8]) -> impl Iterator<Item = usize> {
    memmem::find_iter(bytes, IHDR)
}

/// Where the DEFLATE stream starts that follows the header at the start of `bytes`. The chunks on
/// the way may have been decompressed, so their lengths are of no use.
pub(crate) fn find_stream(bytes: &[u8]) -> Option<usize> {
    memmem::find(bytes, &IDAT).map(|at| at + IDAT.len() + zlib::HEADER_LEN)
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

/// A place in a row of `IDAT` chunks, which may arrive a little at a time.
#[derive(Clone)]
pub(crate) struct IdatChunks {
    /// How much of the current chunk's data is still to come.
    left: usize,
    /// As much of the gap after that as has come.
    gap: Vec<u8>,
}

/// What follows the data of a chunk.
pub(crate) enum Gap {
    /// This many bytes, and then the data of another `IDAT` chunk.
    BeforeData(usize),
    BeforeOtherChunk,
    Incomplete,
}

impl IdatChunks {
    fn new(len: [u8; 4]) -> Self {
        Self { left: u32::from_be_bytes(len) as usize, gap: Vec::new() }
    }

    /// The start of the data of the chunk whose type is `at` a place, if that may start a stream.
    pub(crate) fn first(input: &[u8], at: usize) -> Option<Self> {
        let chunks = Self::new(*input[..at].last_chunk()?);
        let data = input[at..].strip_prefix(&IDAT)?;
        (chunks.left < zlib::HEADER_LEN || zlib::is_header(*data.first_chunk()?)).then_some(chunks)
    }

    /// Moves past as much of the current chunk's data as starts `bytes`, and returns that.
    pub(crate) fn take_data<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let data = &bytes[..self.left.min(bytes.len())];
        self.left -= data.len();
        data
    }

    /// The same for the gap after it.
    pub(crate) fn take_gap(&mut self, bytes: &[u8]) -> Gap {
        let taken = (GAP_LEN - self.gap.len()).min(bytes.len());
        self.gap.extend(&bytes[..taken]);
        match *self.gap.as_chunks().0 {
            [_crc, len, IDAT] => {
                *self = Self::new(len);
                Gap::BeforeData(taken)
            }
            [_, _, _] => Gap::BeforeOtherChunk,
            _ => Gap::Incomplete,
        }
    }
}
