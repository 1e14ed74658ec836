//! What one thread codes, and the order in which a parser meets it.

use std::ops::Range;

use super::{MAX_BLOCK, REACH};
use crate::parts::lz::Sequence;

/// A copy that was found beforehand, from further back than the parsers look.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FarMatch {
    /// Counted from the start of its piece.
    pub at: u32,
    pub len: u32,
    pub distance: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    /// Some bytes that came before it, and then its own.
    pub input: &'a [u8],
    pub start: usize,
    /// In order, and apart from each other.
    pub far_matches: &'a [FarMatch],
    /// Whether the frame ends with it.
    pub is_last: bool,
}

/// Some bytes for a parser, and the far copy that follows them. It has no literals, and may copy nothing.
pub(super) struct Gap {
    pub range: Range<usize>,
    pub copy: Sequence,
}

impl Piece<'_> {
    /// Its bytes in **chunks** of the longest block. No copy or block goes across two. An empty piece has one.
    pub(super) fn chunks(self) -> impl Iterator<Item = Range<usize>> {
        let starts = (self.start..self.input.len().max(self.start + 1)).step_by(MAX_BLOCK);
        starts.map(move |start| start..self.input.len().min(start + MAX_BLOCK))
    }

    /// What the far matches leave of a `chunk`. The last gap, and no other, has no copy.
    pub(super) fn gaps(self, chunk: Range<usize>) -> Vec<Gap> {
        let range_of =
            |it: &FarMatch| self.start + it.at as usize..self.start + (it.at + it.len) as usize;
        let first = self.far_matches.partition_point(|it| range_of(it).end <= chunk.start);
        let (mut gaps, mut at) = (Vec::new(), chunk.start);
        for far in self.far_matches[first..].iter().take_while(|it| range_of(it).start < chunk.end)
        {
            let copied = range_of(far).start.max(chunk.start)..range_of(far).end.min(chunk.end);
            if copied.len() >= REACH.min_len {
                let copy =
                    Sequence { literals: 0, len: copied.len() as u32, distance: far.distance };
                gaps.push(Gap { range: at..copied.start, copy });
                at = copied.end;
            }
        }
        gaps.push(Gap { range: at..chunk.end, copy: Sequence::default() });
        gaps
    }
}
