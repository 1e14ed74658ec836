//! Writes each block in the shortest of its three forms.

use super::Piece;
use super::blocks::Block;
use super::tokens::{Counts, EXTRA_BITS, SLOTS, SYMBOLS, Token};
use crate::base::buffer::Buffer;
use crate::bits::{LsbWriter, REGISTER_BITS};
use crate::parts::deflate::codes::{Codes, Header};
use crate::parts::deflate::symbols::END_OF_BLOCK;
use crate::parts::deflate::{DYNAMIC, FIXED, STORED, TYPE_BITS, Tally};
use crate::parts::prefix::mirrored;
use crate::simd::{Cpu, Isa, dispatch};

/// Ends a stream after a piece that was not known to be the last. Under the fixed codes, the word for
/// the end of a block is seven zeros.
pub(crate) const EMPTY_LAST_BLOCK: [u8; 2] = [1 | (FIXED as u8) << 1, 0];
/// Tokens are asked for this many before they are written, as they have left the cache by then.
const LEAD: usize = 256;

const MAX_STORED: usize = u16::MAX as usize;
/// The most that a stored block takes beside its bytes: its type, padding, and its length twice.
const STORED_BITS: u64 = 1 + TYPE_BITS as u64 + 7 + 2 * u16::BITS as u64;

/// A way to code some symbols.
pub(super) struct Coding {
    pub codes: Codes,
    /// `None` for the fixed codes.
    header: Option<Header>,
    /// Of the whole block.
    pub bits: u64,
}

impl Coding {
    /// The better of the two.
    pub(super) fn of(counts: &Counts) -> Self {
        let [fixed, own] = Self::both(counts);
        if own.bits < fixed.bits { own } else { fixed }
    }

    /// With the fixed codes, and with the best.
    pub(super) fn both(counts: &Counts) -> [Self; 2] {
        let mut counts = counts.clone();
        counts.0[END_OF_BLOCK] = 1;
        let coding = |codes: Codes, header: Option<Header>| {
            let symbols = codes.lengths().zip(EXTRA_BITS).zip(counts.0);
            let bits =
                symbols.map(|((word, extra), count)| u64::from(word + extra) * u64::from(count));
            let bits = bits.sum::<u64>() + header.as_ref().map_or(0, Header::bits);
            Self { codes, header, bits: u64::from(1 + TYPE_BITS) + bits }
        };
        let codes = Codes::optimal(counts.litlen(), counts.distance());
        let header = Header::of(&codes);
        [coding(Codes::fixed(), None), coding(codes, Some(header))]
    }

    /// Writes what comes before a block's first symbol.
    pub(super) fn write_start(&self, writer: &mut LsbWriter, is_last: bool) {
        write_type(writer, if self.header.is_some() { DYNAMIC } else { FIXED }, is_last);
        self.header.iter().for_each(|header| header.write(writer));
    }

    pub(super) fn header_bits(&self) -> u64 {
        self.header.as_ref().map_or(0, Header::bits)
    }
}

/// Appends the `blocks` of the `tokens` of a `piece`. They end on a whole byte: with the stream if the
/// piece is the last, and otherwise if need be with an empty stored block.
pub(super) fn write(
    cpu: Cpu,
    Piece { padded, is_last, .. }: Piece,
    tokens: &[Token],
    blocks: &[Block],
    output: &mut Buffer,
    tally: &mut Tally,
) {
    let max_bits = STORED_BITS + blocks.iter().map(|it| stored_bits(it.bytes.len())).sum::<u64>();
    LsbWriter::append(output, max_bits, |writer| {
        for (number, block) in blocks.iter().enumerate() {
            let is_last = is_last && number + 1 == blocks.len();
            let (own, coding) = (&tokens[block.tokens.clone()], Coding::of(&block.counts));
            if coding.bits > stored_bits(block.bytes.len()) {
                write_stored(writer, &padded[block.bytes.clone()], is_last, tally);
            } else {
                write_coded(cpu, writer, own, &coding, is_last);
                tally.blocks += 1;
                tally.header_bits += coding.header_bits();
            }
        }
        if !is_last && writer.position() % 8 != 0 {
            write_stored_block(writer, &[], false);
        }
    });
}

fn stored_bits(len: usize) -> u64 {
    8 * len as u64 + STORED_BITS * len.div_ceil(MAX_STORED).max(1) as u64
}

fn write_type(writer: &mut LsbWriter, kind: u64, is_last: bool) {
    writer.write(u64::from(is_last) | kind << 1, 1 + TYPE_BITS);
}

fn write_stored(writer: &mut LsbWriter, bytes: &[u8], is_last: bool, tally: &mut Tally) {
    let count = bytes.len().div_ceil(MAX_STORED);
    for (number, bytes) in bytes.chunks(MAX_STORED).enumerate() {
        write_stored_block(writer, bytes, is_last && number + 1 == count);
    }
    tally.blocks += count as u64;
    tally.stored_blocks += count as u64;
}

fn write_stored_block(writer: &mut LsbWriter, bytes: &[u8], is_last: bool) {
    write_type(writer, STORED, is_last);
    let len = bytes.len() as u16;
    for bytes in [&len.to_le_bytes(), &(!len).to_le_bytes(), bytes] {
        writer.write_aligned(bytes);
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(8))]
struct Word {
    mirrored: u32,
    length: u8,
    /// With the extra bits.
    total: u8,
}

fn write_coded(cpu: Cpu, writer: &mut LsbWriter, tokens: &[Token], coding: &Coding, is_last: bool) {
    coding.write_start(writer, is_last);
    let codes = &coding.codes;
    let mut table = [Word::default(); SLOTS];
    for ((symbol, word), length) in (0..SYMBOLS).zip(codes.words()).zip(codes.lengths()) {
        let mirrored = mirrored(word, length.into());
        table[symbol] = Word { mirrored, length, total: length + EXTRA_BITS[symbol] };
    }
    // Passed by value, it stays in registers.
    let taken = std::mem::replace(writer, LsbWriter::new(&mut []));
    *writer = dispatch!(cpu, |isa| write_tokens(isa, taken, tokens, &table));
}

#[inline(always)]
fn write_tokens<'a>(
    isa: impl Isa,
    mut writer: LsbWriter<'a>,
    tokens: &[Token],
    table: &[Word; SLOTS],
) -> LsbWriter<'a> {
    let bits = |token: &Token| {
        let word = &table[token.symbol()];
        (
            u64::from(token.extra().wrapping_shl(word.length.into()) | word.mirrored),
            u32::from(word.total),
        )
    };
    let joined = |(low, low_count): (u64, u32), (high, high_count): (u64, u32)| {
        (low | high.wrapping_shl(low_count), low_count + high_count)
    };
    let (groups, rest) = tokens.as_chunks();
    for group @ [a, b, c, d] in groups {
        isa.prefetch(group, LEAD);
        // A token has at most 28 bits, so two always fit between flushes. As a rule, four do.
        let (first, second) = (joined(bits(a), bits(b)), joined(bits(c), bits(d)));
        let (value, count) = joined(first, second);
        if count <= REGISTER_BITS {
            writer.write(value, count);
        } else {
            writer.write(first.0, first.1);
            writer.write(second.0, second.1);
        }
    }
    for (value, count) in rest.iter().chain([&Token::END]).map(bits) {
        writer.write(value, count);
    }
    writer
}
