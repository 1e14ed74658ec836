//! The layer that decodes blocks on threads, and gives them in order.
//!
//! It reads ahead for as long as there is room for another block. But no block that is ready may wait
//! for input that is not. So it goes through the input in short steps, and takes one only if the
//! pipeline is empty or the step will not wait.

use std::ops::Range;
use std::time::Instant;

use super::budget::{Budget, Change};
use super::framing::{Framing, Located};
use super::payload::decode;
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::REFUSAL_PATIENCE;
use crate::base::pipeline::{Capacity, Pipeline};
use crate::chain::Workspace;
use crate::format::reading::Reading;
use crate::format::source::Source;
use crate::format::wr::records::{Fault, Role};

/// Is told how many bytes the blocks leave over, before they take more.
pub(super) type OnResize<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

pub(super) struct Blocks {
    next: Box<dyn Framing>,
    budget: Budget,
    pipeline: Pipeline<Workspace, Decoded>,
    step: Step,
    last: LastBlock,
    spare_buffers: Vec<Buffer>,
}

/// What a job makes of a block.
struct Decoded {
    data: Buffer,
    block: Result<Located>,
}

/// What is to be done with the input next.
enum Step {
    ReadHeader,
    /// The block waits for the pipeline to drain, so that it can be made anew.
    Drain(Located),
    ReadPayload(Located, Buffer),
    End,
}

/// What the last block means for those that may serve it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LastBlock {
    StandsAlone,
    Wanted,
    Skipped,
}

impl Blocks {
    pub(super) fn new(next: Box<dyn Framing>, budget: Budget) -> Self {
        Self {
            next,
            budget,
            pipeline: Pipeline::new(Capacity { threads: 1, blocks: 1 }),
            step: Step::ReadHeader,
            last: LastBlock::StandsAlone,
            spare_buffers: Vec::new(),
        }
    }

    /// Puts the decoded bytes of the next block in `data`, which is empty or holds those of an earlier one.
    pub(super) fn next(
        &mut self,
        reading: &mut Reading,
        data: &mut Buffer,
        on_resize: OnResize,
    ) -> Result<Option<Located>> {
        loop {
            if !data.is_empty() {
                self.spare_buffers.push(std::mem::take(data));
            }
            let Some(decoded) = self.next_decoded(reading, on_resize) else { return Ok(None) };
            *data = decoded.data;
            // The gap that a failed block leaves is noticed by the caller.
            if !(reading.recovers && matches!(decoded.block, Err(Error::Corrupt { .. }))) {
                return decoded.block.map(Some);
            }
        }
    }

    /// As [`Pipeline::with_idle_threads`].
    pub(super) fn with_idle_threads<R>(&self, work: impl FnOnce(&IdleThreads) -> R) -> R {
        self.pipeline.with_idle_threads(work)
    }

    /// The oldest block in the pipeline, which is kept as full as the input allows.
    fn next_decoded(&mut self, reading: &mut Reading, on_resize: OnResize) -> Option<Decoded> {
        while !matches!(self.step, Step::End) {
            if let Some(decoded) = self.pipeline.next_due() {
                return Some(decoded);
            }
            match self.read_on(reading, on_resize) {
                Ok(true) => {}
                Ok(false) => break,
                // An error takes its turn behind the good blocks before it.
                Err(error) => {
                    self.pipeline.pass(Decoded { data: Buffer::new(), block: Err(error) });
                    self.step = Step::End;
                }
            }
        }
        self.pipeline.next()
    }

    /// Takes a step and says so, unless that could hold up a block in the pipeline.
    fn read_on(&mut self, reading: &mut Reading, on_resize: OnResize) -> Result<bool> {
        if !self.pipeline.is_empty() && !self.is_step_quick(&mut reading.source)? {
            return Ok(false);
        }
        self.step = match std::mem::replace(&mut self.step, Step::End) {
            Step::ReadHeader if self.has_enough(reading) => Step::End,
            Step::ReadHeader if self.next.pass_parity(reading)? => Step::ReadHeader,
            Step::ReadHeader => match self.next.next(reading)? {
                Some(block) if self.wants(&block, &reading.range) => {
                    self.start(block, reading, on_resize)?
                }
                Some(block) => {
                    self.next.skip_payload(reading, &block).map(|()| Step::ReadHeader)?
                }
                None => Step::End,
            },
            Step::Drain(block) => self.start(block, reading, on_resize)?,
            Step::ReadPayload(block, data) => self.read_payload(block, data, reading)?,
            Step::End => Step::End,
        };
        Ok(true)
    }

