//! The streaming compressor: gathers input into blocks, and writes them in order.

use std::fmt;
use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use super::output::Output;
use super::verify::verify;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result};
use crate::base::limits::{Limits, Memory, REFUSAL_PATIENCE};
use crate::base::live::{Live, TICK, read_some};
use crate::base::meter::{Meter, MeterShare};
use crate::base::pipeline::Pipeline;
use crate::base::trace::Trace;
use crate::chain::Workspace;
use crate::far::estimator::Estimator;
use crate::format::catalog::CatalogPage;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{FlushMode, Hint, Idle, Job, Packed, StreamWriter};

/// The room for input at first. It grows with the input, so a large block size costs a short
/// input nothing.
const FIRST_ROOM: usize = 256 << 10;
/// The factors by which it grows, the first that memory allows. Each growth moves the input.
const GROWTH: [usize; 3] = [16, 4, 2];

pub(crate) struct Finished {
    /// The buffer that a job worked on.
    pub data: Buffer,
    /// The blocks in it, unless they failed verification.
    pub blocks: Result<Vec<Packed>, Corrupt>,
    trace: Trace,
}

type Observer = Box<dyn FnMut(&str) + Send>;

/// Compresses `input` into one stream.
pub fn compress(input: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut encoder = Encoder::new(Vec::new(), &options.clone().content_len(input.len() as u64))?;
    encoder.read_from(input)?;
    Ok(encoder.finish()?.0)
}

/// Compresses what is written to it.
///
/// The stream is complete only after [`Encoder::finish`]. Dropping an encoder writes nothing more,
/// and leaves a `.wr` stream that decoders report as cut. So does any error.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = bitwring::Encoder::new(Vec::new(), &bitwring::Options::default())?;
/// encoder.write_all(b"to be or not to be")?;
/// let (compressed, report) = encoder.finish()?;
/// assert_eq!(report.compressed_bytes, compressed.len() as u64);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Encoder<W: Write> {
    output: Output<W>,
    /// Those of a patch, until its first bytes have shown which form of the base suits them.
    unsettled: Option<Options>,
    limits: Limits,
    verifies: bool,
    meter: Meter,
    estimator: Option<Estimator>,
    observer: Option<Observer>,
    pipeline: Pipeline<Workspace, Finished>,
    gathered: Buffer,
    /// How much may be gathered before more memory is asked for.
    room: usize,
    spare_buffers: Vec<Buffer>,
    /// Since when some input has been waiting for a flush, if any has.
    unflushed_since: Option<Instant>,
    has_failed: bool,
}

impl<W: Write> Encoder<W> {
    /// An encoder that writes to `writer`.
    pub fn new(writer: W, options: &Options) -> Result<Self> {
        let (output, limits) = (Output::new(writer, options)?, options.limits);
        let block_size = output.format.block_size();
        Ok(Self {
            pipeline: pipeline_for(&*output.format, limits),
            output,
            unsettled: options.base.is_some().then(|| options.clone()),
            room: FIRST_ROOM.min(block_size),
            limits,
            verifies: options.verifies,
            meter: Meter::new(),
            estimator: None,
            observer: None,
            gathered: Buffer::new(),
            spare_buffers: Vec::new(),
            unflushed_since: None,
            has_failed: false,
        })
    }

    /// Counts its progress on `meter`.
    #[must_use]
    pub fn meter(self, meter: &Meter) -> Self {
        Self { meter: meter.clone(), ..self }
    }

    /// Samples the input for copies from earlier blocks, which [`Options::long`] would take out.
    /// [`Report::missed_bytes`] then has an estimate.
    #[must_use]
    pub fn notice_far_copies(self) -> Self {
        Self { estimator: Some(Estimator::default()), ..self }
    }

