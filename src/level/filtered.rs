//! A piece after its filters, which every plan starts from.

use super::pieces::Piece;
use super::trial::{self, Judge, Treated, Treatment};
use crate::base::fraction::Fraction;
use crate::chain::kind::{ArithModel, Kind};
use crate::chain::{Chain, Draft, Stage, Workspace, max_before_sorting};
use crate::filter::repeats::Repeats;
use crate::filter::{Columns, Delta, MachineCode};
use crate::parts::survey::Machine;

/// A shorter text cannot pay for a dictionary of its words.
const MIN_WORDY: usize = 32 << 10;
/// `columns` works on a whole piece, of which this much may be no table.
const BESIDE_TABLE: Fraction = Fraction(1, 8);
/// The same for a piece that is spared the sort, where the rest then gets a weak coder.
const BESIDE_UNSORTED: Fraction = Fraction(1, 16);

pub(super) struct Filtered<'a> {
    pub input: &'a [u8],
    /// The filters that paid, and their result for as long as there is room to keep it.
    filters: Chain,
    draft: Option<Draft<'a>>,
    /// The memory that the level may take beside the input.
    budget: u64,
    /// A coder that does as well by itself as after a sort.
    pub direct_coder: Option<Kind>,
    pub is_wordy: bool,
    pub is_incompressible: bool,
}

impl<'a> Filtered<'a> {
    pub(super) fn new(
        input: &'a [u8],
        piece: Piece,
        budget: u64,
        workspace: &mut Workspace,
    ) -> Self {
        let (mut draft, is_incompressible) = (Draft::new(input), piece.is_incompressible());
        let mut treatments = piece.treatments;
        if let Some(judge) = piece.deferred_to {
            let stage = Stage::with_encoder(Kind::Repeats, Repeats::LONG);
            draft.apply_within(&stage, input.len(), workspace);
            treatments = trial::treatments(draft.bytes(), judge, &mut workspace.scratch);
            // Matching finds the copies by itself, unless a filter has made them differ.
            let is_textual = |it: &Treated| matches!(it.treatment, Treatment::Text);
            if judge == Judge::Matching && treatments.iter().all(is_textual) {
                std::mem::replace(&mut draft, Draft::new(input)).discard(workspace);
            }
        }
        let len = draft.bytes().len();
        for stage in filters(&treatments, len) {
            draft.apply_within(&stage, max_before_sorting(input.len()), workspace);
        }
        Self {
            input,
            filters: draft.steps().chain.clone(),
            draft: Some(draft),
            budget,
            direct_coder: direct_coder(&treatments, len),
            is_wordy: text_len(&treatments) >= MIN_WORDY.max(len / 2),
            is_incompressible,
        }
    }

    /// A draft to go on from. Only if it had to be let go do the filters run again.
    pub(super) fn draft(&self, workspace: &mut Workspace) -> Draft<'a> {
        self.draft.clone().unwrap_or_else(|| {
            let mut draft = Draft::new(self.input);
            self.filters.stages().iter().for_each(|stage| draft.apply(stage, workspace));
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
        self.draft.is_some() && !self.filters.stages().is_empty()
    }
}

/// The filters that the treatments of `len` bytes call for. All but the last keep positions.
fn filters(treatments: &[Treated], len: usize) -> impl Iterator<Item = Stage> + use<> {
    let (mut x86, mut arm64, mut numbers, mut table) = (Vec::new(), Vec::new(), Vec::new(), None);
    for Treated { range, treatment } in treatments.iter().cloned() {
        match treatment {
            Treatment::Code(Machine::X86) => x86.push(range),
            Treatment::Code(Machine::Arm64) => arm64.push(range),
            Treatment::Numbers(layout) | Treatment::Signal(layout, _) => {
                numbers.push((range, layout))
            }
            Treatment::Table(layout) if range.len() > len - BESIDE_TABLE.of(len) => {
                table = Some(layout)
            }
            Treatment::Table(_) | Treatment::Text | Treatment::Incompressible => {}
        }
    }
    let code = |kind, machine, regions: Vec<_>| {
        (!regions.is_empty())
            .then(|| Stage::with_encoder(kind, MachineCode { machine, regions: Some(regions) }))
    };
    let delta = (!numbers.is_empty())
        .then(|| Stage::with_encoder(Kind::Delta, Delta { regions: Some(numbers) }));
    let columns =
        table.map(|layout| Stage::with_encoder(Kind::Columns, Columns { layout: Some(layout) }));
    [code(Kind::X86, Machine::X86, x86), code(Kind::Arm64, Machine::Arm64, arm64), delta, columns]
        .into_iter()
        .flatten()
}

fn direct_coder(treatments: &[Treated], len: usize) -> Option<Kind> {
    let is_nearly_all = |it: &&Treated| it.range.len() >= len - BESIDE_UNSORTED.of(len);
    match treatments.iter().find(is_nearly_all)?.treatment {
        Treatment::Incompressible => Some(Kind::Arith(ArithModel::Static)),
        Treatment::Signal(_, coder) => Some(coder),
        _ => None,
    }
}

fn text_len(treatments: &[Treated]) -> usize {
    let is_text = |it: &&Treated| matches!(it.treatment, Treatment::Text | Treatment::Table(_));
    treatments.iter().filter(is_text).map(|text| text.range.len()).sum()
}
