//! The strong match finder: a ladder of hash tables, each keyed on more bytes than the one below.
//!
//! A parser wants the nearest match of every length. The latest position with the same `n` bytes is
//! the nearest match of `n` or more, so each rung answers for one length. No look-up depends on
//! another, unlike the steps through a tree or a chain. So all of them are fetched ahead of time,
//! and no input can make them slow.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::{Match, Reach, match_len};
use crate::simd::{Cpu, Isa, SetBits, dispatch};

/// One table of a ladder.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rung {
    /// How many bytes it is keyed on, up to [`MAX_KEY_LEN`].
    pub key_len: usize,
    /// It holds up to 2^`bits` positions.
    pub bits: u32,
}

/// The longest window. The bits of an entry above it are a check on the key.
pub(crate) const MAX_WINDOW: usize = (1 << WINDOW_BITS) - 1;
const WINDOW_BITS: u32 = 26;

const MAX_RUNGS: usize = 16;
const MAX_KEY_LEN: usize = 128;
const MIN_TABLE_LEN: usize = 1 << 8;
/// How many positions pass between asking for memory and reading it.
const LEAD: usize = 8;
/// How many positions are hashed at a time.
const BATCH: usize = 256;
/// Of a stretch that a parser leaps over, only so many positions at the end are entered.
const MAX_ENTERED: usize = 4096;

/// Any large odd numbers will do. These are 2^32 over the golden ratio, and over the root of 2.
const BASE: u32 = 0x9e37_79b9;
const SCRAMBLE: u32 = 0xb504_f333;

impl Rung {
    fn table_len(self, len: usize, reach: Reach) -> usize {
        len.min(reach.window).clamp(MIN_TABLE_LEN, 1 << self.bits).next_power_of_two()
    }
}

/// Where the positions of a batch, and a few after it, go in one table.
struct Places {
    slots: [u32; BATCH + LEAD],
    /// The position, plus some bits of its hash above the window. So the difference between two
    /// entries is their distance if the keys agree, and is most likely out of reach if not.
    entries: [u32; BATCH + LEAD],
}

pub(crate) struct Ladder<'a> {
    cpu: Cpu,
    input: &'a [u8],
    rungs: &'a [Rung],
    reach: Reach,
    /// All the tables, one after the other.
    tables: &'a mut [u32],
    /// By rung, for the batch that starts at `hashed`.
    places: Vec<Places>,
    hashed: usize,
    /// The first position that has not been entered.
    front: usize,
    /// For each of the last `span` positions, the distance that each rung gave, or 0.
    candidates: &'a mut [u32],
    span: usize,
    matches: [Match; MAX_RUNGS],
}

impl<'a> Ladder<'a> {
    /// How many words it takes for an input of `len` bytes, if it is to go back as far as `rewind`.
    pub(crate) fn words(rungs: &[Rung], reach: Reach, len: usize, rewind: usize) -> usize {
        let tables: usize = rungs.iter().map(|rung| rung.table_len(len, reach)).sum();
        tables + Self::span(len, rewind) * rungs.len()
    }

    fn span(len: usize, rewind: usize) -> usize {
        (len.min(rewind) + 2 * LEAD).next_power_of_two()
    }

    /// The `rungs` go from the shortest key to the longest. `memory` must be [`Self::words`] long.
    pub(crate) fn new(
        cpu: Cpu,
        input: &'a [u8],
        rungs: &'a [Rung],
        reach: Reach,
        rewind: usize,
        memory: &'a mut [u32],
    ) -> Self {
        assert!(rungs.len() <= MAX_RUNGS && reach.window <= MAX_WINDOW);
        memory.fill(0);
        let span = Self::span(input.len(), rewind);
        let (candidates, tables) = memory.split_at_mut(span * rungs.len());
        let places = rungs.iter().map(|_| Places { slots: [0; _], entries: [0; _] }).collect();
        let matches = [Match::default(); _];
        let mut ladder = Self {
            cpu,
            input,
            rungs,
            reach,
            tables,
            places,
            hashed: 0,
            front: 0,
            candidates,
            span,
            matches,
        };
        ladder.hash_batch();
        ladder
    }

    /// The matches at `at`, each longer and further back than the one before. That may be no more
    /// than `rewind` before any position that was asked for earlier.
    #[inline(never)]
    pub(crate) fn matches(&mut self, at: usize) -> &[Match] {
        let count = dispatch!(self.cpu, |isa| {
            self.catch_up(isa, at);
            self.measure(isa, at)
        });
        &self.matches[..count]
    }

