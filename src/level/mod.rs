//! Which chain a level uses for a block. This is policy: decoding never depends on it.

use crate::codec::{Encoded, Workspace};
use crate::{Chain, Error, Result};

/// A level, 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(u8);

impl Level {
    pub(crate) const DEFAULT: Self = Self(6);

    pub(crate) fn new(number: u8) -> Result<Self> {
        match number {
            1..=9 => Ok(Self(number)),
            _ => Err(Error::Invalid(format!("levels go from 1 to 9, not {number}"))),
        }
    }

    pub(crate) fn number(self) -> u8 {
        self.0
    }

    pub(crate) fn block_size(self) -> usize {
        (1 << 18) << self.0.min(8)
    }

    fn chain(self) -> Chain {
        "bwt,mtf,rle,huffman".parse().expect("these stages exist")
    }

    pub(crate) fn memory(self, len: usize) -> usize {
        self.chain().encoding_memory(len)
    }

    pub(crate) fn encode(self, input: &[u8], workspace: &mut Workspace) -> Encoded {
        self.chain().encode(input, workspace)
    }
}
