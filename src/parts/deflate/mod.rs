//! DEFLATE (RFC 1951): LZ77 in a window of 32 KiB, and then Huffman codes.
//!
//! A stream is a row of blocks, whose bits fill each byte from its lowest. A block is stored, or
//! uses the fixed codes, or starts with codes of its own. One code has the literals, the end of the
//! block and the lengths of copies. The other has their distances.

pub(crate) mod block;
pub(crate) mod codes;
pub(crate) mod decode;
pub(crate) mod encode;
pub(crate) mod symbols;

use super::lz::Reach;

/// How far back a copy may reach.
pub(crate) const WINDOW: usize = 32 << 10;
pub(crate) const REACH: Reach = Reach { window: WINDOW, min_len: 3, max_len: 258 };

/// The two bits that follow a block's first, which says whether it is the last.
pub(crate) const STORED: u64 = 0;
pub(crate) const FIXED: u64 = 1;
pub(crate) const DYNAMIC: u64 = 2;
pub(crate) const TYPE_BITS: u32 = 2;

/// What some blocks were.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub blocks: u64,
    pub stored_blocks: u64,
    /// Of the headers that describe codes. Only the encoder counts them.
    pub header_bits: u64,
}

#[cfg(test)]
mod tests;
