//! Finds B-tree pages at any offset: in a database, in an archive, or in a write-ahead log.

use std::ops::Range;

use super::page::{CONTENT_AT, COUNT_AT, FRAGMENTS_AT, Kind, MIN_USABLE, POINTER_LEN, Page, field};
use crate::bits::load;
use crate::simd::{Cpu, Isa, SetBits, dispatch, mask_of};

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
pub(crate) struct PageRun {
    pub range: Range<usize>,
    /// From the start of a page to that of the next.
    pub stride: usize,
}

/// The runs of pages in `block`, in order and apart.
pub(crate) fn find_pages(block: &[u8]) -> Vec<PageRun> {
    let (mut runs, mut search, mut last_at) = (Vec::<PageRun>::new(), PageSearch::new(block), 0);
    for (at, page) in search.within(0..block.len()) {
        let (size, end) = (page.bytes.len().next_power_of_two(), at + page.bytes.len());
        let stride = at - std::mem::replace(&mut last_at, at);
        let goes_on = |run: &&mut PageRun| {
            let is_second = run.range.start + stride == at && run.stride == size;
            stride == run.stride || is_second && stride == size + FRAME_HEADER_LEN
        };
        match runs.last_mut().filter(goes_on) {
            Some(run) => (run.range.end, run.stride) = (end, stride),
            None => runs.push(PageRun { range: at..end, stride: size }),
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
        let [kinds, counts_high, counts_low, fragments] =
            [0, COUNT_AT, COUNT_AT + 1, FRAGMENTS_AT].map(|at| load::<STEP>(bytes, start + at));
        let marks = mask_of(isa, |at| {
            Kind::ALL.iter().fold(false, |is_one, &kind| is_one | (kinds[at] == kind as u8))
                & (counts_high[at] <= MAX_COUNT_HIGH)
                & (counts_high[at] | counts_low[at] != 0)
                & (fragments[at] <= MAX_FRAGMENTS)
        });
        for at in SetBits(marks).map(|mark| start + mark) {
            if at >= untried && may_start(&bytes[at..]) {
                match Page::starting(&bytes[at..], usual_size) {
                    Ok(page) => return Some((at, page)),
                    Err(work) => untried = at + work / WORK_FOR_A_BYTE,
                }
            }
        }
    }
    None
}

/// Whether the content of a page that starts `bytes` would leave room for its pointers, and hold the first
/// of them. That rules most false starts out quickly.
#[inline(always)]
fn may_start(bytes: &[u8]) -> bool {
    let (header_len, content) =
        (Kind::of(bytes[0]).map_or(0, Kind::header_len), field(bytes, CONTENT_AT));
    (header_len + POINTER_LEN * field(bytes, COUNT_AT)..=field(bytes, header_len))
        .contains(&content)
}
