//! Which chain a level uses for a block. This is policy: decoding never depends on it, and no
//! constant here is part of the format.
//!
//! A block is split into pieces, each piece is filtered, and the level's plans compete to finish
//! it.

pub(crate) mod cutter;
mod filtered;
pub(crate) mod method;
mod pieces;
mod plan;
mod trial;

use filtered::Filtered;
use pieces::Piece;
use plan::Plan;
use trial::Judge;

use crate::base::error::{Error, Result};
use crate::chain::kind::{ArithModel, Kind, Lz77Effort, LzAnsEffort, RanksEffort};
use crate::chain::{Encoded, Workspace};
use crate::filter::repeats::Repeats;

/// A level, 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Level {
    number: u8,
    /// Whether it gives up sorting and mixing, for the sake of decoding. Levels 1 to 3 have neither,
    /// and never have this.
    is_fast_decode: bool,
}

/// How a level goes about a block.
struct Policy {
    block_size: usize,
    /// What judges the filters, if blocks are surveyed to split and to filter them.
    judge: Option<Judge>,
    /// One or more, in the order in which they are tried.
    plans: &'static [Plan],
}

const fn unfiltered(mebibytes: usize, plans: &'static [Plan]) -> Policy {
    Policy { block_size: mebibytes << 20, judge: None, plans }
}

const fn filtered(mebibytes: usize, plans: &'static [Plan]) -> Policy {
    Policy { block_size: mebibytes << 20, judge: Some(Judge::Sorting), plans }
}

const fn fast_decode(plans: &'static [Plan]) -> Policy {
    Policy { block_size: 32 << 20, judge: Some(Judge::Matching), plans }
}

const fn sort(effort: RanksEffort) -> Plan {
    Plan::Sort { min_repeat: Repeats::SHORT.min_len, coder: Kind::Ranks(effort) }
}

const fn sort_again(effort: RanksEffort) -> Plan {
    Plan::SortWithRepeats { coder: Kind::Ranks(effort) }
}

static POLICIES: [Policy; 9] = {
    use RanksEffort::{Best, Normal};
    [
        unfiltered(1, &[Plan::Match(Kind::Lz77(Lz77Effort::Fast))]),
        unfiltered(4, &[Plan::Match(Kind::Lz77(Lz77Effort::Normal))]),
        unfiltered(7, &[Plan::Match(Kind::Lz77(Lz77Effort::Best))]),
        // Keeping shorter repeats from the sort gives up some size for time.
        filtered(2, &[Plan::Sort { min_repeat: 96, coder: Kind::Runs }]),
        filtered(8, &[sort(Normal), sort_again(Normal)]),
        filtered(32, &[sort(Normal), sort_again(Normal)]),
        filtered(64, &[sort(Best), sort_again(Best)]),
        filtered(64, &[sort(Best), sort_again(Best), Plan::Mix(ArithModel::MixFast)]),
        filtered(64, &[sort(Best), sort_again(Best), Plan::Mix(ArithModel::Mix)]),
    ]
};

const FIRST_FAST_DECODE: u8 = 4;

static FAST_DECODE_POLICIES: [Policy; 6] = [
    fast_decode(&[Plan::Match(Kind::LzAns(LzAnsEffort::Four))]),
    fast_decode(&[Plan::Match(Kind::LzAns(LzAnsEffort::Five))]),
    fast_decode(&[Plan::Match(Kind::LzAns(LzAnsEffort::Six))]),
    fast_decode(&[Plan::Match(Kind::LzAns(LzAnsEffort::Seven))]),
    fast_decode(&[Plan::Match(Kind::LzAns(LzAnsEffort::Eight))]),
    fast_decode(&[Plan::Match(Kind::LzAns(LzAnsEffort::Nine))]),
];

impl Level {
    const DEFAULT: Self = Self { number: 6, is_fast_decode: false };

    fn new(number: u8) -> Result<Self> {
        match number {
            1..=9 => Ok(Self { number, is_fast_decode: false }),
            _ => Err(Error::Invalid(format!("levels go from 1 to 9, not {number}"))),
        }
    }

    fn fast_decode(self) -> Self {
        Self { is_fast_decode: self.number >= FIRST_FAST_DECODE, ..self }
    }

    fn policy(self) -> &'static Policy {
        if self.is_fast_decode {
            &FAST_DECODE_POLICIES[usize::from(self.number - FIRST_FAST_DECODE)]
        } else {
            &POLICIES[usize::from(self.number) - 1]
        }
    }

    fn block_size(self) -> usize {
        self.policy().block_size
    }

    /// About the most memory that encoding `len` bytes takes, beside the bytes themselves.
    fn memory(self, len: usize) -> u64 {
        self.policy().plans.iter().map(|plan| plan.memory(len)).max().unwrap_or(0)
    }

    /// As [`Method::encode`](method::Method::encode).
    fn encode(
        self,
        block: &mut [u8],
        workspace: &mut Workspace,
        mut emit: impl FnMut(&mut [u8], usize, &Encoded),
    ) {
        let Policy { judge, plans, .. } = *self.policy();
        let pieces = match judge {
            Some(judge) => pieces::split(block, judge, &mut workspace.scratch),
            None => vec![Piece::untreated(0..block.len())],
        };
        for piece in pieces {
            let (start, input) = (piece.range.start, &mut block[piece.range.clone()]);
            let filtered = Filtered::new(input, piece, self.memory(input.len()), workspace);
            let encoded = plan::best_of(plans, filtered, workspace);
            emit(input, start, &encoded);
            workspace.spares.give(encoded.output);
        }
    }
}

#[cfg(test)]
mod tests;
