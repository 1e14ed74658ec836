//! Decides on the filters that rewrite a whole piece: those that unwrap text, and `fields`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::backend::{Backend, Trial};
use crate::base::fraction::Fraction;
use crate::chain::kind::Kind;
use crate::chain::{Draft, Stage, Workspace};
use crate::codec::{Codec, Scratch};
use crate::filter::fields::{self, Fields, Look, Proposal};
use crate::filter::repeats::Repeats;
use crate::filter::{sqlite, utf16};

/// What `fields` must bring a sample under, to be worth its time.
const TARGET: Fraction = Fraction(63, 64);
/// Up to this length, a close look takes too little time to be worth a glance first.
const ALWAYS_LOOKED_AT: usize = 1 << 20;
/// A glance that sorts to less than this flatters `fields`, which must then be beyond doubt.
const REPETITIVE: Fraction = Fraction(1, 10);
/// What it must make of any other glance at free text.
const AT_A_GLANCE: Fraction = Fraction(31, 32);
/// And it must save this much on each field there, as each takes as long as sorting several bytes.
const BYTES_FOR_A_FIELD: Fraction = Fraction(1, 16);
/// [`TARGET`] where matches are sought, which decode five times as fast. Lists of counters get there.
const TARGET_AMONG_MATCHES: Fraction = Fraction(1, 3);
/// Above this, the whole may well turn out the other way, as sorting learns more than a sample shows.
const BEYOND_DOUBT: Fraction = Fraction(7, 8);
/// A gain counts for a grade less where codes weigh more than this, as the sample is then much unlike the
/// whole.
const FAR_OFF: Fraction = Fraction(4, 3);
/// Above this, context mixing does better by itself, by up to 6%.
const BEYOND_MIXING: Fraction = Fraction(2, 3);

/// Whole records may come again, too far apart for a sample to have them twice. As text they then cost next
/// to nothing, and as codes as much as the first time. So codes **weigh** as many times more as the sample
/// has more that is new than all the bytes do.
const RECORDS: Repeats = Repeats { min_len: 48, spacing: 8, unit: 1 };
/// The least weight of codes.
const AT_FACE_VALUE: Fraction = Fraction(1, 1);

/// Repeats break the rows that they end in, so they go first only if they are this much of a text.
const MOSTLY_COPIED: Fraction = Fraction(1, 3);

/// The stage that makes text of `block`, if there is one.
pub(super) fn unwrapping(block: &[u8], backend: Backend) -> Option<Kind> {
    if utf16::suits(block) {
        return Some(Kind::Utf16);
    }
    (backend == Backend::Sorting && sqlite::suits(block)).then_some(Kind::Sqlite)
}

/// How much `fields` gains on a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gain {
    Doubtful,
    /// Sorting is sure to gain, and context mixing is not.
    Clear,
    Great,
}

/// Applies `fields` to `draft`, if that gains. Where most records are copies, those go first.
/// More than `max_len` bytes could not be sorted, so a draft that has more loses all that it can.
pub(super) fn extract(
    draft: &mut Draft,
    max_len: usize,
    backend: Backend,
    workspace: &mut Workspace,
) -> Option<Gain> {
    if !is_promising(draft.bytes(), backend, &mut workspace.scratch) {
        return None;
    }
    let (mut tried, scratch) = (draft.clone(), &mut workspace.scratch);
    let mut study = Study::of(tried.bytes(), max_len, backend, scratch)?;
    // What is in long repeats is in short ones too.
    let most = MOSTLY_COPIED.of(tried.bytes().len());
    if study.repeated > most && Repeats::SHORT.repeated_len(tried.bytes(), scratch) > most {
        drop(study);
        tried.apply(&Stage::of(Kind::Repeats), workspace);
        study = Study::of(tried.bytes(), max_len, backend, &mut workspace.scratch)?;
    }
    let (stage, gain) = study.verdict(backend)?;
    tried.apply_within(&stage, tried.bytes().len(), workspace).then(|| {
        std::mem::replace(draft, tried).discard(workspace);
        gain
    })
}

/// Whether `bytes` are worth a close look, which can take a third as long as sorting them.
fn is_promising(bytes: &[u8], backend: Backend, scratch: &mut Scratch) -> bool {
    if bytes.len() <= ALWAYS_LOOKED_AT {
        return true;
    }
    let Some(proposal) = fields::propose(bytes, Look::Glance) else { return false };
    if !proposal.is_free() {
        return true;
    }
    let Trials { tried, unfiltered } = Trials::of(&proposal, backend, scratch);
    let is_repetitive = unfiltered < REPETITIVE.of(proposal.sample().len());
    let target = if is_repetitive { BEYOND_DOUBT } else { AT_A_GLANCE };
    let least_saving = BYTES_FOR_A_FIELD.of(proposal.field_count());
    let mut sizes = tried.iter().map(|it| it.size(AT_FACE_VALUE));
    sizes.any(|size| target.exceeds(size, unfiltered) && size + least_saving < unfiltered)
}

