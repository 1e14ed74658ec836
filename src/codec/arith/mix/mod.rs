//! Context mixing: many contexts each predict the next byte, and a mixer learns whom to believe.
//!
//! The idea is that of Matt Mahoney's PAQ, with its logistic mixing and its match model. Here a
//! whole nibble is predicted at once, in one vector. The model's constants are part of the format.
//!
//! The layout is one byte, 0 for text or else the length of a record, and then the coded bits.

mod block;
mod contexts;
mod matcher;
mod mixer;
mod model;
mod slots;

use contexts::Profile;
use model::Model;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::ByteReader;
use crate::codec::{Codec, Scratch};
use crate::parts::range::{RangeDecoder, RangeEncoder};
use crate::parts::survey::{Content, survey};
use crate::simd::{Cpu, dispatch};

/// The context-mixing codec, with `N` contexts.
pub(crate) struct Mix<const N: usize>;

/// The first byte of the layout, where it is no stride.
const TEXT: u8 = 0;

/// The profile that suits most of `input`.
fn profile(cpu: Cpu, input: &[u8]) -> Profile {
    /// Data without records is mostly aligned to this. Only the encoder depends on it.
    const USUAL_STRIDE: usize = 4;
    let mut shares = [0; 256];
    for section in survey(cpu, input) {
        shares[match section.content {
            Content::Text => usize::from(TEXT),
            // Bytes that are one or two back are contexts already.
            Content::Records(stride @ 3..256) => stride,
            _ => USUAL_STRIDE,
        }] += section.range.len();
    }
    Profile::from((0..=255).max_by_key(|&byte| shares[usize::from(byte)]).unwrap_or(0))
}

impl From<u8> for Profile {
    fn from(byte: u8) -> Self {
        if byte == TEXT { Self::Text } else { Self::Binary(byte) }
    }
}

impl<const N: usize> Codec for Mix<N> {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let profile = profile(scratch.cpu, input);
        output.push(match profile {
            Profile::Text => TEXT,
            Profile::Binary(stride) => stride,
        });
        // Only data built against the model needs more room, which the first try then measures.
        let mut room = input.len() + input.len() / 8 + 64;
        loop {
            let mut model = Model::<N>::new(input.len(), profile, &mut scratch.memory);
            let len = dispatch!(scratch.cpu, |isa| {
                let mut encoder = RangeEncoder::new(output.spare(room));
                model.code(isa, &mut encoder, input, &mut scratch.gauge);
                encoder.finish()
            });
            if len <= room {
                output.commit(len);
                return 1;
            }
            room = len;
        }
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let mut model = Model::<N>::new(output.len(), fields.byte()?.into(), &mut scratch.memory);
        dispatch!(scratch.cpu, |isa| {
            let mut decoder = RangeDecoder::new(fields.rest());
            model.code(isa, &mut decoder, output, &mut scratch.gauge);
            decoder.finish()
        })
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let kind = match Profile::from(ByteReader::new(input).byte()?) {
            Profile::Text => "text".into(),
            Profile::Binary(stride) => format!("records of {stride} bytes"),
        };
        Ok(vec![format!(
            "{N} contexts for {kind}, in {} MiB",
            self.encoding_memory(len).div_ceil(1 << 20)
        )])
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        Model::<N>::memory(len) as u64
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        self.encoding_memory(len)
    }
}
