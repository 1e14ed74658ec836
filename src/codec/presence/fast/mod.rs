//! Presence bits as files get them. They are those of the plain version.
//!
//! - **The presence bits are padded to a byte,** and the block's length tells how many there are.
//!   So both parts are written at once, and the decoder need not search for the second.
//! - **Nothing branches on a nibble.** One that is zero is written and read in no bits.
//! - **With AVX2, byte shuffles drop and restore the zeros** of many nibbles at once. The loops
//!   here finish what is left of the block.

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
fn encode_portably(input: &[u8], flags: &mut [u8], kept: &mut BitWriter) {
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

fn decode_portably(flags: &[u8], kept: &mut BitReader, output: &mut [u8]) {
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
        encode_portably(&input[done..], &mut flags[done / 4..], &mut writer);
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
        decode_portably(&flags[done / 4..], &mut reader, &mut output[done..]);
        reader.finish()
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        len as u64 / 4
    }
}
