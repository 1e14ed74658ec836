//! The parts of a stream that recovery has lost.

use std::ops::Range;

/// Copies can multiply holes. Past this many, the latest grows to take in any more.
const MAX_HOLES: usize = 1 << 18;

/// Ranges in order, no two of which touch.
#[derive(Debug, Default)]
pub(super) struct Holes(Vec<Range<u64>>);

impl Holes {
    pub(super) const MEMORY: u64 = (MAX_HOLES * size_of::<Range<u64>>()) as u64;

    pub(super) fn is_full(&self) -> bool {
        self.0.len() >= MAX_HOLES
    }

    /// Adds a `hole` that lies after all others.
    pub(super) fn add(&mut self, hole: Range<u64>) {
        let is_full = self.is_full();
        match self.0.last_mut() {
            _ if hole.is_empty() => {}
            Some(last) if last.end == hole.start || is_full => last.end = hole.end,
            _ => self.0.push(hole),
        }
    }

    /// The first run of `range`: where it ends, and whether it is lost.
    pub(super) fn first_run(&self, range: Range<u64>) -> (u64, bool) {
        match self.0.get(self.0.partition_point(|hole| hole.end <= range.start)) {
            Some(hole) if hole.start <= range.start => (hole.end.min(range.end), true),
            Some(hole) => (hole.start.min(range.end), false),
            None => (range.end, false),
        }
    }
}
