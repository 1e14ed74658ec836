//! Which chain a level uses for a block. This is policy: decoding never depends on it, and no
//! constant here is part of the format.
//!
//! No one coder is best for all content, and trying each on a whole block would take too long. So a
//! level has the block [recognised](crate::content), and tries filters on samples of its regions
//! ([`trial`]). It splits the block where the content needs another coder ([`pieces`]), and filters
//! each piece ([`mod@filtered`]). A sample then shows whether block sorting or LZ77 suits the piece
//! ([`estimate`]), and the level's plans for that compete to finish it ([`plan`]). Higher levels
//! have more plans, slower coders, and trust the samples less. Levels 1 to 3 have only the
//! [`cheap`] filters.

mod backend;
mod cheap;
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
use cheap::Cheap;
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
use crate::parcel::ModelKind;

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
    search: Search,
}

enum Search {
    /// One stage, after the filters that cost next to nothing.
    Direct(Lz77Effort, Cheap),
    Contest(Contest),
}

/// Blocks are surveyed, split and filtered, and then plans compete.
#[derive(Clone, Copy)]
struct Contest {
    /// What judges the filters.
    backend: Backend,
    /// One or more, in the order in which they are tried.
    plans: &'static [Plan],
    /// A family of coders is tried even if it is expected to be this much worse than the best.
    doubt: Fraction,
    /// What a short block is tried with besides, as it is.
    short_plans: &'static [Plan],
}

const LEVEL_ONE: Plan = Plan::Match(Kind::Lz77(Lz77Effort::Fast));

const fn direct(mebibytes: usize, effort: Lz77Effort, cheap: Cheap) -> Policy {
    Policy { block_size: mebibytes << 20, search: Search::Direct(effort, cheap) }
}

const fn filtered(mebibytes: usize, doubt: Fraction, plans: &'static [Plan]) -> Policy {
    // A table of codes can cost less than learning does.
    let short_plans = &[
        LEVEL_ONE,
        Plan::Match(Kind::Lz77(Lz77Effort::Best)),
        Plan::Match(Kind::Huffman),
        Plan::Match(Kind::LzMix(LzMixEffort::Best)),
    ];
    let contest = Contest { backend: Backend::Sorting, plans, doubt, short_plans };
    Policy { block_size: mebibytes << 20, search: Search::Contest(contest) }
}

const fn fast_decode(plans: &'static [Plan]) -> Policy {
    let contest =
        Contest { backend: Backend::Matching, plans, doubt: NO_DOUBT, short_plans: &[LEVEL_ONE] };
    Policy { block_size: 32 << 20, search: Search::Contest(contest) }
}

const QUICK: Sorting = Sorting { takes_phrases: false, coder: Kind::Runs };
const BRISK: Sorting = Sorting { takes_phrases: true, coder: Kind::Ranks(RanksEffort::Normal) };
const THOROUGH: Sorting = Sorting { takes_phrases: false, coder: Kind::Ranks(RanksEffort::Best) };

/// The usual ways to finish a piece.
const fn plans(sorting: Sorting, effort: LzMixEffort, quicker: LzMixEffort) -> [Plan; 4] {
    let sort = Plan::Sort { min_repeat: Repeats::SHORT.min_len, sorting };
    // What sorts best with its repeats comes to so little that a book of phrases would outweigh it.
    let again = Plan::SortWithRepeats(Sorting { takes_phrases: false, ..sorting });
    [sort, again, Plan::MatchRepeats, Plan::Model { effort, quicker }]
}

const fn and([first, second, third, fourth]: [Plan; 4], last: Plan) -> [Plan; 5] {
    [first, second, third, fourth, last]
}

