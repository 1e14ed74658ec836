//! Codes what is said about each field, by its column's habit or else by [`Votes`]. All of it is part of the format.
//!
//! Nothing that it learns is needed to describe a field, so an encoder can run it on a thread of its own.

use super::layout::{Habit, Layout, MAX_COLUMNS};
use super::votes::{self, Code, Rates, Situation, Votes, mix};
use crate::parts::logits::Coder;
use crate::simd::Isa;

/// How many degrees of trust there are in a guess.
pub(super) const TRUSTS: u32 = 5;
/// The chance that a habit is broken starts here, and moves one part in two to the power of the rate.
const FIRST_LAPSE: u32 = 1 << 28;
const LAPSE_RATE: u32 = 6;

pub(super) const MEMORY: usize = votes::MEMORY + MAX_COLUMNS * size_of::<Learnt>();

/// What a code is predicted by.
#[derive(Clone, Copy)]
pub(super) struct Cue {
    pub column: u32,
    /// In the guess, below [`TRUSTS`].
    pub trust: u32,
    pub keys: [u64; 2],
}

/// Of one column.
#[derive(Clone)]
struct Learnt {
    /// By trust, the chance in 2^32 that a field breaks the habit.
    lapses: [u32; TRUSTS as usize],
    /// How many fields have had a code of their own.
    fields: u32,
    rates: Rates,
}

pub(super) struct Speaker<'a> {
    layout: &'a Layout,
    votes: Votes<'a>,
    columns: Vec<Learnt>,
}

impl<'a> Speaker<'a> {
    pub(super) fn new(layout: &'a Layout, votes: Votes<'a>) -> Self {
        let nothing = Learnt { lapses: [FIRST_LAPSE; _], fields: 0, rates: Rates::default() };
        Self { layout, votes, columns: vec![nothing; layout.columns.len()] }
    }

    /// Codes `code`, and returns it. A decoder ignores the one that it gives.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        Cue { column, trust, keys }: Cue,
        code: Code,
    ) -> Code {
        let (description, learnt) =
            (&self.layout.columns[column as usize], &mut self.columns[column as usize]);
        let habitual = match description.habit {
            Habit::None => None,
            Habit::Same => Some(Code::Same),
            Habit::New => Some(Code::New { shared: 0 }),
            Habit::One => Some(Code::Integer(1)),
        };
        if let Some(habitual) = habitual {
            let chance = &mut learnt.lapses[trust as usize];
            let is_lapse = coder.bit((*chance >> u16::BITS) as u16 | 1, code != habitual);
            *chance -= *chance >> LAPSE_RATE;
            if !is_lapse {
                return habitual;
            }
            *chance += u32::MAX >> LAPSE_RATE;
        }
        if learnt.fields & learnt.fields.wrapping_sub(1) == 0 {
            learnt.rates = votes::rates(learnt.fields);
        }
        learnt.fields += 1;
        let hash = |context| mix(mix(0, u64::from(column) + 1), context);
        let hashes = [hash(0), hash(keys[0]), hash(keys[1])];
        let situation = Situation {
            hashes,
            trust: trust.into(),
            rates: &learnt.rates,
            notation: description.notation,
        };
        self.votes.code(isa, coder, situation, description.shares_prefix, code)
    }
}
