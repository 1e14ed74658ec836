//! The quick match finder: one hash table, which knows only the positions that it is shown.

use std::hint::select_unpredictable as select;

use crate::bits::{HASH_FACTOR, load};

/// The bits of an entry above these are a check on its key.
const WINDOW_BITS: u32 = 24;
const MAX_BITS: u32 = 18;

/// The last position for each hash of `KEY` bytes, up to 8.
///
/// An entry is a position, plus some bits of its hash above the window. So the difference between
/// two is their distance if the keys agree. If not, that is most likely known without a look at the
/// input, which would be a second wait for memory.
pub(crate) struct Table<'a, const KEY: u32>(&'a mut [u32]);

/// How many words a table of up to 2^`bits` takes for an input of `len` bytes.
pub(crate) fn words(bits: u32, len: usize) -> usize {
    len.next_power_of_two().clamp(1 << 8, 1 << bits.min(MAX_BITS))
}

/// What a quick parser asks for matches.
pub(crate) trait Probe {
    /// Enters `bytes` as being at `at`, and returns how far back they may have been before. That
    /// may be out of reach.
    fn exchange(&mut self, bytes: [u8; 8], at: usize) -> usize;

    #[inline(always)]
    fn enter(&mut self, input: &[u8], at: usize) {
        self.exchange(load(input, at), at);
    }

    /// Enters `N` positions from `at` on. Of the first that was seen within `window`, returns how far
    /// it is after `at`, and its distance. If none was, those are `N` and 0.
    #[inline(always)]
    fn first_hit<const N: usize>(
        &mut self,
        input: &[u8],
        at: usize,
        window: usize,
    ) -> (usize, usize) {
        let furthest = at.min(window).min((1 << WINDOW_BITS) - 1);
        let (keys, mut distances) = (&input[at..at + N + size_of::<u64>()], [0; N]);
        for (delay, distance) in distances.iter_mut().enumerate() {
            *distance = self.exchange(load(keys, delay), at + delay);
        }
        let mut first = (N, 0);
        for (delay, distance) in distances.into_iter().enumerate().rev() {
            let is_hit = distance <= furthest;
            first = (select(is_hit, delay, first.0), select(is_hit, distance, first.1));
        }
        first
    }
}

impl<'a, const KEY: u32> Table<'a, KEY> {
    /// `memory` must be [`words`] long.
    pub(crate) fn new(memory: &'a mut [u32]) -> Self {
        memory.fill(0);
        Self(memory)
    }

    /// The same table, in a value that the compiler can keep in registers.
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Table<'_, KEY> {
        assert!(!self.0.is_empty());
        Table(self.0)
    }
}

impl<const KEY: u32> Probe for Table<'_, KEY> {
    #[inline(always)]
    fn exchange(&mut self, bytes: [u8; 8], at: usize) -> usize {
        let unused_bits = u64::BITS - 8 * KEY;
        let hash = u64::from_le_bytes(bytes).wrapping_mul(HASH_FACTOR << unused_bits);
        let slot = (hash >> (u64::BITS - MAX_BITS)) as usize & (self.0.len() - 1);
        // The check is from below the slot's bits. For a whole word, it needs no shift.
        let check =
            (hash >> unused_bits.min(u32::BITS - MAX_BITS)) as u32 & u32::MAX << WINDOW_BITS;
        let entry = check.wrapping_add(at as u32);
        entry.wrapping_sub(std::mem::replace(&mut self.0[slot], entry)) as usize
    }
}

/// A [`Table`] for a window of up to 64 KiB, which takes a quarter fewer instructions.
///
/// Its size is fixed, so a slot needs no mask. Its check is the low half of the hash as it stands,
/// which for these keys starts above the window.
pub(crate) struct NearTable<'a, const SLOTS: usize> {
    slots: &'a mut [u32; SLOTS],
    /// It shifts out the bytes that are no part of the key.
    factor: u64,
}

impl<'a, const SLOTS: usize> NearTable<'a, SLOTS> {
    /// A table for keys of five or six bytes. `memory` must be `SLOTS` long.
    pub(crate) fn new(memory: &'a mut [u32], key_len: u32) -> Self {
        assert!(SLOTS.is_power_of_two() && matches!(key_len, 5 | 6));
        memory.fill(0);
        let slots = memory.try_into().expect("it has that length");
        Self { slots, factor: HASH_FACTOR << (u64::BITS - 8 * key_len) }
    }

    /// The same table, in a value that the compiler can keep in registers.
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> NearTable<'_, SLOTS> {
        NearTable { slots: self.slots, factor: self.factor }
    }
}

impl<const SLOTS: usize> Probe for NearTable<'_, SLOTS> {
    #[inline(always)]
    fn exchange(&mut self, bytes: [u8; 8], at: usize) -> usize {
        let hash = u64::from_le_bytes(bytes).wrapping_mul(self.factor);
        let slot = &mut self.slots[(hash >> (u64::BITS - SLOTS.ilog2())) as usize];
        let entry = (hash as u32).wrapping_add(at as u32);
        entry.wrapping_sub(std::mem::replace(slot, entry)) as usize
    }
}

/// No table at all, which never has a hit.
impl Probe for () {
    #[inline(always)]
    fn exchange(&mut self, _: [u8; 8], _: usize) -> usize {
        usize::MAX
    }
}
