//! Splits a block where its content changes so much that it needs another chain.

use std::ops::Range;

use super::backend::Backend;
use super::stages::has_much_code;
use super::trial::{self, Assignment, Strategy};
use crate::base::fraction::Fraction;
use crate::chain::{Stage, Workspace};
use crate::content::{Effort, Form, Recognised, recognise};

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
    /// The filter that rewrites all of it first. It has no assignments until then.
    pub rewriting: Option<Stage>,
}

impl Piece {
    pub(super) fn plain(range: Range<usize>) -> Self {
        Self { range, ..Self::default() }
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
pub(super) fn split(
    block: &[u8],
    backend: Backend,
    effort: Effort,
    workspace: &mut Workspace,
) -> Vec<Piece> {
    let (mut pieces, mut rest) = (Vec::new(), Piece::plain(0..block.len()));
    let Recognised { regions, rewriting } =
        recognise(block, Form::Original, effort, &mut workspace.scratch);
    if rewriting.is_some() {
        regions.iter().for_each(|region| workspace.trace.note(1, region));
        return vec![Piece { rewriting, ..rest }];
    }
    let mut assignments = trial::assignments(block, regions, backend, 1, workspace);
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
