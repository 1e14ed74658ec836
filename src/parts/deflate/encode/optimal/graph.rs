//! The copies that could start at each position: for every length, the nearest that was found.
//!
//! Each rung of a ladder gives the nearest match that is as long as its key. A longer one that falls
//! between two keys is mostly found a few positions later, and is then extended backwards.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::base::buffer::Buffer;
use crate::parts::deflate::REACH;
use crate::parts::deflate::symbols::{DISTANCE_SYMBOLS, distance_symbol};
use crate::parts::lz::ladder::{BATCH, Ladder, Rung};
use crate::parts::lz::{Match, match_len};
use crate::simd::{Cpu, Isa, SetBits, dispatch, mask_of};

/// How many lengths are weighed at a time.
pub(super) const LANES: usize = 16;
/// Lengths up to this have a lane each.
const MAX_SHORT: usize = REACH.min_len + LANES - 1;
/// Stands for the distance of a length that has no match.
pub(super) const NO_SYMBOL: u8 = DISTANCE_SYMBOLS as u8 - 1;
/// Inside a match that goes on for this long, shorter ones are not sought. They would gain 0.01%.
const DEEP: usize = 16;
/// How many positions go through all the rungs together.
const TILE: usize = u64::BITS as usize;

/// For each length of a match, all ones in the lanes that it does not reach.
static BEYOND: [[u16; LANES]; MAX_SHORT + 1] = {
    let (mut rows, mut index) = ([[0; LANES]; _], 0);
    while index < rows.len() * LANES {
        let (len, lane) = (index / LANES, index % LANES);
        rows[len][lane] = if REACH.min_len + lane > len { u16::MAX } else { 0 };
        index += 1;
    }
    rows
};

/// A match that is longer than the lanes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Long {
    /// The shortest of the lengths that are weighed, which are its last; or 0 if there is no match.
    pub first: u8,
    pub symbol: u8,
    pub distance: u16,
}

pub(super) struct Graph<'a> {
    cpu: Cpu,
    input: &'a [u8],
    rungs: &'a [Rung],
    /// For one rung after the other, the distance that it has for each position, or 0.
    answers: &'a [u16],
    /// The position that the first row of the following is for.
    pub start: usize,
    /// For each short length, the symbol of its distance, and that itself.
    pub symbols: &'a mut [[u8; LANES]],
    pub distances: &'a mut [[u16; LANES]],
    /// The longest match, and the one that it replaced. More gain less than 0.01%.
    pub longs: &'a mut [[Long; 2]],
}

/// How many answers a rung gives for an input of `len` bytes: whole batches, and a tile from anywhere.
fn answers_len(len: usize) -> usize {
    (len + TILE).next_multiple_of(BATCH)
}

fn table_words(rungs: &[Rung], len: usize) -> usize {
    rungs.chunks(1).map(|rung| Ladder::words(rung, REACH, len)).max().unwrap_or(0)
}

/// Takes `len` values from the front of `memory`.
fn carve<'a, T: Pod>(memory: &mut &'a mut [u8], len: usize) -> &'a mut [T] {
    let bytes = memory.split_off_mut(..len * size_of::<T>()).expect("it was allowed for");
    bytemuck::cast_slice_mut(bytes)
}

impl<'a> Graph<'a> {
    /// How many bytes it takes for an input of `len`, with `rows` for that many positions at a time.
    pub(super) fn memory(rungs: &[Rung], len: usize, rows: usize) -> usize {
        rows.next_multiple_of(TILE) * size_of::<([u8; LANES], [u16; LANES], [Long; 2])>()
            + rungs.len() * answers_len(len) * size_of::<u16>()
            + table_words(rungs, len) * size_of::<u32>()
    }

    /// A graph whose rows are yet to be filled.
    pub(super) fn new(
        cpu: Cpu,
        input: &'a [u8],
        rungs: &'a [Rung],
        rows: usize,
        memory: &'a mut Buffer,
    ) -> Self {
        let memory = &mut memory.lend(Self::memory(rungs, input.len(), rows));
        let (rows, each) = (rows.next_multiple_of(TILE), answers_len(input.len()));
        let (symbols, distances, longs) =
            (carve(memory, rows), carve(memory, rows), carve(memory, rows));
        let answers = carve(memory, rungs.len() * each);
        let table = carve(memory, table_words(rungs, input.len()));
        // One rung at a time, so that its table stays in the cache.
        for (rung, answers) in rungs.chunks(1).zip(answers.chunks_mut(each)) {
            let words = Ladder::words(rung, REACH, input.len());
            let mut ladder = Ladder::new(input, rung, REACH, &mut table[..words]);
            dispatch!(cpu, |isa| ask(isa, &mut ladder, answers));
        }
        Self { cpu, input, rungs, answers, start: 0, symbols, distances, longs }
    }

    /// Hints that the symbols and the long matches of some `rows` will be read soon.
    #[inline(always)]
    pub(super) fn prefetch(&self, isa: impl Isa, rows: Range<usize>) {
        const IN_A_CACHE_LINE: usize = 4;
        for row in rows.step_by(IN_A_CACHE_LINE) {
            isa.prefetch(self.symbols, row);
            isa.prefetch(self.longs, row);
        }
    }

