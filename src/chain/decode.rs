//! Undoes the stages of a chain.

use super::{Chain, Stage, Workspace, max_between};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::ByteReader;

/// The memory that decoding takes on one thread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Footprint {
    /// The longest that the block is between stages. Two buffers hold it in turn.
    pub block: usize,
    pub scratch: u64,
}

impl Footprint {
    pub(crate) fn total(self) -> u64 {
        2 * self.block as u64 + self.scratch
    }

    /// What a thread holds after it has done both kinds of work.
    pub(crate) fn max(self, other: Self) -> Self {
        Self { block: self.block.max(other.block), scratch: self.scratch.max(other.scratch) }
    }
}

/// What the start of a payload says about one stage.
#[derive(Clone, Copy)]
struct Sizes {
    input: usize,
    /// The tail of the stage before it, which follows that input once it is restored.
    tail: usize,
}

impl Sizes {
    fn of_original(len: usize) -> Self {
        Self { input: len, tail: 0 }
    }
}

impl Chain {
    /// The most bytes that the sizes at the start of a payload take.
    pub(crate) fn max_sizes_len(&self) -> usize {
        const MAX_VARINT_LEN: usize = 5;
        MAX_VARINT_LEN
            * self.0.iter().map(|stage| 1 + usize::from(stage.entry().has_tail)).sum::<usize>()
    }

    /// Reads the start of the payload of `len` original bytes.
    fn sizes(&self, payload: &mut ByteReader, len: usize) -> Result<Vec<Sizes>, Corrupt> {
        let mut sizes = vec![Sizes::of_original(len)];
        for stage in &self.0[..self.0.len().saturating_sub(1)] {
            let input = payload.size(max_between(len))?;
            let tail = if stage.entry().has_tail {
                payload.size(len.min(max_between(len) - input))?
            } else {
                0
            };
            sizes.push(Sizes { input, tail });
        }
        Ok(sizes)
    }

    /// About the most memory that decoding `len` bytes takes, given the `start` of their payload.
    pub(crate) fn decoding_memory(&self, start: &[u8], len: usize) -> Footprint {
        // Bad sizes are reported when the block is decoded, which they stop at once.
        let sizes =
            self.sizes(&mut ByteReader::new(start), len).unwrap_or(vec![Sizes::of_original(len)]);
        let scratch =
            self.0.iter().zip(&sizes).map(|(stage, it)| stage.codec().decoding_memory(it.input));
        Footprint {
            block: longest(&sizes),
            scratch: scratch.max().unwrap_or(0)
                + sizes.iter().map(|it| it.tail as u64).sum::<u64>(),
        }
    }

    /// What there is to undo, from the last stage to the first, and where that one's output starts
    /// in the `payload` of `len` original bytes.
    fn undoings(&self, payload: &[u8], len: usize) -> Result<(Vec<Undoing<'_>>, usize), Corrupt> {
        let (mut fields, mut undoings) = (ByteReader::new(payload), Vec::new());
        let sizes = self.sizes(&mut fields, len)?;
        for (stage, &Sizes { input, tail }) in self.0.iter().zip(&sizes) {
            let tail = fields.take(tail)?.to_vec();
            undoings.insert(0, Undoing { stage, len: input, tail, room: longest(&sizes) });
        }
        Ok((undoings, payload.len() - fields.rest().len()))
    }

    /// Replaces the payload in `data` by its `len` original bytes. Before each stage is undone,
    /// `inspect` sees it, its output and the length of its input.
    pub(crate) fn decode(
        &self,
        data: &mut Buffer,
        len: usize,
        workspace: &mut Workspace,
        mut inspect: impl FnMut(&Stage, &[u8], usize) -> Result<(), Corrupt>,
    ) -> Result<(), Corrupt> {
        let (undoings, mut start) = self.undoings(data, len)?;
        for undoing in undoings {
            let Undoing { stage, len, .. } = undoing;
            inspect(stage, &data[start..], len)?;
            if start == 0
                && undoing.tail.is_empty()
                && let Some(outcome) =
                    stage.codec().decode_in_place(data, len, &mut workspace.scratch)
            {
                outcome?;
                data.truncate(len);
                continue;
            }
            let output = undoing.run(&data[start..], workspace)?;
            workspace.spares.give(std::mem::replace(data, output));
            start = 0;
        }
        Ok(())
    }

    /// Lets `look` see the `len` original bytes of a `payload` that must be kept. They are made in
    /// the buffers that encoding used, so this takes no more memory.
    pub(crate) fn decode_aside(
        &self,
        payload: &[u8],
        len: usize,
        workspace: &mut Workspace,
        look: impl FnOnce(&[u8]) -> Result<(), Corrupt>,
    ) -> Result<(), Corrupt> {
        let (undoings, start) = self.undoings(payload, len)?;
        let Some((last, earlier)) = undoings.split_first() else { return look(payload) };
        let mut data = last.run(&payload[start..], workspace)?;
        for undoing in earlier {
            let output = undoing.run(&data, workspace)?;
            workspace.spares.give(std::mem::replace(&mut data, output));
        }
        look(&data).map(|()| workspace.spares.give(data))
    }
}

/// The most bytes that stand between two stages, or before the first.
fn longest(sizes: &[Sizes]) -> usize {
    sizes.iter().map(|it| it.input + it.tail).max().unwrap_or(0)
}

/// A stage, the length of its input, and the tail that follows that.
struct Undoing<'a> {
    stage: &'a Stage,
    len: usize,
    tail: Vec<u8>,
    /// Enough for any stage of the chain, so that two buffers serve them all. Fresh memory is slow.
    room: usize,
}

impl Undoing<'_> {
    /// The whole output of the stage before, given that of this one.
    fn run(&self, coded: &[u8], workspace: &mut Workspace) -> Result<Buffer, Corrupt> {
        let mut output = workspace.spares.take();
        output.grow_to(self.room);
        let (input, tail) = output.append(self.len + self.tail.len()).split_at_mut(self.len);
        self.stage.codec().decode(coded, input, &mut workspace.scratch)?;
        tail.copy_from_slice(&self.tail);
        Ok(output)
    }
}
