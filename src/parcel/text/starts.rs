//! Finds the texts that are worth opening. Nothing here is part of the format.
//!
//! Neither encoding has a header, and much else is written in their digits: DNA, hex, tables of numbers. So a text is taken only if
//! its first bytes are those of a known format, or if it looks like a typical one and its content is not noise. That would gain nothing.

use memchr::memchr3_iter;

use super::{Encoding, TextDecoder, has_signature, is_line_end};
use crate::base::buffer::Buffer;
use crate::bits::LsbReader;
use crate::parts::deflate::block::Block;
use crate::parts::headers::zlib;

/// Base64 is noticed by this many digits in a row, with any line feeds among them.
const MIN_RUN: usize = 32;
/// How many of its first lines may be words that stand before a text.
const MAX_STRAY_LINES: usize = 3;
/// How much of a text is judged. With a known format, it must hold the first of the two, and else the second.
const PROBE_LEN: usize = 1 << 10;
const MIN_CONTENT: [usize; 2] = [64, 256];

/// Where the first text in this `encoding` starts, from `from` on.
pub(in crate::parcel) fn next(encoding: Encoding, input: &[u8], from: usize) -> Option<usize> {
    match encoding {
        Encoding::Base64 => next_base64(input, from),
        Encoding::Ascii85 => next_ascii85(input, from),
    }
}

fn next_base64(input: &[u8], mut from: usize) -> Option<usize> {
    let encoding = Encoding::Base64;
    let is_digit = |at: usize| encoding.digit(input[at]).is_some();
    loop {
        // A run that starts here would reach this far, so the search goes backwards from there.
        let window = input.get(from..from + MIN_RUN)?;
        if let Some(other) =
            window.iter().rposition(|&it| encoding.digit(it).is_none() && !is_line_end(it))
        {
            from += other + 1;
            continue;
        }
        let run = input[from..]
            .iter()
            .take(PROBE_LEN)
            .take_while(|&&it| encoding.digit(it).is_some() || is_line_end(it));
        let end = from + run.count();
        let starts = (from..end).filter(|&at| is_digit(at) && (at == from || !is_digit(at - 1)));
        let starts = Vec::from_iter(starts.take(MAX_STRAY_LINES + 1));
        let known = starts.iter().find(|&&at| is_known(encoding, &input[at..]));
        if let Some(&at) = known.or_else(|| {
            starts
                .iter()
                .find(|&&at| may_start_base64(input, at) && is_promising(encoding, &input[at..]))
        }) {
            return Some(at);
        }
        // What has been judged is passed over. The line after that is likely to start with a whole group.
        let end = end.max(starts.first().map_or(0, |&at| at + probe(encoding, &input[at..]).1));
        from = end + input[end..].iter().take_while(|&&it| encoding.digit(it).is_some()).count();
    }
}

/// Whether the digits `at` a place are not the last word of a line. In mail, a blank line follows those.
fn may_start_base64(input: &[u8], at: usize) -> bool {
    let len = input[at..]
        .iter()
        .take(MIN_RUN)
        .take_while(|&&it| Encoding::Base64.digit(it).is_some())
        .count();
    len == MIN_RUN || input[..at].last().is_none_or(|byte| b"\n\r,\"'>".contains(byte))
}

/// It starts a line, or follows its mark.
fn next_ascii85(input: &[u8], from: usize) -> Option<usize> {
    let (encoding, rest) = (Encoding::Ascii85, input.get(from..)?);
    let mut starts =
        [from].into_iter().chain(memchr3_iter(b'\n', b'\r', b'~', rest).map(|at| from + at + 1));
    starts.find(|&at| {
        let (before, text) = input.split_at(at);
        let is_announced =
            [&b"<~"[..], b"stream\n", b"stream\r\n"].iter().any(|mark| before.ends_with(mark));
        let starts_with_digit = text.first().is_some_and(|&byte| encoding.digit(byte).is_some());
        starts_with_digit
            && (is_known(encoding, text) || is_announced && is_promising(encoding, text))
    })
}

/// The start of a `text`'s content, and how many of its bytes make that.
fn probe(encoding: Encoding, text: &[u8]) -> (Buffer, usize) {
    let (mut content, mut len) = (Buffer::new(), 0);
    TextDecoder::new(encoding, false).decode(text, &mut len, PROBE_LEN, &mut content);
    (content, len)
}

fn is_known(encoding: Encoding, text: &[u8]) -> bool {
    has_signature(encoding, text) && {
        let (content, len) = probe(encoding, text);
        // One group in two thousand starts as zlib does.
        let is_sound = |stream: &[u8]| {
            Block::read(&mut LsbReader::new(stream)).is_ok() && is_mixed(&text[..len])
        };
        content.len() >= MIN_CONTENT[0]
            && (!zlib::is_header([content[0], content[1]])
                || is_sound(&content[zlib::HEADER_LEN..]))
    }
}

/// Whether a `text` has letters of both cases, and digits.
fn is_mixed(text: &[u8]) -> bool {
    let kinds = [u8::is_ascii_lowercase, u8::is_ascii_uppercase, u8::is_ascii_digit];
    kinds.into_iter().all(|kind| 64 * text.iter().filter(|byte| kind(byte)).count() > text.len())
}

/// Whether a `text` is mixed, has lines of one length, and holds bytes that are equal twice as often as those of noise.
fn is_promising(encoding: Encoding, text: &[u8]) -> bool {
    let (content, len) = probe(encoding, text);
    if content.len() < MIN_CONTENT[1] || !is_mixed(&text[..len]) {
        return false;
    }
    let lines = text[..len].split(|&byte| is_line_end(byte)).filter(|line| !line.is_empty());
    let inner = Vec::from_iter(lines.map(<[u8]>::len).skip(1));
    let is_regular = inner
        .split_last()
        .is_none_or(|(_, whole)| whole.iter().all(|len| len.abs_diff(inner[0]) <= 1));
    let mut counts = [0; 256];
    let equal_pairs: usize = content
        .iter()
        .map(|&byte| {
            counts[usize::from(byte)] += 1;
            counts[usize::from(byte)] - 1
        })
        .sum();
    is_regular && 256 * equal_pairs > content.len() * content.len()
}
