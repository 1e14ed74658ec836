//! Which chain a level uses for a block. This is policy: decoding never depends on it, and no
//! constant here is part of the format.
//!
//! No one coder is best for all content, and trying each on a whole block would take too long. So a
//! level has the block [recognised](crate::content), and tries filters on samples of its regions
//! ([`trial`]). It splits the block where the content needs another coder ([`pieces`]), and filters
//! each piece ([`mod@filtered`]). A sample then shows whether block sorting or LZ77 suits the piece
//! ([`estimate`]), and the level's plans for that compete to finish it ([`plan`]). Higher levels
//! have more plans, slower coders, and trust the samples less.

mod backend;
mod estimate;
mod fields;
mod filtered;
pub(crate) mod method;
mod pieces;
mod plan;
mod shortening;
mod stages;
mod trial;

use std::fmt::Display;

use backend::Backend;
use fields::Gain;
use filtered::Filtered;
use pieces::Piece;
use plan::{NO_DOUBT, Plan, Sorting};

use crate::base::error::{Error, Result};
use crate::base::fraction::Fraction;
use crate::chain::kind::{ArithModel, Kind, Lz77Effort, LzAnsEffort, LzMixEffort, RanksEffort};
use crate::chain::{Encoded, Workspace};
use crate::content::Effort;
use crate::filter::repeats::Repeats;

/// A level, 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Level {
    number: u8,
    /// Whether it gives up sorting and mixing, for the sake of decoding. Levels 1 to 3 have neither,
    /// and never have this.
    is_fast_decode: bool,
    input_kind: InputKind,
}

/// What a level is given, where that calls for less effort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InputKind {
    Usual,
    /// What is left of data that was mostly far copies. Only levels 5 and 6 mind, for the command
    /// list of those.
    Residue,
    /// The contents of DEFLATE streams. Only level 7 minds.
    Contents,
}

/// How a level goes about a block.
struct Policy {
    block_size: usize,
    /// What judges the filters, if blocks are surveyed to split and to filter them.
    backend: Option<Backend>,
    /// One or more, in the order in which they are tried.
    plans: &'static [Plan],
    /// A family of coders is tried even if it is expected to be this much worse than the best.
    doubt: Fraction,
    /// What a short block is tried with besides, as it is.
    short_plans: &'static [Plan],
}

const LEVEL_ONE: Plan = Plan::Match(Kind::Lz77(Lz77Effort::Fast));

const fn unfiltered(mebibytes: usize, plans: &'static [Plan]) -> Policy {
    Policy { block_size: mebibytes << 20, backend: None, plans, doubt: NO_DOUBT, short_plans: &[] }
}

const fn filtered(mebibytes: usize, doubt: Fraction, plans: &'static [Plan]) -> Policy {
    // A table of codes can cost less than learning does.
    let short_plans = &[
        LEVEL_ONE,
        Plan::Match(Kind::Lz77(Lz77Effort::Best)),
        Plan::Match(Kind::Huffman),
        Plan::Match(Kind::LzMix(LzMixEffort::Best)),
    ];
    Policy {
        block_size: mebibytes << 20,
        backend: Some(Backend::Sorting),
        plans,
        doubt,
        short_plans,
    }
}

const fn fast_decode(plans: &'static [Plan]) -> Policy {
    Policy {
        block_size: 32 << 20,
        backend: Some(Backend::Matching),
        plans,
        doubt: NO_DOUBT,
        short_plans: &[LEVEL_ONE],
    }
}

const QUICK: Sorting = Sorting { takes_phrases: false, coder: Kind::Runs };
const BRISK: Sorting = Sorting { takes_phrases: true, coder: Kind::Ranks(RanksEffort::Normal) };
const THOROUGH: Sorting = Sorting { takes_phrases: false, coder: Kind::Ranks(RanksEffort::Best) };

/// The usual ways to finish a piece.
const fn plans(sorting: Sorting, effort: LzMixEffort, for_programs: LzMixEffort) -> [Plan; 4] {
    let sort = Plan::Sort { min_repeat: Repeats::SHORT.min_len, sorting };
    // What sorts best with its repeats comes to so little that a book of phrases would outweigh it.
    let again = Plan::SortWithRepeats(Sorting { takes_phrases: false, ..sorting });
    [sort, again, Plan::MatchRepeats, Plan::Model { effort, for_programs }]
}

const fn and([first, second, third, fourth]: [Plan; 4], last: Plan) -> [Plan; 5] {
    [first, second, third, fourth, last]
}

static POLICIES: [Policy; 9] = {
    use ArithModel::{Mix, MixFast, MixTwins, MixTwinsBest};
    const EVERYDAY: [Plan; 4] = plans(BRISK, LzMixEffort::Normal, LzMixEffort::Fast);
    const BEST: [Plan; 4] = plans(THOROUGH, LzMixEffort::Best, LzMixEffort::Best);
    const DOUBT: Fraction = Fraction(1, 16);
    [
        unfiltered(1, &[LEVEL_ONE]),
        unfiltered(4, &[Plan::Match(Kind::Lz77(Lz77Effort::Normal))]),
        unfiltered(7, &[Plan::Match(Kind::Lz77(Lz77Effort::Best))]),
        // Keeping shorter repeats from the sort gives up some size for time.
        filtered(2, NO_DOUBT, &[Plan::Sort { min_repeat: 96, sorting: QUICK }]),
        filtered(8, NO_DOUBT, &EVERYDAY),
        filtered(32, NO_DOUBT, &EVERYDAY),
        filtered(64, DOUBT, &BEST),
        filtered(64, DOUBT, &const { and(BEST, Plan::Mix { model: MixTwins, if_short: MixFast }) }),
        filtered(64, DOUBT, &const { and(BEST, Plan::Mix { model: MixTwinsBest, if_short: Mix }) }),
    ]
};

