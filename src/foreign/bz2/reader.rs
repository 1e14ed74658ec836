//! Reads `.bz2` streams.
//!
//! Only decoding a block tells where the next one starts. To use more threads, the input ahead is
//! searched for block marks, and each is decoded on the guess that it is one. A mark may also occur
//! by chance, so a guess counts only if the block before it ended exactly there.

use std::collections::VecDeque;
use std::io::Read;

use super::decode::{Block, PIECE, RANDOMISED, decode};
use super::{BLOCK_MARK, BLOCK_UNIT, END_MARK, MAGIC, MARK_BITS, combine, runs};
use crate::bits::BitReader;
use crate::codec::Workspace;
use crate::error::{Corrupt, checks_out, require};
use crate::parallel::Pipeline;
use crate::reading::Reading;
use crate::simd::dispatch;
use crate::source::Source;
use crate::{Buffer, Error, Result};

/// No block is longer: 900,000 words of 20 bits, and its tables.
const MAX_CODED: usize = 5 << 19;
/// About the most memory that decoding a block takes.
const BLOCK_MEMORY: u64 = 28 << 20;
/// How much input is searched at a time.
const WINDOW: usize = 256 << 10;

/// Decodes ahead.
struct Guesser {
    pipeline: Pipeline<Option<Block>>,
    /// The bit positions of the marks in the pipeline, and of those found after them.
    submitted: VecDeque<u64>,
    found: VecDeque<u64>,
    /// The byte position up to which the input has been searched.
    searched: u64,
}

impl Guesser {
    /// Searches more input. Says whether there was any within reach.
    fn search(&mut self, source: &mut Source<impl Read>) -> Result<bool> {
        let base = source.position();
        let from = self.searched.saturating_sub(base) as usize;
        if from > MAX_CODED * (1 + self.submitted.len()) {
            return Ok(false);
        }
        let bytes = source.peek(from + WINDOW)?.get(from..).unwrap_or_default();
        let mut marks = Vec::new();
        for shift in 0..8 {
            // However a mark is shifted, it fills the five bytes after its first.
            let pattern = (BLOCK_MARK << (16 - shift)).to_be_bytes();
            let found =
                memchr::memmem::find_iter(bytes.get(1..).unwrap_or_default(), &pattern[1..6]);
            marks.extend(found.map(|at| 8 * (base + (from + at) as u64) + shift));
        }
        marks.sort_unstable();
        self.found.extend(marks);
        self.searched = base + (from + bytes.len().saturating_sub(5)) as u64;
        Ok(bytes.len() > 5)
    }

    /// The block at bit `position`, if that was guessed and decoded.
    fn take(
        &mut self,
        source: &mut Source<impl Read>,
        position: u64,
        spare: &mut Vec<Buffer>,
    ) -> Result<Option<Block>> {
        while self.submitted.front().is_some_and(|&start| start < position) {
            self.submitted.pop_front();
            self.pipeline.next();
        }
        while self.submitted.len() < self.pipeline.width().blocks {
            while self.found.front().is_some_and(|&start| start < position) {
                self.found.pop_front();
            }
            if self.found.len() < 2 && self.search(source)? {
                continue;
            }
            let Some(start) = self.found.pop_front() else { break };
            let from = (start / 8 - source.position()) as usize;
            let len = self
                .found
                .front()
                .map_or(MAX_CODED, |next| (next.div_ceil(8) - start / 8) as usize);
            let bytes = &source.peek(0)?[from..];
            let input = bytes[..len.min(MAX_CODED).min(bytes.len())].to_vec();
            let buffers = [(); 2].map(|()| spare.pop().unwrap_or_default());
            self.submitted.push_back(start);
            // Even a short block can stand for much work.
            let size = if input.len() > 32 { PIECE } else { 0 };
            self.pipeline
                .submit(size, move |workspace| decode(&input, start % 8, buffers, workspace).ok());
        }
        if self.submitted.front() != Some(&position) {
            return Ok(None);
        }
        self.submitted.pop_front();
        Ok(self.pipeline.next().flatten())
    }
}

/// A stream that has started and not ended.
struct Stream {
    max_block: usize,
    crc: u32,
}

pub(crate) struct Reader {
    guesser: Option<Guesser>,
    workspace: Workspace,
    stream: Option<Stream>,
    /// How many bits of the source's next byte have been used.
    skipped: u64,
    /// A block that is not all handed out.
    current: Option<Block>,
    spare_buffers: Vec<Buffer>,
}

impl Reader {
    pub(crate) fn new(reading: &Reading<impl Read>) -> Result<Self> {
        reading.limits.admit(BLOCK_MEMORY)?;
        let width = reading.limits.width(4 * PIECE, BLOCK_MEMORY);
        let guesser = (width.threads > 1).then(|| Guesser {
            pipeline: Pipeline::new(width),
            submitted: VecDeque::new(),
            found: VecDeque::new(),
            searched: 0,
        });
        Ok(Self {
            guesser,
            workspace: Workspace::default(),
            stream: None,
            skipped: 0,
            current: None,
            spare_buffers: Vec::new(),
        })
    }

