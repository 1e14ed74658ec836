//! Fitting the work to the threads and the memory that it may use.

use std::sync::OnceLock;
use std::time::Duration;

use super::error::{Error, Result};
use super::os;
use super::pipeline::Capacity;

/// The smallest block size.
pub const MIN_BLOCK_SIZE: usize = 64 << 10;
/// The largest block size.
pub const MAX_BLOCK_SIZE: usize = 1 << 30;
/// The longest block that a codec is given, with room for the tables of stages before it.
pub(crate) const MAX_INPUT: usize = MAX_BLOCK_SIZE + (1 << 20);

/// How long input is waited for where it is wanted only to word a refusal.
pub(crate) const REFUSAL_PATIENCE: Duration = Duration::from_secs(1);

/// Memory for everything but blocks: the program, its stacks and its small buffers.
const BASE: u64 = 8 << 20;
/// The most memory for blocks beyond one a thread, which keep the threads from waiting.
const READ_AHEAD: u64 = 12 << 20;
/// More threads than this would only get in each other's way.
const MAX_THREADS: usize = 1024;

/// What `bytes` of buffers really take, with their small tables and their rounding to huge pages.
fn with_overhead(bytes: u64) -> u64 {
    bytes + bytes / 24 + (bytes / 4).min(4 << 20)
}

/// What a thread takes in all, whose buffers are `bytes`.
fn thread_total(bytes: u64) -> u64 {
    with_overhead(bytes) + os::memory().per_thread
}

/// How many threads and how much memory to use. Neither changes the bytes that are written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    threads: usize,
    memory: Option<u64>,
    /// How much of the memory is taken by something other than blocks.
    reserved: u64,
}

impl Limits {
    /// All cores, and the memory that the system allows this process.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses at most this many threads for blocks; 0 means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Uses at most this many bytes, with fewer threads if need be. What does not fit on one
    /// thread fails with [`Error::Memory`].
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    fn limit(&self) -> u64 {
        self.memory.unwrap_or(u64::MAX).min(os::memory().limit)
    }

    /// The same limits, where something other than blocks takes `bytes` more of the memory.
    pub(crate) fn reserving(self, bytes: u64) -> Self {
        Self { reserved: self.reserved + bytes, ..self }
    }

    /// All that the process takes, while one thread has `bytes`.
    fn needed(&self, bytes: u64) -> u64 {
        BASE + self.reserved + with_overhead(bytes)
    }

    /// Fails unless one thread can have `bytes`.
    pub(crate) fn admit(&self, bytes: u64) -> Result<()> {
        if self.needed(bytes) > self.limit() { Err(self.refusal(bytes)) } else { Ok(()) }
    }

    /// The error for work that takes `bytes`, and does not fit.
    pub(crate) fn refusal(&self, bytes: u64) -> Error {
        Error::Memory { needed: self.needed(bytes), limit: self.limit() }
    }

    /// The memory to share among blocks.
    fn room(&self) -> u64 {
        let system = os::memory().limit;
        // Unless told otherwise, leave a quarter for the page cache and for other programs.
        self.memory.unwrap_or(system / 4 * 3).min(system).saturating_sub(self.needed(0))
    }

    /// What the widest pipeline leaves over, for something that could be on disk just as well.
    /// Unless there is a limit to go by, it gets only a third of that.
    pub(crate) fn left_over(&self, block_len: usize, per_thread: u64) -> u64 {
        let Capacity { threads, blocks } = self.capacity(block_len, per_thread);
        let ahead = (blocks - threads) as u64 * block_len as u64;
        let left = self.room().saturating_sub(threads as u64 * thread_total(per_thread) + ahead);
        if self.memory.is_some() { left } else { left / 3 }
    }

    /// The widest pipeline that fits, for blocks of `block_len` bytes that take `per_thread` each.
    pub(crate) fn capacity(&self, block_len: usize, per_thread: u64) -> Capacity {
        static CORES: OnceLock<usize> = OnceLock::new();
        let wanted = match self.threads {
            0 => *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
            threads => threads.min(MAX_THREADS),
        };
        let (room, per_thread) = (self.room(), thread_total(per_thread));
        let threads = (room / per_thread.max(1)).clamp(1, wanted as u64) as usize;
        let spare = room.saturating_sub(threads as u64 * per_thread).min(READ_AHEAD) as usize;
        let ahead = if threads == 1 { 0 } else { (spare / block_len.max(1)).min(2 * threads) };
        Capacity { threads, blocks: threads + ahead }
    }
}
