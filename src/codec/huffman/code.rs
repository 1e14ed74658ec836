//! A canonical code for bytes: how it is stored, and the tables that apply it.

use super::tree::{canonical_words, code_lengths};
use crate::Buffer;
use crate::bits::{BitReader, BitWriter, unzigzag, zigzag};
use crate::codec::histogram::Counts;
use crate::error::{Corrupt, require};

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
        crate::codec::alphabet::write(writer, &self.lengths.map(|length| length != 0));
        let mut previous = 8;
        for &length in self.lengths.iter().filter(|&&length| length != 0) {
            writer.write_gamma(zigzag(i64::from(length) - previous) + 1);
            previous = i64::from(length);
        }
    }

    pub(super) fn read(reader: &mut BitReader) -> Result<Self, Corrupt> {
        let alphabet = crate::codec::alphabet::read(reader)?;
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

/// Code words, each over the eight bits of its length.
pub(super) struct EncodingTable<'a> {
    singles: [u32; 256],
    /// For two bytes at once, by their value as a little-endian number.
    pairs: Option<&'a [u32; 1 << 16]>,
}

impl<'a> EncodingTable<'a> {
    /// The table of pairs is built in `memory`, if coding `len` bytes repays that.
    #[inline(always)]
    pub(super) fn new(code: &Code, len: usize, memory: &'a mut Buffer) -> Self {
        let words = canonical_words(&code.lengths);
        let singles: [u32; 256] =
            std::array::from_fn(|byte| words[byte] << 8 | u32::from(code.lengths[byte]));
        let span = singles.iter().rposition(|&entry| entry != 0).map_or(0, |last| last + 1);
        if span * singles.iter().filter(|&&entry| entry != 0).count() > len / 3 {
            return Self { singles, pairs: None };
        }
        let pairs = memory.lend::<u32>(1 << 16);
        for (row, &second) in
            pairs.chunks_exact_mut(256).zip(&singles).filter(|(_, second)| **second != 0)
        {
            for (pair, first) in row[..span].iter_mut().zip(&singles) {
                *pair = ((first & !0xff) << (second % 32)) + first % 256 + second;
            }
        }
        Self { singles, pairs: pairs.first_chunk() }
    }

    /// Writes the words of `turns`, each of at most five bytes.
    #[inline(always)]
    pub(super) fn write<'b>(&self, writer: &mut BitWriter, turns: impl Iterator<Item = &'b [u8]>) {
        let single = |byte: &u8| self.singles[usize::from(*byte)];
        if let Some(table) = self.pairs {
            for (pairs, odd) in turns.map(<[u8]>::as_chunks) {
                let pairs = pairs.iter().map(|&pair| table[usize::from(u16::from_le_bytes(pair))]);
                write_joined(writer, pairs.chain(odd.iter().map(single)));
            }
        } else {
            for bytes in turns {
                write_joined(writer, bytes.iter().map(single));
            }
        }
    }
}

/// Joining the words first does not wait for the writer.
#[inline(always)]
fn write_joined(writer: &mut BitWriter, entries: impl Iterator<Item = u32>) {
    let (bits, lengths) = entries.fold((0u64, 0u32), |(bits, lengths), entry| {
        (bits.wrapping_shl(entry) | u64::from(entry >> 8), lengths.wrapping_add(entry))
    });
    writer.write(bits, lengths % 256);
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
