//! Huffman coding as files get it. [`crate::parts::huffman`] has the code, since `lz77` shares it.
//!
//! The plain version follows one bit at a time, and leaves its code to be sent some other way. This
//! one has the same code lengths, and differs in these ways:
//!
//! - **Only the lengths are stored.** Both sides make canonical words from them, which takes less
//!   room than a tree.
//! - **Words are at most 11 bits long, or 12 in a wavelet tree,** so one look-up in a small table
//!   decodes a word. Where Huffman's tree grows deeper, package-merge finds the best code that
//!   fits.
//! - **A new code starts where the data changes,** and from 64 KiB on it is fitted to a sample, as
//!   counting every byte would take about as long as coding it.
//! - **From 2 KiB on, the bits are in another order.** Words in a row must be decoded in turn,
//!   since each starts where the last has ended. A wavelet tree has the first bit of all words,
//!   then the second, and vector instructions move sixteen or more symbols at a time through that.
//! - **A byte that is alone takes no bits,** and long runs of the commonest take next to none.
//!
//! A block of wavelet trees starts with a zero byte, which no segment does. Any other is in
//! streams: one that is too short for the layout to matter, or one that was written under the
//! stage's former id.

use super::english;
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::codec::{Codec, Scratch};
use crate::parts::histogram::Counts;
use crate::parts::huffman::{self, BodyLayout, ByteCode, Codes, code_for};
use crate::parts::segments::Cutting;
use crate::parts::show::show_table;

const HAS_WAVELET_TREES: u8 = 0;

/// The Huffman codec.
#[derive(Default)]
pub(crate) struct Huffman {
    /// A code to use for everything, which spares the counting pass.
    known: Option<ByteCode>,
}

impl Huffman {
    /// Codes with known frequencies. Bytes that they lack get the longest words.
    pub(crate) fn with_counts(counts: &Counts) -> Self {
        Self { known: Some(code_for(&counts.map(|count| count.saturating_mul(2).max(1)))) }
    }

    pub(crate) fn english() -> Self {
        Self::with_counts(&english::counts())
    }
}

/// The segments of a coded block, and their layout.
pub(super) fn parse<'a, 'b>(input: &'a [u8], memory: &'b mut Buffer) -> (&'a [u8], BodyLayout<'b>) {
    match input {
        [HAS_WAVELET_TREES, segments @ ..] => (segments, BodyLayout::WaveletTree(memory)),
        _ => (input, BodyLayout::Streams),
    }
}

impl Codec for Huffman {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let codes = self.known.as_ref().map_or(Codes::Fitted(Cutting::Quick), Codes::Known);
        if input.len() < huffman::MIN_BODY {
            return huffman::encode(scratch.cpu, input, codes, BodyLayout::Streams, output);
        }
        output.push(HAS_WAVELET_TREES);
        let layout = BodyLayout::WaveletTree(&mut scratch.memory);
        huffman::encode(scratch.cpu, input, codes, layout, output)
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let (segments, layout) = parse(input, &mut scratch.memory);
        huffman::decode(scratch.cpu, segments, layout, output)
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let (mut lines, mut memory) = (Vec::new(), Buffer::new());
        let (segments, layout) = parse(input, &mut memory);
        huffman::for_each_code(segments, len, layout, |len, code| {
            let lengths = show_table(code.lengths.map(u32::from));
            lines.push(format!("code lengths for {len} bytes: {lengths}"));
        })?;
        Ok(lines)
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        (len / 2 + huffman::MEMORY) as u64
    }

    fn decoding_memory(&self, _: usize) -> u64 {
        huffman::MEMORY as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parts::histogram;
    use crate::testing::round_trip;

    #[test]
    fn a_known_table_codes_bytes_that_its_sample_lacked() {
        let codec = Huffman::with_counts(&histogram::count(&[b'a'; 100]));
        let input = [[b'a'; 4000].as_slice(), &crate::simd::ascending()].concat();
        assert!(round_trip(&codec, &input).len() < 1000);
    }

    #[test]
    fn tables_follow_the_data() {
        let mut random = fastrand::Rng::with_seed(3);
        let input: Vec<u8> = (0..4 << 16).map(|at| (at >> 16) as u8 * 2 + random.u8(..2)).collect();
        assert!(round_trip(&Huffman::default(), &input).len() < input.len() / 8 + 200);
    }
}
