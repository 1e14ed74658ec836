//! Predicts a nibble from many contexts, with a lane for each of the 15 nodes of its binary tree.
//!
//! A context's slot holds a probability for every node, and remembers its last nibble and how often
//! that has repeated. The mixer adds up, in log-odds, each probability times a learnt weight, and a
//! learnt vote for each such history.

use bytemuck::{Pod, Zeroable};

use crate::parts::logits::{Coder, squash};
use crate::simd::{Isa, Lanes, Row};

/// Two slots, which share a cache line.
///
/// Lane 0 of a slot is 8 bits of the context's hash, its state and its last nibble. Each other lane
/// is `2p - 1` in its high 12 bits, and how often it has been updated in the low 4.
pub(super) type Bucket = [Row; 2];

/// State 0 is a new slot. States 1 to 7 count the nibbles of a context that has only seen one.
/// States 8 to 15 count the latest run in any other. This is the next state if the run goes on.
const AFTER_REPEAT: [u8; 16] = [1, 2, 3, 4, 5, 6, 7, 7, 9, 10, 11, 12, 13, 14, 15, 15];
const AFTER_CHANGE: u8 = 8;

/// Twice the share, in 128ths, by which a probability moves after each number of updates.
const STEPS: [u8; 16] = [127, 85, 64, 51, 43, 37, 32, 28, 25, 22, 19, 16, 13, 11, 9, 7];

/// For each nibble, all ones in the lanes on its path, or in those where it goes to the right.
const fn paths(only_ones: bool) -> [Row; 16] {
    let mut rows = [Row([0; 16]); 16];
    let mut index = 0;
    while index < 64 {
        let (leaf, shift) = (16 + index / 4, index % 4);
        rows[leaf - 16].0[leaf >> (shift + 1)] = -((!only_ones || leaf >> shift & 1 == 1) as i16);
        index += 1;
    }
    rows
}

static PATHS: [Row; 16] = paths(false);
static ONES: [Row; 16] = paths(true);

/// How many sets of weights the caller chooses from.
pub(super) const SETS: usize = 64;

/// What has been learnt about one context, for one half of a byte.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Input {
    /// These two add up to its weight, in 16384ths.
    weight_by_state: [Row; 16],
    weight_by_set: [Row; SETS],
    vote_by_history: [Row; 256],
}

impl Input {
    /// Gives a zeroed input its share of the weight, as one of `inputs`.
    pub(super) fn start(&mut self, inputs: usize) {
        self.weight_by_state = [Row([(20_480 / inputs) as i16; 16]); 16];
    }
}

/// Log-odds in 4096ths, nearly: `2.1 d + 3.1 d^9` for `d = 2p - 1`.
#[inline(always)]
fn stretch<I: Isa>(isa: I, slot: I::Lanes) -> I::Lanes {
    let squared = slot.mul_rounded(slot);
    let fourth = squared.mul_rounded(squared);
    slot.mul_rounded(fourth.mul_rounded(fourth.mul_rounded(isa.splat(12_700))).add(isa.splat(8600)))
}

/// The slot of a context, which replaces the less used one of its bucket if need be.
#[inline(always)]
fn find(slots: &mut [Row], Key { bucket, check }: Key) -> usize {
    let first = 2 * bucket;
    let [a, b] = &mut slots[first..first + 2] else { unreachable!() };
    let is = |slot: &Row| (slot.0[0] >> 8) as u8 == check;
    let (is_first, is_second) = (is(a), is(b));
    if is_first | is_second {
        return first + usize::from(!is_first);
    }
    let victim = first + usize::from(b.0[1] & 15 < a.0[1] & 15);
    slots[victim] = Row::default();
    slots[victim].0[0] = i16::from_le_bytes([0, check]);
    victim
}

/// Where a context's slot is to be found.
#[derive(Clone, Copy, Default)]
pub(super) struct Key {
    bucket: usize,
    check: u8,
}

/// The number of buckets is a multiple of this.
pub(super) const NEIGHBOURHOOD: usize = 32;

impl Key {
    /// The key for the high half of a byte.
    #[inline(always)]
    pub(super) fn new(hash: u64, buckets: usize) -> Self {
        Self { bucket: (((hash >> 32) * buckets as u64) >> 32) as usize, check: (hash >> 24) as u8 }
    }

