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
mod twins;

use contexts::Profile;
use model::{Model, Sizes};
pub(crate) use twins::Twins;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::ByteReader;
use crate::codec::{Codec, Scratch};
use crate::parts::range::{RangeDecoder, RangeEncoder};
use crate::parts::survey::{Class, survey};
use crate::simd::Cpu;

/// The context-mixing codec, with `N` contexts.
pub(crate) struct Mix<const N: usize>;

/// The first byte of the layout, where it is no stride.
const TEXT: u8 = 0;

/// The profile that suits most of `input`.
fn profile(cpu: Cpu, input: &[u8]) -> Profile {
    /// Data without records is mostly aligned to this. Only the encoder depends on it.
    const USUAL_STRIDE: usize = 4;
    let mut shares = [0; 256];
    for stretch in survey(cpu, input) {
        shares[match stretch.content {
            Class::Text => usize::from(TEXT),
            // Bytes that are one or two back are contexts already.
            Class::Records(stride @ 3..256) => stride,
            _ => USUAL_STRIDE,
        }] += stretch.range.len();
    }
    Profile::from((0..=255).max_by_key(|&byte| shares[usize::from(byte)]).unwrap_or(0))
}

impl From<u8> for Profile {
    fn from(byte: u8) -> Self {
        if byte == TEXT { Self::Text } else { Self::Binary(byte) }
    }
}

impl From<Profile> for u8 {
    fn from(profile: Profile) -> Self {
        match profile {
            Profile::Text => TEXT,
            Profile::Binary(stride) => stride,
        }
    }
}

/// For the stream of `len` bytes. Only data built against the model needs more, which a first try measures.
fn room_for(len: usize) -> usize {
    len + len / 8 + 64
}

/// What [`Codec::tables`] says of a coded `input`.
fn describe(contexts: usize, input: &[u8], memory: usize) -> Result<Vec<String>, Corrupt> {
    let kind = match Profile::from(ByteReader::new(input).byte()?) {
        Profile::Text => "text".into(),
        Profile::Binary(stride) => format!("records of {stride} bytes"),
    };
    Ok(vec![format!("{contexts} contexts for {kind}, in {} MiB", memory.div_ceil(1 << 20))])
}

impl<const N: usize> Mix<N> {
    /// This is part of the format.
    fn sizes(len: usize) -> Sizes {
        Sizes::new((len / 16 * N).min(N << 19), (len / 4).min(1 << 22))
    }

    fn model_memory(len: usize) -> usize {
        Model::<N>::memory(Self::sizes(len))
    }

    fn model(len: usize, profile: Profile, memory: &mut Buffer) -> Model<'_, N> {
        Model::new(Self::sizes(len), profile, memory.lend(Self::model_memory(len)))
    }
}

impl<const N: usize> Codec for Mix<N> {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let Scratch { cpu, memory, meter_share, .. } = scratch;
        let profile = profile(*cpu, input);
        output.push(profile.into());
        let mut room = room_for(input.len());
        loop {
            let (mut model, encoder) =
                (Self::model(input.len(), profile, memory), RangeEncoder::new(output.spare(room)));
            let len = model.code(*cpu, encoder, input, 0..input.len(), meter_share).finish();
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
        let (mut fields, len) = (ByteReader::new(input), output.len());
        let mut model = Self::model(len, fields.byte()?.into(), &mut scratch.memory);
        let decoder = RangeDecoder::new(fields.rest());
        model.code(scratch.cpu, decoder, output, 0..len, &mut scratch.meter_share).finish()
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        describe(N, input, Self::model_memory(len))
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        Self::model_memory(len) as u64
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        self.encoding_memory(len)
    }
}
