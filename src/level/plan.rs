//! The ways in which a filtered piece can be finished, and the contest among them.

use super::filtered::Filtered;
use crate::base::fraction::Fraction;
use crate::chain::kind::{ArithModel, Kind};
use crate::chain::{Chain, Draft, Encoded, Stage, Workspace};
use crate::filter::repeats::Repeats;

/// What `repeats` must save, in percent, to be worth a pass when decoding.
const REPEATS_MIN_SAVING: usize = 1;
/// The same for `words`. What saves less is not prose, and sorts better as it is.
const WORDS_MIN_SAVING: usize = 8;
/// A result is held through another sort only if it is at most this much of its piece. Raising it
/// raises the memory of every level that sorts twice.
const MAX_HELD: Fraction = Fraction(1, 16);
/// Repeats that are left in are taken to add this much to a sorted result, and at least
/// [`MIN_REPEATS_COST`] bytes. Lowering either sorts more pieces twice.
const REPEATS_COST: Fraction = Fraction(1, 16);
const MIN_REPEATS_COST: usize = 256;
/// For the tables of the stages around a sort.
const SMALL_TABLES: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) enum Plan {
    /// One of the LZ77 stages.
    Match(Kind),
    /// Takes out the repeats of `min_repeat` bytes or more, sorts what is left, and codes that.
    Sort { min_repeat: usize, coder: Kind },
    /// Sorts with the repeats left in. Data that is little else may sort to less than the pointers
    /// to them.
    SortWithRepeats { coder: Kind },
    /// Context mixing.
    Mix(ArithModel),
}

/// What a plan expects to make of a piece.
enum Estimate {
    /// About this many bytes.
    Size(usize),
    /// Only running it will tell.
    Unknown,
    /// It does not suit the piece.
    Unsuited,
}

/// What a plan made of a piece.
struct Attempt {
    encoded: Encoded,
    /// How many of its bytes point at short repeats.
    pointers: usize,
}

impl Attempt {
    fn is_held_cheaply(&self, piece: &Filtered) -> bool {
        self.encoded.size() <= MAX_HELD.of(piece.input.len())
    }
}

/// Runs the first of `plans`, and each later one that may beat the best so far. Of equally small
/// results, the earliest wins.
pub(super) fn best_of(plans: &[Plan], mut piece: Filtered, workspace: &mut Workspace) -> Encoded {
    let run = |number: usize, piece: &mut Filtered, workspace: &mut Workspace| {
        let draft = piece.draft(workspace);
        if number + 1 == plans.len() {
            piece.release(workspace);
        }
        plans[number].run(draft, piece, workspace)
    };
    let mut best = run(0, &mut piece, workspace);
    for (number, plan) in plans.iter().enumerate().skip(1) {
        let may_win = match plan.estimate(&piece, &best) {
            Estimate::Size(size) => size < best.encoded.size(),
            Estimate::Unknown => true,
            Estimate::Unsuited => false,
        };
        if !may_win {
            continue;
        }
        if best.is_held_cheaply(&piece) {
            best.encoded.compact(workspace);
        }
        let mut other = run(number, &mut piece, workspace);
        if other.encoded.size() < best.encoded.size() {
            std::mem::swap(&mut best, &mut other);
        }
        workspace.spares.give(other.encoded.output);
    }
    piece.release(workspace);
    best.encoded
}

impl Plan {
    /// About the most memory that it takes for a piece of `len` bytes, beside the piece. That
    /// counts what earlier plans have left.
    pub(super) fn memory(self, len: usize) -> u64 {
        let buffer = len as u64;
        let sort = 2 * buffer + sorting_scratch(len) + SMALL_TABLES;
        let second_sort = sort + MAX_HELD.of(len) as u64;
        match self {
            Self::Match(kind @ Kind::Lz77(_)) => Chain::from(Stage::of(kind)).encoding_memory(len),
            // It may follow filters, whose result takes a buffer too.
            Self::Match(kind) => 2 * buffer + kind.codec().memory(len) + SMALL_TABLES,
            Self::Sort { .. } => sort,
            Self::SortWithRepeats { .. } => second_sort,
            // The filtered piece waits in a buffer of its own, while sorting and then beside its
            // result.
            Self::Mix(model) => {
                buffer + second_sort.max(2 * buffer + Kind::Arith(model).codec().memory(len))
            }
        }
    }

    fn estimate(self, piece: &Filtered, best: &Attempt) -> Estimate {
        match self {
            Self::Mix(_) if piece.is_incompressible => Estimate::Unsuited,
            Self::Match(_) | Self::Sort { .. } | Self::Mix(_) => Estimate::Unknown,
            Self::SortWithRepeats { .. } if !best.is_held_cheaply(piece) => Estimate::Unsuited,
            Self::SortWithRepeats { .. } => {
                let size = best.encoded.size();
                let with_repeats = size + REPEATS_COST.of(size).max(MIN_REPEATS_COST);
                Estimate::Size(with_repeats.saturating_sub(best.pointers))
            }
        }
    }

    fn run(self, mut draft: Draft, piece: &mut Filtered, workspace: &mut Workspace) -> Attempt {
        let mut pointers = 0;
        match self {
            Self::Match(kind) => {
                draft.apply(&Stage::of(piece.direct_coder.unwrap_or(kind)), workspace)
            }
            Self::Sort { min_repeat, coder } => {
                let repeats = Repeats { min_len: min_repeat, ..Repeats::SHORT };
                let tables_before = draft.steps().tables;
                let stage = Stage::with_encoder(Kind::Repeats, repeats);
                apply_if_it_saves(&mut draft, &stage, REPEATS_MIN_SAVING, workspace);
                pointers = draft.steps().tables - tables_before;
                sort(&mut draft, piece, coder, workspace);
            }
            Self::SortWithRepeats { coder } => sort(&mut draft, piece, coder, workspace),
            Self::Mix(model) => draft.apply(&Stage::of(Kind::Arith(model)), workspace),
        }
        Attempt { encoded: draft.finish(), pointers }
    }
}

/// A position for each suffix.
fn sorting_scratch(len: usize) -> u64 {
    4 * len as u64
}

fn apply_if_it_saves(draft: &mut Draft, stage: &Stage, percent: usize, workspace: &mut Workspace) {
    let len = draft.bytes().len();
    draft.apply_within(stage, len.saturating_sub(len.div_ceil(100) * percent), workspace);
}

/// Sorts and codes, unless the piece is better off without the sort.
fn sort(draft: &mut Draft, piece: &mut Filtered, coder: Kind, workspace: &mut Workspace) {
    piece.make_room(sorting_scratch(draft.bytes().len()), workspace);
    if let Some(coder) = piece.direct_coder {
        return draft.apply(&Stage::of(coder), workspace);
    }
    if piece.is_wordy {
        apply_if_it_saves(draft, &Stage::of(Kind::Words), WORDS_MIN_SAVING, workspace);
    }
    draft.apply(&Stage::of(Kind::Bwt), workspace);
    draft.apply(&Stage::of(coder), workspace);
}
