//! Vector operations, chosen at run time.
//!
//! A hot loop is written once, generic over [`Isa`] and marked `#[inline(always)]`. [`dispatch!`]
//! compiles it for each instruction set and runs the one that suits the processor. The portable
//! implementation defines each operation; the others must give the same result.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod vbmi2;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx2::{Avx2, opaque};
pub(crate) use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub(crate) use vbmi2::Vbmi2;

/// The instruction set in use.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cpu {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
}

impl Cpu {
    /// The best that this processor offers.
    pub(crate) fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = Avx2::detect() {
            return Self::Avx2(avx2);
        }
        Self::Portable
    }
}

/// Evaluates `body` with `isa` bound to the [`Isa`] of `cpu`, compiled for that instruction set.
/// It is the body of a closure, so `?` and `return` leave only it.
macro_rules! dispatch {
    ($cpu:expr, |$isa:pat_param| $body:expr) => {
        match $cpu {
            $crate::simd::Cpu::Portable => $crate::simd::Isa::run($crate::simd::Portable, || {
                let $isa = $crate::simd::Portable;
                $body
            }),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Cpu::Avx2(avx2) => $crate::simd::Isa::run(
                avx2,
                #[inline(always)]
                || {
                    let $isa = avx2;
                    $body
                },
            ),
        }
    };
}
pub(crate) use dispatch;

/// Sixteen 16-bit lanes in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
pub(crate) struct Row(pub [i16; 16]);

impl Row {
    /// For each symbol, all ones in the lanes up to and including its own.
    pub(crate) const UP_TO: [Self; 16] = {
        let mut rows = [Self([0; 16]); 16];
        let mut index = 0;
        while index < 256 {
            rows[index / 16].0[index % 16] = -((index % 16 <= index / 16) as i16);
            index += 1;
        }
        rows
    };

