//! Takes the fields out of the text. Nothing here is part of the format.

use std::ops::Range;

use super::entropy_coder::{Context, EntropyCoder};
use super::layout::{Notation, max_words};
use super::logits::{self, Code, Logits};
use super::model::{self, Content, Expectation, Model, Value};
use super::picture::DigitBuffer;
use super::syntax::{Field, Source, hash_of};
use super::{Scheme, WORD_END};
use crate::base::buffer::Buffer;
use crate::bits::{common_len, load_padded, put_varint};
use crate::codec::Scratch;
use crate::parts::range::RangeEncoder;
use crate::simd::dispatch;

/// A smaller integer codes as well by itself as by [`Code::Again`].
pub(super) const MIN_AGAIN: u64 = 128;
/// An index has this many entries for each word.
const INDEX_SPREAD: usize = 4;

/// The room for the codes of `len` bytes. Random hex digits take half, and more than this is no gain.
fn room(len: usize) -> usize {
    len / 8 * 5 + 64
}

pub(super) fn memory(len: usize) -> usize {
    model::memory(len) + room(len) + INDEX_SPREAD * size_of::<u16>() * max_words(len)
}

/// Puts the text of `input`, whose fields `source` knows, and then its codes in `output`. Returns
/// the size of the codes, unless they are too long to gain anything.
pub(super) fn split(
    scheme: &Scheme,
    input: &[u8],
    source: impl Source,
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> Option<usize> {
    let (layout, cpu) = (&scheme.layout, scratch.cpu);
    let (logits, room) =
        scratch.memory.lend(logits::MEMORY + room(input.len())).split_at_mut(logits::MEMORY);
    let (mut coder, mut entropy_coder) =
        (RangeEncoder::new(room), EntropyCoder::new(layout, Logits::new(logits)));
    let mut splitter = Splitter {
        scheme,
        input,
        text: output,
        model: Model::new(layout),
        pending: Vec::new(),
        indexes: layout.columns.iter().map(|it| vec![0; INDEX_SPREAD << it.word_bits]).collect(),
        done: 0,
        next: None,
        digit_buffer: [0; _],
    };
    let mut code_pending = |pending: &mut Pending| {
        dispatch!(cpu, |isa| for &(context, code) in &*pending {
            entropy_coder.code(isa, &mut coder, context, code);
        });
        pending.clear();
    };
    source.for_each_batch(input, |fields| {
        dispatch!(cpu, |_| for field in fields {
            splitter.offer(field);
        });
        code_pending(&mut splitter.pending);
    });
    splitter.leave_up_to(input.len());
    code_pending(&mut splitter.pending);
    let len = coder.finish();
    output.extend_from_slice(room.get(..len)?);
    Some(len)
}

type Pending = Vec<(Context, Code)>;

struct Splitter<'a> {
    scheme: &'a Scheme,
    input: &'a [u8],
    text: &'a mut Buffer,
    model: Model<'a>,
    /// What is yet to be coded.
    pending: Pending,
    /// For each column, the place of a word by its hash. Each comes in a pair, with the later first.
    indexes: Vec<Vec<u16>>,
    /// How much of the input is coded, and the column that takes over there.
    done: usize,
    next: Option<usize>,
    digit_buffer: DigitBuffer,
}

impl Splitter<'_> {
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
        self.pending.push((self.model.context(column, &expectation), code));
        self.model.remember(column, &expectation, code, value);
        (self.done, self.next) = (range.end, layout.columns[column].next);
    }

    /// Leaves the input up to `end` in the text.
    #[inline(always)]
    fn leave_up_to(&mut self, end: usize) {
        if let Some(column) = self.next.take().filter(|_| self.done < self.input.len()) {
            let expectation = self.model.expect(column);
            self.pending.push((self.model.context(column, &expectation), Code::Absent));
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
            && let Some(number) =
                (description.picture.read_short(load_padded(input, range.start), field.len()))
                    .or_else(|| description.picture.read(field, &mut self.digit_buffer))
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
