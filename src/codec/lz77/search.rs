//! Finds the matches. Hash tables say where the coming bytes were last seen.
//!
//! The first two searches follow the fast and double-fast strategies of Yann Collet's zstd. Nothing
//! here is part of the format.

use std::hint::select_unpredictable;

use super::frame::{Sequence, Sink};
use super::{FRAME_LEN, MIN_MATCH};
use crate::bits::{common_len, load};
use crate::codec::Scratch;
use crate::simd::{Isa, dispatch};

/// How matches are found, from the fastest way to the one that finds the best.
#[derive(Clone, Copy)]
pub(crate) enum Search {
    OneTable,
    TwoTables,
    Lazy,
}

/// No match starts this near the end of a frame, so that whole words can be loaded.
const MARGIN: usize = 16;

/// The search skips one more byte for each 2^7 that have not matched. Lowering this hurries over
/// noise, and misses more of the matches in sparse data.
const SKIP_SHIFT: u32 = 7;
/// The lazy search remembers so many positions at the end of a match. More are slower and smaller.
const NOTED_TAIL: usize = 12;

/// Rough prices in bits, by which matches are weighed: a literal, a copy without its distance, and
/// waiting a byte for a better match.
const LITERAL_PRICE: isize = 5;
const COPY_PRICE: isize = 4;
const WAITING_PRICE: isize = 3;

#[inline(always)]
fn word(input: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(load(input, at))
}

/// How many bytes agree from `source` and from `at` on, where `source < at`.
#[inline(always)]
fn match_len(isa: impl Isa, input: &[u8], source: usize, at: usize) -> usize {
    let mut len = 0;
    while at + len + 32 <= input.len() {
        let same = isa.common_prefix(load(input, source + len), load(input, at + len));
        len += same;
        if same < 32 {
            return len;
        }
    }
    len + common_len(&input[source + len..], &input[at + len..])
}

#[inline(always)]
fn slot<const KEY: u32>(bytes: u64, shift: u32) -> usize {
    (bytes.wrapping_mul(0x9e37_79b9_7f4a_7c15 << (64 - 8 * KEY)) >> shift) as usize
}

/// The last `WAYS` positions for each hash of `KEY` bytes, the latest first.
struct Table<'a, const KEY: u32, const WAYS: usize> {
    rows: &'a mut [[u32; WAYS]],
    shift: u32,
}

impl<'a, const KEY: u32, const WAYS: usize> Table<'a, KEY, WAYS> {
    /// The length of `positions` must be a power of two.
    fn new(positions: &'a mut [u32]) -> Self {
        positions.fill(0);
        let rows = positions.as_chunks_mut().0;
        Self { shift: 64 - rows.len().ilog2(), rows }
    }

    /// Notes that `bytes` are at `at`, and returns where they may have been before.
    #[inline(always)]
    fn note(&mut self, bytes: u64, at: usize) -> [u32; WAYS] {
        let row = &mut self.rows[slot::<KEY>(bytes, self.shift)];
        let before = *row;
        *row = std::array::from_fn(|way| if way == 0 { at as u32 } else { before[way - 1] });
        before
    }
}

impl<const KEY: u32> Table<'_, KEY, 1> {
    #[inline(always)]
    fn replace(&mut self, bytes: u64, at: usize) -> usize {
        self.note(bytes, at)[0] as usize
    }
}

/// The sequences of a frame, as they are found.
struct Parse<'a> {
    /// The block up to the end of the frame.
    input: &'a [u8],
    sequences: &'a mut [Sequence],
    count: usize,
    /// Where the literals of the next sequence start.
    anchor: usize,
    /// The last two distances. Neither reaches before the block from where matches are sought.
    recent: [usize; 2],
}

impl Parse<'_> {
    /// Adds the match of `len` bytes at `at`, lengthened backwards. Returns where it ends.
    #[inline(always)]
    fn add(&mut self, mut at: usize, mut len: usize, distance: usize) -> usize {
        if at >= distance + 8 {
            let same = (word(self.input, at - 8) ^ word(self.input, at - distance - 8))
                .leading_zeros() as usize
                / 8;
            let back = same.min(at - self.anchor);
            (at, len) = (at - back, len + back);
        }
        self.push(at, len, distance)
    }

    #[inline(always)]
    fn push(&mut self, at: usize, len: usize, distance: usize) -> usize {
        self.sequences[self.count] = Sequence {
            literals: (at - self.anchor) as u32,
            len: len as u32,
            distance: distance as u32,
        };
        self.count += 1;
        let [last, before] = self.recent;
        self.recent = [distance, select_unpredictable(distance == last, before, last)];
        self.anchor = at + len;
        self.anchor
    }

    /// Whether the four `bytes` at `at` also stand `distance` earlier.
    #[inline(always)]
    fn repeats(&self, bytes: u64, at: usize, distance: usize) -> bool {
        bytes as u32 == u32::from_le_bytes(load(self.input, at - distance))
    }

    /// The next place to look. The longer nothing has matched, the more is skipped.
    #[inline(always)]
    fn step(&self, at: usize, least: usize) -> usize {
        at + least + ((at - self.anchor) >> SKIP_SHIFT)
    }
}

