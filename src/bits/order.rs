//! The two ways in which bits can fill a byte.

use bitvec::order::{Lsb0, Msb0};

/// How a register holds a string of bits. Its **front** is the end with the earliest bit.
pub(crate) trait Order: Copy {
    /// Only the bit that is furthest from the front.
    const BACK: u64;

    fn load(bytes: [u8; 8]) -> u64;
    /// Drops `count` bits from the front. Only the low six bits of `count` matter.
    fn advance(register: u64, count: u32) -> u64;
    /// How many zeros there are at the back.
    fn spent(register: u64) -> u32;
    /// The `count` bits at the front, 1 or more, as a number.
    fn peek(register: u64, count: u32) -> u64;
    /// The same, for a `count` that may be 0.
    fn peek_any(register: u64, count: u32) -> u64;

    /// Adds the `count` bits of `value` to a writer's register, after its `pending` bits.
    fn put(register: u64, pending: u32, value: u64, count: u32) -> u64;
    /// The `pending` bits as bytes, and a register that holds those which fill no whole byte.
    fn drain(register: u64, pending: u32) -> ([u8; 8], u64);
}

/// From the highest bit of each byte, as in `.wr` and `.bz2`. A number starts with its highest bit.
impl Order for Msb0 {
    const BACK: u64 = 1;

    #[inline(always)]
    fn load(bytes: [u8; 8]) -> u64 {
        u64::from_be_bytes(bytes)
    }

    #[inline(always)]
    fn advance(register: u64, count: u32) -> u64 {
        register.wrapping_shl(count)
    }

    #[inline(always)]
    fn spent(register: u64) -> u32 {
        register.trailing_zeros()
    }

    #[inline(always)]
    fn peek(register: u64, count: u32) -> u64 {
        register >> (64 - count)
    }

    #[inline(always)]
    fn peek_any(register: u64, count: u32) -> u64 {
        (register >> 1) >> (63 - count)
    }

    #[inline(always)]
    fn put(register: u64, _: u32, value: u64, count: u32) -> u64 {
        register.wrapping_shl(count) | value
    }

    /// Bits that have been written stay in the register, above the pending ones, and do no harm.
    #[inline(always)]
    fn drain(register: u64, pending: u32) -> ([u8; 8], u64) {
        (register.wrapping_shl(pending.wrapping_neg()).to_be_bytes(), register)
    }
}

/// From the lowest bit of each byte, as in `.Z`. A number starts with its lowest bit.
impl Order for Lsb0 {
    const BACK: u64 = 1 << 63;

    #[inline(always)]
    fn load(bytes: [u8; 8]) -> u64 {
        u64::from_le_bytes(bytes)
    }

    #[inline(always)]
    fn advance(register: u64, count: u32) -> u64 {
        register.wrapping_shr(count)
    }

    #[inline(always)]
    fn spent(register: u64) -> u32 {
        register.leading_zeros()
    }

    #[inline(always)]
    fn peek(register: u64, count: u32) -> u64 {
        register & ((1 << count) - 1)
    }

    #[inline(always)]
    fn peek_any(register: u64, count: u32) -> u64 {
        Self::peek(register, count)
    }

    #[inline(always)]
    fn put(register: u64, pending: u32, value: u64, _: u32) -> u64 {
        register | value << pending
    }

    #[inline(always)]
    fn drain(register: u64, pending: u32) -> ([u8; 8], u64) {
        (register.to_le_bytes(), register >> (pending / 8 * 8))
    }
}
