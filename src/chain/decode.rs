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

impl Chain {
    /// Reads the start of the payload of `len` original bytes. Returns the length of each stage's
    /// input, and the size of those fields.
    pub(crate) fn lengths(
        &self,
        payload: &[u8],
        len: usize,
    ) -> Result<(Vec<usize>, usize), Corrupt> {
        let mut fields = ByteReader::new(payload);
        let mut lengths = vec![len];
        for _ in 1..self.0.len() {
            lengths.push(fields.size(max_between(len))?);
        }
        Ok((lengths, payload.len() - fields.rest().len()))
    }

    /// About the most memory that decoding takes, given the [`Self::lengths`].
    pub(crate) fn decoding_memory(&self, lengths: &[usize]) -> Footprint {
        let scratch =
            self.0.iter().zip(lengths).map(|(stage, &len)| stage.codec().decoding_memory(len));
        Footprint {
            block: *lengths.iter().max().unwrap_or(&0),
            scratch: scratch.max().unwrap_or(0),
        }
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
        let (lengths, mut start) = self.lengths(data, len)?;
        for (stage, len) in self.0.iter().zip(lengths).rev() {
            inspect(stage, &data[start..], len)?;
            if start == 0
                && let Some(outcome) =
                    stage.codec().decode_in_place(data, len, &mut workspace.scratch)
            {
                outcome?;
                data.truncate(len);
                continue;
            }
            let output = undo(stage, &data[start..], len, workspace)?;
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
        let (lengths, start) = self.lengths(payload, len)?;
        let mut stages = self.0.iter().zip(lengths).rev();
        let Some((last, len)) = stages.next() else { return look(payload) };
        let mut data = undo(last, &payload[start..], len, workspace)?;
        for (stage, len) in stages {
            let output = undo(stage, &data, len, workspace)?;
            workspace.spares.give(std::mem::replace(&mut data, output));
        }
        look(&data).map(|()| workspace.spares.give(data))
    }
}

/// The `len` bytes that `stage` made `input` from.
fn undo(
    stage: &Stage,
    input: &[u8],
    len: usize,
    workspace: &mut Workspace,
) -> Result<Buffer, Corrupt> {
    let mut output = workspace.spares.take();
    stage.codec().decode(input, output.lend(len), &mut workspace.scratch)?;
    output.commit(len);
    Ok(output)
}
