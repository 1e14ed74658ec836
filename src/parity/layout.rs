//! Which records make a run, in what order. It follows from the group, so any one record says where
//! all the others should be. Everything here is part of the format.

use super::code::MAX_SHARD_LEN;
use super::group::{Group, Percent};
use super::sizes::{CHECKSUM_LEN, LONG_PAYLOAD, MIN_FILLER_LEN, pages, record_len};

/// What a record holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// The checksums of the shards from this one on.
    Index {
        first: usize,
    },
    Recovery {
        row: usize,
    },
    /// Zeros, so that the shards after the run still lie on the sectors of a disk.
    Filler,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub part: Part,
    /// Where its record starts in the run.
    pub start: usize,
    pub payload_len: usize,
}

impl Slot {
    pub(crate) fn len(&self) -> usize {
        record_len(self.payload_len)
    }
}

pub(crate) struct RunLayout {
    pub slots: Vec<Slot>,
}

impl RunLayout {
    pub(crate) fn of(group: &Group) -> Self {
        let (mut layout, mut rows) = (Self { slots: Vec::new() }, 0);
        // The copies are as far apart as can be, so no burst that spares a record takes them all.
        for copy in 0..group.copies {
            let before = copy * group.recovery / (group.copies - 1);
            for row in std::mem::replace(&mut rows, before)..before {
                layout.push(Part::Recovery { row }, group.code.shard_len);
            }
            for page in pages(group.shards()) {
                layout.push(Part::Index { first: page.start }, page.len() * CHECKSUM_LEN);
            }
        }
        if !group.is_last {
            let least = layout.len() + MIN_FILLER_LEN;
            layout.push(Part::Filler, LONG_PAYLOAD + least.next_multiple_of(MAX_SHARD_LEN) - least);
        }
        layout
    }

    /// The length of the run.
    pub(crate) fn len(&self) -> usize {
        self.slots.last().map_or(0, |slot| slot.start + slot.len())
    }

    fn push(&mut self, part: Part, payload_len: usize) {
        self.slots.push(Slot { part, start: self.len(), payload_len });
    }
}

/// How many bytes of runs wring puts before a record that is `at` this byte of the bare stream. A group's
/// run follows the record that has filled the next group and one more shard.
pub(crate) fn runs_len_before(at: u64, percent: Percent) -> u64 {
    let group_len = (percent.group_shards() * MAX_SHARD_LEN) as u64;
    let runs = (at.saturating_sub(MAX_SHARD_LEN as u64) / group_len).saturating_sub(1);
    runs * RunLayout::of(&Group::new(percent, 0..group_len, group_len, false)).len() as u64
}
