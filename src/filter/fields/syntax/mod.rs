//! Finds the fields of a text. Nothing here is part of the format, and nothing is checked: any text
//! has some fields in any syntax.

mod free;
mod lines;
mod sniff;

use std::ops::Range;

pub(crate) use lines::Newline;
pub(crate) use sniff::regions;

use super::logits::mix;
use crate::bits::load;

/// Tells fields that play one part from the others. It is a hash of their place in a record.
pub(super) type Slot = u32;

/// Some bytes that hold no newline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field {
    pub slot: Slot,
    pub start: u32,
    pub end: u32,
}

impl Field {
    #[inline(always)]
    pub(super) fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    /// Lines of about this many fields, with a delimiter between them.
    Table { delimiter: u8, width: usize },
    /// What `sqlite` makes: lines that name their table, and then have a tab before each field.
    Rows,
    /// FASTQ: a name, bases, a plus sign and qualities, on a line each.
    Reads,
    /// Strings and numbers among names and punctuation: JSON, SQL, logs and lists.
    Free,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub range: Range<usize>,
    pub syntax: Syntax,
    pub newline: Newline,
}

impl Region {
    /// The part of it that is about at `range` of `block`. Also says whether that starts a record, so
    /// that its fields have the slots that they have in the whole.
    pub(super) fn part(&self, block: &[u8], range: Range<usize>) -> (Self, bool) {
        let bytes = &block[range.clone()];
        let ends_record =
            |&at: &usize| self.syntax != Syntax::Free || free::ends_record(&bytes[..at]);
        let mut ends = self.newline.find_all(bytes).filter(ends_record);
        let (range, is_exact) = match (ends.next(), ends.next_back()) {
            (Some(first), Some(last)) => (range.start + first + 1..range.start + last + 1, true),
            _ => (range, false),
        };
        (Self { range, ..*self }, is_exact)
    }

    /// Shows `visit` its fields in `block`, in order.
    #[inline(always)]
    pub(super) fn for_each_field(&self, block: &[u8], mut visit: impl FnMut(Field)) {
        let (text, start) = (&block[..self.range.end], self.range.start);
        let mut found = |hash: u64, range: Range<usize>| {
            visit(Field {
                slot: (hash >> Slot::BITS) as Slot,
                start: range.start as u32,
                end: range.end as u32,
            });
        };
        let lines = self.newline.lines(text, start);
        match self.syntax {
            Syntax::Table { delimiter, width } => {
                lines::table(text, lines, delimiter, width, &mut found)
            }
            Syntax::Rows => lines::rows(text, lines, &mut found),
            Syntax::Reads => lines::reads(text, lines, &mut found),
            Syntax::Free => free::fields(text, start, &mut found),
        }
    }
}

/// Something that knows the fields of a block.
pub(super) trait Source: Copy {
    /// Shows `visit` all of them, in order.
    fn for_each_batch(self, block: &[u8], visit: impl FnMut(&[Field]));
}

impl Source for &[Field] {
    fn for_each_batch(self, _: &[u8], mut visit: impl FnMut(&[Field])) {
        visit(self);
    }
}

impl Source for &[Region] {
    fn for_each_batch(self, block: &[u8], mut visit: impl FnMut(&[Field])) {
        const BATCH: usize = 1024;
        let mut batch = Vec::with_capacity(BATCH);
        for region in self {
            region.for_each_field(
                block,
                #[inline(always)]
                |field| {
                    batch.push(field);
                    if batch.len() == BATCH {
                        visit(&batch);
                        batch.clear();
                    }
                },
            );
        }
        visit(&batch);
    }
}

/// A hash of `bytes`, of which all bits are good.
#[inline(always)]
pub(super) fn hash_of(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let last = match bytes.len().checked_sub(size_of::<u64>()) {
        Some(start) => u64::from_le_bytes(load(bytes, start)),
        None => rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    let hash =
        words.iter().fold(bytes.len() as u64, |hash, &word| mix(hash, u64::from_le_bytes(word)));
    mix(mix(hash, last), 0).rotate_left(32)
}