    /// The key for the low half. It is on the same page, whose address is at hand by then.
    #[inline(always)]
    pub(super) fn after(self, high: usize) -> Self {
        Self {
            bucket: self.bucket ^ (high + 1),
            check: self.check.wrapping_add((17 * high as u8) ^ 0xa5),
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(self, isa: impl Isa, buckets: &[Bucket]) {
        isa.prefetch(buckets, self.bucket);
    }
}

/// How fast weights, history votes and direct votes learn.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    pub weights: i16,
    pub histories: i16,
    pub direct: i16,
}

/// Everything that has a say on one nibble.
pub(super) struct Evidence<'a, const N: usize, const M: usize> {
    pub keys: [Key; N],
    pub inputs: &'a mut [Input; N],
    pub set: usize,
    /// Votes that the caller looked up.
    pub direct: [&'a mut Row; M],
}

/// Codes `nibble`, and learns from it. In between, `look_ahead` is told it, and can start to fetch
/// the next slots.
#[inline(always)]
pub(super) fn code<I: Isa, const N: usize, const M: usize>(
    isa: I,
    coder: &mut impl Coder,
    buckets: &mut [Bucket],
    Evidence { keys, inputs, set, direct }: Evidence<N, M>,
    rates: Rates,
    nibble: usize,
    look_ahead: impl FnOnce(&[Bucket], usize),
) {
    let slots = buckets.as_flattened_mut();
    let (mut found, mut histories, mut stretched) = ([0; N], [0; N], [isa.splat(0); N]);
    let mut known = 0;
    for index in 0..N {
        found[index] = find(slots, keys[index]);
        histories[index] = usize::from(slots[found[index]].0[0] as u8);
        known += usize::from(histories[index] != 0 && index < 7);
    }
    let set = (8 * set + known) % SETS;

    // The sum is in 2048ths, so that it does not saturate before its terms have cancelled.
    let mut sum = isa.splat(0);
    for vote in &direct {
        sum = sum.saturating_add(isa.load(vote));
    }
    for (index, input) in inputs.iter().enumerate() {
        let history = histories[index] % 256;
        stretched[index] = stretch(isa, isa.load(&slots[found[index]]));
        let weight = isa
            .load(&input.weight_by_state[history / 16])
            .saturating_add(isa.load(&input.weight_by_set[set]));
        sum = sum.saturating_add(
            stretched[index]
                .mul_rounded(weight)
                .saturating_add(isa.load(&input.vote_by_history[history])),
        );
    }
    let chances = squash(isa, sum.saturating_add(sum));
    let nibble = coder.nibble(&chances.row(), nibble) % 16;

    look_ahead(slots.as_chunks().0, nibble);

    let (path, ones) = (isa.load(&PATHS[nibble]), isa.load(&ONES[nibble]));
    let error = ones.shift_right_unsigned::<1>().sub(chances.shift_right_unsigned::<1>()).and(path);
    let direct_step = error.mul_rounded(isa.splat(rates.direct));
    for vote in direct {
        *vote = isa.load(vote).saturating_add(direct_step).row();
    }
    let (history_step, scaled_error) = (
        error.mul_rounded(isa.splat(rates.histories)),
        error.mul_rounded(isa.splat(rates.weights)),
    );
    let goal = ones.and(isa.splat(32752)).sub(isa.splat(16376));
    for (index, input) in inputs.iter_mut().enumerate() {
        let history = histories[index] % 256;
        let step = stretched[index].mul_rounded(scaled_error);
        for (row, step) in [
            (&mut input.weight_by_state[history / 16], step),
            (&mut input.weight_by_set[set], step),
            (&mut input.vote_by_history[history], history_step),
        ] {
            *row = isa.load(row).saturating_add(step).row();
        }

        let slot = &mut slots[found[index]];
        let (lanes, check) = (isa.load(slot), slot.0[0] & !0xff);
        let count = lanes.and(isa.splat(15));
        let odds = lanes.sub(count);
        let step = goal.sub(odds.shift_right::<1>()).mul_rounded(lanes.look_up(STEPS)).and(path);
        let moved = odds.saturating_add(step.add(isa.splat(8))).and(isa.splat(!15));
        *slot = moved.add(count.sub(path).min(isa.splat(15))).row();
        let repeats = (history % 16 == nibble) | (history == 0);
        let state =
            std::hint::select_unpredictable(repeats, AFTER_REPEAT[history / 16], AFTER_CHANGE);
        slot.0[0] = check | i16::from(state << 4) | nibble as i16;
    }
}
