//! The streams that were found in some bytes, and the opened bytes that they make.

use std::ops::Range;

use super::chunk::{Source, Text};
use super::entry::Entry;
use super::text::Encoding;
use super::track::Track;
use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::bits::{put_sized, put_varint};
use crate::parts::deflate::block::Block;
use crate::parts::headers::png::DataChunks;

/// A content or a plain stretch of at least the second length keeps its place modulo the first.
/// Filters go by the position of instructions and numbers.
const ALIGNMENT: usize = 512;
const MIN_ALIGNED: usize = 64 << 10;

/// A stretch of a layer's input that is searched for streams.
pub(super) struct Region {
    pub range: Range<usize>,
    /// How many times its size a chunk in it may open to.
    pub max_ratio: usize,
    /// Whether the next input has more of it.
    pub goes_on: bool,
}

pub(super) struct Chunk {
    /// In its track.
    pub bits: Range<usize>,
    /// Those that it makes. A byte that two chunks share is made by the second.
    pub bytes: Range<usize>,
    /// The one that it starts in, unless it starts with a header.
    pub block: Option<Block>,
    /// In the layer's contents, where this many bytes of its stream come before it.
    pub content: Range<usize>,
    pub window: usize,
    /// Whether it goes on from the chunk before it.
    pub is_joined: bool,
}

impl Chunk {
    /// Sets its bytes, once its bits are known. If it `is_last`, zeros that fill its last are its own.
    pub(super) fn claim_bytes(&mut self, track: &Track, is_last: bool) {
        let (whole, odd_bits) = (self.bits.end / 8, self.bits.end % 8);
        let is_padded = is_last && odd_bits > 0 && track.bytes[whole] >> odd_bits == 0;
        self.bytes = track.carried_len().max(self.bits.start / 8)..whole + usize::from(is_padded);
    }
}

/// What a stream is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Deflate,
    /// The same, where it holds the rows of a picture.
    Picture,
    Text(Encoding),
}

pub(super) struct Stream<'a> {
    pub form: Form,
    pub track: Track<'a>,
    pub chunks: Vec<Chunk>,
    pub max_ratio: usize,
    /// Whether the input before this one has some of it, and the one after.
    pub is_resumed: bool,
    pub goes_on: bool,
}

impl Stream<'_> {
    /// The bytes of the input that `chunk` stands for, with any seams.
    pub(super) fn source(&self, chunk: &Chunk) -> Range<usize> {
        self.track.position(chunk.bytes.start)..self.track.position(chunk.bytes.end)
    }

    /// Where its last chunk ends in the input.
    pub(super) fn end(&self) -> Option<usize> {
        self.chunks.last().map(|chunk| self.source(chunk).end)
    }

    pub(super) fn bits(&self, chunk: &Chunk) -> Source<'_> {
        Source { bytes: &self.track.bytes, bits: chunk.bits.clone(), block: chunk.block.clone() }
    }
}

/// A stream that goes on in the next input.
#[derive(Clone)]
pub(super) struct Paused {
    pub form: Form,
    pub block: Option<Block>,
    pub window: Vec<u8>,
    /// The bytes from the one that the next token or header starts in, and at which bit.
    pub tail: Vec<u8>,
    pub odd_bits: usize,
    pub chunks: Option<DataChunks>,
}

pub(super) struct Layer<'a> {
    pub input: &'a [u8],
    /// How much of that there was room for.
    pub len: usize,
    pub streams: Vec<Stream<'a>>,
    /// Of all chunks, each after its window.
    pub contents: Buffer,
    pub paused: Option<Paused>,
}

/// A layer's input, with some chunks replaced by their contents.
#[derive(Default)]
pub(super) struct Opened {
    pub bytes: Buffer,
    /// What makes the input of that.
    pub entries: Buffer,
    /// Where the contents are.
    pub regions: Vec<Region>,
    /// How many streams and texts start there, as in a label, and how many bytes of the input are replaced.
    pub streams: u64,
    pub texts: Option<u64>,
    pub replaced: usize,
}

impl<'a> Layer<'a> {
    /// All chunks in order, each with its stream.
    pub(super) fn chunks(&self) -> impl Iterator<Item = (&Stream<'a>, &Chunk)> {
        self.streams
            .iter()
            .flat_map(|stream| stream.chunks.iter().map(move |chunk| (stream, chunk)))
    }

