use std::marker::PhantomData;

use bitvec::order::Msb0;

use super::order::Order;
use super::{REGISTER_BITS, load_padded};
use crate::base::error::{Corrupt, require};

/// Reads bits through a 64-bit register. Past the end it reads zeros, which
/// [`Reader::finish`] reports, so that hot loops need not check.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a, O> {
    bytes: &'a [u8],
    /// The byte that the register was loaded from.
    origin: usize,
    /// Unread bits at the front, then a marker bit. The zeros behind it count the bits consumed.
    register: u64,
    order: PhantomData<O>,
}

impl<'a, O: Order> Reader<'a, O> {
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self::at(bytes, 0)
    }

    /// A reader that starts `position` bits into `bytes`.
    #[inline(always)]
    pub(crate) fn at(bytes: &'a [u8], position: u64) -> Self {
        let (origin, register) =
            ((position / 8) as usize, O::advance(O::BACK, position as u32 % 8));
        let mut reader = Self { bytes, origin, register, order: PhantomData };
        reader.refill();
        reader
    }

    /// Makes [`REGISTER_BITS`] bits available.
    #[inline(always)]
    pub(crate) fn refill(&mut self) {
        let consumed = O::spent(self.register);
        self.origin += (consumed / 8) as usize;
        let word = O::load(load_padded(self.bytes, self.origin));
        self.register = O::advance(word | O::BACK, consumed % 8);
    }

    /// The next `count` bits, 1 or more, which must be available.
    #[inline(always)]
    pub(crate) fn peek(&self, count: u32) -> u64 {
        O::peek(self.register, count)
    }

    /// Drops `count` bits, which must be available. Only the low six bits of `count` matter.
    #[inline(always)]
    pub(crate) fn consume(&mut self, count: u32) {
        self.register = O::advance(self.register, count);
        debug_assert_ne!(self.register, 0, "consumed more than a refill provides");
    }

    /// Takes `count` bits, possibly none, which must be available.
    #[inline(always)]
    pub(crate) fn take(&mut self, count: u32) -> u64 {
        let value = O::peek_any(self.register, count);
        self.consume(count);
        value
    }

    /// Refills, then takes `count` bits.
    #[inline(always)]
    pub(crate) fn read(&mut self, count: u32) -> u64 {
        self.refill();
        self.take(count)
    }

    /// How many bits have been consumed.
    #[inline(always)]
    pub(crate) fn position(&self) -> u64 {
        self.origin as u64 * 8 + u64::from(O::spent(self.register))
    }

    /// Whether more bits were consumed than there are.
    pub(crate) fn is_overrun(&self) -> bool {
        self.position() > self.bytes.len() as u64 * 8
    }

    /// Skips the zeros that pad the current byte, and returns the bytes after it.
    #[inline(always)]
    pub(crate) fn align(mut self) -> Result<&'a [u8], Corrupt> {
        let padding = self.position().wrapping_neg() % 8;
        require(self.read(padding as u32) == 0, "padding bits are not zero")?;
        self.bytes.get((self.position() / 8) as usize..).ok_or(Corrupt::ENDS_EARLY)
    }

    /// Checks that the bits ended exactly in the last byte.
    #[inline(always)]
    pub(crate) fn finish(self) -> Result<(), Corrupt> {
        if self.align()?.is_empty() { Ok(()) } else { Err(Corrupt::LEFT_OVER) }
    }
}

impl Reader<'_, Msb0> {
    /// Reads an Elias gamma code.
    #[inline(always)]
    pub(crate) fn read_gamma(&mut self) -> Result<u64, Corrupt> {
        self.refill();
        let zeros = self.register.leading_zeros();
        if 2 * zeros < REGISTER_BITS {
            return Ok(self.take(2 * zeros + 1));
        }
        require(zeros < REGISTER_BITS, "a gamma code is too long")?;
        self.consume(zeros);
        Ok(self.read(zeros + 1))
    }
}
