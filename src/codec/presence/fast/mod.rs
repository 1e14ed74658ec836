//! Presence bits: each nibble gets one bit that says whether it is not zero, and only such nibbles
//! are kept. The layout is all the presence bits, then the kept nibbles, each padded to a byte.

#[cfg(target_arch = "x86_64")]
mod avx2;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{BitReader, BitWriter, ByteReader};
use crate::codec::{Codec, Scratch};
use crate::simd::Cpu;

/// The presence codec.
pub(crate) struct Presence;

/// Codes `input` into `flags` and `kept`, four bytes to a byte of flags.
fn encode_plainly(input: &[u8], flags: &mut [u8], kept: &mut BitWriter) {
    for (bytes, flags) in input.chunks(4).zip(flags) {
        *flags = 0;
        let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        for (index, nibble) in nibbles.enumerate() {
            *flags |= u8::from(nibble != 0) << (7 - index);
            kept.put(nibble.into(), 4 * u32::from(nibble != 0));
        }
        kept.flush();
    }
}

fn decode_plainly(flags: &[u8], kept: &mut BitReader, output: &mut [u8]) {
    for (bytes, &flags) in output.chunks_mut(4).zip(flags) {
        kept.refill();
        let mut nibble = |index: usize| kept.take(4 * u32::from(flags >> (7 - index) & 1)) as u8;
        for (index, byte) in bytes.iter_mut().enumerate() {
            *byte = nibble(2 * index) << 4 | nibble(2 * index + 1);
        }
    }
}

impl Codec for Presence {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let flags_len = input.len().div_ceil(4);
        let room = output.spare(flags_len + input.len() + 64);
        let (flags, kept) = room.split_at_mut(flags_len);
        let (done, nibbles) = match scratch.cpu {
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2(avx2) => avx2::encode(avx2, input, flags, kept),
            Cpu::Portable => (0, 0),
        };
        let unpaired = kept[nibbles / 2] >> 4;
        let mut writer = BitWriter::new(&mut kept[nibbles / 2..]);
        if nibbles % 2 == 1 {
            writer.put(unpaired.into(), 4);
        }
        encode_plainly(&input[done..], &mut flags[done / 4..], &mut writer);
        let len = flags_len + nibbles / 2 + writer.finish();
        output.commit(len);
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let (flags, kept) = (fields.take(output.len().div_ceil(4))?, fields.rest());
        let (done, nibbles) = match scratch.cpu {
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2(avx2) => avx2::decode(avx2, flags, kept, output),
            Cpu::Portable => (0, 0),
        };
        let mut reader = BitReader::at(kept, 4 * nibbles as u64);
        decode_plainly(&flags[done / 4..], &mut reader, &mut output[done..]);
        reader.finish()
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        len as u64 / 4
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::options::Options;
    use crate::stream::encoder::compress;
    use crate::testing::{round_trip, sparse_bits};

    #[test]
    fn textbook_nibbles() {
        assert_eq!(round_trip(&Presence, &[0b0000_0100, 0b0000_0001]), [0b0101_0000, 0b0100_0001]);
    }

    #[test]
    fn sparse_bits_take_what_the_textbook_says() {
        let input = sparse_bits(800_000, 40_000);
        assert!((346_000..350_000).contains(&(8 * round_trip(&Presence, &input).len())));
        let options = Options::new("presence:coded".parse().unwrap());
        assert!(8 * compress(&input, &options).unwrap().len() <= 232_000);
    }
}
