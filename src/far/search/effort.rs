//! How hard far copies are searched for, and which are worth taking.

use super::index::Index;
use super::local_index::LocalIndex;
use crate::far::{FarCopy, total_len};

/// The largest index. It holds four million anchors, and thins them out beyond that.
const MAX_INDEX: usize = 32 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// How many positions in 256 are anchors. More find shorter copies, and fill the index sooner.
    pub(super) density: u8,
    /// For how many bytes after a copy the neighbourhood of its source is searched.
    pub(super) patience: usize,
    /// Whether the literals are most of the result, so that their structure is worth sparing.
    pub(super) spares_literals: bool,
    /// Whether the input is an archive, whose [members](super::members) should depend on few blocks.
    pub is_for_archive: bool,
    /// How many bytes a group of related copies must cover, and how many each of them.
    min_group: usize,
    pub(super) min_copy: usize,
}

impl Effort {
    /// Before a codec that is about as fast as the search.
    pub(crate) const QUICK: Self = Self {
        density: 4,
        patience: 0,
        spares_literals: true,
        is_for_archive: false,
        min_group: 64,
        min_copy: 32,
    };
    /// Before a slow one, which has the less to do for each copy. Searching neighbourhoods would
    /// gain under 1%, and take a third of the time.
    pub(crate) const THOROUGH: Self =
        Self { density: 16, min_group: 32, min_copy: 24, ..Self::QUICK };
    pub(crate) const PATCH: Self = Self {
        density: 24,
        patience: 4096,
        spares_literals: false,
        min_group: 32,
        min_copy: 12,
        ..Self::QUICK
    };

    pub(crate) fn for_archive(self) -> Self {
        Self { is_for_archive: true, ..self }
    }

    pub(super) fn index_memory(&self, len: u64) -> usize {
        Index::memory(len / 256 * u64::from(self.density), MAX_INDEX)
    }

    /// About the most memory that a search takes, where copies may come from `len` bytes.
    pub(in crate::far) fn memory(&self, len: u64) -> u64 {
        (self.index_memory(len) + LocalIndex::MEMORY) as u64
    }

    /// Drops what is better left to the codec of `copies`.
    pub(super) fn prune(&self, copies: &mut Vec<FarCopy>) {
        for group in copies.chunk_by_mut(super::are_related) {
            if total_len(group) < self.min_group {
                group.iter_mut().for_each(|copy| copy.end = copy.start);
            }
        }
        copies.retain(|copy| copy.len() >= self.min_copy);
    }
}
