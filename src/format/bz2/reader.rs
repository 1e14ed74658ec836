//! Reads `.bz2` streams.

use std::time::Duration;

use super::decode::{Block, CHUNK, RANDOMISED, decode};
use super::guesser::{Guesser, may_read_ahead};
use super::rotations::Walks;
use super::{
    BLOCK_MARK, BLOCK_UNIT, END_MARK, FRAMING_LEN, MAGIC, MARK_BITS, MAX_BLOCK, MAX_CODED, METHOD,
    combine, marks,
};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result, checks_out, require};
use crate::base::limits::Memory;
use crate::bits::BitReader;
use crate::chain::Workspace;
use crate::format::reading::{Concatenated, Reading, StreamReader};
use crate::format::source::Source;

/// About the most memory that decoding a block takes.
const BLOCK_MEMORY: u64 = 28 << 20;
/// After this long without input, a block is tried though no mark has followed it. That is a few
/// times as long as a failed try takes.
const IDLE: Duration = Duration::from_millis(20);

/// A stream that has started and not ended.
struct Stream {
    max_block: usize,
    /// Of the blocks so far, unless one was lost.
    crc: Option<u32>,
}

pub(crate) struct Reader {
    guesser: Option<Guesser>,
    workspace: Workspace,
    stream: Option<Stream>,
    /// How many bits of the source's next byte have been used.
    skipped: u64,
    /// The bit position from which recovery last went on.
    resumed_at: Option<u64>,
    /// A block that is not all handed out.
    current: Option<Block>,
    spare_buffers: Vec<Buffer>,
}

impl StreamReader for Reader {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        let cpu = self.workspace.scratch.cpu;
        if !self.current.as_mut().is_some_and(|block| block.expand(cpu, chunk)) {
            self.spare_buffers.extend(
                self.current.take().into_iter().flat_map(|block| [block.chunk, block.text]),
            );
            let Some(mut block) = self.next_block(reading)? else { return Ok(None) };
            std::mem::swap(chunk, &mut block.chunk);
            self.current = Some(block);
        }
        let start = reading.report.original_bytes;
        reading.report.original_bytes += chunk.len() as u64;
        Ok(Some(start))
    }
}

impl Concatenated for Reader {
    fn claims(bytes: &[u8]) -> bool {
        super::claims(bytes)
    }

    /// That place is a block mark. It may be the one that is next already, once, as the damage may be
    /// in what its stream header says of it.
    fn resume(&mut self, reading: &mut Reading) -> Result<()> {
        let source = &mut reading.source;
        let is_repeat = self.resumed_at == Some(8 * source.position() + self.skipped);
        let mut from = self.skipped + u64::from(is_repeat);
        loop {
            if let Some(bit) = marks::first_block(source.at_hand(), from) {
                source.consume((bit / 8) as usize);
                self.skipped = bit % 8;
                self.resumed_at = Some(8 * source.position() + self.skipped);
                self.stream = Some(Stream { max_block: MAX_BLOCK, crc: None });
                if reading.report.streams == 0 {
                    reading.report.add_stream(METHOD.into());
                }
                return Ok(());
            } else if source.has_ended() {
                source.consume(usize::MAX);
                (self.stream, self.skipped) = (None, 0);
                return Ok(());
            }
            let passed =
                source.consume(source.at_hand().len().saturating_sub(marks::OVERLAP)).len();
            from = from.saturating_sub(8 * passed as u64);
            source.read_more(MAX_BLOCK)?;
        }
    }
}

impl Reader {
    pub(crate) fn new(reading: &Reading) -> Result<Self> {
        reading.limits.admit(Memory::per_thread(BLOCK_MEMORY))?;
        let capacity = reading.limits.capacity(4 * CHUNK, Memory::per_thread(BLOCK_MEMORY));
        let guesser = (capacity.threads > 1).then(|| Guesser::new(capacity));
        Ok(Self {
            guesser,
            workspace: Workspace::default(),
            stream: None,
            skipped: 0,
            resumed_at: None,
            current: None,
            spare_buffers: Vec::new(),
        })
    }

    fn next_block(&mut self, reading: &mut Reading) -> Result<Option<Block>> {
        loop {
            match self.read_block(reading) {
                Err(error) if reading.recovers && error.is_damage() => {
                    let at = reading.source.position();
                    self.resume(reading)?;
                    reading.note_cut();
                    reading.note_unreadable(at);
                }
                outcome => return outcome,
            }
        }
    }