    /// Fills the rows of `range`, which starts a whole number of tiles after the first.
    pub(super) fn fill(&mut self, range: Range<usize>) {
        let Self { cpu, input, rungs, answers, .. } = *self;
        let mut after = Match::default();
        dispatch!(cpu, |isa| {
            for start in range.step_by(TILE).rev() {
                let row = start - self.start;
                let soon = row.saturating_sub(2 * TILE)..row.saturating_sub(TILE);
                soon.clone().step_by(2).for_each(|row| isa.prefetch(self.distances, row));
                self.prefetch(isa, soon);
                let mut tile = Tile {
                    input,
                    start,
                    symbols: tile_at(self.symbols, row, [NO_SYMBOL; _]),
                    distances: tile_at(self.distances, row, [u16::MAX; _]),
                    longs: tile_at(self.longs, row, Zeroable::zeroed()),
                    longest: [0; TILE],
                };
                tile.fill(isa, rungs, answers);
                after = tile.extend_backwards(isa, after);
            }
        });
    }
}

/// The tile that starts at `row`, filled with a `blank`.
#[inline(always)]
fn tile_at<T: Copy>(rows: &mut [T], row: usize, blank: T) -> &mut [T; TILE] {
    let tile = rows[row..].first_chunk_mut().expect("there are whole tiles");
    tile.fill(blank);
    tile
}

/// Puts what a `ladder` of one rung has for each position in `answers`.
#[inline(always)]
fn ask(isa: impl Isa, ladder: &mut Ladder, answers: &mut [u16]) {
    for (start, answers) in (0..).step_by(BATCH).zip(answers.as_chunks_mut::<BATCH>().0) {
        ladder.scan(
            isa,
            start,
            #[inline(always)]
            |_, found| {
                answers.iter_mut().zip(found).for_each(|(slot, &it)| *slot = it as u16);
            },
        );
    }
}

/// Part of a graph, while it is made.
struct Tile<'a> {
    input: &'a [u8],
    start: usize,
    symbols: &'a mut [[u8; LANES]; TILE],
    distances: &'a mut [[u16; LANES]; TILE],
    longs: &'a mut [[Long; 2]; TILE],
    longest: [u16; TILE],
}

impl Tile<'_> {
    /// Offers what each rung has, where that may be longer than what the lower ones had.
    #[inline(always)]
    fn fill(&mut self, isa: impl Isa, rungs: &[Rung], answers: &[u16]) {
        let (start, each) = (self.start, answers_len(self.input.len()));
        let answers_of = |number: usize| &answers[number * each + start..][..TILE];
        let real = u64::MAX >> TILE.saturating_sub(self.input.len() - start);
        let deep = rungs.iter().position(|rung| rung.key_len >= DEEP).unwrap_or(rungs.len() - 1);
        let has_deep = mask_of(isa, |index| answers_of(deep)[index] != 0);
        for (number, rung) in rungs.iter().enumerate() {
            let (key, answers) = (rung.key_len as u16, answers_of(number));
            // Tiles go backwards, and a processor follows only so many streams by itself.
            for back in [2 * TILE, 3 * TILE / 2] {
                isa.prefetch(answers, back.wrapping_neg());
            }
            let wanted = if number < deep { real & !(has_deep & has_deep << 1) } else { real };
            let is_new = |index: usize| (answers[index] != 0) & (self.longest[index] < key);
            for index in SetBits(mask_of(isa, is_new) & wanted) {
                self.offer(isa, index, answers[index]);
            }
        }
    }

    /// Starts each longest match a byte sooner, where that makes it the longest there too. It takes
    /// the longest match `after` the tile, and returns the one at its start. This gains 0.2%.
    #[inline(always)]
    fn extend_backwards(&mut self, isa: impl Isa, mut after: Match) -> Match {
        for index in (0..TILE.min(self.input.len() - self.start)).rev() {
            let (at, known) = (self.start + index, usize::from(self.longest[index]));
            if (known.max(REACH.min_len) <= after.len as usize) & (known < REACH.max_len)
                && let Some(source) = at.checked_sub(after.distance as usize)
                && self.input[source] == self.input[at]
            {
                self.offer(isa, index, after.distance as u16);
            }
            let len = usize::from(self.longest[index]);
            let short = self.distances[index][len.wrapping_sub(REACH.min_len) % LANES];
            let distance = select(len > MAX_SHORT, self.longs[index][0].distance, short);
            after = Match { len: len as u32, distance: distance.into() };
        }
        after
    }

    /// Measures a match, and keeps it for whatever lengths it is the nearest.
    #[inline(always)]
    fn offer(&mut self, isa: impl Isa, index: usize, distance: u16) {
        let len = match_len(isa, self.input, self.start + index, distance.into(), REACH.max_len);
        let (symbol, beyond) =
            (distance_symbol(distance.into()).0 as u8, &BEYOND[len.min(MAX_SHORT)]);
        let (symbols, distances) = (self.symbols[index], self.distances[index]);
        self.symbols[index] =
            std::array::from_fn(|lane| symbols[lane].min(symbol | beyond[lane] as u8));
        self.distances[index] =
            std::array::from_fn(|lane| distances[lane].min(distance | beyond[lane]));
        let ([longest, second], known) = (self.longs[index], usize::from(self.longest[index]));
        let long = Long { first: (len + 1).wrapping_sub(LANES) as u8, symbol, distance };
        let longs = [long, select(known > MAX_SHORT, longest, long)];
        self.longs[index] = select(len > known.max(MAX_SHORT), longs, [longest, second]);
        self.longest[index] = len.max(known) as u16;
    }
}
