//! The ways in which a filtered piece can be finished, and the contest among them.
//!
//! Each plan that may win codes the whole piece, and the smallest result is kept. The difficulty is memory:
//! a level is promised little more than one sort takes. So the best result so far is held through another
//! sort only if it is small, and the filtered bytes are let go when there is no room for them.

use super::estimate::{ContentClass, Family};
use super::fields::Gain;
use super::filtered::Filtered;
use super::shortening::{code_phrases, code_words, remove_repeats};
use crate::base::fraction::Fraction;
use crate::chain::kind::{ArithModel, Kind, Lz77Effort, LzMixEffort};
use crate::chain::{Chain, Draft, Encoded, Stage, Workspace};
use crate::filter::repeats::Repeats;

/// A result is held through another sort only if it is at most this much of its piece. Raising it
/// raises the memory of every level that sorts twice.
const MAX_HELD: Fraction = Fraction(1, 16);
/// This many bytes can be held whatever the piece, beside the small tables.
const ALWAYS_HELD: usize = 512 << 10;
/// Repeats that are left in are taken to add this much to a sorted result, and at least
/// [`MIN_REPEATS_COST`] bytes. Lowering either sorts more pieces twice.
const REPEATS_COST: Fraction = Fraction(1, 16);
const MIN_REPEATS_COST: usize = 256;
/// From here on `lzmix` cuts a piece into parts that cannot copy from each other. Taking these
/// repeats out first gains programs up to 1%.
const MIN_LONG_MODEL: usize = 4 << 20;
const ACROSS_PARTS: Repeats = Repeats { min_len: 192, unit: 4, ..Repeats::SHORT };
/// For the tables of the stages around a sort.
const SMALL_TABLES: u64 = 1 << 20;

pub(super) const NO_DOUBT: Fraction = Fraction(0, 1);
const MATCHER: Kind = Kind::Lz77(Lz77Effort::Best);

#[derive(Clone, Copy)]
pub(super) enum Plan {
    /// A stage that is always tried.
    Match(Kind),
    /// `lz77`, for a piece that has little else to take out than repeats.
    MatchRepeats,
    /// `lzmix`. Machine code loses least by a quicker search, and a long piece gains most, so they
    /// may get one.
    Model { effort: LzMixEffort, quicker: LzMixEffort },
    /// Takes out the repeats of `min_repeat` bytes or more, sorts what is left, and codes that.
    Sort { min_repeat: usize, sorting: Sorting },
    /// Sorts with the repeats left in. Data that is little else may sort to less than the pointers
    /// to them.
    SortWithRepeats(Sorting),
    /// Context mixing: by `twins` from `min_len` bytes on, and by one model where that is done soon enough.
    Mix { twins: ArithModel, min_len: usize, if_short: ArithModel },
}

/// What goes with a sort.
#[derive(Clone, Copy)]
pub(super) struct Sorting {
    /// Whether time counts for enough to try `phrases`.
    pub takes_phrases: bool,
    pub coder: Kind,
}

/// What a plan made of a piece.
struct Attempt {
    encoded: Encoded,
    /// How many of its bytes point at short repeats.
    pointers: usize,
}

impl Attempt {
    fn is_held_cheaply(&self, piece: &Filtered) -> bool {
        is_held_cheaply(&self.encoded, piece.input.len())
    }
}

/// Runs each of `plans` that may be the best. A family is tried if it is expected to fall short by less
/// than `doubt`. Of equally small results, the earliest wins.
pub(super) fn best_of(
    plans: &[Plan],
    doubt: Fraction,
    mut piece: Filtered,
    workspace: &mut Workspace,
) -> Encoded {
    if plans.iter().any(|plan| matches!(plan, Plan::Model { .. })) {
        piece.look_ahead(workspace);
    }
    let plans: Vec<Plan> =
        plans.iter().copied().filter(|plan| plan.may_suit(&piece, doubt)).collect();
    let mut best: Option<Attempt> = None;
    for (number, plan) in plans.iter().enumerate() {
        if let Some(best) = &mut best {
            if !plan.may_beat(best, &piece) {
                continue;
            }
            if best.is_held_cheaply(&piece) {
                workspace.spares.compact(&mut best.encoded.output);
            }
        }
        let draft = piece.draft(workspace);
        if number + 1 == plans.len() {
            piece.release(workspace);
        }
        let attempt = plan.run(draft, &mut piece, workspace);
        let (chain, size) = (&attempt.encoded.steps.chain, attempt.encoded.size());
        workspace.trace.note(2, format_args!("tried {chain}: {size} bytes"));
        let loser = match &best {
            Some(best) if best.encoded.size() <= attempt.encoded.size() => Some(attempt),
            _ => best.replace(attempt),
        };
        loser.into_iter().for_each(|loser| workspace.spares.give(loser.encoded.output));
    }
    piece.release(workspace);
    best.expect("some family is the likeliest").encoded
}

