//! The sampled fields of one slot.

use super::pictures;
use super::sample::Sample;
use crate::filter::fields::picture::Picture;
use crate::filter::fields::syntax::{Slot, hash_of};

/// About what a field of the sample takes, here and while its column is worked out.
pub(super) const MEMORY_EACH: usize = 128;

/// A number over a bit that is 0, or else the hash of a word over one that is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Id(pub u64);

impl Id {
    pub(super) const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    pub(super) fn of_number(number: i64) -> Self {
        Self((number << 1) as u64)
    }

    #[inline(always)]
    pub(super) fn number(self) -> Option<i64> {
        (self.0 & 1 == 0).then_some(self.0 as i64 >> 1)
    }
}

pub(super) struct Series {
    pub slot: Slot,
    /// Where each field is among those of the sample.
    pub indices: Vec<u32>,
    /// If most fields are numbers.
    pub picture: Option<Picture>,
    pub ids: Vec<Id>,
}

impl Series {
    /// The `most` longest that have at `least` that many fields, in the order of their slots.
    pub(super) fn all(sample: &Sample, least: usize, most: usize) -> Vec<Self> {
        let mut by_slot: Vec<u64> = (0..)
            .zip(&sample.fields)
            .map(|(index, field)| u64::from(field.slot) << 32 | index)
            .collect();
        by_slot.sort_unstable();
        let mut groups: Vec<&[u64]> = by_slot.chunk_by(|a, b| a >> 32 == b >> 32).collect();
        groups.retain(|group| group.len() >= least);
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        groups.truncate(most);
        groups.sort_unstable_by_key(|group| group[0]);
        let series = |group: &[u64]| Self::new(sample, group.iter().map(|&it| it as u32).collect());
        groups.into_iter().map(series).collect()
    }

    fn new(sample: &Sample, indices: Vec<u32>) -> Self {
        let slot = sample.fields[indices[0] as usize].slot;
        let texts = texts(&indices, sample);
        let (picture, mut digit_buffer) = (pictures::best(&texts), [0; _]);
        let id = |text: &&[u8]| {
            let number = picture.as_ref().and_then(|picture| picture.read(text, &mut digit_buffer));
            number.map_or_else(|| Id(hash_of(text) | 1), Id::of_number)
        };
        Self { slot, ids: texts.iter().map(id).collect(), indices, picture }
    }

    /// For each of its fields, which of `values` belongs to the latest field of `other` before it.
    pub(super) fn latest(&self, other: &Self, values: &[Id]) -> Vec<Id> {
        let mut passed = 0;
        let latest = |&index: &u32| {
            while other.indices.get(passed).is_some_and(|&it| it < index) {
                passed += 1;
            }
            values.get(passed.wrapping_sub(1)).copied().unwrap_or(Id::NONE)
        };
        self.indices.iter().map(latest).collect()
    }
}

/// The fields of `sample` that have these `indices`.
pub(super) fn texts<'a>(indices: &[u32], sample: &'a Sample) -> Vec<&'a [u8]> {
    indices.iter().map(|&index| &sample.bytes[sample.fields[index as usize].range()]).collect()
}