    /// Shows `observer` how each `.wr` block came about, a line at a time: what its regions were taken
    /// for, what was tried on them, and what won. The wording may change.
    #[must_use]
    pub fn trace(self, observer: impl FnMut(&str) + Send + 'static) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }

    /// Compresses all that `reader` has, with one copy fewer than writing it would take.
    /// Returns how many bytes that was.
    ///
    /// Blocks that other threads finish during a read are written after it. For a reader that may
    /// fall idle, [`Self::read_live`] is better.
    pub fn read_from(&mut self, mut reader: impl Read) -> Result<u64> {
        let mut total = 0;
        loop {
            match self.gather(|room| read_some(&mut reader, room))? {
                0 => return Ok(total),
                len => total += len as u64,
            }
        }
    }

    /// Like [`Self::read_from`], but while `reader` is idle, each block is written once it is ready
    /// and the writer is flushed.
    ///
    /// With a `flush_timeout`, the encoder itself is [flushed](Write::flush) when the reader is idle
    /// and some input has waited that long. The output then depends on when the input came.
    pub fn read_live(
        &mut self,
        mut reader: impl Live,
        flush_timeout: Option<Duration>,
    ) -> Result<u64> {
        let mut total = 0;
        loop {
            self.guarded(|this| {
                this.work_while_idle(&mut reader, flush_timeout)?;
                if this.make_room() { Ok(()) } else { this.refuse_block(&mut reader) }
            })?;
            match self.gather(|room| read_some(&mut reader, room))? {
                0 => return Ok(total),
                len => total += len as u64,
            }
        }
    }

    /// Ends the stream and flushes the writer. Returns it, and the sizes of what was written.
    pub fn finish(mut self) -> Result<(W, Report)> {
        self.guarded(|this| this.write_everything(FlushMode::Finish))?;
        let Output { mut writer, mut report, .. } = self.output;
        writer.flush().map_err(Error::Write)?;
        report.missed_bytes = self.estimator.map_or(0, |estimator| estimator.estimate());
        Ok((writer, report))
    }

    /// The same for an archive, which has this `catalog`.
    pub(crate) fn finish_with(mut self, catalog: Vec<CatalogPage>) -> Result<(W, Report)> {
        self.guarded(Self::settle_base)?;
        self.output.format.set_catalog(catalog);
        self.finish()
    }

    /// Ends any current block early, and gives a `hint` for the input from here on. Unlike a flush, it
    /// waits for no block.
    pub(crate) fn end_block(&mut self, hint: Hint) -> Result<()> {
        self.guarded(|this| {
            while this.unflushed_since.is_some() && this.submit(FlushMode::Sync)? {}
            this.output.format.take_hint(hint);
            Ok(())
        })
    }

    /// Runs `action`, unless an earlier one failed and so may have left a hole in the stream.
    fn guarded<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.has_failed {
            return Err(Error::Write(io::Error::other("an earlier error broke the stream")));
        }
        action(self).inspect_err(|_| self.has_failed = true)
    }

