//! Turns a code into symbols of four bits, and codes those. All of it is part of the format.

use super::layout::Notation;
use crate::bits::{HASH_FACTOR, bit_width, unzigzag, zigzag};
use crate::parts::logits::{Coder, Prediction, UNIFORM, WarmUp};
use crate::simd::{Isa, Row};

/// What is said about a field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Code {
    /// It is its guess.
    #[default]
    Same,
    /// It is not there, nor its lead, and the text goes on.
    Absent,
    /// A word that stands in the text, but for this many bytes of the column's last.
    New { shared: u64 },
    /// The word that the column remembers in this place.
    Known(u64),
    /// The integer of the column's last `Integer`.
    Again,
    /// As the column's notation has it.
    Integer(i64),
}

// The first symbol of each code.
const SAME: usize = 0;
const ABSENT: usize = 1;
const NEW: usize = 2;
const KNOWN: usize = 3;
const AGAIN: usize = 4;
/// From here on it is the class of an integer: one of [`SMALL`], or else how many nibbles it has.
const INTEGERS: usize = 5;
const SMALL: [i64; 4] = [0, 1, -1, 2];
const ONE_NIBBLE: usize = INTEGERS + SMALL.len();
/// A further symbol says how many.
const MANY_NIBBLES: usize = 15;

const CONTEXTS: usize = 3;
/// Each context has two to the power of this many rows.
const ROW_BITS: u32 = 14;
pub(super) const MEMORY: usize = size_of::<Tables>();

/// Adds `value` to a hash, whose top bits are the best.
#[inline(always)]
pub(super) fn mix(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(32) ^ value).wrapping_mul(HASH_FACTOR)
}

/// The settled learning rate of each context, in 32768ths of the error.
const RATES: [i16; CONTEXTS] = [250, 700, 500];
/// For the first context. Its steps are the fields of the column.
const WARM_UP: WarmUp = WarmUp { first_excess: 160, halving_root: 12 };
/// The rest of an integer is raw. The low bits of a difference are noise, and those of a name or a
/// place are not.
const MODELLED_NIBBLES: u32 = 4;
const MODELLED_IN_DIFFERENCES: u32 = 3;

pub(super) type Rates = [Row; CONTEXTS];

/// Those of a column that has had this many `fields`.
pub(super) fn rates(fields: u32) -> Rates {
    let [of_column, first, second] = RATES;
    [WARM_UP.rate(of_column, fields), first, second].map(|rate| Row([rate; 16]))
}

/// What a symbol is coded by.
#[derive(Clone, Copy)]
pub(super) struct SymbolContext<'a> {
    /// Of the column, and of that with each of its two keys.
    pub hashes: [u64; CONTEXTS],
    /// How far the guess can be trusted, which tells about the first symbol.
    pub trust: u64,
    pub rates: &'a Rates,
    pub notation: Notation,
}

type Tables = [[Row; 1 << ROW_BITS]; CONTEXTS];

/// The rows of all contexts.
pub(super) struct Logits<'a>(&'a mut Tables);

/// The first symbol of `integer`, and how many nibbles follow. They hold its sign and its size.
#[inline(always)]
fn class_of(integer: i64) -> (usize, u32) {
    let nibbles = bit_width(integer.unsigned_abs()) / 4 + 1;
    match SMALL.iter().position(|&small| small == integer) {
        Some(index) => (INTEGERS + index, 0),
        None => (MANY_NIBBLES.min(ONE_NIBBLE + nibbles as usize - 1), nibbles),
    }
}

impl<'a> Logits<'a> {
    /// `memory` is [`MEMORY`] bytes that start a cache line.
    pub(super) fn new(memory: &'a mut [u8]) -> Self {
        let tables: &mut Tables = bytemuck::from_bytes_mut(memory);
        tables[0].fill(UNIFORM);
        tables[1..].as_flattened_mut().fill(Row::default());
        Self(tables)
    }

