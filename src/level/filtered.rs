//! A piece after its filters, which every plan starts from.
//!
//! At most eight filters and four stages of a plan make the longest chain that there may be. A
//! fifth, `phrases`, is left out where there is no room for it.

use super::backend::Backend;
use super::estimate::{ContentClass, Family, SizeEstimate};
use super::fields::{self, Gain};
use super::pieces::{Piece, is_short};
use super::stages::{code_len, direct_coder, filters, has_much_code, short_deltas_len, text_len};
use super::trial::{self, Assignment, Strategy};
use crate::base::fraction::Fraction;
use crate::chain::kind::Kind;
use crate::chain::{Draft, Stage, Workspace, max_before_sorting, max_between};
use crate::content::{Effort, Form, recognise};
use crate::filter::repeats::Repeats;

/// A shorter text cannot pay for a dictionary of its words.
const MIN_WORDY: usize = 32 << 10;
/// A piece is a program if machine code is more than this share of it.
const PROGRAM: Fraction = Fraction(1, 3);

pub(super) struct Filtered<'a> {
    pub input: &'a [u8],
    /// The filters that paid, and their result for as long as there is room to keep it.
    filters: Vec<Stage>,
    draft: Option<Draft<'a>>,
    /// The memory that the level may take beside the input.
    budget: u64,
    /// A coder that does as well by itself as after a sort.
    pub direct_coder: Option<Kind>,
    pub is_wordy: bool,
    pub is_incompressible: bool,
    /// What `fields` gains, if that is its last filter and could be left out.
    pub gain: Option<Gain>,
    pub class: ContentClass,
    estimate: Option<SizeEstimate>,
}

impl<'a> Filtered<'a> {
    pub(super) fn new(
        input: &'a [u8],
        piece: &Piece,
        backend: Backend,
        effort: Effort,
        budget: u64,
        workspace: &mut Workspace,
    ) -> Self {
        let (mut draft, mut assignments) = (Draft::new(input), piece.assignments.clone());
        let long_repeats = Stage::with_encoder(Kind::Repeats, Repeats::LONG);
        // The other filters that rewrite a whole piece may make it longer, and may leave copies in it.
        let unwrapping = piece.rewriting.as_ref().filter(|it| it.kind() != Kind::Repeats);
        if let Some(stage) = unwrapping {
            workspace.free();
            draft.apply_within(stage, max_between(input.len()), workspace);
        }
        if let Some(stage) = &piece.rewriting {
            let repeats = if unwrapping.is_some() { &long_repeats } else { stage };
            assignments = assign_without_copies(&mut draft, repeats, backend, effort, workspace);
        }
        let len = draft.bytes().len();
        for stage in filters(&assignments) {
            match short_deltas_len(&assignments).filter(|_| stage.kind() == Kind::Delta) {
                Some(changed) => {
                    apply_unless_it_hides_copies(&mut draft, &stage, changed, workspace)
                }
                None => _ = draft.apply_within(&stage, max_before_sorting(len), workspace),
            }
        }
        let is_wordy = text_len(&assignments) >= MIN_WORDY.max(len / 2);
        let class = if code_len(&assignments) > PROGRAM.of(len) {
            ContentClass::Program
        } else if is_wordy && !has_much_code(&assignments, len) {
            ContentClass::Text
        } else {
            ContentClass::Other
        };
        let max_len = max_before_sorting(input.len());
        let gain = fields::extract(&mut draft, max_len, backend, effort, workspace);
        if let Some(stage) = unwrapping {
            workspace.free();
            if !is_affordable(&draft, input.len()) {
                drop(draft);
                workspace
                    .trace
                    .note(2, format_args!("{stage} leaves too much for the level's memory"));
                let piece = Piece { rewriting: Some(long_repeats), ..piece.clone() };
                return Self::new(input, &piece, backend, effort, budget, workspace);
            }
        }
        Self {
            filters: draft.steps().chain.stages().to_vec(),
            draft: Some(draft),
            direct_coder: direct_coder(&assignments, len),
            is_wordy,
            class,
            is_incompressible: piece.is_incompressible(),
            gain: gain.filter(|_| unwrapping.is_none_or(|it| it.kind() != Kind::Sqlite)),
            ..Self::bare(input, budget)
        }
    }

    /// The same piece with only its first `count` filters.
    pub(super) fn with_filters(&self, count: usize) -> Self {
        let Self { input, budget, is_wordy, class, .. } = *self;
        Self {
            filters: self.filters[..count].to_vec(),
            is_wordy,
            class,
            ..Self::bare(input, budget)
        }
    }

    pub(super) fn without_last_filter(&self) -> Self {
        self.with_filters(self.filters.len().saturating_sub(1))
    }

    /// `input`, of which nothing is known.
    pub(super) fn bare(input: &'a [u8], budget: u64) -> Self {
        Self {
            input,
            filters: Vec::new(),
            draft: None,
            budget,
            direct_coder: None,
            is_wordy: false,
            is_incompressible: false,
            gain: None,
            class: ContentClass::Other,
            estimate: None,
        }
    }

