//! Finds the places where a stream may start, by the headers that come before one.
//!
//! No size or directory is read, as a stream shows its own end. So a zip entry is found whether its
//! sizes are in its header, in a zip64 field or in a data descriptor.

use std::ops::Range;

use memchr::memmem;

use super::text::{self, Encoding};
use crate::base::buffer::last;
use crate::bits::LsbReader;
use crate::parts::deflate::block::Block;
use crate::parts::headers::png::{self, DataChunks};
use crate::parts::headers::{gzip, zip, zlib};
use crate::parts::{jpeg, search};
use crate::simd::Cpu;

/// A longer header is not followed, which bounds the work for each false start.
const MAX_GZIP_HEADER: usize = 16 << 10;

#[derive(Clone)]
pub(super) enum Start {
    /// The stream itself starts here.
    Bare(usize),
    /// The data of a PNG chunk does, which should be a zlib header.
    Png(usize, DataChunks),
    Text(usize, Encoding),
}

impl Start {
    /// Where the bytes after its header start.
    pub(super) fn position(&self) -> usize {
        let (Self::Bare(at) | Self::Png(at, _) | Self::Text(at, _)) = *self;
        at
    }
}

/// Which streams are looked for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Streams {
    None,
    /// Only the zip entries that have the name of a JPEG picture.
    OfPictures,
    Deflate,
    /// Those, and texts.
    All,
}

/// Goes through some bytes from front to back. It remembers the next start of each kind, so that none is sought twice.
pub(super) struct Starts<'a> {
    cpu: Cpu,
    input: &'a [u8],
    streams: Streams,
    ahead: Vec<(usize, Start)>,
    /// Where the next JPEG picture is.
    picture: Option<Range<usize>>,
}

impl<'a> Starts<'a> {
    pub(super) fn new(cpu: Cpu, input: &'a [u8], from: usize, streams: Streams) -> Self {
        let encodings = Encoding::ALL.into_iter().filter(|_| streams == Streams::All);
        let ahead = encodings
            .filter_map(|it| next_text(it, input, from))
            .chain(next(cpu, input, from, streams))
            .collect();
        let picture =
            (streams >= Streams::Deflate).then(|| next_picture(cpu, input, from)).flatten();
        Self { cpu, input, streams, ahead, picture }
    }

    /// The first header from `from` on: where it is, and what follows it. None is within a picture, where a stream is there by chance
    /// about once in 20 MB, and would take a piece out of its scan.
    pub(super) fn next(&mut self, mut from: usize) -> Option<(usize, Start)> {
        loop {
            let (at, start) = self.next_anywhere(from)?;
            while let Some(picture) = self.picture.take_if(|it| it.start < from || it.end <= at) {
                let passed = if picture.start < from { from } else { picture.end };
                self.picture = next_picture(self.cpu, self.input, passed);
            }
            match self.picture.as_ref().filter(|it| it.start <= at) {
                Some(picture) => from = picture.end,
                None => return Some((at, start)),
            }
        }
    }

    fn next_anywhere(&mut self, from: usize) -> Option<(usize, Start)> {
        let Self { cpu, input, streams, .. } = *self;
        self.ahead.retain_mut(|ahead| {
            let later = match *ahead {
                (at, _) if at >= from => return true,
                (_, Start::Text(_, encoding)) => next_text(encoding, input, from),
                _ => next(cpu, input, from, streams),
            };
            later.map(|later| *ahead = later).is_some()
        });
        self.ahead.iter().min_by_key(|(at, _)| at).cloned()
    }
}

/// The first from `from` on that has its end marker, or is cut. Any other may have taken a stream for the rest of its scan.
fn next_picture(cpu: Cpu, input: &[u8], from: usize) -> Option<Range<usize>> {
    let mut pictures = jpeg::find_all(cpu, input, from);
    pictures
        .find(|(place, it)| it.is_cut || input[place.clone()].ends_with(&jpeg::END))
        .map(|(place, _)| place)
}

fn next_text(encoding: Encoding, input: &[u8], from: usize) -> Option<(usize, Start)> {
    text::next(encoding, input, from).map(|at| (at, Start::Text(at, encoding)))
}

