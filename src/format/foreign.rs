//! The formats that wring knows by name, and does not read.

use crate::base::error::Error;

/// The magic of each, its name, and a program that reads it.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"PK\x03\x04", "zip", "unzip"),
    (b"PK\x05\x06", "zip", "unzip"),
    (b"7z\xbc\xaf\x27\x1c", "7z", "7z x"),
    (b"LZIP\x01", "lzip", "lzip -d"),
    (b"BZ3v1", "bzip3", "bzip3 -d"),
];

pub(super) fn magics() -> impl Iterator<Item = &'static [u8]> + Clone {
    FOREIGN.iter().map(|&(magic, ..)| magic)
}

/// The error for `bytes`, which are `at` this byte of the input, if they start like one of them.
pub(super) fn refusal(bytes: &[u8], at: u64) -> Option<Error> {
    let &(_, format, program) = FOREIGN.iter().find(|(magic, ..)| bytes.starts_with(magic))?;
    Some(Error::Foreign { at, format, program })
}
