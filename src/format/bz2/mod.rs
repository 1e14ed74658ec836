//! The `.bz2` format of bzip2: short runs, the Burrows-Wheeler transform on rotations,
//! move-to-front, zero runs, and Huffman codes that may change every 50 symbols.
//!
//! Blocks follow each other without regard for byte boundaries, and do not say how long they are.

mod decode;
mod encode;
mod guesser;
mod marks;
mod reader;
mod rotations;
mod runs;
mod tables;
mod writer;

use super::reading::DamagedInput;

pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

/// A digit follows, which is the longest block in units of [`BLOCK_UNIT`].
const MAGIC: [u8; 3] = *b"BZh";
const BLOCK_UNIT: usize = 100_000;
const MAX_BLOCK: usize = 9 * BLOCK_UNIT;
/// No block is longer: 900,000 words of 20 bits, and its tables.
pub(super) const MAX_CODED: usize = 5 << 19;

const BLOCK_MARK: u64 = 0x3141_5926_5359;
const END_MARK: u64 = 0x1772_4538_5090;
const MARK_BITS: u32 = 48;
/// The bytes of a mark and the CRC after it, which start a block or end a stream.
const FRAMING_LEN: usize = (MARK_BITS as usize + 32) / 8;

/// Two digits of zero runs, 255 ranks, and the end of the block.
const MAX_SYMBOLS: usize = 258;
const MAX_TABLES: usize = 6;
/// How many symbols share a table.
const GROUP: usize = 50;

/// What reports call it.
const METHOD: &str = "bwt";

/// Whether an input that starts like this is in the format, though it may be cut after its magic.
pub(crate) fn claims(start: &[u8]) -> bool {
    matches!(start.strip_prefix(&MAGIC), Some([] | [b'1'..=b'9', ..]))
}

/// A `.wr` stream can store a `.bz2` file, so block marks alone settle nothing until the input ends.
pub(crate) fn claims_damaged(damaged: &DamagedInput) -> bool {
    const FIRST_MARK: u64 = 8 * (MAGIC.len() as u64 + 1);
    damaged.is_expected
        || marks::first_block(damaged.start, 0)
            .is_some_and(|bit| bit == FIRST_MARK || damaged.is_whole)
}

/// Whether a block seems to start anywhere in `bytes`.
pub(crate) fn holds_block(bytes: &[u8]) -> bool {
    marks::first_block(bytes, 0).is_some()
}

/// The CRC-32 of bzip2, which is the usual one with every bit order reversed.
#[derive(Default)]
struct Crc(crc32fast::Hasher);

impl Crc {
    fn update(&mut self, cpu: crate::simd::Cpu, bytes: &[u8]) {
        let mut reversed = [0; 4096];
        for bytes in bytes.chunks(reversed.len()) {
            crate::simd::dispatch!(cpu, |_| {
                reversed.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte.reverse_bits());
            });
            self.0.update(&reversed[..bytes.len()]);
        }
    }

    fn finish(self) -> u32 {
        self.0.finalize().reverse_bits()
    }
}

/// Adds a block's CRC to its stream's.
fn combine(stream: u32, block: u32) -> u32 {
    stream.rotate_left(1) ^ block
}

#[cfg(test)]
mod tests;
