//! Decodes the members of a BGZF file on several threads.
//!
//! Each of them says how long it is, so a batch can be handed to a thread without being decoded
//! first. The input is only looked at until its batch has passed every check. So whatever is
//! unusual or wrong is still there for the [`Reader`](super::Reader), which meets it as it would on
//! one thread.

use super::{Digest, TRAILER_LEN};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::{Limits, Memory};
use crate::base::pipeline::Pipeline;
use crate::bits::load;
use crate::format::source::Source;
use crate::parts::deflate::Tally;
use crate::parts::deflate::decode::{Decoder, Pause};
use crate::parts::headers::gzip::{BGZF_HEADER_LEN, bgzf_member_len};
use crate::simd::Cpu;

/// The most that a member holds.
const MAX_CONTENT: usize = 64 << 10;
/// A batch ends once it has this many bytes, compressed or not. It then stays in the cache until it
/// is written.
const BATCH_LEN: usize = 128 << 10;
/// A batch is in memory as input, as a copy of that, and as output.
const BATCH_MEMORY: usize = 4 * (BATCH_LEN + MAX_CONTENT);

/// Members in a row.
#[derive(Default)]
struct Batch {
    input: Buffer,
    output: Buffer,
    members: usize,
    tally: Tally,
}

/// What a thread keeps from batch to batch.
struct Inflater {
    decoder: Decoder,
    content: Buffer,
}

impl From<IdleThreads> for Inflater {
    fn from(_: IdleThreads) -> Self {
        Self { decoder: Decoder::new(Cpu::detect()), content: Buffer::new() }
    }
}

impl Inflater {
    /// Fills the output of `batch`, unless anything is wrong with it.
    fn inflate(&mut self, mut batch: Batch) -> Option<Batch> {
        let (Self { decoder, content }, mut rest) = (self, &batch.input[..]);
        batch.output.clear();
        while let Some(len) = bgzf_member_len(rest) {
            let (body, trailer) =
                rest.split_off(..len)?[BGZF_HEADER_LEN..].split_last_chunk::<TRAILER_LEN>()?;
            let (mut position, mut digest) = (0, Digest::default());
            content.clear();
            decoder.restart();
            let has_ended = decoder.decode(body, &mut position, content) == Ok(Pause::End);
            digest.update(content);
            if !has_ended || position.div_ceil(8) != body.len() || digest.trailer() != trailer {
                return None;
            }
            batch.output.extend_from_slice(content);
            batch.tally.blocks += decoder.tally.blocks;
            batch.tally.stored_blocks += decoder.tally.stored_blocks;
        }
        Some(batch)
    }
}

pub(super) struct ReadAhead {
    pipeline: Pipeline<Inflater, Option<Batch>>,
    /// How many batches are in the pipeline, and how many of the bytes at hand they have.
    batches: usize,
    submitted: usize,
    /// Those that have been handed out, for their buffers.
    spares: Vec<Batch>,
    /// Whether a batch was wrong. The rest of the input is then left to one thread.
    has_failed: bool,
}

/// What starts some bytes.
enum Next {
    /// Of these lengths, compressed and not.
    Member(usize, usize),
    /// Too little to tell.
    Unknown,
    /// Anything else, such as the empty member that ends a file.
    Other,
}

impl Next {
    fn of(bytes: &[u8]) -> Self {
        match bgzf_member_len(bytes) {
            Some(len) if len > bytes.len() => Self::Unknown,
            Some(len) if len > BGZF_HEADER_LEN + TRAILER_LEN => {
                match u32::from_le_bytes(load(bytes, len - size_of::<u32>())) as usize {
                    content @ 1..=MAX_CONTENT => Self::Member(len, content),
                    _ => Self::Other,
                }
            }
            None if bytes.len() < BGZF_HEADER_LEN => Self::Unknown,
            _ => Self::Other,
        }
    }
}

impl ReadAhead {
    /// There is none unless `limits` leave room for two threads beside the reader's own `memory`.
    pub(super) fn new(limits: Limits, memory: u64) -> Option<Self> {
        let per_thread = memory + BATCH_MEMORY as u64;
        let capacity = limits.capacity(BATCH_MEMORY, Memory { shared: memory, per_thread });
        (capacity.threads > 1).then(|| Self {
            pipeline: Pipeline::new(capacity),
            batches: 0,
            submitted: 0,
            spares: Vec::new(),
            has_failed: false,
        })
    }

    /// Consumes the members that `source` is at, puts their content in `chunk`, and returns how
    /// many they were with their blocks. If it gives nothing, the next member is for the caller to
    /// read.
    pub(super) fn next(
        &mut self,
        source: &mut Source,
        chunk: &mut Buffer,
    ) -> Result<Option<(usize, Tally)>> {
        if self.has_failed {
            return Ok(None);
        }
        while self.batches < self.pipeline.capacity().blocks && self.submit(source)? {}
        let Some(outcome) = self.pipeline.next() else { return Ok(None) };
        let Some(mut batch) = outcome else {
            self.has_failed = true;
            return Ok(None);
        };
        source.consume(batch.input.len());
        (self.batches, self.submitted) = (self.batches - 1, self.submitted - batch.input.len());
        std::mem::swap(chunk, &mut batch.output);
        let counts = (std::mem::take(&mut batch.members), std::mem::take(&mut batch.tally));
        self.spares.push(batch);
        Ok(Some(counts))
    }

    /// Starts on a batch of the members that can be had without waiting, and says whether there
    /// were any.
    fn submit(&mut self, source: &mut Source) -> Result<bool> {
        let (mut members, mut len, mut content_len) = (0, 0, 0);
        while len.max(content_len) < BATCH_LEN {
            match Next::of(&source.at_hand()[self.submitted + len..]) {
                Next::Member(member, content) => {
                    (members, len, content_len) =
                        (members + 1, len + member, content_len + content);
                }
                Next::Unknown
                    if !source.has_ended()
                        && source.is_flowing(|| members > 0 || self.pipeline.is_ready())? =>
                {
                    source.read_more(BATCH_LEN)?;
                }
                _ => break,
            }
        }
        if members > 0 {
            let mut batch = Batch { members, ..self.spares.pop().unwrap_or_default() };
            batch.output.grow_to(BATCH_LEN + MAX_CONTENT);
            batch.input.clear();
            batch.input.extend_from_slice(&source.at_hand()[self.submitted..][..len]);
            self.pipeline.submit(content_len, |inflater| inflater.inflate(batch));
            (self.batches, self.submitted) = (self.batches + 1, self.submitted + len);
        }
        Ok(members > 0)
    }
}