    /// Where the candidates of `at` are kept.
    #[inline(always)]
    fn row(&self, at: usize) -> Range<usize> {
        let start = (at & (self.span - 1)) * self.rungs.len();
        start..start + self.rungs.len()
    }

    /// Gets the candidates of `at` and of the positions just after it, and asks for their sources.
    #[inline(always)]
    fn catch_up(&mut self, isa: impl Isa, at: usize) {
        let ahead = at + LEAD;
        if self.front > ahead {
            for &distance in &self.candidates[self.row(ahead)] {
                isa.prefetch(self.input, ahead.wrapping_sub(distance as usize));
            }
        }
        self.front = self.front.max(at.saturating_sub(MAX_ENTERED));
        while self.front <= ahead {
            if self.front >= self.hashed + BATCH {
                self.hash_batch();
            }
            self.enter(isa, (ahead + 1).min(self.hashed + BATCH));
        }
    }

    /// Enters the positions up to `end` in each table, and keeps those that were there.
    #[inline(always)]
    fn enter(&mut self, isa: impl Isa, end: usize) {
        for at in self.front..end {
            let (index, furthest) = ((at - self.hashed) % BATCH, at.min(self.reach.window) as u32);
            let (row, tables, input) = (self.row(at), &mut *self.tables, self.input);
            for (places, candidate) in self.places.iter().zip(&mut self.candidates[row]) {
                isa.prefetch(tables, places.slots[index + LEAD] as usize);
                let entry = places.entries[index];
                let earlier = std::mem::replace(&mut tables[places.slots[index] as usize], entry);
                let distance = entry.wrapping_sub(earlier);
                *candidate = select(distance <= furthest, distance, 0);
                isa.prefetch(input, at - *candidate as usize);
            }
        }
        self.front = end;
    }

    /// Keeps the candidates of `at` that are longer than all those below them, and counts them.
    #[inline(always)]
    fn measure(&mut self, isa: impl Isa, at: usize) -> usize {
        let (candidates, mut distinct, mut below) = (&self.candidates[self.row(at)], 0, 0);
        for (rung, &distance) in candidates.iter().enumerate() {
            distinct |= u64::from((distance != below) & (distance != 0)) << rung;
            below = distance;
        }
        let (mut count, mut longest) = (0, self.reach.min_len - 1);
        for distance in SetBits(distinct).map(|rung| candidates[rung]) {
            let len = match_len(isa, self.input, at, distance as usize, self.reach.max_len);
            self.matches[count % MAX_RUNGS] = Match { len: len as u32, distance };
            count += usize::from(len > longest);
            longest = longest.max(len);
        }
        count
    }

    /// Hashes the keys of a batch that starts at the front. Past the end of the input are zeros.
    ///
    /// A key is a polynomial in [`BASE`], as Karp and Rabin have it. The hashes of all prefixes then
    /// give that of any key with one product, whatever its length.
    #[inline(never)]
    fn hash_batch(&mut self) {
        self.hashed = self.front;
        dispatch!(self.cpu, |_| {
            let bytes =
                crate::bits::load_padded::<{ BATCH + LEAD + MAX_KEY_LEN }>(self.input, self.front);
            let longest = self.rungs.last().map_or(0, |rung| rung.key_len);
            let (mut prefixes, mut hash) = ([0u32; 1 + BATCH + LEAD + MAX_KEY_LEN], 0u32);
            for (prefix, &byte) in prefixes[1..].iter_mut().zip(&bytes[..BATCH + LEAD + longest]) {
                hash = hash.wrapping_mul(BASE).wrapping_add(byte.into());
                *prefix = hash;
            }
            let mut first_slot = 0;
            for (rung, places) in self.rungs.iter().zip(&mut self.places) {
                let table_len = rung.table_len(self.input.len(), self.reach) as u32;
                let (power, shift) =
                    (BASE.wrapping_pow(rung.key_len as u32), u32::BITS - table_len.ilog2());
                let ends = &prefixes[rung.key_len..][..BATCH + LEAD];
                for index in 0..BATCH + LEAD {
                    let key = ends[index].wrapping_sub(prefixes[index].wrapping_mul(power));
                    let hash = (key ^ key >> 16).wrapping_mul(SCRAMBLE);
                    places.slots[index] = first_slot + (hash >> shift);
                    places.entries[index] =
                        (hash << WINDOW_BITS).wrapping_add((self.front + index) as u32);
                }
                first_slot += table_len;
            }
        });
    }
}