/// The smaller of two results, or the `plainer` if they tie. The other's buffer becomes a spare.
pub(super) fn smaller(filtered: Encoded, plainer: Encoded, workspace: &mut Workspace) -> Encoded {
    let (winner, loser) =
        if plainer.size() <= filtered.size() { (plainer, filtered) } else { (filtered, plainer) };
    workspace.spares.give(loser.output);
    winner
}

/// Whether `encoded` may be held while `len` bytes are sorted.
pub(super) fn is_held_cheaply(encoded: &Encoded, len: usize) -> bool {
    encoded.size() <= MAX_HELD.of(len).max(ALWAYS_HELD)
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
            Self::MatchRepeats => 2 * buffer + MATCHER.codec().memory(len) + SMALL_TABLES,
            // Beside the filtered piece and the result of a sort.
            Self::Model { effort, .. } => 3 * buffer + Kind::LzMix(effort).codec().memory(len),
            Self::Sort { .. } => sort,
            Self::SortWithRepeats(_) => second_sort,
            // The filtered piece waits in a buffer of its own, while sorting and then beside its
            // result.
            Self::Mix { twins, min_len, if_short } => {
                let model = |model, len| Kind::Arith(model).codec().memory(len);
                let model = model(twins, len).max(model(if_short, len.min(min_len)));
                buffer + second_sort.max(2 * buffer + model)
            }
        }
    }

    fn may_suit(self, piece: &Filtered, doubt: Fraction) -> bool {
        match self {
            Self::Match(_) => true,
            Self::MatchRepeats => piece.may_suit(Family::Matching, NO_DOUBT),
            Self::Model { .. } => piece.may_suit(Family::Modelling, doubt),
            Self::Sort { .. } | Self::SortWithRepeats(_) => piece.may_suit(Family::Sorting, doubt),
            Self::Mix { .. } => {
                !piece.is_incompressible && piece.gain.is_none_or(|it| it == Gain::Great)
            }
        }
    }

    fn may_beat(self, best: &Attempt, piece: &Filtered) -> bool {
        let Self::SortWithRepeats(_) = self else { return true };
        let repeats_cost = REPEATS_COST.of(best.encoded.size()).max(MIN_REPEATS_COST);
        best.is_held_cheaply(piece) && best.pointers > repeats_cost
    }

    fn run(self, mut draft: Draft, piece: &mut Filtered, workspace: &mut Workspace) -> Attempt {
        let mut pointers = 0;
        match self {
            Self::Match(kind) => {
                draft.apply(&Stage::of(piece.direct_coder.unwrap_or(kind)), workspace)
            }
            Self::MatchRepeats => {
                remove_repeats(&mut draft, Repeats::SHORT, workspace);
                draft.apply(&Stage::of(MATCHER), workspace);
            }
            Self::Model { effort, quicker } => {
                let is_long = draft.bytes().len() >= MIN_LONG_MODEL;
                if is_long {
                    remove_repeats(&mut draft, ACROSS_PARTS, workspace);
                }
                let effort =
                    if is_long || piece.class == ContentClass::Program { quicker } else { effort };
                workspace.scratch.make_way(piece.input.len());
                draft.apply(&Stage::of(Kind::LzMix(effort)), workspace);
            }
            Self::Sort { min_repeat, sorting } => {
                pointers = remove_repeats(
                    &mut draft,
                    Repeats { min_len: min_repeat, ..Repeats::SHORT },
                    workspace,
                );
                sort(&mut draft, piece, sorting, workspace);
            }
            Self::SortWithRepeats(sorting) => sort(&mut draft, piece, sorting, workspace),
            Self::Mix { twins, min_len, if_short } => {
                let model = if draft.bytes().len() < min_len { if_short } else { twins };
                draft.apply(&Stage::of(Kind::Arith(model)), workspace);
            }
        }
        Attempt { encoded: draft.finish(), pointers }
    }
}

/// A position for each suffix.
fn sorting_scratch(len: usize) -> u64 {
    4 * len as u64
}

/// Sorts and codes, unless the piece is better off without the sort.
fn sort(draft: &mut Draft, piece: &mut Filtered, sorting: Sorting, workspace: &mut Workspace) {
    piece.make_room(sorting_scratch(draft.bytes().len()), workspace);
    if let Some(coder) = piece.direct_coder {
        return draft.apply(&Stage::of(coder), workspace);
    }
    if piece.is_wordy {
        code_words(draft, workspace);
    }
    if sorting.takes_phrases {
        code_phrases(draft, workspace);
    }
    draft.apply(&Stage::of(Kind::Bwt), workspace);
    draft.apply(&Stage::of(sorting.coder), workspace);
}
