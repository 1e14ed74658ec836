//! Reads `.wr` streams.

mod blocks;
mod deduplication;
mod listing;
mod parity;
mod payload;
mod recompression;
mod recovery;
mod walk;

pub(crate) use blocks::Reader;
pub(crate) use listing::list;
pub(super) use recompression::unpack;
