//! What is remembered about each context: a slot in a hash table.
//!
//! A nibble is four binary decisions, which form a tree of 15 nodes. Node 1 is the root, and node
//! `n` leads to `2n` and `2n + 1`. A slot is a [`Row`] with a lane for each node, and lane 0 to
//! spare:
//!
//! ```text
//! lane 0        | tag: 8 | state: 4 | last nibble: 4 |     the low byte is the History
//! lanes 1..16   | 2p - 1, signed: 12    | updates: 4 |     p is the chance of a 1 at that node
//! ```
//!
//! Every constant here is part of the format.

use crate::simd::{Isa, Lanes, Row};

/// Two slots, which share a cache line.
pub(super) type Bucket = [Row; 2];

/// The number of buckets is a multiple of this, so that [`Key::after`] stays in range.
pub(super) const NEIGHBOURHOOD: usize = 32;

const TAG_MASK: i16 = !0xff;
/// The bits of a node that count its updates, and the most that they count.
const UPDATES: i16 = 15;
const ROOT: usize = 1;

/// The share by which a probability moves after each number of updates, in 256ths. That is about
/// `1 / (updates + 2)` at first, as for a plain count.
const RATES: [u8; 16] = [127, 85, 64, 51, 43, 37, 32, 28, 25, 22, 19, 16, 13, 11, 9, 7];
/// Half of the largest value that a node's 12 bits hold, which stands for certainty.
const HALF_CERTAIN: i16 = (i16::MAX & !UPDATES) / 2;

/// A context's state, over the last nibble that it saw.
///
/// State 0 is a new slot. States 1 to 7 count the nibbles of a context that has only seen one.
/// States 8 to 15 count the latest run of equal nibbles in any other.
#[derive(Clone, Copy, Default)]
pub(super) struct History(usize);

impl History {
    pub(super) const COUNT: usize = 256;
    pub(super) const STATES: usize = 16;
    /// The next state if the run goes on, and if it does not.
    const AFTER_REPEAT: [u8; Self::STATES] =
        [1, 2, 3, 4, 5, 6, 7, 7, 9, 10, 11, 12, 13, 14, 15, 15];
    const AFTER_CHANGE: u8 = 8;

    #[inline(always)]
    pub(super) fn of(slot: &Row) -> Self {
        Self(usize::from(slot.0[0] as u8))
    }

    #[inline(always)]
    pub(super) fn is_new(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0 % Self::COUNT
    }

    #[inline(always)]
    pub(super) fn state(self) -> usize {
        self.index() >> 4
    }

    /// The low byte of lane 0 once `nibble` has been seen.
    #[inline(always)]
    fn after(self, nibble: usize) -> i16 {
        let repeats = (self.index() & 15 == nibble) | self.is_new();
        let if_repeated = Self::AFTER_REPEAT[self.state()];
        let state = std::hint::select_unpredictable(repeats, if_repeated, Self::AFTER_CHANGE);
        i16::from(state << 4) | nibble as i16
    }
}

/// Where a context's slot is to be found.
#[derive(Clone, Copy, Default)]
pub(super) struct Key {
    bucket: usize,
    /// More bits of the hash, which tell most contexts in one bucket apart.
    tag: u8,
}

impl Key {
    /// The key for the high half of a byte.
    #[inline(always)]
    pub(super) fn new(hash: u64, buckets: usize) -> Self {
        Self { bucket: (((hash >> 32) * buckets as u64) >> 32) as usize, tag: (hash >> 24) as u8 }
    }

    /// The key for the low half. It is on the same page, whose address is at hand by then.
    #[inline(always)]
    pub(super) fn after(self, high: usize) -> Self {
        // The nibble twice over, and scrambled so that 0 changes the tag too.
        let tag_change = (0x11 * high as u8) ^ 0xa5;
        Self { bucket: self.bucket ^ (high + 1), tag: self.tag.wrapping_add(tag_change) }
    }

    #[inline(always)]
    pub(super) fn prefetch(self, isa: impl Isa, buckets: &[Bucket]) {
        isa.prefetch(buckets, self.bucket);
    }

    /// The index of its slot, which replaces the less used one of its bucket if need be.
    #[inline(always)]
    pub(super) fn find(self, slots: &mut [Row]) -> usize {
        let first = 2 * self.bucket;
        let [a, b] = &mut slots[first..first + 2] else { unreachable!() };
        let has_tag = |slot: &Row| (slot.0[0] >> 8) as u8 == self.tag;
        let (is_first, is_second) = (has_tag(a), has_tag(b));
        if is_first | is_second {
            return first + usize::from(!is_first);
        }
        let uses = |slot: &Row| slot.0[ROOT] & UPDATES;
        let victim = first + usize::from(uses(b) < uses(a));
        slots[victim] = Row::default();
        slots[victim].0[0] = i16::from_le_bytes([0, self.tag]);
        victim
    }
}

/// For each nibble, all ones in the lanes on its path, or only in those where its bit is 1.
const fn paths(only_ones: bool) -> [Row; 16] {
    let mut rows = [Row([0; 16]); 16];
    let mut index = 0;
    while index < 16 * 4 {
        let (nibble, shift) = (index / 4, index % 4);
        let (node, is_one) = ((16 + nibble) >> (shift + 1), nibble >> shift & 1 == 1);
        rows[nibble].0[node] = -((is_one || !only_ones) as i16);
        index += 1;
    }
    rows
}

static PATHS: [Row; 16] = paths(false);
static ONES: [Row; 16] = paths(true);

/// A nibble that has been coded, as masks of lanes.
#[derive(Clone, Copy)]
pub(super) struct Outcome<I: Isa> {
    nibble: usize,
    /// The four nodes that it passed.
    pub path: I::Lanes,
    /// Those of them at which its bit was 1.
    pub ones: I::Lanes,
}

impl<I: Isa> Outcome<I> {
    #[inline(always)]
    pub(super) fn new(isa: I, nibble: usize) -> Self {
        Self { nibble, path: isa.load(&PATHS[nibble]), ones: isa.load(&ONES[nibble]) }
    }

    /// Moves the nodes on its path towards what happened, and notes it in the slot's `history`.
    #[inline(always)]
    pub(super) fn teach(self, isa: I, slot: &mut Row, history: History) {
        let (lanes, tag) = (isa.load(slot), slot.0[0] & TAG_MASK);
        let updates = lanes.and(isa.splat(UPDATES));
        let leaning = lanes.sub(updates);

        // The distance is taken at half scale, where it cannot overflow. A rate that is looked up
        // stands for twice its share, which makes up for that.
        let half_goal = self.ones.and(isa.splat(2 * HALF_CERTAIN)).sub(isa.splat(HALF_CERTAIN));
        let half_distance = half_goal.sub(leaning.shift_right::<1>());
        let step = half_distance.mul_rounded(lanes.look_up(RATES)).and(self.path);
        let rounded_step = step.add(isa.splat((UPDATES + 1) / 2));
        let leaning = leaning.saturating_add(rounded_step).and(isa.splat(!UPDATES));
        // A mask is -1, so taking it away counts one more.
        let updates = updates.sub(self.path).min(isa.splat(UPDATES));

        *slot = leaning.add(updates).row();
        slot.0[0] = tag | history.after(self.nibble);
    }
}
