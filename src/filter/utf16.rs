//! Turns UTF-16 into UTF-8, so that the filters for text can read it and there is less to sort.
//!
//! Each unit of two bytes is written as UTF-8 would write a character with its number, so any bytes
//! survive. The layout is a byte for the order, 0 if the low byte comes first, or else 1; the units;
//! and the last byte of a block whose length is odd.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::base::fraction::Fraction;
use crate::bits::ByteReader;
use crate::codec::{Codec, Scratch};

/// The UTF-16 filter.
#[derive(Default)]
pub(crate) struct Utf16 {
    /// The byte order, if that is known already.
    pub is_big_endian: Option<bool>,
}

/// The bits of a byte that continues a character, under its mark.
const CONTINUATION: u8 = 0x80;
const CONTINUED_BITS: u32 = 6;
/// The marks of a first byte that one or two follow.
const FIRST_OF_TWO: u8 = 0xc0;
const FIRST_OF_THREE: u8 = 0xe0;
/// This many units are looked at, or converted, at a time.
const BATCH: usize = 64;

#[inline(always)]
fn unit(bytes: [u8; 2], is_big_endian: bool) -> u16 {
    if is_big_endian { u16::from_be_bytes(bytes) } else { u16::from_le_bytes(bytes) }
}

/// Of some units from all over `block`, how many there are, and how many are printable ASCII or white
/// space in each order.
fn census(block: &[u8]) -> (usize, [usize; 2]) {
    const BATCHES: usize = 64;
    let batches = block.as_chunks::<2>().0.chunks(BATCH);
    let step = batches.len().div_ceil(BATCHES).max(1);
    let units = batches.step_by(step).flatten();
    let plain = |is_big_endian| {
        units
            .clone()
            .filter(|&&bytes| matches!(unit(bytes, is_big_endian), 9..=13 | 32..=126))
            .count()
    };
    (units.clone().count(), [plain(false), plain(true)])
}

/// Whether `block` has the high bytes first, if it is text that the filter shortens by much.
pub(crate) fn is_big_endian(block: &[u8]) -> Option<bool> {
    const PLAIN: Fraction = Fraction(5, 8);
    let (units, [little, big]) = census(block);
    (little.max(big) > PLAIN.of(units)).then_some(big > little)
}

impl Codec for Utf16 {
    fn encode(&self, input: &[u8], output: &mut Buffer, _: &mut Scratch) -> usize {
        let is_big_endian = self.is_big_endian.unwrap_or_else(|| {
            let (_, [little, big]) = census(input);
            big > little
        });
        let (units, odd) = input.as_chunks();
        output.push(is_big_endian.into());
        for batch in units.chunks(BATCH) {
            let (room, mut len) = (output.spare(3 * BATCH), 0);
            for &bytes in batch {
                let unit = unit(bytes, is_big_endian);
                let [low, middle, high] =
                    [0, 1, 2].map(|part| (unit >> (part * CONTINUED_BITS)) as u8);
                let continued = |bits: u8| CONTINUATION | (bits % (1 << CONTINUED_BITS));
                let (written, count) = match unit {
                    ..0x80 => ([low, 0, 0], 1),
                    0x80..0x800 => ([FIRST_OF_TWO | middle, continued(low), 0], 2),
                    _ => ([FIRST_OF_THREE | high, continued(middle), continued(low)], 3),
                };
                room[len..len + 3].copy_from_slice(&written);
                len += count;
            }
            output.commit(len);
        }
        output.extend_from_slice(odd);
        1
    }

    fn decode(&self, input: &[u8], output: &mut [u8], _: &mut Scratch) -> Result<(), Corrupt> {
        const NO_UTF8: &str = "a unit is not written as in UTF-8";
        let mut fields = ByteReader::new(input);
        let (order, (units, odd)) = (fields.byte()?, output.as_chunks_mut());
        require(order <= 1, "the byte order is out of range")?;
        for bytes in units {
            let (first, following) = match fields.byte()? {
                first @ ..CONTINUATION => (first, 0),
                first @ FIRST_OF_TWO..FIRST_OF_THREE => (first - FIRST_OF_TWO, 1),
                first @ FIRST_OF_THREE..0xf0 => (first - FIRST_OF_THREE, 2),
                _ => return Err(Corrupt(NO_UTF8)),
            };
            let mut unit = u16::from(first);
            for &byte in fields.take(following)? {
                require((CONTINUATION..FIRST_OF_TWO).contains(&byte), NO_UTF8)?;
                unit = unit << CONTINUED_BITS | u16::from(byte - CONTINUATION);
            }
            *bytes = if order == 1 { unit.to_be_bytes() } else { unit.to_le_bytes() };
        }
        odd.copy_from_slice(fields.exactly(odd.len())?);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, prose, round_trip};

    #[test]
    fn text_in_either_order_becomes_utf8() {
        let text = "Straße 12, Zürich: 5 €\n";
        for (order, bytes) in [u16::to_le_bytes, u16::to_be_bytes].into_iter().enumerate() {
            let input: Vec<u8> = text.encode_utf16().flat_map(bytes).collect();
            assert_eq!(is_big_endian(&input), Some(order as u8 == 1));
            assert_eq!(
                round_trip(&Utf16::default(), &input),
                [&[order as u8], text.as_bytes()].concat()
            );
        }
    }

    #[test]
    fn every_unit_and_an_odd_byte_come_back() {
        round_trip(
            &Utf16::default(),
            &(0..=u16::MAX).flat_map(u16::to_le_bytes).chain([7]).collect::<Vec<_>>(),
        );
    }

    #[test]
    fn other_data_does_not_suit() {
        assert!(
            [prose(9000), noise(9000), vec![0; 9000], Vec::new()]
                .iter()
                .all(|it| is_big_endian(it).is_none())
        );
    }

    #[test]
    fn what_is_not_utf8_is_refused() {
        for coded in [&[0, 0x80][..], &[0, 0xc2, b'a'], &[0, 0xf0, 0x80, 0x80, 0x80], &[2, b'a']] {
            assert!(
                Utf16::default().decode(coded, &mut [0; 2], &mut Scratch::new()).is_err(),
                "{coded:?}"
            );
        }
    }
}
