//! The layer that puts far copies back.
//!
//! It keeps command lists and their literals, and gives the sections that they make as if those were
//! blocks: of the original, or of the literals of a parcel. All that passes joins the history.

use std::ops::Range;

use super::blocks::Blocks;
use super::framing::{Located, StreamStart};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Memory;
use crate::far::Failure;
use crate::far::replay::Replay;
use crate::format::features::Features;
use crate::format::reading::Reading;
use crate::format::wr::records::Role;

pub(super) struct Deduplication {
    next: Blocks,
    stream: Option<Stream>,
    /// How many bytes a history may take beyond the least.
    allowance: u64,
    /// A block that waits for the span before it to be finished.
    held: Option<(Located, Buffer)>,
    /// The buffer that sections are made in, unless the caller has it.
    section: Option<Buffer>,
}

impl Deduplication {
    pub(super) fn new(next: Blocks) -> Self {
        Self { next, stream: None, allowance: 0, held: None, section: Some(Buffer::new()) }
    }

    /// Each block in the pipeline may come with a command list, beside the one that is in use.
    pub(super) fn memory(block: &Located) -> Memory {
        let commands = if block.header.role.is_commands() { block.header.len as u64 } else { 0 };
        let memory = Memory { shared: Replay::MEMORY + commands, per_thread: commands };
        if block.has_history() { memory } else { Memory::default() }
    }

    /// As [`Blocks::next`], but it gives no command list.
    pub(super) fn next(
        &mut self,
        reading: &mut Reading,
        data: &mut Buffer,
    ) -> Result<Option<Located>> {
        loop {
            let section = self.section.get_or_insert_with(|| std::mem::take(data));
            if let Some(stream) = &mut self.stream
                && let Some(block) = stream.next_section(section)?
            {
                *data = self.section.take().unwrap_or_default();
                return Ok(Some(block));
            }
            let block = self.next_block(reading, data)?;
            if let Some(stream) = &mut self.stream
                && stream.gives_up_before(block.as_ref())?
            {
                self.held = block.map(|block| (block, std::mem::take(data)));
                continue;
            }
            let Some(block) = block else { return Ok(None) };
            if self.add(&block, data, reading)? {
                return Ok(Some(block));
            }
        }
    }

    pub(super) fn with_idle_threads<R>(&self, work: impl FnOnce(&IdleThreads) -> R) -> R {
        self.next.with_idle_threads(work)
    }

    fn next_block(&mut self, reading: &mut Reading, data: &mut Buffer) -> Result<Option<Located>> {
        if let Some((block, held)) = self.held.take() {
            *data = held;
            return Ok(Some(block));
        }
        let Self { next, stream, allowance, .. } = self;
        if let Some(spent) = stream.as_mut().and_then(|it| it.replay.spent_literals()) {
            *data = spent;
        }
        next.next(reading, data, &mut |left_over| {
            *allowance = left_over;
            stream.as_mut().map_or(Ok(()), |it| it.replay.allow(left_over))
        })
    }

    /// Takes in a `block`, and says whether it goes on to the layer above.
    fn add(&mut self, block: &Located, data: &mut Buffer, reading: &mut Reading) -> Result<bool> {
        if self.stream.as_ref().is_none_or(|stream| stream.start != block.stream_start) {
            self.stream = None;
            if block.has_history() {
                let stream = self.stream.insert(Stream::new(block, reading)?);
                stream.replay.allow(self.allowance)?;
            }
        }
        let outcome = match &mut self.stream {
            Some(stream) if stream.awaits(block) || block.header.role.is_commands() => {
                stream.add_to_span(block, std::mem::take(data))
            }
            Some(stream) => return stream.add_to_history(block, data).map(|()| true),
            None if block.header.role.is_commands() => {
                *data = Buffer::new();
                Err(Corrupt("a stream without a window has copies"))
            }
            None => return Ok(true),
        };
        block.unless_lost(outcome, reading).map(|()| false)
    }
}

/// A stream that may have copies. A **position** counts the bytes of its history, which has each
/// parcel in the place of what that stands for.
struct Stream {
    start: StreamStart,
    replay: Replay,
    /// The latest command list, and the position of its span.
    span: Option<(Located, u64)>,
    /// The positions of the parcel whose records are arriving.
    parcel: Option<Range<u64>>,
    /// How much of its original the records so far stand for.
    reached: u64,
    /// How much longer its history is than that, modulo 2^64.
    growth: u64,
}

