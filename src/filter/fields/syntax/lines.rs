//! The syntaxes that go line by line.

use std::ops::Range;

use super::{free, hash_of};
use crate::filter::fields::votes::mix;
use crate::parts::fields::{ROW_MARK, field_len};

/// The fields of a line from this one on share a slot.
const MAX_INDEX: u64 = 255;

/// The lines of `text` from `start` on, without their endings.
#[inline(always)]
pub(super) fn lines(text: &[u8], mut start: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
        let len = memchr::memchr(b'\n', rest).unwrap_or(rest.len());
        let line = start..start + len - usize::from(rest[..len].ends_with(b"\r"));
        start += len + 1;
        Some(line)
    })
}

/// Cuts `line` at each `delimiter` that is not in quotes.
#[inline(always)]
pub(super) fn cut(
    text: &[u8],
    line: Range<usize>,
    delimiter: u8,
    scope: u64,
    found: &mut impl FnMut(u64, Range<usize>),
) {
    let (mut at, mut index) = (line.start, 0);
    loop {
        let next = at + field_len(&text[at..], delimiter);
        let is_last = next == at || next > line.end || text[next - 1] != delimiter;
        found(mix(scope, index), at..if is_last { line.end } else { next - 1 });
        if is_last {
            return;
        }
        (at, index) = (next, MAX_INDEX.min(index + 1));
    }
}

#[inline(always)]
pub(super) fn table(
    text: &[u8],
    start: usize,
    delimiter: u8,
    width: usize,
    found: &mut impl FnMut(u64, Range<usize>),
) {
    let scope = mix(delimiter.into(), width as u64);
    for line in lines(text, start) {
        cut(text, line, delimiter, scope, found);
    }
}

#[inline(always)]
pub(super) fn rows(text: &[u8], start: usize, found: &mut impl FnMut(u64, Range<usize>)) {
    for line in lines(text, start) {
        if let row @ [ROW_MARK, ..] = &text[line.clone()]
            && let Some(name_len) = row.iter().position(|&byte| byte == b'\t')
        {
            cut(text, line.start + name_len + 1..line.end, b'\t', hash_of(&row[..name_len]), found);
        }
    }
}

/// Only the names have fields. Qualities may start like a name, but they follow a plus sign.
#[inline(always)]
pub(super) fn reads(text: &[u8], start: usize, found: &mut impl FnMut(u64, Range<usize>)) {
    let mut has_qualities = false;
    for line in lines(text, start) {
        let first = text[line.clone()].first().filter(|_| !has_qualities);
        has_qualities = first == Some(&b'+');
        if first == Some(&b'@') {
            free::fields(&text[..line.end], line.start, found);
        }
    }
}
