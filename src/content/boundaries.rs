//! Where the lines of a table, the pages of a database and pictures start. Their models need those whole,
//! so a layer that cuts bytes or takes some out keeps to these boundaries.

use std::ops::Range;

use super::table::{find_fields, find_pages, find_pictures};
use super::{Content, Region};
use crate::codec::Scratch;

/// A longer line is not worth keeping whole.
const MAX_LINE: usize = 4 << 10;
/// A picture is known by its header, which mostly lies within this many bytes before it.
const PICTURE_HEADER: usize = 2 << 10;

/// The records of some bytes. Outside tables, databases and pictures, each byte is one.
pub(crate) struct Boundaries<'a> {
    bytes: &'a [u8],
    /// Each kind is in order. Text comes last, as it may be found within the others.
    regions: [Vec<Region>; 3],
}

impl<'a> Boundaries<'a> {
    pub(crate) fn of(bytes: &'a [u8]) -> Self {
        Self::binary(bytes).with_lines()
    }

    /// Only the pictures and the pages, which take little time to find.
    pub(crate) fn binary(bytes: &'a [u8]) -> Self {
        let scratch = &mut Scratch::new();
        let mut regions = [find_pictures(bytes, scratch), find_pages(bytes, scratch), Vec::new()];
        let mut earliest = 0;
        for Region { range, .. } in &mut regions[0] {
            range.start = range.start.saturating_sub(PICTURE_HEADER).max(earliest);
            earliest = range.end;
        }
        Self { bytes, regions }
    }

    pub(crate) fn with_lines(mut self) -> Self {
        self.regions[2] = find_fields(self.bytes, &mut Scratch::new());
        self
    }

    /// Whether each byte is a record.
    pub(crate) fn is_empty(&self) -> bool {
        self.regions.iter().all(Vec::is_empty)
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
            Content::Picture { .. } => Some(range.clone()),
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
