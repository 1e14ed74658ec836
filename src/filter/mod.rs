//! Reversible filters, which shrink little or nothing but leave data that codes better.
//!
//! Each finds its own parameters, unless a level has planned them. Any bytes survive any of them.

pub(crate) mod columns;
pub(crate) mod delta;
mod machine_code;
pub(crate) mod repeats;
mod words;

use std::ops::Range;

pub(crate) use columns::Columns;
pub(crate) use delta::Delta;
pub(crate) use machine_code::{Machine, MachineCode};
pub(crate) use words::Words;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_varint};

/// Writes where a region lies: its distance from `done`, the end of the one before, and its length.
fn write_region(output: &mut Buffer, done: &mut usize, region: &Range<usize>) {
    put_varint(output, region.start - *done);
    put_varint(output, region.len());
    *done = region.end;
}

/// Shows `visit` each region that follows the `len` bytes of a block, and the table after it.
fn for_each_region(
    input: &[u8],
    len: usize,
    mut visit: impl FnMut(Range<usize>, &mut ByteReader) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    let (mut table, mut done) = (ByteReader::new(input), 0);
    table.take(len)?;
    while !table.rest().is_empty() {
        let start = done + table.size(len - done)?;
        done = start + table.size(len - start)?;
        require(done > start, "a region is empty")?;
        visit(start..done, &mut table)?;
    }
    Ok(())
}
