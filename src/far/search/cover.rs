//! Covers a section with copies, from front to back.
//!
//! A copy starts at a seed, and is followed through changed bytes for as long as editing those is
//! cheaper than spelling all out. That is the idea of Colin Percival's bsdiff. Where it breaks off,
//! the neighbourhood of its source is searched. Any seed that lies across a change is a rival, and takes
//! over if it does better.

use std::ops::Range;

use super::anchors::KEY_LEN;
use super::bridge::{CostModel, MAX_BRIDGE};
use super::index::Seed;
use super::local_index::{self, LocalIndex};
use super::{Effort, are_related};
use crate::base::error::Result;
use crate::bits::load;
use crate::far::FarCopy;
use crate::far::commands::{MAX_COPIES, edit};
use crate::far::history::History;

/// What a copy costs, in the units of a [`CostModel`]. A shorter one from the neighbourhood is not taken.
const COPY_COST: usize = 12;
/// What a rival must save to take over. That pays for it, and for coming back after it.
const SWITCH_COST: usize = 32;
/// A copy that would be left shorter than this gives way altogether.
const MIN_STUB: usize = 8;
/// How far a rival is followed back over other copies, and one from the neighbourhood. That keeps the
/// time linear.
const MAX_TAKEOVER: usize = 4096;
const MAX_LOCAL_TAKEOVER: usize = 64;

/// The neighbourhood of a source reaches so far before and after its end.
const BEHIND: u64 = 64;
const AHEAD: u64 = 512;
/// It grows by this many bytes for each byte that finds nothing, in steps of [`GROWTH_STEP`] such bytes.
const GROWTH: u64 = 16;
const GROWTH_STEP: usize = 32;

pub(super) struct Cover<'a> {
    section: &'a [u8],
    /// The position of its first byte.
    origin: u64,
    history: &'a mut History,
    local_index: &'a mut LocalIndex,
    effort: &'a Effort,
    copies: &'a mut Vec<FarCopy>,
    /// How far the section has been looked at.
    reached: usize,
    /// While the last copy may go on, where its last run without edits starts.
    exact_from: Option<usize>,
    /// Where the latest group of related copies starts.
    group_start: usize,
    cost_model: CostModel,
}

impl<'a> Cover<'a> {
    /// For the `section` that the `history` ends with.
    pub(super) fn new(
        section: &'a [u8],
        history: &'a mut History,
        local_index: &'a mut LocalIndex,
        effort: &'a Effort,
        copies: &'a mut Vec<FarCopy>,
    ) -> Self {
        let (origin, cost_model) = (history.end() - section.len() as u64, CostModel::default());
        Self {
            section,
            origin,
            history,
            local_index,
            effort,
            copies,
            reached: 0,
            exact_from: None,
            group_start: 0,
            cost_model,
        }
    }

    /// Starts with a copy that the last section cut short.
    pub(super) fn resume(&mut self, distance: u64) -> Result<()> {
        if let Some(copy) = self.exact_copy(Seed { at: 0, distance }, 0)? {
            self.take(copy)?;
        }
        Ok(())
    }

    /// Covers the section up to the end of the key at `seed`, and lets that take over if it is better.
    #[inline]
    pub(super) fn offer(&mut self, seed: Seed) -> Result<()> {
        self.advance(seed.at + KEY_LEN)?;
        if self.exact_from.is_some_and(|start| start <= seed.at) {
            return Ok(());
        }
        let covered = self.copies.last().map_or(0, |last| last.end);
        let floor = covered.min(seed.at.saturating_sub(MAX_TAKEOVER));
        match self.exact_copy(seed, floor)? {
            Some(rival)
                if rival.len() >= KEY_LEN && rival.end >= covered && self.loses_to(rival)? =>
            {
                self.take(rival)
            }
            _ => Ok(()),
        }
    }

    /// Covers the section up to `end` at least, without new seeds.
    #[inline]
    pub(super) fn advance(&mut self, end: usize) -> Result<()> {
        while self.reached < end {
            match self.copies.last().copied() {
                Some(last) if self.exact_from.is_some() => self.follow(last)?,
                Some(last) if self.reached - last.end < self.patience(last) => self.seek(last)?,
                _ => self.reached = end,
            }
        }
        Ok(())
    }

