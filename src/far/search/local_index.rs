//! Every position near the places where copies broke off. After a small change, the next copy
//! comes from there, and may be too short to hold an anchor.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::bits::{HASH_FACTOR, load};
use crate::far::history::History;

/// How many bytes identify a position.
pub(super) const KEY_LEN: usize = 8;
const BUCKET_BITS: u32 = 15;
/// An entry is a position under a tag.
const POSITION_BITS: u32 = 48;
const POSITION: u64 = (1 << POSITION_BITS) - 1;

/// Entries, the latest first.
type Bucket = [u64; 4];

#[derive(Default)]
pub(super) struct LocalIndex {
    buckets: Buffer,
    /// The latest stretch of positions that were entered.
    entered: Range<u64>,
    bytes: Vec<u8>,
}

/// The bucket and the tag of a `key`.
#[inline(always)]
fn locate(key: [u8; KEY_LEN]) -> (usize, u64) {
    let hash = u64::from_le_bytes(key).wrapping_mul(HASH_FACTOR);
    (
        (hash >> (u64::BITS - BUCKET_BITS)) as usize,
        hash << BUCKET_BITS & !POSITION | 1 << POSITION_BITS,
    )
}

impl LocalIndex {
    pub(super) const MEMORY: usize = size_of::<Bucket>() << BUCKET_BITS;

    /// Enters the keys that lie within `range`, unless they just were.
    pub(super) fn enter(&mut self, mut range: Range<u64>, history: &mut History) -> Result<()> {
        if self.buckets.is_empty() {
            self.buckets = Buffer::on_huge_pages(Self::MEMORY);
        }
        if self.entered.contains(&range.start) {
            range.start = self.entered.end;
        } else {
            self.entered.start = range.start;
        }
        self.bytes.resize(range.end.saturating_sub(range.start) as usize, 0);
        history.read(range.start, &mut self.bytes)?;
        let count = self.bytes.len().saturating_sub(KEY_LEN - 1);
        self.entered.end = range.start + count as u64;
        let buckets: &mut [Bucket] = bytemuck::cast_slice_mut(&mut self.buckets);
        // The nearest go in last, and so push the others out.
        for offset in (0..count).rev() {
            let (slot, tag) = locate(load(&self.bytes, offset));
            let [a, b, c, _] = buckets[slot];
            buckets[slot] = [tag | (range.start + offset as u64) & POSITION, a, b, c];
        }
        Ok(())
    }

    /// How far before `at` a `key` has probably been.
    #[inline]
    pub(super) fn distances(
        &self,
        key: [u8; KEY_LEN],
        at: u64,
    ) -> impl Iterator<Item = u64> + use<> {
        let (slot, tag) = locate(key);
        let bucket = bytemuck::cast_slice::<u8, Bucket>(&self.buckets).get(slot).copied();
        let hits = bucket.into_iter().flatten().filter(move |entry| entry & !POSITION == tag);
        hits.map(move |entry| at.wrapping_sub(entry) & POSITION)
    }
}
