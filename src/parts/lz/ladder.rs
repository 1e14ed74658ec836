//! The strong match finder: a ladder of hash tables, each keyed on more bytes than the one below.
//!
//! A parser wants the nearest match of every length. The latest position with the same `n` bytes is
//! the nearest match of `n` or more, so each rung answers for one length. No look-up depends on
//! another, unlike the steps through a tree or a chain. So a whole batch of positions goes through
//! each table in one tight loop, and no input can make that slow.

use std::ops::Range;

use super::Reach;
use crate::bits::{bit_width, load, load_padded};
use crate::simd::Isa;

/// One table of a ladder.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rung {
    /// How many bytes it is keyed on, from 1 to [`MAX_KEY_LEN`].
    pub key_len: usize,
    /// It holds up to 2^`bits` positions.
    pub bits: u32,
}

/// Rungs from the length of each key, in ascending order, and the bits of each table.
pub(crate) const fn rungs<const N: usize>(key_lens: [usize; N], bits: [u32; N]) -> [Rung; N] {
    let (mut rungs, mut index) = ([Rung { key_len: 0, bits: 0 }; N], 0);
    while index < N {
        assert!(
            key_lens[index] <= MAX_KEY_LEN && (index == 0 || key_lens[index - 1] < key_lens[index])
        );
        rungs[index] = Rung { key_len: key_lens[index], bits: bits[index] };
        index += 1;
    }
    rungs
}

/// How many positions are entered at a time.
pub(crate) const BATCH: usize = 512;
/// For each position of a batch, how far back its key was last seen, or 0. It may be mistaken.
pub(crate) type Distances = [u32; BATCH];

/// The longest window. The bits of an entry above it are a check on the key.
pub(crate) const MAX_WINDOW: usize = (1 << 26) - 1;
const MAX_KEY_LEN: usize = 64;
/// The keys of a batch are made from those of this many positions.
const KEYED: usize = BATCH + MAX_KEY_LEN;
const WORD: usize = size_of::<u32>();
/// A slot is asked for this many positions before it is needed.
const LEAD: usize = 32;

/// Tables of up to this many slots in all stay in the cache, and asking for them would only take time.
const CACHED: usize = 1 << 18;

/// Any large odd numbers will do. These are 2^32 over the golden ratio, and over the root of 2.
const JOIN: u32 = 0x9e37_79b9;
const SCRAMBLE: u32 = 0xb504_f333;

impl Rung {
    /// A short input gets some slots to spare, as they cost little.
    fn table_len(self, len: usize, reach: Reach) -> usize {
        const CHEAP: usize = 1 << 16;
        let positions = len.min(reach.window).max(BATCH);
        positions.max(CHEAP.min(8 * positions)).next_power_of_two().min(1 << self.bits)
    }
}

pub(crate) struct Ladder<'a> {
    input: &'a [u8],
    /// With the length of their keys. An entry is a position, plus some bits of its hash above the
    /// window. So the difference between two is their distance if the keys agree, and is most likely
    /// out of reach if not.
    tables: Vec<(usize, &'a mut [u32])>,
    window: usize,
    is_cached: bool,
    work: Box<Work>,
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(align(64))]
struct Work {
    keys: [[u32; KEYED]; 2],
    slots: [u32; BATCH + LEAD],
    entries: [u32; BATCH],
    distances: Distances,
}

impl<'a> Ladder<'a> {
    /// How many words the tables take for an input of `len` bytes.
    pub(crate) fn words(rungs: &[Rung], reach: Reach, len: usize) -> usize {
        rungs.iter().map(|rung| rung.table_len(len, reach)).sum()
    }

    /// `memory` must be [`Self::words`] long.
    pub(crate) fn new(
        input: &'a [u8],
        rungs: &[Rung],
        reach: Reach,
        mut memory: &'a mut [u32],
    ) -> Self {
        memory.fill(0);
        let is_cached = memory.len() <= CACHED;
        let table = |rung: &Rung| {
            let table = memory.split_off_mut(..rung.table_len(input.len(), reach));
            (rung.key_len, table.expect("it was allowed for"))
        };
        let (tables, window) = (rungs.iter().map(table).collect(), reach.window.min(MAX_WINDOW));
        Self { input, tables, window, is_cached, work: bytemuck::zeroed_box() }
    }

    /// Enters the whole batches before `end`, for a parser that starts there.
    ///
    /// A small table soon forgets, so each rung gets only twice as many positions as it has slots.
    #[cfg(feature = "zstd")]
    #[inline(always)]
    pub(crate) fn prime(&mut self, isa: impl Isa, end: usize) {
        /// Eight times as many gain 0.02%.
        const TURNOVER: usize = 2;
        // One table at a time is likelier to stay in the cache.
        for rung in 0..self.tables.len() {
            let first = end.saturating_sub(TURNOVER * self.tables[rung].1.len());
            for batch in first / BATCH..end / BATCH {
                self.scan_rungs(isa, batch * BATCH, rung..rung + 1, |_, _| {});
            }
        }
    }

