//! The choices of an encoder that the coefficients do not show. Most pictures have none.
//!
//! A list has three fields for each: how many blocks on from the last it is, as a varint, its kind, and a value.

use crate::base::buffer::Buffer;
use crate::bits::{ByteReader, put_varint};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Oddity {
    /// From the restart marker before this block on, bytes are filled up with the low bits of the value.
    Padding = 0,
    /// An end-of-band run ends before this block, though it could have gone on.
    EndOfRun = 1,
    /// After its last coefficient, this block has as many codes for sixteen zeros as the value says.
    ZeroRuns = 2,
}

#[derive(Default)]
pub(super) struct OddityWriter {
    pub list: Buffer,
    last_block: usize,
}

impl OddityWriter {
    #[cold]
    pub(super) fn add(&mut self, block: usize, oddity: Oddity, value: u8) {
        put_varint(&mut self.list, block - std::mem::replace(&mut self.last_block, block));
        self.list.extend_from_slice(&[oddity as u8, value]);
    }
}

/// A place in a list, which may still grow.
#[derive(Clone, Copy, Default)]
pub(super) struct OddityReader {
    /// How many of its bytes have been read.
    len: usize,
    block: usize,
    /// The kind and the value of one that is due at that block.
    next: Option<[u8; 2]>,
}

impl OddityReader {
    /// Reads the next one in `list`, unless one is waiting.
    pub(super) fn look_ahead(&mut self, list: &[u8]) {
        let mut fields = ByteReader::new(&list[self.len..]);
        if self.next.is_none()
            && let (Ok(gap), Ok(next)) = (fields.size(u32::MAX as usize), fields.array())
        {
            let (len, block) = (list.len() - fields.rest().len(), self.block.saturating_add(gap));
            *self = Self { len, block, next: Some(next) };
        }
    }

    /// The value of the next one, if that is this `oddity` of this `block`.
    #[inline(always)]
    pub(super) fn take(&mut self, list: &[u8], block: usize, oddity: Oddity) -> Option<u8> {
        let [_, value] =
            self.next.take_if(|[kind, _]| self.block == block && *kind == oddity as u8)?;
        self.look_ahead(list);
        Some(value)
    }

    pub(super) fn has_used_up(&self, list: &[u8]) -> bool {
        self.next.is_none() && self.len == list.len()
    }
}
