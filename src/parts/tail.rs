//! The layout of a stage that has a tail: its size as a `u32`, a body, and the tail itself.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{ByteReader, load, store};

/// Starts the layout, with no tail so far.
pub(crate) fn begin(output: &mut Buffer) {
    output.extend_from_slice(&[0; size_of::<u32>()]);
}

/// Says that the layout which `coded` starts with has a tail of `len` bytes.
pub(crate) fn set_len(coded: &mut [u8], len: usize) {
    store(coded, 0, (len as u32).to_le_bytes());
}

pub(crate) fn len(coded: &[u8]) -> usize {
    u32::from_le_bytes(load(coded, 0)) as usize
}

/// The body and the tail.
pub(crate) fn split(coded: &[u8]) -> Result<(ByteReader<'_>, &[u8]), Corrupt> {
    let mut fields = ByteReader::new(coded);
    let tail_len = u32::from_le_bytes(fields.array()?) as usize;
    let body_len = fields.rest().len().checked_sub(tail_len).ok_or(Corrupt::ENDS_EARLY)?;
    let (body, tail) = fields.rest().split_at(body_len);
    Ok((ByteReader::new(body), tail))
}
