//! A segment's code, and how it is stored: which bytes have words, then each length as a step from
//! the one before.
//!
//! Either one byte has a word, and then takes no bits, or the words fill the code space exactly.

use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, unzigzag, zigzag};
use crate::parts::histogram::Counts;
use crate::parts::{alphabet, prefix};

/// The longest code word outside a wavelet tree, which is part of the format. Five fit in the bit
/// register, and the decoding table stays small.
pub(super) const MAX_LENGTH: u8 = 11;
/// What the first length is a step from.
const USUAL_LENGTH: i64 = 8;
/// The code space, in units of the longest word.
const SPACE: usize = 1 << MAX_LENGTH;
/// The most bits that [`write()`] makes.
pub(super) const MAX_STORED_BITS: u64 = 256 * 14;

pub(crate) type ByteCode = prefix::Code<256>;
pub(super) type EncodingTable = prefix::EncodingTable<256>;
pub(super) type DecodingTable = prefix::DecodingTable<256, SPACE>;

/// The best code for `counts`, which must not all be zero.
pub(crate) fn code_for(counts: &Counts) -> ByteCode {
    ByteCode::optimal(counts, MAX_LENGTH)
}

pub(super) fn write(code: &ByteCode, writer: &mut BitWriter) {
    alphabet::write(writer, &code.lengths.map(|length| length != 0));
    let mut previous = USUAL_LENGTH;
    for &length in code.lengths.iter().filter(|&&length| length != 0) {
        writer.write_gamma(zigzag(i64::from(length) - previous) + 1);
        previous = i64::from(length);
    }
}

/// Reads a code with no word longer than `max_length`.
pub(super) fn read(reader: &mut BitReader, max_length: u8) -> Result<ByteCode, Corrupt> {
    let alphabet = alphabet::read(reader)?;
    let mut lengths = [0; 256];
    let (mut length, mut space) = (USUAL_LENGTH, 0);
    let whole = 1u32 << max_length;
    for &byte in &alphabet {
        length += unzigzag(reader.read_gamma()? - 1);
        require((1..=max_length.into()).contains(&length), "a code length is out of range")?;
        lengths[usize::from(byte)] = length as u8;
        space += whole >> length;
    }
    let is_complete = space == if alphabet.len() == 1 { whole / 2 } else { whole };
    require(is_complete, "the code lengths do not make a complete prefix code")?;
    Ok(ByteCode { lengths })
}
