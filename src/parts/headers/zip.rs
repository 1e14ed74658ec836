//! The local file header of a zip entry, as PKWARE's APPNOTE specifies it.

use super::DEFLATE;

pub(crate) const MAGIC: [u8; 4] = *b"PK\x03\x04";

// Where its fields of two bytes are.
const FLAGS_AT: usize = 6;
const METHOD_AT: usize = 8;
const NAME_LEN_AT: usize = 26;
const EXTRA_LEN_AT: usize = 28;
const FIXED_LEN: usize = 30;

const IS_ENCRYPTED: usize = 1;

/// The length of the header that starts `bytes`, if an unencrypted DEFLATE stream follows it.
pub(crate) fn header_len(bytes: &[u8]) -> Option<usize> {
    let fixed = bytes.first_chunk::<FIXED_LEN>().filter(|it| it.starts_with(&MAGIC))?;
    let field = |at: usize| usize::from(u16::from_le_bytes([fixed[at], fixed[at + 1]]));
    let is_open = field(METHOD_AT) == DEFLATE.into() && field(FLAGS_AT) & IS_ENCRYPTED == 0;
    is_open.then(|| FIXED_LEN + field(NAME_LEN_AT) + field(EXTRA_LEN_AT))
}