const FIRST_RESIDUE: u8 = 5;
const LAST_RESIDUE: u8 = 6;

/// From this level on, DEFLATE streams are opened.
const FIRST_TO_OPEN: u8 = 7;

/// For their contents at that level, which are several times the input. These plans give up 3% of size on
/// programs, for half the time.
static CONTENTS_POLICY: Policy = Policy {
    plans: &plans(BRISK, LzMixEffort::Normal, LzMixEffort::Normal),
    doubt: NO_DOUBT,
    ..POLICIES[FIRST_TO_OPEN as usize - 1]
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
    const DEFAULT: Self = Self { number: 6, is_fast_decode: false, input_kind: InputKind::Usual };

    fn new(number: u8) -> Result<Self> {
        match number {
            1..=9 => Ok(Self { number, ..Self::DEFAULT }),
            _ => Err(Error::Invalid(format!("levels go from 1 to 9, not {number}"))),
        }
    }

    fn fast_decode(self) -> Self {
        Self { is_fast_decode: self.number >= FIRST_FAST_DECODE, ..self }
    }

    fn opens_streams(self) -> bool {
        self.number >= FIRST_TO_OPEN && !self.is_fast_decode
    }

    fn effort(self) -> Effort {
        match (self.is_fast_decode, self.opens_streams()) {
            (true, _) => Effort::FastDecode,
            (false, false) => Effort::Normal,
            (false, true) => Effort::Best,
        }
    }

    fn given(self, input_kind: InputKind) -> Self {
        let minds = match input_kind {
            InputKind::Usual => true,
            InputKind::Residue => matches!(self.number, FIRST_RESIDUE..=LAST_RESIDUE),
            InputKind::Contents => self.number == FIRST_TO_OPEN,
        };
        if minds && !self.is_fast_decode { Self { input_kind, ..self } } else { self }
    }

    fn policy(self) -> &'static Policy {
        match usize::from(self.number) {
            number if self.is_fast_decode => {
                &FAST_DECODE_POLICIES[number - usize::from(FIRST_FAST_DECODE)]
            }
            _ if self.input_kind == InputKind::Contents => &CONTENTS_POLICY,
            number => &POLICIES[number - 1],
        }
    }

    fn block_size(self) -> usize {
        self.policy().block_size
    }

    /// About the most memory that encoding `len` bytes takes, beside the bytes themselves.
    fn memory(self, len: usize) -> u64 {
        let Policy { backend, plans, short_plans, .. } = self.policy();
        let short = short_plans.iter().map(|plan| plan.memory(len.min(pieces::MAX_SHORT)));
        let filters = backend.map(|_| 2 * len as u64 + Kind::Fields.codec().memory(len));
        plans.iter().map(|plan| plan.memory(len)).chain(short).chain(filters).max().unwrap_or(0)
    }

    /// As [`Method::encode`](method::Method::encode).
    fn encode(
        self,
        block: &mut [u8],
        workspace: &mut Workspace,
        mut emit: impl FnMut(&mut [u8], usize, &Encoded),
    ) {
        let pieces = match self.policy().backend {
            Some(backend) => pieces::split(block, backend, self.effort(), workspace),
            None => vec![Piece::plain(0..block.len())],
        };
        for piece in pieces {
            let input = &mut block[piece.range.clone()];
            workspace.trace.note(1, format_args!("piece {:?}", piece.range));
            let encoded = self.encode_piece(input, &piece, workspace);
            let winner: &dyn Display =
                if encoded.size() < input.len() { &encoded.steps.chain } else { &"stored" };
            workspace.trace.note(2, format_args!("won: {winner}"));
            emit(input, piece.range.start, &encoded);
            workspace.spares.give(encoded.output);
        }
    }

    /// Codes `input` after its filters, and then without those that may have done harm.
    fn encode_piece(self, input: &[u8], piece: &Piece, workspace: &mut Workspace) -> Encoded {
        let Policy { backend, plans, doubt, short_plans, .. } = *self.policy();
        let budget = self.memory(input.len());
        let Some(backend) = backend else {
            return plan::best_of(plans, doubt, Filtered::bare(input, budget), workspace);
        };
        let filtered = Filtered::new(input, piece, backend, self.effort(), budget, workspace);
        let (is_short, is_filtered, gain) =
            (pieces::is_short(input), filtered.is_filtered(), filtered.gain);
        let plainer =
            if is_short { filtered.with_filters(0) } else { filtered.without_last_filter() };
        let mut best = plan::best_of(plans, doubt, filtered, workspace);

        let is_worth_repeating = |plan: &&Plan| match plan {
            _ if is_short => is_filtered,
            Plan::Mix { .. } => gain.is_some_and(|gain| gain < Gain::Great),
            _ => gain == Some(Gain::Doubtful) && plan::is_held_cheaply(&best, input.len()),
        };
        let more =
            short_plans.iter().filter(|_| is_short).chain(plans.iter().filter(is_worth_repeating));
        let more: Vec<Plan> = more.copied().collect();
        if more.is_empty() {
            return best;
        }
        workspace.spares.compact(&mut best.output);
        let mut other = plan::best_of(&more, doubt, plainer, workspace);
        if other.size() <= best.size() {
            std::mem::swap(&mut best, &mut other);
        }
        workspace.spares.give(other.output);
        best
    }
}

#[cfg(test)]
mod tests;
