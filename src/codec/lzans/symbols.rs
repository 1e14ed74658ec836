//! Sequences as the symbols of each field, with their contexts.

use super::LONG_MATCH;
use super::literal::{Mode, Surroundings};
use super::token::{DistanceCode, History, MANY_LITERALS};
use crate::bits::write_varint;
use crate::parts::lz::Sequence;

/// The symbols of some bytes of a block.
#[derive(Default)]
pub(super) struct Symbols {
    /// How many bytes they stand for.
    pub len: usize,
    /// Each after its context.
    pub tokens: Vec<(u8, u8)>,
    pub lengths: Vec<(u8, u8)>,
    pub spellings: Vec<DistanceCode>,
    pub extras: Vec<u8>,
    /// All the literals in order; and again by kind, the first of each sequence and the later ones.
    pub literals: Vec<u8>,
    pub by_kind: [Vec<Literal>; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Literal {
    pub byte: u8,
    pub surroundings: Surroundings,
}

impl Literal {
    /// Its context and its symbol.
    #[inline(always)]
    pub(super) fn pair(self, mode: Mode) -> (u8, u8) {
        mode.pair(self.byte, self.surroundings)
    }
}

impl Symbols {
    /// The most bytes that a symbol takes here, with the room that lists keep for growing.
    pub(super) const MEMORY_EACH: usize = 2 * (1 + size_of::<Literal>());

    /// What to expect of `bytes` before anything is known: literals like them, and any copy.
    pub(super) fn guess(bytes: &[u8]) -> Self {
        Self { literals: bytes.to_vec(), ..Self::default() }
    }

    /// Those of the `sequences` that start at `start` in `input`, after `history`.
    pub(super) fn of(
        input: &[u8],
        start: usize,
        mut history: History,
        sequences: &[Sequence],
    ) -> Self {
        let (mut symbols, mut at) = (Self::default(), start);
        for &Sequence { literals, len, distance } in sequences {
            for (index, &byte) in input[at..][..literals as usize].iter().enumerate() {
                let surroundings = Surroundings::of(input, at + index, history.recent[0]);
                symbols.by_kind[usize::from(index > 0)].push(Literal { byte, surroundings });
                symbols.literals.push(byte);
            }
            let next = history.after(literals, distance);
            symbols.tokens.push((history.token.0, next.token.0));
            symbols.lengths.push((next.token.0, LONG_MATCH.min(len as usize) as u8));
            if next.token.is_spelled() {
                symbols.spellings.push(DistanceCode::of(distance));
            }
            symbols.add_extra(literals as usize, MANY_LITERALS);
            symbols.add_extra(len as usize, LONG_MATCH);
            (history, at) = (next, at + (literals + len) as usize);
        }
        Self { len: at - start, ..symbols }
    }

    /// Adds what `value` has beyond a field that is `full`, if it fills that.
    fn add_extra(&mut self, value: usize, full: usize) {
        if let Some(excess) = value.checked_sub(full) {
            let mut varint = [0; 10];
            let len = write_varint(&mut varint, 0, excess as u64);
            self.extras.extend(&varint[..len]);
        }
    }

    pub(super) fn count(&self) -> usize {
        let Self { len: _, tokens, lengths, spellings, extras, literals, by_kind: _ } = self;
        tokens.len() + lengths.len() + spellings.len() + extras.len() + literals.len()
    }
}