/// A match, or with no gain, none.
#[derive(Clone, Copy, Default)]
struct Candidate {
    at: usize,
    len: usize,
    distance: usize,
    /// Roughly the bits that it saves.
    gain: isize,
}

impl Candidate {
    #[inline(always)]
    fn new(isa: impl Isa, parse: &Parse, at: usize, distance: usize) -> Self {
        let len = match_len(isa, parse.input, at - distance, at);
        let is_recent = (distance == parse.recent[0]) | (distance == parse.recent[1]);
        let cost = select_unpredictable(
            is_recent,
            COPY_PRICE,
            COPY_PRICE + (distance | 1).ilog2() as isize,
        );
        // Any match beats none, even once it has been put off.
        let gain = (LITERAL_PRICE * len as isize - cost).max(WAITING_PRICE + 1);
        Self { at, len, distance, gain: select_unpredictable(len >= MIN_MATCH, gain, 0) }
    }

    /// The same, charged for the literal that waiting for it takes.
    #[inline(always)]
    fn put_off(self) -> Self {
        Self { gain: self.gain - WAITING_PRICE, ..self }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        let is_better = other.gain > self.gain;
        Self {
            at: select_unpredictable(is_better, other.at, self.at),
            len: select_unpredictable(is_better, other.len, self.len),
            distance: select_unpredictable(is_better, other.distance, self.distance),
            gain: self.gain.max(other.gain),
        }
    }
}

/// Takes the first match that one table offers.
#[inline(always)]
fn search_quickly(isa: impl Isa, table: &mut Table<6, 1>, parse: &mut Parse, mut at: usize) {
    let input = parse.input;
    while at + MARGIN <= input.len() {
        let (bytes, next_bytes) = (word(input, at), word(input, at + 1));
        let (source, next_source) = (table.replace(bytes, at), table.replace(next_bytes, at + 1));
        let (start, source) = if parse.repeats(next_bytes, at + 1, parse.recent[0]) {
            (at + 1, at + 1 - parse.recent[0])
        } else if bytes as u32 == u32::from_le_bytes(load(input, source)) {
            (at, source)
        } else if next_bytes as u32 == u32::from_le_bytes(load(input, next_source)) {
            (at + 1, next_source)
        } else {
            at = parse.step(at, 2);
            continue;
        };
        at = parse.add(start, match_len(isa, input, source, start), start - source);
        if at + MARGIN <= input.len() {
            table.replace(word(input, start + 2), start + 2);
            table.replace(word(input, at - 2), at - 2);
        }
    }
}

/// Prefers a match of eight bytes to a shorter one, and looks one byte ahead for a better.
#[inline(always)]
fn search_twice(
    isa: impl Isa,
    short: &mut Table<5, 1>,
    long: &mut Table<8, 1>,
    parse: &mut Parse,
    mut at: usize,
) {
    let input = parse.input;
    while at + MARGIN <= input.len() {
        let (bytes, next_bytes) = (word(input, at), word(input, at + 1));
        let (far, near) = (long.replace(bytes, at), short.replace(bytes, at));
        let source = if parse.repeats(bytes, at, parse.recent[0]) {
            at - parse.recent[0]
        } else if bytes == word(input, far) {
            far
        } else if bytes as u32 == u32::from_le_bytes(load(input, near)) {
            near
        } else if parse.repeats(bytes, at, parse.recent[1]) {
            at - parse.recent[1]
        } else {
            at = parse.step(at, 1);
            continue;
        };
        let mut best = Candidate::new(isa, parse, at, at - source);
        for distance in [at + 1 - long.replace(next_bytes, at + 1), parse.recent[0]] {
            best = best.or(Candidate::new(isa, parse, at + 1, distance).put_off());
        }
        let start = best.at;
        at = parse.add(start, best.len, best.distance);
        if at + MARGIN <= input.len() {
            let inside = word(input, start + 2);
            long.replace(inside, start + 2);
            short.replace(inside, start + 2);
            long.replace(word(input, at - 2), at - 2);
            short.replace(word(input, at - 1), at - 1);
        }
    }
}

