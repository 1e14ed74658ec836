//! Where each anchor was last seen, in a fixed amount of memory.
//!
//! A full index does not forget all that is old, but thins it out. Each anchor has a rank from its
//! hash, with half as many in each rank as in the one below, and lasts twice as long for each.
//! So a long copy is found at any distance, and a short one if it is near.

use super::anchors::Anchor;
use crate::base::buffer::Buffer;
use crate::simd::Isa;

/// An entry is a position, modulo 2^this, under a tag.
const POSITION_BITS: u32 = 42;
const POSITION: u64 = (1 << POSITION_BITS) - 1;
/// A tag is a rank, under some bits of the hash.
const RANKS: u64 = 16;
/// How many anchors ahead a bucket is fetched.
const PREFETCH: usize = 16;

/// Entries. Empty ones are 0.
type Bucket = [u64; 4];

pub(in crate::far) struct Index(Buffer);

/// A position whose key has probably been seen before.
#[derive(Clone, Copy)]
pub(in crate::far) struct Seed {
    pub at: usize,
    pub distance: u64,
}

impl Index {
    /// The memory for about this many `anchors`, but no more than `max`, which is a power of two.
    pub(in crate::far) fn memory(anchors: u64, max: usize) -> usize {
        let roomy = (2 * size_of::<u64>() as u64).saturating_mul(anchors).min(max as u64) as usize;
        roomy.next_power_of_two().max(size_of::<Bucket>())
    }

    pub(in crate::far) fn new(memory: usize) -> Self {
        Self(Buffer::on_huge_pages(memory))
    }

    /// Enters `anchors`, which are counted from `origin`, and shows `visit` those that were there.
    #[inline(always)]
    pub(in crate::far) fn exchange(
        &mut self,
        isa: impl Isa,
        anchors: &[Anchor],
        origin: u64,
        mut visit: impl FnMut(Seed),
    ) {
        let buckets: &mut [Bucket] = bytemuck::cast_slice_mut(&mut self.0);
        let mask = buckets.len() - 1;
        let slot = |anchor: &Anchor| (anchor.hash >> 16) as usize & mask;
        for (number, anchor) in anchors.iter().enumerate() {
            if let Some(later) = anchors.get(number + PREFETCH) {
                isa.prefetch(buckets, slot(later));
            }
            let (bucket, at) = (&mut buckets[slot(anchor)], origin + anchor.at as u64);
            let rank = u64::from(anchor.hash.trailing_zeros()).min(RANKS - 1);
            let tag = anchor.hash >> POSITION_BITS & !(RANKS - 1) | rank;
            let age = |entry: u64| at.wrapping_sub(entry) & POSITION;
            // The entry to replace is the one with the same tag, or an empty one, or the stalest.
            let staleness = |entry: u64| match entry >> POSITION_BITS {
                same if same == tag => POSITION + 2,
                0 => POSITION + 1,
                other => age(entry) >> (other % RANKS),
            };
            let ways = bucket.len() as u64;
            let keys = (0..).zip(*bucket).map(|(way, entry)| staleness(entry) * ways + way);
            let entry = &mut bucket[(keys.max().unwrap_or(0) % ways) as usize];
            if *entry >> POSITION_BITS == tag {
                visit(Seed { at: anchor.at, distance: age(*entry) });
            }
            *entry = tag << POSITION_BITS | at & POSITION;
        }
    }
}
