//! Stages in a row.
//!
//! A codec does not record its input's length, so a chain's payload starts with the length of each
//! stage's output but the last, as varints. The last stage's output follows.

#[doc(hidden)]
pub mod kind;
mod registry;
mod stage;

use std::fmt;
use std::str::FromStr;

pub use stage::Stage;

use crate::base::buffer::Buffer;
use crate::base::crew::Crew;
use crate::base::error::{Corrupt, Error};
use crate::base::limits::{MAX_INPUT, MIN_BLOCK_SIZE};
use crate::bits::{ByteReader, put_varint};
use crate::codec::{Codec, Scratch};

/// The most stages in a chain.
pub(crate) const MAX_STAGES: usize = 12;

/// The longest that a block of `len` bytes may be between two stages.
fn max_between(len: usize) -> usize {
    (2 * len + 4096).min(MAX_INPUT)
}

/// How long the encoder lets a block of `len` bytes grow before it is sorted. Sorting takes five
/// times its input, so that is next to nothing. It leaves room for the transform's own rows.
pub(crate) fn max_before_sorting(len: usize) -> usize {
    (len + len / 256 + 4096).min(MAX_INPUT - 4096)
}

/// Up to twelve stages, each of which codes the output of the one before.
///
/// It parses from stages joined by commas or plus signs, as in `bwt,mtf,rle,huffman`.
#[derive(Clone, Debug)]
pub struct Chain(Vec<Stage>);

/// The memory that one thread works in.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    pub scratch: Scratch,
    /// The output of the latest stage.
    pub front: Buffer,
    /// Where the next stage writes.
    pub back: Buffer,
}

impl From<Crew> for Workspace {
    fn from(crew: Crew) -> Self {
        Self { scratch: Scratch { crew, ..Scratch::new() }, ..Self::default() }
    }
}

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
    /// The chain of `stages`, of which there must be one to twelve.
    pub fn new(stages: impl IntoIterator<Item = Stage>) -> Result<Self, Error> {
        let stages: Vec<Stage> = stages.into_iter().collect();
        if !(1..=MAX_STAGES).contains(&stages.len()) {
            return Err(Error::Invalid(format!("a chain has 1 to {MAX_STAGES} stages")));
        }
        Ok(Self(stages))
    }

    /// The stages, in the order in which they compress.
    pub fn stages(&self) -> &[Stage] {
        &self.0
    }

    /// The chain of a block that is stored as it is.
    pub(crate) fn stored() -> Self {
        Self(Vec::new())
    }

    /// The chain as a block header holds it.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.0.iter().for_each(|stage| stage.write(&mut bytes));
        bytes
    }

    /// Reads what [`Self::to_bytes`] made, or says what is unknown about it.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let (mut bytes, mut stages) = (bytes.iter().copied(), Vec::new());
        while let Some(id) = bytes.next() {
            stages.push(Stage::read(id, &mut bytes)?);
        }
        if stages.len() > MAX_STAGES {
            return Err(format!("a chain of {} stages", stages.len()));
        }
        Ok(Self(stages))
    }

    /// The same chain, with another encoder for its first stage.
    pub(crate) fn with_first_encoder(mut self, codec: impl Codec + 'static) -> Self {
        self.0[0] = Stage::with_encoder(self.0[0].kind(), codec);
        self
    }

    fn sorts(&self) -> bool {
        self.0.iter().any(|stage| stage.entry().sorts)
    }

    /// The block size that suits it: a sort's, for its memory, or else the longest that any stage wants.
    pub(crate) fn block_size(&self) -> usize {
        let wishes = self.0.iter().map(Stage::entry).map(|entry| (entry.sorts, entry.block_size));
        wishes.max().map_or(MIN_BLOCK_SIZE, |(_, size)| size)
    }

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
            undo(stage, &data[start..], len, &mut workspace.back, &mut workspace.scratch)?;
            std::mem::swap(data, &mut workspace.back);
            start = 0;
        }
        Ok(())
    }

    /// The `len` original bytes of a `payload` that must be kept. They are made in the buffers that
    /// encoding used, so this takes no more memory.
    pub(crate) fn decode_aside<'a>(
        &self,
        payload: &'a [u8],
        len: usize,
        Workspace { scratch, front, back }: &'a mut Workspace,
    ) -> Result<&'a [u8], Corrupt> {
        let (lengths, start) = self.lengths(payload, len)?;
        let mut stages = self.0.iter().zip(lengths).rev();
        let Some((last, len)) = stages.next() else { return Ok(payload) };
        undo(last, &payload[start..], len, front, scratch)?;
        for (stage, len) in stages {
            undo(stage, front, len, back, scratch)?;
            std::mem::swap(front, back);
        }
        Ok(front)
    }
}

/// Replaces the content of `output` by the `len` bytes that `stage` made `input` from.
fn undo(
    stage: &Stage,
    input: &[u8],
    len: usize,
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> Result<(), Corrupt> {
    stage.codec().decode(input, output.lend(len), scratch).map(|()| output.commit(len))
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

impl FromStr for Chain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::new(
            text.split([',', '+'])
                .map(|stage| stage.trim().parse())
                .collect::<Result<Vec<_>, _>>()?,
        )
    }
}

impl From<Stage> for Chain {
    fn from(stage: Stage) -> Self {
        Self(vec![stage])
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.0.iter().map(Stage::to_string).collect();
        f.write_str(&if names.is_empty() { "stored".into() } else { names.join(",") })
    }
}

#[cfg(test)]
mod tests;