    /// Reads up to the next block, and decodes it.
    fn read_block(&mut self, reading: &mut Reading) -> Result<Option<Block>> {
        loop {
            let Some(stream) = &self.stream else {
                self.start_stream(reading)?;
                match self.stream {
                    Some(_) => continue,
                    None => return Ok(None),
                }
            };
            let (source, crc_so_far, max_block) =
                (&mut reading.source, stream.crc, stream.max_block);
            let at = source.position();
            // Either mark is followed by a CRC.
            let framing_len = FRAMING_LEN + usize::from(self.skipped > 0);
            let mut reader = BitReader::at(source.peek(framing_len)?, self.skipped);
            let (mark, crc) = (reader.read(MARK_BITS), reader.read(32) as u32);
            if reader.is_overrun() {
                return Err(source.truncated("before the end mark"));
            }
            reading.report.framing_bytes += FRAMING_LEN as u64;
            if mark == END_MARK {
                require(
                    crc_so_far.is_none_or(|computed| checks_out(crc, computed)),
                    "the stream fails its CRC",
                )
                .map_err(|cause| cause.at(at))?;
                source.consume(framing_len);
                (self.stream, self.skipped) = (None, 0);
                continue;
            }
            require(mark == BLOCK_MARK, "a block lacks its mark").map_err(|cause| cause.at(at))?;
            let block = self.decode_block(source)?;
            require(block.text.len() <= max_block, "a block is too long")
                .map_err(|cause| cause.at(at))?;
            source.consume(((self.skipped + block.bits) / 8) as usize);
            self.skipped = (self.skipped + block.bits) % 8;
            let crc = crc_so_far.map(|crc| combine(crc, block.crc));
            self.stream = Some(Stream { max_block, crc });
            reading.report.blocks += 1;
            return Ok(Some(block));
        }
    }

    /// Reads a stream header, if one is next.
    fn start_stream(&mut self, reading: &mut Reading) -> Result<()> {
        let (source, report) = (&mut reading.source, &mut reading.report);
        let at = source.position();
        match *source.peek(4)? {
            [a, b, c, digit @ b'1'..=b'9', ..] if [a, b, c] == MAGIC => {
                report.framing_bytes += source.consume(4).len() as u64;
                report.add_stream(METHOD.into());
                let max_block = usize::from(digit - b'0') * BLOCK_UNIT;
                self.stream = Some(Stream { max_block, crc: Some(0) });
            }
            ref start @ [_, ..] if MAGIC.starts_with(start) => {
                return Err(source.truncated("in a stream header"));
            }
            // Only recovery takes an input for `.bz2` that does not start like it.
            _ if at == 0 => return Err(Corrupt("the stream header is missing").at(at)),
            _ => {}
        }
        Ok(())
    }

    /// Decodes the block that is next, as soon as it is all there.
    fn decode_block(&mut self, source: &mut Source) -> Result<Block> {
        let at = source.position();
        // How much of the input at hand is known to hold no mark after the block's own.
        let mut searched = 1;
        loop {
            if let Some(guesser) = &mut self.guesser
                && let Some(block) =
                    guesser.take(source, 8 * at + self.skipped, &mut self.spare_buffers)?
            {
                return Ok(block);
            }
            let len = source.at_hand().len().min(MAX_CODED);
            let is_final = len == MAX_CODED || source.has_ended();
            if is_final || may_be_whole(source, &mut searched)? {
                let buffers = [(); 2].map(|()| self.spare_buffers.pop().unwrap_or_default());
                match decode(
                    &source.at_hand()[..len],
                    self.skipped,
                    buffers,
                    Walks::Fastest,
                    &mut self.workspace,
                ) {
                    Err(Corrupt::ENDS_EARLY) if !is_final => {}
                    Err(Corrupt::ENDS_EARLY) if len < MAX_CODED => {
                        return Err(source.truncated("in the middle of a block"));
                    }
                    Err(RANDOMISED) => {
                        let (format, program) = ("a randomised bzip2 block", "bzip2 -d");
                        return Err(Error::Foreign { at, format, program });
                    }
                    outcome => return outcome.map_err(|cause| cause.at(at)),
                }
            }
            source.read_more(2 * MAX_CODED - len)?;
        }
    }
}

/// Whether a block should be tried before more is read: the input has stalled, and either another
/// mark has come or nothing does for a while. Trying after every read would take quadratic time.
fn may_be_whole(source: &mut Source, searched: &mut usize) -> Result<bool> {
    if may_read_ahead(source, || true)? {
        return Ok(false);
    }
    let has_mark = marks::any(&source.at_hand()[*searched..]);
    *searched = source.at_hand().len() - marks::OVERLAP;
    Ok(has_mark || source.stays_idle(IDLE)?)
}
