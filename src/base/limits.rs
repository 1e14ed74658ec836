//! Fitting the work to the threads and the memory that it may use.

use std::ops::Add;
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

/// What some work takes, in bytes. Each layer of a stack states its own, and they are added up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Memory {
    /// Taken once, however many threads there are.
    pub shared: u64,
    /// Taken by each thread that works on a block.
    pub per_thread: u64,
}

impl Memory {
    pub(crate) const fn shared(bytes: u64) -> Self {
        Self { shared: bytes, per_thread: 0 }
    }

    pub(crate) const fn per_thread(bytes: u64) -> Self {
        Self { shared: 0, per_thread: bytes }
    }

    /// What is enough for either.
    pub(crate) fn max(self, other: Self) -> Self {
        Self {
            shared: self.shared.max(other.shared),
            per_thread: self.per_thread.max(other.per_thread),
        }
    }
}

impl Add for Memory {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { shared: self.shared + other.shared, per_thread: self.per_thread + other.per_thread }
    }
}

/// How many threads and how much memory to use. Neither changes the bytes that are written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    threads: usize,
    memory: Option<u64>,
    /// What other work has been promised.
    reserved: Memory,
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

    /// What is left of the limits once other work has been promised some `memory`.
    pub(crate) fn reserving(self, memory: Memory) -> Self {
        Self { reserved: self.reserved + memory, ..self }
    }

    /// All that the process takes for work that needs this `memory`, on one thread.
    fn needed(&self, memory: Memory) -> u64 {
        let Memory { shared, per_thread } = self.reserved + memory;
        BASE + shared + with_overhead(per_thread)
    }

    /// Fails unless work that needs this `memory` fits on one thread.
    pub(crate) fn admit(&self, memory: Memory) -> Result<()> {
        if self.needed(memory) > self.limit() { Err(self.refusal(memory)) } else { Ok(()) }
    }

    /// How many more shared bytes would be admitted beside this `memory`.
    #[cfg(feature = "xz")]
    pub(crate) fn headroom(&self, memory: Memory) -> u64 {
        self.limit().saturating_sub(self.needed(memory))
    }

    /// The error for work that needs this `memory`, and does not fit.
    pub(crate) fn refusal(&self, memory: Memory) -> Error {
        Error::Memory { needed: self.needed(memory), limit: self.limit() }
    }

    /// The bytes to share among the threads of work that needs this `memory`, and what each takes.
    fn room(&self, memory: Memory) -> (u64, u64) {
        let (Memory { shared, per_thread }, system) = (self.reserved + memory, os::memory().limit);
        // Unless told otherwise, leave a quarter for the page cache and for other programs.
        let total = self.memory.unwrap_or(system / 4 * 3).min(system);
        (total.saturating_sub(BASE + shared), with_overhead(per_thread) + os::memory().per_thread)
    }

    /// What the widest pipeline leaves over, for something that could be on disk just as well.
    /// Unless there is a limit to go by, it gets only a third of that.
    pub(crate) fn left_over(&self, block_len: usize, memory: Memory) -> u64 {
        let Capacity { threads, blocks } = self.capacity(block_len, memory);
        let (room, per_thread) = self.room(memory);
        let ahead = (blocks - threads) as u64 * block_len as u64;
        let left = room.saturating_sub(threads as u64 * per_thread + ahead);
        if self.memory.is_some() { left } else { left / 3 }
    }

    /// The widest pipeline that fits, for blocks of `block_len` bytes that need this `memory`.
    pub(crate) fn capacity(&self, block_len: usize, memory: Memory) -> Capacity {
        static CORES: OnceLock<usize> = OnceLock::new();
        let wanted = match self.threads {
            0 => *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
            threads => threads.min(MAX_THREADS),
        };
        let (room, per_thread) = self.room(memory);
        let threads = (room / per_thread.max(1)).clamp(1, wanted as u64) as usize;
        let spare = room.saturating_sub(threads as u64 * per_thread).min(READ_AHEAD) as usize;
        let ahead = if threads == 1 { 0 } else { (spare / block_len.max(1)).min(2 * threads) };
        Capacity { threads, blocks: threads + ahead }
    }
}
