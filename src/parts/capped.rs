//! Numbers that are usually small: a field of a few bits, and a varint to add when that is full.

use crate::base::error::Corrupt;
use crate::base::limits::MAX_INPUT;
use crate::bits::ByteReader;

/// Adds the varint at `at` to a field that is `FULL`, without a branch unless the varint is long.
#[inline(always)]
pub(crate) fn extend<const FULL: usize>(
    field: u8,
    controls: &[u8],
    at: &mut usize,
) -> Result<usize, Corrupt> {
    let extended = usize::from(field) == FULL;
    let added = controls.get(*at).copied().unwrap_or(0x80) & u8::from(extended).wrapping_neg();
    if added < 0x80 {
        *at += usize::from(extended);
        return Ok(usize::from(field + added));
    }
    let mut fields = ByteReader::new(&controls[*at..]);
    let added = fields.size(MAX_INPUT)?;
    *at = controls.len() - fields.rest().len();
    Ok(FULL + added)
}
