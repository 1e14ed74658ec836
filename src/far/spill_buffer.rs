//! The latest bytes of a stream: in memory as far as that is allowed, and before that on disk.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use super::disk::{PAGE, Page, PageCache};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::os::{self, HUGE_PAGE};
use crate::base::temporary;

/// The unit in which memory is taken, and goes to disk. Tests get there sooner.
const CHUNK: usize = if cfg!(any(test, fuzzing)) { 8 * PAGE } else { 4 * HUGE_PAGE };
/// What a chunk takes of the address space.
const CHUNK_MEMORY: u64 = (CHUNK + CHUNK / 4) as u64;

pub(crate) struct SpillBuffer {
    len: u64,
    /// How many chunks must be kept.
    depth: u64,
    /// The latest chunks, from number `first` on. One that was skipped whole is empty.
    chunks: VecDeque<Buffer>,
    first: u64,
    /// How many of them are not empty, and how many may be.
    held: u64,
    allowed: u64,
    /// The chunks before those, in a ring. It has no name, so it goes with the process.
    file: Option<File>,
    cache: PageCache,
}

impl SpillBuffer {
    /// The least memory that one takes.
    pub(crate) const MEMORY: u64 = CHUNK_MEMORY + PageCache::MEMORY;

    /// One that keeps at least the latest `reach` bytes.
    pub(crate) fn new(reach: u64) -> Self {
        Self {
            len: 0,
            depth: reach.div_ceil(CHUNK as u64) + 1,
            chunks: VecDeque::new(),
            first: 0,
            held: 0,
            allowed: 1,
            file: None,
            cache: PageCache::default(),
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// Lets it take `bytes` beyond [`Self::MEMORY`], and moves to disk what exceeds that.
    pub(crate) fn allow(&mut self, bytes: u64) -> Result<()> {
        self.allowed = 1 + bytes / CHUNK_MEMORY;
        while self.held > self.allowed {
            self.evict()?;
        }
        Ok(())
    }

    pub(crate) fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let at = (self.len % CHUNK as u64) as usize;
            let part = bytes.split_off(..bytes.len().min(CHUNK - at)).expect("it is no longer");
            self.open_chunk()?[at..][..part.len()].copy_from_slice(part);
            self.len += part.len() as u64;
        }
        Ok(())
    }

    /// Passes `len` bytes that will never be read.
    pub(super) fn skip(&mut self, len: u64) {
        self.len += len;
    }

    /// The chunk that the next byte goes in.
    fn open_chunk(&mut self) -> Result<&mut Buffer> {
        let number = self.len / CHUNK as u64;
        if number >= self.first + self.chunks.len() as u64 {
            let (oldest, mut spare) = ((number + 1).saturating_sub(self.depth), None);
            while self.first < oldest && !self.chunks.is_empty() {
                spare = self.remove_oldest().or(spare);
            }
            self.first = self.first.max(oldest);
            while self.held >= self.allowed {
                spare = self.evict()?;
            }
            self.chunks.resize_with((number - self.first) as usize, Buffer::new);
            self.chunks.push_back(spare.unwrap_or_else(|| Buffer::on_huge_pages(CHUNK)));
            self.held += 1;
        }
        Ok(self.chunks.back_mut().expect("there is one for the next byte"))
    }

    /// Lets the oldest chunk go, and returns its memory if it has any.
    fn remove_oldest(&mut self) -> Option<Buffer> {
        let chunk = self.chunks.pop_front()?;
        self.first += 1;
        self.held -= u64::from(!chunk.is_empty());
        Some(chunk).filter(|chunk| !chunk.is_empty())
    }

    /// Moves the oldest chunk to disk, and returns its memory if it has any.
    fn evict(&mut self) -> Result<Option<Buffer>> {
        let offset = ring_offset(self.first * CHUNK as u64, self.depth);
        let Some(chunk) = self.remove_oldest() else { return Ok(None) };
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(temporary::file().map_err(Error::overflow)?),
        };
        let written = file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(&chunk));
        written.map(|()| Some(chunk)).map_err(Error::overflow)
    }

    /// Some bytes around `at`, which must have been appended and be within reach.
    #[inline]
    pub(super) fn page(&mut self, at: u64) -> Result<Page<'_>> {
        let number = at / CHUNK as u64;
        let Some(index) = number.checked_sub(self.first) else {
            let read = |start, page: &mut [u8]| read_ring(&self.file, self.depth, start, page);
            return self.cache.page(at, u64::MAX, read);
        };
        let start = number * CHUNK as u64;
        Ok((start, &self.chunks[index as usize][..(self.len - start).min(CHUNK as u64) as usize]))
    }

    /// Fills `room` from `at`. All of that must have been appended and be within reach.
    pub(crate) fn read(&mut self, mut at: u64, mut room: &mut [u8]) -> Result<()> {
        while !room.is_empty() {
            let mut len = room.len().min(CHUNK - (at % CHUNK as u64) as usize);
            if len >= PAGE && at < self.first * CHUNK as u64 {
                read_ring(&self.file, self.depth, at, &mut room[..len])?;
            } else {
                let (start, page) = self.page(at)?;
                let bytes = &page[(at - start) as usize..];
                len = len.min(bytes.len());
                room[..len].copy_from_slice(&bytes[..len]);
            }
            (at, room) = (at + len as u64, &mut room[len..]);
        }
        Ok(())
    }
}

/// Where byte `at` is in a ring of `depth` chunks.
fn ring_offset(at: u64, depth: u64) -> u64 {
    at % depth.saturating_mul(CHUNK as u64)
}

fn read_ring(file: &Option<File>, depth: u64, at: u64, room: &mut [u8]) -> Result<()> {
    let file = file.as_ref().expect("what is not in memory was written to it");
    os::read_at(file, ring_offset(at, depth), room).map_err(Error::overflow)
}
