//! The syntaxes that go line by line.

use std::ops::Range;

use super::{free, hash_of};
use crate::filter::fields::logits::mix;
use crate::parts::fields::{ROW_MARK, field_len};

/// The fields of a line from this one on share a slot.
const MAX_INDEX: u64 = 255;

/// What ends a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Newline {
    /// With or without a CR before it. Any other CR is data.
    Lf = b'\n',
    /// Alone, as on the classic Mac OS. An LF ends one too, since no field may hold that.
    Cr = b'\r',
}

impl Newline {
    /// The one that `sample` has more of.
    pub(super) fn of(sample: &[u8]) -> Self {
        let count = |byte| memchr::memchr_iter(byte, sample).count();
        // A sample of CR and LF may end between the two.
        if count(b'\r') > 2 * count(b'\n') + 1 { Self::Cr } else { Self::Lf }
    }

    /// Where the lines of `text` have their last bytes.
    #[inline(always)]
    pub(crate) fn find_all(self, text: &[u8]) -> memchr::Memchr2<'_> {
        memchr::memchr2_iter(b'\n', self as u8, text)
    }

    /// The lines of `text` from `start` on, without their endings.
    #[inline(always)]
    pub(super) fn lines(self, text: &[u8], mut start: usize) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
            let len = memchr::memchr2(b'\n', self as u8, rest).unwrap_or(rest.len());
            let line = start..start + len - usize::from(rest[..len].ends_with(b"\r"));
            start += len + 1;
            Some(line)
        })
    }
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
    // The search for a field's end knows no CR, and is quickest with a word to spare.
    let text = &text[..text.len().min(line.end + size_of::<u64>())];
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
    lines: impl Iterator<Item = Range<usize>>,
    delimiter: u8,
    width: usize,
    found: &mut impl FnMut(u64, Range<usize>),
) {
    let scope = mix(delimiter.into(), width as u64);
    for line in lines {
        cut(text, line, delimiter, scope, found);
    }
}

#[inline(always)]
pub(super) fn rows(
    text: &[u8],
    lines: impl Iterator<Item = Range<usize>>,
    found: &mut impl FnMut(u64, Range<usize>),
) {
    for line in lines {
        if let row @ [ROW_MARK, ..] = &text[line.clone()]
            && let Some(name_len) = row.iter().position(|&byte| byte == b'\t')
        {
            cut(text, line.start + name_len + 1..line.end, b'\t', hash_of(&row[..name_len]), found);
        }
    }
}

/// Only the names have fields. Qualities may start like a name, but they follow a plus sign.
#[inline(always)]
pub(super) fn reads(
    text: &[u8],
    lines: impl Iterator<Item = Range<usize>>,
    found: &mut impl FnMut(u64, Range<usize>),
) {
    let mut has_qualities = false;
    for line in lines {
        let first = text[line.clone()].first().filter(|_| !has_qualities);
        has_qualities = first == Some(&b'+');
        if first == Some(&b'@') {
            free::fields(&text[..line.end], line.start, found);
        }
    }
}
