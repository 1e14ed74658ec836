//! What the writer of each format does for the encoder.

use std::io::{self, Write};
use std::ops::Range;

use super::report::Report;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::base::idle_threads::IdleThreads;
use crate::chain::Workspace;

/// A compressed block.
#[derive(Clone, Default)]
pub(crate) struct Packed {
    /// Framing that goes with it.
    pub header: Vec<u8>,
    /// Where the rest of it is, in the buffer that held the input.
    pub body: Range<usize>,
    /// How many bits at the end of the body are not part of it.
    pub padding: u32,
    pub checksum: u64,
    pub report: Report,
}

impl Packed {
    /// The size of the body in bits.
    pub(crate) fn bits(&self) -> u64 {
        8 * self.body.len() as u64 - u64::from(self.padding)
    }
}

/// How many bytes some `blocks` take.
pub(crate) fn total_size(blocks: &[Packed]) -> usize {
    blocks.iter().map(|block| block.header.len() + block.body.len()).sum()
}

/// Compresses the bytes in a buffer, in place, into one or more blocks.
pub(crate) type Job = Box<dyn FnOnce(&mut Buffer, &mut Workspace) -> Vec<Packed> + Send>;

/// Decodes each block of a job in turn, as it would be written, from the buffer that the job worked
/// on. It shows the original bytes to its last argument, and leaves the buffer as it was.
pub(crate) type Verifier = Box<
    dyn FnMut(&Packed, &mut [u8], &mut Workspace, &mut dyn FnMut(&[u8])) -> Result<(), Corrupt>
        + Send,
>;

/// What to compress next, and how.
pub(crate) struct Cut {
    /// How many of the gathered bytes it takes. That is none only if all were sifted out.
    pub len: usize,
    pub job: Job,
    pub verifier: Verifier,
}

/// Why the encoder wants a cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FlushMode {
    /// It has gathered all that it was told to.
    None,
    Sync,
    Finish,
}

/// One format's part in writing a stream.
pub(crate) trait StreamWriter: Send {
    /// What reports call the method.
    fn method(&self) -> String;
    /// How much input to gather before cutting.
    fn gather_len(&self) -> usize;
    /// About the most memory that a thread needs for `len` bytes, including them.
    fn memory(&self, len: usize) -> u64;
    /// The same whatever those bytes turn out to hold, and any that follow.
    fn worst_memory(&self, len: usize) -> u64 {
        self.memory(len)
    }
    /// The memory that it takes once, however many threads there are, if the first cut is wanted
    /// after so many bytes. Fewer than it would gather are all of the input.
    fn shared_memory(&self, _: usize) -> u64 {
        0
    }
    /// Replaces the `gathered` bytes by those that need coding, and says whether to cut now.
    fn sift(&mut self, gathered: &mut Buffer, _: FlushMode, _: &IdleThreads) -> Result<bool> {
        Ok(!gathered.is_empty())
    }
    /// Whether sifting has put input aside, so that it may want another cut without more.
    fn has_backlog(&self) -> bool {
        false
    }
    /// Whether sifting may take the memory of a thread, which must then keep none while it is idle.
    fn borrows_memory(&self) -> bool {
        false
    }
    fn cut(&mut self, gathered: &[u8], flush: FlushMode) -> Result<Cut>;
    fn header(&mut self) -> Vec<u8>;
    /// Writes a block from `data`, the buffer that its job worked on.
    fn write(&mut self, block: &Packed, data: &mut [u8], sink: &mut dyn Write) -> io::Result<()>;
    /// The next of any framing that is due after the latest block.
    fn interlude(&mut self) -> Option<Vec<u8>> {
        None
    }
    fn trailer(&mut self) -> Vec<u8>;
    /// Adds to a `report` what is known only once the stream has ended.
    fn complete(&self, _report: &mut Report) {}
    /// Whether the blocks so far can be decoded only once the stream has ended. A flush then ends
    /// it, and any more input starts another.
    fn holds_bits_back(&self) -> bool {
        false
    }
}