static POLICIES: [Policy; 9] = {
    use ArithModel::{Mix, MixFast, MixTwins, MixTwinsBest};
    const EVERYDAY: [Plan; 4] = plans(BRISK, LzMixEffort::Normal, LzMixEffort::Fast);
    const BEST: [Plan; 4] = plans(THOROUGH, LzMixEffort::Best, LzMixEffort::Best);
    const DOUBT: Fraction = Fraction(1, 16);
    const QUICK_MIX: Plan = Plan::Mix { twins: MixTwins, min_len: 2 << 20, if_short: MixFast };
    // Twins cost about 1%, which the last level spends only where one thread would take long.
    const BEST_MIX: Plan = Plan::Mix { twins: MixTwinsBest, min_len: 12 << 20, if_short: Mix };
    [
        direct(1, Lz77Effort::Fast, Cheap::Floats),
        direct(4, Lz77Effort::Normal, Cheap::Floats),
        direct(7, Lz77Effort::Best, Cheap::FloatsAndCode),
        // Keeping shorter repeats from the sort gives up some size for time.
        filtered(2, NO_DOUBT, &[Plan::Sort { min_repeat: 96, sorting: QUICK }]),
        filtered(8, NO_DOUBT, &EVERYDAY),
        filtered(32, NO_DOUBT, &EVERYDAY),
        filtered(64, DOUBT, &BEST),
        filtered(64, DOUBT, &const { and(BEST, QUICK_MIX) }),
        filtered(64, DOUBT, &const { and(BEST, BEST_MIX) }),
    ]
};

const FIRST_RESIDUE: u8 = 5;
const LAST_RESIDUE: u8 = 6;

/// From these levels on, JPEG pictures are opened, and get the thorough model.
const FIRST_TO_OPEN_PICTURES: u8 = 5;
const FIRST_THOROUGH: u8 = 8;

/// From this level on, DEFLATE streams are opened.
const FIRST_TO_OPEN: u8 = 7;

/// For their contents at that level, which are several times the input. These plans give up 3% of size on
/// programs, for half the time.
static CONTENTS_POLICY: Policy = filtered(
    POLICIES[FIRST_TO_OPEN as usize - 1].block_size >> 20,
    NO_DOUBT,
    &plans(BRISK, LzMixEffort::Normal, LzMixEffort::Normal),
);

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

    fn picture_model(self) -> Option<ModelKind> {
        let model =
            if self.number >= FIRST_THOROUGH { ModelKind::Thorough } else { ModelKind::Quick };
        (self.number >= FIRST_TO_OPEN_PICTURES && !self.is_fast_decode).then_some(model)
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
        let Contest { plans, short_plans, .. } = match self.policy().search {
            Search::Direct(effort, cheap) => {
                return Plan::Match(Kind::Lz77(effort)).memory(len) + cheap.memory(len);
            }
            Search::Contest(contest) => contest,
        };
        let short = short_plans.iter().map(|plan| plan.memory(len.min(pieces::MAX_SHORT)));
        let filters = 2 * len as u64 + Kind::Fields.codec().memory(len);
        plans.iter().map(|plan| plan.memory(len)).chain(short).fold(filters, u64::max)
    }

    /// What judges its filters, if it tries any.
    fn backend(self) -> Option<Backend> {
        match self.policy().search {
            Search::Direct(..) => None,
            Search::Contest(contest) => Some(contest.backend),
        }
    }

    /// As [`Method::encode`](method::Method::encode).
    fn encode(
        self,
        block: &mut [u8],
        workspace: &mut Workspace,
        mut emit: impl FnMut(&mut [u8], usize, &Encoded),
    ) {
        let search = &self.policy().search;
        let pieces = match *search {
            Search::Direct(_, cheap) => cheap.split(block, workspace),
            Search::Contest(contest) => {
                pieces::split(block, contest.backend, self.effort(), workspace)
            }
        };
        let encode_cheaply = if pieces.len() == 1 { cheap::encode_block } else { cheap::encode };
        for piece in pieces {
            let input = &mut block[piece.range.clone()];
            workspace.trace.note(1, format_args!("piece {:?}", piece.range));
            let encoded = match *search {
                Search::Direct(effort, _) => {
                    encode_cheaply(input, &piece, Kind::Lz77(effort), workspace)
                }
                Search::Contest(contest) => self.encode_piece(contest, input, &piece, workspace),
            };
            let winner: &dyn Display =
                if encoded.size() < input.len() { &encoded.steps.chain } else { &"stored" };
            workspace.trace.note(2, format_args!("won: {winner}"));
            emit(input, piece.range.start, &encoded);
            workspace.spares.give(encoded.output);
        }
    }

    /// Codes `input` after its filters, and then without those that may have done harm.
    fn encode_piece(
        self,
        contest: Contest,
        input: &[u8],
        piece: &Piece,
        workspace: &mut Workspace,
    ) -> Encoded {
        let (Contest { backend, plans, doubt, short_plans }, budget) =
            (contest, self.memory(input.len()));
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
        let other = plan::best_of(&more, doubt, plainer, workspace);
        plan::smaller(best, other, workspace)
    }
}

#[cfg(test)]
mod tests;
