use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};

/// Writes `value` at `at`, seven bits a byte from the lowest, and returns where it ends.
/// The top bit of a byte says that another follows.
#[inline(always)]
pub(crate) fn write_varint(room: &mut [u8], mut at: usize, mut value: u64) -> usize {
    while value >= 0x80 {
        room[at] = value as u8 | 0x80;
        value >>= 7;
        at += 1;
    }
    room[at] = value as u8;
    at + 1
}

/// Appends `value` as a varint.
pub(crate) fn put_varint(output: &mut Buffer, value: usize) {
    put_long_varint(output, value as u64);
}

/// The same for a `value` that may exceed the address space.
pub(crate) fn put_long_varint(output: &mut Buffer, value: u64) {
    let len = write_varint(output.spare(10), 0, value);
    output.commit(len);
}

/// Appends the length of `bytes` as a varint, and then those.
pub(crate) fn put_sized(output: &mut Buffer, bytes: &[u8]) {
    put_varint(output, bytes.len());
    output.extend_from_slice(bytes);
}

/// Reads whole-byte fields from the front of a slice, refusing any that run past its end.
#[derive(Clone, Copy)]
pub(crate) struct ByteReader<'a>(&'a [u8]);

impl<'a> ByteReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    #[inline(always)]
    pub(crate) fn take(&mut self, len: usize) -> Result<&'a [u8], Corrupt> {
        self.0.split_off(..len).ok_or(Corrupt::ENDS_EARLY)
    }

    #[inline(always)]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Corrupt> {
        Ok(super::load(self.take(N)?, 0))
    }

    #[inline(always)]
    pub(crate) fn byte(&mut self) -> Result<u8, Corrupt> {
        Ok(self.take(1)?[0])
    }

    /// A varint of at most 63 bits, in its shortest form.
    #[inline(always)]
    pub(crate) fn varint(&mut self) -> Result<u64, Corrupt> {
        let mut value = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                require(byte != 0 || shift == 0, "a number is not in its shortest form")?;
                return Ok(value);
            }
        }
        Err(Corrupt("a number is too long"))
    }

    /// A varint that may be at most `max`.
    #[inline(always)]
    pub(crate) fn size(&mut self, max: usize) -> Result<usize, Corrupt> {
        let value = self.varint()?;
        require(value <= max as u64, "a size is out of range")?;
        Ok(value as usize)
    }

    /// A varint, then that many bytes.
    pub(crate) fn sized(&mut self) -> Result<&'a [u8], Corrupt> {
        let len = self.size(usize::MAX)?;
        self.take(len)
    }

    /// The bytes not yet read.
    #[inline(always)]
    pub(crate) fn rest(self) -> &'a [u8] {
        self.0
    }

    /// The bytes not yet read, which must number `len`.
    pub(crate) fn exactly(mut self, len: usize) -> Result<&'a [u8], Corrupt> {
        let bytes = self.take(len)?;
        self.finish().map(|()| bytes)
    }

    /// Checks that nothing is left.
    pub(crate) fn finish(self) -> Result<(), Corrupt> {
        if self.0.is_empty() { Ok(()) } else { Err(Corrupt::LEFT_OVER) }
    }
}
