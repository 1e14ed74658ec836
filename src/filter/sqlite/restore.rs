//! Makes pages from lines. All of it is part of the format.

use super::cell::Builder;
use super::line::{Line, OPAQUE};
use super::page::{
    CONTENT_AT, COUNT_AT, FRAGMENTS_AT, FREE_BLOCK_AT, Kind, LAST_CHILD_AT, MAX_SIZE, POINTER_LEN,
};
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, store};

/// The most bytes before a newline.
pub(super) const MAX_LINE: usize = MAX_SIZE;
const OVERFULL: Corrupt = Corrupt("the cells do not fit their page");

pub(super) fn restore(lines: &[u8], rest: &[u8], mut output: &mut [u8]) -> Result<(), Corrupt> {
    let mut builder = PageBuilder {
        lines,
        rest: ByteReader::new(rest),
        builder: Builder::default(),
        cells: Vec::new(),
        bounds: Vec::new(),
    };
    while !builder.lines.is_empty() {
        let mut line = builder.line()?;
        let before = builder.rest.take(line.size(output.len())?)?;
        output.split_off_mut(..before.len()).ok_or(OVERFULL)?.copy_from_slice(before);
        let kind =
            Kind::of(line.size(u8::MAX.into())? as u8).ok_or(Corrupt("a page is of no kind"))?;
        let page = output.split_off_mut(..line.size(MAX_SIZE)?);
        builder.page(kind, line, page.ok_or(Corrupt("a page goes past the end of the block"))?)?;
    }
    output.copy_from_slice(builder.rest.exactly(output.len())?);
    Ok(())
}

struct PageBuilder<'a> {
    lines: &'a [u8],
    rest: ByteReader<'a>,
    builder: Builder,
    /// Those of one page, and where each starts or ends.
    cells: Vec<u8>,
    bounds: Vec<usize>,
}

impl<'a> PageBuilder<'a> {
    fn line(&mut self) -> Result<Line<'a>, Corrupt> {
        Line::take(&mut self.lines, MAX_LINE)
    }

    /// Fills `page`, from what is left of its `line` on.
    fn page(&mut self, kind: Kind, mut line: Line, page: &mut [u8]) -> Result<(), Corrupt> {
        let [count, free_block, unused] = [(); 3].map(|()| line.size(u16::MAX.into()));
        let (count, fragments) = (count?, line.size(u8::MAX.into())?);
        let (is_tidy, is_clean) = (line.size(1)? == 1, line.size(1)? == 1);
        let (head, mut free) =
            page.split_at_mut_checked(kind.header_len() + POINTER_LEN * count).ok_or(OVERFULL)?;
        head.fill(0);
        self.build_cells(kind, count, free.len())?;

        let mut expected = 0;
        for _ in 0..count {
            let (index, gap) = if is_tidy { (expected, 0) } else { self.place(expected, count)? };
            self.fill_gap(take_end(&mut free, gap)?, is_clean)?;
            let cell = &self.cells[self.bounds[index]..self.bounds[index + 1]];
            take_end(&mut free, cell.len())?.copy_from_slice(cell);
            put_field(head, kind.header_len() + POINTER_LEN * index, head.len() + free.len());
            expected = index + 1;
        }
        self.fill_gap(free, is_clean)?;

        head[0] = kind as u8;
        put_field(head, FREE_BLOCK_AT, free_block?);
        put_field(head, COUNT_AT, count);
        put_field(head, CONTENT_AT, (head.len() + free.len()).wrapping_sub(unused?));
        head[FRAGMENTS_AT] = fragments as u8;
        if kind.has_child() {
            store(head, LAST_CHILD_AT, (line.integer()? as u32).to_be_bytes());
        }
        Ok(())
    }

    fn build_cells(&mut self, kind: Kind, count: usize, room: usize) -> Result<(), Corrupt> {
        self.cells.clear();
        self.bounds.splice(.., [0]);
        for _ in 0..count {
            let mut line = self.line()?;
            if line.name == OPAQUE {
                self.cells.extend_from_slice(self.rest.take(line.size(room)?)?);
            } else {
                self.builder.build(kind, line, &mut self.cells)?;
            }
            require(self.cells.len() <= room, OVERFULL.0)?;
            self.bounds.push(self.cells.len());
        }
        Ok(())
    }

    /// Which of `count` cells comes next on the way down, and the gap above it.
    fn place(&mut self, expected: usize, count: usize) -> Result<(usize, usize), Corrupt> {
        let mut line = self.line()?;
        let index = line.integer()?.saturating_add(expected as i64);
        require((0..count as i64).contains(&index), "a page has no such cell")?;
        Ok((index as usize, line.size(MAX_SIZE)?))
    }

    fn fill_gap(&mut self, gap: &mut [u8], is_clean: bool) -> Result<(), Corrupt> {
        if is_clean {
            gap.fill(0);
        } else {
            gap.copy_from_slice(self.rest.take(gap.len())?);
        }
        Ok(())
    }
}

/// Takes `len` bytes off the end of `free`.
fn take_end<'a>(free: &mut &'a mut [u8], len: usize) -> Result<&'a mut [u8], Corrupt> {
    let start = free.len().checked_sub(len).ok_or(OVERFULL)?;
    free.split_off_mut(start..).ok_or(OVERFULL)
}

/// Writes the low two bytes of `value`.
fn put_field(head: &mut [u8], at: usize, value: usize) {
    store(head, at, (value as u16).to_be_bytes());
}
