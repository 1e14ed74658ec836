//! The memory that one thread works in.

use crate::base::buffer::Buffer;
use crate::base::idle_threads::IdleThreads;
use crate::base::trace::Trace;
use crate::codec::Scratch;

/// What a thread keeps from block to block.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    pub scratch: Scratch,
    pub spares: Spares,
    /// Of the current job.
    pub trace: Trace,
}

impl Workspace {
    /// Frees what it keeps, before or after a stage whose needs are unlike those of the others.
    pub(crate) fn free(&mut self) {
        self.scratch.memory = Buffer::new();
        self.spares.keep(0);
    }
}

impl From<IdleThreads> for Workspace {
    fn from(idle_threads: IdleThreads) -> Self {
        Self { scratch: Scratch { idle_threads, ..Scratch::new() }, ..Self::default() }
    }
}

/// Buffers for a block between stages, which are out of use. Taking one is cheaper than having the
/// system clear fresh pages.
#[derive(Debug, Default)]
pub(crate) struct Spares(Vec<Buffer>);

impl Spares {
    /// A stage reads one buffer and writes another. Every memory figure counts on no more.
    const MAX: usize = 2;

    /// An empty buffer: the last that was given back, which is the likeliest to be in the cache.
    pub(crate) fn take(&mut self) -> Buffer {
        self.0.pop().unwrap_or_default()
    }

    pub(crate) fn give(&mut self, mut buffer: Buffer) {
        buffer.clear();
        self.0.push(buffer);
        self.keep(Self::MAX);
    }

    /// Moves the content of `buffer` to one of its own size, so that the large one can be used again.
    pub(crate) fn compact(&mut self, buffer: &mut Buffer) {
        let mut tight = Buffer::new();
        tight.extend_from_slice(buffer);
        self.give(std::mem::replace(buffer, tight));
    }

    /// Frees all but the last `count` that were given back.
    pub(crate) fn keep(&mut self, count: usize) {
        self.0.drain(..self.0.len().saturating_sub(count));
    }
}
