//! An edit adds a number to four copied bytes, taken as a little-endian integer.
//!
//! When code moves, many addresses change by the same amount. With its carries, that is the same
//! edit each time, where the differences of single bytes would vary.

use std::ops::Range;

use crate::base::error::Result;
use crate::bits::load_padded;
use crate::far::history::History;

/// How many bytes an edit covers, unless its copy ends sooner.
pub(in crate::far) const WIDTH: usize = 4;

/// What turns the first bytes of `old` into those of `new`. Neither is empty, and they are equally long.
#[inline]
pub(in crate::far) fn between(old: &[u8], new: &[u8]) -> i32 {
    let [old_word, new_word] = [old, new].map(|bytes| i32::from_le_bytes(load_padded(bytes, 0)));
    let unused_bits = 8 * WIDTH.saturating_sub(new.len());
    new_word.wrapping_sub(old_word) << unused_bits >> unused_bits
}

/// Adds `change` to the first of `bytes`, and returns how many of them it covered.
#[inline]
pub(in crate::far) fn apply(bytes: &mut [u8], change: i32) -> usize {
    if let Some(word) = bytes.first_chunk_mut() {
        *word = i32::from_le_bytes(*word).wrapping_add(change).to_le_bytes();
        return WIDTH;
    }
    let word = i32::from_le_bytes(load_padded(bytes, 0)).wrapping_add(change).to_le_bytes();
    bytes.iter_mut().zip(word).map(|(byte, new)| *byte = new).count()
}

/// Shows `visit` each edit that makes `new` of the bytes at `source`: which of `new` it covers, and
/// its change.
#[inline]
pub(in crate::far) fn for_each(
    new: &[u8],
    source: u64,
    history: &mut History,
    mut visit: impl FnMut(Range<usize>, i32),
) -> Result<()> {
    let mut at = 0;
    loop {
        at += history.agreement(source + at as u64, &new[at..])?;
        let old = &mut [0; WIDTH][..WIDTH.min(new.len() - at)];
        if old.is_empty() {
            return Ok(());
        }
        history.read(source + at as u64, old)?;
        let covered = at..at + old.len();
        at = covered.end;
        visit(covered.clone(), between(old, &new[covered]));
    }
}
