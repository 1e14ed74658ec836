//! Takes symbols from the streams that their contexts pick.
//!
//! Nothing is checked on the way. A stream that is asked for too much gives whatever lies after it,
//! and that is noticed at the end of the frame.

use std::ops::Range;

use super::UNEVEN;
use crate::base::error::Corrupt;
use crate::codec::lzans::MAX_SYMBOLS;
use crate::codec::lzans::frame::Groups;

/// All the streams of a frame, one after the other.
pub(super) type Symbols = [u8; MAX_SYMBOLS];

/// The streams that have not been handed out yet.
pub(super) struct Streams<'a> {
    pub symbols: &'a Symbols,
    pub ranges: &'a [Range<usize>],
}

impl<'a> Streams<'a> {
    /// Where the next stream is.
    pub(super) fn single(&mut self) -> Range<usize> {
        self.take(1)[0].clone()
    }

    /// The next streams, as those of `groups`.
    pub(super) fn field(&mut self, groups: &Groups) -> Field<'a> {
        let ranges = self.take(groups.count);
        let next = std::array::from_fn(|group| ranges.get(group).map_or(0, |it| it.start as u32));
        Field { groups: groups.of_context, next, ranges }
    }

    fn take(&mut self, count: usize) -> &'a [Range<usize>] {
        self.ranges.split_off(..count).expect("the layout counted them")
    }
}

/// The streams of one field.
pub(super) struct Field<'a> {
    groups: [u8; 256],
    /// By group. There is one for every byte, so that no index needs a check.
    next: [u32; 256],
    ranges: &'a [Range<usize>],
}

impl Field<'_> {
    /// How many symbols it has in all.
    pub(super) fn count(&self) -> usize {
        self.ranges.iter().map(Range::len).sum()
    }

    #[inline(always)]
    pub(super) fn take(&mut self, symbols: &Symbols, context: u8) -> u8 {
        self.take_if(true, symbols, context)
    }

    /// The next symbol in `context`, which stays there unless it `is_wanted`.
    #[inline(always)]
    pub(super) fn take_if(&mut self, is_wanted: bool, symbols: &Symbols, context: u8) -> u8 {
        let next = &mut self.next[usize::from(self.groups[usize::from(context)])];
        let symbol = symbols[*next as usize % MAX_SYMBOLS];
        *next += u32::from(is_wanted);
        symbol
    }

    /// Checks that every symbol was taken, and no more.
    pub(super) fn finish(&self) -> Result<(), Corrupt> {
        let mut streams = self.ranges.iter().zip(self.next);
        streams.all(|(range, next)| range.end == next as usize).then_some(()).ok_or(UNEVEN)
    }
}
