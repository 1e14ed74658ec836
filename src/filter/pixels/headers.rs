//! Finds pictures by their PNG headers. Nothing here is part of the format.

use std::ops::Range;

use super::rows::FILTERS;
use super::{MAX_WIDTH, MIN_LEN, Picture};
use crate::parts::headers::png;

/// Of the rows of one that breaks off, this many must be there. Closed data starts like one row in 50.
const MIN_ROWS: usize = 8;

/// Those in `block`, in order. Each pass of an interlaced picture is one.
pub(crate) fn pictures(block: &[u8]) -> Vec<Picture> {
    let (mut pictures, mut starts) = (Vec::<Picture>::new(), png::find_headers(block).peekable());
    while let Some(at) = starts.next() {
        if pictures.last().is_none_or(|last| last.region.end <= at) {
            add(block, at..starts.peek().copied().unwrap_or(block.len()), &mut pictures);
        }
    }
    pictures
}

/// Adds the picture whose header starts a `stretch` of `block`, if its data starts there too.
fn add(block: &[u8], stretch: Range<usize>, pictures: &mut Vec<Picture>) -> Option<()> {
    let header = png::Header::parse(&block[stretch.start..]).filter(|it| it.width <= MAX_WIDTH)?;
    let channels = match (header.colour_type, header.depth) {
        (0 | 3, 1 | 2 | 4) | (3, 8) => 0,
        (0, 8) => 1,
        (4, 8) => 2,
        (2, 8) => 3,
        (6, 8) => 4,
        _ => return None,
    };
    let mut start = block.len().min(stretch.start + png::find_stream(&block[stretch])?);
    for (width, height) in header.passes() {
        let width = (width * usize::from(header.depth)).div_ceil(8);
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
