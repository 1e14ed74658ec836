//! Tells formats apart by their first bytes.

use super::reading::Wreck;
use super::source::Source;
use super::table::TABLE;
use super::{Format, bz2};
use crate::base::error::{Error, Result};

/// The magic of formats that wring does not read, their names, and a program for each.
const FOREIGN: &[(&[u8], &str, &str)] = &[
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
pub(crate) fn detect(source: &mut Source) -> Result<Format> {
    let own = TABLE.iter().map(|entry| entry.magic);
    let magics = own.chain(FOREIGN.iter().map(|&(magic, ..)| magic));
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
    } else if let Some(entry) = TABLE.iter().find(|entry| (entry.claims)(start)) {
        Ok(entry.format)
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
pub(crate) fn detect_damaged(source: &mut Source, expected: Format) -> Result<Format> {
    // That much of a `.bz2` stream holds a block mark.
    source.peek(bz2::MAX_CODED)?;
    let (start, is_whole) = (source.at_hand(), source.has_ended());
    let claimant = TABLE.iter().find(|entry| {
        (entry.claims_damaged)(&Wreck { start, is_whole, is_expected: entry.format == expected })
    });
    Ok(claimant.map_or(Format::Wr, |entry| entry.format))
}
