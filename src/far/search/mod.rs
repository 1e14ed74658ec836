//! Finds far copies. Nothing here is part of the format.

pub(super) mod anchors;
mod bridge;
mod cover;
mod effort;
pub(super) mod index;
mod scout;
mod vicinity;

use anchors::Anchor;
use cover::Cover;
pub(crate) use effort::Effort;
use index::{Index, Seed};
use scout::Scout;
use vicinity::Vicinity;

use super::FarCopy;
use super::past::Past;
use crate::base::error::Result;
use crate::simd::{Cpu, dispatch};

/// How much is scanned for anchors, and judged by them, at a time.
const SCAN: usize = 256 << 10;
/// Two copies are related if so few bytes lie between them, and their distances differ so little.
const RELATED_GAP: usize = 256;
const RELATED_SHIFT: u64 = 64 << 10;

pub(super) struct Finder {
    cpu: Cpu,
    effort: Effort,
    /// That of the next part's anchors.
    density: u8,
    index: Index,
    scout: Scout,
    vicinity: Vicinity,
    anchors: Vec<Anchor>,
    seeds: Vec<Seed>,
    /// The distance of a copy that the end of the last leg cut short.
    unfinished: Option<u64>,
}

impl Finder {
    /// For copies that may come from `len` bytes. It starts by going through any base.
    pub(super) fn new(effort: Effort, len: u64, past: &mut Past) -> Result<Self> {
        let mut this = Self {
            cpu: Cpu::detect(),
            effort,
            density: effort.density,
            index: Index::new(effort.index_memory(len)),
            scout: Scout::default(),
            vicinity: Vicinity::default(),
            anchors: Vec::new(),
            seeds: Vec::new(),
            // A new version mostly starts as the old one did.
            unfinished: Some(past.base_len()),
        };
        let mut part = Vec::new();
        for origin in (0..past.base_len()).step_by(SCAN) {
            part.resize((past.base_len() - origin).min(SCAN as u64) as usize, 0);
            past.read(origin, &mut part)?;
            this.scan(&part, origin);
        }
        Ok(this)
    }

    /// Enters the anchors of `part`, which is at `origin`, and keeps the seeds among them.
    fn scan(&mut self, part: &[u8], origin: u64) {
        let Self { cpu, density, index, anchors, seeds, .. } = self;
        anchors.clear();
        seeds.clear();
        dispatch!(*cpu, |isa| {
            anchors::find(isa, part, *density, anchors);
            index.exchange(isa, anchors, origin, |seed| seeds.push(seed));
        });
    }

    /// Finds the `copies` of the `leg` that the `past` ends with. Its span has `span_len` bytes before it.
    pub(super) fn find(
        &mut self,
        leg: &[u8],
        span_len: u64,
        past: &mut Past,
        copies: &mut Vec<FarCopy>,
    ) -> Result<()> {
        let (origin, effort) = (past.end() - leg.len() as u64, self.effort);
        let mut vicinity = std::mem::take(&mut self.vicinity);
        copies.clear();
        let mut cover = Cover::new(leg, past, &mut vicinity, &effort, copies);
        self.unfinished.into_iter().try_for_each(|distance| cover.resume(distance))?;
        for (start, part) in (0..).step_by(SCAN).zip(leg.chunks(SCAN)) {
            self.scan(part, origin + start as u64);
            if effort.spares_literals {
                let Self { scout, seeds, anchors, density, .. } = self;
                scout.select(seeds, anchors.len(), *density, span_len + start as u64);
                *density = scout.next_density(effort.density);
            }
            for seed in &self.seeds {
                cover.offer(Seed { at: start + seed.at, ..*seed })?;
            }
        }
        cover.advance(leg.len())?;
        self.vicinity = vicinity;
        let unfinished = copies.last().filter(|last| leg.len() - last.end <= RELATED_GAP);
        self.unfinished = unfinished.map(|last| last.distance);
        effort.prune(copies);
        Ok(())
    }
}

/// Whether the `later` of two copies goes on where the `earlier` left off, more or less.
fn are_related(earlier: &FarCopy, later: &FarCopy) -> bool {
    later.start - earlier.end <= RELATED_GAP
        && earlier.distance.abs_diff(later.distance) <= RELATED_SHIFT
}
