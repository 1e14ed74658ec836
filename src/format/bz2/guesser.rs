//! Decodes ahead.
//!
//! Only decoding a block tells where the next one starts. To use more threads, the input ahead is
//! searched for block marks, and each is decoded on the guess that it is one. A mark may also occur
//! by chance, so a guess counts only if the block before it ended exactly there.

use std::collections::VecDeque;

use super::decode::{Block, CHUNK, decode};
use super::rotations::Walks;
use super::{BLOCK_MARK, MAX_CODED, marks};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::pipeline::{Capacity, Pipeline};
use crate::chain::Workspace;
use crate::format::source::Source;

/// How much input is searched at a time.
const WINDOW: usize = 256 << 10;

/// Whether more can be read without waiting, by the time that other work `is_done`. A writer that
/// flushes ends its stream, and may then wait for an answer.
pub(super) fn may_read_ahead(source: &mut Source, is_done: impl FnMut() -> bool) -> Result<bool> {
    Ok(source.has_ended() || !marks::ends_stream(source.at_hand()) && source.is_flowing(is_done)?)
}

/// How a step of the search for marks went.
enum Search {
    Advanced,
    /// The input has ended, or no block could be as long as what has been searched.
    Exhausted,
    /// More may come, but it has not yet.
    Stalled,
}

pub(super) struct Guesser {
    pipeline: Pipeline<Workspace, Option<Block>>,
    /// The bit positions of the marks in the pipeline, and of those found after them.
    submitted: VecDeque<u64>,
    found: VecDeque<u64>,
    /// The byte position up to which the input has been searched.
    searched: u64,
}

impl Guesser {
    pub(super) fn new(capacity: Capacity) -> Self {
        let pipeline = Pipeline::new(capacity);
        Self { pipeline, submitted: VecDeque::new(), found: VecDeque::new(), searched: 0 }
    }

    /// Searches more of the input at hand, or else reads more.
    fn search(&mut self, source: &mut Source) -> Result<Search> {
        let base = source.position();
        let from = self.searched.saturating_sub(base) as usize;
        if from > MAX_CODED * (1 + self.submitted.len()) {
            return Ok(Search::Exhausted);
        }
        let bytes = &source.at_hand()[from..];
        let bytes = &bytes[..bytes.len().min(WINDOW)];
        if bytes.len() > marks::OVERLAP {
            let start = base + from as u64;
            self.found.extend(marks::find(bytes, BLOCK_MARK).iter().map(|at| 8 * start + at));
            self.searched = start + (bytes.len() - marks::OVERLAP) as u64;
        } else if source.has_ended() {
            return Ok(Search::Exhausted);
        } else if may_read_ahead(source, || self.pipeline.is_ready())? {
            source.read_more(WINDOW)?;
        } else {
            return Ok(Search::Stalled);
        }
        Ok(Search::Advanced)
    }

    /// The block at bit `position`, if that was guessed and decoded.
    pub(super) fn take(
        &mut self,
        source: &mut Source,
        position: u64,
        spare: &mut Vec<Buffer>,
    ) -> Result<Option<Block>> {
        while self.submitted.front().is_some_and(|&start| start < position) {
            self.submitted.pop_front();
            self.pipeline.next();
        }
        while self.submitted.len() < self.pipeline.capacity().blocks {
            while self.found.front().is_some_and(|&start| start < position) {
                self.found.pop_front();
            }
            if self.found.len() < 2 {
                match self.search(source)? {
                    Search::Advanced => continue,
                    Search::Exhausted => {}
                    Search::Stalled => break,
                }
            }
            let Some(start) = self.found.pop_front() else { break };
            let from = (start / 8 - source.position()) as usize;
            let len = self
                .found
                .front()
                .map_or(MAX_CODED, |next| (next.div_ceil(8) - start / 8) as usize);
            let bytes = &source.at_hand()[from..];
            let input = bytes[..len.min(MAX_CODED).min(bytes.len())].to_vec();
            let buffers = [(); 2].map(|()| spare.pop().unwrap_or_default());
            self.submitted.push_back(start);
            // Even a short block can stand for much work.
            let size = if input.len() > 32 { CHUNK } else { 0 };
            self.pipeline.submit(size, move |workspace| {
                decode(&input, start % 8, buffers, Walks::Fastest, workspace).ok()
            });
        }
        if self.submitted.front() != Some(&position) {
            return Ok(None);
        }
        self.submitted.pop_front();
        Ok(self.pipeline.next().flatten())
    }
}
