//! Finds B-tree pages, and their cells.

use std::ops::Range;

use super::varint::take_varint;
use crate::bits::load;

/// Pages start on multiples of this, in a tar too.
const MIN_SIZE: usize = 512;
pub(super) const MAX_SIZE: usize = 1 << 16;
/// A cell's offset in the array that follows the header.
pub(super) const POINTER_LEN: usize = 2;

// Where the fields of a header are. Each has two bytes, but for the last two, of one and four.
pub(super) const FREE_BLOCK_AT: usize = 1;
pub(super) const COUNT_AT: usize = 3;
pub(super) const CONTENT_AT: usize = 5;
pub(super) const FRAGMENTS_AT: usize = 7;
pub(super) const LAST_CHILD_AT: usize = 8;

/// The first byte of a page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    IndexInterior = 2,
    TableInterior = 5,
    IndexLeaf = 10,
    TableLeaf = 13,
}

impl Kind {
    pub(super) fn of(byte: u8) -> Option<Self> {
        let all = [Self::IndexInterior, Self::TableInterior, Self::IndexLeaf, Self::TableLeaf];
        all.into_iter().find(|&kind| kind as u8 == byte)
    }

    pub(super) fn has_child(self) -> bool {
        matches!(self, Self::IndexInterior | Self::TableInterior)
    }

    pub(super) fn has_row_id(self) -> bool {
        matches!(self, Self::TableInterior | Self::TableLeaf)
    }

    pub(super) fn has_record(self) -> bool {
        self != Self::TableInterior
    }

    pub(super) fn header_len(self) -> usize {
        LAST_CHILD_AT + if self.has_child() { size_of::<u32>() } else { 0 }
    }

    /// How many bytes a record of `len` takes on a page of `size`. Of a long one, the page has a part
    /// and the number of the page where it goes on.
    fn local_len(self, len: u64, size: usize) -> usize {
        let share = |of_255: usize| (size - 12) * of_255 / 255 - 23;
        let (least, most) =
            (share(32), if self == Self::TableLeaf { size - 35 } else { share(64) });
        if len <= most as u64 {
            return len as usize;
        }
        let part = least + ((len - least as u64) % (size as u64 - 4)) as usize;
        size_of::<u32>() + if part <= most { part } else { least }
    }
}

#[derive(Clone)]
pub(super) struct Cell {
    /// Its place in the array of pointers.
    pub index: usize,
    pub range: Range<usize>,
    pub record_at: usize,
}

pub(super) struct Page<'a> {
    pub kind: Kind,
    pub bytes: &'a [u8],
    /// From the end of the page down. There is at least one, and none overlap.
    pub cells: Vec<Cell>,
}

/// The number of two bytes at `at`.
pub(super) fn field(bytes: &[u8], at: usize) -> usize {
    u16::from_be_bytes(load(bytes, at)).into()
}

/// The pages of `block`, and where each starts.
pub(super) fn pages(block: &[u8]) -> impl Iterator<Item = (usize, Page<'_>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        while at + MIN_SIZE <= block.len() {
            let (start, page) = (at, Page::starting(&block[at..]));
            at += page.as_ref().map_or(MIN_SIZE, |page| page.bytes.len());
            if let Some(page) = page {
                return Some((start, page));
            }
        }
        None
    })
}

impl<'a> Page<'a> {
    /// The page that starts `bytes`, if one does. Its size is not stated, but most pages have a cell
    /// at their very end.
    fn starting(bytes: &'a [u8]) -> Option<Self> {
        let (kind, count) = (Kind::of(bytes[0])?, field(bytes, COUNT_AT));
        let content = field(bytes, CONTENT_AT);
        let array = bytes.get(kind.header_len()..kind.header_len() + POINTER_LEN * count)?;
        if content < kind.header_len() + array.len() {
            return None;
        }
        let pointers = array.as_chunks().0.iter().map(|&it| usize::from(u16::from_be_bytes(it)));
        let mut starts = Vec::new();
        for (index, start) in pointers.enumerate() {
            starts.push((start >= content).then_some((start, index))?);
        }
        starts.sort_unstable_by(|a, b| b.cmp(a));
        let least = (starts.first()?.0 + 1).next_power_of_two().max(MIN_SIZE);
        let sizes = std::iter::successors(Some(least), |size| Some(2 * size));
        let mut sizes = sizes.take_while(|&size| size <= MAX_SIZE.min(bytes.len()));
        let ends_at = |size: &usize| {
            cell(kind, &bytes[..*size], starts[0]).is_some_and(|it| it.range.end == *size)
        };
        let bytes = &bytes[..sizes.clone().find(ends_at).or(sizes.next())?];

        let (mut cells, mut free) = (Vec::with_capacity(count), bytes.len());
        for start in starts {
            let cell = cell(kind, bytes, start).filter(|cell| cell.range.end <= free)?;
            free = cell.range.start;
            cells.push(cell);
        }
        // Data that only happens to start like a page has next to nothing in cells.
        let used: usize = cells.iter().map(|cell| cell.range.len()).sum();
        (4 * used >= bytes.len() - content).then_some(Self { kind, bytes, cells })
    }
}

/// The cell that starts at `start`. It may run past the end of `page`.
fn cell(kind: Kind, page: &[u8], (start, index): (usize, usize)) -> Option<Cell> {
    let mut rest = page.get(start + if kind.has_child() { size_of::<u32>() } else { 0 }..)?;
    let record_len = if kind.has_record() { take_varint(&mut rest)? } else { 0 };
    if kind.has_row_id() {
        take_varint(&mut rest)?;
    }
    let record_at = page.len() - rest.len();
    Some(Cell {
        index,
        range: start..record_at + kind.local_len(record_len, page.len()),
        record_at,
    })
}