    /// For how many bytes after the `last` copy the neighbourhood of its source is searched. A short
    /// group of copies is more likely chance than an earlier version.
    fn patience(&self, last: FarCopy) -> usize {
        self.effort.patience.min(last.end.saturating_sub(self.group_start))
    }

    fn source(&self, at: usize, distance: u64) -> u64 {
        self.origin + at as u64 - distance
    }

    /// The part of the section that a copy may cover, if it covers `at` and has that `distance`.
    #[inline]
    fn bounds(&self, at: usize, distance: u64) -> Option<Range<usize>> {
        let bounds = self.history.bounds(self.origin + at as u64, distance)?;
        let within =
            |at: u64| at.saturating_sub(self.origin).min(self.section.len() as u64) as usize;
        Some(within(bounds.start)..within(bounds.end))
    }

    /// How far `copy` may go on, before it leaves its bounds or meets itself.
    #[inline]
    fn limit(&self, copy: FarCopy) -> usize {
        let end = self.bounds(copy.start, copy.distance).map_or(copy.end, |bounds| bounds.end);
        (end as u64).min(copy.start as u64 + copy.distance) as usize
    }

    /// The longest copy without edits around `seed`, which starts no sooner than `floor`.
    #[inline]
    fn exact_copy(&mut self, Seed { at, distance }: Seed, floor: usize) -> Result<Option<FarCopy>> {
        let Some(bounds) = self.bounds(at, distance) else { return Ok(None) };
        let (source, max_len) =
            (self.source(at, distance), distance.min(self.section.len() as u64) as usize);
        let end =
            at + self.history.agreement(source, &self.section[at..bounds.end.min(at + max_len)])?;
        let floor = floor.max(bounds.start).max(end.saturating_sub(max_len));
        let start = at - self.history.agreement_before(source, &self.section[floor..at])?;
        Ok(Some(FarCopy { start, end, distance }))
    }

    /// Takes the `last` copy across the change at its end, or else closes it.
    fn follow(&mut self, last: FarCopy) -> Result<()> {
        let limit = self.limit(last);
        let new = &self.section[last.end..limit.min(last.end + MAX_BRIDGE)];
        let old = &mut [0; MAX_BRIDGE][..new.len()];
        self.history.read(self.source(last.end, last.distance), old)?;
        self.exact_from = self.cost_model.bridge(old, new).map(|len| last.end + len);
        if let Some(start) = self.exact_from {
            let source = self.source(start, last.distance);
            self.reached = start + self.history.agreement(source, &self.section[start..limit])?;
            self.copies.last_mut().into_iter().for_each(|last| last.end = self.reached);
        }
        Ok(())
    }

    /// Looks up the next position in the neighbourhood of where the `last` copy's source ended.
    fn seek(&mut self, last: FarCopy) -> Result<()> {
        let (at, gap) = (self.reached, self.reached - last.end);
        self.reached += 1;
        if at + local_index::KEY_LEN > self.section.len() {
            return Ok(());
        }
        if gap % GROWTH_STEP == 0 {
            self.widen_local_index(last, gap)?;
        }
        let mut best: Option<FarCopy> = None;
        for distance in self.local_index.distances(load(self.section, at), self.origin + at as u64)
        {
            let found = self.exact_copy(
                Seed { at, distance },
                last.start.max(at.saturating_sub(MAX_LOCAL_TAKEOVER)),
            )?;
            best = best.into_iter().chain(found).min_by_key(|copy| std::cmp::Reverse(copy.len()));
        }
        match best {
            Some(copy) if copy.end - copy.start.max(last.end) >= COPY_COST && copy.end > at => {
                self.take(copy)
            }
            _ => Ok(()),
        }
    }

