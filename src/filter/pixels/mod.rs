//! Takes the rows of PNG pictures out of a block, and codes their pixels by those around them.
//!
//! It is for a picture whose stream has been opened, so that its rows follow its header. PNG's own
//! filters are undone first: they suit DEFLATE, but hide what a row has in common with the last.
//!
//! The layout is the size of the codes as a `u32`, the list of pictures, the rest of the block, and
//! the codes. Those are range-coded, and are this stage's **tail**.

mod colour;
mod headers;
mod model;
mod rows;
mod selection;
mod symbol_coder;

use std::ops::Range;

pub(crate) use headers::pictures;
use model::Model;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_sized, put_varint};
use crate::codec::{Codec, Scratch};
use crate::parts::range::{RangeDecoder, RangeEncoder};
use crate::parts::regions::{for_each_listed, write_region};
use crate::parts::tail;
use crate::simd::dispatch;

/// The pixel filter.
#[derive(Default)]
pub(crate) struct Pixels {
    /// What to take out, if that is known already.
    pub pictures: Option<Vec<Picture>>,
}

// These three are part of the format.
const MAX_WIDTH: usize = 1 << 15;
const MAX_CHANNELS: usize = 4;
/// A shorter picture could not pay for its place in the list.
const MIN_LEN: usize = 128;

/// Some rows, each of which starts with the number of its filter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Picture {
    pub region: Range<usize>,
    pub width: usize,
    /// Of a byte each. With none, a pixel is a byte that is no amount: an index, or several.
    pub channels: usize,
}

impl Picture {
    fn pixel_len(&self) -> usize {
        self.channels.max(1)
    }

    fn stride(&self) -> usize {
        1 + self.width * self.pixel_len()
    }
}

fn len_of(pictures: &[Picture]) -> usize {
    pictures.iter().map(|picture| picture.region.len()).sum()
}

/// What the coded form holds.
struct Parts<'a> {
    list: &'a [u8],
    rest: &'a [u8],
    codes: &'a [u8],
}

impl<'a> Parts<'a> {
    fn of(input: &'a [u8]) -> Result<Self, Corrupt> {
        let (mut body, codes) = tail::split(input)?;
        Ok(Self { list: body.sized()?, rest: body.rest(), codes })
    }

    /// Those of a block of `len` bytes.
    fn pictures(&self, len: usize) -> Result<Vec<Picture>, Corrupt> {
        let mut pictures = Vec::new();
        for_each_listed(self.list, len, |region, fields| {
            let (width, channels) = (fields.size(MAX_WIDTH)?, fields.size(MAX_CHANNELS)?);
            let picture = Picture { region, width, channels };
            let has_rows = width > 0 && picture.region.len().is_multiple_of(picture.stride());
            require(
                has_rows && picture.region.len() >= MIN_LEN,
                "a picture's size is out of range",
            )?;
            pictures.push(picture);
            Ok(())
        })?;
        Ok(pictures)
    }
}

/// The stretches of a block of `len` bytes that its `pictures` leave.
fn gaps(pictures: &[Picture], len: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = [0].into_iter().chain(pictures.iter().map(|picture| picture.region.end));
    let ends = pictures.iter().map(|picture| picture.region.start).chain([len]);
    starts.zip(ends).map(|(start, end)| start..end)
}

/// The coded form, once it has been appended.
struct Coded {
    /// How much of it is tables.
    tables: usize,
    /// The size of each picture's codes.
    sizes: Vec<usize>,
    /// Whether those fitted in as many bytes as the pictures have. Otherwise it is of no use.
    is_whole: bool,
}

fn take_out(
    pictures: &[Picture],
    input: &[u8],
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> Coded {
    let (mut list, mut done, start) = (Buffer::new(), 0, output.len());
    for picture in pictures {
        write_region(&mut list, &mut done, &picture.region);
        [picture.width, picture.channels].into_iter().for_each(|it| put_varint(&mut list, it));
    }
    tail::begin(output);
    put_sized(output, &list);
    let tables = output.len() - start;
    gaps(pictures, input.len()).for_each(|gap| output.extend_from_slice(&input[gap]));
    let mut coded = Coded { tables, sizes: Vec::new(), is_whole: true };
    if pictures.is_empty() {
        return coded;
    }

    let coder = RangeEncoder::new(output.spare(len_of(pictures)));
    let len = dispatch!(scratch.cpu, |isa| {
        let mut model = Model::new(isa, coder, input.len(), &mut scratch.memory);
        for picture in pictures {
            let before = model.symbol_coder.coder.position();
            model.encode(picture, &input[picture.region.clone()]);
            coded.sizes.push(model.symbol_coder.coder.position() - before);
        }
        model.symbol_coder.coder.finish()
    });
    coded.is_whole = len <= len_of(pictures);
    if coded.is_whole {
        output.commit(len);
        tail::set_len(&mut output[start..], len);
    }
    coded
}

impl Codec for Pixels {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let pictures = self.pictures.clone().unwrap_or_else(|| pictures(input));
        let start = output.len();
        let mut coded = take_out(&pictures, input, output, scratch);
        if let Some(fewer) = selection::without_losers(pictures, &coded.sizes, input, scratch) {
            output.truncate(start);
            coded = take_out(&fewer, input, output, scratch);
        }
        if !coded.is_whole {
            output.truncate(start);
            coded = take_out(&[], input, output, scratch);
        }
        coded.tables
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let (parts, len) = (Parts::of(input)?, output.len());
        let pictures = parts.pictures(len)?;
        let mut rest = ByteReader::new(parts.rest);
        for gap in gaps(&pictures, len) {
            output[gap.clone()].copy_from_slice(rest.take(gap.len())?);
        }
        rest.finish()?;
        if pictures.is_empty() {
            return ByteReader::new(parts.codes).finish();
        }
        dispatch!(scratch.cpu, |isa| {
            let mut model =
                Model::new(isa, RangeDecoder::new(parts.codes), len, &mut scratch.memory);
            for picture in &pictures {
                model.decode(picture, &mut output[picture.region.clone()])?;
            }
            model.symbol_coder.coder.finish()
        })
    }

    fn tail_len(&self, coded: &[u8]) -> usize {
        tail::len(coded)
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let parts = Parts::of(input)?;
        let pictures = parts.pictures(len)?;
        let pixels: usize =
            pictures.iter().map(|it| it.region.len() / it.stride() * it.width).sum();
        let (count, codes) = (pictures.len(), parts.codes.len());
        Ok(vec![format!("pictures: {count}; pixels: {pixels}; bytes of codes: {codes}")])
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        self.decoding_memory(len)
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        (model::memory(len) + len / MIN_LEN * size_of::<Picture>()) as u64
    }
}

#[cfg(test)]
mod tests;
