//! Finds far copies, by seeding and extending as sequence aligners do. Nothing here is part of the format.
//!
//! An index of every position would not fit in memory. So only [`anchors`] are indexed: a few
//! positions in a hundred, which their content picks, so that a copy has the same ones as its
//! source. An anchor that is in the [`index`] already gives a **seed**. The [`seed_filter`] drops
//! those that only show the data to be repetitive, and [`cover`] extends the rest into copies,
//! across changed bytes where that pays. The [`selection`] keeps those that beat the level's models.

pub(super) mod anchors;
mod bridge;
mod cover;
mod effort;
pub(super) mod index;
mod local_index;
mod members;
mod rates;
mod seed_filter;
mod selection;

use anchors::Anchor;
use cover::Cover;
pub(crate) use effort::Effort;
use index::{Index, Seed};
use local_index::LocalIndex;
pub(crate) use members::MAX_CONFINED;
use members::Members;
pub(crate) use rates::SizeEstimator;
use seed_filter::SeedFilter;
use selection::Selector;

use super::history::History;
use super::{FarCopy, total_len};
use crate::base::error::Result;
use crate::base::fraction::Fraction;
use crate::content::Boundaries;
use crate::simd::{Cpu, dispatch};

/// How much is scanned for anchors, and judged by them, at a time.
const SCAN: usize = 256 << 10;
/// Two copies are related if so few bytes lie between them, and their distances differ so little.
const RELATED_GAP: usize = 256;
const RELATED_SHIFT: u64 = 64 << 10;

/// The size of an ARM64 instruction, and of many numbers.
const WORD: u64 = 4;
/// This many literals in a row keep their place modulo that.
const MIN_ALIGNED: usize = 256;
/// Copies that are more than this much of a section, or of the literals of a span, are beyond doubt.
const MANY_COPIES: Fraction = Fraction(1, 8);

pub(super) struct Finder {
    cpu: Cpu,
    effort: Effort,
    /// That of the next part's anchors.
    density: u8,
    index: Index,
    seed_filter: SeedFilter,
    /// There is none without an estimator, and every copy is then kept.
    selector: Option<Selector>,
    /// How many bytes of the span are copies.
    copied_len: u64,
    members: Members,
    local_index: LocalIndex,
    anchors: Vec<Anchor>,
    seeds: Vec<Seed>,
    /// The distance of a copy that the end of the last section cut short.
    unfinished: Option<u64>,
}

impl Finder {
    /// For copies that may come from `len` bytes. It starts by going through any base.
    pub(super) fn new(
        effort: Effort,
        estimator: Option<SizeEstimator>,
        len: u64,
        history: &mut History,
    ) -> Result<Self> {
        let mut this = Self {
            cpu: Cpu::detect(),
            effort,
            density: effort.density,
            index: Index::new(effort.index_memory(len)),
            seed_filter: SeedFilter::new(effort.is_for_archive),
            selector: estimator.map(Selector::new),
            copied_len: 0,
            members: Members::default(),
            local_index: LocalIndex::default(),
            anchors: Vec::new(),
            seeds: Vec::new(),
            // A new version mostly starts as the old one did.
            unfinished: Some(history.base_len()),
        };
        let mut part = Vec::new();
        for origin in (0..history.base_len()).step_by(SCAN) {
            part.resize((history.base_len() - origin).min(SCAN as u64) as usize, 0);
            history.read(origin, &mut part)?;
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

    /// Finds the `copies` of the `section` that the `history` ends with. Its span has `span_len`
    /// bytes before it.
    pub(super) fn find(
        &mut self,
        section: &[u8],
        span_len: u64,
        history: &mut History,
        copies: &mut Vec<FarCopy>,
    ) -> Result<()> {
        let (origin, effort) = (history.end() - section.len() as u64, self.effort);
        let mut local_index = std::mem::take(&mut self.local_index);
        copies.clear();
        let mut cover = Cover::new(section, history, &mut local_index, &effort, copies);
        self.unfinished.into_iter().try_for_each(|distance| cover.resume(distance))?;
        for (start, part) in (0..).step_by(SCAN).zip(section.chunks(SCAN)) {
            self.scan(part, origin + start as u64);
            if effort.spares_literals {
                let Self { seed_filter, seeds, anchors, density, .. } = self;
                seed_filter.select(seeds, anchors.len(), *density, span_len + start as u64);
                *density = seed_filter.next_density(effort.density);
            }
            for seed in &self.seeds {
                cover.offer(Seed { at: start + seed.at, ..*seed })?;
            }
        }
        cover.advance(section.len())?;
        self.local_index = local_index;
        let unfinished = copies.last().filter(|last| section.len() - last.end <= RELATED_GAP);
        self.unfinished = unfinished.map(|last| last.distance);
        effort.prune(copies);
        let records = self.select(section, history, copies)?;
        if effort.is_for_archive {
            self.members.confine(section, origin - history.base_len(), span_len, copies);
            copies.retain(|copy| copy.len() >= effort.min_copy);
        }
        self.keep_alignment(copies, section.len(), &records);
        Ok(())
    }

    /// Cuts the `copies` of a `section` down to those that pay, and returns the records that it has found.
    fn select<'a>(
        &mut self,
        section: &'a [u8],
        history: &mut History,
        copies: &mut Vec<FarCopy>,
    ) -> Result<Boundaries<'a>> {
        let Some(selector) = &mut self.selector else { return Ok(Boundaries::none()) };
        let mut records =
            if copies.is_empty() { Boundaries::none() } else { Boundaries::binary(section) };
        // Where the seed filter lets many copies through, they are of another version. Weighing those
        // gains a percent or two in tables, and nothing elsewhere, for a fifth more time.
        let copied_len = total_len(copies);
        if self.effort.spares_literals
            && records.is_empty()
            && copied_len > MANY_COPIES.of(section.len())
        {
            selector.accept(section.len(), copied_len);
            return Ok(records);
        }
        records = records.with_lines();
        selector.select(section, &records, history, copies).map(|()| records)
    }

    /// Shortens `copies`, so that only whole words are taken out before any long run of literals in a
    /// section of `len` bytes. Filters and models go by position, except among `records`.
    fn keep_alignment(&mut self, copies: &mut Vec<FarCopy>, len: usize, records: &Boundaries) {
        for number in 0..copies.len() {
            let next_start = copies.get(number + 1).map_or(len, |next| next.start);
            let copy = &mut copies[number];
            if next_start - copy.end >= MIN_ALIGNED && records.around(copy.end).len() == 1 {
                copy.end -= copy.len().min(((self.copied_len + copy.len() as u64) % WORD) as usize);
            }
            self.copied_len += copy.len() as u64;
        }
        copies.retain(|copy| copy.len() > 0);
    }

    /// Ends a span with these `literals`, and says whether any copies that it has are sure to pay.
    pub(super) fn finish_span(&mut self, literals: &[u8]) -> bool {
        let copied_len = std::mem::take(&mut self.copied_len);
        let is_in_doubt = copied_len > 0 && copied_len <= MANY_COPIES.of(literals.len()) as u64;
        self.selector.as_mut().is_none_or(|selector| {
            let is_worthwhile = !is_in_doubt || selector.is_worthwhile(literals);
            selector.start_span();
            is_worthwhile
        })
    }
}

/// Whether the `later` of two copies goes on where the `earlier` left off, more or less.
fn are_related(earlier: &FarCopy, later: &FarCopy) -> bool {
    later.start - earlier.end <= RELATED_GAP
        && earlier.distance.abs_diff(later.distance) <= RELATED_SHIFT
}
