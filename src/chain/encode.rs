//! Takes a block through stages.

use super::{Chain, Stage, Workspace, max_before_sorting, max_between};
use crate::base::buffer::Buffer;
use crate::bits::put_varint;
use crate::codec::Scratch;

impl Chain {
    /// How long the encoder lets a block grow between stages.
    fn growth_limit(&self, len: usize) -> usize {
        if self.sorts() { max_before_sorting(len) } else { max_between(len) }
    }

    /// About the most memory that encoding `len` bytes takes, beside the bytes themselves.
    /// That covers verifying them too.
    pub(crate) fn encoding_memory(&self, len: usize) -> u64 {
        // A sort may take as much as a second buffer would, even where it is the only stage.
        let (len, buffers) =
            if self.0.len() == 1 && !self.sorts() { (len, 1) } else { (self.growth_limit(len), 2) };
        let scratch = self.0.iter().map(|stage| stage.codec().memory(len));
        buffers * len as u64 + scratch.max().unwrap_or(0)
    }

    /// Codes `input`. A stage that grows it past the limit between stages is left out.
    pub(crate) fn encode(&self, input: &[u8], workspace: &mut Workspace) -> Encoded {
        let mut run = Run::new(input, workspace);
        for (number, stage) in self.0.iter().enumerate() {
            let is_last = number + 1 == self.0.len();
            run.apply_within(
                stage,
                if is_last { usize::MAX } else { self.growth_limit(input.len()) },
            );
        }
        run.finish()
    }
}

/// A block on its way through stages that are picked one at a time.
pub(crate) struct Run<'a> {
    input: &'a [u8],
    workspace: &'a mut Workspace,
    encoded: Encoded,
}

/// What became of a block. The last stage's output is in [`Workspace::front`].
pub(crate) struct Encoded {
    pub chain: Chain,
    /// The size after each stage.
    pub sizes: Vec<usize>,
    /// How many bytes the stages spent on tables.
    pub tables: usize,
}

impl Encoded {
    /// The size of the chain and its payload, if it has any stage.
    pub(crate) fn size(&self) -> usize {
        self.chain.to_bytes().len() + self.lengths().len() + self.sizes.last().unwrap_or(&0)
    }

    /// The fields that start the payload.
    pub(crate) fn lengths(&self) -> Buffer {
        let mut fields = Buffer::new();
        for &size in &self.sizes[..self.sizes.len().saturating_sub(1)] {
            put_varint(&mut fields, size);
        }
        fields
    }
}

impl<'a> Run<'a> {
    pub(crate) fn new(input: &'a [u8], workspace: &'a mut Workspace) -> Self {
        // The first stage writes where the last block's result was, which is warm in the cache.
        std::mem::swap(&mut workspace.front, &mut workspace.back);
        Self {
            input,
            workspace,
            encoded: Encoded { chain: Chain::stored(), sizes: Vec::new(), tables: 0 },
        }
    }

    /// The block as the stages so far have left it.
    pub(crate) fn current(&self) -> &[u8] {
        if self.encoded.sizes.is_empty() { self.input } else { &self.workspace.front }
    }

    /// Lets `look` see the current block, with the scratch to work in.
    pub(crate) fn inspect<T>(&mut self, look: impl FnOnce(&[u8], &mut Scratch) -> T) -> T {
        let Workspace { scratch, front, .. } = self.workspace;
        look(if self.encoded.sizes.is_empty() { self.input } else { front }, scratch)
    }

    pub(crate) fn tables(&self) -> usize {
        self.encoded.tables
    }

    pub(crate) fn apply(&mut self, stage: &Stage) {
        self.apply_within(stage, usize::MAX);
    }

    /// Applies `stage`, unless that makes more than `limit` bytes.
    pub(crate) fn apply_within(&mut self, stage: &Stage, limit: usize) {
        let Workspace { scratch, front, back } = self.workspace;
        let input = if self.encoded.sizes.is_empty() { self.input } else { &front[..] };
        // A buffer that had to grow on the way would hold its content twice while it moved.
        back.lend::<u8>(input.len());
        let tables = stage.codec().encode(input, back, scratch);
        if back.len() > limit {
            return;
        }
        std::mem::swap(front, back);
        self.encoded.chain.0.push(stage.clone());
        self.encoded.sizes.push(front.len());
        self.encoded.tables += tables;
    }

    pub(crate) fn finish(self) -> Encoded {
        self.encoded
    }
}
