//! Cuts a long block into two parts with a model each, so that two threads can share it. That costs a table
//! whose rows are all alike about 2%, and one of several tables next to nothing.
//!
//! The parts have one [`ColumnLayout`]. Before it stand [`TWO_PARTS`], and as `u32`s the first part's length and
//! the sizes of its text and its codes. Both texts follow it, and then the codes of both.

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
pub(super) const MIN_CUT: usize = 6 << 20;
/// A record is taken to end within this many bytes of the middle.
const MAX_RECORD: usize = 64 << 10;

pub(super) struct Part<'a> {
    pub len: usize,
    pub text: &'a [u8],
    pub codes: &'a [u8],
}

/// About the most that encoding `len` bytes takes. A second part waits in a buffer for the first.
pub(super) fn memory(len: usize) -> usize {
    if len < MIN_CUT { split::memory(len) } else { split::memory(len / 2 + MAX_RECORD) + len }
}

/// The parts of `block`, each with its share of the `regions`.
pub(super) fn cut<'a>(block: &'a [u8], regions: &[Region]) -> Vec<(&'a [u8], Vec<Region>)> {
    if block.len() < MIN_CUT || regions.is_empty() {
        return vec![(block, regions.to_vec())];
    }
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

/// Appends the coded form of one or two `parts`, each with what knows its fields. Returns the size of its tables.
pub(super) fn encode(
    scheme: &Scheme,
    parts: Vec<(&[u8], impl Source + Send)>,
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> usize {
    let (start, inputs) = (output.len(), Vec::from_iter(parts.iter().map(|&(input, _)| input)));
    tail::begin(output);
    let mut sizes_at = None;
    if parts.len() > 1 {
        output.extend_from_slice(&TWO_PARTS);
        sizes_at = Some(output.len());
        output.append(size_of::<[u32; 3]>());
    }
    scheme.layout.write(output);
    let (text_at, mut second) = (output.len(), Buffer::new());
    second.lend::<u8>(inputs.get(1).map_or(0, |input| input.len()));

    let (len, jobs) = (
        inputs.iter().map(|input| input.len()).sum(),
        parts.into_iter().zip([&mut *output, &mut second]),
    );
    let sizes = scratch.map(len, jobs, |((input, source), output), scratch| {
        split::split(scheme, input, source, output, scratch)
    });
    let Some(sizes) = sizes.into_iter().collect::<Option<Vec<usize>>>() else {
        output.truncate(start);
        let layout = ColumnLayout { escape: scheme.layout.escape, columns: Vec::new() };
        let parts = inputs.into_iter().map(|input| (input, &[] as &[Region])).collect();
        return encode(&Scheme { layout, ..Scheme::default() }, parts, output, scratch);
    };
    if let Some(at) = sizes_at {
        let (codes_at, second_text) = (output.len() - sizes[0], second.len() - sizes[1]);
        let fields = [inputs[0].len(), codes_at - text_at, sizes[0]];
        store::<12>(output, at, bytemuck::cast(fields.map(|field| (field as u32).to_le_bytes())));
        output.extend_from_slice(&second);
        output[codes_at..][..sizes[0] + second_text].rotate_left(sizes[0]);
    }
    tail::set_len(&mut output[start..], sizes.iter().sum());
    text_at - start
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
