//! Puts the fields back into the text.

use std::ops::Range;

use super::WORD_END;
use super::entropy_coder::EntropyCoder;
use super::layout::ColumnLayout;
use super::logits::{self, Code, Logits};
use super::model::{Content, Model, Value};
use super::picture::DigitBuffer;
use crate::base::error::{Corrupt, require};
use crate::bits::ByteReader;
use crate::codec::Scratch;
use crate::parts::copy::{copy_literals, copy_phrase};
use crate::parts::range::RangeDecoder;
use crate::simd::{Isa, dispatch};

pub(super) fn join(
    layout: &ColumnLayout,
    text: &[u8],
    codes: &[u8],
    output: &mut [u8],
    scratch: &mut Scratch,
) -> Result<(), Corrupt> {
    // With room behind them, short leads are copied as one vector.
    let leads = layout.columns.iter().map(|column| [&column.lead[..], &[0; 32]].concat()).collect();
    let joiner = Joiner {
        layout,
        leads,
        latest: vec![0..0; layout.columns.len()],
        model: Model::new(layout),
        entropy_coder: EntropyCoder::new(layout, Logits::new(scratch.memory.lend(logits::MEMORY))),
        coder: RangeDecoder::new(codes),
        text: ByteReader::new(text),
        output: Output { bytes: output, at: 0 },
        digit_buffer: [0; _],
    };
    dispatch!(scratch.cpu, |isa| joiner.run(isa))
}

struct Output<'a> {
    bytes: &'a mut [u8],
    at: usize,
}

impl Output<'_> {
    #[inline(always)]
    fn is_full(&self) -> bool {
        self.at == self.bytes.len()
    }

    /// Moves past `len` bytes, and returns where they start.
    #[inline(always)]
    fn advance(&mut self, len: usize) -> Result<usize, Corrupt> {
        require(len <= self.bytes.len() - self.at, "a field goes past the end of the block")?;
        self.at += len;
        Ok(self.at - len)
    }

    #[inline(always)]
    fn put(&mut self, source: &[u8], range: Range<usize>) -> Result<(), Corrupt> {
        let to = self.advance(range.len())?;
        copy_literals(source, range.start, self.bytes, to, range.len());
        Ok(())
    }

    /// Puts the first `len` bytes of `text`.
    #[inline(always)]
    fn put_short(&mut self, text: [u8; 8], len: usize) -> Result<(), Corrupt> {
        let to = self.advance(len)?;
        match self.bytes[to..].first_chunk_mut() {
            Some(room) => *room = text,
            None => self.bytes[to..][..len].copy_from_slice(&text[..len]),
        }
        Ok(())
    }

    /// Puts some of its own bytes.
    #[inline(always)]
    fn repeat(&mut self, range: Range<usize>) -> Result<(), Corrupt> {
        let to = self.advance(range.len())?;
        copy_phrase(self.bytes, range.start, to, range.len());
        Ok(())
    }

    /// Moves the bytes before the next `end` from `text`, and says whether it has passed one.
    #[inline(always)]
    fn put_until(&mut self, text: &mut ByteReader, end: u8) -> Result<bool, Corrupt> {
        let found = memchr::memchr(end, text.rest());
        let len = found.unwrap_or(text.rest().len());
        self.put(text.rest(), 0..len)?;
        text.take(len + usize::from(found.is_some()))?;
        Ok(found.is_some())
    }
}

struct Joiner<'a> {
    layout: &'a ColumnLayout,
    leads: Vec<Vec<u8>>,
    /// Where the last field of each column is.
    latest: Vec<Range<usize>>,
    model: Model<'a>,
    entropy_coder: EntropyCoder<'a>,
    coder: RangeDecoder<'a>,
    text: ByteReader<'a>,
    output: Output<'a>,
    digit_buffer: DigitBuffer,
}

impl Joiner<'_> {
    #[inline(always)]
    fn run(mut self, isa: impl Isa) -> Result<(), Corrupt> {
        while self.output.put_until(&mut self.text, self.layout.escape)? {
            let mut next = self.text.size(self.layout.columns.len())?.checked_sub(1);
            if next.is_none() {
                self.output.put(&[self.layout.escape], 0..1)?;
            }
            while let Some(column) = next {
                next = self.field(isa, column)?.filter(|_| !self.output.is_full());
            }
        }
        require(self.output.is_full(), Corrupt::ENDS_EARLY.0)?;
        self.coder.finish()
    }

    /// Decodes a field of `column`, and returns the column that takes over.
    #[inline(always)]
    fn field(&mut self, isa: impl Isa, column: usize) -> Result<Option<usize>, Corrupt> {
        let Self { model, output, .. } = self;
        let (description, expectation) = (&self.layout.columns[column], model.expect(column));
        let code = self.entropy_coder.code(
            isa,
            &mut self.coder,
            model.context(column, &expectation),
            Code::default(),
        );
        let (start, lead) = (output.at, 0..description.lead.len());
        let value = match code {
            Code::Absent => return Ok(None),
            Code::Same => expectation.guess,
            Code::Known(place) => model.word(column, place),
            Code::Again => model.number(column, &expectation, model.states[column].integer),
            Code::Integer(integer) => model.number(column, &expectation, integer),
            Code::New { .. } => Value::EMPTY_WORD,
        };
        output.put(&self.leads[column], lead.clone())?;
        let value = match (code, value.content()) {
            (Code::New { shared }, _) => {
                let last = &model.states[column].word;
                require(shared <= last.len() as u64, "a word shares more than there is")?;
                output.repeat(last.start..last.start + shared as usize)?;
                require(output.put_until(&mut self.text, WORD_END)?, Corrupt::ENDS_EARLY.0)?;
                Value::word(start + lead.len()..output.at)
            }
            (_, Content::Word(word)) => output.repeat(word).map(|()| value)?,
            (_, Content::Number(number)) => {
                if let Some((text, len)) = description.picture.write_short(number) {
                    output.put_short(text, len)?;
                } else if value == model.states[column].value {
                    output.repeat(self.latest[column].clone())?;
                } else {
                    let written = description.picture.write(number, &mut self.digit_buffer);
                    output.put(&self.digit_buffer, written)?;
                }
                value
            }
        };
        require(output.at > start && !self.coder.is_overrun(), "a field is empty, or has no code")?;
        self.latest[column] = start + lead.len()..output.at;
        model.remember(column, &expectation, code, value);
        Ok(description.next)
    }
}
