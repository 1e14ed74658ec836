//! Finds the places where a stream may start, by the headers that come before one.
//!
//! No size or directory is read, as a stream shows its own end. So a zip entry is found whether its
//! sizes are in its header, in a zip64 field or in a data descriptor.

use super::track::{Chunks, IDAT};
use crate::bits::{ByteReader, LsbReader, load_padded};
use crate::parts::deflate::block::Block;
use crate::simd::{Cpu, SetBits, dispatch, mask_of};

/// The method that stands for DEFLATE in zlib, gzip and zip.
const DEFLATE: u8 = 8;
const GZIP: [u8; 3] = [0x1f, 0x8b, DEFLATE];
const ZIP: &[u8; 4] = b"PK\x03\x04";
pub(super) const ZLIB_HEADER_LEN: usize = 2;
/// The longest name or comment in a gzip header.
const MAX_TEXT: usize = 4096;

pub(super) enum Start {
    /// The stream itself starts here.
    Bare(usize),
    /// The data of a PNG chunk does, which should be a zlib header.
    Chunked(usize, Chunks),
}

/// The first header from `from` on: where it is, and what follows it.
pub(super) fn next(cpu: Cpu, input: &[u8], from: usize) -> Option<(usize, Start)> {
    dispatch!(cpu, |isa| {
        for base in (from..input.len()).step_by(64) {
            let [firsts, seconds] = [0, 1].map(|skipped| load_padded::<64>(input, base + skipped));
            let suspects = mask_of(isa, |at| may_start([firsts[at], seconds[at]]));
            for at in SetBits(suspects).map(|offset| base + offset) {
                if let Some(start) = start_after(input, at) {
                    return Some((at, start));
                }
            }
        }
        None
    })
}

#[inline(always)]
fn may_start(pair @ [first, second]: [u8; 2]) -> bool {
    let starts = |magic: &[u8]| (first == magic[0]) & (second == magic[1]);
    is_zlib_header(pair) | starts(&GZIP) | starts(ZIP) | starts(IDAT)
}

/// With a window of at most 32 KiB, and no preset dictionary (RFC 1950).
#[inline(always)]
fn is_zlib_header([method, flags]: [u8; ZLIB_HEADER_LEN]) -> bool {
    const HAS_DICTIONARY: u8 = 0x20;
    // The pair is a multiple of 31 if the sum of its digits in base 32 is, and that fits a byte.
    let digits = (method >> 2) + (flags >> 5) + (flags & 31);
    (method & 0x8f == DEFLATE) & (flags & HAS_DICTIONARY == 0) & ((digits == 31) | (digits == 62))
}

fn start_after(input: &[u8], at: usize) -> Option<Start> {
    let bytes = &input[at..];
    if let Some(data) = bytes.strip_prefix(IDAT) {
        let chunks = Chunks::new(*input[..at].last_chunk()?);
        let may_be_first = chunks.left() < ZLIB_HEADER_LEN || is_zlib_header(*data.first_chunk()?);
        return may_be_first.then_some(Start::Chunked(at + IDAT.len(), chunks));
    }
    let body = if let Some(fields) = bytes.strip_prefix(&GZIP) {
        after_gzip_header(ByteReader::new(fields))?
    } else if let Some(fields) = bytes.strip_prefix(ZIP) {
        after_zip_header(ByteReader::new(fields))?
    } else {
        bytes.split_first_chunk().filter(|(pair, _)| is_zlib_header(**pair))?.1
    };
    let mut reader = LsbReader::new(body);
    let may_be_stream = Block::read(&mut reader).is_ok() || reader.is_overrun();
    may_be_stream.then_some(Start::Bare(input.len() - body.len()))
}

fn number(fields: &mut ByteReader) -> Option<usize> {
    fields.array().ok().map(|bytes| u16::from_le_bytes(bytes).into())
}

/// RFC 1952, from the flags on.
fn after_gzip_header(mut fields: ByteReader<'_>) -> Option<&[u8]> {
    let [flags, _time @ .., _effort, _system] = fields.array::<7>().ok()?;
    let [_is_text, has_check, has_extra, has_name, has_comment] =
        std::array::from_fn(|bit| flags >> bit & 1 == 1);
    if has_extra {
        number(&mut fields).and_then(|len| fields.take(len).ok())?;
    }
    for _ in 0..u8::from(has_name) + u8::from(has_comment) {
        let rest = fields.rest();
        fields.take(1 + memchr::memchr(0, &rest[..rest.len().min(MAX_TEXT)])?).ok()?;
    }
    fields.rest().get(2 * usize::from(has_check)..)
}

/// A local file header of PKWARE's APPNOTE, from the version on.
fn after_zip_header(mut fields: ByteReader<'_>) -> Option<&[u8]> {
    const IS_ENCRYPTED: usize = 1;
    const TIME_CRC_AND_SIZES: usize = 16;
    let [_version, flags, method] = [(); 3].map(|()| number(&mut fields));
    fields.take(TIME_CRC_AND_SIZES).ok()?;
    let name_and_extra = number(&mut fields)? + number(&mut fields)?;
    let is_open = method? == usize::from(DEFLATE) && flags? & IS_ENCRYPTED == 0;
    fields.rest().get(name_and_extra..).filter(|_| is_open)
}

/// Whether `bytes` have a header that noise would hardly have by chance.
pub(super) fn holds_archive(bytes: &[u8]) -> bool {
    const GZIP_WITH_NAME: [u8; 4] = [GZIP[0], GZIP[1], GZIP[2], 8];
    const BARE_GZIP: [u8; 4] = [GZIP[0], GZIP[1], GZIP[2], 0];
    [ZIP, IDAT, &GZIP_WITH_NAME, &BARE_GZIP]
        .iter()
        .any(|magic| memchr::memmem::find(bytes, *magic).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zlib_headers_are_those_of_the_specification() {
        for pair in 0..=u16::MAX {
            let is_one =
                pair % 31 == 0 && pair >> 12 <= 7 && pair >> 8 & 15 == 8 && pair & 0x20 == 0;
            assert_eq!(is_zlib_header(pair.to_be_bytes()), is_one, "{pair:04x}");
        }
    }
}
