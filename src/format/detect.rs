//! Tells formats apart by their first bytes.

use std::io::Read;

use super::source::Source;
use super::{Format, bz2, wr, z};
use crate::base::error::{Error, Result};

/// The magic of formats that wring does not read, their names, and a program for each.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"\x1f\x8b", "gzip", "gzip -d"),
    (b"\xfd7zXZ\0", "xz", "xz -d"),
    (b"\x28\xb5\x2f\xfd", "zstd", "zstd -d"),
    (b"PK\x03\x04", "zip", "unzip"),
    (b"PK\x05\x06", "zip", "unzip"),
    (b"7z\xbc\xaf\x27\x1c", "7z", "7z x"),
    (b"\x04\x22\x4d\x18", "lz4", "lz4 -d"),
    (b"LZIP\x01", "lzip", "lzip -d"),
    (b"BZ3v1", "bzip3", "bzip3 -d"),
];

/// The format of `source`. This reads no further than it must, so as not to wait on a slow pipe.
pub(crate) fn detect(source: &mut Source<impl Read>) -> Result<Format> {
    let own = [&wr::MAGIC[..], &z::MAGIC, b"BZh9"];
    let magics = own.into_iter().chain(FOREIGN.iter().map(|&(magic, ..)| magic));
    let may_grow = |start: &[u8]| {
        magics.clone().any(|magic| magic.len() > start.len() && magic.starts_with(start))
    };
    while may_grow(source.at_hand()) && !source.has_ended() {
        source.read_more(1)?;
    }
    format_of(source.at_hand())
}

fn format_of(start: &[u8]) -> Result<Format> {
    if start.is_empty() {
        Err(Error::Empty)
    } else if start.starts_with(&wr::MAGIC) || wr::MAGIC.starts_with(start) {
        Ok(Format::Wr)
    } else if start.starts_with(&z::MAGIC) {
        Ok(Format::Z)
    } else if let Some([] | [b'1'..=b'9', ..]) = start.strip_prefix(&bz2::MAGIC) {
        Ok(Format::Bz2)
    } else {
        let foreign = FOREIGN.iter().find(|(magic, ..)| start.starts_with(magic));
        Err(foreign.map_or(Error::Unrecognised, |&(_, format, program)| Error::Foreign {
            at: 0,
            format,
            program,
        }))
    }
}

/// The format to recover `source` as, though its first bytes are lost. It may be `expected`.
///
/// A `.wr` stream can store a `.bz2` file, so block marks alone settle nothing until the input ends.
pub(crate) fn detect_damaged(source: &mut Source<impl Read>, expected: Format) -> Result<Format> {
    const FIRST_MARK: u64 = 8 * (bz2::MAGIC.len() as u64 + 1);
    let start = source.peek(bz2::MAX_CODED)?;
    let is_bz2 = !wr::holds_header(start)
        && (expected == Format::Bz2
            || bz2::first_block(start, 0)
                .is_some_and(|bit| bit == FIRST_MARK || source.has_ended()));
    Ok(if is_bz2 { Format::Bz2 } else { Format::Wr })
}
