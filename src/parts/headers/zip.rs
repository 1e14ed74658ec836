//! The local file header of a zip entry, as PKWARE's APPNOTE specifies it.

use std::ops::Range;

use super::DEFLATE;
use crate::bits::load;

pub(crate) const MAGIC: [u8; 4] = *b"PK\x03\x04";

// Where its fields are.
const FLAGS_AT: usize = 6;
const METHOD_AT: usize = 8;
const TIME_AT: usize = 10;
const DATE_AT: usize = 12;
const CRC_AT: usize = 14;
const COMPRESSED_LEN_AT: usize = 18;
const NAME_LEN_AT: usize = 26;
const EXTRA_LEN_AT: usize = 28;

const IS_ENCRYPTED: u16 = 1;
const HAS_DESCRIPTOR: u16 = 8;

pub(crate) struct LocalHeader {
    /// With its name and its extra fields.
    pub len: usize,
    pub name: Range<usize>,
    /// Neither holds of data that is encrypted.
    pub is_stored: bool,
    pub is_deflate: bool,
    /// Whether the CRC and the sizes follow the data, and may be 0 here.
    pub has_descriptor: bool,
    pub crc: u32,
    pub compressed_len: u32,
    pub date: u16,
    pub time: u16,
}

impl LocalHeader {
    pub(crate) const FIXED_LEN: usize = 30;

    /// The one whose fixed part starts `bytes`.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let fixed = bytes.get(..Self::FIXED_LEN).filter(|it| it.starts_with(&MAGIC))?;
        let (short, long) =
            (|at| u16::from_le_bytes(load(fixed, at)), |at| u32::from_le_bytes(load(fixed, at)));
        let method = Some(short(METHOD_AT)).filter(|_| short(FLAGS_AT) & IS_ENCRYPTED == 0);
        let name = Self::FIXED_LEN..Self::FIXED_LEN + usize::from(short(NAME_LEN_AT));
        Some(Self {
            len: name.end + usize::from(short(EXTRA_LEN_AT)),
            name,
            is_stored: method == Some(0),
            is_deflate: method == Some(DEFLATE.into()),
            has_descriptor: short(FLAGS_AT) & HAS_DESCRIPTOR != 0,
            crc: long(CRC_AT),
            compressed_len: long(COMPRESSED_LEN_AT),
            date: short(DATE_AT),
            time: short(TIME_AT),
        })
    }
}

/// The length of the header that starts `bytes`, if an unencrypted DEFLATE stream follows it.
pub(crate) fn header_len(bytes: &[u8]) -> Option<usize> {
    LocalHeader::parse(bytes).filter(|header| header.is_deflate).map(|header| header.len)
}