    /// Lets `fill` add to the block that is being gathered, and returns how much it added.
    fn gather(&mut self, fill: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<usize> {
        self.guarded(|this| {
            this.write_due()?;
            let wanted = this.block_size();
            if !this.make_room() {
                return Err(this.refusal(wanted));
            }
            this.gathered.grow_to(this.room);
            let len = fill(this.gathered.spare(this.room - this.gathered.len()))?;
            this.gathered.commit(len);
            if len > 0 {
                this.unflushed_since.get_or_insert_with(Instant::now);
            }
            if this.gathered.len() == wanted {
                while this.submit(FlushMode::None)? && this.gathered.is_empty() {}
            }
            Ok(len)
        })
    }

    /// Makes room for more input, and says whether memory allows that.
    fn make_room(&mut self) -> bool {
        let (have, wanted) = (self.gathered.len(), self.block_size());
        if have < self.room {
            return true;
        }
        // Compressing takes at least twice the input, and so does moving it. Where even that is
        // refused, nothing is lost by refusing now.
        let allows =
            |factor| self.limits.admit(Memory::per_thread(have as u64 * factor as u64)).is_ok();
        let factor = GROWTH.into_iter().find(|&factor| allows(factor));
        factor.inspect(|&factor| self.room = have.saturating_mul(factor).min(wanted)).is_some()
    }

    /// Fails with the memory that the block being gathered needs. It is read to its end and dropped,
    /// since a short input needs less than a whole block.
    fn refuse_block(&mut self, reader: &mut impl Live) -> Result<()> {
        let (mut len, wanted) = (self.gathered.len(), self.block_size());
        while len < wanted && reader.await_input(REFUSAL_PATIENCE).map_err(Error::Read)? {
            match read_some(reader, &mut self.gathered)? {
                0 => return Err(self.refusal(len)),
                more => len = len.saturating_add(more),
            }
        }
        Err(self.refusal(wanted))
    }

    /// The error for blocks of up to `len` bytes that do not fit. It names an amount that is enough.
    fn refusal(&self, len: usize) -> Error {
        self.limits.refusal(self.output.format.memory(len))
    }

    /// The format's next job, if it has one that fits.
    fn next_job(&mut self, flush: FlushMode) -> Result<Option<Job>> {
        let Self { pipeline, output, gathered, limits, .. } = self;
        let free_memory = &|| pipeline.for_idle_workspaces(Workspace::free);
        let job = pipeline.with_idle_threads(|threads| {
            output.format.next_job(gathered, flush, Idle { threads, free_memory })
        })?;
        job.map(|job| limits.admit(job.memory).map(|()| job)).transpose()
    }

    /// Chooses the form of any base, once the first input has been gathered.
    fn settle_base(&mut self) -> Result<()> {
        let Some(options) = self.unsettled.take() else { return Ok(()) };
        let limits = self.limits.reserving(Memory::shared(self.gathered.len() as u64));
        let (options, fault) = options.with_base_for(&self.gathered, limits)?;
        (self.output.format, self.output.report.base_fault) = (options.writer()?, fault);
        self.pipeline = pipeline_for(&*self.output.format, self.limits);
        Ok(())
    }

    /// Starts the format's next job, and says whether it had one.
    fn submit(&mut self, flush: FlushMode) -> Result<bool> {
        self.settle_base()?;
        let is_first = self.output.report.blocks == 0 && self.pipeline.is_empty();
        let is_alone = is_first && flush == FlushMode::Finish;
        let longest = if is_alone { self.gathered.len() } else { self.block_size() };
        let job = match self.next_job(flush) {
            Ok(Some(job)) => job,
            Ok(None) => return Ok(false),
            Err(Error::Memory { .. }) => return Err(self.refusal(longest)),
            Err(error) => return Err(error),
        };
        if let Some(estimator) = &mut self.estimator {
            estimator.watch(&job.input);
        }
        let (verifies, meter_share) = (self.verifies, self.meter.share());
        let trace = Trace::new(self.observer.is_some());
        self.pipeline.submit(job.input.len(), move |workspace| {
            workspace.trace = trace;
            run(job, verifies, meter_share, workspace)
        });
        self.write_due()?;
        let spare = self.spare_buffers.pop().unwrap_or_default();
        let rest = std::mem::replace(&mut self.gathered, spare);
        self.gathered.extend_from_slice(&rest);
        Ok(true)
    }

    fn block_size(&self) -> usize {
        self.output.format.block_size()
    }

    fn write_due(&mut self) -> Result<()> {
        while let Some(result) = self.pipeline.next_due() {
            self.write_blocks(result)?;
        }
        Ok(())
    }

    fn write_everything(&mut self, flush: FlushMode) -> Result<()> {
        while self.submit(flush)? {}
        while let Some(result) = self.pipeline.next() {
            self.write_blocks(result)?;
        }
        self.unflushed_since = None;
        if flush == FlushMode::Finish { self.output.finish() } else { self.output.sync() }
    }

    /// Writes what is ready or overdue, until `reader` has input or nothing is left to write.
    fn work_while_idle(&mut self, reader: &mut impl Live, timeout: Option<Duration>) -> Result<()> {
        let mut patience = Duration::ZERO;
        while !reader.await_input(patience).map_err(Error::Read)? {
            self.write_due()?;
            self.output.writer.flush().map_err(Error::Write)?;
            let waited = self.unflushed_since.map(|since| since.elapsed());
            let left = timeout.zip(waited).map(|(timeout, waited)| timeout.saturating_sub(waited));
            patience = match left {
                Some(Duration::ZERO) => {
                    self.write_everything(FlushMode::Sync).map(|()| Duration::ZERO)?
                }
                _ if !self.pipeline.is_empty() => TICK,
                Some(left) => left,
                None => break,
            };
        }
        Ok(())
    }

    fn write_blocks(&mut self, Finished { mut data, blocks, trace }: Finished) -> Result<()> {
        if let Some(observer) = &mut self.observer {
            trace.lines().for_each(observer);
        }
        let at = self.output.report.original_bytes;
        self.output.write(&blocks.map_err(|cause| Error::Unverified { at, cause })?, &data)?;
        data.clear();
        self.spare_buffers.push(data);
        Ok(())
    }
}

fn pipeline_for(format: &dyn StreamWriter, limits: Limits) -> Pipeline<Workspace, Finished> {
    let block_size = format.block_size();
    Pipeline::new(limits.capacity(block_size, format.memory(block_size)))
}

/// Does a `job` on a worker's thread, and counts its progress on `meter_share`.
pub(crate) fn run(
    job: Job,
    verifies: bool,
    meter_share: MeterShare,
    workspace: &mut Workspace,
) -> Finished {
    let Job { input: mut data, original_len, code, .. } = job;
    let digest = verifies.then(|| blake3::hash(&data));
    workspace.scratch.meter_share = meter_share;
    let coded = code(&mut data, workspace);
    std::mem::take(&mut workspace.scratch.meter_share).set(original_len, coded.size() as u64);
    let blocks = match digest {
        Some(digest) => verify(coded, digest, &mut data, workspace),
        None => Ok(coded.blocks),
    };
    Finished { data, blocks, trace: std::mem::take(&mut workspace.trace) }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").field("report", &self.output.report).finish_non_exhaustive()
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        Ok(self.gather(|room| read_some(&mut bytes, room))?)
    }

    /// Ends the current block early and writes it, which makes the stream a little larger.
    /// In the `.bz2` format, that ends the stream, and any more input starts another.
    fn flush(&mut self) -> io::Result<()> {
        self.guarded(|this| this.write_everything(FlushMode::Sync))?;
        self.output.writer.flush()
    }
}
