use bitvec::prelude::*;

use super::*;
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::testing::bit_string;

#[test]
fn fields_of_every_width_match_a_plain_bit_vector() {
    let mut random = fastrand::Rng::with_seed(1);
    let fields: Vec<(u64, u32)> = (0..2000)
        .map(|_| random.u32(0..=REGISTER_BITS))
        .collect::<Vec<_>>()
        .into_iter()
        .map(|width| (random.u64(..) & ((1 << width) - 1), width))
        .collect();
    let mut expected = BitVec::<u8, Msb0>::new();
    let mut output = Buffer::new();
    BitWriter::append(&mut output, 2000 * 56, |writer| {
        for &(value, width) in &fields {
            writer.write(value, width);
            expected.extend((0..width).rev().map(|bit| value >> bit & 1 == 1));
        }
    });
    expected.set_uninitialized(false);
    assert_eq!(&output[..], expected.as_raw_slice());

    let mut reader = BitReader::new(&output);
    for (value, width) in fields {
        assert_eq!(reader.read(width), value);
    }
    assert_eq!(reader.finish(), Ok(()));
}

#[test]
fn gamma_codes_are_the_textbook_ones() {
    for (value, code) in (1..).zip(["1", "010", "011", "00100", "00101", "00110"]) {
        assert_eq!(bit_string(|writer| writer.write_gamma(value)), code);
    }
}

#[test]
fn gamma_codes_longer_than_the_register_round_trip() {
    for value in (0..40).flat_map(|power| [1 << power, (2 << power) - 1]) {
        let mut output = Buffer::new();
        BitWriter::append(&mut output, 128, |writer| writer.write_gamma(value));
        assert_eq!(BitReader::new(&output).read_gamma(), Ok(value));
    }
    assert!(BitReader::new(&[0; 9]).read_gamma().is_err());
}

#[test]
fn a_reader_reports_overrun_and_left_over_bytes() {
    let mut reader = BitReader::new(&[0xff]);
    assert_eq!(reader.read(12), 0xff0);
    assert_eq!(reader.finish(), Err(Corrupt::ENDS_EARLY));
    assert_eq!(BitReader::new(&[0]).finish(), Err(Corrupt::LEFT_OVER));
}

#[test]
fn varints_have_one_form() {
    assert_eq!(ByteReader::new(&[0xac, 0x02]).varint(), Ok(300));
    assert!(ByteReader::new(&[0x80, 0x00]).varint().is_err());
    assert!(ByteReader::new(&[0xff; 10]).varint().is_err());
    assert_eq!(ByteReader::new(&[0x80]).varint(), Err(Corrupt::ENDS_EARLY));
}
