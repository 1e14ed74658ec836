//! A table for short matches and one for long ones, as the greedy parser uses them at level 2.
//!
//! The gains that are given are those of `lz77`, as geometric means over present-day files of many kinds.

use super::greedy::Pace;
use super::table::{self, Table};

/// Four bytes are 1.2% larger, as their matches crowd out better ones. Six are 0.5% larger.
const SHORT_KEY: u32 = 5;
/// A short match pays only if it is near. Each bit more gains 0.4%, for 3% of the time.
const SHORT_BITS: u32 = 14;
/// Seven bytes are 0.8% larger.
const LONG_KEY: u32 = 8;
/// One bit fewer is 1% larger and 7% faster.
const LONG_BITS: u32 = 17;

pub(crate) struct TwoTables;

impl TwoTables {
    /// How many words they take for an input of `len` bytes.
    pub(crate) fn words(len: usize) -> usize {
        table::words(SHORT_BITS, len) + table::words(LONG_BITS, len)
    }

    /// The short one and the long one, in `memory` that is [`Self::words`] long.
    pub(crate) fn within(
        memory: &mut [u32],
        len: usize,
    ) -> (Table<'_, SHORT_KEY>, Table<'_, LONG_KEY>) {
        let (short, long) = memory.split_at_mut(table::words(SHORT_BITS, len));
        (Table::new(short), Table::new(long))
    }
}

impl Pace for TwoTables {
    /// The second gains 0.8%.
    const RECENT: usize = 2;
    /// The short key's tail gains 0.3%. The long one's does best with half of it on each side of the
    /// end: 0.5% better than with one byte before it.
    const TAILS: Option<[usize; 2]> = Some([1, 4]);
    const HURRY: u32 = 6;
}
