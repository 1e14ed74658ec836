//! Cuts a long block into two parts with a model each, so that two threads can share it. That costs
//! a table whose rows are all alike about 2%, and one of several tables next to nothing.
//!
//! The parts have one [`ColumnLayout`]. Before it stand [`TWO_PARTS`], and as `u32`s the first
//! part's length and the sizes of its text and its codes. Both texts follow it, and then the codes
//! of both.

use super::layout::ColumnLayout;
use super::syntax::{Region, Source};
use super::{Scheme, split};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::store;
use crate::codec::Scratch;
use crate::parts::tail;

/// No layout starts like this, as it would have too many columns. This is part of the format.
const TWO_PARTS: [u8; 3] = [2, 0xff, 0x7f];
/// A shorter block is one part.
const MIN_CUT: usize = if cfg!(fuzzing) { 1 << 10 } else { 6 << 20 };
/// A record is taken to end within this many bytes of the middle.
const MAX_RECORD: usize = 64 << 10;

pub(super) struct Part<'a> {
    pub len: usize,
    pub text: &'a [u8],
    pub codes: &'a [u8],
}

/// The parts of `block`, each with its share of the `regions`.
pub(super) fn cut<'a>(block: &'a [u8], regions: &[Region]) -> Vec<(&'a [u8], Vec<Region>)> {
    if block.len() < MIN_CUT || regions.is_empty() {
        return vec![(block, regions.to_vec())];
    }
    halves(block, regions)
}

/// The cut is at the start of a record, if the middle is within one.
pub(super) fn halves<'a>(block: &'a [u8], regions: &[Region]) -> Vec<(&'a [u8], Vec<Region>)> {
    let middle = block.len() / 2;
    let cut =
        regions.iter().find(|region| region.range.contains(&middle)).map_or(middle, |region| {
            region.part(block, middle..region.range.end.min(middle + MAX_RECORD)).0.range.start
        });
    let part = |start: usize, end: usize| {
        let within = |region: &Region| Region {
            range: region.range.start.clamp(start, end) - start
                ..region.range.end.clamp(start, end) - start,
            ..*region
        };
        (&block[start..end], regions.iter().map(within).filter(|it| !it.range.is_empty()).collect())
    };
    vec![part(0, cut), part(cut, block.len())]
}

/// Appends the coded form of one or two `parts`, each with what knows its fields. Returns the size
/// of its tables.
pub(super) fn encode(
    scheme: &Scheme,
    parts: &[(&[u8], impl Source + Sync)],
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> usize {
    let start = output.len();
    tail::begin(output);
    let sizes_at = output.len() + TWO_PARTS.len();
    if parts.len() > 1 {
        output.extend_from_slice(&TWO_PARTS);
        output.append(size_of::<[u32; 3]>());
    }
    scheme.layout.write(output);
    let tables = output.len() - start;
    let codes = match *parts {
        [first, second] => split_both(scheme, [first, second], sizes_at, output, scratch),
        _ => split::split(scheme, parts[0].0, parts[0].1, output, scratch),
    };
    let Some(codes) = codes else {
        output.truncate(start);
        let layout = ColumnLayout { escape: scheme.layout.escape, columns: Vec::new() };
        let parts = Vec::from_iter(parts.iter().map(|&(input, _)| (input, &[] as &[Region])));
        return encode(&Scheme { layout, ..Scheme::default() }, &parts, output, scratch);
    };
    tail::set_len(&mut output[start..], codes);
    tables
}

/// As [`split::split`] does for one part. The sizes of the first go to `sizes_at`.
fn split_both(
    scheme: &Scheme,
    [first, second]: [(&[u8], impl Source + Sync); 2],
    sizes_at: usize,
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> Option<usize> {
    let split = |(input, source), output: &mut Buffer, scratch: &mut Scratch| {
        split::split(scheme, input, source, output, scratch)
    };
    let aside = |scratch: &mut Scratch| {
        let mut coded = Buffer::new();
        coded.grow_to(second.0.len());
        (split(second, &mut coded, scratch), coded)
    };
    let text_at = output.len();
    let (aside, first_codes) =
        scratch.meanwhile(second.0.len(), aside, |scratch| split(first, output, scratch));
    let (first_codes, second_at) = (first_codes?, output.len());
    let second_codes = match aside {
        Some((codes, coded)) => codes.inspect(|_| output.extend_from_slice(&coded)),
        None => split(second, output, scratch),
    }?;
    let (codes_at, end) = (second_at - first_codes, output.len() - second_codes);
    output[codes_at..end].rotate_left(first_codes);
    let sizes = [first.0.len(), codes_at - text_at, first_codes];
    store::<12>(output, sizes_at, bytemuck::cast(sizes.map(|size| (size as u32).to_le_bytes())));
    Some(first_codes + second_codes)
}

/// The layout and the parts in the coded form of `len` bytes.
pub(super) fn parse(input: &[u8], len: usize) -> Result<(ColumnLayout, Vec<Part<'_>>), Corrupt> {
    let (mut body, mut codes) = tail::split(input)?;
    let mut sizes = None;
    if body.rest().starts_with(&TWO_PARTS) {
        body.take(TWO_PARTS.len())?;
        sizes = Some(
            [body.array()?, body.array()?, body.array()?].map(|it| u32::from_le_bytes(it) as usize),
        );
    }
    let (layout, mut parts, mut len) = (ColumnLayout::read(&mut body, len)?, Vec::new(), len);
    if let Some([first_len, text_size, codes_size]) = sizes {
        require(first_len <= len, "a part is longer than its block")?;
        let codes = codes.split_off(..codes_size).ok_or(Corrupt::ENDS_EARLY)?;
        parts.push(Part { len: first_len, text: body.take(text_size)?, codes });
        len -= first_len;
    }
    parts.push(Part { len, text: body.rest(), codes });
    Ok((layout, parts))
}
