//! Writes `.Z`. Each block starts with an empty dictionary, so that blocks can be coded at once.

use super::{CLEAR, GROUP, HAS_CLEAR_CODE, MAGIC, MAX_WIDTH, METHOD, MIN_WIDTH, Reader};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result, require};
use crate::base::limits::Memory;
use crate::bits::LsbWriter;
use crate::chain::Workspace;
use crate::chain::kind::{CodeBits, Kind};
use crate::codec::Codec;
use crate::codec::lzw::fast::{Lzw, Tokenizer, width};
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{Coded, FlushMode, Idle, Job, Next, Packed, Show, Sink, StreamWriter};
use crate::level::method::Method;
use crate::parts::dictionary::{Monitor, Progress, window};
use crate::simd::dispatch;

pub(crate) struct Writer {
    bits: u32,
    block_size: usize,
    /// The clear code that must follow the last block if there is another.
    joint: Vec<u8>,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let codec = options.method.as_ref().filter(|method| method.as_level().is_none());
        let bits = match codec.map(Method::kind) {
            None => CodeBits::LZW_DEFAULT,
            Some(Some(Kind::Lzw(bits))) => bits,
            Some(_) => return Err(Error::Invalid("the .Z format holds only lzw".into())),
        };
        let bits = u32::from(bits.get());
        if !(MIN_WIDTH + 1..=MAX_WIDTH).contains(&bits) {
            // Readers disagree on what follows a full nine-bit dictionary.
            return Err(Error::Invalid(format!("the .Z format takes 10 to 16 bits, not {bits}")));
        }
        Ok(Self { bits, block_size: options.block_size.unwrap_or(16 << 20), joint: Vec::new() })
    }
}

/// Writes codes, and keeps count of their groups. The width changes only where a group ends.
struct Groups<'a> {
    writer: LsbWriter<'a>,
    codes: u32,
}

impl Groups<'_> {
    #[inline(always)]
    fn put(&mut self, code: u32, width: u32) {
        self.writer.write(code.into(), width);
        self.codes += 1;
    }

    /// Writes the clear code, and fills up its group.
    #[inline(always)]
    fn clear(&mut self, width: u32) {
        self.put(CLEAR, width);
        while !self.codes.is_multiple_of(GROUP) {
            self.put(0, width);
        }
    }

    #[inline(always)]
    fn progress(&self, tokens: &Tokenizer) -> Progress {
        Progress { bytes: tokens.position, bits: self.writer.position() }
    }
}

/// Codes all the input, and returns the width that the next code would have.
#[inline(always)]
fn write_codes(tokens: &mut Tokenizer, bits: u32, groups: &mut Groups) -> u32 {
    loop {
        let start = groups.progress(tokens);
        for defines in CLEAR + 1..1 << bits {
            let Some(code) = tokens.next(Some(defines)) else { return width(defines) };
            groups.put(code, width(defines));
        }
        let mut monitor = Monitor::new(start, groups.progress(tokens));
        loop {
            for _ in 0..window(bits) {
                let Some(code) = tokens.next(None) else { return bits };
                groups.put(code, bits);
            }
            // Near the end, a new dictionary would not have the time to pay.
            let has_time = tokens.remaining() >= 1 << bits;
            if monitor.should_reset(groups.progress(tokens)) && has_time {
                groups.clear(bits);
                break tokens.reset();
            }
        }
    }
}

/// The first byte of a clear code is all zeros, so a block that ends in one starts like a block
/// that does not. The rest goes in the header, to be written only if another block follows.
fn pack(data: &mut Buffer, bits: u32, Workspace { scratch, spares, .. }: &mut Workspace) -> Packed {
    let mut tokens = Tokenizer::new(data, bits, &mut scratch.memory);
    let mut coded = spares.take();
    let room = coded.lend(2 * data.len() + data.len() / 64 + 64);
    let (len, cleared_len) = dispatch!(scratch.cpu, |_| {
        let mut groups = Groups { writer: LsbWriter::new(room), codes: 0 };
        let width = write_codes(&mut tokens, bits, &mut groups);
        let len = groups.writer.position().div_ceil(8) as usize;
        groups.clear(width);
        (len, groups.writer.finish())
    });
    let report = Report { original_bytes: data.len() as u64, blocks: 1, ..Report::default() };
    coded.commit(cleared_len);
    spares.give(std::mem::replace(data, coded));
    Packed { header: data[len..].to_vec(), body: 0..len, report, ..Packed::default() }
}

/// Decodes a block's `codes` through `chunk`, and checks that the stream may either end there, or go
/// on after the `joint`.
fn verify(
    bits: u32,
    mut codes: &[u8],
    joint: &[u8],
    chunk: &mut Buffer,
    show: Show,
) -> Result<(), Corrupt> {
    let mut reader = Reader::of_codes(bits, true);
    loop {
        let (read, outcome) = reader.decode(codes, chunk);
        outcome?;
        codes = &codes[read..];
        if chunk.is_empty() {
            break;
        }
        show(chunk);
    }
    require(reader.may_end_with(codes), "a block ends within a code")?;
    let tail = [codes, joint].concat();
    let is_silent = reader.decode(&tail, chunk) == (tail.len(), Ok(())) && chunk.is_empty();
    require(is_silent && reader.is_cleared(), "a block does not end in a clear code")
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        METHOD.into()
    }

    fn block_size(&self) -> usize {
        self.block_size
    }

    fn memory(&self, len: usize) -> Memory {
        Memory::per_thread(2 * len as u64 + Lzw { bits: self.bits }.encoding_memory(len))
    }

    fn next_job(&mut self, input: &mut Buffer, _: FlushMode, _: Idle) -> Result<Option<Job>> {
        if input.is_empty() {
            return Ok(None);
        }
        let (memory, bits) = (self.memory(input.len()), self.bits);
        Ok(Some(Job::new(std::mem::take(input), memory, move |data, workspace| {
            Coded::single(pack(data, bits, workspace), move |block, codes, workspace, show| {
                let mut chunk = workspace.spares.take();
                verify(bits, codes, &block.header, &mut chunk, show)?;
                workspace.spares.give(chunk);
                Ok(())
            })
        })))
    }

    fn write_header(&mut self, _: Next, sink: &mut Sink) -> Result<()> {
        sink.write_framing(&[&MAGIC[..], &[HAS_CLEAR_CODE | self.bits as u8]].concat())
    }

    fn write_block(&mut self, block: &Packed, data: &[u8], sink: &mut Sink) -> Result<()> {
        sink.write(&std::mem::replace(&mut self.joint, block.header.clone()))?;
        sink.write(&data[block.body.clone()])
    }

    fn write_trailer(&mut self, _: &mut Sink) -> Result<()> {
        Ok(())
    }
}
