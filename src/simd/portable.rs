//! The plain definition of every vector operation.

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
use super::neon::{shuffle, shuffle_two};
use super::{BitField, Isa, Lanes, RecencyList, Row, lanewise};

/// Plain Rust, for any processor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

#[inline(always)]
fn equal_mask<const N: usize>(a: [u8; N], b: [u8; N]) -> u64 {
    let equal: [u8; N] = std::array::from_fn(|i| u8::from(a[i] == b[i]));
    // The product gathers the low bit of each byte in the top byte.
    let gather = |bytes| u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    equal.as_chunks().0.iter().rev().fold(0, |mask, &bytes| mask << 8 | gather(bytes))
}

#[cfg(not(all(target_arch = "aarch64", target_feature = "neon")))]
#[inline(always)]
fn shuffle(bytes: [u8; 16], indices: [u8; 16]) -> [u8; 16] {
    shuffle_two([bytes, [0; 16]], lanewise(indices, [16; 16], u8::min))
}

/// The indices are below 32.
#[cfg(not(all(target_arch = "aarch64", target_feature = "neon")))]
#[inline(always)]
fn shuffle_two(halves: [[u8; 16]; 2], mut indices: [u8; 16]) -> [u8; 16] {
    for index in &mut indices {
        *index = halves.as_flattened()[usize::from(*index) % 32];
    }
    indices
}

impl Isa for Portable {
    type Lanes = Row;
    type List = [u8; 256];

    #[inline(always)]
    fn run<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }

    #[inline(always)]
    fn load(self, row: &Row) -> Row {
        *row
    }

    #[inline(always)]
    fn splat(self, value: i16) -> Row {
        Row([value; 16])
    }

    fn list(self, order: [u8; 256]) -> [u8; 256] {
        order
    }

    #[inline(always)]
    fn equal_mask(self, a: [u8; 64], b: [u8; 64]) -> u64 {
        equal_mask(a, b)
    }

    #[inline(always)]
    fn equal_bits(self, a: [u8; 32], b: [u8; 32]) -> u32 {
        equal_mask(a, b) as u32
    }

    #[inline(always)]
    fn common_prefix(self, a: [u8; 32], b: [u8; 32]) -> usize {
        crate::bits::common_len(&a, &b)
    }

    #[inline(always)]
    fn range_mask(self, bytes: [u8; 64], low: u8, high: u8) -> u64 {
        self.equal_mask(bytes.map(|byte| byte.max(low).min(high)), bytes)
    }

    #[inline(always)]
    fn shuffle(self, bytes: [u8; 16], indices: [u8; 16]) -> [u8; 16] {
        shuffle(bytes, indices)
    }

    #[inline(always)]
    fn shuffle_two(self, first: [u8; 16], second: [u8; 16], indices: [u8; 16]) -> [u8; 16] {
        shuffle_two(
            [first, second],
            lanewise(indices, indices, |low, high| low % 16 + high / 128 * 16),
        )
    }

    #[inline(always)]
    fn look_up(self, bytes: [u8; 16], indices: [u8; 32]) -> [u8; 32] {
        let [low, high] = bytemuck::cast(indices);
        bytemuck::cast([shuffle_two([bytes; 2], low), shuffle_two([bytes; 2], high)])
    }

    #[inline(always)]
    fn spread(self, bits: u32) -> [u8; 32] {
        let own_bit = bytemuck::cast([[1u8, 2, 4, 8, 16, 32, 64, 128]; 4]);
        let own_byte =
            bytemuck::cast(bits.to_le_bytes().map(|byte| u64::from(byte) * 0x0101_0101_0101_0101));
        lanewise(own_byte, own_bit, |byte, bit| if byte & bit == 0 { 0 } else { u8::MAX })
    }

    #[inline(always)]
    fn translate(self, table: &[u8; 256], bytes: &[u8], output: &mut [u8]) {
        for (entry, &byte) in output.iter_mut().zip(bytes) {
            *entry = table[usize::from(byte)];
        }
    }

    #[inline(always)]
    fn mark_present(self, bytes: &[u8], present: &mut [bool; 256]) {
        bytes.iter().for_each(|&byte| present[usize::from(byte)] = true);
    }

    #[inline(always)]
    fn blend(self, mask: [u32; 8], a: [u32; 8], b: [u32; 8]) -> [u32; 8] {
        std::array::from_fn(|lane| a[lane] & mask[lane] | b[lane] & !mask[lane])
    }

    #[inline(always)]
    fn extract(self, word: u64, field: BitField) -> u64 {
        let [start, len] = field.0.to_le_bytes().map(u32::from);
        word.wrapping_shr(start) & !u64::MAX.wrapping_shl(len)
    }

    #[inline(always)]
    fn prefetch<T>(self, _: &[T], _: usize) {}
}