impl Stream {
    /// The stream whose `first` block to arrive is this.
    fn new(first: &Located, reading: &mut Reading) -> Result<Self> {
        let start = first.stream_start;
        let replay = match start.features {
            Some(Features { base: Some(base), inflates_base, window, .. })
                if !reading.needs_base =>
            {
                Replay::without_base((!inflates_base).then_some(base.len), window, reading.recovers)
            }
            Some(it) => Replay::new(reading.base_for(it)?, it.window, reading.recovers),
            None => Replay::guessing(reading.base.as_ref().map(|given| given.base.clone())),
        };
        let replay = replay.limited_to(first.partial.as_ref().map(|it| it.needed.clone()));
        Ok(Self { start, replay, span: None, parcel: None, reached: 0, growth: 0 })
    }

    /// Puts the next bytes that can be made in `section`, and returns a block that stands for them.
    fn next_section(&mut self, section: &mut Buffer) -> Result<Option<Located>> {
        let Some((commands, span_start)) = &self.span else { return Ok(None) };
        let position = self.replay.next(section).map_err(|failure| match failure {
            Failure::Corrupt(cause) => cause.at(commands.at),
            Failure::Storage(error) => error,
        })?;
        Ok(position.map(|position| {
            let (mut block, done) = (commands.clone(), position - span_start);
            block.header.len = section.len();
            if block.header.role == Role::ParcelCommands {
                block.header.role = Role::Literals { first: done as usize };
            } else {
                (block.header.role, block.start) = (Role::Original, block.start + done);
            }
            block
        }))
    }

    /// Says whether a span has to be finished without the literals that it waits for, since the `next`
    /// block has none. That is an error unless they can be taken for lost.
    fn gives_up_before(&mut self, next: Option<&Located>) -> Result<bool> {
        match &self.span {
            Some((commands, _))
                if !self.replay.is_idle() && next.is_none_or(|it| !self.awaits(it)) =>
            {
                self.replay.forgo_literals().map(|()| true).map_err(|cause| cause.at(commands.at))
            }
            _ => Ok(false),
        }
    }

    fn awaits(&self, block: &Located) -> bool {
        matches!(block.header.role, Role::Literals { .. })
            && block.stream_start == self.start
            && self.replay.awaits(block.header.offset.wrapping_add(self.growth))
    }

    /// Takes the `data` of a command list, or of the literals that one waits for.
    fn add_to_span(&mut self, block: &Located, data: Buffer) -> Result<(), Corrupt> {
        let position = self.reach(block);
        let span = match (block.header.role, &self.parcel) {
            (Role::Literals { first }, _) => return self.replay.add_literals(first, data),
            (Role::Commands { span_len }, _) => position..position + span_len,
            (_, Some(parcel)) if self.replay.len() <= parcel.start => parcel.clone(),
            _ => return Err(Corrupt("a command list is for no parcel")),
        };
        self.span = Some((block.clone(), span.start));
        self.replay.add_commands(span.start, span.end - span.start, data)
    }

    /// Adds the `data` of any other block. Literals that are out of place are left for the layer above
    /// to refuse.
    fn add_to_history(&mut self, block: &Located, data: &[u8]) -> Result<()> {
        let position = self.reach(block);
        match (block.header.role, &self.parcel) {
            (Role::Original, _) => self.replay.add_block(position, data),
            (Role::Literals { first }, Some(parcel)) => {
                let start = parcel.start + first as u64;
                let fits = self.replay.len() <= start && start + data.len() as u64 <= parcel.end;
                if fits { self.replay.add_block(start, data) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    }

    /// Moves past `block`, and returns its position.
    fn reach(&mut self, block: &Located) -> u64 {
        let (role, offset) = (block.header.role, block.header.offset);
        let ended = self.parcel.take_if(|_| !role.is_dependent() || offset != self.reached);
        // What is missing may have been a parcel, of any length.
        let has_gap = offset > self.reached && block.may_have_parcels();
        // A parcel that breaks off may have lost its command list. Its literals then stand in the
        // history as if they were its first bytes.
        let has_broken_off =
            ended.is_some_and(|it| (it.start + 1..it.end).contains(&self.replay.len()));
        match &block.partial {
            Some(partial) => self.growth = partial.growth,
            None if has_gap || has_broken_off => self.replay.suspect(),
            None => {}
        }
        let position = offset.wrapping_add(self.growth);
        self.reached = offset + block.header.extent();
        if let Role::Label(label) = role {
            let parcel = self.parcel.insert(position..position + label.len as u64);
            self.growth = parcel.end.wrapping_sub(self.reached);
        }
        position
    }
}
