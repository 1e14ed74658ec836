//! Writes the B-tree pages of SQLite databases as lines of text, a row to a line, for `fields` to
//! take apart. What a page spends on sizes, types and pointers then follows from the values.
//!
//! Pages are known by their own content, so no header or schema is needed, and a database may be cut
//! anywhere or lie at any offset. A cell is written as values only if those give it back exactly.
//! Whatever is not understood stays as it is, in the **rest**, and so do the bytes between pages.
//!
//! ```text
//! ␋page  4096 13 4096 2 0 0 0 1 1 0      after this many bytes of the rest, a table's leaf of 2 cells
//! ␋mBa   1    'Oslo   59.91              its name, which means nothing, a row id and values
//! ␋mBa   2    'Bern
//! ```
//!
//! The layout is the size of the lines as a `u32`, the lines, and the rest. A long block is two
//! parts of that layout, so that two threads can share it. Before them stand [`TWO_PARTS`], and as
//! `u32`s the length and the size of the first. The structure of a page is that of SQLite's
//! "Database File Format".

mod cell;
mod decimal;
mod dump;
mod line;
mod page;
mod restore;
mod search;
mod varint;

use std::ops::Range;

use search::PageSearch;
pub(crate) use search::{PageRun, find_pages};

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, store};
use crate::codec::{Codec, Scratch};

/// The SQLite filter.
#[derive(Default)]
pub(crate) struct Sqlite {
    /// Where the pages are, if that is known already.
    pub regions: Option<Vec<Range<usize>>>,
}

/// No lines are this long. This is part of the format.
const TWO_PARTS: [u8; 4] = [0xff; 4];
/// A shorter block is one part.
const MIN_CUT: usize = if cfg!(fuzzing) { 2 << 10 } else { 2 << 20 };

/// For the cells of a page, and where each is.
const PAGE_MEMORY: u64 = 16 * page::MAX_SIZE as u64;

/// Where to cut `block` in two: at its middle, or before any page that starts soon after that.
fn middle(block: &[u8]) -> usize {
    let half = block.len() / 2;
    let near = half..block.len().min(half + 2 * page::MAX_SIZE);
    PageSearch::new(block).within(near).next().map_or(half, |(at, _)| at)
}

/// Appends the coded form of a `part` of `block`.
fn encode_part(
    block: &[u8],
    part: Range<usize>,
    regions: &[Range<usize>],
    output: &mut Buffer,
    scratch: &mut Scratch,
) {
    let within = |at: usize| at.clamp(part.start, part.end) - part.start;
    let regions = Vec::from_iter(regions.iter().map(|it| within(it.start)..within(it.end)));
    dump::dump(&block[part], &regions, output, &mut scratch.memory);
}

struct Part<'a> {
    len: usize,
    lines: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Part<'a> {
    fn parse(input: &'a [u8], len: usize) -> Result<Self, Corrupt> {
        let mut fields = ByteReader::new(input);
        let size = u32::from_le_bytes(fields.array()?);
        Ok(Self { len, lines: fields.take(size as usize)?, rest: fields.rest() })
    }
}

/// The parts in the coded form of `len` bytes.
fn parse(input: &[u8], len: usize) -> Result<Vec<Part<'_>>, Corrupt> {
    let Some(input) = input.strip_prefix(&TWO_PARTS) else {
        return Ok(vec![Part::parse(input, len)?]);
    };
    let mut fields = ByteReader::new(input);
    let [first_len, size] =
        [fields.array()?, fields.array()?].map(|it| u32::from_le_bytes(it) as usize);
    require(first_len <= len, "a part is longer than its block")?;
    let first = Part::parse(fields.take(size)?, first_len)?;
    Ok(vec![first, Part::parse(fields.rest(), len - first_len)?])
}

impl Codec for Sqlite {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let (all, len) = (0..input.len(), input.len());
        let regions = self.regions.as_deref().unwrap_or(std::slice::from_ref(&all));
        output.spare(2 * len);
        if len < MIN_CUT {
            dump::dump(input, regions, output, &mut scratch.memory);
            return size_of::<u32>();
        }
        let (cut, sizes_at) = (middle(input), output.len() + TWO_PARTS.len());
        output.extend_from_slice(&TWO_PARTS);
        let first_at = sizes_at + output.append(size_of::<[u32; 2]>()).len();
        let aside = |scratch: &mut Scratch| {
            let mut second = Buffer::new();
            encode_part(input, cut..len, regions, &mut second, scratch);
            second
        };
        let (second, ()) = scratch
            .meanwhile(len, aside, |scratch| encode_part(input, 0..cut, regions, output, scratch));
        let sizes = [cut, output.len() - first_at].map(|size| (size as u32).to_le_bytes());
        store::<8>(output, sizes_at, bytemuck::cast(sizes));
        match second {
            Some(second) => output.extend_from_slice(&second),
            None => encode_part(input, cut..len, regions, output, scratch),
        }
        size_of::<[u32; 4]>()
    }

    fn decode(
        &self,
        input: &[u8],
        mut output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let len = output.len();
        let jobs = parse(input, len)?
            .into_iter()
            .map(|part| (output.split_off_mut(..part.len).expect("the lengths add up"), part));
        let restore =
            |(output, part): (_, Part), _: &mut _| restore::restore(part.lines, part.rest, output);
        scratch.map(len, jobs, restore).into_iter().collect()
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let describe = |Part { lines, rest, .. }| {
            let count = memchr::memchr_iter(b'\n', lines).count();
            format!("{count} lines, and {} bytes as they are", rest.len())
        };
        Ok(parse(input, len)?.into_iter().map(describe).collect())
    }

    /// The rest waits for the lines to end, and those may be twice as long as their pages.
    fn encoding_memory(&self, len: usize) -> u64 {
        2 * len as u64 + PAGE_MEMORY
    }

    fn decoding_memory(&self, _: usize) -> u64 {
        PAGE_MEMORY
    }
}

#[cfg(test)]
mod tests;
