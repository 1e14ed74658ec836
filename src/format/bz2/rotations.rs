//! The Burrows-Wheeler transform as bzip2 has it: of rotations, with no end mark and one start row.

use crate::base::buffer::Buffer;
use crate::bits::common_len;
use crate::codec::bwt::fast as bwt;
use crate::parts::histogram::{Counts, starts};
use crate::simd::Isa;

/// Where the least rotation starts, given the block twice over.
fn least_rotation(doubled: &[u8]) -> usize {
    let len = doubled.len() / 2;
    let least = doubled[..len].iter().copied().min().unwrap_or(0);
    let candidate = |from: usize| {
        memchr::memchr(least, &doubled[from.min(len)..len]).map(|skipped| from + skipped)
    };
    let mut best = candidate(0).unwrap_or(0);
    let mut from = best + 1;
    while let Some(rival) = candidate(from) {
        let same = common_len(&doubled[best..best + len], &doubled[rival..]);
        if same == len {
            break;
        }
        // No rotation that starts within the loser's matching part can be the least either.
        if doubled[best + same] < doubled[rival + same] {
            from = rival + same + 1;
        } else {
            (best, from) = (rival, rival.max(best + same) + 1);
        }
    }
    best
}

/// Writes the last column of the rotations of `text`, which is not empty and has these `counts`.
/// Returns the row of `text` itself.
///
/// The suffixes of the least rotation sort as its rotations do, since whatever follows the end of a
/// suffix is then as small as can be. Equal rotations may come in any order.
pub(super) fn forward(
    mut text: Vec<u8>,
    counts: &Counts,
    column: &mut [u8],
    memory: &mut Buffer,
) -> usize {
    const STRIDE: usize = 16;
    let len = text.len();
    // Taking at once all that the sort and a verification will need leaves no holes in the heap.
    let doubled = &mut memory.lend(walking_memory(len, Walks::Lean as usize))[..2 * len];
    doubled.chunks_mut(len).for_each(|half| half.copy_from_slice(&text));
    let shift = least_rotation(doubled);
    text.copy_from_slice(&doubled[shift..shift + len]);
    let rows = bwt::forward(&text, column, STRIDE, memory);

    // Only some positions have a known row. From the next of those, step back to the wanted one.
    let wanted = (len - shift) % len;
    let known = wanted.next_multiple_of(STRIDE).min(len);
    let starts = starts(counts);
    (wanted..known).fold(rows[known % len / STRIDE] as usize - 1, |row, _| {
        starts[usize::from(column[row])] as usize
            + memchr::memchr_iter(column[row], &column[..row]).count()
    })
}

/// How many walks undo the transform at once. More hide more cache misses, and take more memory.
#[derive(Clone, Copy)]
pub(super) enum Walks {
    Fastest = 16,
    /// Few enough to fit in the memory that is set aside for compressing the block.
    Lean = 2,
}

/// Walks start at rows that are this far apart.
const SPACING: usize = 1024;

/// An odd number of cache lines apart, the lanes of the walks do not crowd one cache set.
fn lane_len(len: usize) -> usize {
    len.next_multiple_of(128) + 64
}

/// A link for each row, and a lane for each of this many `ways`.
fn walking_memory(len: usize, ways: usize) -> usize {
    4 * len + ways * lane_len(len)
}

/// The bytes from one starting row up to the next that is met.
#[derive(Clone, Copy, Default)]
struct Stretch {
    start: usize,
    end: usize,
    next: usize,
}

/// Replaces the last column in `block` by the text whose row is `origin`, which must be in range.
///
/// With only one row known, the cache misses of a single walk could not overlap. So walks start
/// from many rows, each until it meets the start of another, and are put in order afterwards.
/// There are this many `ways` at once, and each needs room for the whole block.
#[inline(always)]
pub(super) fn inverse(
    isa: impl Isa,
    block: &mut [u8],
    counts: &Counts,
    origin: usize,
    ways: usize,
    memory: &mut Buffer,
) {
    let len = block.len();
    let lane_len = lane_len(len);
    let (links, lanes) = memory.lend::<u8>(walking_memory(len, ways)).split_at_mut(4 * len);
    let links: &mut [u32] = bytemuck::cast_slice_mut(links);
    // A link is the row that starts one byte later, over this row's first byte.
    let mut next = starts(counts);
    for (row, &byte) in (0..).zip(&*block) {
        let slot = &mut next[usize::from(byte)];
        links[*slot as usize] = row << 8 | u32::from(byte);
        *slot += 1;
    }

    let phase = origin % SPACING;
    let mut stretches = vec![Stretch::default(); (len - phase).div_ceil(SPACING)];
    // Each walk's row, its stretch and its lane.
    let mut walks: Vec<(usize, usize, usize)> = (0..ways.min(stretches.len()))
        .map(|way| (phase + way * SPACING, way, way * lane_len))
        .collect();
    walks.iter().for_each(|&(_, stretch, lane)| stretches[stretch].start = lane);
    let (mut begun, mut step) = (walks.len(), 0);
    while !walks.is_empty() {
        let mut is_any_done = false;
        for (row, stretch, lane) in &mut walks {
            let entry = links[*row];
            lanes[*lane + step] = entry as u8;
            *row = (entry >> 8) as usize;
            isa.prefetch(links, *row);
            if *row % SPACING == phase {
                let end = *lane + step + 1;
                (stretches[*stretch].end, stretches[*stretch].next) = (end, *row / SPACING);
                (*row, *stretch) = (phase + begun * SPACING, begun);
                begun += 1;
                match stretches.get_mut(*stretch) {
                    Some(stretch) => stretch.start = end,
                    None => is_any_done = true,
                }
            }
        }
        if is_any_done {
            walks.retain(|&(_, stretch, _)| stretch < stretches.len());
        }
        step += 1;
    }

    // The links of a periodic block form a short cycle, which this goes round as often as it takes.
    let (mut stretch, mut rest) = (stretches[origin / SPACING], block);
    while !rest.is_empty() {
        let chunk;
        (chunk, rest) = rest.split_at_mut(rest.len().min(stretch.end - stretch.start));
        chunk.copy_from_slice(&lanes[stretch.start..][..chunk.len()]);
        stretch = stretches[stretch.next];
    }
}
