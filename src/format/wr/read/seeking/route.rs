//! Which records of a stream a range depends on.

use std::ops::Range;
use std::sync::Arc;

use super::parts::{Record, RecordReader, UNEXPECTED};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::chain::Workspace;
use crate::far::dependencies::trace;
use crate::far::ranges::Ranges;
use crate::format::source::Source;
use crate::format::wr::read::payload::read_whole;
use crate::format::wr::records::{Role, SeekPoint};

/// With more records than this between two points, or more separate runs of them to visit, there is no
/// route. That bounds the memory.
const MAX_RECORDS: usize = 1 << 13;

pub(super) struct Route {
    /// In the input. The records that start there are visited, and so are all after the range.
    visited: Ranges,
    /// With far copies, the positions in the history that have to be made.
    pub needed: Option<Arc<Ranges>>,
    points: Vec<SeekPoint>,
}

impl Route {
    /// For a stream with these `points` and no far copies, from `offset` on in its original.
    pub(super) fn from(offset: u64, points: Vec<SeekPoint>) -> Self {
        let mut visited = Ranges::default();
        visited.insert(points[points.partition_point(|it| it.offset <= offset) - 1].at..u64::MAX);
        Self { visited, needed: None, points }
    }

    /// For the `wanted` bytes of the original of one that has far copies. It decodes the command lists on the
    /// way, from the last to the first.
    pub(super) fn through_copies(
        points: Vec<SeekPoint>,
        wanted: &Ranges,
        source: &mut Source,
        limits: &Limits,
    ) -> Result<Self> {
        let mut planner = Planner {
            wanted,
            source,
            limits,
            visited: Ranges::default(),
            needed: Ranges::default(),
            workspace: Workspace::default(),
        };
        let after = points.iter().find(|it| !wanted.meets(it.offset..u64::MAX)).or(points.last());
        planner.visited.insert(after.map_or(0, |it| it.at)..u64::MAX);
        for pair in points.windows(2).rev() {
            let stretch = pair[0]..pair[1];
            if wanted.meets(offsets(&stretch)) || planner.needed.meets(positions(&stretch)) {
                planner.plan_stretch(stretch)?;
            }
        }
        Ok(Self { visited: planner.visited, needed: Some(Arc::new(planner.needed)), points })
    }

    /// Whether the record that starts `at` this byte is visited.
    pub(super) fn visits(&self, at: u64) -> bool {
        self.visited.meets(at..at + 1)
    }

    /// The last point before the next record to visit, if that lies after the one `at` this byte. That of
    /// the end is left out, since no header there could confirm its offset.
    pub(super) fn shortcut_after(&self, at: u64) -> Option<SeekPoint> {
        let next = self.visited.within(at..u64::MAX).next()?.start;
        let (_, points) = self.points.split_last()?;
        points[..points.partition_point(|it| it.at <= next)].last().copied().filter(|it| it.at > at)
    }

    /// Takes no more shortcuts.
    pub(super) fn forget_points(&mut self) {
        self.points.clear();
    }
}

fn offsets(stretch: &Range<SeekPoint>) -> Range<u64> {
    stretch.start.offset..stretch.end.offset
}

fn positions(stretch: &Range<SeekPoint>) -> Range<u64> {
    stretch.start.position..stretch.end.position
}

struct Planner<'a, 'b> {
    wanted: &'a Ranges,
    source: &'a mut Source<'b>,
    limits: &'a Limits,
    visited: Ranges,
    needed: Ranges,
    workspace: Workspace,
}

impl Planner<'_, '_> {
    /// Plans the parts between two points. All later ones have been planned.
    fn plan_stretch(&mut self, Range { start, end }: Range<SeekPoint>) -> Result<()> {
        let (mut walk, mut records) = (RecordReader::from(start), Vec::new());
        let mut reached = start;
        while let Some(record) = walk.next(self.source)?.filter(|it| it.bytes.start < end.at) {
            reached = record.part.end;
            records.push(record);
            if records.len().max(self.visited.count()) > MAX_RECORDS {
                return Err(UNEXPECTED.at(reached.at));
            }
        }
        if (reached.offset, reached.position) != (end.offset, end.position) {
            return Err(UNEXPECTED.at(end.at));
        }
        let parts = records.chunk_by(|_, next| next.header.role.is_dependent());
        parts.rev().try_for_each(|part| self.plan_part(part))
    }

    fn plan_part(&mut self, records: &[Record]) -> Result<()> {
        let (first, all) = (&records[0], positions(&records[0].part));
        let position = |offset: u64| all.start + (offset - first.part.start.offset);
        for wanted in self.wanted.within(offsets(&first.part)) {
            self.needed.insert(match first.header.role {
                Role::Label(_) => all.clone(),
                _ => position(wanted.start)..position(wanted.end),
            });
        }
        if !self.needed.meets(all.clone()) {
            return Ok(());
        }
        let mut literals = Ranges::default();
        match records.iter().find(|it| it.header.role.is_commands()) {
            Some(record) => {
                let mut commands = Buffer::new();
                self.source.seek_to(record.payload_at)?;
                let at = record.bytes.start;
                read_whole(
                    self.source,
                    &record.header,
                    at,
                    self.limits,
                    &mut commands,
                    &mut self.workspace,
                    |_, _, _| Ok(()),
                )?;
                literals = trace(commands, all, &mut self.needed).map_err(|cause| cause.at(at))?;
            }
            None => self
                .needed
                .within(all.clone())
                .for_each(|it| literals.insert(it.start - all.start..it.end - all.start)),
        }
        for Record { header, bytes, .. } in records {
            match header.role {
                Role::Literals { first }
                    if !literals.meets(first as u64..(first + header.len) as u64) => {}
                _ => self.visited.insert(bytes.clone()),
            }
        }
        Ok(())
    }
}
