//! Puts the words back.
//!
//! Most bytes of a coded text stand for themselves. So vector code finds those that start a code,
//! and what lies between two of them is copied in one step.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Dictionary, MAX_LEN, SMALL, letters};
use crate::base::error::{Corrupt, require};
use crate::bits::{load, store};
use crate::codec::Scratch;
use crate::parts::copy::copy_literals;
use crate::parts::rewrite::{self, Expander};
use crate::simd::{Cpu, Isa, SetBits, dispatch};

/// How many bytes are searched for codes at a time.
const CHUNK: usize = 4 << 10;

/// What the last byte of a code stands for.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Expansion {
    bytes: [u8; MAX_LEN],
    len: u8,
    /// Set in the bit that makes the next letter a capital.
    case: u8,
}

/// The tables for a code of one byte, and for what follows the escape, the capital mark, and each
/// lead.
const SINGLE: usize = 0;
const ESCAPED: usize = 1;
const MARKED: usize = 2;
const FIRST_LEAD: usize = 3;

struct Codes<'a> {
    cpu: Cpu,
    tables: &'a [[Expansion; 256]],
    /// By the first byte of a code.
    table_of: [u16; 256],
    /// It is 1 for a byte that starts a code, and else 0.
    is_first: [u8; 256],
}

pub(super) fn expand(
    dictionary: &Dictionary,
    coded: &[u8],
    output: &mut [u8],
    scratch: &mut Scratch,
) -> Result<(), Corrupt> {
    let Dictionary { escape, capital, leads, words, .. } = dictionary;
    let tables = scratch.memory.lend::<[Expansion; 256]>(FIRST_LEAD + leads.len());
    bytemuck::fill_zeroes(tables);
    tables[SINGLE] =
        std::array::from_fn(|byte| Expansion { bytes: [byte as u8; _], len: 1, case: 0 });
    tables[ESCAPED] = tables[SINGLE];
    tables[MARKED][usize::from(b' ')].case = SMALL;
    let (mut table_of, mut is_first) = ([SINGLE as u16; 256], [0; 256]);
    for (table, &byte) in (ESCAPED as u16..).zip([escape, capital].into_iter().chain(leads)) {
        (table_of[usize::from(byte)], is_first[usize::from(byte)]) = (table, 1);
    }
    for ((lead, last), &word) in dictionary.codes().zip(words) {
        let table = lead.map_or(SINGLE, |lead| table_of[usize::from(lead)].into());
        tables[table][usize::from(last)] =
            Expansion { bytes: word.to_le_bytes(), len: letters(word).count() as u8, case: 0 };
        is_first[usize::from(lead.unwrap_or(last))] = 1;
    }
    let codes = Codes { cpu: scratch.cpu, tables, table_of, is_first };
    rewrite::expand(&scratch.idle_threads, &codes, coded, output)
}

impl Codes<'_> {
    /// Shows `visit` each code, with the bytes before it that stand for themselves. Returns where
    /// the last ends.
    #[inline(always)]
    fn for_each(
        &self,
        isa: impl Isa,
        coded: &[u8],
        mut visit: impl FnMut(Range<usize>, &Expansion) -> Result<(), Corrupt>,
    ) -> Result<usize, Corrupt> {
        let mut done = 0;
        for (start, chunk) in (0..).step_by(CHUNK).zip(coded.chunks(CHUNK)) {
            let mut is_first = [0; CHUNK];
            isa.translate(&self.is_first, chunk, &mut is_first);
            for offset in (0..chunk.len()).step_by(64) {
                for index in SetBits(isa.equal_mask(load(&is_first, offset), [1; 64])) {
                    let at = start + offset + index;
                    if at < done {
                        continue;
                    }
                    let table = usize::from(self.table_of[usize::from(coded[at])]);
                    let last = at + usize::from(table != SINGLE);
                    let &byte = coded.get(last).ok_or(Corrupt::ENDS_EARLY)?;
                    visit(done..at, &self.tables[table][usize::from(byte)])?;
                    done = last + 1;
                }
            }
        }
        Ok(done)
    }
}

impl Expander for Codes<'_> {
    /// The last of two bytes that start no code stands for itself, so no capital is left waiting.
    fn may_cut(&self, before: [u8; 2]) -> bool {
        before.iter().all(|&byte| self.is_first[usize::from(byte)] == 0)
    }

    fn expanded_len(&self, coded: &[u8]) -> Result<usize, Corrupt> {
        let mut len = 0;
        let done = dispatch!(self.cpu, |isa| self.for_each(
            isa,
            coded,
            #[inline(always)]
            |plain, expansion| {
                len += plain.len() + usize::from(expansion.len);
                Ok(())
            }
        ))?;
        Ok(len + coded.len() - done)
    }

    fn expand(&self, coded: &[u8], output: &mut [u8]) -> Result<(), Corrupt> {
        dispatch!(self.cpu, |isa| {
            let mut text = Text { bytes: output, at: 0, case: 0 };
            let done = self.for_each(
                isa,
                coded,
                #[inline(always)]
                |plain, expansion| text.put(coded, plain, expansion),
            )?;
            text.put(coded, done..coded.len(), &Expansion::default())?;
            require(text.at == text.bytes.len(), Corrupt::ENDS_EARLY.0)
        })
    }
}

struct Text<'a> {
    bytes: &'a mut [u8],
    at: usize,
    /// What the next byte is changed by.
    case: u8,
}

impl Text<'_> {
    /// Puts the `plain` bytes of `coded`, and then `word`.
    #[inline(always)]
    fn put(&mut self, coded: &[u8], plain: Range<usize>, word: &Expansion) -> Result<(), Corrupt> {
        let (start, middle) = (self.at, self.at + plain.len());
        let end = middle + usize::from(word.len);
        require(end <= self.bytes.len(), Corrupt::LEFT_OVER.0)?;
        let first = select_unpredictable(
            plain.is_empty(),
            word.bytes[0],
            coded.get(plain.start).copied().unwrap_or(0),
        );
        copy_literals(coded, plain.start, self.bytes, start, plain.len());
        if middle + MAX_LEN <= self.bytes.len() {
            store(self.bytes, middle, word.bytes);
        } else {
            self.bytes[middle..end].copy_from_slice(&word.bytes[..end - middle]);
        }
        if let Some(byte) = self.bytes.get_mut(start) {
            *byte = first ^ self.case;
        }
        (self.at, self.case) = (end, select_unpredictable(start == end, self.case, 0) | word.case);
        Ok(())
    }
}
