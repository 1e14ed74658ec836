//! Decodes or lists the blocks of `.wr` streams.

use std::ops::Range;

use super::header::{BlockHeader, Fault, Header, STREAM_HEADER_LEN, parse_stream_header};
use super::mask;
use super::recovery::Search;
use super::walk::{Located, Walk};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result};
use crate::base::limits::Limits;
use crate::base::pipeline::{Capacity, Pipeline};
use crate::chain::{Footprint, Stage, Workspace};
use crate::format::reading::{Reading, StreamReader};
use crate::format::report::BlockInfo;
use crate::format::source::Source;

const IN_A_BLOCK: &str = "in the middle of a block";

/// A block whose payload is being read.
struct Arriving {
    block: Located,
    payload: Buffer,
}

/// What a job makes of a block: its original bytes and where they start.
struct Decoded {
    data: Buffer,
    start: Result<u64>,
}

pub(crate) struct Reader {
    walk: Walk,
    search: Search,
    pipeline: Pipeline<Workspace, Decoded>,
    /// The most that the pipeline's blocks have needed, which its threads keep and its capacity
    /// allows for.
    kept: Footprint,
    /// A block that waits for the pipeline to drain, so that it can be made anew.
    waiting: Option<Located>,
    arriving: Option<Arriving>,
    spare_buffers: Vec<Buffer>,
    is_exhausted: bool,
}

impl StreamReader for Reader {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        self.spare_buffers.push(std::mem::take(chunk));
        loop {
            match self.next_decoded(reading) {
                // The gap that a failed block leaves is noticed by the caller.
                Some(Decoded { data, start: Err(Error::Corrupt { .. }) }) if reading.recovers => {
                    self.spare_buffers.push(data);
                }
                Some(Decoded { data, start }) => {
                    *chunk = data;
                    return start.map(Some);
                }
                None => return Ok(None),
            }
        }
    }

    fn moves_meter(&self) -> bool {
        true
    }
}

impl Reader {
    pub(crate) fn new() -> Self {
        Self {
            walk: Walk::default(),
            search: Search::default(),
            pipeline: Pipeline::new(Capacity { threads: 1, blocks: 1 }),
            kept: Footprint::default(),
            waiting: None,
            arriving: None,
            spare_buffers: Vec::new(),
            is_exhausted: false,
        }
    }

    /// The oldest block in the pipeline, which is kept as full as the input allows.
    fn next_decoded(&mut self, reading: &mut Reading) -> Option<Decoded> {
        while !self.is_exhausted {
            if let Some(decoded) = self.pipeline.next_due() {
                return Some(decoded);
            }
            match self.read_on(reading) {
                Ok(true) => {}
                Ok(false) => break,
                // An error takes its turn behind the good blocks before it.
                Err(error) => {
                    self.pipeline.pass(Decoded { data: Buffer::new(), start: Err(error) });
                    self.is_exhausted = true;
                }
            }
        }
        self.pipeline.next()
    }

    /// Takes a step through the input and says so, unless that could hold up a block in the pipeline.
    fn read_on(&mut self, reading: &mut Reading) -> Result<bool> {
        if !self.pipeline.is_empty() && !self.is_step_quick(&mut reading.source)? {
            return Ok(false);
        }
        match self.arriving.take() {
            Some(arriving) => self.read_payload(reading, arriving)?,
            None => self.read_header(reading)?,
        }
        Ok(true)
    }

    /// Whether the next step can be taken without waiting for the input, or for the pipeline.
    fn is_step_quick(&mut self, source: &mut Source) -> Result<bool> {
        if self.waiting.is_some() {
            return Ok(false);
        } else if self.arriving.is_some() {
            return Ok(
                !source.at_hand().is_empty() || source.is_flowing(|| self.pipeline.is_ready())?
            );
        }
        loop {
            match starts_block(source.at_hand()) {
                // Between blocks is where a writer waits for an answer, so a guess will not do.
                Err(Fault::Incomplete) if source.is_live() && !source.has_ended() => {}
                verdict => return Ok(verdict.unwrap_or(false)),
            }
            if !source.is_flowing(|| self.pipeline.is_ready())? {
                return Ok(false);
            }
            source.read_more(1)?;
        }
    }

    fn locate(&mut self, reading: &mut Reading) -> Result<Option<Located>> {
        if self.waiting.is_some() {
            Ok(self.waiting.take())
        } else if reading.report.original_bytes >= reading.range.end {
            Ok(None)
        } else if reading.recovers {
            self.search.next(reading)
        } else {
            self.walk.next(reading)
        }
    }

    /// Starts on the next block, unless it is not wanted or has to wait.
    fn read_header(&mut self, reading: &mut Reading) -> Result<()> {
        let Some(block) = self.locate(reading)? else {
            self.is_exhausted = true;
            return Ok(());
        };
        if !overlaps(&block, &reading.range) {
            return if reading.recovers {
                self.search.skip_payload(reading, &block)
            } else {
                skip_payload(&mut reading.source, &block)
            };
        }
        if !self.make_room(admit(&mut reading.source, &block, &reading.limits)?, &reading.limits) {
            self.waiting = Some(block);
            return Ok(());
        }
        let mut payload = self.spare_buffers.pop().unwrap_or_default();
        payload.lend::<u8>(block.header.payload_len);
        self.arriving = Some(Arriving { block, payload });
        Ok(())
    }