/// Weighs several matches, and puts one off for as long as the next byte has a better one.
#[inline(always)]
fn search_lazily(
    isa: impl Isa,
    short: &mut Table<4, 1>,
    long: &mut Table<7, 4>,
    parse: &mut Parse,
    mut at: usize,
) {
    let input = parse.input;
    let mut best = Candidate::default();
    while at + MARGIN <= input.len() {
        let bytes = word(input, at);
        isa.prefetch(long.rows, slot::<7>(bytes >> 8, long.shift));
        let ([near], far) = (short.note(bytes, at), long.note(bytes, at));
        let mut here = Candidate::new(isa, parse, at, parse.recent[0]).or(Candidate::new(
            isa,
            parse,
            at,
            parse.recent[1],
        ));
        for source in [near].into_iter().chain(far) {
            here = here.or(Candidate::new(isa, parse, at, at - source as usize));
        }
        if here.put_off().gain > best.gain {
            (best, at) = (here, at + 1);
        } else if best.gain <= 0 {
            at = parse.step(at, 1);
        } else {
            let end = parse.add(best.at, best.len, best.distance);
            for inside in
                (at + 1).max(end.saturating_sub(NOTED_TAIL))..end.min(input.len() - MARGIN)
            {
                short.note(word(input, inside), inside);
                long.note(word(input, inside), inside);
            }
            (best, at) = (Candidate::default(), end);
        }
    }
    if best.gain > 0 {
        parse.add(best.at, best.len, best.distance);
    }
}

fn sequences_len(len: usize) -> usize {
    len.min(FRAME_LEN) / MIN_MATCH
}

/// Calls `search` on each frame, from where it may start, and shows `sink` what it found.
fn for_each_frame(
    input: &[u8],
    sequences: &mut [Sequence],
    sink: &mut impl Sink,
    mut search: impl FnMut(&mut Parse, usize),
) {
    for start in (0..input.len()).step_by(FRAME_LEN) {
        let frame = start..input.len().min(start + FRAME_LEN);
        let mut parse = Parse {
            input: &input[..frame.end],
            sequences,
            count: 0,
            anchor: start,
            recent: [1; 2],
        };
        search(&mut parse, start.max(1));
        sink.frame(input, frame, &parse.sequences[..parse.count]);
    }
}

/// Runs `search` on copies of its tables and a [`Parse`], which the compiler can keep in registers.
macro_rules! searching {
    ($cpu:expr, $search:ident($($table:ident),*)) => {
        |parse: &mut Parse, at| {
            parse.count = dispatch!($cpu, |isa| {
                let mut local = Parse { sequences: &mut *parse.sequences, ..*parse };
                $search(isa, $(&mut Table { rows: &mut *$table.rows, ..$table },)* &mut local, at);
                local.count
            });
        }
    };
}

impl Search {
    /// How many positions its table of short keys holds, and its table of long ones.
    fn table_lens(self, len: usize) -> (usize, usize) {
        let fitted = |most: usize| (len / 2).clamp(256, most).next_power_of_two();
        match self {
            Self::OneTable => (fitted(1 << 15), 0),
            Self::TwoTables => (fitted(1 << 16), 2 * fitted(1 << 16)),
            Self::Lazy => (fitted(1 << 16), 8 * fitted(1 << 16)),
        }
    }

    pub(super) fn memory(self, len: usize) -> usize {
        let (short, long) = self.table_lens(len);
        size_of::<u32>() * (short + long) + size_of::<Sequence>() * sequences_len(len)
    }

    pub(super) fn parse(self, input: &[u8], sink: &mut impl Sink, scratch: &mut Scratch) {
        let (short_len, long_len) = self.table_lens(input.len());
        let memory = scratch.memory.lend::<u32>(self.memory(input.len()) / size_of::<u32>());
        let (short, rest) = memory.split_at_mut(short_len);
        let (long, sequences) = rest.split_at_mut(long_len);
        let (cpu, sequences) = (scratch.cpu, bytemuck::cast_slice_mut(sequences));
        match self {
            Self::OneTable => {
                let table = Table::new(short);
                for_each_frame(input, sequences, sink, searching!(cpu, search_quickly(table)));
            }
            Self::TwoTables => {
                let (short, long) = (Table::new(short), Table::new(long));
                for_each_frame(input, sequences, sink, searching!(cpu, search_twice(short, long)));
            }
            Self::Lazy => {
                let (short, long) = (Table::new(short), Table::new(long));
                for_each_frame(input, sequences, sink, searching!(cpu, search_lazily(short, long)));
            }
        }
    }
}