macro_rules! lanewise {
    ($($name:ident: |$a:ident, $b:ident| $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Row(std::array::from_fn(|lane| {
                let ($a, $b) = (self.0[lane], other.0[lane]);
                $result
            }))
        }
    )*};
}

#[inline(always)]
fn mul_fractions(a: i16, b: i16) -> i16 {
    ((u32::from(a as u16) * u32::from(b as u16)) >> 16) as i16
}

impl Lanes for Row {
    lanewise! {
        add: |a, b| a.wrapping_add(b);
        sub: |a, b| a.wrapping_sub(b);
        saturating_add: |a, b| a.saturating_add(b);
        and: |a, b| a & b;
        xor: |a, b| a ^ b;
        min: |a, b| a.min(b);

        mul_high_unsigned: |a, b| mul_fractions(a, b);
        mul_rounded: |a, b| ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16;
    }

    #[inline(always)]
    fn row(self) -> Row {
        self
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        Row(self.0.map(|lane| lane >> BITS))
    }

    #[inline(always)]
    fn shift_right_unsigned<const BITS: i32>(self) -> Self {
        Row(self.0.map(|lane| (lane as u16 >> BITS) as i16))
    }

    #[inline(always)]
    fn look_up(self, table: [u8; 16]) -> Self {
        Row(self.0.map(|lane| i16::from_le_bytes([table[0], table[lane as usize % 16]])))
    }

    #[inline(always)]
    fn running_product(mut self) -> Self {
        for half in [1, 2, 4, 8] {
            for group in self.0.chunks_exact_mut(2 * half) {
                let factor = group[half - 1];
                group[half..].iter_mut().for_each(|lane| *lane = mul_fractions(*lane, factor));
            }
        }
        self
    }

    #[inline(always)]
    fn shift_in(self, value: i16) -> Self {
        Row(std::array::from_fn(|lane| if lane == 0 { value } else { self.0[lane - 1] }))
    }

    #[inline(always)]
    fn least(self) -> i16 {
        self.0.into_iter().fold(i16::MAX, Ord::min)
    }

    #[inline(always)]
    fn count_greater(self, other: Self) -> usize {
        usize::from((0..16).map(|lane| u16::from(self.0[lane] > other.0[lane])).sum::<u16>())
    }
}

impl RecencyList for [u8; 256] {
    #[inline]
    fn promote_symbol(&mut self, symbol: u8) -> u8 {
        let rank = self.iter().position(|&entry| entry == symbol).unwrap_or(255) as u8;
        self.promote_rank(rank);
        rank
    }

    #[inline]
    fn promote_rank(&mut self, rank: u8) -> u8 {
        let symbol = self[usize::from(rank)];
        self.copy_within(..usize::from(rank), 1);
        self[0] = symbol;
        symbol
    }

    #[inline]
    fn demote_front(&mut self, rank: u8) {
        let symbol = self[0];
        self.copy_within(1..=usize::from(rank), 0);
        self[usize::from(rank)] = symbol;
    }

    #[inline]
    fn front(&self) -> [u8; 2] {
        [self[0], self[1]]
    }

    fn order(&self) -> [u8; 256] {
        *self
    }
}
