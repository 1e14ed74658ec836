//! Which chain a level uses for a block. This is policy: decoding never depends on it.

mod chains;
mod chooser;
pub(crate) mod method;

use std::ops::Range;

use chains::Finish;

use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::chain::kind::{ArithModel, Kind, Lz77Effort, RanksEffort};
use crate::chain::{Chain, Encoded, Stage, Workspace};
use crate::filter::repeats::Repeats;

/// A level, 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(u8);

/// How a level goes about a block, with the stage that does most of the work.
#[derive(Clone, Copy)]
enum Strategy {
    /// No filters.
    Match(Kind),
    /// Filters, block sorting and this coder, where time counts for more than size: shorter
    /// repeats are kept from the sort, and nothing is tried twice.
    SortQuickly(Kind),
    /// Filters, block sorting and this coder.
    Sort(Kind),
    /// Filters and this model, unless sorting does better.
    Mix(Kind),
}

/// Each level's strategy, and its block size in MiB.
const LEVELS: [(Strategy, usize); 9] = [
    (Strategy::Match(Kind::Lz77(Lz77Effort::Fast)), 1),
    (Strategy::Match(Kind::Lz77(Lz77Effort::Normal)), 4),
    (Strategy::Match(Kind::Lz77(Lz77Effort::Best)), 8),
    (Strategy::SortQuickly(Kind::Runs), 2),
    (Strategy::Sort(Kind::Ranks(RanksEffort::Normal)), 8),
    (Strategy::Sort(Kind::Ranks(RanksEffort::Normal)), 32),
    (Strategy::Sort(Kind::Ranks(RanksEffort::Best)), 64),
    (Strategy::Mix(Kind::Arith(ArithModel::MixFast)), 64),
    (Strategy::Mix(Kind::Arith(ArithModel::Mix)), 64),
];

/// Sorting is tried a second time only after a result this many times smaller than its input, as
/// that has to be kept meanwhile.
const RETRIED_RATIO: usize = 16;

impl Level {
    pub(crate) const DEFAULT: Self = Self(6);

    pub(crate) fn new(number: u8) -> Result<Self> {
        match number {
            1..=9 => Ok(Self(number)),
            _ => Err(Error::Invalid(format!("levels go from 1 to 9, not {number}"))),
        }
    }

    pub(crate) fn number(self) -> u8 {
        self.0
    }

    fn strategy(self) -> Strategy {
        LEVELS[usize::from(self.0) - 1].0
    }

    pub(crate) fn block_size(self) -> usize {
        LEVELS[usize::from(self.0) - 1].1 << 20
    }

    /// About the most memory that encoding `len` bytes takes, beside the bytes themselves.
    pub(crate) fn memory(self, len: usize) -> u64 {
        let block = len as u64;
        let sorting = 6 * block + block / RETRIED_RATIO as u64 + (1 << 20);
        match self.strategy() {
            Strategy::Match(stage) => Chain::from(Stage::of(stage)).encoding_memory(len),
            Strategy::SortQuickly(_) | Strategy::Sort(_) => sorting,
            Strategy::Mix(model) => {
                block + sorting.max(2 * block + Stage::of(model).codec().memory(len))
            }
        }
    }

    /// Codes `block` as one or more pieces. `emit` gets each, with its place and what became of it.
    pub(crate) fn encode(
        self,
        block: &mut [u8],
        workspace: &mut Workspace,
        mut emit: impl FnMut(&mut [u8], Range<usize>, Encoded, &Workspace),
    ) {
        let (coder, min_repeat, model) = match self.strategy() {
            Strategy::Match(stage) => {
                let encoded = Chain::from(Stage::of(stage)).encode(block, workspace);
                return emit(block, 0..block.len(), encoded, workspace);
            }
            Strategy::SortQuickly(coder) => (coder, Some(96), None),
            Strategy::Sort(coder) => (coder, Some(Repeats::SHORT.min_len), None),
            Strategy::Mix(model) => {
                (Kind::Ranks(RanksEffort::Best), Some(Repeats::SHORT.min_len), Some(model))
            }
        };
        let may_retry = !matches!(self.strategy(), Strategy::SortQuickly(_));
        for piece in chooser::split(block, &mut workspace.scratch) {
            let input = &mut block[piece.range.clone()];
            let (mut encoded, pointers) =
                chains::encode(input, &piece, Finish::Sort { coder, min_repeat }, workspace);
            // Data that is little else than repeats may sort to less than the pointers to them.
            let is_mostly_pointers = pointers > 256.max(encoded.size() / 16)
                && encoded.size() <= input.len() / RETRIED_RATIO;
            let with_repeats = (may_retry && is_mostly_pointers)
                .then_some(Finish::Sort { coder, min_repeat: None });
            let mixed = model.filter(|_| !piece.is_incompressible()).map(Finish::Mix);
            for finish in with_repeats.into_iter().chain(mixed) {
                let mut best = Buffer::new();
                best.extend_from_slice(&workspace.front);
                let (other, _) = chains::encode(input, &piece, finish, workspace);
                if other.size() < encoded.size() {
                    encoded = other;
                } else {
                    workspace.front = best;
                }
            }
            emit(input, piece.range, encoded, workspace);
        }
    }
}
