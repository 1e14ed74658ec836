//! Deduplication: LZ77 over gigabytes, before the input is cut into blocks, as in rzip and lrzip.
//!
//! The [`Deduplicator`](deduplicator::Deduplicator) takes out of the input whatever has come
//! before, or is in the base of a patch. What is left, the literals, is coded in blocks as usual,
//! and a list of copy commands says how to put the copies back. One block of literals and its
//! command list make a **span**. A span may be far longer than memory, so it is replayed and
//! checked a **section** of 4 MiB at a time.
//!
//! As in bsdiff, a copy may carry **edits**, which suits recompiled code, where only addresses change. The
//! history that copies come from is kept in memory as far as the limits allow, and otherwise on disk.

mod assembly;
pub(crate) mod base;
pub(crate) mod commands;
pub(crate) mod cut_point;
pub(crate) mod deduplicator;
pub(crate) mod dependencies;
mod disk;
pub(crate) mod estimator;
mod history;
mod holes;
#[cfg(feature = "zstd")]
pub(crate) mod matcher;
pub(crate) mod ranges;
pub(crate) mod replay;
mod search;
pub(crate) mod spill_buffer;

pub(crate) use assembly::Failure;
pub(crate) use search::{Effort, MAX_CONFINED, SizeEstimator};

/// The shortest window for [far copies](crate::Options::long).
pub const MIN_WINDOW: u64 = 1 << 10;
/// The usual window, and that of a patch unless another is asked for.
pub const DEFAULT_WINDOW: u64 = 2 << 30;
/// The longest window.
pub const MAX_WINDOW: u64 = 1 << 40;

/// The longest section. It is part of the format.
const MAX_SECTION: usize = 4 << 20;

/// Some bytes of a section that stand `distance` earlier as well, but for any edits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct FarCopy {
    start: usize,
    end: usize,
    distance: u64,
}

impl FarCopy {
    fn len(&self) -> usize {
        self.end - self.start
    }
}

/// How many bytes some `copies` make.
fn total_len(copies: &[FarCopy]) -> usize {
    copies.iter().map(FarCopy::len).sum()
}

#[cfg(test)]
mod tests;
