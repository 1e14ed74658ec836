//! Finds pictures by their PNG headers. Nothing here is part of the format.

use std::ops::Range;

use memchr::memmem;

use super::rows::FILTERS;
use super::{MAX_WIDTH, MIN_LEN, Picture};
use crate::bits::ByteReader;

/// The end of the length, and the type, of the chunk that comes first.
const IHDR: &[u8] = b"\x0dIHDR";
const IDAT: &[u8] = b"IDAT";
const ZLIB_HEADER_LEN: usize = 2;
/// Of the rows of one that breaks off, so many must be there. Closed data starts like one row in 50.
const MIN_ROWS: usize = 8;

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

/// Those in `block`, in order. Each pass of an interlaced picture is one.
pub(super) fn pictures(block: &[u8]) -> Vec<Picture> {
    let (mut pictures, mut starts) =
        (Vec::<Picture>::new(), memmem::find_iter(block, IHDR).peekable());
    while let Some(at) = starts.next() {
        if pictures.last().is_none_or(|last| last.region.end <= at) {
            add(block, at..starts.peek().copied().unwrap_or(block.len()), &mut pictures);
        }
    }
    pictures
}

fn number(fields: &mut ByteReader) -> Option<usize> {
    fields.array().ok().map(|bytes| u32::from_be_bytes(bytes) as usize)
}

/// Adds the picture whose header starts a `stretch` of `block`, if its data starts there too.
fn add(block: &[u8], stretch: Range<usize>, pictures: &mut Vec<Picture>) -> Option<()> {
    let mut fields = ByteReader::new(&block[stretch.start + IHDR.len()..]);
    let (width, height) =
        (number(&mut fields).filter(|&it| it <= MAX_WIDTH)?, number(&mut fields)?);
    let [depth, colour, _compression, _filtering, interlacing] = fields.array().ok()?;
    let channels = match (colour, depth) {
        (0 | 3, 1 | 2 | 4) | (3, 8) => 0,
        (0, 8) => 1,
        (4, 8) => 2,
        (2, 8) => 3,
        (6, 8) => 4,
        _ => return None,
    };
    // The chunks on the way may have been opened too, so their lengths are of no use.
    let idat = stretch.start + memmem::find(&block[stretch], IDAT)?;
    let mut start = block.len().min(idat + IDAT.len() + ZLIB_HEADER_LEN);
    for &[column, row, across, down] in
        if interlacing == 0 { &PROGRESSIVE[..] } else { &INTERLACED }
    {
        let width =
            (width.saturating_sub(column).div_ceil(across) * usize::from(depth)).div_ceil(8);
        let height = if width == 0 { 0 } else { height.saturating_sub(row).div_ceil(down) };
        let mut picture = Picture { region: start..start, width, channels };
        let rows = block[start..].chunks_exact(picture.stride()).take(height);
        let found = rows.take_while(|row| usize::from(row[0]) < FILTERS).count();
        start += found * picture.stride();
        picture.region.end = start;
        if found >= height.min(MIN_ROWS) && picture.region.len() >= MIN_LEN {
            pictures.push(picture);
        }
        if found < height {
            break;
        }
    }
    Some(())
}
