//! Writes the blocks of Zstandard (RFC 8878), a piece at a time.
//!
//! A block has its literals in a Huffman code, and then its sequences. Each of those is three **fields**:
//! how many literals come first, the offset of the copy, and its length. A field is a code under a
//! table of FSE, and perhaps some extra bits. A block may use the tables and the last three offsets of
//! those before it. A **piece** may copy from the bytes before it, but knows nothing of how they were
//! coded, so pieces can be coded in any order.
//!
//! `symbols`, `fse`, `literals`, `sequences` and `block` follow the format. The rest only chooses what to write.

mod block;
mod block_header;
mod dictionary;
mod effort;
mod fse;
mod histogram;
mod literals;
mod optimal;
mod piece;
mod prices;
mod quick;
mod sequences;
mod split;
mod symbols;

pub(crate) use block::{Inherited, Tally};
pub(crate) use block_header::{BlockHeader, BlockKind};
pub(crate) use dictionary::parse_trained;
pub(crate) use effort::Effort;
pub(crate) use piece::{FarMatch, Piece};

use super::lz::Reach;

/// The most that a block holds, and the most that it takes.
pub(crate) const MAX_BLOCK: usize = 128 << 10;
/// The longest window that browsers decode (RFC 9659). The parsers look no further back.
pub(crate) const WINDOW: usize = 8 << 20;

const REACH: Reach = Reach { window: WINDOW - 1, min_len: 3, max_len: MAX_BLOCK };

#[cfg(test)]
mod tests;
