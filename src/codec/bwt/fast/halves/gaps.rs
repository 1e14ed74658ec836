//! How many rows of the back go just before each row of the front, and after the last.

use std::ops::Range;

use super::carve_lines;
use super::index::Index;
use crate::base::idle_threads::IdleThreads;
use crate::simd::{Cpu, Isa, dispatch};

/// How many threads count, each in a table of its own.
const HANDS: usize = 2;
/// Each step of a search is a cache miss, so a thread takes turns among this many.
const SEARCHES: usize = 64;
/// A search starts where one of these lengths is enough to tell the rank.
const LOOKS: [usize; 3] = [64, 512, 4096];
/// This many gaps are added up, and merged, at a time.
const TILE: usize = 8 << 10;
/// Most gaps are shorter, and copied as if they were this long.
const SHORT: usize = 32;

pub(super) struct Gaps<'a> {
    /// A gap is the sum of its counters, and 256 for each time that it is among the sorted `wraps`.
    counters: [&'a [u8]; HANDS],
    wraps: Vec<usize>,
    /// The sum of the gaps before each tile.
    sums: Vec<usize>,
}

/// Ranks the suffixes at some `positions`, from the last, whose `rank` is known.
struct Search {
    positions: Range<usize>,
    rank: usize,
}

impl<'a> Gaps<'a> {
    /// Takes two bytes from `memory` for each row of the front.
    pub(super) fn count(
        cpu: Cpu,
        idle_threads: &IdleThreads,
        front: &Index,
        back: &[u8],
        memory: &mut &'a mut [u8],
    ) -> Self {
        let len = front.column().len() + 1;
        let mut counters = [(); HANDS].map(|()| carve_lines(memory, len));
        let mut searches = dispatch!(cpu, |isa| searches(isa, front, back));
        let shares = [searches.split_off(searches.len() / 2), searches];
        let wraps = idle_threads.map(counters.iter_mut().zip(shares), |(counters, searches)| {
            counters.fill(0);
            dispatch!(cpu, |isa| search(isa, front, back, searches, counters))
        });
        let mut gaps =
            Self { counters: counters.map(|it| &*it), wraps: wraps.concat(), sums: vec![0] };
        gaps.wraps.sort_unstable();
        for (number, tile) in gaps.tiles().enumerate() {
            gaps.sums.push(gaps.sums[number] + gaps.sum(tile));
        }
        gaps
    }

    fn tiles(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let len = self.counters[0].len();
        (0..len).step_by(TILE).map(move |start| start..len.min(start + TILE))
    }

    /// Of the gaps at some `ranks` in one tile.
    fn sum(&self, ranks: Range<usize>) -> usize {
        let counted =
            self.counters.map(|it| it[ranks.clone()].iter().map(|&it| u32::from(it)).sum::<u32>());
        counted.iter().sum::<u32>() as usize + 256 * within(&self.wraps, &ranks).len()
    }

    /// How many rows of the back have less than this `rank`.
    pub(super) fn before(&self, rank: usize) -> usize {
        self.sums[rank / TILE] + self.sum(rank / TILE * TILE..rank)
    }

    /// The rank of a `row` of the back.
    pub(super) fn rank_of(&self, row: usize) -> usize {
        let tile = self.sums.partition_point(|&sum| sum <= row) - 1;
        let ranks = Vec::from_iter(self.tiles().nth(tile).expect("the row is in some gap"));
        ranks[ranks.partition_point(|&rank| self.before(rank + 1) <= row)]
    }

