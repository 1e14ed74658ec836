//! A reusable byte buffer that hands out room without clearing it.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use super::os;

const CACHE_LINE: usize = 64;

/// A growable byte buffer, which codecs append to.
///
/// Unlike a `Vec`, it lends its spare capacity as initialised bytes, so it is reused from block to
/// block without being cleared. Large buffers ask for huge pages.
#[derive(Default)]
pub struct Buffer {
    storage: Vec<u8>,
    /// Where the content starts in `storage`: on a cache line, so that it can hold any table.
    start: usize,
    len: usize,
}

impl Buffer {
    /// An empty buffer, which has allocated nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// `len` zeros that start on a huge page. Up to such a page more is reserved, and never touched.
    pub(crate) fn on_huge_pages(len: usize) -> Self {
        let alignment = if len < os::HUGE_PAGE { CACHE_LINE } else { os::HUGE_PAGE };
        let mut storage = vec![0; len + alignment];
        let start = storage.as_ptr().addr().wrapping_neg() % alignment;
        os::prefer_huge_pages(&mut storage[start..][..len]);
        Self { storage, start, len }
    }

    /// Empties the buffer and keeps its memory.
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends `bytes`.
    pub fn extend_from_slice(&mut self, bytes: &[u8]) {
        self.append(bytes.len()).copy_from_slice(bytes);
    }

    pub(crate) fn push(&mut self, byte: u8) {
        self.append(1)[0] = byte;
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Takes its first `len` bytes with its memory, and leaves a copy of the rest.
    pub(crate) fn take_front(&mut self, len: usize) -> Self {
        let mut front = std::mem::take(self);
        self.extend_from_slice(&front[len..]);
        front.truncate(len);
        front
    }

    /// Lends `len` bytes after the content, holding anything. [`Self::commit`] keeps some of them.
    pub(crate) fn spare(&mut self, len: usize) -> &mut [u8] {
        if self.start + self.len + len > self.storage.len() {
            // Doubling the content keeps appends linear.
            self.grow(self.len + len.max(self.len));
        }
        &mut self.storage[self.start + self.len..][..len]
    }

    /// Makes room for `total` bytes without doubling, since a huge page that is touched at all is
    /// resident to its end.
    pub(crate) fn grow_to(&mut self, total: usize) {
        if self.start + total > self.storage.len() {
            self.grow(total);
        }
    }

    /// Adds the first `len` spare bytes to the content.
    pub(crate) fn commit(&mut self, len: usize) {
        self.len += len;
    }

    /// Lengthens the content by `len` bytes, which the caller must overwrite.
    pub(crate) fn append(&mut self, len: usize) -> &mut [u8] {
        self.spare(len);
        self.len += len;
        &mut self.storage[self.start + self.len - len..][..len]
    }

    /// Drops the content and lends the memory as `len` values, holding anything.
    pub(crate) fn lend<T: Pod>(&mut self, len: usize) -> &mut [T] {
        self.clear();
        if len == 0 {
            return &mut [];
        }
        bytemuck::cast_slice_mut(self.spare(len * size_of::<T>()))
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        if self.len == 0 {
            self.storage = Vec::new();
        }
        // The margin spares a second move when the next stage adds a small table. Fresh zeroed
        // pages cost nothing until they are touched.
        let capacity = needed + needed / 256 + 16 * CACHE_LINE;
        let mut storage = vec![0; capacity];
        os::prefer_huge_pages(&mut storage);
        let start = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        if self.len > 0 {
            storage[start..][..self.len].copy_from_slice(self);
        }
        (self.storage, self.start) = (storage, start);
    }
}

/// The last `len` of `bytes`, or all of them.
pub(crate) fn last(bytes: &[u8], len: usize) -> &[u8] {
    &bytes[bytes.len().saturating_sub(len)..]
}

/// Fills the start of `room` with `bytes`, and leaves the rest. Fails if they do not fit.
#[inline(always)]
pub(crate) fn fill_start(bytes: &[u8], room: &mut &mut [u8]) -> Option<()> {
    room.split_off_mut(..bytes.len()).map(|start| start.copy_from_slice(bytes))
}

/// Takes `len` values from the front of lent `memory`, which must have them and be aligned for them.
pub(crate) fn carve<'a, T: Pod>(memory: &mut &'a mut [u8], len: usize) -> &'a mut [T] {
    let bytes = memory.split_off_mut(..len * size_of::<T>());
    bytemuck::cast_slice_mut(bytes.expect("it was allowed for"))
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.storage[self.start..][..self.len]
    }
}

impl std::fmt::Debug for Buffer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Buffer").field("len", &self.len).finish_non_exhaustive()
    }
}
