//! Finds pictures by their headers in PNG and PDF. Nothing here is part of the format.

use std::ops::Range;

use super::rows::FILTERS;
use super::{MAX_WIDTH, MIN_LEN, Picture};
use crate::parts::headers::{pdf, png};

/// Of the rows of one that breaks off, this many must be there. Closed data starts like one row in 50.
const MIN_ROWS: usize = 8;

/// How many places are tried for the stream of a picture. The letters of its chunks may be in a text before those.
const MAX_STARTS: usize = 4;

/// Those in `block`, in order. Each pass of an interlaced picture is one, and so is each frame of an animation.
pub(crate) fn pictures(block: &[u8]) -> Vec<Picture> {
    let (mut pictures, mut starts) = (Vec::new(), png::find_headers(block).peekable());
    while let Some(at) = starts.next() {
        if end_of(&pictures) <= at {
            add_png(block, at..starts.peek().copied().unwrap_or(block.len()), &mut pictures);
        }
    }
    let mut in_pdf = Vec::new();
    pdf::find_images(block).for_each(|(start, header)| _ = add(block, start, header, &mut in_pdf));
    pictures.append(&mut in_pdf);
    pictures.sort_by_key(|it| it.region.start);
    pictures.dedup_by(|later, earlier| later.region.start < earlier.region.end);
    pictures
}

fn end_of(pictures: &[Picture]) -> usize {
    pictures.last().map_or(0, |last| last.region.end)
}

/// Adds the picture whose header starts a `stretch` of `block`, and its frames, as far as their data starts there too.
fn add_png(block: &[u8], stretch: Range<usize>, pictures: &mut Vec<Picture>) -> Option<()> {
    let mut add_first = |within: Range<usize>, header, kind| {
        let mut starts = png::find_streams(&block[within.clone()], kind).take(MAX_STARTS);
        starts.find_map(|start| add(block, within.start + start, header, pictures))
    };
    let header = png::Header::parse(&block[stretch.start..])?;
    let after =
        add_first(stretch.clone(), header, &png::IDAT).unwrap_or(stretch.start).min(stretch.end);
    let mut frames = header.frames(&block[after..stretch.end]).peekable();
    while let Some((at, frame)) = frames.next() {
        add_first(
            after + at..frames.peek().map_or(stretch.end, |(next, _)| after + next),
            frame,
            &png::FDAT,
        );
    }
    Some(())
}

/// Adds the picture with this `header` whose rows have this `start`. Returns where those end, if there are enough.
fn add(
    block: &[u8],
    mut start: usize,
    header: png::Header,
    pictures: &mut Vec<Picture>,
) -> Option<usize> {
    let count =
        (header.width <= MAX_WIDTH && end_of(pictures) <= start).then_some(pictures.len())?;
    let channels = match (header.colour_type, header.depth) {
        (0 | 3, 1 | 2 | 4) | (3, 8) => 0,
        (0, 8) => 1,
        (4, 8) => 2,
        (2, 8) => 3,
        (6, 8) => 4,
        _ => return None,
    };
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
    (pictures.len() > count).then_some(start)
}
