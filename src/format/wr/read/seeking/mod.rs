//! The framing of intact streams where only a range is wanted, and the input can seek.
//!
//! At the start of each stream it gets the seek points, where its parts start: from its [`index`], or else from its
//! headers. It then plans a [`route`] through the records that the range depends on, and jumps over the
//! others. Whatever goes wrong meanwhile only leaves it without a route, so that the stream is walked
//! as usual, and any fault that matters is met there.

mod index;
mod parts;
mod route;

use std::sync::Arc;

use index::Indexes;
pub(crate) use index::find_catalog;
use route::Route;

use super::framing::{Framing, Located, PartialRead};
use super::walk::Walk;
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::far::ranges::Ranges;
use crate::format::reading::Reading;
use crate::format::wr::records::{Fault, Header, Role, SeekPoint, peek_header};

#[derive(Default)]
pub(super) struct Seeking {
    walk: Walk,
    indexes: Indexes,
    /// Where the current stream starts in the input.
    stream_at: Option<u64>,
    route: Option<Route>,
    /// How much longer its history is than its original so far, modulo 2^64.
    growth: u64,
}

impl Framing for Seeking {
    fn next(&mut self, reading: &mut Reading) -> Result<Option<Located>> {
        while let Some(mut block) = self.walk.next(reading)? {
            if self.stream_at != Some(block.stream_start.at) {
                self.stream_at = Some(block.stream_start.at);
                (self.route, self.growth) = (self.plan(&block, reading)?, 0);
            }
            let Some(route) = &self.route else { return Ok(Some(block)) };
            let growth = self.growth;
            if let Role::Label(label) = block.header.role {
                self.growth =
                    growth.wrapping_add(label.len as u64).wrapping_sub(label.original_len as u64);
            }
            if route.visits(block.at) {
                block.partial =
                    route.needed.as_ref().map(|it| PartialRead { needed: Arc::clone(it), growth });
                return Ok(Some(block));
            }
            match route.shortcut_after(block.at) {
                Some(point) if self.jump(point, reading)? => {}
                _ => self.walk.skip_payload(reading, &block)?,
            }
        }
        Ok(None)
    }

    fn read_payload(
        &mut self,
        reading: &mut Reading,
        block: &Located,
        data: &mut Buffer,
    ) -> Result<bool> {
        self.walk.read_payload(reading, block, data)
    }

    fn skip_payload(&mut self, reading: &mut Reading, block: &Located) -> Result<()> {
        self.walk.skip_payload(reading, block)
    }

    fn pass_parity(&mut self, reading: &mut Reading) -> Result<bool> {
        self.walk.pass_parity(reading)
    }

    fn is_in_parity(&self) -> bool {
        self.walk.is_in_parity()
    }

    fn can_step(&self, bytes: &[u8]) -> Result<bool, Fault> {
        self.walk.can_step(bytes)
    }
}

impl Seeking {
    /// The route through the stream that has this `first` block, if it is worth one and one is found.
    fn plan(&mut self, first: &Located, reading: &mut Reading) -> Result<Option<Route>> {
        let (start, parity) = (first.start, self.walk.parity());
        // Parity is checked in order, and a check without the base wants every command list.
        let reads_all =
            reading.checks_parity && parity.is_some() || !reading.needs_base && first.is_in_patch();
        let Reading { source, limits, range, wanted, .. } = reading;
        if reads_all || range.start <= start && wanted.is_none() {
            return Ok(None);
        }
        let Some(len) = source.len() else { return Ok(None) };
        let position = source.position();
        let range = range.start.saturating_sub(start)..range.end.saturating_sub(start);
        let indexed = self.indexes.of(first, parity, len, source).ok().flatten();
        let route = if first.has_history() {
            let points = indexed.or_else(|| parts::points(first.at, range.end, source).ok());
            let all = Ranges::from_iter([range]);
            let wanted = wanted.as_ref().filter(|_| start == 0).unwrap_or(&all);
            points.and_then(|points| Route::through_copies(points, wanted, source, limits).ok())
        } else {
            indexed.map(|points| Route::from(range.start, points))
        };
        source.seek_to(position).map(|()| route)
    }

    /// Moves to a `point`, and says so, if the header there is the one that it should be.
    fn jump(&mut self, point: SeekPoint, reading: &mut Reading) -> Result<bool> {
        let Reading { source, report, .. } = reading;
        let position = source.position();
        source.seek_to(point.at)?;
        let version = match peek_header(source, Header::parse)? {
            Ok((Header::Block(block), _))
                if block.offset == point.offset && !block.role.is_dependent() =>
            {
                block.checksum.version()
            }
            _ => {
                self.route.iter_mut().for_each(Route::forget_points);
                return source.seek_to(position).map(|()| false);
            }
        };
        self.walk.jump(point.offset, version, report);
        self.growth = point.position.wrapping_sub(point.offset);
        Ok(true)
    }
}
