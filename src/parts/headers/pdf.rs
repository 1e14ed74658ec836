//! The dictionary of a PDF image whose stream holds rows as PNG has them, each under a filter.

use memchr::memmem;

use super::{png, zlib};
use crate::base::buffer::last;

const PREDICTOR: &[u8] = b"/Predictor";
const STREAM: &[u8] = b"stream";
/// How far a dictionary is followed either way. It may hold a palette.
const MAX_DICTIONARY: usize = 2 << 10;

/// Each such image in `bytes`: where its DEFLATE stream starts, and the header that a PNG file of it would have.
pub(crate) fn find_images(bytes: &[u8]) -> impl Iterator<Item = (usize, png::Header)> {
    let mut done = 0;
    memmem::find_iter(bytes, PREDICTOR).filter_map(move |at| {
        let after = &bytes[at..bytes.len().min(at + MAX_DICTIONARY)];
        (at >= done).then(|| done = at + after.len())?;
        done = at + memmem::find(after, STREAM)? + STREAM.len();
        let start = bytes.len() - without_opening(&bytes[done..]).len();
        Some((bytes.len().min(start + zlib::HEADER_LEN), image_before(&bytes[..start])?))
    })
}

/// Takes off the end of the line, and the mark that may start ASCII85.
fn without_opening(mut bytes: &[u8]) -> &[u8] {
    for mark in [&b"\r"[..], b"\n", b"<~"] {
        bytes = bytes.strip_prefix(mark).unwrap_or(bytes);
    }
    bytes
}

/// That of the image whose zlib header follows `bytes`, if there is one.
pub(crate) fn image_before(bytes: &[u8]) -> Option<png::Header> {
    let end = bytes.strip_suffix(b"<~").unwrap_or(bytes);
    let before = last(end, 2 * MAX_DICTIONARY).trim_ascii_end().strip_suffix(STREAM)?;
    let dictionary = &before[memmem::rfind(before, b" obj").unwrap_or(0)..];
    let has = |word: &str| memmem::find(dictionary, word.as_bytes()).is_some();
    let number = |key: &[u8]| {
        let value = dictionary[memmem::find(dictionary, key)? + key.len()..].trim_ascii_start();
        let digits = value.iter().take_while(|it| it.is_ascii_digit()).count();
        str::from_utf8(&value[..digits]).ok()?.parse::<u32>().ok()
    };
    number(PREDICTOR).filter(|predictor| (10..=15).contains(predictor))?;
    let colour_type = match number(b"/Colors").unwrap_or(1) {
        1 if has("Gray") && !has("/Indexed") => 0,
        1 => 3,
        2 => 4,
        3 => 2,
        4 => 6,
        _ => return None,
    };
    Some(png::Header {
        width: number(b"/Columns")? as usize,
        height: number(b"/Height")? as usize,
        depth: number(b"/BitsPerComponent").unwrap_or(8).try_into().ok()?,
        colour_type,
        is_interlaced: false,
    })
}
