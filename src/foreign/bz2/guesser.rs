//! Decodes ahead.
//!
//! Only decoding a block tells where the next one starts. To use more threads, the input ahead is
//! searched for block marks, and each is decoded on the guess that it is one. A mark may also occur
//! by chance, so a guess counts only if the block before it ended exactly there.

use std::collections::VecDeque;
use std::io::Read;

use super::decode::{Block, PIECE, decode};
use super::{BLOCK_MARK, MAX_CODED};
use crate::parallel::{Pipeline, Width};
use crate::source::Source;
use crate::{Buffer, Result};

/// How much input is searched at a time.
const WINDOW: usize = 256 << 10;

pub(super) struct Guesser {
    pipeline: Pipeline<Option<Block>>,
    /// The bit positions of the marks in the pipeline, and of those found after them.
    submitted: VecDeque<u64>,
    found: VecDeque<u64>,
    /// The byte position up to which the input has been searched.
    searched: u64,
}

impl Guesser {
    pub(super) fn new(width: Width) -> Self {
        let pipeline = Pipeline::new(width);
        Self { pipeline, submitted: VecDeque::new(), found: VecDeque::new(), searched: 0 }
    }

    /// Searches more input. Says whether there was any within reach.
    fn search(&mut self, source: &mut Source<impl Read>) -> Result<bool> {
        let base = source.position();
        let from = self.searched.saturating_sub(base) as usize;
        if from > MAX_CODED * (1 + self.submitted.len()) {
            return Ok(false);
        }
        let bytes = source.peek(from + WINDOW)?.get(from..).unwrap_or_default();
        let mut marks = Vec::new();
        for shift in 0..8 {
            // However a mark is shifted, it fills the five bytes after its first.
            let pattern = (BLOCK_MARK << (16 - shift)).to_be_bytes();
            let found =
                memchr::memmem::find_iter(bytes.get(1..).unwrap_or_default(), &pattern[1..6]);
            marks.extend(found.map(|at| 8 * (base + (from + at) as u64) + shift));
        }
        marks.sort_unstable();
        self.found.extend(marks);
        self.searched = base + (from + bytes.len().saturating_sub(5)) as u64;
        Ok(bytes.len() > 5)
    }

    /// The block at bit `position`, if that was guessed and decoded.
    pub(super) fn take(
        &mut self,
        source: &mut Source<impl Read>,
        position: u64,
        spare: &mut Vec<Buffer>,
    ) -> Result<Option<Block>> {
        while self.submitted.front().is_some_and(|&start| start < position) {
            self.submitted.pop_front();
            self.pipeline.next();
        }
        while self.submitted.len() < self.pipeline.width().blocks {
            while self.found.front().is_some_and(|&start| start < position) {
                self.found.pop_front();
            }
            if self.found.len() < 2 && self.search(source)? {
                continue;
            }
            let Some(start) = self.found.pop_front() else { break };
            let from = (start / 8 - source.position()) as usize;
            let len = self
                .found
                .front()
                .map_or(MAX_CODED, |next| (next.div_ceil(8) - start / 8) as usize);
            let bytes = &source.peek(0)?[from..];
            let input = bytes[..len.min(MAX_CODED).min(bytes.len())].to_vec();
            let buffers = [(); 2].map(|()| spare.pop().unwrap_or_default());
            self.submitted.push_back(start);
            // Even a short block can stand for much work.
            let size = if input.len() > 32 { PIECE } else { 0 };
            self.pipeline
                .submit(size, move |workspace| decode(&input, start % 8, buffers, workspace).ok());
        }
        if self.submitted.front() != Some(&position) {
            return Ok(None);
        }
        self.submitted.pop_front();
        Ok(self.pipeline.next().flatten())
    }
}
