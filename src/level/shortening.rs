//! The stages that leave less to sort, each of which is taken only where it pays.

use super::backend::{Backend, Trial};
use super::estimate;
use crate::base::fraction::Fraction;
use crate::chain::kind::Kind;
use crate::chain::{Draft, MAX_STAGES, Stage, Workspace};
use crate::codec::Scratch;
use crate::filter::repeats::Repeats;
use crate::filter::{Phrases, Words};

/// What `repeats` must save, in percent, to be worth a pass when decoding.
const REPEATS_MIN_SAVING: usize = 1;
/// The same for `words`. What saves less is not prose, and sorts better as it is.
const WORDS_MIN_SAVING: usize = 8;
/// Less is sorted in about the time that it takes to find its phrases, and to try them.
const MIN_PHRASED: usize = 1 << 20;
/// What `phrases` must bring a sample under. Above that, it takes about as long as it saves.
const PHRASES_TARGET: Fraction = Fraction(4, 5);
/// What it may add to a sorted sample. Lists of counters lose a tenth, as their digits get joined.
const PHRASES_MAX_COST: Fraction = Fraction(33, 32);

/// Returns how many bytes point at them.
pub(super) fn remove_repeats(
    draft: &mut Draft,
    repeats: Repeats,
    workspace: &mut Workspace,
) -> usize {
    let stage = Stage::with_encoder(Kind::Repeats, repeats);
    let is_applied = draft.apply_within(&stage, less_by(REPEATS_MIN_SAVING, draft), workspace);
    if is_applied { draft.steps().tables } else { 0 }
}

pub(super) fn code_words(draft: &mut Draft, workspace: &mut Workspace) {
    let limit = less_by(WORDS_MIN_SAVING, draft);
    if Words::len_at_best(workspace.scratch.cpu, draft.bytes()) <= limit {
        draft.apply_within(&Stage::of(Kind::Words), limit, workspace);
    }
}

pub(super) fn code_phrases(draft: &mut Draft, workspace: &mut Workspace) {
    let bytes = draft.bytes();
    // The sort and its coder are still to come.
    let has_room = draft.steps().chain.stages().len() + 3 <= MAX_STAGES;
    if has_room
        && bytes.len() >= MIN_PHRASED
        && let Some(phrases) = Phrases::propose(bytes, PHRASES_TARGET)
        && is_harmless(&phrases, bytes, &mut workspace.scratch)
    {
        draft.apply_within(&Stage::with_encoder(Kind::Phrases, phrases), bytes.len(), workspace);
    }
}

fn is_harmless(phrases: &Phrases, bytes: &[u8], scratch: &mut Scratch) -> bool {
    let sample = estimate::sample(bytes, estimate::MIN_EXCERPT);
    let mut trial = Trial::new(Backend::Sorting, scratch);
    let (coded, tables) = trial.encoded(phrases, &sample);
    PHRASES_MAX_COST.exceeds(trial.trial_len(&coded[tables..]), trial.trial_len(&sample))
}

/// The length of `draft`, less a `percent` of it.
fn less_by(percent: usize, draft: &Draft) -> usize {
    let len = draft.bytes().len();
    len.saturating_sub(len.div_ceil(100) * percent)
}