    /// Whether any filter, or a coder in the place of one, has been chosen for it.
    pub(super) fn is_filtered(&self) -> bool {
        !self.filters.is_empty() || self.direct_coder.is_some()
    }

    /// Whether `family` is worth a try. Where nothing has been estimated, only matching is not.
    pub(super) fn may_suit(&self, family: Family, doubt: Fraction) -> bool {
        match self.estimate {
            _ if self.direct_coder.is_some() && !is_short(self.input) => family == Family::Sorting,
            // A sample of a very repetitive text can be far off, and few texts favour `lzmix`.
            Some(estimate)
                if family == Family::Sorting
                    && self.class == ContentClass::Text
                    && estimate.is_repetitive =>
            {
                estimate.favourite() != Family::Matching
            }
            Some(estimate) => estimate.favours(family, doubt),
            None => family != Family::Matching,
        }
    }

    /// Estimates which family of coders suits it, unless all can be tried.
    pub(super) fn look_ahead(&mut self, workspace: &mut Workspace) {
        let draft = self.draft(workspace);
        if !is_short(draft.bytes()) && self.direct_coder.is_none() {
            let estimate = SizeEstimate::of(draft.bytes(), self.class, &mut workspace.scratch);
            workspace.trace.note(2, self.estimate.insert(estimate));
        }
    }

    /// A draft to go on from. Only if it had to be let go do the filters run again.
    pub(super) fn draft(&self, workspace: &mut Workspace) -> Draft<'a> {
        self.draft.clone().unwrap_or_else(|| {
            let mut draft = Draft::new(self.input);
            self.filters.iter().for_each(|stage| draft.apply(stage, workspace));
            draft
        })
    }

    /// Makes room for a stage that takes two buffers and `scratch` bytes. The filtered bytes are
    /// then a third buffer, and stay only if the budget has room for that.
    pub(super) fn make_room(&mut self, scratch: u64, workspace: &mut Workspace) {
        if 3 * self.input.len() as u64 + scratch > self.budget {
            self.release(workspace);
        } else if self.holds_buffer() {
            workspace.scratch.make_way(self.input.len());
        }
    }

    /// Lets the filtered bytes go. The caller has a buffer of its own, so one spare is enough.
    pub(super) fn release(&mut self, workspace: &mut Workspace) {
        if self.holds_buffer()
            && let Some(draft) = self.draft.take()
        {
            draft.discard(workspace);
            workspace.spares.keep(1);
        }
    }

    fn holds_buffer(&self) -> bool {
        self.draft.is_some() && !self.filters.is_empty()
    }
}

/// Takes long copies out of `draft` by `repeats`, as filters would disguise them, and finds strategies
/// for what is left.
fn assign_without_copies(
    draft: &mut Draft,
    repeats: &Stage,
    backend: Backend,
    effort: Effort,
    workspace: &mut Workspace,
) -> Vec<Assignment> {
    let mut without = draft.clone();
    without.apply_within(repeats, draft.bytes().len(), workspace);
    let (bytes, chain) = (without.bytes(), &without.steps().chain);
    workspace.trace.note(2, format_args!("{} bytes after {chain}", bytes.len()));
    let regions = recognise(bytes, Form::Rewritten, effort, &mut workspace.scratch).regions;
    let assignments = trial::assignments(bytes, regions, backend, 3, workspace);
    // Matching finds the copies by itself, unless a filter has made them differ.
    let is_textual = |it: &Assignment| matches!(it.strategy, Strategy::Text);
    if backend == Backend::Sorting || !assignments.iter().all(is_textual) {
        std::mem::swap(draft, &mut without);
    }
    without.discard(workspace);
    assignments
}

/// Applies `stage`, which `changed` bytes go through. Its trials saw each region alone, but a table
/// in one font or object file is often much like one in the next.
fn apply_unless_it_hides_copies(
    draft: &mut Draft,
    stage: &Stage,
    changed: usize,
    workspace: &mut Workspace,
) {
    const COPIES: Repeats = Repeats { min_len: 256, ..Repeats::SHORT };
    const MAX_HIDDEN: Fraction = Fraction(1, 64);
    let mut tried = draft.clone();
    tried.apply_within(stage, max_before_sorting(draft.bytes().len()), workspace);
    let [before, after] =
        [&*draft, &tried].map(|it| COPIES.repeated_len(it.bytes(), &mut workspace.scratch));
    if before <= after + MAX_HIDDEN.of(changed) {
        std::mem::swap(draft, &mut tried);
    }
    tried.discard(workspace);
}

/// Whether a `draft` that has swollen can be sorted, and decoded, in the memory that `len` bytes get.
/// That is two buffers, and four bytes for each that is sorted.
fn is_affordable(draft: &Draft, len: usize) -> bool {
    let (longest, limit) =
        (draft.steps().sizes.iter().copied().max().unwrap_or(0), max_before_sorting(len));
    draft.bytes().len() <= limit
        && longest <= max_between(len)
        && longest as u64 + 2 * draft.bytes().len() as u64 <= 3 * limit as u64
}
