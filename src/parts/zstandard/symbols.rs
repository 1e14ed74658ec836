//! From sequences to the symbols that stand for them: literals, and a code and extra bits for each field.

use std::hint::select_unpredictable as select;

use super::{MAX_BLOCK, REACH};
use crate::base::buffer::Buffer;
use crate::parts::copy::copy_literals;
use crate::parts::lz::{Sequence, Sink};

/// The fields, in the order of their tables.
pub(super) const LITERAL_LEN: usize = 0;
pub(super) const OFFSET: usize = 1;
pub(super) const MATCH_LEN: usize = 2;
pub(super) const FIELDS: usize = 3;

/// No field has this many codes. A power of two spares a check.
pub(super) const CODES: usize = 64;
/// How often each code of a field occurs.
pub(super) type CodeCounts = [u32; CODES];

/// The codes of one of the two lengths. Each stands for the next few numbers, and its extra bits say which.
pub(super) struct LengthCodes {
    pub extra_bits: [u8; CODES],
    /// The code of each small number. From there on, there is one for each power of two.
    small: [u8; 128],
}

impl LengthCodes {
    /// The first `single` codes have no extra bits, and the others have these `widths`.
    const fn new(single: usize, widths: &[u8]) -> Self {
        let mut this = Self { extra_bits: [0; _], small: [0; _] };
        this.extra_bits.split_at_mut(single).1.split_at_mut(widths.len()).0.copy_from_slice(widths);
        let (mut code, mut first, mut number) = (0, 0, 0);
        while number < this.small.len() {
            if number == first + (1 << this.extra_bits[code]) {
                (code, first) = (code + 1, number);
            }
            this.small[number] = code as u8;
            number += 1;
        }
        this
    }

    #[inline(always)]
    pub(super) fn code(&self, number: u32) -> usize {
        let last = self.small.len() as u32 - 1;
        let doublings = u32::BITS - (number / (last + 1)).leading_zeros();
        (usize::from(self.small[number.min(last) as usize]) + doublings as usize) % CODES
    }
}

pub(super) static LITERAL_LEN_CODES: LengthCodes =
    LengthCodes::new(16, &[1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]);
/// Their numbers count from the shortest copy.
pub(super) static MATCH_LEN_CODES: LengthCodes =
    LengthCodes::new(32, &[1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]);

/// The last three distances, the latest first. One that is 0 is not known, and so is never named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Repeats(pub [u32; 3]);

impl Repeats {
    /// What a frame starts with.
    pub(super) const START: Self = Self([1, 4, 8]);

    /// The offset for a copy from `distance` back that follows this many `literals`.
    ///
    /// 1 to 3 name a repeat, and any other is 3 more than its distance. Right after a copy, the latest
    /// would only have made that one longer. So the other two move up, and 3 is one less than the latest.
    #[inline(always)]
    fn offset(self, literals: u32, distance: u32) -> u32 {
        let Self([first, second, third]) = self;
        let has_literals = literals > 0;
        let named = [(third, first.wrapping_sub(1)), (second, third), (first, second)];
        named.into_iter().zip([3, 2, 1]).fold(distance + 3, |offset, ((usual, moved), name)| {
            select(distance == select(has_literals, usual, moved), name, offset)
        })
    }

    /// What they are after that copy.
    #[inline(always)]
    pub(super) fn after(self, literals: u32, distance: u32) -> Self {
        let Self([first, second, third]) = self;
        let is_first = (distance == first) & (literals > 0);
        let keeps_third = is_first | (distance == second);
        Self([distance, select(is_first, second, first), select(keeps_third, third, second)])
    }

    /// Spells a sequence that comes after them, and moves on past it.
    #[inline(always)]
    pub(super) fn spell(&mut self, Sequence { literals, len, distance }: Sequence) -> Spelled {
        let (offset, excess) = (self.offset(literals, distance), len - REACH.min_len as u32);
        *self = self.after(literals, distance);
        let (literal_code, len_code) =
            (LITERAL_LEN_CODES.code(literals), MATCH_LEN_CODES.code(excess));
        let offset_code = (offset | 1).ilog2();
        // Each code starts on a multiple of its range, so the extra bits are the lowest of the number.
        let (mut extra, mut extra_bits) = (0, 0);
        for (number, bits) in [
            (literals, LITERAL_LEN_CODES.extra_bits[literal_code].into()),
            (excess, MATCH_LEN_CODES.extra_bits[len_code].into()),
            (offset, offset_code),
        ] {
            extra |= u64::from(number & !(u32::MAX << bits)) << extra_bits;
            extra_bits += bits;
        }
        let codes = [literal_code as u8, offset_code as u8, len_code as u8];
        Spelled { extra, codes, extra_bits: extra_bits as u8 }
    }
}

/// A sequence as it is written.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Spelled {
    /// The extra bits of the two lengths, and above them those of the offset.
    pub extra: u64,
    pub codes: [u8; FIELDS],
    pub extra_bits: u8,
}

/// The symbols of one block, as they grow.
pub(super) struct Symbols {
    /// It has room for stores that reach past the last literal.
    literals: Buffer,
    literals_len: usize,
    pub sequences: Vec<Spelled>,
    pub repeats: Repeats,
}

impl Symbols {
    pub(super) const MEMORY: usize = MAX_BLOCK + MAX_BLOCK / REACH.min_len * size_of::<Spelled>();

    /// Room for a block of up to `len` bytes.
    pub(super) fn new(len: usize) -> Self {
        let (mut literals, len) = (Buffer::new(), len.min(MAX_BLOCK));
        literals.append(len + 32);
        let sequences = Vec::with_capacity(len / REACH.min_len);
        Self { literals, literals_len: 0, sequences, repeats: Repeats::default() }
    }

    /// Starts another block, after these `repeats`.
    pub(super) fn restart(&mut self, repeats: Repeats) {
        self.sequences.clear();
        (self.literals_len, self.repeats) = (0, repeats);
    }

    /// Adds `sequences`, which start `at` in `input`. One that copies nothing leaves its literals to the next.
    pub(super) fn extend(&mut self, input: &[u8], mut at: usize, sequences: &[Sequence]) {
        let mut literals = 0;
        for sequence in sequences {
            literals += sequence.literals;
            if sequence.len > 0 {
                self.put(input, at, Sequence { literals, ..*sequence });
                at += (std::mem::take(&mut literals) + sequence.len) as usize;
            }
        }
        self.end_with(&input[at..][..literals as usize]);
    }

    /// Adds the `literals` that follow the last copy.
    pub(super) fn end_with(&mut self, literals: &[u8]) {
        self.literals[self.literals_len..][..literals.len()].copy_from_slice(literals);
        self.literals_len += literals.len();
    }

    pub(super) fn literals(&self) -> &[u8] {
        &self.literals[..self.literals_len]
    }
}

impl Sink for Symbols {
    #[inline(always)]
    fn put(&mut self, input: &[u8], at: usize, sequence: Sequence) {
        copy_literals(input, at, &mut self.literals, self.literals_len, sequence.literals as usize);
        self.literals_len += sequence.literals as usize;
        self.sequences.push(self.repeats.spell(sequence));
    }
}
