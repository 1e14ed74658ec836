//! The `.Z` format of Unix `compress`: LZW, with neither a checksum nor an end mark.
//!
//! After the magic, a byte holds the widest code and whether code 256 clears the dictionary. Codes
//! are packed from the lowest bit, in groups of eight. A group is cut short, but still takes its
//! full size, when the width changes or the dictionary is cleared.

mod reader;
mod splice;
mod writer;

pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

pub(crate) const MAGIC: [u8; 2] = [0x1f, 0x9d];
const HAS_CLEAR_CODE: u8 = 0x80;
const BITS_MASK: u8 = 0x1f;
const CLEAR: u32 = 256;
const MIN_WIDTH: u32 = 9;
const MAX_WIDTH: u32 = 16;
const GROUP: u32 = 8;
/// What reports call it.
const METHOD: &str = "lzw";
