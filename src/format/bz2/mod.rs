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

pub(crate) use marks::first_block;
pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

/// A digit follows, which is the longest block in units of [`BLOCK_UNIT`].
pub(crate) const MAGIC: [u8; 3] = *b"BZh";
const BLOCK_UNIT: usize = 100_000;
const MAX_BLOCK: usize = 9 * BLOCK_UNIT;
/// No block is longer: 900,000 words of 20 bits, and its tables.
pub(crate) const MAX_CODED: usize = 5 << 19;

const BLOCK_MARK: u64 = 0x3141_5926_5359;
const END_MARK: u64 = 0x1772_4538_5090;
const MARK_BITS: u32 = 48;

/// Two digits of zero runs, 255 ranks, and the end of the block.
const MAX_SYMBOLS: usize = 258;
const MAX_TABLES: usize = 6;
/// How many symbols share a table.
const GROUP: usize = 50;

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
