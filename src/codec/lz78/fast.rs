//! LZ78 as files get it. Until its dictionary is full, it writes the bits of the plain version.
//!
//! - **The dictionary has a limit,** which bounds the memory and the width of an index.
//!   [`crate::parts::dictionary`] says what happens then.
//! - **The encoder's dictionary is a [`Trie`],** so a phrase grows by one look-up for each byte.
//!   The plain version hashes the whole phrase again. A trie forgets a phrase that finds no free
//!   slot near its own, so in that rare case the bits differ, and still decode.
//! - **The decoder's dictionary is the output itself.** It notes where each phrase ends and copies
//!   from there, so no phrase is allocated.
//! - **The block's length tells where the pairs end,** since padding could pass for an index.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, bit_width};
use crate::codec::{Codec, Scratch};
use crate::parts::copy::copy_phrase;
use crate::parts::dictionary::trie::{Node, Trie};
use crate::parts::dictionary::{Monitor, Progress, window};
use crate::simd::dispatch;

/// The LZ78 codec, with indices of at most `bits` bits.
pub(crate) struct Lz78 {
    pub bits: u32,
}

/// A known phrase, and the byte that follows it.
#[derive(Clone, Copy)]
struct Pair {
    index: u32,
    byte: Option<u8>,
}

impl Pair {
    #[inline(always)]
    fn write(self, writer: &mut BitWriter, width: u32) {
        writer.put(self.index.into(), width);
        if let Some(byte) = self.byte {
            writer.put(byte.into(), 8);
        }
        writer.flush();
    }
}

/// The width of the index in pair `number`, counted from 1.
#[inline(always)]
fn width(number: u32) -> u32 {
    bit_width(u64::from(number - 1) | 1)
}

/// Cuts an input into LZ78 pairs.
struct Tokenizer<'a> {
    trie: Trie<'a>,
    input: &'a [u8],
    /// How much of the input the pairs so far cover.
    position: usize,
}

impl<'a> Tokenizer<'a> {
    fn new(input: &'a [u8], bits: u32, memory: &'a mut Buffer) -> Self {
        Self { trie: Trie::new(memory, bits, input.len()), input, position: 0 }
    }

    /// The next pair, unless the input is used up. It becomes the phrase `defines`, if given.
    #[inline(always)]
    fn next(&mut self, defines: Option<u32>) -> Option<Pair> {
        self.input.get(self.position)?;
        let found = self.trie.longest(Node::root(0), self.input, self.position);
        if let Some(index) = defines {
            self.trie.add(&found, index);
        }
        self.position = found.end + 1;
        Some(Pair { index: found.code, byte: self.input.get(found.end).copied() })
    }

    #[inline(always)]
    fn progress(&self, writer: &BitWriter) -> Progress {
        Progress { bytes: self.position, bits: writer.position() }
    }
}

impl Lz78 {
    /// How many phrases a decoder of `len` bytes may have to know.
    fn phrase_slots(&self, len: usize) -> usize {
        (1 << self.bits).min(len + 1)
    }

    /// Returns `None` at the end of the input, wherever that falls.
    #[inline(always)]
    fn write_pairs(&self, tokens: &mut Tokenizer, writer: &mut BitWriter) -> Option<()> {
        loop {
            let start = tokens.progress(writer);
            for number in 1..1 << self.bits {
                tokens.next(Some(number))?.write(writer, width(number));
            }
            let mut monitor = Monitor::new(start, tokens.progress(writer));
            loop {
                for _ in 0..window(self.bits) {
                    tokens.next(None)?.write(writer, self.bits);
                }
                tokens.input.get(tokens.position)?;
                let reset = monitor.should_reset(tokens.progress(writer));
                writer.write(reset.into(), 1);
                if reset {
                    break tokens.trie.clear();
                }
            }
        }
    }

    /// `ends[i]` is where phrase `i` ends in the output, which is where the next one starts.
    #[inline(always)]
    fn read_pairs(
        &self,
        reader: &mut BitReader,
        output: &mut [u8],
        ends: &mut [u32],
    ) -> Result<(), Corrupt> {
        let mut position = 0;
        let (mut number, mut until_choice) = (1, window(self.bits));
        ends[0] = 0;
        while position < output.len() {
            if until_choice == 0 {
                until_choice = window(self.bits);
                if reader.is_overrun() {
                    return Err(Corrupt::ENDS_EARLY);
                } else if reader.read(1) == 1 {
                    (number, ends[0]) = (1, position as u32);
                }
            }
            let index = reader.read(width(number)) as usize;
            require(index < number as usize, "an index is not in the dictionary")?;
            let from = ends[index.saturating_sub(1)] as usize;
            let len = ends[index] as usize - from;
            require(position + len <= output.len(), "a phrase runs past the end of the block")?;
            copy_phrase(output, from, position, len);
            if let Some(byte) = output.get_mut(position + len) {
                *byte = reader.take(8) as u8;
            }
            position += len + 1;
            if number < 1 << self.bits {
                ends[number as usize] = position as u32;
                number += 1;
            } else {
                until_choice -= 1;
            }
        }
        Ok(())
    }
}

impl Codec for Lz78 {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let mut tokens = Tokenizer::new(input, self.bits, &mut scratch.memory);
        let room =
            output.spare((input.len() / 8 + 1) * (self.bits as usize + 9) + BitWriter::SLACK);
        let len = dispatch!(scratch.cpu, |_| {
            let mut writer = BitWriter::new(room);
            self.write_pairs(&mut tokens, &mut writer);
            writer.finish()
        });
        output.commit(len);
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let ends = scratch.memory.lend(self.phrase_slots(output.len()));
        dispatch!(scratch.cpu, |_| {
            let mut reader = BitReader::new(input);
            self.read_pairs(&mut reader, output, ends)?;
            reader.finish()
        })
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        8 * Trie::slots(self.bits, len) as u64 + len as u64 / 8 * u64::from(self.bits + 1)
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        4 * self.phrase_slots(len) as u64
    }
}
