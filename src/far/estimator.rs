//! Estimates from a sample how much of an input is far copies, for next to no time.

use super::search::anchors::{self, Anchor};
use super::search::index::Index;
use crate::base::identity::checksum;
use crate::bits::HASH_FACTOR;
use crate::simd::{Cpu, dispatch};

/// One page in [`SAMPLING`] is looked at. So a copy is seen with that chance, if its source was.
const PAGE: usize = 8 << 10;
const SAMPLING: u64 = 16;
/// One anchor in this many is kept, by its hash, so that the index lasts for gigabytes.
const THINNING: u64 = 4;
/// How long a copy must be to count. Shorter ones mostly have a source in their own block too.
const MIN_COPY: usize = 256;
const INDEX_MEMORY: usize = 512 << 10;
/// Fewer hits than this say too little.
const MIN_HITS: u64 = 4;

#[derive(Default)]
pub(crate) struct Estimator {
    index: Option<Index>,
    /// How many bytes have gone by.
    len: u64,
    /// How many anchors were kept, and how many of those were last seen in an earlier block.
    probes: u64,
    hits: u64,
}

impl Estimator {
    pub(crate) fn watch(&mut self, block: &[u8]) {
        let index = self.index.get_or_insert_with(|| Index::new(INDEX_MEMORY));
        let (cpu, mut found, mut kept) = (Cpu::detect(), Vec::new(), Vec::new());
        for (start, page) in (0..).step_by(PAGE).zip(block.chunks(PAGE)) {
            // Pages at regular intervals would miss some distances always.
            let lot = (self.len + start as u64).wrapping_mul(HASH_FACTOR);
            if (lot ^ lot >> 29).wrapping_mul(HASH_FACTOR) > u64::MAX / SAMPLING {
                continue;
            }
            found.clear();
            dispatch!(cpu, |isa| anchors::find(isa, page, 1, &mut found));
            kept.extend(found.iter().filter(|anchor| anchor.hash % THINNING == 0).filter_map(
                |anchor| {
                    let at = start + anchor.at;
                    Some(Anchor { at, hash: checksum(block.get(at..at + MIN_COPY)?) })
                },
            ));
        }
        dispatch!(cpu, |isa| index.exchange(isa, &kept, self.len, |seed| {
            self.hits += u64::from(seed.distance > seed.at as u64);
        }));
        (self.len, self.probes) = (self.len + block.len() as u64, self.probes + kept.len() as u64);
    }

    /// About how many of the bytes so far are copies from an earlier block.
    pub(crate) fn estimate(&self) -> u64 {
        if self.hits < MIN_HITS {
            0
        } else {
            self.len / self.probes * (self.hits * SAMPLING).min(self.probes)
        }
    }
}
