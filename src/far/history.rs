//! All that a copy can come from: any base, and then the stream so far.
//!
//! A position counts from the start of the base.

use std::ops::Range;

use super::MAX_SECTION;
use super::base::Base;
use super::disk::{PAGE, Page, PageCache};
use super::spill_buffer::SpillBuffer;
use crate::base::error::Result;
use crate::bits::{common_len, common_tail_len};

pub(super) struct History {
    base: Option<Base>,
    base_len: u64,
    base_cache: PageCache,
    window: u64,
    pub stream: SpillBuffer,
}

impl History {
    /// The least memory that one takes.
    pub(super) const MEMORY: u64 = SpillBuffer::MEMORY + PageCache::MEMORY;

    pub(super) fn new(base: Option<Base>, window: u64) -> Self {
        Self {
            base_len: base.as_ref().map_or(0, Base::len),
            base,
            base_cache: PageCache::default(),
            window,
            // The encoder adds a section before it looks for that section's copies.
            stream: SpillBuffer::new(window + MAX_SECTION as u64),
        }
    }

    /// One whose base has `base_len` bytes that must never be read.
    pub(super) fn without_base(base_len: u64, window: u64) -> Self {
        Self { base_len, ..Self::new(None, window) }
    }

    pub(super) fn base(&self) -> Option<&Base> {
        self.base.as_ref()
    }

    /// Where the stream starts.
    pub(super) fn base_len(&self) -> u64 {
        self.base_len
    }

    /// The position of the stream's next byte.
    pub(super) fn end(&self) -> u64 {
        self.base_len + self.stream.len()
    }

    /// The positions that a copy may cover, if it has `distance` and covers `at`. Its source lies
    /// either in the base, however far back that is, or in the stream and within the window.
    pub(super) fn bounds(&self, at: u64, distance: u64) -> Option<Range<u64>> {
        match at.checked_sub(distance)? {
            _ if distance == 0 => None,
            source if source < self.base_len => Some(distance..self.base_len + distance),
            _ => (distance <= self.window).then(|| self.base_len + distance..u64::MAX),
        }
    }

    /// Some bytes around `at`.
    #[inline]
    pub(super) fn page(&mut self, at: u64) -> Result<Page<'_>> {
        match &self.base {
            Some(base) if at < self.base_len => {
                self.base_cache.page(at, self.base_len, |start, page| base.read(start, page))
            }
            _ => {
                let (start, page) = self.stream.page(at - self.base_len)?;
                Ok((self.base_len + start, page))
            }
        }
    }

    /// Fills `room` from `at`. All of that lies in the base, or all in the stream.
    pub(super) fn read(&mut self, at: u64, room: &mut [u8]) -> Result<()> {
        match &self.base {
            Some(base) if at < self.base_len && room.len() >= PAGE => base.read(at, room),
            Some(_) if at < self.base_len => {
                let (start, page) = self.page(at)?;
                let bytes = &page[(at - start) as usize..];
                let (now, later) = room.split_at_mut(bytes.len().min(room.len()));
                now.copy_from_slice(&bytes[..now.len()]);
                if later.is_empty() { Ok(()) } else { self.read(at + now.len() as u64, later) }
            }
            _ => self.stream.read(at - self.base_len, room),
        }
    }

    /// How many of the first of `bytes` stand at `source` too.
    #[inline]
    pub(super) fn agreement(&mut self, source: u64, bytes: &[u8]) -> Result<usize> {
        let mut len = 0;
        while len < bytes.len() {
            let at = source + len as u64;
            let (start, page) = self.page(at)?;
            let ahead = &page[(at - start) as usize..];
            let more = common_len(ahead, &bytes[len..]);
            len += more;
            if more < ahead.len() {
                break;
            }
        }
        Ok(len)
    }

    /// How many of the last of `bytes` stand before `source_end` too.
    #[inline]
    pub(super) fn agreement_before(&mut self, source_end: u64, bytes: &[u8]) -> Result<usize> {
        let mut len = 0;
        while len < bytes.len() {
            let end = source_end - len as u64;
            let (start, page) = self.page(end - 1)?;
            let behind = &page[..(end - start) as usize];
            let more = common_tail_len(behind, &bytes[..bytes.len() - len]);
            len += more;
            if more < behind.len() {
                break;
            }
        }
        Ok(len)
    }
}
