//! A codec of your own: each byte becomes its difference from the one before.

use bitwring::{Buffer, Codec, Corrupt, Scratch, Stage};

struct Differences;

impl Codec for Differences {
    fn encode(&self, input: &[u8], output: &mut Buffer, _: &mut Scratch) -> usize {
        let mut previous = 0;
        for &byte in input {
            output.extend_from_slice(&[byte.wrapping_sub(previous)]);
            previous = byte;
        }
        0 // None of the output is tables.
    }

    fn decode(&self, input: &[u8], output: &mut [u8], _: &mut Scratch) -> Result<(), Corrupt> {
        if input.len() != output.len() {
            return Err(Corrupt::new("there is not one difference for each byte"));
        }
        let mut previous: u8 = 0;
        for (byte, &difference) in output.iter_mut().zip(input) {
            *byte = previous.wrapping_add(difference);
            previous = *byte;
        }
        Ok(())
    }
}

/// Huffman coding makes use of the small differences of a smooth wave.
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let wave: Vec<u8> =
        (0..9999).map(|at| (128.0 + 99.0 * (at as f32 / 50.0).sin()) as u8).collect();
    let (mut differences, mut scratch) = (Buffer::new(), Scratch::new());
    Differences.encode(&wave, &mut differences, &mut scratch);

    let mut restored = vec![0; wave.len()];
    Differences.decode(&differences, &mut restored, &mut scratch)?;
    assert_eq!(restored, wave);

    let huffman: Stage = "huffman".parse()?;
    for (name, bytes) in [("wave", &wave[..]), ("differences", &differences)] {
        let mut coded = Buffer::new();
        huffman.codec().encode(bytes, &mut coded, &mut scratch);
        println!("{name}: {} bytes, and {} in Huffman codes", bytes.len(), coded.len());
    }
    Ok(())
}
