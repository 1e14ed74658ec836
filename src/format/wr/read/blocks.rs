//! Decodes the blocks of `.wr` streams.

use std::ops::Range;
use std::time::Instant;

use super::deduplication::Expander;
use super::payload::{admit, decode, extend_payload, lengths_len, skip_payload};
use super::recovery::Search;
use super::walk::{Located, Walk};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::limits::{Memory, REFUSAL_PATIENCE};
use crate::base::pipeline::{Capacity, Pipeline};
use crate::chain::{Footprint, Workspace};
use crate::far::replay::Replay;
use crate::format::reading::{Reading, StreamReader};
use crate::format::source::Source;
use crate::format::wr::records::{Fault, Header, Role, STREAM_HEADER_LEN, parse_stream_header};

/// A block whose payload is being read.
struct Arriving {
    block: Located,
    payload: Buffer,
}

/// What a job makes of a block.
struct Decoded {
    data: Buffer,
    block: Result<Located>,
}

pub(crate) struct Reader {
    walk: Walk,
    search: Search,
    pipeline: Pipeline<Workspace, Decoded>,
    /// The most that the pipeline's blocks have needed, which its threads keep and its capacity
    /// allows for.
    kept: Footprint,
    /// The memory that far copies take at least, and how much more they may.
    reserved: u64,
    left_over: u64,
    /// The memory that the latest parcel takes while its records arrive, and the most that any in
    /// the pipeline may.
    for_parcel: u64,
    for_parcels: u64,
    /// A block that waits for the pipeline to drain, so that it can be made anew.
    waiting: Option<Located>,
    arriving: Option<Arriving>,
    spare_buffers: Vec<Buffer>,
    is_exhausted: bool,
    /// Whether the last block that was started may be followed by literals that are wanted.
    is_in_span: bool,
    /// Whether it is part of a parcel that is not wanted.
    skips_parcel: bool,
    expander: Expander,
    /// A block that waits for the span before it to be finished.
    held: Option<Decoded>,
    /// The buffer that sections are handed out in, while the caller has that of a block.
    section: Option<Buffer>,
}

