//! Files with holes, in GNU's formats. The tar holds only the stretches of data, one after the other.

use std::ops::Range;

use crate::base::error::{Corrupt, require};

/// The stretches of a file that are no holes, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(in crate::archive) struct Extents(Vec<Range<u64>>);

impl Extents {
    /// No file has more.
    pub const MAX: usize = 1 << 18;

    /// Those of a file of `len` bytes without holes.
    pub fn whole(len: u64) -> Self {
        Self(std::iter::once(0..len).collect())
    }

    pub fn add(&mut self, offset: u64, len: u64) -> Result<(), Corrupt> {
        require(self.0.len() < Self::MAX, "a sparse file has too many holes")?;
        let end = offset.checked_add(len).filter(|_| offset >= self.end());
        self.0.push(offset..end.ok_or(Corrupt("the parts of a sparse file are out of order"))?);
        Ok(())
    }

    pub fn end(&self) -> u64 {
        self.0.last().map_or(0, |last| last.end)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// How many bytes they have.
    pub fn stored_len(&self) -> u64 {
        self.0.iter().map(|extent| extent.end - extent.start).sum()
    }

    /// The first bytes from `offset` on that are no hole.
    pub fn after(&self, offset: u64) -> Option<Range<u64>> {
        let later = &self.0[self.0.partition_point(|extent| extent.end <= offset)..];
        later.iter().find(|extent| !extent.is_empty()).map(|it| it.start.max(offset)..it.end)
    }

    /// The map of format 1.0 for a file of `size` bytes: a line for the count, and two for each extent.
    pub(super) fn to_map(&self, size: u64) -> Vec<u8> {
        // Some readers take the length of the file from the last extent.
        let last = (self.end() < size).then_some(size..size);
        let extents = Vec::from_iter(self.0.iter().cloned().chain(last));
        let lines = extents.iter().map(|it| format!("{}\n{}\n", it.start, it.end - it.start));
        let mut map = format!("{}\n{}", extents.len(), String::from_iter(lines)).into_bytes();
        map.extend(super::padding(map.len() as u64));
        map
    }
}
