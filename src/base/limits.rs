//! Fitting the work to the threads and the memory that it may use.

use std::sync::OnceLock;

use super::error::{Error, Result};
use super::os;
use super::pipeline::Capacity;

/// The smallest block size.
pub const MIN_BLOCK_SIZE: usize = 64 << 10;
/// The largest block size.
pub const MAX_BLOCK_SIZE: usize = 1 << 30;
/// The longest block that a codec is given, with room for the tables of stages before it.
pub(crate) const MAX_INPUT: usize = MAX_BLOCK_SIZE + (1 << 20);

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

/// How many threads and how much memory to use. Neither changes the bytes that are written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    threads: usize,
    memory: Option<u64>,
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

    /// Fails unless one thread can have `bytes`.
    pub(crate) fn admit(&self, bytes: u64) -> Result<()> {
        if BASE + with_overhead(bytes) > self.limit() { Err(self.refusal(bytes)) } else { Ok(()) }
    }

    /// The error for work that takes `bytes`, and does not fit.
    pub(crate) fn refusal(&self, bytes: u64) -> Error {
        Error::Memory { needed: BASE + with_overhead(bytes), limit: self.limit() }
    }

    /// The widest pipeline that fits, for blocks of `block_len` bytes that take `per_thread` each.
    pub(crate) fn capacity(&self, block_len: usize, per_thread: u64) -> Capacity {
        static CORES: OnceLock<usize> = OnceLock::new();
        let wanted = match self.threads {
            0 => *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
            threads => threads.min(MAX_THREADS),
        };
        let system = os::memory();
        // Unless told otherwise, leave a quarter for the page cache and for other programs.
        let room =
            self.memory.unwrap_or(system.limit / 4 * 3).min(system.limit).saturating_sub(BASE);
        let per_thread = with_overhead(per_thread) + system.per_thread;
        let threads = (room / per_thread.max(1)).clamp(1, wanted as u64) as usize;
        let spare = room.saturating_sub(threads as u64 * per_thread).min(READ_AHEAD) as usize;
        let ahead = if threads == 1 { 0 } else { (spare / block_len.max(1)).min(2 * threads) };
        Capacity { threads, blocks: threads + ahead }
    }
}