    /// Codes `symbol`, learns from it, and returns it. It is then part of the `symbol_context`.
    #[inline(always)]
    fn symbol(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        symbol_context: &mut SymbolContext,
        symbol: usize,
    ) -> usize {
        let row =
            |context: usize| (symbol_context.hashes[context] >> (u64::BITS - ROW_BITS)) as usize;
        let [of_column, first, second] = &mut *self.0;
        let rows = [&mut of_column[row(0)], &mut first[row(1)], &mut second[row(2)]];
        let symbol =
            Prediction::new(isa, rows).code_and_learn(coder, symbol % 16, symbol_context.rates);
        for hash in &mut symbol_context.hashes {
            *hash = mix(*hash, symbol as u64);
        }
        symbol
    }

    /// Codes `code`, and returns it. A decoder ignores the one that it gives.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        mut symbol_context: SymbolContext,
        has_prefix: bool,
        code: Code,
    ) -> Code {
        let holds_words = symbol_context.notation == Notation::Words;
        let (first, integer) = match code {
            Code::Same => (SAME, 0),
            Code::Absent => (ABSENT, 0),
            Code::New { shared } => (NEW, unzigzag(shared)),
            Code::Known(place) if holds_words => (class_of(unzigzag(place)).0, unzigzag(place)),
            Code::Known(place) => (KNOWN, unzigzag(place)),
            Code::Again => (AGAIN, 0),
            Code::Integer(integer) => (class_of(integer).0, integer),
        };
        let of_column = symbol_context.hashes[0];
        symbol_context.hashes[0] = mix(of_column, symbol_context.trust);
        let first = self.symbol(isa, coder, &mut symbol_context, first);
        symbol_context.hashes[0] = mix(of_column, !(first as u64));
        let class = match first {
            SAME => return Code::Same,
            ABSENT => return Code::Absent,
            AGAIN => return Code::Again,
            NEW if !has_prefix => return Code::New { shared: 0 },
            NEW | KNOWN => {
                self.symbol(isa, coder, &mut symbol_context, class_of(integer).0).max(INTEGERS)
            }
            class => class,
        };
        let integer = self.integer(isa, coder, symbol_context, class, integer);
        match first {
            NEW => Code::New { shared: zigzag(integer) },
            _ if first == KNOWN || holds_words => Code::Known(zigzag(integer)),
            _ => Code::Integer(integer),
        }
    }

    /// Codes what its `class` leaves open about `integer`, and returns it.
    #[inline(always)]
    fn integer(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        mut symbol_context: SymbolContext,
        class: usize,
        integer: i64,
    ) -> i64 {
        let nibbles = match class {
            ..ONE_NIBBLE => return SMALL[class - INTEGERS],
            MANY_NIBBLES => {
                1 + self.symbol(
                    isa,
                    coder,
                    &mut symbol_context,
                    (class_of(integer).1 as usize).wrapping_sub(1),
                ) as u32
            }
            _ => (class - ONE_NIBBLE) as u32 + 1,
        };
        let sign = 1u64 << (4 * nibbles - 1);
        let given = integer.unsigned_abs() | if integer < 0 { sign } else { 0 };
        let modelled = if symbol_context.notation == Notation::Differences {
            MODELLED_IN_DIFFERENCES
        } else {
            MODELLED_NIBBLES
        };
        let (mut value, mut left) = (0, 4 * nibbles);
        for _ in 0..nibbles.min(modelled) {
            left -= 4;
            value = value << 4
                | self.symbol(isa, coder, &mut symbol_context, (given >> left) as usize) as u64;
        }
        while left > 0 {
            let bits = left.min(12);
            left -= bits;
            value = value << bits | u64::from(coder.raw(bits, (given >> left) as u32));
        }
        let size = (value & !sign) as i64;
        if value & sign == 0 { size } else { -size }
    }
}
