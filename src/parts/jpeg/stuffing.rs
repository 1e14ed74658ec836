//! In a scan, a zero follows each byte that would otherwise start a marker.

use memchr::memchr_iter;

use super::{MARKER, RST0};
use crate::base::buffer::fill_start;

/// How many bytes at the start of `bytes` are a scan's, with its restart markers. If nothing shows
/// that the scan ends, that is all of them.
pub(crate) fn scan_len(bytes: &[u8]) -> usize {
    let ends = |&at: &usize| bytes.get(at + 1).is_some_and(|&next| next != 0 && next & !7 != RST0);
    memchr_iter(MARKER, bytes).find(ends).unwrap_or(bytes.len())
}

/// Where each of those zeros is in some `data`.
fn zeros(data: &[u8]) -> impl Iterator<Item = usize> {
    memchr_iter(MARKER, data).map(|at| at + 1).filter(|&at| data.get(at) == Some(&0))
}

/// The `data` without them. Restart markers stay.
pub(crate) fn unstuff(data: &[u8]) -> Vec<u8> {
    let (mut bytes, mut done) = (Vec::with_capacity(data.len()), 0);
    for at in zeros(data) {
        bytes.extend_from_slice(&data[done..at]);
        done = at + 1;
    }
    // A last byte that may start a marker is not known to be data.
    bytes.extend_from_slice(data[done..].strip_suffix(&[MARKER]).unwrap_or(&data[done..]));
    bytes
}

/// How much of `data` it takes to give `len` bytes.
pub(crate) fn stuffed_len(data: &[u8], len: usize) -> usize {
    len + (0..).zip(zeros(data)).take_while(|&(before, at)| at - before <= len).count()
}

/// Fills the start of `room` with `bytes` and their zeros, and leaves the rest. Fails if they do not fit.
#[inline(always)]
pub(super) fn stuff(bytes: &[u8], room: &mut &mut [u8]) -> Option<()> {
    let mut done = 0;
    for at in memchr_iter(MARKER, bytes) {
        fill_start(&bytes[done..=at], room)?;
        fill_start(&[0], room)?;
        done = at + 1;
    }
    fill_start(&bytes[done..], room)
}