impl StreamReader for Reader {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        if let Some(section) = self.section.take() {
            self.spare_buffers.push(std::mem::replace(chunk, section));
        }
        loop {
            if let Some(start) = self.pipeline.with_idle_threads(|idle_threads| {
                self.expander.next(chunk, reading, idle_threads)
            })? {
                return Ok(Some(start));
            }
            self.spare_buffers.extend(self.expander.spent());
            let (mut data, block) = match self.held.take().or_else(|| self.next_decoded(reading)) {
                // The gap that a failed block leaves is noticed by the caller.
                Some(Decoded { data, block: Err(Error::Corrupt { .. }) }) if reading.recovers => {
                    self.spare_buffers.push(data);
                    continue;
                }
                Some(Decoded { data, block }) => (data, block?),
                None if self.expander.must_finish_before(None, reading)? => continue,
                None => return Ok(None),
            };
            if self.expander.must_finish_before(Some(&block), reading)? {
                self.held = Some(Decoded { data, block: Ok(block) });
                continue;
            }
            reading.taken = block.digest;
            self.expander.add(&block, &mut data, reading, self.left_over)?;
            if block.header.role == Role::Original {
                self.section = Some(std::mem::replace(chunk, data));
                return Ok(Some(block.start));
            } else if !data.is_empty() && !block.header.role.is_commands() {
                self.spare_buffers.push(data);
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
            reserved: 0,
            left_over: 0,
            for_parcel: 0,
            for_parcels: 0,
            waiting: None,
            arriving: None,
            spare_buffers: Vec::new(),
            is_exhausted: false,
            is_in_span: false,
            skips_parcel: false,
            expander: Expander::default(),
            held: None,
            section: None,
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
                    self.pipeline.pass(Decoded { data: Buffer::new(), block: Err(error) });
                    self.is_exhausted = true;
                }
            }
        }
        self.pipeline.next()
    }

    /// Takes a step through the input and says so, unless that could hold up a block in the pipeline.
    fn read_on(&mut self, reading: &mut Reading) -> Result<bool> {
        if !self.pipeline.is_empty() && !self.is_step_quick(reading)? {
            return Ok(false);
        }
        match self.arriving.take() {
            Some(arriving) => self.read_payload(reading, arriving)?,
            None if !self.has_enough(reading)
                && self.waiting.is_none()
                && self.walk.pass_parity(reading)? => {}
            None => self.read_header(reading)?,
        }
        Ok(true)
    }

    /// Whether the next step can be taken without waiting for the input, or for the pipeline.
    fn is_step_quick(&mut self, reading: &mut Reading) -> Result<bool> {
        let source = &mut reading.source;
        if self.waiting.is_some() {
            return Ok(false);
        } else if self.arriving.is_some() || self.walk.is_in_parity() {
            return Ok(
                !source.at_hand().is_empty() || source.is_flowing(|| self.pipeline.is_ready())?
            );
        }
        loop {
            if matches!(Header::parse(source.at_hand()), Ok((Header::Parity(_), _))) {
                return Ok(!reading.recovers);
            }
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

    /// Whether all the blocks that are wanted have been started.
    fn has_enough(&self, reading: &Reading) -> bool {
        reading.report.original_bytes >= reading.range.end && !self.is_in_span
    }

    fn locate(&mut self, reading: &mut Reading) -> Result<Option<Located>> {
        if self.waiting.is_some() {
            Ok(self.waiting.take())
        } else if self.has_enough(reading) {
            Ok(None)
        } else if reading.recovers {
            self.search.next(reading)
        } else {
            self.walk.next(reading)
        }
    }

    /// Whether the next `block` has to be decoded.
    fn wants(&mut self, block: &Located, reading: &Reading) -> bool {
        let role = block.header.role;
        let is_wanted =
            if role.is_dependent() { !self.skips_parcel } else { is_needed(block, &reading.range) };
        self.is_in_span = is_wanted && role != Role::Original;
        self.skips_parcel = !is_wanted && role != Role::Original;
        is_wanted
    }

    fn skip(&mut self, block: &Located, reading: &mut Reading) -> Result<()> {
        if reading.recovers {
            self.search.skip_payload(reading, block)
        } else {
            skip_payload(&mut reading.source, block)
        }
    }

    /// Raises `most` to the memory that the blocks after a refused `block` need. An input that
    /// may never end is read only for a moment.
    fn survey(&mut self, mut block: Located, reading: &mut Reading, most: &mut u64) -> Result<()> {
        let (start, has_end) = (Instant::now(), reading.source.input.has_end());
        let is_late = || start.elapsed() > REFUSAL_PATIENCE;
        let may_read = |source: &mut Source| -> Result<bool> {
            Ok(has_end
                || !is_late() && (!source.at_hand().is_empty() || source.is_flowing(is_late)?))
        };
        self.reserved = self.reserved_for(&block);
        while may_read(&mut reading.source)? {
            self.skip(&block, reading)?;
            if !may_read(&mut reading.source)? {
                break;
            }
            let Some(next) = self.locate(reading)? else { break };
            block = next;
            if self.wants(&block, reading) {
                self.reserved = self.reserved_for(&block);
                if let Err(Error::Memory { needed, .. }) = self.admit(&block, reading) {
                    *most = needed.max(*most);
                }
            }
        }
        Ok(())
    }

    /// Starts on the next block, unless it is not wanted or has to wait.
    fn read_header(&mut self, reading: &mut Reading) -> Result<()> {
        let Some(block) = self.locate(reading)? else {
            self.is_exhausted = true;
            return Ok(());
        };
        if !self.wants(&block, reading) {
            return self.skip(&block, reading);
        }
        let role = block.header.role;
        match self.make_room(&block, reading) {
            Ok(true) => {}
            Ok(false) => {
                self.waiting = Some(block);
                return Ok(());
            }
            Err(Error::Memory { mut needed, limit }) => {
                // The refusal stands, whatever else is wrong further on.
                let _ = self.survey(block, reading, &mut needed);
                return Err(Error::Memory { needed, limit });
            }
            Err(error) => return Err(error),
        }
        let spare = if is_aside(role) { None } else { self.spare_buffers.pop() };
        let mut payload = spare.unwrap_or_default();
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
        let (meter_share, size) = (reading.meter.share(), reading.source.position() - block.at);
        let (len, role) = (block.header.len, block.header.role);
        let job = move |workspace: &mut Workspace| {
            workspace.scratch.meter_share = meter_share;
            let outcome = decode(&block.header, &mut data, workspace, |_, _, _| Ok(()));
            workspace.scratch.meter_share.set(block.header.extent(), size);
            if role.is_commands() {
                workspace.spares.compact(&mut data);
            }
            Decoded { data, block: outcome.map_err(|cause| cause.at(block.at)).map(|()| block) }
        };
        if is_aside(role) {
            self.pipeline.submit_aside(len, job)
        } else {
            self.pipeline.submit(len, job)
        }
        Ok(())
    }

    /// The memory that far copies take at least, from a `block` on.
    fn reserved_for(&self, block: &Located) -> u64 {
        let commands_len =
            if block.header.role.is_commands() { block.header.len as u64 } else { 0 };
        if block.has_history() { self.reserved.max(Replay::MEMORY + commands_len) } else { 0 }
    }

    /// What decoding a `block` takes, unless that does not fit beside the history and its parcel.
    fn admit(&mut self, block: &Located, reading: &mut Reading) -> Result<Footprint> {
        self.for_parcel = match block.header.role {
            Role::Label(label) => label.memory(),
            role if role.is_dependent() => self.for_parcel,
            _ => 0,
        };
        let limits =
            reading.limits.reserving(Memory::shared(self.reserved_for(block) + self.for_parcel));
        admit(&mut reading.source, &block.header, &limits)
    }

    /// Fits the pipeline and the history to a `block`, unless the pipeline has to drain first.
    fn make_room(&mut self, block: &Located, reading: &mut Reading) -> Result<bool> {
        let (need, reserved) = (self.admit(block, reading)?, self.reserved_for(block));
        let limits = reading.limits.reserving(Memory::shared(reserved));
        let for_parcels = Some(self.for_parcels.max(self.for_parcel))
            .filter(|&most| {
                limits
                    .reserving(Memory::shared(most))
                    .admit(Memory::per_thread(need.total()))
                    .is_ok()
            })
            .unwrap_or(self.for_parcel);
        let (limits, both) = (limits.reserving(Memory::shared(for_parcels)), self.kept.max(need));
        if (both, reserved, for_parcels) == (self.kept, self.reserved, self.for_parcels) {
            return Ok(true);
        }
        let must_free = limits.admit(Memory::per_thread(both.total())).is_err();
        let kept = if must_free { need } else { both };
        // Each block in the pipeline may come with a command list.
        let per_thread = kept.total() + reserved.saturating_sub(Replay::MEMORY);
        let capacity = limits.capacity(kept.block, Memory::per_thread(per_thread));
        let is_less_reserved = reserved < self.reserved || for_parcels < self.for_parcels;
        if must_free || capacity != self.pipeline.capacity() || is_less_reserved {
            if !self.pipeline.is_empty() {
                return Ok(false);
            }
            self.pipeline = Pipeline::new(capacity);
            self.spare_buffers.clear();
        }
        (self.kept, self.reserved, self.for_parcels) = (kept, reserved, for_parcels);
        self.left_over = limits.left_over(kept.block, Memory::per_thread(per_thread));
        self.expander.allow(self.left_over).map(|()| true)
    }
}

/// Whether a record goes with a block, and so does not take the place of one.
fn is_aside(role: Role) -> bool {
    matches!(role, Role::Label(_)) || role.is_commands()
}

/// Whether it takes `block`, which stands for some original bytes, to make a `range` of them.
fn is_needed(block: &Located, range: &Range<u64>) -> bool {
    if block.has_history() {
        block.start < range.end
    } else {
        block.start.max(range.start) < block.end().min(range.end)
    }
}

/// Whether `bytes`, which follow a block, hold all that it takes to [`admit`] another.
fn starts_block(mut bytes: &[u8]) -> Result<bool, Fault> {
    let mut has_ended = false;
    loop {
        let (header, len) = Header::parse(bytes)?;
        bytes = &bytes[len..];
        match header {
            Header::Block(header) if bytes.len() >= lengths_len(&header) => return Ok(true),
            Header::Block(_) => return Err(Fault::Incomplete),
            Header::End(_) if !has_ended => {
                parse_stream_header(bytes)?;
                (bytes, has_ended) = (&bytes[STREAM_HEADER_LEN..], true);
            }
            Header::Features { .. } | Header::Notice(_) => {}
            Header::End(_) | Header::Parity(_) | Header::Skippable { .. } => return Ok(false),
        }
    }
}
