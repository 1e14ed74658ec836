//! Takes the fields out of the text. Nothing here is part of the format.

use std::ops::Range;

use super::layout::{Layout, Notation, max_words};
use super::model::{self, Content, Expectation, Model, Value};
use super::picture::Slate;
use super::speaker::{Cue, Speaker};
use super::syntax::{Field, Source, hash_of};
use super::votes::{self, Code, Votes};
use super::{Scheme, WORD_END};
use crate::base::buffer::Buffer;
use crate::base::crew::Apart;
use crate::bits::{common_len, put_varint};
use crate::codec::Scratch;
use crate::parts::range::RangeEncoder;
use crate::parts::tail;
use crate::simd::{Cpu, dispatch};

/// A smaller integer codes as well by itself as by [`Code::Again`].
pub(super) const MIN_AGAIN: u64 = 128;
/// An index has so many entries for each word.
const INDEX_SPREAD: usize = 4;
/// A thread that codes behind gets so many fields at a time.
const HANDED_OVER: usize = 2 << 10;

/// The room for the codes of `len` bytes. Random hex digits take half, and more than this is no gain.
fn room(len: usize) -> usize {
    len / 8 * 5 + 64
}

pub(super) fn memory(len: usize) -> usize {
    model::memory(len) + room(len) + INDEX_SPREAD * size_of::<u16>() * max_words(len)
}

/// Appends the coded form of `input`, whose fields `source` knows. Returns the size of its tables.
pub(super) fn split(
    scheme: &Scheme,
    input: &[u8],
    source: impl Source,
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> usize {
    let (start, layout) = (output.len(), &scheme.layout);
    tail::begin(output);
    layout.write(output);
    let tables = output.len() - start;

    let (votes, room) =
        scratch.memory.lend(votes::MEMORY + room(input.len())).split_at_mut(votes::MEMORY);
    let cpu = scratch.cpu;
    let mut apart = Apart((RangeEncoder::new(room), Speaker::new(layout, Votes::new(votes))));
    let Apart((coder, speaker)) = &mut apart;
    let mut splitter = Splitter {
        scheme,
        input,
        text: output,
        model: Model::new(layout),
        said: Vec::new(),
        indexes: layout.columns.iter().map(|it| vec![0; INDEX_SPREAD << it.word_bits]).collect(),
        done: 0,
        next: None,
        slate: [0; _],
    };
    let crew = scratch.crew.for_len(input.len());
    let handed_over = crew.portion(HANDED_OVER);
    crew.behind(
        |hand_over| splitter.run(cpu, source, handed_over, hand_over),
        move |said: Said| {
            dispatch!(cpu, |isa| for (cue, code) in said {
                speaker.code(isa, coder, cue, code);
            })
        },
    );
    let Apart((coder, _)) = apart;
    let len = coder.finish();
    let Some(codes) = room.get(..len) else {
        output.truncate(start);
        let bare = Scheme {
            layout: Layout { escape: layout.escape, columns: Vec::new() },
            ..Scheme::default()
        };
        return split(&bare, input, &bare.regions[..], output, scratch);
    };
    tail::set_len(&mut output[start..], len);
    output.extend_from_slice(codes);
    tables
}

type Said = Vec<(Cue, Code)>;

struct Splitter<'a> {
    scheme: &'a Scheme,
    input: &'a [u8],
    text: &'a mut Buffer,
    model: Model<'a>,
    /// What is yet to be coded.
    said: Said,
    /// For each column, the place of a word by its hash. Each comes in a pair, with the later first.
    indexes: Vec<Vec<u16>>,
    /// How much of the input is coded, and the column that takes over there.
    done: usize,
    next: Option<usize>,
    slate: Slate,
}

