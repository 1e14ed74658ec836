//! Reads one symbol at a time, whatever it is. This defines what a block means.

use crate::base::error::Corrupt;
use crate::bits::LsbReader;
use crate::parts::deflate::codes::Codes;
use crate::parts::deflate::symbols::{
    Bucket, DISTANCE_SYMBOLS, DISTANCES, END_OF_BLOCK, FIRST_LENGTH, LENGTHS, LITLEN_SYMBOLS,
};
use crate::parts::prefix::{Code, LsbTable};

pub(crate) enum Item {
    Literal(u8),
    Copy { len: usize, distance: usize },
    End,
}

pub(crate) struct Tables {
    pub litlen: LsbTable<LITLEN_SYMBOLS, { 1 << 10 }>,
    pub distance: LsbTable<DISTANCE_SYMBOLS, { 1 << 8 }>,
}

impl Tables {
    #[inline(always)]
    pub(crate) fn new(codes: &Codes) -> Result<Self, Corrupt> {
        Ok(Self {
            litlen: table(&codes.litlen)
                .ok_or(Corrupt("a block has no valid code for literals"))?,
            distance: table(&codes.distance)
                .ok_or(Corrupt("a block has no valid code for distances"))?,
        })
    }

    /// Takes a literal, a whole copy or the end of the block: up to 48 bits, which must be available.
    #[inline(always)]
    pub(crate) fn take(&self, reader: &mut LsbReader) -> Result<Item, Corrupt> {
        Ok(match take(&self.litlen, reader)? {
            literal @ ..END_OF_BLOCK => Item::Literal(literal as u8),
            END_OF_BLOCK => Item::End,
            length => {
                let len = take_number(LENGTHS.get(length - FIRST_LENGTH), reader)?;
                let distance = take_number(DISTANCES.get(take(&self.distance, reader)?), reader)?;
                Item::Copy { len, distance }
            }
        })
    }
}

/// As zlib has it, a code may be incomplete only if it has one word of one bit, or none.
#[inline(always)]
fn table<const SYMBOLS: usize, const SLOTS: usize>(
    code: &Code<SYMBOLS>,
) -> Option<LsbTable<SYMBOLS, SLOTS>> {
    LsbTable::new(code)
        .filter(|table| table.is_complete() || code.lengths.iter().all(|&length| length <= 1))
}

#[inline(always)]
fn take<const SYMBOLS: usize, const SLOTS: usize>(
    table: &LsbTable<SYMBOLS, SLOTS>,
    reader: &mut LsbReader,
) -> Result<usize, Corrupt> {
    table.take(reader).map(usize::from).ok_or(Corrupt("a word is not in its block's code"))
}

#[inline(always)]
fn take_number(bucket: Option<&Bucket>, reader: &mut LsbReader) -> Result<usize, Corrupt> {
    let bucket = bucket.ok_or(Corrupt("a symbol has no meaning"))?;
    Ok(usize::from(bucket.base) + reader.take(bucket.extra_bits.into()) as usize)
}