    /// Fills `output` with both columns, but for the rows of the front that are `left_out`, in order.
    pub(super) fn merge(
        &self,
        idle_threads: &IdleThreads,
        front: &[u8],
        left_out: &[usize],
        back: &[u8],
        mut output: &mut [u8],
    ) {
        let jobs = self.tiles().zip(self.sums.windows(2)).map(|(tile, sums)| {
            let (back, left_out) = (&back[sums[0]..sums[1]], within(left_out, &tile));
            let front = &front[tile.start..tile.end.min(front.len())];
            let len = front.len() - left_out.len() + back.len();
            (tile, front, left_out, back, output.split_off_mut(..len).expect("the rows add up"))
        });
        idle_threads.map(jobs, |(tile, front, left_out, back, output)| {
            let [first, second] = self.counters.map(|it| &it[tile.clone()]);
            let mut gaps = Vec::from_iter(
                first.iter().zip(second).map(|(&a, &b)| u32::from(a) + u32::from(b)),
            );
            within(&self.wraps, &tile).iter().for_each(|rank| gaps[rank - tile.start] += 256);
            let mut are_kept = [true; TILE];
            left_out.iter().for_each(|row| are_kept[row - tile.start] = false);
            interleave(&gaps, front, &are_kept, back, output);
        });
    }
}

/// Those of the `sorted` numbers that are in `range`.
fn within<'a>(sorted: &'a [usize], range: &Range<usize>) -> &'a [usize] {
    let [start, end] =
        [range.start, range.end].map(|limit| sorted.partition_point(|&it| it < limit));
    &sorted[start..end]
}

/// Searches that cover every suffix of `back`, and the empty one. None can start in a copy of the front.
#[inline(always)]
fn searches(isa: impl Isa, front: &Index, back: &[u8]) -> Vec<Search> {
    // An odd distance keeps them out of each other's sets in the cache.
    let distance = (back.len() / (HANDS * SEARCHES)) | 1;
    let (mut searches, mut start) = (Vec::new(), 0);
    for last in (distance..back.len()).step_by(distance) {
        for len in LOOKS {
            if let Some(rank) = front.rank_of(isa, &back[last..back.len().min(last + len)]) {
                searches.push(Search { positions: start..last + 1, rank });
                start = last + 1;
                break;
            }
        }
    }
    searches.push(Search { positions: start..back.len() + 1, rank: 0 });
    searches
}

/// Counts each rank that the `searches` come to, and returns those whose counter has wrapped.
#[inline(always)]
fn search(
    isa: impl Isa,
    front: &Index,
    back: &[u8],
    mut searches: Vec<Search>,
    counters: &mut [u8],
) -> Vec<usize> {
    // What comes before the first suffix does not matter.
    let before = |position: usize| back.get(position.wrapping_sub(1)).copied().unwrap_or(0);
    let mut wraps = Vec::new();
    while let Some(steps) = searches.iter().map(|search| search.positions.len()).min() {
        for _ in 0..steps {
            for Search { positions, rank } in &mut searches {
                counters[*rank] = counters[*rank].wrapping_add(1);
                if counters[*rank] == 0 {
                    wraps.push(*rank);
                }
                positions.end -= 1;
                *rank = front.prepend(isa, before(positions.end), *rank);
                front.prefetch(isa, before(positions.end.wrapping_sub(1)), *rank);
                isa.prefetch(counters, *rank);
            }
        }
        searches.retain(|search| !search.positions.is_empty());
    }
    wraps
}

/// Puts a gap's worth of `back` before each byte of `front`, and the rest after the last.
fn interleave(gaps: &[u32], front: &[u8], are_kept: &[bool], mut back: &[u8], output: &mut [u8]) {
    let mut at = 0;
    for ((&gap, &byte), &is_kept) in gaps.iter().zip(front).zip(are_kept) {
        let gap = gap as usize;
        match (back.first_chunk::<SHORT>(), output[at..].first_chunk_mut()) {
            (Some(short), Some(room)) if gap <= SHORT => *room = *short,
            _ => output[at..][..gap].copy_from_slice(&back[..gap]),
        }
        (back, at) = (&back[gap..], at + gap);
        if is_kept {
            output[at] = byte;
            at += 1;
        }
    }
    output[at..].copy_from_slice(back);
}
