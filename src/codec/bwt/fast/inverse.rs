//! The inverse transform.
//!
//! The `k`th occurrence of a byte in the first column is its `k`th in the last. That links each
//! row to the row of the rotation that starts one byte later, and following the links spells the
//! block. Each step is a cache miss, so many stretches are followed in turn, and the misses overlap.

use crate::codec::Scratch;
use crate::parts::histogram::{self, Counts, starts};
use crate::simd::{Isa, dispatch};

/// The longest block whose links leave room in a word for the byte as well.
pub(super) const MAX_PACKED: usize = 1 << 24;

/// The most stretches that one thread follows at once.
const WAYS: usize = 128;
/// The bytes that each stretch gathers before they are copied out. Stretches are a power of two
/// apart, so writing to them directly would crowd one cache set.
const TILE: usize = 64;

/// A link that holds the row's first byte too.
#[inline(always)]
pub(crate) fn packed(row: u32, byte: u8) -> u32 {
    row << 8 | u32::from(byte)
}

/// Links the rows that start with the bytes of `column` to the rows that end with them. `next` is
/// the first row of each byte that has no link yet.
#[inline(always)]
pub(crate) fn link<'a>(
    column: impl Iterator<Item = (u32, &'a u8)>,
    next: &mut Counts,
    links: &mut [u32],
    entry: impl Fn(u32, u8) -> u32,
) {
    column.for_each(|(row, &byte)| {
        let slot = next[usize::from(byte)];
        links[slot as usize] = entry(row, byte);
        next[usize::from(byte)] = slot + 1;
    });
}

/// The first column, as a way to find the byte that starts a row.
struct FirstColumn {
    /// The row after each byte's last.
    ends: Counts,
    /// The byte of every `2^shift`th row.
    coarse: Vec<u8>,
    shift: u32,
}

impl FirstColumn {
    fn new(counts: &Counts, len: usize) -> Self {
        let starts = starts(counts);
        let ends: Counts = std::array::from_fn(|byte| starts[byte] + counts[byte]);
        let shift = len.ilog2().saturating_sub(13);
        let byte_at = |row: usize| ends.partition_point(|&end| end as usize <= row) as u8;
        Self { coarse: (0..len).step_by(1 << shift).map(byte_at).collect(), ends, shift }
    }

    #[inline(always)]
    fn byte(&self, row: u32) -> u8 {
        let mut byte = self.coarse[(row >> self.shift) as usize];
        while self.ends[usize::from(byte)] <= row {
            byte += 1;
        }
        byte
    }
}

/// Rebuilds `output`, which is not empty. `rows` holds a row in `1..=len` for each `stride` bytes.
pub(super) fn invert(
    column: &[u8],
    rows: &[u32],
    stride: usize,
    output: &mut [u8],
    scratch: &mut Scratch,
) {
    let (len, mark_row) = (column.len(), rows[0] as usize);
    let counts = dispatch!(scratch.cpu, |_| histogram::count(column));
    let links = scratch.memory.lend::<u32>(len);
    let first_column = (len > MAX_PACKED).then(|| FirstColumn::new(&counts, len));
    // Row 0 starts with the end mark and is never visited, so rows are numbered from the next.
    // It ends in the block's last byte. Nothing follows that, so any link will do.
    let (before, after) = (&column[1..mark_row], &column[mark_row..]);
    let numbered =
        [(0, &column[0])].into_iter().chain((0..).zip(before)).chain((rows[0]..).zip(after));
    match first_column {
        None => link(numbered, &mut starts(&counts), links, packed),
        Some(_) => link(numbered, &mut starts(&counts), links, |row, _| row),
    }

    let hands = scratch.idle_threads.for_len(len).available();
    let ways = rows.len().div_ceil(hands.max(rows.len().div_ceil(WAYS)));
    let (cpu, links) = (scratch.cpu, &*links);
    scratch.idle_threads.map(
        output.chunks_mut(ways * stride).zip(rows.chunks(ways)),
        |(output, rows)| {
            dispatch!(cpu, |isa| match &first_column {
                None =>
                    follow(isa, links, rows, stride, output, |_, entry| (entry >> 8, entry as u8)),
                Some(first) =>
                    follow(isa, links, rows, stride, output, |row, entry| (entry, first.byte(row))),
            });
        },
    );
}

/// Spells a stretch of `output` from each of `rows`. `step` turns a row and its entry in `links`
/// into the next row and the row's byte.
#[inline(always)]
fn follow(
    isa: impl Isa,
    links: &[u32],
    rows: &[u32],
    stride: usize,
    output: &mut [u8],
    step: impl Fn(u32, u32) -> (u32, u8),
) {
    let mut rows: Vec<u32> = rows.iter().map(|row| row - 1).collect();
    let mut tiles = [[0; TILE]; WAYS];
    for done in (0..stride.min(output.len())).step_by(TILE) {
        // The last stretch may be shorter than the others.
        rows.truncate((output.len() - done).div_ceil(stride));
        for at in 0..TILE {
            for (row, tile) in rows.iter_mut().zip(&mut tiles) {
                (*row, tile[at]) = step(*row, links[*row as usize]);
                isa.prefetch(links, *row as usize);
            }
        }
        for (stretch, tile) in output[done..].chunks_mut(stride).zip(&tiles) {
            match stretch.first_chunk_mut() {
                Some(whole) => *whole = *tile,
                None => stretch.copy_from_slice(&tile[..stretch.len()]),
            }
        }
    }
}
