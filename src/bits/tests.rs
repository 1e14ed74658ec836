use bitvec::prelude::*;

use super::order::Order;
use super::reader::Reader;
use super::writer::Writer;
use super::*;
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;

/// Writes fields of every width and reads them back, from each field's position too. `push` adds a
/// field to a plain bit vector, which the bytes must equal.
fn check_fields<O: Order + BitOrder>(push: impl Fn(&mut BitVec<u8, O>, u64, u32)) {
    let mut random = fastrand::Rng::with_seed(1);
    let widths: Vec<u32> = (0..2000).map(|_| random.u32(0..=REGISTER_BITS)).collect();
    let fields: Vec<(u64, u32)> =
        widths.into_iter().map(|width| (random.u64(..) & ((1 << width) - 1), width)).collect();
    let (mut expected, mut output) = (BitVec::new(), Buffer::new());
    Writer::<O>::append(&mut output, 2000 * 56, |writer| {
        for &(value, width) in &fields {
            writer.write(value, width);
            push(&mut expected, value, width);
        }
    });
    expected.set_uninitialized(false);
    assert_eq!(&output[..], expected.as_raw_slice());

    let mut reader = Reader::<O>::new(&output);
    for (value, width) in fields {
        assert!(width == 0 || Reader::<O>::at(&output, reader.position()).peek(width) == value);
        assert_eq!(reader.read(width), value);
    }
    assert_eq!(reader.finish(), Ok(()));
}

#[test]
fn fields_of_every_width_match_a_plain_bit_vector_in_either_order() {
    let bits = |value: u64, width| (0..width).map(move |bit| value >> bit & 1 == 1);
    check_fields::<Msb0>(|vector, value, width| vector.extend(bits(value, width).rev()));
    check_fields::<Lsb0>(|vector, value, width| vector.extend(bits(value, width)));
}

#[test]
fn gamma_codes_are_the_textbook_ones() {
    for (value, code) in (1..).zip(["1", "010", "011", "00100", "00101", "00110"]) {
        let mut bytes = Buffer::new();
        let len = BitWriter::append(&mut bytes, 8, |writer| writer.write_gamma(value));
        assert_eq!(BitString::from(&bytes.view_bits()[..len as usize]).to_string(), code);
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
    let mut reader = LsbReader::new(&[0xff]);
    assert_eq!((reader.read(12), reader.finish()), (0x0ff, Err(Corrupt::ENDS_EARLY)));
    assert_eq!(BitReader::new(&[0]).finish(), Err(Corrupt::LEFT_OVER));
}

#[test]
fn varints_have_one_form() {
    assert_eq!(ByteReader::new(&[0xac, 0x02]).varint(), Ok(300));
    assert!(ByteReader::new(&[0x80, 0x00]).varint().is_err());
    assert!(ByteReader::new(&[0xff; 10]).varint().is_err());
    assert_eq!(ByteReader::new(&[0x80]).varint(), Err(Corrupt::ENDS_EARLY));
}
