//! Decides whether a piece goes through `fields`, by what that makes of a sample.
//!
//! The filter leaves a text, which is then sorted, and codes, which are not. A sample is fair to the
//! codes, but sorting does better on the whole than on any sample. So the gain is graded, and where it
//! is doubtful the level codes the whole piece both ways.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::backend::{Backend, Trial};
use crate::base::fraction::Fraction;
use crate::chain::kind::Kind;
use crate::chain::{Draft, Stage, Workspace};
use crate::codec::{Codec, Scratch};
use crate::content::{Content, Effort, Form, Region, recognise};
use crate::filter::fields::{self, Fields, Look, Proposal};
use crate::filter::repeats::Repeats;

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
    effort: Effort,
    workspace: &mut Workspace,
) -> Option<Gain> {
    let regions = find_fields(draft, effort, workspace);
    if !is_promising(draft.bytes(), &regions, backend, workspace) {
        return None;
    }
    let mut tried = draft.clone();
    let mut study = Study::of(tried.bytes(), &regions, max_len, backend, workspace)?;
    // What is in long repeats is in short ones too.
    let (most, scratch) = (MOSTLY_COPIED.of(tried.bytes().len()), &mut workspace.scratch);
    if study.repeated > most && Repeats::SHORT.repeated_len(tried.bytes(), scratch) > most {
        drop(study);
        tried.apply(&Stage::of(Kind::Repeats), workspace);
        let regions = find_fields(&tried, effort, workspace);
        study = Study::of(tried.bytes(), &regions, max_len, backend, workspace)?;
    }
    let (stage, gain) = study.verdict(backend)?;
    tried.apply_within(&stage, tried.bytes().len(), workspace).then(|| {
        std::mem::replace(draft, tried).discard(workspace);
        gain
    })
}

/// The regions of `draft` that have fields.
fn find_fields(draft: &Draft, effort: Effort, workspace: &mut Workspace) -> Vec<fields::Region> {
    let regions = recognise(draft.bytes(), Form::Filtered, effort, &mut workspace.scratch).regions;
    regions.iter().for_each(|region| workspace.trace.note(2, region));
    let with_fields = regions.into_iter().filter_map(|Region { range, content }| match content {
        Content::Fields { syntax, newline } => Some(fields::Region { range, syntax, newline }),
        _ => None,
    });
    with_fields.collect()
}

/// Whether `bytes` are worth a close look, which can take a third as long as sorting them.
fn is_promising(
    bytes: &[u8],
    regions: &[fields::Region],
    backend: Backend,
    workspace: &mut Workspace,
) -> bool {
    if bytes.len() <= ALWAYS_LOOKED_AT {
        return true;
    }
    let Some(proposal) = fields::propose(bytes, regions, Look::Glance) else { return false };
    if !proposal.is_free() {
        return true;
    }
    let trials = Trials::of(&proposal, backend, &mut workspace.scratch);
    workspace.trace.note(2, &trials);
    let Trials { tried, unfiltered } = trials;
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
        let candidates = Vec::from_iter(proposal.candidates(scratch));
        let choices = candidates.iter().map(Some).chain([None]);
        let sizes = scratch.map(proposal.block_len(), choices, |candidate, scratch| {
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

impl fmt::Display for Trials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "on a sample: unfiltered {}", self.unfiltered)?;
        self.tried.iter().try_for_each(|it| write!(f, ", fields {}", it.size(AT_FACE_VALUE)))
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
    fn of(
        bytes: &[u8],
        regions: &[fields::Region],
        max_len: usize,
        backend: Backend,
        workspace: &mut Workspace,
    ) -> Option<Self> {
        let Workspace { scratch, trace, .. } = workspace;
        let mut look = |scratch: &mut Scratch| {
            let mut proposal = fields::propose(bytes, regions, Look::Close)?;
            proposal.takes_all = bytes.len() > max_len;
            let (trials, sample) = (Trials::of(&proposal, backend, scratch), proposal.sample());
            trace.note(2, &trials);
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
