//! The one bit reader and writer, in both bit orders, and their whole-byte counterparts.

mod bytes;
mod order;
mod reader;
mod string;
mod writer;

use bitvec::order::{Lsb0, Msb0};
pub(crate) use bytes::{ByteReader, put_long_varint, put_sized, put_varint, write_varint};
pub use string::BitString;
pub(crate) use string::{Bits, take_number};

/// Reads each byte from its highest bit.
pub(crate) type BitReader<'a> = reader::Reader<'a, Msb0>;
/// Fills each byte from its highest bit.
pub(crate) type BitWriter<'a> = writer::Writer<'a, Msb0>;
/// Reads each byte from its lowest bit.
pub(crate) type LsbReader<'a> = reader::Reader<'a, Lsb0>;
/// Fills each byte from its lowest bit.
pub(crate) type LsbWriter<'a> = writer::Writer<'a, Lsb0>;

/// The most bits that may be consumed between refills, or put between flushes.
pub(crate) const REGISTER_BITS: u32 = 56;

/// 2^64 over the golden ratio, for Knuth's multiplicative hashing. Some formats depend on it.
pub(crate) const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

/// How many bits it takes to write `value`; none for 0.
#[inline(always)]
pub(crate) const fn bit_width(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Folds a signed number so that small magnitudes stay small: 0, -1, 1, -2 become 0, 1, 2, 3.
#[inline(always)]
pub(crate) const fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The inverse of [`zigzag`].
#[inline(always)]
pub(crate) const fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// Whether there are `N` bytes at `at`. Put this way, a loop needs one comparison for it, not two.
#[inline(always)]
pub(crate) fn fits<const N: usize>(bytes: &[u8], at: usize) -> bool {
    bytes.len() >= N && at <= bytes.len() - N
}

/// The `N` bytes at `at`.
#[inline(always)]
pub(crate) fn load<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    assert!(fits::<N>(bytes, at));
    *bytes[at..].first_chunk().expect("they fit")
}

/// Overwrites the `N` bytes at `at`.
#[inline(always)]
pub(crate) fn store<const N: usize>(bytes: &mut [u8], at: usize, value: [u8; N]) {
    assert!(fits::<N>(bytes, at));
    *bytes[at..].first_chunk_mut().expect("they fit") = value;
}

/// The `N` bytes at `at`, with zeros for those past the end.
#[inline(always)]
pub(crate) fn load_padded<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn pad<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        std::array::from_fn(|i| bytes.get(at + i).copied().unwrap_or(0))
    }
    if fits::<N>(bytes, at) { load(bytes, at) } else { pad(bytes, at) }
}

/// How many bytes `a` and `b` agree on before they first differ, or one of them ends.
#[inline(always)]
pub(crate) fn common_len(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (&a, &b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let differences = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        if differences != 0 {
            return len + differences.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
}

/// The same from their ends.
#[inline(always)]
pub(crate) fn common_tail_len(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (&a, &b) in a.as_rchunks().1.iter().rev().zip(b.as_rchunks().1.iter().rev()) {
        let differences = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        if differences != 0 {
            return len + differences.leading_zeros() as usize / 8;
        }
        len += 8;
    }
    let rests = a.iter().rev().skip(len).zip(b.iter().rev().skip(len));
    len + rests.take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests;
