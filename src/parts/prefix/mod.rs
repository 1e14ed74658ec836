//! Canonical prefix codes, for any alphabet and any limit on their length.
//!
//! How a code is stored is up to each format. Words are written from their highest bit.

mod canon;
mod lsb;
mod tables;
mod tree;

pub(crate) use lsb::{LsbTable, fill_by_doubling, mirrored};
pub(crate) use tables::{DecodingTable, EncodingTable, TwoStepTable};

/// No code word has this many bits.
const LENGTH_BOUND: usize = 32;

/// A code for the symbols below `SYMBOLS`, which the lengths of its words define.
#[derive(Clone, Debug)]
pub(crate) struct Code<const SYMBOLS: usize> {
    /// 0 for a symbol that has no word.
    pub lengths: [u8; SYMBOLS],
}

impl<const SYMBOLS: usize> Code<SYMBOLS> {
    /// The best code for `counts` with no word longer than `max_length`, which must leave room for
    /// every symbol that occurs. One that is alone gets a single bit.
    pub(crate) fn optimal(counts: &[u32; SYMBOLS], max_length: u8) -> Self {
        Self { lengths: tree::code_lengths(counts, max_length) }
    }

    /// The symbol that has a word, if there is just one.
    pub(crate) fn only_symbol(&self) -> Option<usize> {
        let mut present = (0..SYMBOLS).filter(|&symbol| self.lengths[symbol] != 0);
        present.next().filter(|_| present.next().is_none())
    }

    /// Each symbol's word: shorter words come first, and equally long ones in symbol order.
    pub(crate) fn words(&self) -> [u32; SYMBOLS] {
        let index = |length: u8| usize::from(length) % LENGTH_BOUND;
        let mut per_length = [0u32; LENGTH_BOUND];
        self.lengths.iter().for_each(|&length| per_length[index(length)] += 1);
        let mut next = [0u32; LENGTH_BOUND];
        for length in 2..LENGTH_BOUND {
            next[length] = next[length - 1].wrapping_add(per_length[length - 1]) << 1;
        }
        self.lengths.map(|length| {
            let word = &mut next[index(length)];
            std::mem::replace(word, word.wrapping_add(u32::from(length != 0)))
        })
    }
}

#[cfg(test)]
mod tests;
