//! A set of positions in a history, or in an original.

use std::collections::BTreeMap;
use std::ops::Range;

/// The end of each range, by its start. No two touch.
#[derive(Debug, Default)]
pub(crate) struct Ranges(BTreeMap<u64, u64>);

impl Ranges {
    /// How many separate ranges it has.
    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn insert(&mut self, Range { mut start, mut end }: Range<u64>) {
        if start >= end {
            return;
        }
        while let Some((&other_start, &other_end)) =
            self.0.range(..=end).next_back().filter(|&(_, &it)| it >= start)
        {
            self.0.remove(&other_start);
            (start, end) = (start.min(other_start), end.max(other_end));
        }
        self.0.insert(start, end);
    }

    /// What it has of `range`, in order.
    pub(crate) fn within(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let first =
            self.0.range(..=range.start).next_back().map_or(range.start, |(&start, _)| start);
        let near = self.0.range(first..range.end.max(first));
        near.map(move |(&start, &end)| start.max(range.start)..end.min(range.end))
            .filter(|it| !it.is_empty())
    }

    /// Whether it has any of `range`.
    pub(crate) fn meets(&self, range: Range<u64>) -> bool {
        self.within(range).next().is_some()
    }
}

impl FromIterator<Range<u64>> for Ranges {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut all = Self::default();
        ranges.into_iter().for_each(|range| all.insert(range));
        all
    }
}
