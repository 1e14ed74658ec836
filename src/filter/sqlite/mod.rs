//! Writes the B-tree pages of SQLite databases as lines of text, a row to a line, for `fields` to
//! take apart. What a page spends on sizes, types and pointers then follows from the values.
//!
//! Pages are known by their own content, so no header or schema is needed, and a database may be cut
//! anywhere or lie in a tar. A cell is written as values only if those give it back exactly, and
//! whatever is not understood stays as it is, in the **rest**.
//!
//! ```text
//! ␋page  4096 13 4096 2 0 0 0 1 1 0      after this many bytes of the rest, a table's leaf of 2 cells
//! ␋mBa   1    'Oslo   59.91              its name, which means nothing, a row id and values
//! ␋mBa   2    'Bern
//! ```
//!
//! The layout is the size of the lines as a `u32`, the lines, and the rest. The structure of a page
//! is that of SQLite's "Database File Format".

mod cell;
mod decimal;
mod dump;
mod line;
mod page;
mod restore;
mod varint;

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::ByteReader;
use crate::codec::{Codec, Scratch};

/// The SQLite filter.
#[derive(Default)]
pub(crate) struct Sqlite {
    /// Where the pages are, if that is known already.
    pub regions: Option<Vec<Range<usize>>>,
}

/// For the cells of a page, and where each is.
const PAGE_MEMORY: u64 = 16 * page::MAX_SIZE as u64;

/// The runs of equally long B-tree pages in `block`, each with that length.
pub(crate) fn find_pages(block: &[u8]) -> Vec<(Range<usize>, usize)> {
    let mut runs: Vec<(Range<usize>, usize)> = Vec::new();
    for (at, page) in page::pages(block) {
        let size = page.bytes.len();
        match runs.last_mut() {
            Some((run, same)) if (run.end, *same) == (at, size) => run.end += size,
            _ => runs.push((at..at + size, size)),
        }
    }
    runs
}

/// The lines and the rest.
fn parse(input: &[u8]) -> Result<(&[u8], &[u8]), Corrupt> {
    let mut fields = ByteReader::new(input);
    let len = u32::from_le_bytes(fields.array()?);
    Ok((fields.take(len as usize)?, fields.rest()))
}

impl Codec for Sqlite {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let all = 0..input.len();
        let regions = self.regions.as_deref().unwrap_or(std::slice::from_ref(&all));
        dump::dump(input, regions, output, &mut scratch.memory);
        size_of::<u32>()
    }

    fn decode(&self, input: &[u8], output: &mut [u8], _: &mut Scratch) -> Result<(), Corrupt> {
        let (lines, rest) = parse(input)?;
        restore::restore(lines, rest, output)
    }

    fn tables(&self, input: &[u8], _: usize) -> Result<Vec<String>, Corrupt> {
        let (lines, rest) = parse(input)?;
        let count = memchr::memchr_iter(b'\n', lines).count();
        Ok(vec![format!("{count} lines, and {} bytes as they are", rest.len())])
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
