//! A cache of pages, for short reads of what is on disk.

use crate::base::buffer::Buffer;
use crate::base::error::Result;

/// Reading this much takes about twice as long as the system call alone.
pub(super) const PAGE: usize = 8 << 10;
const PAGES: usize = 256;

/// Bytes of some data, and where they start in it.
pub(super) type Page<'a> = (u64, &'a [u8]);

/// Pages of data that never changes.
#[derive(Default)]
pub(super) struct PageCache {
    /// Where the page in each slot starts. It is empty until a page is asked for.
    starts: Vec<Option<u64>>,
    bytes: Buffer,
}

impl PageCache {
    pub(super) const MEMORY: u64 = (PAGE * PAGES) as u64;

    /// The page that holds `at`, of data that ends at `end`. If need be, `read` fills it from its start.
    pub(super) fn page(
        &mut self,
        at: u64,
        end: u64,
        read: impl FnOnce(u64, &mut [u8]) -> Result<()>,
    ) -> Result<Page<'_>> {
        if self.starts.is_empty() {
            self.starts = vec![None; PAGES];
            self.bytes.append(PAGE * PAGES);
        }
        let number = at / PAGE as u64;
        let (start, slot) = (number * PAGE as u64, (number % PAGES as u64) as usize);
        let page = &mut self.bytes[slot * PAGE..][..(end - start).min(PAGE as u64) as usize];
        if self.starts[slot] != Some(start) {
            self.starts[slot] = None;
            read(start, page)?;
            self.starts[slot] = Some(start);
        }
        Ok((start, page))
    }
}
