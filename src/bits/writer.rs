use std::marker::PhantomData;

use bitvec::order::Msb0;

use super::order::Order;
use super::{REGISTER_BITS, bit_width, store};
use crate::base::buffer::Buffer;

/// Writes bits through a 64-bit register, into room that its caller has sized for the worst case.
pub(crate) struct Writer<'a, O> {
    room: &'a mut [u8],
    /// Whole bytes written.
    len: usize,
    /// Its low `pending` bits are not yet part of a whole byte.
    register: u64,
    pending: u32,
    order: PhantomData<O>,
}

impl<'a, O: Order> Writer<'a, O> {
    /// A flush stores a whole register, so the room must be this much longer than the bits.
    pub(crate) const SLACK: usize = 16;

    #[inline(always)]
    pub(crate) fn new(room: &'a mut [u8]) -> Self {
        Self { room, len: 0, register: 0, pending: 0, order: PhantomData }
    }

    /// Appends to `output` the at most `max_bits` bits that `write` makes, padded to a whole byte.
    /// Returns their number before padding.
    #[inline(always)]
    pub(crate) fn append(
        output: &mut Buffer,
        max_bits: u64,
        write: impl FnOnce(&mut Writer<O>),
    ) -> u64 {
        let mut writer = Writer::new(output.spare((max_bits / 8) as usize + Self::SLACK));
        write(&mut writer);
        let bits = writer.position();
        let len = writer.finish();
        output.commit(len);
        bits
    }

    /// Adds `value`, which must fit in `count` bits, to the register, which must have room.
    #[inline(always)]
    pub(crate) fn put(&mut self, value: u64, count: u32) {
        debug_assert!(value >> count == 0 && self.pending + count < 64);
        self.register = O::put(self.register, self.pending, value, count);
        self.pending += count;
    }

    /// Makes room for [`REGISTER_BITS`] bits.
    #[inline(always)]
    pub(crate) fn flush(&mut self) {
        let bytes;
        (bytes, self.register) = O::drain(self.register, self.pending);
        store(self.room, self.len, bytes);
        self.len += (self.pending / 8) as usize;
        self.pending %= 8;
    }

    /// Puts, then flushes.
    #[inline(always)]
    pub(crate) fn write(&mut self, value: u64, count: u32) {
        self.put(value, count);
        self.flush();
    }

    /// Pads the current byte with zeros, then writes `bytes`.
    pub(crate) fn write_aligned(&mut self, bytes: &[u8]) {
        self.write(0, self.pending.wrapping_neg() % 8);
        self.room[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    /// How many bits have been put.
    #[inline(always)]
    pub(crate) fn position(&self) -> u64 {
        self.len as u64 * 8 + u64::from(self.pending)
    }

    /// Pads the last byte with zeros, and returns the number of bytes written.
    #[inline(always)]
    pub(crate) fn finish(mut self) -> usize {
        self.flush();
        self.len + usize::from(self.pending > 0)
    }
}

impl Writer<'_, Msb0> {
    /// Writes `value`, 1 or more, in Elias gamma code: a zero for each bit after its first, then it.
    #[inline(always)]
    pub(crate) fn write_gamma(&mut self, value: u64) {
        let width = bit_width(value);
        if 2 * width <= REGISTER_BITS {
            self.write(value, 2 * width - 1);
        } else {
            self.write(0, width - 1);
            self.write(value, width);
        }
    }
}
