//! Decodes the blocks of `.wr` streams.

use std::ops::Range;

use super::header::{Fault, Header};
use super::payload::{admit, decode, extend_payload, lengths_len, skip_payload};
use super::recovery::Search;
use super::stream_header::{STREAM_HEADER_LEN, parse_stream_header};
use super::walk::{Located, Walk};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::pipeline::{Capacity, Pipeline};
use crate::chain::{Footprint, Workspace};
use crate::format::reading::{Reading, StreamReader};
use crate::format::source::Source;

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
        if block.has_past() {
            return Err(Error::Unsupported { at: block.at, feature: "far copies".into() });
        }
        if !overlaps(&block, &reading.range) {
            return if reading.recovers {
                self.search.skip_payload(reading, &block)
            } else {
                skip_payload(&mut reading.source, &block)
            };
        }
        if !self
            .make_room(admit(&mut reading.source, &block.header, &reading.limits)?, &reading.limits)
        {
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
        _ => Ok(false),
    }
}