    /// Puts the next verified bytes in `chunk`, and returns where they start in the original.
    pub(crate) fn next(
        &mut self,
        reading: &mut Reading<impl Read>,
        chunk: &mut Buffer,
    ) -> Result<Option<u64>> {
        if let Some(block) = self.current.as_mut().filter(|block| block.expanded < block.text.len())
        {
            let cpu = self.workspace.scratch.cpu;
            block.expanded = dispatch!(cpu, |isa| runs::lengthen(
                isa,
                &block.text,
                block.expanded,
                chunk,
                PIECE
            ));
        } else {
            self.spare_buffers.extend(
                self.current.take().into_iter().flat_map(|block| [block.piece, block.text]),
            );
            let Some(mut block) = self.next_block(reading)? else { return Ok(None) };
            std::mem::swap(chunk, &mut block.piece);
            self.current = Some(block);
        }
        let start = reading.report.original_bytes;
        reading.report.original_bytes += chunk.len() as u64;
        Ok(Some(start))
    }

    fn next_block(&mut self, reading: &mut Reading<impl Read>) -> Result<Option<Block>> {
        loop {
            let Some(stream) = &self.stream else {
                self.stream = start_stream(reading)?;
                match self.stream {
                    Some(_) => continue,
                    None => return Ok(None),
                }
            };
            let (source, crc_so_far, max_block) =
                (&mut reading.source, stream.crc, stream.max_block);
            let at = source.position();
            let mut reader = BitReader::at(source.peek(11)?, self.skipped);
            let (mark, crc) = (reader.read(MARK_BITS), reader.read(32) as u32);
            if reader.is_overrun() {
                return Err(source.truncated("before the end mark"));
            }
            reading.report.framing_bytes += 10;
            if mark == END_MARK {
                require(checks_out(crc, crc_so_far), "the stream fails its CRC")
                    .map_err(|cause| cause.at(at))?;
                source.consume(10 + usize::from(self.skipped > 0));
                (self.stream, self.skipped) = (None, 0);
                continue;
            }
            require(mark == BLOCK_MARK, "a block lacks its mark").map_err(|cause| cause.at(at))?;
            let block = self.decode_block(source)?;
            require(block.text.len() <= max_block, "a block is too long")
                .map_err(|cause| cause.at(at))?;
            source.consume(((self.skipped + block.bits) / 8) as usize);
            self.skipped = (self.skipped + block.bits) % 8;
            self.stream = Some(Stream { max_block, crc: combine(crc_so_far, block.crc) });
            reading.report.blocks += 1;
            return Ok(Some(block));
        }
    }

    fn decode_block(&mut self, source: &mut Source<impl Read>) -> Result<Block> {
        let at = source.position();
        if let Some(guesser) = &mut self.guesser
            && let Some(block) =
                guesser.take(source, 8 * at + self.skipped, &mut self.spare_buffers)?
        {
            return Ok(block);
        }
        let input = source.peek(0)?;
        let input = if input.len() < MAX_CODED { source.peek(2 * MAX_CODED)? } else { input };
        let is_all = input.len() < MAX_CODED;
        let buffers = [(); 2].map(|()| self.spare_buffers.pop().unwrap_or_default());
        match decode(
            &input[..input.len().min(MAX_CODED)],
            self.skipped,
            buffers,
            &mut self.workspace,
        ) {
            Err(Corrupt::ENDS_EARLY) if is_all => Err(source.truncated("in the middle of a block")),
            Err(RANDOMISED) => {
                Err(Error::Foreign { at, format: "a randomised bzip2 block", program: "bzip2 -d" })
            }
            outcome => outcome.map_err(|cause| cause.at(at)),
        }
    }
}

/// Reads a stream header, if one is next. Anything else but padding is ignored, with a note.
fn start_stream(reading: &mut Reading<impl Read>) -> Result<Option<Stream>> {
    let source = &mut reading.source;
    match *source.peek(4)? {
        [] => Ok(None),
        [a, b, c, digit @ b'1'..=b'9', ..] if [a, b, c] == MAGIC => {
            reading.report.framing_bytes += source.consume(4).len() as u64;
            reading.report.add_stream("bwt".into());
            Ok(Some(Stream { max_block: usize::from(digit - b'0') * BLOCK_UNIT, crc: 0 }))
        }
        ref start if MAGIC.starts_with(start) => Err(source.truncated("in a stream header")),
        _ => {
            let at = source.position();
            if !reading.ends_after_padding()? {
                reading.ignore_from(at);
            }
            Ok(None)
        }
    }
}
