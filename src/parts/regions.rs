//! The list of regions that a filter has worked on, which follows the filtered block.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_varint};

/// Writes where a region lies: its distance from `done`, the end of the one before, and its length.
pub(crate) fn write_region(output: &mut Buffer, done: &mut usize, region: &Range<usize>) {
    put_varint(output, region.start - *done);
    put_varint(output, region.len());
    *done = region.end;
}

/// Shows `visit` each region that follows the `len` bytes of a block, and the table after it.
pub(crate) fn for_each_region(
    input: &[u8],
    len: usize,
    visit: impl FnMut(Range<usize>, &mut ByteReader) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    for_each_listed(input.get(len..).ok_or(Corrupt::ENDS_EARLY)?, len, visit)
}

/// The same, given only the `list`.
pub(crate) fn for_each_listed(
    list: &[u8],
    len: usize,
    mut visit: impl FnMut(Range<usize>, &mut ByteReader) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    let (mut table, mut done) = (ByteReader::new(list), 0);
    while !table.rest().is_empty() {
        let start = done + table.size(len - done)?;
        done = start + table.size(len - start)?;
        require(done > start, "a region is empty")?;
        visit(start..done, &mut table)?;
    }
    Ok(())
}