impl Splitter<'_> {
    /// Goes through the input, and hands over what is to be coded whenever there is `enough`.
    fn run(
        &mut self,
        cpu: Cpu,
        source: impl Source,
        enough: usize,
        hand_over: &mut dyn FnMut(Said),
    ) {
        source.for_each_batch(self.input, |fields| {
            dispatch!(cpu, |_| for field in fields {
                self.offer(field);
            });
            if self.said.len() >= enough {
                let next = Vec::with_capacity(self.said.capacity());
                hand_over(std::mem::replace(&mut self.said, next));
            }
        });
        self.leave_up_to(self.input.len());
        hand_over(std::mem::take(&mut self.said));
    }

    /// Takes `field` out, if it belongs to a column.
    #[inline(always)]
    fn offer(&mut self, field: &Field) {
        let Scheme { layout, slots, .. } = self.scheme;
        let expected = self.next.filter(|&next| slots[next] == field.slot);
        let Some(column) = expected.or_else(|| slots.binary_search(&field.slot).ok()) else {
            return;
        };
        let (range, lead) = (field.range(), &layout.columns[column].lead);
        let gap = &self.input[self.done..range.start];
        let has_lead = gap.len() >= lead.len() && gap[gap.len() - lead.len()..].iter().eq(lead);
        if !has_lead || lead.len() + range.len() == 0 {
            return;
        }
        if expected.is_none() || gap.len() > lead.len() {
            self.leave_up_to(range.start - lead.len());
            self.text.push(layout.escape);
            put_varint(self.text, column + 1);
        }
        let expectation = self.model.expect(column);
        let (code, value) = self.describe(column, &expectation, range.clone());
        self.said.push((self.model.cue(column, &expectation), code));
        self.model.remember(column, &expectation, code, value);
        (self.done, self.next) = (range.end, layout.columns[column].next);
    }

    /// Leaves the input up to `end` in the text.
    #[inline(always)]
    fn leave_up_to(&mut self, end: usize) {
        if let Some(column) = self.next.take().filter(|_| self.done < self.input.len()) {
            let expectation = self.model.expect(column);
            self.said.push((self.model.cue(column, &expectation), Code::Absent));
        }
        let mut rest = &self.input[self.done..end];
        while let Some(at) = memchr::memchr(self.scheme.layout.escape, rest) {
            self.text.extend_from_slice(&rest[..=at]);
            put_varint(self.text, 0);
            rest = &rest[at + 1..];
        }
        self.text.extend_from_slice(rest);
    }

    /// The code and the value of the field at `range`. A new word goes into the text.
    #[inline(always)]
    fn describe(
        &mut self,
        column: usize,
        expectation: &Expectation,
        range: Range<usize>,
    ) -> (Code, Value) {
        let Self { input, model, .. } = self;
        let (description, state) = (&self.scheme.layout.columns[column], &model.states[column]);
        let field = &input[range.clone()];
        if description.notation != Notation::Words
            && let Some(number) = description.picture.read(field, &mut self.slate)
        {
            let is_difference = description.notation == Notation::Differences;
            let integer = if is_difference { number - expectation.origin } else { number };
            let code = if Value::number(number) == expectation.guess {
                Code::Same
            } else if integer == state.integer && integer.unsigned_abs() >= MIN_AGAIN {
                Code::Again
            } else {
                Code::Integer(integer)
            };
            return (code, Value::number(number));
        }

        let is_it = |value: Value| matches!(value.content(), Content::Word(word) if input[word.clone()] == *field);
        if is_it(expectation.guess) {
            return (Code::Same, expectation.guess);
        }
        if description.word_bits > 0 {
            let pairs = self.indexes[column].as_chunks_mut::<2>().0;
            let pair = &mut pairs[hash_of(field) as usize & (pairs.len() - 1)];
            let mut known =
                pair.iter().map(|&place| (place.into(), model.word(column, place.into())));
            if let Some((place, word)) = known.find(|&(_, word)| is_it(word)) {
                return (Code::Known(place), word);
            }
            *pair = [model.next_place(column) as u16, pair[0]];
        }
        let shared = if description.shares_prefix {
            common_len(&input[state.word.clone()], field)
        } else {
            0
        };
        self.text.extend_from_slice(&field[shared..]);
        self.text.push(WORD_END);
        (Code::New { shared: shared as u64 }, Value::word(range))
    }
}
