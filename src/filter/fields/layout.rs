//! The columns of a block, and what predicts each. All of it is part of the format.

use std::fmt;

use super::picture::Picture;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_sized, put_varint};

pub(super) const MAX_COLUMNS: usize = 1024;
pub(super) const MAX_LEAD: usize = 255;
pub(super) const MAX_WORD_BITS: u32 = 16;

/// The most words that the columns of `len` bytes may remember together.
pub(super) fn max_words(len: usize) -> usize {
    (len / 8 + 16 * MAX_COLUMNS).min(1 << 21)
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct ColumnLayout {
    /// The byte that starts a mark.
    pub escape: u8,
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Column {
    /// What comes before each field.
    pub lead: Vec<u8>,
    /// The column that takes over after each field, with no mark.
    pub next: Option<usize>,
    pub notation: Notation,
    pub picture: Picture,
    /// It remembers the last 2^`word_bits` words that were new to it.
    pub word_bits: u32,
    /// Whether a new word says how many bytes it takes from the start of the column's last.
    pub shares_prefix: bool,
    pub guess: Guess,
    pub usual_code: UsualCode,
    /// What the odds of its codes depend on.
    pub contexts: [Key; 2],
}

/// What the integer in a code stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Notation {
    /// A word that the column remembers.
    #[default]
    Words = 0,
    Numbers = 1,
    /// A number less the guess.
    Differences = 2,
}

/// The code that nearly all fields have. One bit says whether a field does, which is much faster.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum UsualCode {
    #[default]
    None = 0,
    Same = 1,
    /// A new word that shares nothing.
    New = 2,
    /// The integer 1.
    One = 3,
}

/// The value that a field is expected to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    /// The latest of this column.
    Latest(usize),
    /// What the field was when these two columns last had their present values.
    Recalled([usize; 2]),
}

impl Default for Guess {
    fn default() -> Self {
        Self::Latest(0)
    }
}

/// Something about the latest field of a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Key {
    pub column: usize,
    /// How it differed from its guess, and not its value.
    pub is_step: bool,
}

// The bits of a column's flags. The notation has the lowest two.
const NOTATION: u8 = 3;
const SHARES_PREFIX: u8 = 1 << 2;
const RECALLS: u8 = 1 << 3;
const HAS_NEXT: u8 = 1 << 4;
/// The usual code has two from here on.
const USUAL_CODE_AT: u32 = 5;

impl Column {
    fn put(&self, output: &mut Buffer) {
        let flag = |bit: u8, is_set: bool| if is_set { bit } else { 0 };
        let (recalls, guessed) = match &self.guess {
            Guess::Latest(column) => (false, std::slice::from_ref(column)),
            Guess::Recalled(columns) => (true, &columns[..]),
        };
        let flags = self.notation as u8
            | flag(SHARES_PREFIX, self.shares_prefix)
            | flag(RECALLS, recalls)
            | flag(HAS_NEXT, self.next.is_some())
            | (self.usual_code as u8) << USUAL_CODE_AT;
        output.extend_from_slice(&[flags, self.word_bits as u8]);
        put_sized(output, &self.lead);
        let contexts = self.contexts.map(|key| 2 * key.column + usize::from(key.is_step));
        self.next.iter().chain(guessed).chain(&contexts).for_each(|&it| put_varint(output, it));
        if self.notation != Notation::Words {
            self.picture.put(output);
        }
    }

    /// Reads one of `count`.
    fn take(fields: &mut ByteReader, count: usize) -> Result<Self, Corrupt> {
        const UNSOUND: &str = "a column is out of range";
        let [flags, word_bits] = fields.array()?;
        let (lead, word_bits) = (fields.sized()?, u32::from(word_bits));
        require(word_bits <= MAX_WORD_BITS && lead.len() <= MAX_LEAD, UNSOUND)?;
        let notations = [Notation::Words, Notation::Numbers, Notation::Differences];
        let notation = *notations.get(usize::from(flags & NOTATION)).ok_or(Corrupt(UNSOUND))?;
        let usual_codes = [UsualCode::None, UsualCode::Same, UsualCode::New, UsualCode::One];
        let usual_code =
            *usual_codes.get(usize::from(flags >> USUAL_CODE_AT)).ok_or(Corrupt(UNSOUND))?;
        let mut column = || fields.size(count - 1);
        let next = (flags & HAS_NEXT != 0).then(&mut column).transpose()?;
        let guess = match flags & RECALLS {
            0 => Guess::Latest(column()?),
            _ => Guess::Recalled([column()?, column()?]),
        };
        let mut key =
            || fields.size(2 * count - 1).map(|it| Key { column: it / 2, is_step: it % 2 == 1 });
        let contexts = [key()?, key()?];
        let picture =
            if notation == Notation::Words { Picture::default() } else { Picture::take(fields)? };
        let shares_prefix = flags & SHARES_PREFIX != 0;
        Ok(Self {
            lead: lead.into(),
            next,
            notation,
            picture,
            word_bits,
            shares_prefix,
            guess,
            usual_code,
            contexts,
        })
    }
}

impl ColumnLayout {
    /// How many words its columns remember together.
    pub(super) fn words(&self) -> usize {
        self.columns.iter().map(|column| 1 << column.word_bits).sum()
    }

    pub(super) fn write(&self, output: &mut Buffer) {
        output.push(self.escape);
        put_varint(output, self.columns.len());
        self.columns.iter().for_each(|column| column.put(output));
    }

    /// Reads that of `len` original bytes.
    pub(super) fn read(fields: &mut ByteReader, len: usize) -> Result<Self, Corrupt> {
        let (escape, count) = (fields.byte()?, fields.size(MAX_COLUMNS)?);
        let columns = (0..count).map(|_| Column::take(fields, count)).collect::<Result<_, _>>()?;
        let layout = Self { escape, columns };
        require(layout.words() <= max_words(len), "the columns remember too many words")?;
        Ok(layout)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "after \"{}\": ", self.lead.escape_ascii())?;
        match self.notation {
            Notation::Words => write!(f, "words, like")?,
            Notation::Numbers => write!(f, "{}, like", self.picture)?,
            Notation::Differences => write!(f, "{}, less", self.picture)?,
        }
        match self.guess {
            Guess::Latest(column) => write!(f, " the last of column {}", column + 1),
            Guess::Recalled([first, second]) => {
                write!(f, " what went with columns {} and {}", first + 1, second + 1)
            }
        }
    }
}