/// What a candidate makes of the sample.
struct Tried {
    candidate: Fields,
    /// The text as it is judged, with its share of the tables.
    rest: usize,
    codes: usize,
}

impl Tried {
    /// Where codes have this `weight`.
    fn size(&self, weight: Fraction) -> usize {
        self.rest + weight.of(self.codes)
    }
}

/// What the back end makes of a proposal's sample, with each candidate and with none.
struct Trials {
    tried: Vec<Tried>,
    unfiltered: usize,
}

impl Trials {
    fn of(proposal: &Proposal, backend: Backend, scratch: &mut Scratch) -> Self {
        let candidates = Vec::from_iter(proposal.candidates());
        let familys = candidates.iter().map(Some).chain([None]);
        let sizes = scratch.map(proposal.block_len(), familys, |candidate, scratch| {
            let mut trial = Trial::new(backend, scratch);
            let Some(candidate) = candidate else {
                return (trial.trial_len(proposal.sample()), 0);
            };
            let (coded, tables) = proposal.try_out(candidate, trial.scratch);
            let codes = candidate.tail_len(&coded);
            let text = trial.trial_len(&coded[tables..coded.len() - codes]);
            (text + tables / proposal.scale(), codes)
        });
        let (unfiltered, _) = sizes[candidates.len()];
        let tried = candidates.into_iter().zip(sizes);
        let tried = tried.map(|(candidate, (rest, codes))| Tried { candidate, rest, codes });
        Self { tried: tried.collect(), unfiltered }
    }
}

/// A close look at some bytes.
struct Study {
    best: Fields,
    /// What the back end makes of the sample with that, and without.
    size: usize,
    unfiltered: usize,
    weight: Fraction,
    /// How many of the bytes are in [`RECORDS`] that came before.
    repeated: usize,
}

impl Study {
    /// There is none if no candidate gains, however little its codes weigh.
    fn of(bytes: &[u8], max_len: usize, backend: Backend, scratch: &mut Scratch) -> Option<Self> {
        let look = |scratch: &mut Scratch| {
            let mut proposal = fields::propose(bytes, Look::Close)?;
            proposal.takes_all = bytes.len() > max_len;
            let (trials, sample) = (Trials::of(&proposal, backend, scratch), proposal.sample());
            let gains = |it: &Tried| TARGET.exceeds(it.size(AT_FACE_VALUE), trials.unfiltered);
            let is_any_good = trials.tried.iter().any(gains);
            is_any_good.then(|| (trials, new_share(sample, RECORDS.repeated_len(sample, scratch))))
        };
        let is_in_vain = AtomicBool::new(false);
        let count = |scratch: &mut Scratch| RECORDS.repeated_len_until(&is_in_vain, bytes, scratch);
        let (repeated, looked) = scratch.meanwhile(bytes.len(), count, |scratch| {
            let looked = look(scratch);
            is_in_vain.store(looked.is_none(), Relaxed);
            looked
        });
        let (Trials { tried, unfiltered }, in_sample) = looked?;
        let repeated = repeated.unwrap_or_else(|| count(scratch));
        let in_all = new_share(bytes, repeated);
        let weight = Fraction(in_sample.max(in_all), in_all);
        let best = tried.into_iter().min_by_key(|it| it.size(weight))?;
        Some(Self { size: best.size(weight), best: best.candidate, unfiltered, weight, repeated })
    }

    /// The stage, if it gains.
    fn verdict(self, backend: Backend) -> Option<(Stage, Gain)> {
        let Self { best, size, unfiltered, weight, .. } = self;
        let gains =
            [(BEYOND_MIXING, Gain::Great), (BEYOND_DOUBT, Gain::Clear), (TARGET, Gain::Doubtful)];
        let (_, gain) = gains.into_iter().find(|(under, _)| under.exceeds(size, unfiltered))?;
        let is_far_off = FAR_OFF.of(unfiltered) < weight.of(unfiltered);
        let gain = match gain {
            Gain::Doubtful if is_far_off => return None,
            Gain::Clear if is_far_off => Gain::Doubtful,
            _ => gain,
        };
        let pays = backend == Backend::Sorting || TARGET_AMONG_MATCHES.exceeds(size, unfiltered);
        pays.then(|| (Stage::with_encoder(Kind::Fields, best), gain))
    }
}

/// How much of `bytes` is not `repeated`, in no particular unit.
fn new_share(bytes: &[u8], repeated: usize) -> u64 {
    const WHOLE: u64 = 1 << 10;
    1 + WHOLE * (bytes.len() - repeated) as u64 / bytes.len().max(1) as u64
}
