//! What both directions remember of the fields so far, and expect of the next. All of it is part of
//! the format.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::entropy_coder::{self, Context, TRUSTS};
use super::layout::{ColumnLayout, Guess, Key, MAX_COLUMNS, MAX_LEAD, Notation, max_words};
use super::logits::{Code, mix};

const MEMORY_BITS: u32 = 15;

/// About the most that a model, its entropy coder and its layout take, for `len` bytes.
pub(super) fn memory(len: usize) -> usize {
    let columns = MAX_COLUMNS * (size_of::<State>() + 2 * MAX_LEAD);
    entropy_coder::MEMORY
        + (size_of::<Memory>() << MEMORY_BITS)
        + size_of::<Value>() * max_words(len)
        + columns
}

/// A number over a bit that is 0, or else where a word first stood, over one that is 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Value(u64);

pub(super) enum Content {
    Number(i64),
    Word(Range<usize>),
}

impl Value {
    pub(super) const EMPTY_WORD: Self = Self(1);

    /// A number that is out of range wraps.
    #[inline(always)]
    pub(super) fn number(number: i64) -> Self {
        Self((number << 1) as u64)
    }

    #[inline(always)]
    pub(super) fn word(range: Range<usize>) -> Self {
        Self((range.start as u64) << 32 | (range.len() as u64) << 1 | 1)
    }

    #[inline(always)]
    pub(super) fn content(self) -> Content {
        let (start, len) = ((self.0 >> 32) as usize, (self.0 as u32 >> 1) as usize);
        match self.0 & 1 {
            0 => Content::Number(self.0 as i64 >> 1),
            _ => Content::Word(start..start + len),
        }
    }
}

/// What went with some keys the last time.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Memory {
    value: Value,
    /// More bits of their hash, of which the lowest is set.
    check: u32,
    /// How often in a row it has been right, up to [`MAX_STREAK`].
    streak: u32,
}

/// With no streak at all, each is a degree of trust.
const MAX_STREAK: u32 = TRUSTS - 2;

/// What is remembered of a column.
pub(super) struct State {
    /// The latest value, and how that differed from its guess.
    pub value: Value,
    step: u64,
    number: i64,
    pub word: Range<usize>,
    /// That of the last [`Code::Integer`].
    pub integer: i64,
    /// Where its words are among those of all columns, and how many it has had.
    first_word: usize,
    new_words: usize,
}

/// What is expected of a field.
pub(super) struct Expectation {
    pub guess: Value,
    /// What a difference is from.
    pub origin: i64,
    /// The hash of the keys, if the guess is recalled, and how often that has been right.
    keys: Option<u64>,
    streak: Option<u32>,
}

pub(super) struct Model<'a> {
    layout: &'a ColumnLayout,
    pub states: Vec<State>,
    memories: Box<[Memory; 1 << MEMORY_BITS]>,
    words: Vec<Value>,
}

impl<'a> Model<'a> {
    pub(super) fn new(layout: &'a ColumnLayout) -> Self {
        let mut words = 0;
        let states = layout.columns.iter().map(|column| {
            let first_word = words;
            words += 1 << column.word_bits;
            State {
                value: Value::EMPTY_WORD,
                step: 0,
                number: 0,
                word: 0..0,
                integer: 0,
                first_word,
                new_words: 0,
            }
        });
        Self {
            layout,
            states: states.collect(),
            memories: bytemuck::zeroed_box(),
            words: vec![Value::EMPTY_WORD; layout.words()],
        }
    }

    #[inline(always)]
    pub(super) fn expect(&self, column: usize) -> Expectation {
        let latest = |column: usize| {
            let State { value, number, .. } = self.states[column];
            Expectation { guess: value, origin: number, keys: None, streak: None }
        };
        let keys = match self.layout.columns[column].guess {
            Guess::Latest(other) => return latest(other),
            Guess::Recalled(keys) => keys,
        };
        let hash =
            keys.iter().fold(column as u64, |hash, &key| mix(hash, self.states[key].value.0));
        let mut expectation = Expectation { keys: Some(hash), ..latest(column) };
        let (index, check) = locate(hash);
        let memory = self.memories[index];
        if memory.check == check {
            (expectation.guess, expectation.streak) = (memory.value, Some(memory.streak));
            if let Content::Number(number) = memory.value.content() {
                expectation.origin = number;
            }
        }
        expectation
    }

    #[inline(always)]
    pub(super) fn context(&self, column: usize, expectation: &Expectation) -> Context {
        let key = |Key { column, is_step }| {
            let state: &State = &self.states[column];
            if is_step { state.step } else { state.value.0 }
        };
        let [first, second] = self.layout.columns[column].contexts;
        let trust = expectation.streak.map_or(0, |streak| streak + 1);
        Context { column: column as u32, trust, keys: [key(first), key(second)] }
    }

    /// The word that `column` remembers in `place`, which wraps.
    #[inline(always)]
    pub(super) fn word(&self, column: usize, place: u64) -> Value {
        self.words[self.states[column].first_word + self.wrapped(column, place as usize)]
    }

    /// The place that the next new word of `column` will have.
    #[inline(always)]
    pub(super) fn next_place(&self, column: usize) -> usize {
        self.wrapped(column, self.states[column].new_words)
    }

    #[inline(always)]
    fn wrapped(&self, column: usize, place: usize) -> usize {
        place & ((1 << self.layout.columns[column].word_bits) - 1)
    }

    /// The number that an `integer` stands for.
    #[inline(always)]
    pub(super) fn number(&self, column: usize, expectation: &Expectation, integer: i64) -> Value {
        let is_difference = self.layout.columns[column].notation == Notation::Differences;
        Value::number(if is_difference {
            expectation.origin.wrapping_add(integer)
        } else {
            integer
        })
    }

    /// Takes note of a field that was not absent.
    #[inline(always)]
    pub(super) fn remember(
        &mut self,
        column: usize,
        expectation: &Expectation,
        code: Code,
        value: Value,
    ) {
        if let Some((index, check)) = expectation.keys.map(locate) {
            let streak = expectation.streak.filter(|_| code == Code::Same);
            let streak = streak.map_or(0, |streak| MAX_STREAK.min(streak + 1));
            self.memories[index] = Memory { value, check, streak };
        }
        let place = self.next_place(column);
        let state = &mut self.states[column];
        match code {
            Code::New { .. } => {
                self.words[state.first_word + place] = value;
                state.new_words += 1;
            }
            Code::Integer(integer) => state.integer = integer,
            _ => {}
        }
        state.step = match code {
            Code::Same | Code::Absent => 0,
            Code::New { shared } => shared << 1 | 1,
            Code::Known(_) => u64::MAX,
            Code::Again | Code::Integer(_) => (state.integer << 1) as u64,
        };
        state.value = value;
        match value.content() {
            Content::Number(number) => state.number = number,
            Content::Word(word) => state.word = word,
        }
    }
}

/// Where the memory of some keys is, and its check.
#[inline(always)]
fn locate(hash: u64) -> (usize, u32) {
    ((hash >> (u64::BITS - MEMORY_BITS)) as usize, (hash >> MEMORY_BITS) as u32 | 1)
}
