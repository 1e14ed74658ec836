//! Where the lines of a table and the pages of a database start. Their models need those whole, so a
//! layer that cuts bytes or takes some out keeps to these boundaries.

use std::ops::Range;

use super::table::{find_fields, find_pages};
use super::{Content, Region};
use crate::codec::Scratch;

/// A longer line is not worth keeping whole.
const MAX_LINE: usize = 4 << 10;

/// The records of some bytes. Outside tables and databases, each byte is one.
pub(crate) struct Records<'a> {
    bytes: &'a [u8],
    /// Each kind is in order. Pages come first, as text may be found within them.
    regions: [Vec<Region>; 2],
}

impl<'a> Records<'a> {
    pub(crate) fn of(bytes: &'a [u8]) -> Self {
        let regions = [find_pages, find_fields].map(|find| find(bytes, &mut Scratch::new()));
        Self { bytes, regions }
    }

    /// For bytes that are not worth a look.
    pub(crate) fn none() -> Self {
        Self { bytes: &[], regions: Default::default() }
    }

    /// The record that has the byte `at`, which may lie past the end.
    pub(crate) fn around(&self, at: usize) -> Range<usize> {
        let holder = self.regions.iter().find_map(|regions| {
            let next = regions.get(regions.partition_point(|region| region.range.end <= at));
            next.filter(|region| region.range.start <= at)
        });
        let record = holder.and_then(|Region { range, content }| match *content {
            Content::Pages { stride } => {
                let start = at - (at - range.start) % stride;
                Some(start..range.end.min(start + stride))
            }
            Content::Fields { newline, .. } => {
                let (before, after) = self.bytes.split_at(at);
                let before = &before[at.saturating_sub(MAX_LINE)..];
                let start = at - before.len() + newline.find_all(before).next_back()? + 1;
                Some(start..at + newline.find_all(&after[..after.len().min(MAX_LINE)]).next()? + 1)
            }
            _ => None,
        });
        record.unwrap_or(at..at + 1)
    }
}
