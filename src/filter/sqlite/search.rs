//! Finds B-tree pages at any offset: in a database, in an archive, or in a write-ahead log.

use std::ops::Range;

use super::page::{COUNT_AT, FRAGMENTS_AT, Kind, MIN_USABLE, Page};
use crate::bits::load;
use crate::simd::{Cpu, Isa, SetBits, dispatch};

/// In a write-ahead log, this many bytes come before each page.
const FRAME_HEADER_LEN: usize = 24;
/// SQLite tidies a page up before its fragments exceed this many bytes.
const MAX_FRAGMENTS: u8 = 60;
/// The high byte of the number of cells is at most this, but for the largest pages with the
/// shortest rows. That rules out text.
const MAX_COUNT_HIGH: u8 = 0x1f;
/// How many offsets are tested at a time.
const STEP: usize = 64;
/// After a false start, one byte is skipped for this many that it has read. That keeps the time linear.
const WORK_FOR_A_BYTE: usize = 8;

/// Pages that follow each other at one distance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub range: Range<usize>,
    /// From the start of a page to that of the next.
    pub stride: usize,
}

/// The runs of pages in `block`, in order and apart.
pub(crate) fn find_pages(block: &[u8]) -> Vec<Run> {
    let (mut runs, mut search, mut last_at) = (Vec::<Run>::new(), PageSearch::new(block), 0);
    for (at, page) in search.within(0..block.len()) {
        let (size, end) = (page.bytes.len().next_power_of_two(), at + page.bytes.len());
        let stride = at - std::mem::replace(&mut last_at, at);
        let goes_on = |run: &&mut Run| {
            let is_second = run.range.start + stride == at && run.stride == size;
            stride == run.stride || is_second && stride == size + FRAME_HEADER_LEN
        };
        match runs.last_mut().filter(goes_on) {
            Some(run) => (run.range.end, run.stride) = (end, stride),
            None => runs.push(Run { range: at..end, stride: size }),
        }
    }
    runs
}

pub(super) struct PageSearch<'a> {
    block: &'a [u8],
    cpu: Cpu,
    /// The usable size of the last page.
    usual_size: Option<usize>,
}

impl<'a> PageSearch<'a> {
    pub(super) fn new(block: &'a [u8]) -> Self {
        Self { block, cpu: Cpu::detect(), usual_size: None }
    }

    /// The pages that lie within `range`, and where each starts.
    pub(super) fn within(
        &mut self,
        mut range: Range<usize>,
    ) -> impl Iterator<Item = (usize, Page<'a>)> {
        std::iter::from_fn(move || {
            let (skipped, page) = dispatch!(self.cpu, |isa| {
                first_page(isa, &self.block[range.clone()], self.usual_size)
            })?;
            let at = range.start + skipped;
            (range.start, self.usual_size) = (at + page.bytes.len(), Some(page.bytes.len()));
            Some((at, page))
        })
    }
}

#[inline(always)]
fn first_page(isa: impl Isa, bytes: &[u8], usual_size: Option<usize>) -> Option<(usize, Page<'_>)> {
    let mut untried = 0;
    for start in (0..(bytes.len() + 1).saturating_sub(MIN_USABLE)).step_by(STEP) {
        let within = |field, low, high| isa.range_mask(load(bytes, start + field), low, high);
        let mut marks = 0;
        for kind in Kind::ALL {
            marks |= within(0, kind as u8, kind as u8);
        }
        marks &= within(COUNT_AT, 0, MAX_COUNT_HIGH) & within(FRAGMENTS_AT, 0, MAX_FRAGMENTS);
        marks &= !(within(COUNT_AT, 0, 0) & within(COUNT_AT + 1, 0, 0));
        for at in SetBits(marks).map(|mark| start + mark) {
            if at >= untried {
                match Page::starting(&bytes[at..], usual_size) {
                    Ok(page) => return Some((at, page)),
                    Err(work) => untried = at + work / WORK_FOR_A_BYTE,
                }
            }
        }
    }
    None
}
