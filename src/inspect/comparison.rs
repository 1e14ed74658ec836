//! Runs several methods on the same bytes, one block at a time.

use std::cell::RefCell;
use std::time::{Duration, Instant};
use std::{fmt, io};

use super::outcome::Outcome;
use super::spool::Spool;
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result, require};
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Memory;
use crate::chain::Workspace;
use crate::format::Format;
use crate::format::options::Options;
use crate::format::writing::{Coded, FlushMode, Idle, Job};
use crate::stream::output::Output;

struct Contestant {
    options: Options,
    output: Output<io::Sink>,
    /// How much of the window it has done.
    done: usize,
    /// Its part of [`Bench::kept`].
    kept: u64,
    outcome: Outcome,
}

/// Compresses an input of any length in several ways, verifies each, and keeps only the numbers.
///
/// The methods take turns in one working memory, so it needs little more than the hungriest. For
/// those with far copies or parity the input is kept, in a temporary file if need be, and they run
/// last.
///
/// ```
/// use bitwring::{Comparison, Options};
///
/// let mut comparison = Comparison::new(&[Options::new("rle".parse()?), Options::new("lzw".parse()?)])?;
/// comparison.feed(&[0; 10_000])?;
/// let outcomes = comparison.finish()?;
/// assert!(outcomes[0].report.compressed_bytes < outcomes[1].report.compressed_bytes);
/// # Ok::<(), bitwring::Error>(())
/// ```
pub struct Comparison {
    contestants: Vec<Contestant>,
    /// The input that some contestant has yet to do.
    window: Vec<u8>,
    bench: Bench,
    /// The options with far copies or parity, each after its place among all, and the whole input for them.
    late: Vec<(usize, Options)>,
    spool: Option<Spool>,
}

#[derive(Default)]
struct Bench {
    workspace: Workspace,
    buffer: Buffer,
    /// What the contestants keep from one block to the next, all together.
    kept: u64,
}

impl Comparison {
    /// A comparison of `options`, which must be for the `.wr`, `.zst` or `.gz` format.
    pub fn new(options: &[Options]) -> Result<Self> {
        let is_late = |it: &Options| it.far_window().is_some() || it.parity.is_some();
        let (late, early): (Vec<_>, Vec<_>) =
            options.iter().cloned().enumerate().partition(|(_, it)| is_late(it));
        late.iter().try_for_each(|(_, options)| options.check())?;
        let contestants =
            early.iter().map(|(_, options)| Contestant::new(options)).collect::<Result<_>>()?;
        let spool = late.first().map(|(_, options)| Spool::new(options.limits)).transpose()?;
        Ok(Self { contestants, window: Vec::new(), bench: Bench::default(), late, spool })
    }

    /// Takes the next bytes of the input.
    pub fn feed(&mut self, bytes: &[u8]) -> Result<()> {
        self.spool.iter_mut().try_for_each(|spool| spool.append(bytes))?;
        self.window.extend_from_slice(bytes);
        for contestant in &mut self.contestants {
            while self.window.len() - contestant.done >= contestant.output.format.block_size() {
                contestant.step(&self.window, FlushMode::None, &mut self.bench)?;
            }
        }
        let done = self
            .contestants
            .iter()
            .map(|contestant| contestant.done)
            .min()
            .unwrap_or(self.window.len());
        self.window.drain(..done);
        self.contestants.iter_mut().for_each(|contestant| contestant.done -= done);
        Ok(())
    }

    /// Ends the input, and gives an outcome for each of the options, in their order.
    pub fn finish(self) -> Result<Vec<Outcome>> {
        self.finish_with(|| {})
    }

    /// Like [`Self::finish`], but calls `tick` after each method, as much of the work may be here.
    pub fn finish_with(mut self, mut tick: impl FnMut()) -> Result<Vec<Outcome>> {
        let outcomes = (self.contestants.into_iter())
            .map(|contestant| contestant.finish(&self.window, &mut self.bench).inspect(|_| tick()));
        let mut outcomes = outcomes.collect::<Result<Vec<_>>>()?;
        drop((self.window, self.bench));
        if let Some(spool) = &mut self.spool {
            for (place, options) in &self.late {
                outcomes.insert(*place, spool.race(options)?);
                tick();
            }
        }
        Ok(outcomes)
    }
}

impl fmt::Debug for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.contestants.iter().map(|each| &each.output.report)).finish()
    }
}

impl Contestant {
    fn new(options: &Options) -> Result<Self> {
        if !matches!(options.format, Format::Wr | Format::Gz | Format::Zst) {
            return Err(Error::Invalid(
                "only the .wr, .zst and .gz formats can be compared".into(),
            ));
        }
        let output = Output::new(io::sink(), options)?;
        Ok(Self { output, options: options.clone(), done: 0, kept: 0, outcome: Outcome::default() })
    }

    /// Compresses its next block of `window`, and restores it.
    fn step(&mut self, window: &[u8], flush: FlushMode, bench: &mut Bench) -> Result<()> {
        let end = window.len().min(self.done + self.output.format.block_size());
        let held = Memory::per_thread((window.len() + end - self.done) as u64);
        let mut input = std::mem::take(&mut bench.buffer);
        input.clear();
        input.extend_from_slice(&window[self.done..end]);
        loop {
            let started = Instant::now();
            let workspace = RefCell::new(&mut bench.workspace);
            let idle = Idle {
                threads: &IdleThreads::default(),
                free_memory: &|| workspace.borrow_mut().free(),
            };
            let job = self.output.format.next_job(&mut input, flush, idle)?;
            self.outcome.compress_time += started.elapsed();
            let Some(job) = job else { break };
            let others = bench.kept - self.kept;
            self.options.limits.admit(held + job.memory + Memory::shared(others))?;
            self.kept = if flush == FlushMode::Finish { 0 } else { job.memory.shared };
            bench.kept = others + self.kept;
            self.run(job, bench)?;
            if !input.is_empty() && flush == FlushMode::None {
                break;
            }
        }
        self.done = end - input.len();
        Ok(())
    }

    /// Runs a `job` on the bench, and checks that its blocks give the same bytes back.
    fn run(&mut self, job: Job, Bench { workspace, buffer, .. }: &mut Bench) -> Result<()> {
        *buffer = job.input;
        let (digest, started) = (blake3::hash(buffer), Instant::now());
        let Coded { blocks, verifier } = (job.code)(buffer, workspace);
        self.outcome.compress_time += started.elapsed();

        let (mut restored, mut hashing) = (blake3::Hasher::new(), Duration::ZERO);
        let started = Instant::now();
        let decoded = verifier(&blocks, buffer, workspace, &mut |bytes| {
            let started = Instant::now();
            restored.update(bytes);
            hashing += started.elapsed();
        });
        self.outcome.decompress_time += started.elapsed().saturating_sub(hashing);
        decoded
            .and_then(|()| require(restored.finalize() == digest, "the round trip failed"))
            .map_err(|cause| cause.at(self.output.report.compressed_bytes))?;
        self.output.write(&blocks, buffer)
    }

    /// Compresses the rest of `window`.
    fn finish(mut self, window: &[u8], bench: &mut Bench) -> Result<Outcome> {
        self.step(window, FlushMode::Finish, bench)?;
        self.output.finish()?;
        Ok(Outcome { report: self.output.report, ..self.outcome })
    }
}
