//! Runs several methods on the same bytes, one block at a time.

use std::fmt;
use std::time::{Duration, Instant};

use super::outcome::Outcome;
use super::spool::Spool;
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result, require};
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Limits;
use crate::chain::Workspace;
use crate::format::Format;
use crate::format::options::Options;
use crate::format::writing::{Cut, FlushMode, StreamWriter};

struct Contestant {
    format: Box<dyn StreamWriter>,
    limits: Limits,
    /// How much of the window it has done.
    done: usize,
    outcome: Outcome,
}

/// Compresses an input of any length in several ways, verifies each, and keeps only the numbers.
///
/// The methods take turns in one working memory, so it needs little more than the hungriest.
/// For those with far copies or parity the input is kept, in a temporary file if need be, and they run last.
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
    packed: Buffer,
}

impl Comparison {
    /// A comparison of `options`, which must be for the `.wr` or the `.gz` format.
    pub fn new(options: &[Options]) -> Result<Self> {
        let contestant = |options: &Options| {
            if !matches!(options.format, Format::Wr | Format::Gz) {
                return Err(Error::Invalid("only the .wr and .gz formats can be compared".into()));
            }
            let (format, mut outcome) = (options.writer()?, Outcome::default());
            outcome.report.format = options.format;
            outcome.report.add_stream(format.method());
            Ok(Contestant { format, limits: options.limits, done: 0, outcome })
        };
        let is_late = |it: &Options| it.far_copies().is_some() || it.parity.is_some();
        let (late, early): (Vec<_>, Vec<_>) =
            options.iter().cloned().enumerate().partition(|(_, it)| is_late(it));
        late.iter().try_for_each(|(_, options)| options.check())?;
        let contestants =
            early.iter().map(|(_, options)| contestant(options)).collect::<Result<_>>()?;
        let spool = late.first().map(|(_, options)| Spool::new(options.limits)).transpose()?;
        Ok(Self { contestants, window: Vec::new(), bench: Bench::default(), late, spool })
    }

    /// Takes the next bytes of the input.
    pub fn feed(&mut self, bytes: &[u8]) -> Result<()> {
        self.spool.iter_mut().try_for_each(|spool| spool.append(bytes))?;
        self.window.extend_from_slice(bytes);
        for contestant in &mut self.contestants {
            while self.window.len() - contestant.done >= contestant.format.gather_len() {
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
        let outcomes = self.contestants.into_iter().map(|mut contestant| {
            while contestant.done < self.window.len() || contestant.format.has_backlog() {
                contestant.step(&self.window, FlushMode::Finish, &mut self.bench)?;
            }
            let ends =
                (contestant.format.header().len() + contestant.format.trailer().len()) as u64;
            contestant.outcome.report.framing_bytes += ends;
            contestant.outcome.report.compressed_bytes += ends;
            tick();
            Ok(contestant.outcome)
        });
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
        f.debug_list().entries(self.contestants.iter().map(|each| &each.outcome)).finish()
    }
}

impl Contestant {
    /// Compresses its next block of `window`, and restores it.
    fn step(&mut self, window: &[u8], flush: FlushMode, bench: &mut Bench) -> Result<()> {
        let gathered = &window[self.done..window.len().min(self.done + self.format.gather_len())];
        let held = (window.len() + gathered.len()) as u64;
        self.limits.admit(held + self.format.memory(gathered.len()))?;
        if self.format.borrows_memory() {
            bench.workspace.free();
        }
        bench.packed.clear();
        bench.packed.extend_from_slice(gathered);
        self.done += gathered.len();
        loop {
            let started = Instant::now();
            let is_due = self.format.sift(&mut bench.packed, flush, &IdleThreads::default())?;
            self.outcome.compress_time += started.elapsed();
            if !is_due {
                return Ok(());
            }
            self.limits.admit(held + self.format.memory(bench.packed.len()))?;
            let cut = self.format.cut(&bench.packed, flush)?;
            self.done -= bench.packed.len() - cut.len;
            bench.packed.truncate(cut.len);
            self.code(cut, bench)?;
            bench.packed.clear();
        }
    }

    /// Runs the job of a `cut` on the bench, and checks that its blocks give the same bytes back.
    fn code(&mut self, cut: Cut, Bench { workspace, packed }: &mut Bench) -> Result<()> {
        let (Cut { job, mut verifier, .. }, digest) = (cut, blake3::hash(packed));
        let started = Instant::now();
        let blocks = job(packed, workspace);
        self.outcome.compress_time += started.elapsed();

        let (Outcome { report, decompress_time, .. }, mut restored) =
            (&mut self.outcome, blake3::Hasher::new());
        for block in blocks {
            self.format.write(&block, packed, &mut std::io::sink()).map_err(Error::Write)?;
            let (started, mut hashing) = (Instant::now(), Duration::ZERO);
            let decoded = verifier(&block, packed, workspace, &mut |bytes| {
                let started = Instant::now();
                restored.update(bytes);
                hashing += started.elapsed();
            });
            *decompress_time += started.elapsed().saturating_sub(hashing);
            decoded.map_err(|cause| cause.at(report.compressed_bytes))?;
            report.add(&block.report);
            report.compressed_bytes += (block.header.len() + block.body.len()) as u64;
        }
        require(restored.finalize() == digest, "the round trip failed")
            .map_err(|cause| cause.at(report.compressed_bytes))
    }
}