    pub(super) fn text(&self, chunk: &Chunk) -> Text<'_> {
        let bytes = &self.contents[chunk.content.start - chunk.window..chunk.content.end];
        Text { bytes, start: chunk.window }
    }

    /// Opens the chunks that have `reconstruction`, up to `end` in the input.
    pub(super) fn open<'n>(
        &self,
        reconstruction: impl IntoIterator<Item = Option<&'n [u8]>>,
        end: usize,
    ) -> Opened {
        let mut opened = Opened::default();
        opened.bytes.lend::<u8>(end + self.contents.len());
        let mut chosen = (self.chunks().zip(reconstruction))
            .filter_map(|((stream, chunk), reconstruction)| {
                Some(Choice { stream, chunk, reconstruction: reconstruction? })
            })
            .peekable();
        // The bytes of the input for which the last region stands.
        let (mut row, mut last_stream) = (0..0, None);
        while let Some(choice @ Choice { stream, chunk, .. }) = chosen.next() {
            let source = stream.source(chunk);
            let next = chosen.peek().map_or(end, |next| next.stream.source(next.chunk).start);
            let is_known =
                last_stream.replace(stream).is_some_and(|last| std::ptr::eq(last, stream));
            let is_joined = is_known && chunk.is_joined && row.end == source.start;
            let plain = [row.end..source.start, source.end..next];
            let mut range = self.replace(choice, plain, is_joined, &mut opened);
            if let Some(before) = opened.regions.pop_if(|_| is_joined) {
                range.start = before.range.start;
            }
            row = if is_joined { row.start } else { source.start }..source.end;
            opened.regions.push(Region {
                max_ratio: Fraction(row.len() as u64, range.len().max(row.len()) as u64)
                    .of(stream.max_ratio),
                goes_on: stream.goes_on && stream.end() == Some(source.end),
                range,
            });
            let count = match stream.form {
                Form::Text(_) => opened.texts.get_or_insert(0),
                Form::Deflate | Form::Picture => &mut opened.streams,
            };
            *count += u64::from(!is_known && !stream.is_resumed);
            opened.replaced += source.len();
        }
        opened.bytes.extend_from_slice(&self.input[row.end..end.max(row.end)]);
        opened
    }

    /// Adds the plain bytes `before` a chunk, its content and its entry. Returns where the content is.
    fn replace(
        &self,
        Choice { stream, chunk, reconstruction }: Choice,
        [before, after]: [Range<usize>; 2],
        is_joined: bool,
        opened: &mut Opened,
    ) -> Range<usize> {
        let (Opened { bytes, entries, .. }, text) = (opened, self.text(chunk));
        let align = |bytes: &mut Buffer, place: usize| {
            bytes.append(place.wrapping_sub(bytes.len()) % ALIGNMENT).fill(0);
        };
        bytes.extend_from_slice(&self.input[before.clone()]);
        let after_plain = bytes.len();
        // A picture's rows are known by the header that comes right before them.
        if chunk.window == 0 && chunk.content.len() >= MIN_ALIGNED && stream.form == Form::Deflate {
            align(bytes, 0);
        } else if !is_joined {
            bytes.extend_from_slice(&text.bytes[..text.start]);
        }
        let content = bytes.len()..bytes.len() + chunk.content.len();
        bytes.extend_from_slice(text.content());
        if after.len() >= MIN_ALIGNED {
            align(bytes, after.start);
        }

        let (mut seams, mut done) = (Buffer::new(), chunk.bytes.start);
        for (offset, seam) in stream.track.seams(chunk.bytes.clone()) {
            put_varint(&mut seams, offset - std::mem::replace(&mut done, offset));
            put_sized(&mut seams, &self.input[seam]);
        }
        let entry = Entry {
            plain: before.len(),
            filler: content.start - after_plain,
            content: content.len(),
            window: chunk.window,
            padding: bytes.len() - content.end,
            skipped: chunk.bytes.start - chunk.bits.start / 8,
            len: chunk.bytes.len(),
            seams: &seams,
            reconstruction,
        };
        entry.write(entries);
        content
    }
}

/// A chunk that is to be opened.
#[derive(Clone, Copy)]
struct Choice<'a> {
    stream: &'a Stream<'a>,
    chunk: &'a Chunk,
    reconstruction: &'a [u8],
}