/// The same for DEFLATE alone.
pub(super) fn next(
    cpu: Cpu,
    input: &[u8],
    from: usize,
    streams: Streams,
) -> Option<(usize, Start)> {
    match streams {
        Streams::None => None,
        Streams::OfPictures => {
            let mut entries =
                memmem::find_iter(input.get(from..)?, &zip::MAGIC).map(|at| from + at);
            entries.find_map(|at| {
                is_zipped_picture(&input[at..]).then(|| Some((at, start_after(input, at)?)))?
            })
        }
        Streams::Deflate | Streams::All => find(cpu, input, from, |at| start_after(input, at)),
    }
}

/// The first place from `from` on that may start a header, and of which `look` makes something.
#[inline(always)]
pub(super) fn find<T>(
    cpu: Cpu,
    input: &[u8],
    from: usize,
    look: impl Fn(usize) -> Option<T>,
) -> Option<(usize, T)> {
    search::find(cpu, input, from, may_start, look)
}

/// Whether `input` has any sign of a JPEG picture, be it zipped. It takes one pass, at the speed of memory.
pub(super) fn may_hold_pictures(cpu: Cpu, input: &[u8]) -> bool {
    let may_start = |[first, second]: [u8; 2]| {
        (first == jpeg::MAGIC[0]) & (second == jpeg::MAGIC[1])
            | (first == zip::MAGIC[0]) & (second == zip::MAGIC[1])
    };
    let is_sign = |at: usize| {
        (jpeg::starts_with_tables(&input[at..]) || is_zipped_picture(&input[at..])).then_some(())
    };
    search::find(cpu, input, 0, may_start, is_sign).is_some()
}

/// Whether `bytes` start with the header of a zip entry that is deflated, and is named as a JPEG file is.
fn is_zipped_picture(bytes: &[u8]) -> bool {
    let name =
        zip::LocalHeader::parse(bytes).filter(|it| it.is_deflate).and_then(|it| bytes.get(it.name));
    let has = |suffix: &str| {
        name.is_some_and(|name| last(name, suffix.len()).eq_ignore_ascii_case(suffix.as_bytes()))
    };
    [".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"].into_iter().any(has)
}

#[inline(always)]
fn may_start(pair @ [first, second]: [u8; 2]) -> bool {
    let starts = |magic: &[u8]| (first == magic[0]) & (second == magic[1]);
    zlib::is_header(pair)
        | starts(&gzip::MAGIC)
        | starts(&zip::MAGIC)
        | starts(&png::IDAT)
        | starts(&png::FDAT)
}

/// The length of the gzip, zlib or zip header that starts `bytes`. This is part of the format, as it
/// says which streams of a [base](super::base) are inflated.
pub(super) fn header_len(bytes: &[u8]) -> Option<usize> {
    if bytes.starts_with(&gzip::START) {
        gzip::header_len(&bytes[..bytes.len().min(MAX_GZIP_HEADER)])
    } else if zlib::is_header(*bytes.first_chunk()?) {
        Some(zlib::HEADER_LEN)
    } else {
        zip::header_len(bytes)
    }
}

fn start_after(input: &[u8], at: usize) -> Option<Start> {
    let bytes = &input[at..];
    if let Some((start, chunks)) = DataChunks::first(input, at) {
        return Some(Start::Png(start, chunks));
    }
    let header_len = header_len(bytes)?;
    let mut reader = LsbReader::new(bytes.get(header_len..)?);
    let may_be_stream = Block::read(&mut reader).is_ok() || reader.is_overrun();
    may_be_stream.then_some(Start::Bare(at + header_len))
}

/// Whether `bytes` have the header of a stream or a picture, which noise would hardly have by chance.
pub(super) fn holds_archive(bytes: &[u8]) -> bool {
    let gzip_with = |flags: u8| [gzip::START[0], gzip::START[1], gzip::START[2], flags];
    let magics = [zip::MAGIC, png::IDAT, gzip_with(gzip::HAS_NAME), gzip_with(0)];
    magics.iter().any(|magic| memmem::find(bytes, magic).is_some())
        || memmem::find_iter(bytes, &jpeg::MAGIC).any(|at| jpeg::starts_with_tables(&bytes[at..]))
}
