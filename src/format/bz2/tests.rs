//! Streams that no writer at hand makes, built bit by bit.

use super::*;
use crate::base::buffer::Buffer;
use crate::base::error::Error;
use crate::base::limits::Limits;
use crate::bits::{BitReader, BitWriter};
use crate::format::Format;
use crate::format::options::Options;
use crate::simd::Cpu;
use crate::stream::decoder::Decoder;
use crate::stream::encoder::compress;

fn decompress(stream: &[u8]) -> Result<Vec<u8>, Error> {
    let [one, many] = [1, 3].map(|threads| {
        let mut output = Vec::new();
        Decoder::new(stream)
            .limits(Limits::new().threads(threads))
            .write_to(&mut output)
            .map(|_| output)
    });
    assert_eq!(one.as_ref().ok(), many.as_ref().ok());
    many
}

fn stream_of(input: &[u8]) -> Vec<u8> {
    compress(input, &Options::default().format(Format::Bz2)).unwrap()
}

#[test]
fn the_crc_is_bzip2s() {
    let mut crc = Crc::default();
    crc.update(Cpu::detect(), b"123456789");
    assert_eq!(crc.finish(), 0xfc89_1918);
}

#[test]
fn a_block_mark_inside_a_block_misleads_nobody() {
    // The mark is spelled by the bitmaps of the bytes in use: 16 bits each for three rows.
    let used = (0..48u8).filter(|byte| BLOCK_MARK >> (47 - byte) & 1 == 1);
    let input = used.collect::<Vec<u8>>().repeat(50);
    let stream = stream_of(&input);
    assert_eq!(BitReader::at(&stream, 32 + 48 + 32 + 25 + 16).read(48), BLOCK_MARK);
    assert_eq!(decompress(&stream.repeat(5)).unwrap(), input.repeat(5));
}

/// A stream for the byte `a`, with two tables and any number of selectors.
fn built(is_randomised: bool, selectors: u64) -> Vec<u8> {
    let mut crc = Crc::default();
    crc.update(Cpu::Portable, b"a");
    let crc = u64::from(crc.finish());
    let mut stream = Buffer::new();
    stream.extend_from_slice(b"BZh1");
    BitWriter::append(&mut stream, 1 << 16, |writer| {
        let header = [(BLOCK_MARK, 48), (crc, 32), (is_randomised.into(), 1), (0, 24)];
        let used = [(0x0200, 16), (0x4000, 16), (2, 3), (selectors, 15)];
        // Three words of two bits each leave the code incomplete. Then a run of one, and the end.
        let rest = [(2, 5), (0, 3), (2, 5), (0, 3), (0b00_10, 4), (END_MARK, 48), (crc, 32)];
        let fields =
            header.into_iter().chain(used).chain((0..selectors).map(|_| (0, 1))).chain(rest);
        fields.for_each(|(value, bits)| writer.write(value, bits));
    });
    stream.to_vec()
}

#[test]
fn surplus_selectors_are_ignored() {
    assert_eq!(decompress(&built(false, 1)).unwrap(), b"a");
    assert_eq!(decompress(&built(false, 32_767)).unwrap(), b"a");
    assert!(decompress(&built(false, 0)).is_err());
}

#[test]
fn a_randomised_block_is_refused_by_name() {
    assert!(decompress(&built(true, 1)).unwrap_err().to_string().contains("randomised"));
}

#[test]
fn every_short_string_of_two_letters_round_trips() {
    for number in 1u32..2048 {
        let input: Vec<u8> =
            (0..number.ilog2()).map(|bit| b'a' + (number >> bit & 1) as u8).collect();
        assert_eq!(
            crate::stream::decoder::decompress(&stream_of(&input.repeat(1 + number as usize % 7)))
                .unwrap(),
            input.repeat(1 + number as usize % 7)
        );
    }
}