    /// Enters the batch of positions from `start` on, which must follow all earlier ones. `visit`
    /// gets the number of each rung, and what that had for them.
    #[inline(always)]
    pub(crate) fn scan(
        &mut self,
        isa: impl Isa,
        start: usize,
        visit: impl FnMut(usize, &Distances),
    ) {
        self.scan_rungs(isa, start, 0..self.tables.len(), visit);
    }

    /// The same for some of the `rungs`. The others never learn of these positions.
    #[inline(always)]
    pub(crate) fn scan_rungs(
        &mut self,
        isa: impl Isa,
        start: usize,
        rungs: Range<usize>,
        mut visit: impl FnMut(usize, &Distances),
    ) {
        let Work { keys, slots, entries, distances } = &mut *self.work;
        let [mut keys, mut longer] = keys.each_mut();
        words_at(isa, self.input, start, keys);
        let position_bits = bit_width(self.window.min(self.input.len().saturating_sub(1)) as u64);
        let mut keyed_len = WORD;
        for (rung, (key_len, table)) in self.tables[..rungs.end].iter_mut().enumerate() {
            // The keys at two positions, which may overlap, make one that is up to twice as long.
            while keyed_len < *key_len {
                let step = keyed_len.min(*key_len - keyed_len);
                for ((key, first), second) in longer.iter_mut().zip(&*keys).zip(&keys[step..]) {
                    *key = first.wrapping_mul(JOIN).rotate_left(u32::BITS / 2) ^ second;
                }
                (keys, longer, keyed_len) = (longer, keys, keyed_len + step);
            }
            // A key depends on the steps that it was made in, so those are taken for every rung.
            if rung < rungs.start {
                continue;
            }
            let factor = SCRAMBLE << (8 * WORD.saturating_sub(*key_len));
            let slot_shift = u32::BITS - table.len().ilog2();
            for (index, position) in (0..BATCH).zip(start as u32..) {
                let hash = keys[index].wrapping_mul(factor);
                slots[index] = hash >> slot_shift;
                entries[index] = ((hash ^ hash >> 8) << position_bits).wrapping_add(position);
            }
            if self.is_cached {
                exchange_in_pairs(table, slots, entries, distances);
            } else {
                exchange(isa, table, slots, entries, distances);
            }
            for (index, position) in (0..BATCH).zip(start as u32..) {
                let distance = entries[index].wrapping_sub(distances[index]);
                let furthest = position.min(self.window as u32);
                distances[index] = if distance <= furthest { distance } else { 0 };
            }
            visit(rung, distances);
        }
    }
}

/// The four bytes at each position from `start` on. Past the end of `input` are zeros.
#[inline(always)]
fn words_at(isa: impl Isa, input: &[u8], start: usize, words: &mut [u32; KEYED]) {
    let overlapping = std::array::from_fn(|byte| (byte / WORD + byte % WORD) as u8);
    let padded;
    let bytes = match input.get(start..).and_then(<[u8]>::first_chunk::<{ KEYED + 16 }>) {
        Some(bytes) => bytes,
        None => {
            padded = load_padded(input, start);
            &padded
        }
    };
    for (at, four) in (0..).step_by(4).zip(words.as_chunks_mut::<4>().0) {
        let words: [u32; 4] = bytemuck::cast(isa.shuffle(load(bytes, at), overlapping));
        *four = words.map(u32::from_le);
    }
}

/// Puts each of `entries` in its slot of `table`, and keeps what was there.
#[inline(always)]
fn exchange(
    isa: impl Isa,
    table: &mut [u32],
    slots: &[u32; BATCH + LEAD],
    entries: &[u32; BATCH],
    earlier: &mut [u32; BATCH],
) {
    let mask = table.len().checked_sub(1).expect("no table is empty");
    slots[..LEAD].iter().for_each(|&slot| isa.prefetch(table, slot as usize));
    for index in 0..BATCH {
        isa.prefetch(table, slots[index + LEAD] as usize);
        earlier[index] =
            std::mem::replace(&mut table[slots[index] as usize & mask], entries[index]);
    }
}

/// The same with fewer loads and stores, which are what a cached table waits for.
#[inline(always)]
fn exchange_in_pairs(
    table: &mut [u32],
    slots: &[u32; BATCH + LEAD],
    entries: &[u32; BATCH],
    earlier: &mut [u32; BATCH],
) {
    const UNROLLED: usize = 4;
    let split = bytemuck::cast::<u64, [u32; 2]>;
    let [slots, entries] = [&slots[..], entries].map(bytemuck::cast_slice::<u32, u64>);
    let earlier = bytemuck::cast_slice_mut::<u32, u64>(earlier);
    for first in (0..BATCH / 2).step_by(UNROLLED) {
        for pair in first..first + UNROLLED {
            let (slots, entries) = (split(slots[pair]), split(entries[pair]));
            let old =
                [0, 1].map(|it| std::mem::replace(&mut table[slots[it] as usize], entries[it]));
            earlier[pair] = bytemuck::cast(old);
        }
    }
}
