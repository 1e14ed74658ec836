//! The three bytes that start a block. From the lowest bit: whether it is the last, its kind, and a size.

use super::MAX_BLOCK;
use crate::base::error::{Corrupt, require};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockKind {
    Raw,
    /// One byte, to be repeated.
    Rle,
    Compressed,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockHeader {
    pub is_last: bool,
    pub kind: BlockKind,
    /// The length of the run, or else of the bytes that follow.
    pub size: usize,
}

impl BlockHeader {
    pub(crate) const LEN: usize = 3;

    pub(crate) fn parse([low, middle, high]: [u8; Self::LEN]) -> Result<Self, Corrupt> {
        let bits = u32::from_le_bytes([low, middle, high, 0]) as usize;
        let kinds = [BlockKind::Raw, BlockKind::Rle, BlockKind::Compressed];
        let kind =
            *kinds.get(bits >> 1 & 3).ok_or(Corrupt("a Zstandard block is of no known kind"))?;
        require(bits >> 3 <= MAX_BLOCK, "a Zstandard block is longer than 128 KiB")?;
        Ok(Self { is_last: bits & 1 == 1, kind, size: bits >> 3 })
    }

    pub(crate) fn to_bytes(self) -> [u8; Self::LEN] {
        let bits = (self.size as u32) << 3 | (self.kind as u32) << 1 | u32::from(self.is_last);
        let [low, middle, high, _] = bits.to_le_bytes();
        [low, middle, high]
    }

    /// How many bytes the block takes, with this header.
    pub(crate) fn stored_len(self) -> usize {
        Self::LEN + if self.kind == BlockKind::Rle { 1 } else { self.size }
    }
}
