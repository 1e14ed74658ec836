//! The layer that chooses where blocks end: by their content for rsync, and between rows for a fax
//! coding. Without it, a block ends when it is full.

use super::layer::{Context, Layer};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::limits::Memory;
use crate::codec::rle::fax::Page;
use crate::far::cut_point::cut_point;
use crate::format::options::Options;
use crate::format::writing::{FlushMode, Job};

pub(super) struct Chunking {
    next: Box<dyn Layer>,
    block_size: usize,
    is_by_content: bool,
    /// For a fax coding: the width that was given, and the page once its start has been seen.
    width: Option<u32>,
    page: Option<Page>,
}

impl Chunking {
    pub(super) fn new(block_size: usize, options: &Options, next: Box<dyn Layer>) -> Self {
        Self {
            next,
            block_size,
            is_by_content: options.is_rsyncable,
            width: options.width,
            page: None,
        }
    }

    /// A cut by content leaves up to half of `len` bytes, which wait for the next block.
    fn own_memory(&self, len: usize) -> Memory {
        Memory::per_thread(if self.is_by_content { len as u64 / 2 } else { 0 })
    }

    /// Where the rows lie in the `input` that starts at `offset`.
    fn page_at(&mut self, input: &[u8], offset: u64) -> Result<Page> {
        let given = self.width.map(|width| Page { width, lead: 0 });
        let page = self.page.or_else(|| Page::of_pbm(input)).or(given).ok_or_else(|| {
            Error::Invalid("not a binary PBM file, so the fax modes need --width PIXELS".into())
        })?;
        Ok(self.page.insert(page).from(offset))
    }
}

impl Layer for Chunking {
    fn memory(&self, len: usize) -> Memory {
        self.own_memory(len) + self.next.memory(len)
    }

    fn next_job(&mut self, input: &mut Buffer, mut context: Context) -> Result<Option<Job>> {
        if input.is_empty() {
            return self.next.next_job(input, context);
        }
        let is_full = input.len() == self.block_size;
        let mut len = if is_full && self.is_by_content { cut_point(input) } else { input.len() };
        if context.method.fax_scheme().is_some() {
            let page = self.page_at(&input[..len], context.place.offset)?;
            context.method = context.method.for_page(page);
            let (lead, rows) = page.fit(len);
            if is_full && rows > 0 {
                len = lead + rows * page.row_len();
            }
        }
        // A short block is charged as a full one, so that a refusal comes before any output.
        let memory = self.memory(input.len());
        context.limits = context.limits.reserving(self.own_memory(input.len()));
        context.flush = context.flush.max(FlushMode::Sync);
        let job = self.next.next_job(&mut input.take_front(len), context)?;
        Ok(job.map(|job| Job { memory, ..job }))
    }
}
