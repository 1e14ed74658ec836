//! Sorts the fields of delimited text into streams by column, and turns numbers that change little
//! from line to line into their differences.
//!
//! A field includes the delimiter or newline that ends it, and the last column takes the rest of
//! its line, so lines of any shape survive. The layout is the [`TableLayout`], the size of each stream
//! as a varint, and the streams.

mod proposal;

use std::ops::Range;

pub(crate) use proposal::layouts;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_varint, unzigzag, write_varint, zigzag};
use crate::codec::{Codec, Scratch};
use crate::parts::copy::copy_literals;
use crate::parts::fields::field_len;
use crate::parts::show::show_byte;

/// The columns filter.
#[derive(Default)]
pub(crate) struct Columns {
    /// How to cut the lines, if that is known already.
    pub layout: Option<TableLayout>,
}

const MAX_COLUMNS: usize = 255;
/// A longer field is never taken for a number.
const MAX_NUMBER_LEN: usize = 64;

/// The field that a number is told apart from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reference {
    /// The last one in this column, which may be a line earlier or the column just before.
    Column(u8),
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Column {
    /// Columns that depend on each other do better in one stream.
    stream: u8,
    reference: Reference,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TableLayout {
    delimiter: u8,
    /// Never empty.
    columns: Vec<Column>,
}

/// The digits of `field` as one number, less those of `reference`, if nothing else differs.
/// Digits before the last eighteen must agree.
#[inline(always)]
fn difference(field: &[u8], reference: &[u8]) -> Option<i64> {
    if field.len() != reference.len() || field.len() > MAX_NUMBER_LEN {
        return None;
    }
    let (mut difference, mut scale) = (0, 1i64);
    for (&new, &old) in field.iter().zip(reference).rev() {
        if new.is_ascii_digit() && old.is_ascii_digit() && scale < 10i64.pow(18) {
            difference += (i64::from(new) - i64::from(old)) * scale;
            scale *= 10;
        } else if new != old {
            return None;
        }
    }
    Some(difference)
}

/// Adds `carry` to the digits of `field`.
#[inline(always)]
fn add(field: &mut [u8], mut carry: i64) {
    for digit in field.iter_mut().rev().filter(|byte| byte.is_ascii_digit()) {
        if carry == 0 {
            break;
        }
        carry += i64::from(*digit - b'0');
        *digit = b'0' + carry.rem_euclid(10) as u8;
        carry = carry.div_euclid(10);
    }
}

/// The fields of a block, in order, as both directions keep track of them.
struct Cursor<'a> {
    layout: &'a TableLayout,
    column: usize,
    position: usize,
    /// The last field of each column.
    latest: [Range<usize>; 256],
}

impl<'a> Cursor<'a> {
    fn new(layout: &'a TableLayout) -> Self {
        Self { layout, column: 0, position: 0, latest: [const { 0..0 }; 256] }
    }

    /// The next field's stream, the byte that ends it besides a newline, and its reference.
    #[inline(always)]
    fn expect(&self) -> (usize, u8, Option<Range<usize>>) {
        let Column { stream, reference } = self.layout.columns[self.column];
        let is_last = self.column + 1 == self.layout.columns.len();
        let reference = match reference {
            Reference::Column(column) => Some(self.latest[usize::from(column)].clone()),
            Reference::None => None,
        };
        (usize::from(stream), if is_last { b'\n' } else { self.layout.delimiter }, reference)
    }

    /// Moves past a field of `text`.
    #[inline(always)]
    fn advance(&mut self, text: &[u8], len: usize) {
        self.latest[self.column % 256] = self.position..self.position + len;
        self.position += len;
        let ends_line =
            text[self.position - 1] == b'\n' || self.column + 1 == self.layout.columns.len();
        self.column = if ends_line { 0 } else { self.column + 1 };
    }
}

impl TableLayout {
    fn stream_count(&self) -> usize {
        self.columns.iter().map(|column| usize::from(column.stream) + 1).max().unwrap_or(0)
    }

