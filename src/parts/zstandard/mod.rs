//! The blocks of Zstandard (RFC 8878).

mod block_header;

pub(crate) use block_header::{BlockHeader, BlockKind};

/// The most that a block holds, and the most that it takes.
pub(crate) const MAX_BLOCK: usize = 128 << 10;
