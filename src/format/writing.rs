//! What the writer of each format does for the encoder.
//!
//! A writer has two halves, and the encoder's threads stand between them. The first turns input into
//! [`Job`]s, which may run in any order. The second is given their blocks in order, and frames them.

use std::io::Write;
use std::ops::Range;

use super::catalog::CatalogPage;
use super::features::Features;
use super::report::Report;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result};
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Memory;
use crate::chain::Workspace;

/// One format's part in writing a stream.
pub(crate) trait StreamWriter: Send {
    /// What reports call the method.
    fn method(&self) -> String;

    /// How many bytes of input to gather before asking for a job.
    fn block_size(&self) -> usize;

    /// Memory that is enough for `len` gathered bytes, whatever they hold, and for any that follow.
    /// Fewer than a block are all of the input.
    fn memory(&self, len: usize) -> Memory;

    /// Takes what it can of the gathered `input`, and returns a job if one is due. More input is
    /// added after what it leaves. If it returns a job and leaves nothing, it is asked again.
    fn next_job(&mut self, input: &mut Buffer, flush: FlushMode, idle: Idle)
    -> Result<Option<Job>>;

    fn write_header(&mut self, next: Next, sink: &mut Sink) -> Result<()>;

    /// `data` is the buffer that the block's job worked on.
    fn write_block(&mut self, block: &Packed, data: &[u8], sink: &mut Sink) -> Result<()>;

    fn write_trailer(&mut self, sink: &mut Sink) -> Result<()>;

    /// Is told what an archive knows of the input that follows.
    fn take_hint(&mut self, _hint: Hint) {}

    /// Takes the catalog of an archive, to write it with the trailer if the format has a place for it.
    fn set_catalog(&mut self, _pages: Vec<CatalogPage>) {}

    /// Whether the blocks so far can be decoded only once the stream has ended. A flush then ends
    /// it, and any more input starts another.
    fn holds_bits_back(&self) -> bool {
        false
    }
}

/// What a writer may borrow for work of its own.
#[derive(Clone, Copy)]
pub(crate) struct Idle<'a> {
    pub threads: &'a IdleThreads,
    /// Has those free the buffers that they keep from one job to the next.
    pub free_memory: &'a dyn Fn(),
}

/// What some files of an archive call for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Hint {
    #[default]
    None,
    /// Their DEFLATE streams are worth opening.
    Open,
    /// They are compressed already. Only the headers between them will shrink, and a quick search does that.
    Compressed,
}

/// How much a writer may hold back, as in zlib.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FlushMode {
    /// Anything, as more input may follow.
    None,
    /// Nothing: all input so far must become decodable.
    Sync,
    /// The same, and the input has ended.
    Finish,
}

/// What follows a stream header.
#[derive(Clone, Copy)]
pub(crate) enum Next<'a> {
    Block(&'a Packed),
    /// A flush came before any input.
    Unknown,
    Trailer,
}

/// Some input, and the work that a thread has to do on it.
pub(crate) struct Job {
    pub input: Buffer,
    /// How many bytes of the original that stands for.
    pub original_len: u64,
    /// What it takes, with its input.
    pub memory: Memory,
    pub code: Code,
}

/// Compresses the bytes in a buffer, in place.
pub(crate) type Code = Box<dyn FnOnce(&mut Buffer, &mut Workspace) -> Coded + Send>;

impl Job {
    /// One whose `input` is original bytes.
    pub(crate) fn new(
        input: Buffer,
        memory: Memory,
        code: impl FnOnce(&mut Buffer, &mut Workspace) -> Coded + Send + 'static,
    ) -> Self {
        let original_len = input.len() as u64;
        Self { input, original_len, memory, code: Box::new(code) }
    }
}

/// What a job has made.
pub(crate) struct Coded {
    pub blocks: Vec<Packed>,
    pub verifier: Verifier,
}

/// Decodes a job's blocks as they would be written, from the buffer that it worked on, and leaves
/// that as it was. What it shows its last argument must add up to the job's input.
pub(crate) type Verifier =
    Box<dyn FnOnce(&[Packed], &mut [u8], &mut Workspace, Show) -> Result<(), Corrupt>>;

pub(crate) type Show<'a> = &'a mut dyn FnMut(&[u8]);

impl Coded {
    /// One `block`, which `verify` decodes from its body.
    pub(crate) fn single(
        block: Packed,
        verify: impl FnOnce(&Packed, &[u8], &mut Workspace, Show) -> Result<(), Corrupt> + 'static,
    ) -> Self {
        let verifier: Verifier = Box::new(|blocks, data, workspace, show| {
            let [block] = blocks else { return Err(Corrupt("a block is missing")) };
            verify(block, &data[block.body.clone()], workspace, show)
        });
        Self { blocks: vec![block], verifier }
    }

    /// How many bytes the blocks take.
    pub(crate) fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.header.len() + block.body.len()).sum()
    }
}

/// A compressed block.
#[derive(Default)]
pub(crate) struct Packed {
    /// Framing that goes with it.
    pub header: Vec<u8>,
    /// Where the rest of it is, in the buffer that held the input.
    pub body: Range<usize>,
    /// How many bits at the end of the body are not part of it.
    pub padding: u32,
    pub checksum: u64,
    /// What its stream must have announced.
    pub features: Option<Features>,
    pub report: Report,
}

impl Packed {
    /// The size of the body in bits.
    pub(crate) fn bits(&self) -> u64 {
        8 * self.body.len() as u64 - u64::from(self.padding)
    }
}

/// Where a stream goes, and the report on it.
pub(crate) struct Sink<'a> {
    pub writer: &'a mut dyn Write,
    pub report: &'a mut Report,
}

impl Sink<'_> {
    /// Writes `bytes` of a block, whose own report says what they are.
    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.report.compressed_bytes += bytes.len() as u64;
        self.writer.write_all(bytes).map_err(Error::Write)
    }

    /// Writes `bytes` that belong to no block.
    pub(crate) fn write_framing(&mut self, bytes: &[u8]) -> Result<()> {
        self.report.framing_bytes += bytes.len() as u64;
        self.write(bytes)
    }
}