    /// Reads more of a payload, and gives it to the pipeline once it is whole.
    fn read_payload(&mut self, reading: &mut Reading, arriving: Arriving) -> Result<()> {
        let Arriving { block, payload: mut data } = arriving;
        let is_short = |data: &Buffer| data.len() < block.header.payload_len;
        if is_short(&data) && reading.recovers {
            let bytes = self.search.take_some(reading, &block, data.len())?;
            if bytes.is_empty() {
                self.spare_buffers.push(data);
                return Ok(());
            }
            data.extend_from_slice(bytes);
        } else if is_short(&data) {
            extend_payload(&mut reading.source, &block, &mut data)?;
        }
        if is_short(&data) {
            self.arriving = Some(Arriving { block, payload: data });
            return Ok(());
        }
        let (gauge, size) = (reading.meter.gauge(), reading.source.position() - block.at);
        self.pipeline.submit(block.header.len, move |workspace| {
            workspace.scratch.gauge = gauge;
            let start = decode(&block.header, &mut data, workspace, |_, _, _| Ok(()))
                .map(|()| block.start)
                .map_err(|cause| cause.at(block.at));
            workspace.scratch.gauge.set(block.header.len as u64, size);
            Decoded { data, start }
        });
        Ok(())
    }

    /// Fits the pipeline to a block that has a `need`, unless it has to drain first.
    fn make_room(&mut self, need: Footprint, limits: &Limits) -> bool {
        let both = self.kept.max(need);
        if both == self.kept {
            return true;
        }
        let must_free = limits.admit(both.total()).is_err();
        let kept = if must_free { need } else { both };
        let capacity = limits.capacity(kept.block, kept.total());
        if must_free || capacity != self.pipeline.capacity() {
            if !self.pipeline.is_empty() {
                return false;
            }
            self.pipeline = Pipeline::new(capacity);
            self.spare_buffers.clear();
        }
        self.kept = kept;
        true
    }
}

fn overlaps(block: &Located, range: &Range<u64>) -> bool {
    block.start.max(range.start) < block.end().min(range.end)
}

/// How much of a payload holds the lengths between its stages, at most.
fn lengths_len(header: &BlockHeader) -> usize {
    header.payload_len.min(header.chain.max_sizes_len())
}

/// Whether `bytes`, which follow a block, hold all that it takes to [`admit`] another.
fn starts_block(mut bytes: &[u8]) -> Result<bool, Fault> {
    let mut next = Header::parse(bytes)?;
    if let (Header::End(_), len) = next {
        parse_stream_header(&bytes[len..])?;
        bytes = &bytes[len + STREAM_HEADER_LEN..];
        next = Header::parse(bytes)?;
    }
    match next {
        (Header::Block(header), len) if bytes.len() >= len + lengths_len(&header) => Ok(true),
        (Header::Block(_), _) => Err(Fault::Incomplete),
        (Header::End(_), _) => Ok(false),
    }
}

/// Returns the memory that `block` needs, or refuses it before any of that is allocated.
fn admit(source: &mut Source, block: &Located, limits: &Limits) -> Result<Footprint> {
    let header = &block.header;
    let wanted = lengths_len(header);
    let mut start = source.peek(wanted)?.iter().copied().take(wanted).collect::<Vec<u8>>();
    header.mask.inspect(|&key| mask::toggle(&mut start, key));
    let need = header.chain.decoding_memory(&start, header.len);
    limits.admit(need.total()).map(|()| need)
}

fn skip_payload(source: &mut Source, block: &Located) -> Result<()> {
    source.skip(block.header.payload_len)?.then_some(()).ok_or_else(|| source.truncated(IN_A_BLOCK))
}

/// Adds more of the payload of `block` to `data`.
fn extend_payload(source: &mut Source, block: &Located, data: &mut Buffer) -> Result<()> {
    let has_more = source.move_some(data, block.header.payload_len - data.len())?;
    has_more.then_some(()).ok_or_else(|| source.truncated(IN_A_BLOCK))
}

/// Replaces the payload in `data` by the block's original bytes, and verifies them.
fn decode(
    header: &BlockHeader,
    data: &mut Buffer,
    workspace: &mut Workspace,
    inspect: impl FnMut(&Stage, &[u8], usize) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    header.mask.inspect(|&key| mask::toggle(data, key));
    header.chain.decode(data, header.len, workspace, inspect)?;
    header.verify(data)
}

/// Shows `visit` each block. Only `with_tables` are payloads read.
pub(crate) fn list(
    reading: &mut Reading,
    with_tables: bool,
    visit: &mut dyn FnMut(BlockInfo),
) -> Result<()> {
    let (mut walk, mut data, mut workspace) =
        (Walk::default(), Buffer::new(), Workspace::default());
    while let Some(block) = walk.next(reading)? {
        let Reading { source, limits, .. } = reading;
        let mut tables = Vec::new();
        if with_tables {
            admit(source, &block, limits)?;
            data.lend::<u8>(block.header.payload_len);
            while data.len() < block.header.payload_len {
                extend_payload(source, &block, &mut data)?;
            }
            decode(&block.header, &mut data, &mut workspace, |stage, coded, len| {
                let lines = stage.codec().tables(coded, len)?;
                tables.splice(..0, lines.iter().map(|line| format!("{}: {line}", stage.name())));
                Ok(())
            })
            .map_err(|cause| cause.at(block.at))?;
        } else {
            skip_payload(source, &block)?;
        }
        visit(BlockInfo {
            original: block.start..block.end(),
            compressed: block.at..source.position(),
            chain: block.header.chain.to_string(),
            checksum: block.header.checksum,
            tables,
        });
    }
    Ok(())
}
