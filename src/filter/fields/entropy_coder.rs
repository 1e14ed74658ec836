//! Codes what is said about each field, by its column's usual code or else by [`Logits`]. All of it
//! is part of the format.
//!
//! Nothing that it learns is needed to describe a field, so an encoder runs it on a batch of fields
//! at a time.

use super::layout::{ColumnLayout, MAX_COLUMNS, UsualCode};
use super::logits::{self, Code, Logits, Rates, SymbolContext, mix};
use crate::parts::logits::Coder;
use crate::simd::Isa;

/// How many degrees of trust there are in a guess.
pub(super) const TRUSTS: u32 = 5;
/// The chance that a usual code is broken starts here, and moves one part in two to the power of the rate.
const FIRST_EXCEPTION: u32 = 1 << 28;
const EXCEPTION_RATE: u32 = 6;

pub(super) const MEMORY: usize = logits::MEMORY + MAX_COLUMNS * size_of::<Learnt>();

/// What a code is predicted by.
#[derive(Clone, Copy)]
pub(super) struct Context {
    pub column: u32,
    /// In the guess, below [`TRUSTS`].
    pub trust: u32,
    pub keys: [u64; 2],
}

/// Of one column.
#[derive(Clone)]
struct Learnt {
    /// By trust, the chance in 2^32 that a field breaks the usual code.
    exceptions: [u32; TRUSTS as usize],
    /// How many fields have had a code of their own.
    fields: u32,
    rates: Rates,
}

pub(super) struct EntropyCoder<'a> {
    layout: &'a ColumnLayout,
    logits: Logits<'a>,
    columns: Vec<Learnt>,
}

impl<'a> EntropyCoder<'a> {
    pub(super) fn new(layout: &'a ColumnLayout, logits: Logits<'a>) -> Self {
        let nothing =
            Learnt { exceptions: [FIRST_EXCEPTION; _], fields: 0, rates: Rates::default() };
        Self { layout, logits, columns: vec![nothing; layout.columns.len()] }
    }

    /// Codes `code`, and returns it. A decoder ignores the one that it gives.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        Context { column, trust, keys }: Context,
        code: Code,
    ) -> Code {
        let (description, learnt) =
            (&self.layout.columns[column as usize], &mut self.columns[column as usize]);
        let usual = match description.usual_code {
            UsualCode::None => None,
            UsualCode::Same => Some(Code::Same),
            UsualCode::New => Some(Code::New { shared: 0 }),
            UsualCode::One => Some(Code::Integer(1)),
        };
        if let Some(usual) = usual {
            let chance = &mut learnt.exceptions[trust as usize];
            let is_exception = coder.bit((*chance >> u16::BITS) as u16 | 1, code != usual);
            *chance -= *chance >> EXCEPTION_RATE;
            if !is_exception {
                return usual;
            }
            *chance += u32::MAX >> EXCEPTION_RATE;
        }
        if learnt.fields & learnt.fields.wrapping_sub(1) == 0 {
            learnt.rates = logits::rates(learnt.fields);
        }
        learnt.fields += 1;
        let hash = |context| mix(mix(0, u64::from(column) + 1), context);
        let hashes = [hash(0), hash(keys[0]), hash(keys[1])];
        let symbol_context = SymbolContext {
            hashes,
            trust: trust.into(),
            rates: &learnt.rates,
            notation: description.notation,
        };
        self.logits.code(isa, coder, symbol_context, description.shares_prefix, code)
    }
}
