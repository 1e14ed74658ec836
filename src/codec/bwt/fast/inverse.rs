//! The inverse transform.
//!
//! The `k`th occurrence of a byte in the last column is its `k`th in the first. That links each row
//! to the row of the rotation that starts one byte earlier, and following the links spells the
//! block backwards. Each step is a cache miss, so many stretches are followed in turn, and the
//! misses overlap.
//!
//! The rows of a run of equal bytes are linked to rows that are consecutive too, so they are linked
//! a vector at a time.

use crate::codec::Scratch;
use crate::parts::histogram::{self, Counts, starts};
use crate::parts::runs::run_end_mask;
use crate::simd::{Isa, SetBits, dispatch};

/// The longest block whose links leave room in a word for the byte as well.
pub(super) const MAX_PACKED: usize = (1 << 24) - 1;

/// The most stretches that one thread follows at once.
const WAYS: usize = 128;
/// The bytes that each stretch gathers before they are copied out. Stretches are a power of two
/// apart, so writing to them directly would crowd one cache set.
const TILE: usize = 64;

/// Each thread links about this many shares of the column, as some take much longer than others.
const SHARES: usize = 4;
const MIN_SHARE: usize = 256 << 10;
/// How many rows are linked at a time.
const LANES: usize = 8;

/// Fills in the `links` of the rows that end with the bytes of `column`. `next` is the first row
/// that starts with each byte and has no link to it yet. A link is that row, over the byte if there
/// are `BYTE_BITS` for it.
#[inline(always)]
fn link<const BYTE_BITS: u32>(isa: impl Isa, column: &[u8], mut next: Counts, links: &mut [u32]) {
    let steps: [u32; LANES] = std::array::from_fn(|lane| (lane as u32) << BYTE_BITS);
    let mut start = 0;
    for at in (0..column.len()).step_by(64) {
        for last in SetBits(run_end_mask(isa, column, at)) {
            let (end, byte) = (at + last + 1, column[start]);
            let row = &mut next[usize::from(byte)];
            let first = (*row << BYTE_BITS) + u32::from(byte) % (1 << BYTE_BITS);
            *row += (end - start) as u32;
            match links[start..].first_chunk_mut() {
                Some(lanes) if end - start <= LANES => {
                    *lanes = steps.map(|step| first.wrapping_add(step))
                }
                _ => (0..)
                    .zip(&mut links[start..end])
                    .for_each(|(index, link)| *link = first + (index << BYTE_BITS)),
            }
            start = end;
        }
    }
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
    let (len, mark_row, cpu) = (column.len(), rows[0] as usize, scratch.cpu);
    let idle_threads = scratch.idle_threads.for_len(len);
    let links = scratch.memory.lend::<u32>(len + 1);
    // The row that ends with the mark is not in the column. Only damage leads on from it, so any
    // link will do.
    links[mark_row] = 0;
    let (before, from_mark) = links.split_at_mut(mark_row);
    let share = len.div_ceil(SHARES * idle_threads.available()).max(MIN_SHARE);
    let columns =
        Vec::from_iter(column[..mark_row].chunks(share).chain(column[mark_row..].chunks(share)));
    let counts = idle_threads.map(&columns, |column| dispatch!(cpu, |_| histogram::count(column)));
    let total: Counts = std::array::from_fn(|byte| counts.iter().map(|counts| counts[byte]).sum());
    let first_column = (len > MAX_PACKED).then(|| FirstColumn::new(&total, len));

    // Row 0 starts with the mark.
    let nexts = counts.iter().scan(starts(&total).map(|start| start + 1), |next, counts| {
        let later = std::array::from_fn(|byte| next[byte] + counts[byte]);
        Some(std::mem::replace(next, later))
    });
    let shares = before.chunks_mut(share).chain(from_mark[1..].chunks_mut(share));
    idle_threads.map(columns.iter().zip(nexts).zip(shares), |((column, next), links)| {
        match first_column {
            None => dispatch!(cpu, |isa| link::<{ u8::BITS }>(isa, column, next, links)),
            Some(_) => dispatch!(cpu, |isa| link::<0>(isa, column, next, links)),
        }
    });

    // Each stretch ends where the next starts, and the last at the mark.
    let ends = Vec::from_iter(rows[1..].iter().copied().chain([0]));
    let ways = ends.len().div_ceil(idle_threads.available().max(ends.len().div_ceil(WAYS)));
    idle_threads.map(output.chunks_mut(ways * stride).zip(ends.chunks(ways)), |(output, ends)| {
        dispatch!(cpu, |isa| match &first_column {
            None => follow(isa, links, ends, stride, output, |link| (link >> u8::BITS, link as u8)),
            Some(first) => follow(isa, links, ends, stride, output, |link| (
                link,
                first.byte(link.saturating_sub(1))
            )),
        });
    });
}

/// Spells each stretch of `output` backwards from the row that it `ends` at. `step` turns a link
/// into its row and the byte that starts that.
#[inline(always)]
fn follow(
    isa: impl Isa,
    links: &[u32],
    ends: &[u32],
    stride: usize,
    output: &mut [u8],
    step: impl Fn(u32) -> (u32, u8),
) {
    let (mut rows, mut stretches) = (ends.to_vec(), Vec::from_iter(output.chunks_mut(stride)));
    let mut tiles = [[0; TILE]; WAYS];
    while !rows.is_empty() {
        for at in (0..TILE).rev() {
            for (row, tile) in rows.iter_mut().zip(&mut tiles) {
                (*row, tile[at]) = step(links[*row as usize]);
                isa.prefetch(links, *row as usize);
            }
        }
        for (stretch, tile) in stretches.iter_mut().zip(&tiles) {
            let end = stretch
                .split_off_mut(stretch.len().saturating_sub(TILE)..)
                .expect("it is within it");
            match end.first_chunk_mut() {
                Some(whole) => *whole = *tile,
                None => end.copy_from_slice(&tile[TILE - end.len()..]),
            }
        }
        // The last stretch may be shorter than the others.
        while stretches.pop_if(|stretch| stretch.is_empty()).is_some() {
            rows.pop();
        }
    }
}
