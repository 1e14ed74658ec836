//! Splits a block where its content changes so much that it needs another chain.

use std::ops::Range;

use super::trial::{self, Judge, Treated, Treatment};
use crate::base::fraction::Fraction;
use crate::codec::Scratch;
use crate::filter::repeats::Repeats;

/// A block is kept whole if long copies make up more than this of it. Pieces are coded apart, so a
/// cut between a copy and its source would lose the copy. Raising it loses more copies that way,
/// and lowering it sorts more tables and noise along with everything else.
const MAX_COPIED: Fraction = Fraction(1, 32);
/// The same where matches are sought. Those find most of a copy even after a filter has changed it,
/// and taking copies out costs the decoder another pass.
const MAX_COPIED_AMONG_MATCHES: Fraction = Fraction(1, 8);
/// A header or a trailer of up to this much of a section goes along with it, which spares a block.
const SCRAP: Fraction = Fraction(1, 64);

/// A stretch of the input that gets a chain, and so a block, of its own.
#[derive(Clone, Debug, Default)]
pub(super) struct Piece {
    pub range: Range<usize>,
    /// In order, and counted from the start of the piece.
    pub treatments: Vec<Treated>,
    /// What is to choose the treatments, if it has long repeats that must go before that.
    pub deferred_to: Option<Judge>,
}

impl Piece {
    pub(super) fn untreated(range: Range<usize>) -> Self {
        Self { range, ..Self::default() }
    }

    pub(super) fn is_incompressible(&self) -> bool {
        let [Treated { range, treatment: Treatment::Incompressible }] = &self.treatments[..] else {
            return false;
        };
        range.len() == self.range.len()
    }

    /// Returns what comes before `at`, which must hold all the treatments, and keeps the rest.
    fn take_up_to(&mut self, at: usize) -> Self {
        let first = std::mem::replace(self, Self::untreated(at..self.range.end));
        Self { range: first.range.start..at, ..first }
    }
}

/// The pieces of `block`, which cover it in order.
pub(super) fn split(block: &[u8], judge: Judge, scratch: &mut Scratch) -> Vec<Piece> {
    let (mut pieces, mut rest) = (Vec::new(), Piece::untreated(0..block.len()));
    let copies = Repeats::LONG.find(block, scratch);
    let most_copied = match judge {
        Judge::Sorting => MAX_COPIED,
        Judge::Matching => MAX_COPIED_AMONG_MATCHES,
    };
    if copies.iter().map(|copy| copy.range.len()).sum::<usize>() > most_copied.of(block.len()) {
        return vec![Piece { deferred_to: Some(judge), ..rest }];
    }
    for Treated { range, treatment } in trial::treatments(block, judge, scratch) {
        let is_alone = treatment.needs_own_chain() && judge.stands_alone(&range, block);
        let scrap = SCRAP.of(range.len());
        if is_alone && range.start - rest.range.start > scrap {
            pieces.push(rest.take_up_to(range.start));
        }
        let within = range.start - rest.range.start..range.end - rest.range.start;
        rest.treatments.push(Treated { range: within, treatment });
        if is_alone && block.len() - range.end > scrap {
            pieces.push(rest.take_up_to(range.end));
        }
    }
    pieces.push(rest);
    pieces
}
