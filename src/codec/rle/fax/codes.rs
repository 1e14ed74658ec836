//! The code words of ITU-T T.4, and how a run is spelled with them.

use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter};

/// The words for runs of 0 to 63 pixels, and then for 64, 128 and so on up to 1728.
const WHITE: &str = "
    00110101 000111 0111 1000 1011 1100 1110 1111 10011 10100 00111 01000 001000 000011 110100
    110101 101010 101011 0100111 0001100 0001000 0010111 0000011 0000100 0101000 0101011 0010011
    0100100 0011000 00000010 00000011 00011010 00011011 00010010 00010011 00010100 00010101
    00010110 00010111 00101000 00101001 00101010 00101011 00101100 00101101 00000100 00000101
    00001010 00001011 01010010 01010011 01010100 01010101 00100100 00100101 01011000 01011001
    01011010 01011011 01001010 01001011 00110010 00110011 00110100

    11011 10010 010111 0110111 00110110 00110111 01100100 01100101 01101000 01100111 011001100
    011001101 011010010 011010011 011010100 011010101 011010110 011010111 011011000 011011001
    011011010 011011011 010011000 010011001 010011010 011000 010011011 ";
const BLACK: &str = "
    0000110111 010 11 10 011 0011 0010 00011 000101 000100 0000100 0000101 0000111 00000100
    00000111 000011000 0000010111 0000011000 0000001000 00001100111 00001101000 00001101100
    00000110111 00000101000 00000010111 00000011000 000011001010 000011001011 000011001100
    000011001101 000001101000 000001101001 000001101010 000001101011 000011010010 000011010011
    000011010100 000011010101 000011010110 000011010111 000001101100 000001101101 000011011010
    000011011011 000001010100 000001010101 000001010110 000001010111 000001100100 000001100101
    000001010010 000001010011 000000100100 000000110111 000000111000 000000100111 000000101000
    000001011000 000001011001 000000101011 000000101100 000001011010 000001100110 000001100111

    0000001111 000011001000 000011001001 000001011011 000000110011 000000110100 000000110101
    0000001101100 0000001101101 0000001001010 0000001001011 0000001001100 0000001001101
    0000001110010 0000001110011 0000001110100 0000001110101 0000001110110 0000001110111
    0000001010010 0000001010011 0000001010100 0000001010101 0000001011010 0000001011011
    0000001100100 0000001100101 ";
/// The words for 1792 to 2560 pixels of either colour.
const EITHER: &str = "
    00000001000 00000001100 00000001101 000000010010 000000010011 000000010100 000000010101
    000000010110 000000010111 000000011100 000000011101 000000011110 000000011111 ";

const LONGEST_WORD: u32 = 13;
const LONGEST_RUN: u32 = 2560;
const WORD_COUNT: usize = 64 + LONGEST_RUN as usize / 64;

pub(super) const INVALID_CODE: Corrupt = Corrupt("a fax code is invalid");
pub(super) const PAST_THE_ROW: &str = "a run goes past the end of its row";

/// A code word's bits, and how many there are.
pub(super) type CodeWord = (u16, u8);

const fn parse(lists: [&str; 2]) -> [CodeWord; WORD_COUNT] {
    let mut words = [(0, 0); WORD_COUNT];
    let (mut count, mut at) = (0, 0);
    while at < lists[0].len() + lists[1].len() {
        let character = if at < lists[0].len() {
            lists[0].as_bytes()[at]
        } else {
            lists[1].as_bytes()[at - lists[0].len()]
        };
        if character.is_ascii_digit() {
            words[count] = (2 * words[count].0 + (character - b'0') as u16, words[count].1 + 1);
        } else if count < WORD_COUNT && words[count].1 > 0 {
            count += 1;
        }
        at += 1;
    }
    assert!(count == WORD_COUNT);
    words
}

/// White, then black.
static WORDS: [[CodeWord; WORD_COUNT]; 2] = [parse([WHITE, EITHER]), parse([BLACK, EITHER])];

/// For every string of `log2(LEN)` bits, the index of the word that starts it, over four bits of
/// length; or 0.
pub(super) const fn decoding_table<const LEN: usize>(words: &[CodeWord]) -> [u16; LEN] {
    let mut table = [0; LEN];
    let mut index = 0;
    while index < words.len() {
        let (bits, len) = words[index];
        let span = LEN >> len;
        let mut slot = 0;
        while slot < span {
            assert!(table[bits as usize * span + slot] == 0, "one word starts another");
            table[bits as usize * span + slot] = (index as u16) << 4 | len as u16;
            slot += 1;
        }
        index += 1;
    }
    table
}

static RUNS: [[u16; 1 << LONGEST_WORD]; 2] = [decoding_table(&WORDS[0]), decoding_table(&WORDS[1])];

#[inline(always)]
pub(super) fn write_word(writer: &mut BitWriter, (bits, len): CodeWord) {
    writer.write(bits.into(), len.into());
}

/// Reads a word by its [`decoding_table`], and returns its index.
#[inline(always)]
pub(super) fn read_word<const LEN: usize>(
    reader: &mut BitReader,
    table: &[u16; LEN],
) -> Result<u32, Corrupt> {
    reader.refill();
    let entry = table[reader.peek(LEN.ilog2()) as usize];
    reader.consume(u32::from(entry % 16));
    if entry == 0 { Err(INVALID_CODE) } else { Ok(u32::from(entry >> 4)) }
}

/// `colour` is even for white and odd for black.
#[inline(always)]
pub(super) fn write_run(writer: &mut BitWriter, colour: usize, mut run: u32) {
    let words = &WORDS[colour % 2];
    while run >= 64 {
        let part = run.min(LONGEST_RUN) / 64;
        write_word(writer, words[63 + part as usize]);
        run -= 64 * part;
    }
    write_word(writer, words[run as usize]);
}

/// Reads a run that starts at `start`, and returns where it ends.
#[inline(always)]
pub(super) fn read_run(
    reader: &mut BitReader,
    colour: usize,
    start: u32,
    width: u32,
) -> Result<u32, Corrupt> {
    let mut end = start;
    loop {
        let index = read_word(reader, &RUNS[colour % 2])?;
        end += if index < 64 { index } else { 64 * (index - 63) };
        require(end <= width, PAST_THE_ROW)?;
        if index < 64 {
            return Ok(end);
        }
    }
}
