//! Reads `.bz2` streams.

use std::io::Read;

use super::decode::{Block, PIECE, RANDOMISED, decode};
use super::guesser::Guesser;
use super::{BLOCK_MARK, BLOCK_UNIT, END_MARK, MAGIC, MARK_BITS, MAX_CODED, combine, runs};
use crate::bits::BitReader;
use crate::codec::Workspace;
use crate::error::{Corrupt, checks_out, require};
use crate::reading::Reading;
use crate::simd::dispatch;
use crate::source::Source;
use crate::{Buffer, Error, Result};

/// About the most memory that decoding a block takes.
const BLOCK_MEMORY: u64 = 28 << 20;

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
        let guesser = (width.threads > 1).then(|| Guesser::new(width));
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
