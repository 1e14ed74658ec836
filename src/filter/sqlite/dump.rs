//! Writes pages as lines.

use std::ops::Range;

use super::cell::{self, Builder, is_string};
use super::line::{Line, LineWriter, OPAQUE};
use super::page::{
    self, CONTENT_AT, Cell, FRAGMENTS_AT, FREE_BLOCK_AT, LAST_CHILD_AT, POINTER_LEN, Page,
};
use super::restore::MAX_LINE;
use super::search::PageSearch;
use super::varint::take_varint;
use crate::base::buffer::Buffer;
use crate::bits::{load, store};

/// Appends the coded form of `input`, whose pages are in `regions`. The `rest` is gathered apart
/// until the lines have ended.
pub(super) fn dump(input: &[u8], regions: &[Range<usize>], output: &mut Buffer, rest: &mut Buffer) {
    let start = output.len();
    output.grow_to(start + 2 * input.len());
    output.append(size_of::<u32>());
    rest.lend::<u8>(input.len());
    let mut dumper =
        Dumper { lines: output, rest, builder: Builder::default(), rebuilt: Vec::new() };
    let mut done = 0;
    let mut search = PageSearch::new(input);
    for region in regions {
        for (at, page) in search.within(region.clone()) {
            let sizes = (dumper.lines.len(), dumper.rest.len());
            dumper.page(&input[done..at], &page);
            // No block may grow to more than twice its length.
            if dumper.lines.len() + dumper.rest.len() - start > 2 * (at + page.bytes.len()) {
                dumper.lines.truncate(sizes.0);
                dumper.rest.truncate(sizes.1);
            } else {
                done = at + page.bytes.len();
            }
        }
    }
    let len = output.len() - start - size_of::<u32>();
    store(output, start, (len as u32).to_le_bytes());
    output.extend_from_slice(rest);
    output.extend_from_slice(&input[done..]);
}

struct Dumper<'a> {
    lines: &'a mut Buffer,
    rest: &'a mut Buffer,
    builder: Builder,
    rebuilt: Vec<u8>,
}

impl Dumper<'_> {
    fn page(&mut self, before: &[u8], page: &Page) {
        let Page { kind, bytes, ref cells } = *page;
        // The gap above each cell, and then that above the pointers.
        let tops = [bytes.len()].into_iter().chain(cells.iter().map(|cell| cell.range.start));
        let bottoms = cells
            .iter()
            .map(|cell| cell.range.end)
            .chain([kind.header_len() + POINTER_LEN * cells.len()]);
        let gaps: Vec<&[u8]> = bottoms.zip(tops).map(|(bottom, top)| &bytes[bottom..top]).collect();
        let is_clean = gaps.iter().all(|gap| gap.iter().all(|&byte| byte == 0));
        let is_tidy = cells
            .iter()
            .zip(&gaps)
            .enumerate()
            .all(|(index, (cell, gap))| cell.index == index && gap.is_empty());

        let lowest = cells[cells.len() - 1].range.start;
        let last_child = if kind.has_child() {
            u32::from_be_bytes(load(bytes, LAST_CHILD_AT)) as usize
        } else {
            0
        };
        let numbers = [
            before.len(),
            kind as usize,
            bytes.len(),
            cells.len(),
            page::field(bytes, FREE_BLOCK_AT),
            lowest - page::field(bytes, CONTENT_AT),
            bytes[FRAGMENTS_AT].into(),
            is_tidy.into(),
            is_clean.into(),
        ];
        let numbers: Vec<i64> =
            numbers.into_iter().chain([last_child]).map(|it| it as i64).collect();
        LineWriter::numbers(self.lines, b"page", &numbers);
        self.rest.extend_from_slice(before);

        let (mut in_order, name) = (cells.clone(), name(page));
        in_order.sort_unstable_by_key(|cell| cell.index);
        in_order.iter().for_each(|cell| self.cell(page, &name, cell));
        if !is_tidy {
            let mut expected = 0;
            for (cell, gap) in cells.iter().zip(&gaps) {
                LineWriter::numbers(
                    self.lines,
                    b"place",
                    &[cell.index as i64 - expected, gap.len() as i64],
                );
                expected = cell.index as i64 + 1;
            }
        }
        gaps.iter().filter(|_| !is_clean).for_each(|gap| self.rest.extend_from_slice(gap));
    }

    fn cell(&mut self, page: &Page, name: &[u8], cell: &Cell) {
        let (start, bytes) = (self.lines.len(), &page.bytes[cell.range.clone()]);
        let mut line = LineWriter::new(self.lines, name);
        let is_described = cell::describe(page.kind, bytes, &mut line).is_some();
        line.end();
        self.rebuilt.clear();
        let rebuilt = Line::take(&mut &self.lines[start..], MAX_LINE)
            .and_then(|line| self.builder.build(page.kind, line, &mut self.rebuilt));
        if !is_described || rebuilt.is_err() || self.rebuilt != bytes {
            self.lines.truncate(start);
            LineWriter::numbers(self.lines, OPAQUE, &[bytes.len() as i64]);
            self.rest.extend_from_slice(bytes);
        }
    }
}

/// A name that the pages of one table or index are likely to share, and others not: their kind, the
/// number of columns, and which of the first few hold strings.
fn name(page: &Page) -> Vec<u8> {
    const TELLING_COLUMNS: usize = 4;
    let cell = &page.cells[0];
    let (mut types, _) =
        cell::header(&page.bytes[cell.record_at..cell.range.end]).unwrap_or_default();
    let strings: Vec<bool> =
        std::iter::from_fn(|| take_varint(&mut types).map(is_string)).collect();
    let pattern =
        strings.iter().take(TELLING_COLUMNS).fold(0, |pattern, &it| 2 * pattern + u8::from(it));
    vec![b'a' + page.kind as u8, b'@' + strings.len() as u8 % 63, b'a' + pattern]
}
