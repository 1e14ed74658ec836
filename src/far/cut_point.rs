//! Cuts blocks at places that move with the content, for rsync.

use super::search::anchors;
use crate::content::Boundaries;
use crate::simd::{Cpu, dispatch};

/// How many positions in 256 are candidates.
const DENSITY: u8 = 1;
/// How much is scanned at a time.
const SCAN: usize = 256 << 10;
/// How far around an anchor records are sought. No page is longer.
const NEAR: usize = 64 << 10;

/// Where to cut a full `block`: at the anchor in its second half that has the least hash, or at the
/// start of the line or page that holds it.
///
/// A change elsewhere moves that half a little, and most likely leaves the same anchor the least.
/// The next block then starts as it did before. Even a long shift is mostly forgotten after a few.
pub(crate) fn cut_point(block: &[u8]) -> usize {
    let (cpu, mut anchors, mut least) = (Cpu::detect(), Vec::new(), (u64::MAX, block.len()));
    for start in (block.len() / 2..block.len()).step_by(SCAN) {
        let part = &block[start..block.len().min(start + SCAN + anchors::MARGIN)];
        anchors.clear();
        dispatch!(cpu, |isa| anchors::find(isa, part, DENSITY, &mut anchors));
        least = anchors.iter().map(|anchor| (anchor.hash, start + anchor.at)).fold(least, Ord::min);
    }
    let (_, anchor) = least;
    let near = anchor.saturating_sub(NEAR)..block.len().min(anchor + NEAR);
    let record = Boundaries::of(&block[near.clone()]).around(anchor - near.start);
    let start = near.start + record.start;
    if start >= block.len() / 2 { start } else { near.start + record.end }
}
