//! Turns decoded blocks into original bytes, by replaying the far copies of streams that have them.

use super::header::Role;
use super::walk::{Located, Outset};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::far::Failure;
use crate::far::replay::Replay;
use crate::format::reading::Reading;

struct Stream {
    outset: Outset,
    replay: Replay,
    /// Where the latest script is in the compressed input.
    script_at: u64,
}

#[derive(Default)]
pub(super) struct Expander {
    stream: Option<Stream>,
}

impl Expander {
    /// Puts the next bytes that can be made in `chunk`, and returns where they start in the original.
    pub(super) fn next(&mut self, chunk: &mut Buffer) -> Result<Option<u64>> {
        let Some(Stream { outset, replay, script_at }) = &mut self.stream else { return Ok(None) };
        match replay.next(chunk) {
            Ok(offset) => Ok(offset.map(|offset| outset.start + offset)),
            Err(Failure::Corrupt(cause)) => Err(cause.at(*script_at)),
            Err(Failure::Storage(error)) => Err(error),
        }
    }

    /// A buffer that it was given, and is done with.
    pub(super) fn spent(&mut self) -> Option<Buffer> {
        self.stream.as_mut()?.replay.spent_literals()
    }

    /// Lets the past take `bytes` more than the least.
    pub(super) fn allow(&mut self, bytes: u64) -> Result<()> {
        self.stream.as_mut().map_or(Ok(()), |stream| stream.replay.allow(bytes))
    }

    /// Says whether a span has to be finished before the `next` block, or the end, as it waits for
    /// literals that are not coming. That is an error, unless they can be taken for lost.
    pub(super) fn must_finish_before(&mut self, next: Option<&Located>) -> Result<bool> {
        let Some(stream) = self.stream.as_mut().filter(|it| !it.replay.is_idle()) else {
            return Ok(false);
        };
        if next.is_some_and(|block| stream.awaits(block)) {
            return Ok(false);
        }
        stream.replay.forgo_literals().map(|()| true).map_err(|cause| cause.at(stream.script_at))
    }

    /// Takes the `data` of a `block`, if it is a script or literals. Original bytes are only looked at.
    pub(super) fn add(
        &mut self,
        block: &Located,
        data: &mut Buffer,
        reading: &Reading,
        spare_memory: u64,
    ) -> Result<()> {
        if self.stream.as_ref().is_none_or(|stream| stream.outset != block.outset) {
            self.stream = block.has_past().then(|| Stream::new(block.outset, reading));
            self.allow(spare_memory)?;
        }
        let offset = block.header.offset;
        let outcome = match (&mut self.stream, block.header.role) {
            (None, Role::Original) => Ok(()),
            (None, _) => Err(Corrupt("a stream without a window has copies")),
            (Some(stream), Role::Original) => return stream.replay.add_block(offset, data),
            (Some(stream), Role::Script { span_len }) => {
                stream.script_at = block.at;
                stream.replay.add_script(offset, span_len, std::mem::take(data))
            }
            (Some(stream), Role::Literals { first }) if stream.awaits(block) => {
                stream.replay.add_literals(first, std::mem::take(data))
            }
            (Some(_), Role::Literals { .. }) => Err(Corrupt("a span has literals left over")),
        };
        outcome.or_else(|cause| if reading.recovers { Ok(()) } else { Err(cause.at(block.at)) })
    }
}

impl Stream {
    fn new(outset: Outset, reading: &Reading) -> Self {
        let base = reading.base.clone();
        let replay = match outset.opening {
            Some(it) => Replay::new(it.base.and(base), it.window, reading.recovers),
            None => Replay::guessing(base),
        };
        Self { outset, replay, script_at: 0 }
    }

    fn awaits(&self, block: &Located) -> bool {
        matches!(block.header.role, Role::Literals { .. })
            && block.outset == self.outset
            && self.replay.awaits(block.header.offset)
    }
}
