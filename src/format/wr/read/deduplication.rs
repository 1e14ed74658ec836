//! Turns decoded blocks into original bytes, by replaying far copies and unpacking parcels.

use super::recompression::Unpacking;
use super::walk::{Located, StreamStart};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result, require};
use crate::base::idle_threads::IdleThreads;
use crate::far::Failure;
use crate::far::replay::Replay;
use crate::format::reading::Reading;
use crate::format::wr::records::Role;

/// A stream that may have copies.
struct Stream {
    stream_start: StreamStart,
    replay: Replay,
    /// Where the latest command list is in the compressed input.
    commands_at: u64,
    /// How much of its original the records so far stand for.
    reached: u64,
    /// How much longer its history is than that, modulo 2^64, since parcels take the place of theirs.
    growth: u64,
}

#[derive(Default)]
pub(super) struct Expander {
    stream: Option<Stream>,
    parcel: Option<Unpacking>,
    /// Whether the caller has the bytes of a parcel, which are too many to be kept for later use.
    has_given_parcel: bool,
}

/// A record that makes no sense is an error, unless it can be taken for lost.
fn unless_lost(outcome: Result<(), Corrupt>, at: u64, reading: &Reading) -> Result<()> {
    outcome.or_else(|cause| if reading.recovers { Ok(()) } else { Err(cause.at(at)) })
}

impl Expander {
    /// Puts the next bytes that can be made in `chunk`, and returns where they start in the original.
    pub(super) fn next(
        &mut self,
        chunk: &mut Buffer,
        reading: &Reading,
        idle_threads: &IdleThreads,
    ) -> Result<Option<u64>> {
        if std::mem::take(&mut self.has_given_parcel) {
            *chunk = Buffer::new();
        }
        while let Some(stream) = &mut self.stream
            && let Some(position) = stream.next(chunk)?
        {
            match &mut self.parcel {
                Some(parcel) => parcel.add(position - stream.start_of(parcel), chunk),
                None => {
                    return Ok(Some(
                        stream.stream_start.start + position.wrapping_sub(stream.growth),
                    ));
                }
            }
        }
        let parcel = self.parcel.take_if(|parcel| parcel.is_whole());
        let Some(parcel) = parcel.filter(|parcel| parcel.block.end() > reading.range.start) else {
            return Ok(None);
        };
        match parcel.unpack(idle_threads) {
            Ok(original) => (*chunk, self.has_given_parcel) = (original, true),
            Err(cause) => unless_lost(Err(cause), parcel.block.at, reading)?,
        }
        Ok(self.has_given_parcel.then_some(parcel.block.start))
    }

    /// A buffer that it was given, and is done with.
    pub(super) fn spent(&mut self) -> Option<Buffer> {
        self.stream.as_mut()?.replay.spent_literals()
    }

    /// Lets the history take `bytes` more than the least.
    pub(super) fn allow(&mut self, bytes: u64) -> Result<()> {
        self.stream.as_mut().map_or(Ok(()), |stream| stream.replay.allow(bytes))
    }

    /// Says whether a span has to be finished before the `next` block, or the end, as it waits for
    /// literals that are not coming. That is an error unless they can be taken for lost, and so is
    /// a parcel that waits.
    pub(super) fn must_finish_before(
        &mut self,
        next: Option<&Located>,
        reading: &Reading,
    ) -> Result<bool> {
        if let Some(stream) = self.stream.as_mut().filter(|it| !it.replay.is_idle()) {
            let must_finish = next.is_none_or(|block| !stream.awaits(block));
            if must_finish {
                stream.replay.forgo_literals().map_err(|cause| cause.at(stream.commands_at))?;
            }
            return Ok(must_finish);
        }
        if let Some(parcel) = self.parcel.take_if(|parcel| next.is_none_or(|it| !parcel.owns(it))) {
            unless_lost(
                Err(Corrupt("a parcel lacks some of its bytes")),
                parcel.block.at,
                reading,
            )?;
        }
        Ok(false)
    }

