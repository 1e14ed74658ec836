//! All that a run is made from, gathered as the shards of its group pass.

use super::code::{Adder, Code, Sum};
use super::group::Group;
use super::layout::{Part, RunLayout};
use super::sizes::CHECKSUM_LEN;
use crate::base::identity;

/// Takes the shards of one group after another.
pub(crate) struct Accumulator {
    adder: Adder,
    index: Vec<[u8; CHECKSUM_LEN]>,
    hashes: Vec<[u8; 8]>,
}

impl Accumulator {
    pub(crate) fn new(code: Code) -> Self {
        Self { adder: Adder::new(code), index: Vec::new(), hashes: Vec::new() }
    }

    /// How many shards it has taken since it was last closed.
    pub(crate) fn shards(&self) -> usize {
        self.index.len()
    }

    pub(crate) fn add(&mut self, place: usize, shard: &[u8]) {
        self.adder.add(place, shard);
        // Headers end in their own CRC-32, which would be all but blind to which one a shard has.
        self.index.push(crc32c::crc32c(shard).to_le_bytes());
        self.hashes.push(identity::checksum(shard).to_le_bytes());
    }

    pub(crate) fn close(&mut self) -> GroupSums {
        let (index, hashes) = (std::mem::take(&mut self.index), std::mem::take(&mut self.hashes));
        GroupSums { sum: self.adder.take(), index, hashes }
    }
}

/// What some shards in a row came to.
pub(crate) struct GroupSums {
    sum: Sum,
    index: Vec<[u8; CHECKSUM_LEN]>,
    hashes: Vec<[u8; 8]>,
}

impl GroupSums {
    /// Adds the shards that follow.
    pub(crate) fn extend(&mut self, next: Self) {
        self.sum.merge(next.sum);
        self.index.extend(next.index);
        self.hashes.extend(next.hashes);
    }

    pub(crate) fn digest(&self) -> u64 {
        identity::checksum(self.hashes.as_flattened())
    }

    /// Shows `visit` the number and the payload of each record in the run of its `group`.
    pub(crate) fn each_payload(self, group: &Group, mut visit: impl FnMut(usize, Vec<u8>)) {
        let (recovery, index) = (self.sum.into_recovery(group.recovery), self.index.as_flattened());
        for (number, slot) in RunLayout::of(group).slots.into_iter().enumerate() {
            let len = slot.payload_len;
            let payload = match slot.part {
                Part::Index { first } => index[first * CHECKSUM_LEN..][..len].to_vec(),
                Part::Recovery { row } => recovery[row * len..][..len].to_vec(),
                Part::Filler => vec![0; len],
            };
            visit(number, payload);
        }
    }
}
