//! Byte counts, and their cost in bits.

use crate::bits::{HASH_FACTOR, bit_width};

/// How often each byte occurs.
pub(crate) type Counts = [u32; 256];

/// Logarithms and costs are in units of 2^-16 bit.
pub(crate) const BIT: u64 = 1 << 16;

const LOG_TABLE_BITS: u32 = 12;

/// Base-2 logarithms, found a bit at a time by squaring, so that they are the same everywhere.
static LOG2: [u32; 1 << LOG_TABLE_BITS] = {
    let mut table = [0; 1 << LOG_TABLE_BITS];
    let mut value = 1;
    while value < table.len() {
        let mut log = value.ilog2();
        let mut mantissa = (value as u64) << (30 - log);
        let mut round = 0;
        while round < 16 {
            mantissa = (mantissa * mantissa) >> 30;
            let carry = (mantissa >> 31) as u32;
            mantissa >>= carry;
            log = log << 1 | carry;
            round += 1;
        }
        table[value] = log;
        value += 1;
    }
    table
};

/// The base-2 logarithm of `value` in units of [`BIT`]; 0 for 0.
#[inline(always)]
pub(crate) fn log2(value: u32) -> u64 {
    let shift = bit_width(u64::from(value >> LOG_TABLE_BITS));
    u64::from(LOG2[(value >> shift) as usize % LOG2.len()]) + u64::from(shift) * BIT
}

/// What an ideal order-0 coder spends on these counts, in units of [`BIT`].
#[inline(always)]
pub(crate) fn cost(counts: &[u32]) -> u64 {
    let total: u32 = counts.iter().sum();
    let saved: u64 = counts.iter().map(|&count| u64::from(count) * log2(count)).sum();
    u64::from(total) * log2(total) - saved
}

/// Counts the bytes of `input`.
#[inline(always)]
pub(crate) fn count(input: &[u8]) -> Counts {
    let (groups, rest) = input.as_chunks::<16>();
    let mut counts = count_groups(groups.iter());
    rest.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    counts
}

/// About the counts of `input`, from an eighth of it. A rare byte may be missed.
#[inline(always)]
pub(crate) fn estimate(input: &[u8]) -> Counts {
    const LINES: usize = 8;
    let (stretches, rest) = input.as_chunks::<{ LINES * 64 }>();
    // Which line of a stretch is taken has no period, so no length of records can fool it.
    let lines = (0u64..).zip(stretches).map(|(number, stretch)| {
        let line = number.wrapping_mul(HASH_FACTOR) >> (u64::BITS - LINES.ilog2());
        &stretch.as_chunks::<64>().0[line as usize]
    });
    let mut counts = count_groups(lines).map(|count| count * LINES as u32);
    rest.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    counts
}

#[inline(always)]
fn count_groups<'a, const LEN: usize>(groups: impl Iterator<Item = &'a [u8; LEN]>) -> Counts {
    // Neighbours go to different tables, so that a run does not wait on one counter. The padding
    // keeps a byte's counters from being 4 KiB apart, which processors mistake for a conflict.
    let mut tables = [[0u32; 256 + 8]; 8];
    for group in groups {
        for &sixteen in group.as_chunks::<16>().0 {
            // Loads are scarcer than shifts here, so the bytes are read four at a time.
            let words = bytemuck::cast::<_, [u32; 4]>(sixteen);
            for index in 0..16 {
                tables[index % 8][(words[index / 4] >> (index % 4 * 8)) as usize % 256] += 1;
            }
        }
    }
    let mut counts = [0; 256];
    for table in &tables {
        counts.iter_mut().zip(table).for_each(|(sum, count)| *sum += count);
    }
    counts
}

/// Where each byte's range starts when the ranges lie in byte order.
pub(crate) fn starts(frequencies: &Counts) -> Counts {
    let mut next = 0;
    frequencies.map(|frequency| {
        next += frequency;
        next - frequency
    })
}