    /// Takes the `data` of a `block`, if it is a command list or its literals. Other bytes are only looked at.
    pub(super) fn add(
        &mut self,
        block: &Located,
        data: &mut Buffer,
        reading: &Reading,
        spare_memory: u64,
    ) -> Result<()> {
        if self.stream.as_ref().is_none_or(|stream| stream.stream_start != block.stream_start) {
            self.stream = block.has_history().then(|| Stream::new(block.stream_start, reading));
            self.allow(spare_memory)?;
        }
        let position = self.stream.as_mut().map_or(0, |stream| stream.reach(block));
        let outcome = match (block.header.role, &mut self.stream, &mut self.parcel) {
            (Role::Original, None, _) => Ok(()),
            (Role::Original, Some(stream), _) => return stream.replay.add_block(position, data),
            (Role::Label(label), ..) => {
                self.parcel = Some(Unpacking::new(block.clone(), label));
                require(block.may_have_parcels(), "a stream has a parcel that it does not announce")
            }
            (Role::Commands { .. } | Role::ParcelCommands, None, _) => {
                Err(Corrupt("a stream without a window has copies"))
            }
            (Role::ParcelCommands, Some(stream), parcel) => {
                match parcel.as_mut().and_then(|it| it.take_commands().then_some(it)) {
                    Some(it) => {
                        stream.add_commands(block, stream.start_of(it), it.label.len as u64, data)
                    }
                    None => Err(Corrupt("a command list is for no parcel")),
                }
            }
            (Role::Commands { span_len }, Some(stream), _) => {
                stream.add_commands(block, position, span_len, data)
            }
            (Role::Literals { first }, Some(stream), _) if stream.awaits(block) => {
                stream.replay.add_literals(first, std::mem::take(data))
            }
            (Role::Literals { first }, stream, Some(parcel)) => {
                let outcome = parcel.add_literals(first, data);
                if let (Ok(()), Some(stream)) = (outcome, stream) {
                    stream.replay.add_block(stream.start_of(parcel) + first as u64, data)?;
                }
                outcome
            }
            (Role::Literals { .. }, ..) => Err(Corrupt("some literals are left over")),
        };
        unless_lost(outcome, block.at, reading)
    }
}

impl Stream {
    fn new(stream_start: StreamStart, reading: &Reading) -> Self {
        let base = reading.base.clone();
        let replay = match stream_start.features {
            Some(it) => Replay::new(it.base.and(base), it.window, reading.recovers),
            None => Replay::guessing(base),
        };
        Self { stream_start, replay, commands_at: 0, reached: 0, growth: 0 }
    }

    /// As [`Replay::next`].
    fn next(&mut self, chunk: &mut Buffer) -> Result<Option<u64>> {
        self.replay.next(chunk).map_err(|failure| match failure {
            Failure::Corrupt(cause) => cause.at(self.commands_at),
            Failure::Storage(error) => error,
        })
    }

    /// Where an `offset` that follows all parcels so far is in the history.
    fn position(&self, offset: u64) -> u64 {
        offset.wrapping_add(self.growth)
    }

    /// Where the latest `parcel` starts there.
    fn start_of(&self, parcel: &Unpacking) -> u64 {
        self.position(parcel.end()) - parcel.label.len as u64
    }

    /// Moves past `block`, and returns its position.
    fn reach(&mut self, block: &Located) -> u64 {
        let (offset, position) = (block.header.offset, self.position(block.header.offset));
        // What is missing may have been a parcel, of any length.
        if offset > self.reached && block.may_have_parcels() {
            self.replay.suspect();
        }
        self.reached = offset + block.header.extent();
        if let Role::Label(label) = block.header.role {
            self.growth = (position + label.len as u64).wrapping_sub(self.reached);
        }
        position
    }

    fn add_commands(
        &mut self,
        block: &Located,
        position: u64,
        len: u64,
        data: &mut Buffer,
    ) -> Result<(), Corrupt> {
        self.commands_at = block.at;
        self.replay.add_commands(position, len, std::mem::take(data))
    }

    fn awaits(&self, block: &Located) -> bool {
        matches!(block.header.role, Role::Literals { .. })
            && block.stream_start == self.stream_start
            && self.replay.awaits(self.position(block.header.offset))
    }
}