    /// Each lane's own number.
    pub(crate) const LANE_NUMBERS: Self =
        Self([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
}

/// Some bits in a row: the number of the lowest in the low byte, and how many in the high one.
/// Both are below 64.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct BitField(pub u16);

impl BitField {
    #[inline(always)]
    pub(crate) const fn new(start: u8, len: u8) -> Self {
        Self(u16::from_le_bytes([start, len]))
    }

    /// The number of the first bit above it.
    #[inline(always)]
    pub(crate) const fn end(self) -> u8 {
        let [start, len] = self.0.to_le_bytes();
        start + len
    }
}

/// An instruction set. Holding a value proves that the processor has it.
pub(crate) trait Isa: Copy + Send + Sync {
    type Lanes: Lanes;
    type List: RecencyList;

    /// Calls `body`. Whatever is inlined into it is compiled with these instructions. So a long
    /// function that has many callers can run its body in this, and be compiled only once.
    fn run<T>(self, body: impl FnOnce() -> T) -> T;

    fn load(self, row: &Row) -> Self::Lanes;
    fn splat(self, value: i16) -> Self::Lanes;
    fn list(self, order: [u8; 256]) -> Self::List;

    /// Bit `i` is set where `a[i] == b[i]`.
    fn equal_mask(self, a: [u8; 64], b: [u8; 64]) -> u64;

    /// The same, for half as many.
    fn equal_bits(self, a: [u8; 32], b: [u8; 32]) -> u32;

    /// How many bytes `a` and `b` agree on before they first differ.
    fn common_prefix(self, a: [u8; 32], b: [u8; 32]) -> usize;

    /// Bit `i` is set where `bytes[i]` is in `low..=high`.
    fn range_mask(self, bytes: [u8; 64], low: u8, high: u8) -> u64;

    /// `bytes[index]` for each of `indices`, which are below 16, or else have their top bit set and
    /// give 0.
    fn shuffle(self, bytes: [u8; 16], indices: [u8; 16]) -> [u8; 16];

    /// The same, but those from 128 to 143 are for the `second`, and there are no others above 15.
    fn shuffle_two(self, first: [u8; 16], second: [u8; 16], indices: [u8; 16]) -> [u8; 16];

    /// [`Self::shuffle`], for twice as many indices, which are all below 16.
    fn look_up(self, bytes: [u8; 16], indices: [u8; 32]) -> [u8; 32];

    /// Byte `i` is all ones where bit `i` is set, and else zero.
    fn spread(self, bits: u32) -> [u8; 32];

    /// Puts the entry of `table` for each of `bytes` at the start of `output`.
    fn translate(self, table: &[u8; 256], bytes: &[u8], output: &mut [u8]);

    /// Sets the entry of `present` for each of `bytes`.
    fn mark_present(self, bytes: &[u8], present: &mut [bool; 256]);

    /// Each lane of `a` where that of `mask` is all ones, and of `b` where it is zero.
    fn blend(self, mask: [u32; 8], a: [u32; 8], b: [u32; 8]) -> [u32; 8];

    /// The bits of `word` that `field` names.
    fn extract(self, word: u64, field: BitField) -> u64;

    /// Hints that `slice[index]` will be read soon. The index may be out of range.
    fn prefetch<T>(self, slice: &[T], index: usize);
}

/// Sixteen 16-bit lanes in a register. Arithmetic wraps unless the name says otherwise.
pub(crate) trait Lanes: Copy {
    fn row(self) -> Row;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn saturating_add(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;

    /// Arithmetic shift.
    fn shift_right<const BITS: i32>(self) -> Self;
    /// Logical shift.
    fn shift_right_unsigned<const BITS: i32>(self) -> Self;

    /// `a * b >> 16`, with the lanes taken as unsigned.
    fn mul_high_unsigned(self, other: Self) -> Self;
    /// `a * b + 2^14 >> 15`.
    fn mul_rounded(self, other: Self) -> Self;
    /// `table[lane % 16] << 8 | table[0]`.
    fn look_up(self, table: [u8; 16]) -> Self;
    /// Each lane times all those before it, as unsigned 16-bit fractions. In four rounds, for
    /// groups of 2, 4, 8 and 16 lanes, the upper half of each group is multiplied by the last lane
    /// of its lower half. In that order, rounding never makes a lane exceed the one before it.
    fn running_product(self) -> Self;
    /// Moves every lane up by one, and puts `value` in the first.
    fn shift_in(self, value: i16) -> Self;
    /// The smallest lane.
    fn least(self) -> i16;
    /// How many lanes are greater than their counterpart in `other`.
    fn count_greater(self, other: Self) -> usize;
}

/// The 256 byte values in an order that move-to-front coding keeps changing.
pub(crate) trait RecencyList {
    /// Moves `symbol` to the front and returns the rank that it had.
    fn promote_symbol(&mut self, symbol: u8) -> u8;
    /// Moves the symbol at `rank` to the front and returns it.
    fn promote_rank(&mut self, rank: u8) -> u8;
    /// Moves the front symbol back to `rank`.
    fn demote_front(&mut self, rank: u8);
    /// The first two symbols.
    fn front(&self) -> [u8; 2];
    fn order(&self) -> [u8; 256];
}

/// The byte values in ascending order.
pub(crate) fn ascending() -> [u8; 256] {
    std::array::from_fn(|byte| byte as u8)
}

/// Bit `i` is set where `holds(i)`, which should be simple enough to become vector code.
#[inline(always)]
pub(crate) fn mask_of(isa: impl Isa, holds: impl Fn(usize) -> bool) -> u64 {
    let mut misses = [0; 64];
    for (index, miss) in misses.iter_mut().enumerate() {
        *miss = u8::from(!holds(index));
    }
    isa.equal_mask(misses, [0; 64])
}

/// Joins each byte of `a` with that of `b`, by something simple enough to become vector code.
#[inline(always)]
pub(crate) fn lanewise<const N: usize>(
    mut a: [u8; N],
    b: [u8; N],
    join: impl Fn(u8, u8) -> u8,
) -> [u8; N] {
    for (a, b) in a.iter_mut().zip(b) {
        *a = join(*a, b);
    }
    a
}

/// The positions of the set bits of a mask, from the lowest.
pub(crate) struct SetBits(pub u64);

impl Iterator for SetBits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let position = self.0.trailing_zeros() as usize % 64;
        self.0 &= self.0 - 1;
        Some(position)
    }
}
