//! Numbers that are usually small: a field of a few bits, and a varint to add when that is full.

use crate::base::error::Corrupt;
use crate::base::limits::MAX_INPUT;
use crate::bits::{ByteReader, write_varint};

/// The least value that a varint takes two bytes for.
const TWO_BYTES: u8 = 0x80;

/// Writes what `value` has beyond a field that is `FULL` at `at`, if it fills that, and returns
/// where the varints now end. It may overwrite one byte more, which spares a branch.
#[inline(always)]
pub(crate) fn write<const FULL: usize>(value: usize, varints: &mut [u8], at: usize) -> usize {
    if value < FULL + usize::from(TWO_BYTES) {
        varints[at] = value.wrapping_sub(FULL) as u8;
        at + usize::from(value >= FULL)
    } else {
        write_varint(varints, at, (value - FULL) as u64)
    }
}

/// Adds the varint at `at` to a field that is `FULL`, without a branch unless the varint is long.
#[inline(always)]
pub(crate) fn read<const FULL: usize>(
    field: u8,
    varints: &[u8],
    at: &mut usize,
) -> Result<usize, Corrupt> {
    let extended = usize::from(field) == FULL;
    let added = varints.get(*at).copied().unwrap_or(TWO_BYTES) & u8::from(extended).wrapping_neg();
    if added < TWO_BYTES {
        *at += usize::from(extended);
        return Ok(usize::from(field + added));
    }
    let mut fields = ByteReader::new(&varints[*at..]);
    let added = fields.size(MAX_INPUT)?;
    *at = varints.len() - fields.rest().len();
    Ok(FULL + added)
}
