//! Reads a B-tree page, and finds its cells.

use std::ops::Range;

use super::varint::take_varint;
use crate::bits::load;

/// The size of a page is a power of two within these bounds.
const MIN_SIZE: usize = 512;
pub(super) const MAX_SIZE: usize = 1 << 16;
/// An extension may reserve up to this many bytes at the end of each page. The rest is **usable**.
const MAX_RESERVED: usize = 255;
pub(super) const MIN_USABLE: usize = 480;
/// A shorter cell takes this much room all the same, and so does a free block.
const MIN_CELL: usize = 4;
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
    pub(super) const ALL: [Self; 4] =
        [Self::IndexInterior, Self::TableInterior, Self::IndexLeaf, Self::TableLeaf];

    pub(super) fn of(byte: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|&kind| kind as u8 == byte)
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

    /// How many bytes a record of `len` takes on a page of usable `size`. Of a long one, the page has
    /// a part and the number of the page where it goes on.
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
    /// With any part that is on other pages.
    record_len: u64,
}

pub(super) struct Page<'a> {
    pub kind: Kind,
    /// The usable ones.
    pub bytes: &'a [u8],
    /// From the end of the page down. There is at least one, and none overlap.
    pub cells: Vec<Cell>,
}

/// The number of two bytes at `at`.
pub(super) fn field(bytes: &[u8], at: usize) -> usize {
    u16::from_be_bytes(load(bytes, at)).into()
}

impl<'a> Page<'a> {
    /// The page that starts `bytes`. Otherwise, about how many bytes were read to rule that out.
    ///
    /// A page does not state its size. But cells, free blocks and fragments fill it exactly from the
    /// start of its content on, which other data hardly ever does. Only where a long record is cut does
    /// that leave a doubt, so the `usual_size` is tried first.
    pub(super) fn starting(bytes: &'a [u8], usual_size: Option<usize>) -> Result<Self, usize> {
        let (bytes, mut cells) = (&bytes[..bytes.len().min(MAX_SIZE)], Vec::new());
        let kind = read_cells(bytes, &mut cells).ok_or(cells.len())?;
        let mut free_blocks = 0;
        let free = free_len(bytes, &mut free_blocks);
        let work = cells.len() + free_blocks;
        let beside_cells =
            field(bytes, CONTENT_AT) + free.ok_or(work)? + usize::from(bytes[FRAGMENTS_AT]);

        let size_if = |local_len: &dyn Fn(u64) -> usize| {
            let len = |it: &Cell| it.record_at - it.range.start + local_len(it.record_len);
            beside_cells + cells.iter().map(|cell| len(cell).max(MIN_CELL)).sum::<usize>()
        };
        let if_none_is_cut = size_if(&|len| len.min(MAX_SIZE as u64) as usize);
        let whole_sizes = (MIN_SIZE.ilog2()..=MAX_SIZE.ilog2()).map(|bits| 1 << bits);
        let mut sizes = usual_size.into_iter().chain([if_none_is_cut]).chain(whole_sizes);
        let is_right = |&size: &usize| {
            (MIN_USABLE..=bytes.len()).contains(&size)
                && size.next_power_of_two() - size <= MAX_RESERVED
                && size_if(&|len| kind.local_len(len, size)) == size
        };
        let size = sizes.find(is_right).ok_or(work)?;

        cells.sort_unstable_by_key(|cell| std::cmp::Reverse(cell.range.start));
        let mut top = size;
        for cell in &mut cells {
            cell.range.end += kind.local_len(cell.record_len, size);
            top = (cell.range.end <= top).then_some(cell.range.start).ok_or(work)?;
        }
        Ok(Self { kind, bytes: &bytes[..size], cells })
    }
}

/// Reads the `cells` of the page that starts `bytes`, each up to its record, and returns its kind.
fn read_cells(bytes: &[u8], cells: &mut Vec<Cell>) -> Option<Kind> {
    let (kind, count) = (Kind::of(bytes[0])?, field(bytes, COUNT_AT));
    let content = field(bytes, CONTENT_AT);
    let array = bytes.get(kind.header_len()..content)?.get(..POINTER_LEN * count)?;
    for (index, &pointer) in array.as_chunks().0.iter().enumerate() {
        let start = Some(u16::from_be_bytes(pointer).into()).filter(|&start| start >= content)?;
        let mut rest = bytes.get(start + if kind.has_child() { size_of::<u32>() } else { 0 }..)?;
        let record_len = if kind.has_record() { take_varint(&mut rest)? } else { 0 };
        if kind.has_row_id() {
            take_varint(&mut rest)?;
        }
        let record_at = bytes.len() - rest.len();
        cells.push(Cell { index, range: start..record_at, record_at, record_len });
    }
    (count > 0).then_some(kind)
}

/// How many bytes the free blocks of a page have, if they are in order. It keeps their `count`.
fn free_len(bytes: &[u8], count: &mut usize) -> Option<usize> {
    let (mut at, mut least, mut total) = (field(bytes, FREE_BLOCK_AT), field(bytes, CONTENT_AT), 0);
    while at > 0 {
        let block = bytes.get(at..at + MIN_CELL).filter(|_| at >= least)?;
        let len = field(block, POINTER_LEN).max(MIN_CELL);
        (least, total) = (at + len, total + len);
        at = field(block, 0);
        *count += 1;
    }
    Some(total)
}
