//! A canonical code for bytes: how it is stored, and the tables that apply it.

use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, unzigzag, zigzag};
use crate::parts::histogram::Counts;
use crate::parts::prefix::tree::{canonical_words, code_lengths};

/// The longest code word. Five fit in the bit register, and the decoding table stays small.
pub(super) const MAX_LENGTH: u8 = 11;

const TABLE_LEN: usize = 1 << MAX_LENGTH;

/// The length of each byte's code word; 0 if it has none.
///
/// Either one byte has a word, and then takes no bits, or the words fill the code space exactly.
#[derive(Clone, Debug)]
pub(crate) struct Code {
    pub lengths: [u8; 256],
}

impl Code {
    /// The most bits that [`Code::write`] makes.
    pub(super) const MAX_STORED_BITS: u64 = 256 * 12;

    /// The best code for `counts`, which must not all be zero.
    pub(crate) fn new(counts: &Counts) -> Self {
        Self { lengths: code_lengths(counts, MAX_LENGTH) }
    }

    /// The byte that has a word, if there is just one.
    pub(super) fn only_byte(&self) -> Option<u8> {
        let mut present = (0..=255).filter(|&byte| self.lengths[usize::from(byte)] != 0);
        present.next().filter(|_| present.next().is_none())
    }

    /// Stores which bytes have words, then each length as a step from the one before.
    pub(super) fn write(&self, writer: &mut BitWriter) {
        crate::parts::alphabet::write(writer, &self.lengths.map(|length| length != 0));
        let mut previous = 8;
        for &length in self.lengths.iter().filter(|&&length| length != 0) {
            writer.write_gamma(zigzag(i64::from(length) - previous) + 1);
            previous = i64::from(length);
        }
    }

    pub(super) fn read(reader: &mut BitReader) -> Result<Self, Corrupt> {
        let alphabet = crate::parts::alphabet::read(reader)?;
        let mut lengths = [0; 256];
        let (mut length, mut space) = (8, 0);
        for &byte in &alphabet {
            length += unzigzag(reader.read_gamma()? - 1);
            require((1..=MAX_LENGTH.into()).contains(&length), "a code length is out of range")?;
            lengths[usize::from(byte)] = length as u8;
            space += TABLE_LEN >> length;
        }
        let whole = if alphabet.len() == 1 { TABLE_LEN / 2 } else { TABLE_LEN };
        require(space == whole, "the code lengths do not make a complete prefix code")?;
        Ok(Self { lengths })
    }
}

/// For each byte, its code word in the top bits of an entry, and the word's length in the lowest.
pub(super) struct EncodingTable([u64; 256]);

impl EncodingTable {
    #[inline(always)]
    pub(super) fn new(code: &Code) -> Self {
        let words = canonical_words(&code.lengths);
        Self(std::array::from_fn(|byte| {
            let length = code.lengths[byte];
            u64::from(words[byte]).rotate_right(length.into()) | u64::from(length)
        }))
    }

    /// The words of one to five bytes in a row, and how many bits they take.
    #[inline(always)]
    pub(super) fn join(&self, turn: &[u8]) -> (u64, u32) {
        // An entry needs no unpacking, as the words never reach down to the lengths.
        let (words, lengths) = turn.iter().rev().fold((0u64, 0u32), |(words, lengths), &byte| {
            let entry = self.0[usize::from(byte)];
            (words.wrapping_shr(entry as u32) | entry, lengths + entry as u32)
        });
        (words.wrapping_shr(lengths.wrapping_neg()), lengths)
    }
}

/// For every string of [`MAX_LENGTH`] bits, the byte whose word starts it, over that word's length.
pub(super) struct DecodingTable([u16; TABLE_LEN]);

impl DecodingTable {
    #[inline(always)]
    pub(super) fn new(code: &Code) -> Self {
        let mut table = [0; TABLE_LEN];
        let words = canonical_words(&code.lengths);
        for (byte, (&length, word)) in (0..).zip(code.lengths.iter().zip(words)) {
            if length != 0 {
                let span = TABLE_LEN >> length;
                table[word as usize * span..][..span].fill(byte << 8 | u16::from(length));
            }
        }
        Self(table)
    }

    #[inline(always)]
    pub(super) fn take(&self, reader: &mut BitReader) -> u8 {
        let entry = self.0[reader.peek(MAX_LENGTH.into()) as usize];
        reader.consume(entry.into());
        (entry >> 8) as u8
    }
}