    /// The longer the `gap` after the `last` copy, the more may have been replaced.
    fn widen_local_index(&mut self, last: FarCopy, gap: usize) -> Result<()> {
        let (centre, base_len) = (self.source(last.end, last.distance), self.history.base_len());
        let region = if self.source(last.start, last.distance) < base_len {
            0..base_len
        } else {
            // No more of the stream is sure to be kept, or lies before this place.
            let end = self.origin + self.reached as u64;
            base_len.max(self.source(0, last.distance.min(self.origin)))..end
        };
        let start = centre.saturating_sub(BEHIND).max(region.start);
        let end = (centre + AHEAD + GROWTH * gap as u64).min(region.end);
        self.local_index.enter(start..end, self.history)
    }

    /// Whether covering the range of `rival` as things stand costs more than switching to it.
    fn loses_to(&mut self, rival: FarCopy) -> Result<bool> {
        let (mut cost, mut end) = (0, rival.end);
        for number in (0..self.copies.len()).rev() {
            let mut copy = self.copies[number];
            if number + 1 == self.copies.len() && self.exact_from.is_some() {
                copy.end = self.limit(copy).min(end);
            }
            if copy.end <= rival.start || cost > SWITCH_COST {
                break;
            }
            cost += end - copy.end + if copy.start > rival.start { COPY_COST } else { 0 };
            end = copy.start.max(rival.start);
            cost += self.edit_costs(end..copy.end, copy.distance)?;
        }
        Ok(cost + (end - rival.start) > SWITCH_COST)
    }

    /// What it costs to copy `range` from `distance`, or else something over [`SWITCH_COST`].
    fn edit_costs(&mut self, range: Range<usize>, distance: u64) -> Result<usize> {
        let (mut cost_model, mut at, mut cost) = (self.cost_model, range.start, 0);
        while cost <= SWITCH_COST {
            at +=
                self.history.agreement(self.source(at, distance), &self.section[at..range.end])?;
            let old = &mut [0; edit::WIDTH][..edit::WIDTH.min(range.end - at)];
            if old.is_empty() {
                break;
            }
            self.history.read(self.source(at, distance), old)?;
            cost += cost_model.charge(old, &self.section[at..][..old.len()]);
            at += old.len();
        }
        Ok(cost)
    }

    /// Makes `copy`, which has no edits, the last. What it overlaps gives way.
    fn take(&mut self, mut copy: FarCopy) -> Result<()> {
        while self
            .copies
            .last()
            .is_some_and(|last| last.start + MIN_STUB > copy.start && last.end >= copy.start)
        {
            self.copies.pop();
        }
        if self.copies.len() == MAX_COPIES {
            self.exact_from = None;
            return Ok(());
        }
        (self.reached, self.exact_from) = (copy.end, Some(copy.start));
        let covered = self.copies.last_mut().map_or(0, |last| {
            last.end = last.end.min(copy.start);
            last.end
        });
        copy.start = self.earliest_start(copy, covered)?;
        let last = self.copies.last().copied();
        if !last.is_some_and(|last| are_related(&last, &copy)) {
            self.group_start = copy.start;
        }
        let goes_on = |last: &FarCopy| {
            (last.end, last.distance) == (copy.start, copy.distance)
                && self.limit(*last) >= copy.end
        };
        if let Some(last) = last.filter(goes_on) {
            copy.start = last.start;
            self.copies.pop();
        }
        self.copies.push(copy);
        Ok(())
    }

    /// How far back towards `floor` it pays to take `copy`, with edits.
    fn earliest_start(&mut self, copy: FarCopy, floor: usize) -> Result<usize> {
        let Some(bounds) = self.bounds(copy.start, copy.distance) else { return Ok(copy.start) };
        let clear_of_itself = (copy.end as u64).saturating_sub(copy.distance) as usize;
        let (floor, mut start) = (floor.max(bounds.start).max(clear_of_itself), copy.start);
        loop {
            let new = &self.section[floor.max(start.saturating_sub(MAX_BRIDGE))..start];
            let old = &mut [0; MAX_BRIDGE][..new.len()];
            self.history.read(self.source(start - new.len(), copy.distance), old)?;
            match self.cost_model.bridge_back(old, new) {
                Some(len) => start -= len,
                None => return Ok(start),
            }
        }
    }
}
