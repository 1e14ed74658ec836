//! Splits a block where its content changes so much that it needs another chain.

use std::ops::Range;

use super::backend::Backend;
use super::stages::has_much_code;
use super::structure;
use super::trial::{self, Assignment, Strategy};
use crate::base::fraction::Fraction;
use crate::chain::kind::Kind;
use crate::codec::Scratch;
use crate::filter::repeats::Repeats;

/// A block is kept whole if long copies make up more than this of it. Pieces are coded apart, so a
/// cut between a copy and its source would lose the copy. Raising it loses more copies that way,
/// and lowering it sorts more tables and noise along with everything else.
const MAX_COPIED: Fraction = Fraction(1, 32);
/// The same where matches are sought. Those find most of a copy even after a filter has changed it,
/// and taking copies out costs the decoder another pass.
const MAX_COPIED_AMONG_MATCHES: Fraction = Fraction(1, 8);
/// A header or a trailer of up to this much of a stretch goes along with it, which spares a block.
const SCRAP: Fraction = Fraction(1, 64);

/// A text is parted from code, to be sorted, if it is this much of their block. Lowering it cuts
/// programs apart at their own strings.
const MIN_TEXT: Fraction = Fraction(1, 8);
/// Texts are one if no more than this lies between them: the headers of a tar, or a small picture.
const MAX_GAP_IN_TEXT: usize = 32 << 10;

/// A stretch of the input that gets a chain, and so a block, of its own.
#[derive(Clone, Debug, Default)]
pub(super) struct Piece {
    pub range: Range<usize>,
    /// In order, and counted from the start of the piece.
    pub assignments: Vec<Assignment>,
    /// What makes text of it, or takes its pictures out, before all else.
    pub unwrapping: Option<Kind>,
    /// Whether it has no strategies yet, as it is to be unwrapped or to lose long repeats first.
    pub is_deferred: bool,
}

impl Piece {
    pub(super) fn plain(range: Range<usize>) -> Self {
        Self { range, ..Self::default() }
    }

    /// A whole block of `len` bytes, which goes through `unwrapping` first.
    pub(super) fn wrapped(len: usize, unwrapping: Kind) -> Self {
        Self { unwrapping: Some(unwrapping), is_deferred: true, ..Self::plain(0..len) }
    }

    pub(super) fn is_incompressible(&self) -> bool {
        let [Assignment { range, strategy: Strategy::Incompressible }] = &self.assignments[..]
        else {
            return false;
        };
        range.len() == self.range.len()
    }

    /// Returns what comes before `at`, which must hold all the strategies, and keeps the rest.
    fn take_up_to(&mut self, at: usize) -> Self {
        let first = std::mem::replace(self, Self::plain(at..self.range.end));
        Self { range: first.range.start..at, ..first }
    }
}

/// Up to this length, all ways can be tried, and a header counts.
pub(super) const MAX_SHORT: usize = 64 << 10;

pub(super) fn is_short(block: &[u8]) -> bool {
    block.len() <= MAX_SHORT
}

/// The pieces of `block`, which cover it in order.
pub(super) fn split(block: &[u8], backend: Backend, scratch: &mut Scratch) -> Vec<Piece> {
    let (mut pieces, mut rest) = (Vec::new(), Piece::plain(0..block.len()));
    if let Some(unwrapping) = structure::unwrapping(block, backend) {
        return vec![Piece::wrapped(block.len(), unwrapping)];
    }
    let most_copied = match backend {
        Backend::Sorting => MAX_COPIED,
        Backend::Matching => MAX_COPIED_AMONG_MATCHES,
    };
    if Repeats::LONG.repeated_len(block, scratch) > most_copied.of(block.len()) {
        return vec![Piece { is_deferred: true, ..rest }];
    }
    let mut assignments = trial::assignments(block, backend, scratch);
    let parts_text = backend == Backend::Sorting && has_much_code(&assignments, block.len());
    if parts_text {
        assignments.dedup_by(join_texts);
    }
    for Assignment { range, strategy } in assignments {
        let is_long_text =
            matches!(strategy, Strategy::Text) && range.len() > MIN_TEXT.of(block.len());
        let is_alone = (strategy.needs_own_chain() || parts_text && is_long_text)
            && backend.stands_alone(&range, block)
            && !is_short(block);
        let scrap = SCRAP.of(range.len());
        if is_alone && range.start - rest.range.start > scrap {
            pieces.push(rest.take_up_to(range.start));
        }
        let within = range.start - rest.range.start..range.end - rest.range.start;
        rest.assignments.push(Assignment { range: within, strategy });
        if is_alone && block.len() - range.end > scrap {
            pieces.push(rest.take_up_to(range.end));
        }
    }
    pieces.push(rest);
    pieces
}

/// Extends `earlier` over `later`, if they are one text, and says whether it did.
fn join_texts(later: &mut Assignment, earlier: &mut Assignment) -> bool {
    let are_one = matches!((&earlier.strategy, &later.strategy), (Strategy::Text, Strategy::Text))
        && later.range.start - earlier.range.end <= MAX_GAP_IN_TEXT;
    if are_one {
        earlier.range.end = later.range.end;
    }
    are_one
}