    /// Whether the next step can be taken without waiting for the input, or for the pipeline.
    fn is_step_quick(&mut self, source: &mut Source) -> Result<bool> {
        if matches!(self.step, Step::Drain(_)) {
            return Ok(false);
        } else if matches!(self.step, Step::ReadPayload(..)) || self.next.is_in_parity() {
            return Ok(
                !source.at_hand().is_empty() || source.is_flowing(|| self.pipeline.is_ready())?
            );
        }
        loop {
            match self.next.can_step(source.at_hand()) {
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
        reading.report.original_bytes >= reading.range.end && self.last != LastBlock::Wanted
    }

    /// Whether it takes the next `block` to make a `range` of the original.
    fn wants(&mut self, block: &Located, range: &Range<u64>) -> bool {
        let is_wanted = if block.header.role.is_dependent() {
            self.last != LastBlock::Skipped
        } else if block.has_history() {
            block.start < range.end
        } else {
            block.start.max(range.start) < block.end().min(range.end)
        };
        self.last = match block.header.role {
            Role::Original => LastBlock::StandsAlone,
            _ if is_wanted => LastBlock::Wanted,
            _ => LastBlock::Skipped,
        };
        is_wanted
    }

    /// Makes room for a `block`, unless the pipeline has to drain first.
    fn start(
        &mut self,
        block: Located,
        reading: &mut Reading,
        on_resize: OnResize,
    ) -> Result<Step> {
        let need = match self.budget.admit(&block, reading) {
            Err(Error::Memory { mut needed, limit }) => {
                // The refusal stands, whatever else is wrong further on.
                let _ = self.look_ahead(block, reading, &mut needed);
                return Err(Error::Memory { needed, limit });
            }
            need => need?,
        };
        if let Some(change) = self.budget.change_for(need, reading.limits) {
            let (Change::Grow(granted) | Change::StartAfresh(granted)) = change;
            let capacity = granted.capacity(reading.limits);
            if matches!(change, Change::StartAfresh(_)) || capacity != self.pipeline.capacity() {
                if !self.pipeline.is_empty() {
                    return Ok(Step::Drain(block));
                }
                self.pipeline = Pipeline::new(capacity);
                self.spare_buffers.clear();
            }
            self.budget.granted = granted;
            on_resize(granted.left_over(reading.limits))?;
        }
        let spare = if is_aside(block.header.role) { None } else { self.spare_buffers.pop() };
        let mut payload = spare.unwrap_or_default();
        payload.lend::<u8>(block.header.payload_len);
        Ok(Step::ReadPayload(block, payload))
    }

    /// Raises `most` to the memory that the blocks after a refused `block` need. An input that
    /// may never end is read only for a moment.
    fn look_ahead(
        &mut self,
        mut block: Located,
        reading: &mut Reading,
        most: &mut u64,
    ) -> Result<()> {
        let (start, has_end) = (Instant::now(), reading.source.input.has_end());
        let is_late = || start.elapsed() > REFUSAL_PATIENCE;
        let may_read = |source: &mut Source| -> Result<bool> {
            Ok(has_end
                || !is_late() && (!source.at_hand().is_empty() || source.is_flowing(is_late)?))
        };
        while may_read(&mut reading.source)? {
            self.next.skip_payload(reading, &block)?;
            if !may_read(&mut reading.source)? || self.has_enough(reading) {
                break;
            }
            let Some(next) = self.next.next(reading)? else { break };
            block = next;
            if self.wants(&block, &reading.range)
                && let Err(Error::Memory { needed, .. }) = self.budget.admit(&block, reading)
            {
                *most = needed.max(*most);
            }
        }
        Ok(())
    }

    /// Reads more of a payload into `data`, and gives it to the pipeline once it is whole.
    fn read_payload(
        &mut self,
        block: Located,
        mut data: Buffer,
        reading: &mut Reading,
    ) -> Result<Step> {
        let is_short = |data: &Buffer| data.len() < block.header.payload_len;
        if is_short(&data) && !self.next.read_payload(reading, &block, &mut data)? {
            self.spare_buffers.push(data);
            return Ok(Step::ReadHeader);
        } else if is_short(&data) {
            return Ok(Step::ReadPayload(block, data));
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
        Ok(Step::ReadHeader)
    }
}

/// Whether a record goes with a block, and so does not take the place of one.
fn is_aside(role: Role) -> bool {
    matches!(role, Role::Label(_)) || role.is_commands()
}