    /// In a column with a reference, a field starts with a varint: 0 if its text follows, or else
    /// one more than its folded difference. Then only its ending follows.
    fn split(&self, text: &[u8]) -> Vec<Buffer> {
        let mut streams: Vec<Buffer> = (0..self.stream_count()).map(|_| Buffer::new()).collect();
        let mut cursor = Cursor::new(self);
        while cursor.position < text.len() {
            let (stream, delimiter, reference) = cursor.expect();
            let len = field_len(&text[cursor.position..], delimiter);
            let (stream, mut from) = (&mut streams[stream], cursor.position);
            if let Some(reference) = reference {
                let body =
                    |field: Range<usize>| &text[field.start..field.end.max(field.start + 1) - 1];
                let code = difference(body(from..from + len), body(reference))
                    .map_or(0, |step| zigzag(step) + 1);
                let code_len = write_varint(stream.spare(10), 0, code);
                stream.commit(code_len);
                from += if code == 0 { 0 } else { len - 1 };
            }
            let kept = cursor.position + len - from;
            copy_literals(text, from, stream.spare(kept + 32), 0, kept);
            stream.commit(kept);
            cursor.advance(text, len);
        }
        streams
    }

    fn join(&self, streams: &mut [ByteReader], text: &mut [u8]) -> Result<(), Corrupt> {
        const PAST_THE_END: &str = "a field goes past the end of the block";
        let mut cursor = Cursor::new(self);
        while cursor.position < text.len() {
            let (stream, delimiter, reference) = cursor.expect();
            let (stream, at) = (&mut streams[stream], cursor.position);
            let code = if reference.is_some() { stream.varint()? } else { 0 };
            let len;
            if let Some(reference) = reference.filter(|_| code != 0) {
                len = reference.len().max(1);
                require(len <= text.len() - at && len <= MAX_NUMBER_LEN + 1, PAST_THE_END)?;
                text.copy_within(reference, at);
                add(&mut text[at..at + len - 1], unzigzag(code - 1));
                text[at + len - 1] = stream.byte()?;
            } else {
                len = field_len(stream.rest(), delimiter).max(1);
                require(len <= text.len() - at, PAST_THE_END)?;
                let source = stream.rest();
                stream.take(len)?;
                copy_literals(source, 0, text, at, len);
            }
            cursor.advance(text, len);
        }
        streams.iter().try_for_each(|stream| stream.finish())
    }

    fn write(&self, output: &mut Buffer) {
        output.extend_from_slice(&[self.delimiter, self.columns.len() as u8]);
        for column in &self.columns {
            let reference = match column.reference {
                Reference::Column(column) => column + 1,
                Reference::None => 0,
            };
            output.extend_from_slice(&[column.stream, reference]);
        }
    }

    fn read(fields: &mut ByteReader) -> Result<Self, Corrupt> {
        let [delimiter, count] = fields.array()?;
        require(count > 0, "a line has no columns")?;
        let columns = fields.take(2 * usize::from(count))?.as_chunks().0.iter().map(
            |&[stream, reference]| Column {
                stream,
                reference: reference.checked_sub(1).map_or(Reference::None, Reference::Column),
            },
        );
        Ok(Self { delimiter, columns: columns.collect() })
    }
}

impl Codec for Columns {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        scratch.make_way(input.len());
        let layout = self.layout.clone().or_else(|| layouts(input).into_iter().next());
        let layout = layout.unwrap_or_else(proposal::whole_lines);
        let (start, streams) = (output.len(), layout.split(input));
        layout.write(output);
        streams.iter().for_each(|stream| put_varint(output, stream.len()));
        let table_len = output.len() - start;
        output.spare(streams.iter().map(|stream| stream.len()).sum());
        streams.into_iter().for_each(|stream| output.extend_from_slice(&stream));
        table_len
    }

    fn decode(&self, input: &[u8], output: &mut [u8], _: &mut Scratch) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let layout = TableLayout::read(&mut fields)?;
        let sizes: Vec<usize> = (0..layout.stream_count())
            .map(|_| fields.size(input.len()))
            .collect::<Result<_, _>>()?;
        let mut streams: Vec<ByteReader> = sizes
            .into_iter()
            .map(|size| fields.take(size).map(ByteReader::new))
            .collect::<Result<_, _>>()?;
        fields.finish()?;
        layout.join(&mut streams, output)
    }

    fn tables(&self, input: &[u8], _: usize) -> Result<Vec<String>, Corrupt> {
        let TableLayout { delimiter, columns } = TableLayout::read(&mut ByteReader::new(input))?;
        let describe = |column: &Column| match column.reference {
            Reference::Column(other) => {
                format!(" {}(less column {})", column.stream, u32::from(other) + 1)
            }
            Reference::None => format!(" {}", column.stream),
        };
        Ok(vec![format!(
            "split at {} into streams{}",
            show_byte(delimiter),
            columns.iter().map(describe).collect::<String>()
        )])
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        3 * len as u64
    }
}
