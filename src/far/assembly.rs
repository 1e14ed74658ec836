//! Puts one section together: literals into the gaps, and then the copies with their edits.

use std::ops::Range;

use super::commands::{CommandReader, Section};
use super::history::History;
use super::holes::Holes;
use super::ranges::Ranges;
use super::{FarCopy, total_len};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, checks_out, require};
use crate::base::identity::checksum;

/// Why a section could not be made.
#[derive(Debug)]
pub(crate) enum Failure {
    /// The input is at fault.
    Corrupt(Corrupt),
    /// The base or the temporary file is.
    Storage(Error),
}

impl From<Corrupt> for Failure {
    fn from(cause: Corrupt) -> Self {
        Self::Corrupt(cause)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Storage(error)
    }
}

#[derive(Default)]
pub(super) struct Assembly {
    section: Section,
    pub bytes: Buffer,
    /// Where it starts in the history.
    origin: u64,
    /// How far literals have been placed, and how many copies come before that.
    placed: usize,
    passed: usize,
    /// For each byte, whether it is lost. It is empty while none is.
    lost: Vec<bool>,
}

impl Assembly {
    pub(super) const MEMORY: u64 =
        (2 * super::MAX_SECTION + super::commands::MAX_COPIES * size_of::<FarCopy>()) as u64;

    /// Starts on the next section of `commands`, which is at `origin` and has at most `max_len` bytes.
    pub(super) fn start(
        &mut self,
        commands: &mut CommandReader,
        origin: u64,
        max_len: u64,
    ) -> Result<(), Corrupt> {
        commands.next_section(&mut self.section, max_len)?;
        (self.origin, self.placed, self.passed) = (origin, 0, 0);
        self.lost.clear();
        self.bytes.clear();
        self.bytes.append(self.section.len);
        Ok(())
    }

    /// Goes through the section's edits without making it, and returns how many literals it has.
    pub(super) fn pass(&mut self, commands: &mut CommandReader) -> Result<usize, Corrupt> {
        for copy in &self.section.copies {
            commands.edit(&mut self.bytes[copy.start..copy.end], copy.distance, |_| {})?;
        }
        commands.finish_section().map(|()| self.section.len - total_len(&self.section.copies))
    }

    /// The first gap that lacks literals.
    fn next_gap(&mut self) -> Option<Range<usize>> {
        while let Some(copy) = self.section.copies.get(self.passed) {
            if self.placed < copy.start {
                return Some(self.placed..copy.start);
            }
            (self.placed, self.passed) = (copy.end, self.passed + 1);
        }
        (self.placed < self.section.len).then_some(self.placed..self.section.len)
    }

    pub(super) fn lacks_literals(&mut self) -> bool {
        self.next_gap().is_some()
    }

    /// Places as many of `literals` as it needs, and returns how many.
    pub(super) fn place(&mut self, literals: &[u8]) -> usize {
        let mut rest = literals;
        while let Some(gap) = self.next_gap().filter(|_| !rest.is_empty()) {
            let some = rest.split_off(..gap.len().min(rest.len())).unwrap_or_default();
            self.placed += some.len();
            self.bytes[gap.start..self.placed].copy_from_slice(some);
        }
        literals.len() - rest.len()
    }

    /// The same for `count` literals that are lost.
    pub(super) fn place_lost(&mut self, count: usize) -> usize {
        let mut rest = count;
        while let Some(gap) = self.next_gap().filter(|_| rest > 0) {
            self.placed += gap.len().min(rest);
            rest -= self.placed - gap.start;
            self.lose(gap.start..self.placed);
        }
        count - rest
    }

    pub(super) fn lose(&mut self, range: Range<usize>) {
        self.lost.resize(self.section.len, false);
        self.lost[range].fill(true);
    }

    pub(super) fn is_whole(&self) -> bool {
        self.lost.is_empty()
    }

    /// Takes all for lost that is not `needed`. The section starts at `start` in its stream.
    pub(super) fn keep_only(&mut self, needed: &Ranges, start: u64) {
        let (len, mut done) = (self.section.len, 0);
        for part in needed.within(start..start + len as u64) {
            self.lose(done..(part.start - start) as usize);
            done = (part.end - start) as usize;
        }
        self.lose(done..len);
    }

    /// The first run from `at` on: where it ends, and whether it is lost.
    pub(super) fn first_run(&self, at: usize) -> (usize, bool) {
        let Some(&is_lost) = self.lost.get(at) else { return (self.section.len, false) };
        let rest: &[u8] = bytemuck::cast_slice(&self.lost[at..]);
        (at + memchr::memchr(u8::from(!is_lost), rest).unwrap_or(rest.len()), is_lost)
    }

    /// Makes the copies once the literals are in place, and checks the result if it is whole.
    /// If it `recovers`, a copy from nowhere is lost instead of being an error.
    pub(super) fn complete(
        &mut self,
        commands: &mut CommandReader,
        history: &mut History,
        holes: &Holes,
        recovers: bool,
    ) -> Result<(), Failure> {
        for number in 0..self.section.copies.len() {
            let copy = self.section.copies[number];
            let bounds = history.bounds(self.origin + copy.start as u64, copy.distance);
            if bounds.is_some_and(|bounds| self.origin + copy.end as u64 <= bounds.end) {
                self.fetch(copy, history, holes)?;
            } else {
                require(recovers, "a copy points outside the window")?;
                self.lose(copy.start..copy.end);
            }
            let lost = self.lost.get_mut(copy.start..copy.end).unwrap_or_default();
            commands.edit(&mut self.bytes[copy.start..copy.end], copy.distance, |edited| {
                // A carry takes the doubt about one byte to those above it.
                let marks = lost.get_mut(edited).unwrap_or_default();
                marks.iter_mut().skip_while(|is_lost| !**is_lost).for_each(|it| *it = true);
            })?;
        }
        commands.finish_section()?;
        let is_right = !self.is_whole() || checks_out(self.section.checksum, checksum(&self.bytes));
        Ok(require(is_right, "the bytes that copies make fail their checksum")?)
    }

    /// Fills the place of `copy` from its source, which is within bounds.
    fn fetch(&mut self, copy: FarCopy, history: &mut History, holes: &Holes) -> Result<(), Error> {
        let start = self.origin + copy.start as u64 - copy.distance;
        let (mut source, mut at) = (start..start + copy.len() as u64, copy.start);
        while source.start < source.end.min(self.origin) {
            let earlier = source.start..source.end.min(self.origin);
            let (end, is_lost) = holes.first_run(earlier);
            let target = at..at + (end - source.start) as usize;
            if is_lost {
                self.lose(target.clone());
            } else {
                history.read(source.start, &mut self.bytes[target.clone()])?;
            }
            (source.start, at) = (end, target.end);
        }
        if at < copy.end {
            let within = (source.start - self.origin) as usize..(source.end - self.origin) as usize;
            self.bytes.copy_within(within.clone(), at);
            if !self.is_whole() {
                self.lost.copy_within(within, at);
            }
        }
        Ok(())
    }
}
