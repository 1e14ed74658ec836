//! LZW as files get it. Its alphabet is the 256 bytes, and until its dictionary is full, it writes
//! the bits of the plain version.
//!
//! - **The dictionary has a limit,** which bounds the memory and the width of a code.
//!   [`crate::parts::dictionary`] says what happens then.
//! - **The encoder's dictionary is a [`Trie`],** so a phrase grows by one look-up for each byte.
//!   The plain version hashes the whole phrase again. A trie forgets a phrase that finds no free
//!   slot near its own, so in that rare case the bits differ, and still decode.
//! - **The decoder's dictionary is the output itself.** A phrase is what lies from the start of one
//!   code's output up to the first byte of the next. The code that is not yet defined then needs no
//!   branch of its own, if the last byte is copied after the others.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, bit_width};
use crate::codec::{Codec, Scratch};
use crate::parts::copy::copy_phrase;
use crate::parts::dictionary::trie::{Node, Trie};
use crate::parts::dictionary::{Monitor, Progress, window};
use crate::simd::dispatch;

/// The LZW codec, with codes of at most `bits` bits.
pub(crate) struct Lzw {
    pub bits: u32,
}

/// The code of the first phrase that is not a single byte.
const FIRST_PHRASE: u32 = 256;

/// Cuts an input into LZW codes.
pub(crate) struct Tokenizer<'a> {
    trie: Trie<'a>,
    input: &'a [u8],
    /// How much of the input the codes so far cover.
    pub position: usize,
}

impl<'a> Tokenizer<'a> {
    pub(crate) fn new(input: &'a [u8], bits: u32, memory: &'a mut Buffer) -> Self {
        Self { trie: Trie::new(memory, bits, input.len()), input, position: 0 }
    }

    /// The next code, unless the input is used up. It defines the phrase `defines`, if given.
    #[inline(always)]
    pub(crate) fn next(&mut self, defines: Option<u32>) -> Option<u32> {
        let &first = self.input.get(self.position)?;
        let found = self.trie.longest(Node::root(first), self.input, self.position + 1);
        if let Some(code) = defines {
            self.trie.add(&found, code);
        }
        self.position = found.end;
        Some(found.code)
    }

    pub(crate) fn remaining(&self) -> usize {
        self.input.len() - self.position
    }

    /// Forgets every phrase.
    pub(crate) fn reset(&mut self) {
        self.trie.clear();
    }
}

/// The width of the code that defines phrase `defines`.
#[inline(always)]
pub(crate) fn width(defines: u32) -> u32 {
    bit_width(u64::from(defines - 1))
}

impl Lzw {
    /// How many phrases a decoder of `len` bytes may have to know, and one for where the last ends.
    fn phrase_slots(&self, len: usize) -> usize {
        (1 << self.bits).min(len + FIRST_PHRASE as usize) + 1
    }

    /// Returns `None` at the end of the input, wherever that falls.
    #[inline(always)]
    fn write_codes(&self, tokens: &mut Tokenizer, writer: &mut BitWriter) -> Option<()> {
        loop {
            let start = Progress { bytes: tokens.position, bits: writer.position() };
            for defines in FIRST_PHRASE..1 << self.bits {
                writer.write(tokens.next(Some(defines))?.into(), width(defines));
            }
            let full = Progress { bytes: tokens.position, bits: writer.position() };
            let mut monitor = Monitor::new(start, full);
            loop {
                for _ in 0..window(self.bits) {
                    writer.write(tokens.next(None)?.into(), self.bits);
                }
                if tokens.remaining() == 0 {
                    return None;
                }
                let now = Progress { bytes: tokens.position, bits: writer.position() };
                let reset = monitor.should_reset(now);
                writer.write(reset.into(), 1);
                if reset {
                    break tokens.reset();
                }
            }
        }
    }

    #[inline(always)]
    fn read_codes(&self, reader: &mut BitReader, phrases: &mut Phrases) -> Result<(), Corrupt> {
        while !phrases.is_done() {
            phrases.reset();
            for defines in FIRST_PHRASE..1 << self.bits {
                let code = reader.read(width(defines)) as u32;
                require(code < defines, "a code is not in the dictionary")?;
                phrases.define(defines);
                phrases.expand(code)?;
                if phrases.is_done() {
                    return Ok(());
                }
            }
            phrases.define(1 << self.bits);
            loop {
                for _ in 0..window(self.bits) {
                    phrases.expand(reader.read(self.bits) as u32)?;
                    if phrases.is_done() {
                        return Ok(());
                    }
                }
                if reader.is_overrun() {
                    return Err(Corrupt::ENDS_EARLY);
                } else if reader.read(1) == 1 {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// The decoder's dictionary, which is the output itself.
struct Phrases<'a> {
    output: &'a mut [u8],
    position: usize,
    /// Where each phrase starts. It ends with the first byte of the next.
    starts: &'a mut [u32],
}

impl Phrases<'_> {
    #[inline(always)]
    fn is_done(&self) -> bool {
        self.position == self.output.len()
    }

    /// Gives the single bytes a length of one, like any phrase whose successor starts with it.
    #[inline(always)]
    fn reset(&mut self) {
        self.starts[..FIRST_PHRASE as usize].fill(self.position as u32);
    }

    #[inline(always)]
    fn define(&mut self, code: u32) {
        self.starts[code as usize] = self.position as u32;
    }

    #[inline(always)]
    fn expand(&mut self, code: u32) -> Result<(), Corrupt> {
        let bounds = &self.starts[code as usize..code as usize + 2];
        let (from, last) = (bounds[0] as usize, bounds[1] as usize);
        let (to, body) = (self.position, last - from);
        require(to + body < self.output.len(), "a phrase runs past the end of the block")?;
        copy_phrase(self.output, from, to, body);
        // The last byte goes by itself. For the newest phrase, it is the first one just copied.
        let byte =
            std::hint::select_unpredictable(code < FIRST_PHRASE, code as u8, self.output[last]);
        self.output[to + body] = byte;
        self.position += body + 1;
        Ok(())
    }
}

impl Codec for Lzw {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let mut tokens = Tokenizer::new(input, self.bits, &mut scratch.memory);
        let room =
            output.spare((input.len() / 8 + 1) * (self.bits as usize + 1) + BitWriter::SLACK);
        let len = dispatch!(scratch.cpu, |_| {
            let mut writer = BitWriter::new(room);
            self.write_codes(&mut tokens, &mut writer);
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
        let starts = scratch.memory.lend(self.phrase_slots(output.len()));
        dispatch!(scratch.cpu, |_| {
            let mut reader = BitReader::new(input);
            self.read_codes(&mut reader, &mut Phrases { output, position: 0, starts })?;
            reader.finish()
        })
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        8 * Trie::slots(self.bits, len) as u64 + len as u64 / 8 * u64::from(self.bits - 7)
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        4 * self.phrase_slots(len) as u64
    }
}
