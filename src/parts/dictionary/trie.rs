//! The encoders' dictionary: a trie in a hash table.
//!
//! A phrase's slot comes from a hash of its bytes, not from its parent's slot. So the address of
//! each look-up is known without waiting for the one before, and their cache misses overlap.

use crate::base::buffer::Buffer;

/// A phrase that finds no free slot this near its own is forgotten, which bounds the worst case.
const MAX_PROBES: usize = 32;
/// Phrases without a slot have node numbers from here on.
const ROOTS: u32 = 1 << 23;

/// A phrase: its slot, and the hash of its bytes.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    slot: u32,
    hash: u32,
}

impl Node {
    /// One of the 256 phrases that are there from the start. Its code is `code`.
    #[inline(always)]
    pub(crate) fn root(code: u8) -> Self {
        Self {
            slot: ROOTS + u32::from(code),
            hash: (u32::from(code) + 1).wrapping_mul(0x85eb_ca6b),
        }
    }
}

/// The longest known phrase at some position.
pub(crate) struct Match {
    pub code: u32,
    /// The position of the byte after it.
    pub end: usize,
    /// The key of the phrase that is one byte longer, and a free slot for it.
    vacancy: Option<(u32, usize)>,
}

pub(crate) struct Trie<'a> {
    /// For each slot: 0 if it is free, else its parent's slot plus one, over its last byte.
    keys: &'a mut [u32],
    codes: &'a mut [u32],
    shift: u32,
}

impl<'a> Trie<'a> {
    /// Sparse tables are faster, until they outgrow the cache.
    pub(crate) fn slots(bits: u32, input_len: usize) -> usize {
        let phrases = (input_len / 2).clamp(256, 1 << bits).next_power_of_two();
        if phrases <= 1 << 13 { 8 * phrases } else { (4 * phrases).min((2 * phrases).max(1 << 18)) }
    }

    /// An empty trie for up to `2^bits` phrases of an input.
    pub(crate) fn new(memory: &'a mut Buffer, bits: u32, input_len: usize) -> Self {
        let slots = Self::slots(bits, input_len);
        let (keys, codes) = memory.lend(2 * slots).split_at_mut(slots);
        keys.fill(0);
        Self { keys, codes, shift: 32 - slots.ilog2() }
    }

    pub(crate) fn clear(&mut self) {
        self.keys.fill(0);
    }

    /// Extends `node` by as much of `input[at..]` as the trie knows.
    #[inline(always)]
    pub(crate) fn longest(&self, mut node: Node, input: &[u8], mut at: usize) -> Match {
        let mut vacancy = None;
        'phrase: while let Some(&byte) = input.get(at) {
            let hash = (node.hash ^ u32::from(byte)).wrapping_add(1).wrapping_mul(0x9e37_79b1);
            let key = (node.slot + 1) << 8 | u32::from(byte);
            let mut slot = (hash >> self.shift) as usize;
            let mut probes = 0;
            while self.keys[slot] != key {
                if self.keys[slot] == 0 {
                    vacancy = Some((key, slot));
                    break 'phrase;
                } else if probes == MAX_PROBES {
                    break 'phrase;
                }
                slot = (slot + 1) & (self.keys.len() - 1);
                probes += 1;
            }
            node = Node { slot: slot as u32, hash };
            at += 1;
        }
        let stored = self.codes[node.slot as usize & (self.codes.len() - 1)];
        let code = std::hint::select_unpredictable(node.slot < ROOTS, stored, node.slot % ROOTS);
        Match { code, end: at, vacancy }
    }

    /// Adds the phrase that is `found` and the byte after it.
    #[inline(always)]
    pub(crate) fn add(&mut self, found: &Match, code: u32) {
        if let Some((key, slot)) = found.vacancy {
            (self.keys[slot], self.codes[slot]) = (key, code);
        }
    }
}
