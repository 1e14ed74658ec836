//! Compresses, decompresses or tests each input. The source goes last.

use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bitwring::{Encoder, Entropy, Live, Meter, Options, Report};

use super::args::ByteRange;
use super::ends::{close, name_beside, open, warn_of_access, warn_of_change};
use super::input::Input;
use super::new_file::NewFile;
use super::output::Output;
use super::plan::{Action, Plan};
use super::progress::{Progress, Status};
use super::removal::Batch;
use super::stats::Stats;
use super::stream::Stream;
use super::text::{amount, counted};
use super::walk;
use super::{damage, hint, names, patch, stored_name, tell};

/// A reader or writer that measures the entropy of what passes, if there is one to measure.
struct Measured<'a, T>(T, &'a mut Option<Entropy>);

impl<R: Read> Read for Measured<'_, R> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(room)?;
        self.1.iter_mut().for_each(|entropy| entropy.update(&room[..len]));
        Ok(len)
    }
}

impl<R: Live> Live for Measured<'_, R> {
    fn await_input(&mut self, patience: Duration) -> io::Result<bool> {
        self.0.await_input(patience)
    }
}

impl<W: Write> Write for Measured<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.0.write(bytes)?;
        self.1.iter_mut().for_each(|entropy| entropy.update(&bytes[..len]));
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// An input that ends where it fails, and keeps the error. An encoder that met it would give up.
struct UpToError<'a>(&'a Input, &'a mut io::Result<()>);

impl Read for UpToError<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        self.0.read(room).or_else(|error| {
            *self.1 = Err(error);
            Ok(0)
        })
    }
}

impl Live for UpToError<'_> {
    fn await_input(&mut self, patience: Duration) -> io::Result<bool> {
        self.0.await_input(patience)
    }
}

/// Converts each input of the plan.
pub fn run(plan: &Plan) {
    let mut batch = Batch::new(plan);
    for root in &plan.paths {
        // A folder is to be listed without any temporary file in it.
        if plan.descends_into(root) {
            batch.finish();
        }
        walk::under(plan, root, |path| {
            if !batch.is_empty() {
                batch.settle(path);
                name_beside(plan, path).iter().for_each(|target| batch.settle(target));
            }
            // What went before is reported first, and frees its space.
            convert(plan, path, &mut batch).inspect_err(|_| batch.finish())
        });
    }
    batch.finish();
}

fn convert(plan: &Plan, path: &Path, batch: &mut Batch) -> Result<()> {
    let flags = &plan.flags;
    let (input, mut output) = open(plan, path)?;
    let (started, meter) = (Instant::now(), Meter::new());
    let mut entropy = flags.stats.map(|_| Entropy::order0());
    let progress = show_progress(plan, path, &input, &output, &meter);
    let (report, outcome) = if plan.action == Action::Compress {
        let options = stored_name::options_for(plan, path, &input);
        let options = input.remaining_len().into_iter().fold(options, Options::content_len);
        let report = encode(plan, &options, Measured(&input, &mut entropy), &mut output, &meter);
        (report.map_err(|error| patch::with_name(plan.base.as_ref(), error))?, Ok(()))
    } else {
        decode(plan, path, &input, Measured(&mut output, &mut entropy), &meter)
    };
    drop(progress);
    let seconds = started.elapsed().as_secs_f64();
    let stats = Stats { path, action: plan.action, report: &report, entropy, seconds };
    if let Err(error) = outcome {
        stats.print_failure(flags, &error);
        return Err(damage::with_advice(plan, path, error));
    }
    damage::refuse_total_loss(plan, &report)?;
    warn_of_range(plan, path, &report);
    // What a base has beyond the bytes that a patch names is in no new version.
    if let Some(base) =
        plan.base.as_ref().filter(|it| report.base.is_some_and(|named| named != it.base.id()))
    {
        base.refuse_as(&output, false)?;
    }

    let removes =
        flags.rm && !flags.stdout && plan.action != Action::Test && !names::is_standard(path);
    let may_remove = removes && report.damage.is_empty();
    let mut file = close(plan, path, &input, output)?;
    if let Some((file, time)) = file.as_ref().zip(stored_name::time(plan, &report)) {
        warn_of_access(plan, path, file.stream.file().set_modified(time));
    }
    file.take_if(|_| !may_remove).map(NewFile::commit).transpose()?;
    stats.print(flags);
    let about_base = match &plan.base {
        Some(base) => base.fault(&report),
        None => patch::left_unchecked(&report).filter(|_| !damage::is_damaged(&report)),
    };
    about_base.into_iter().for_each(|warning| plan.warn(path, warning));
    hint::give(path, &report);
    if may_remove {
        let file = file.context("not removed: the output is not a new regular file")?;
        batch.add(path, input, &report, file);
        return Ok(());
    }
    damage::check(plan, path, &report, removes)?;
    warn_of_change(plan, path, &input);
    Ok(())
}

fn encode(
    plan: &Plan,
    options: &Options,
    input: impl Live,
    output: &mut Output,
    meter: &Meter,
) -> bitwring::Result<Report> {
    let mut encoder = Encoder::new(BufWriter::new(output), options)?.meter(meter);
    if hint::may_help(plan) {
        encoder = encoder.notice_far_copies();
    }
    if plan.flags.verbose > 1 {
        encoder = encoder.trace(|line| tell(line));
    }
    encoder.read_live(input, plan.flush_timeout())?;
    Ok(encoder.finish()?.1)
}

/// The report is of as much as could be decoded.
fn decode(
    plan: &Plan,
    path: &Path,
    input: &Input,
    output: impl Write,
    meter: &Meter,
) -> (Report, bitwring::Result<()>) {
    let flags = &plan.flags;
    let mut decoder = plan.decoder(path, input).meter(meter);
    let is_piped = flags.stdout || names::is_standard(path) && flags.output.is_none();
    if flags.force && is_piped && plan.action == Action::Decompress {
        decoder = decoder.copy_plain_input();
    }
    let outcome = match flags.range {
        Some(ByteRange::Last(len)) => decoder.write_last_to(len, output),
        _ => decoder.write_to(output),
    };
    (decoder.report(), outcome.map(drop))
}

fn warn_of_range(plan: &Plan, path: &Path, report: &Report) {
    let len = report.original_bytes;
    if matches!(&plan.flags.range, Some(ByteRange::Between(range)) if !range.is_empty() && range.start > len)
    {
        let len = counted(len, "byte");
        plan.warn(
            path,
            format_args!("the range starts past the end of the original, which has {len}"),
        );
    }
}

/// Compresses all inputs into one stream on standard output, for `.Z`, whose streams do not
/// concatenate.
pub fn run_joined(plan: &Plan) -> Result<()> {
    let (started, meter) = (Instant::now(), Meter::new());
    let mut entropy = plan.flags.stats.map(|_| Entropy::order0());
    let mut encoder = Encoder::new(BufWriter::new(Stream::stdout()?), &plan.options)?.meter(&meter);
    let mut has_input = false;
    walk::for_each(plan, |path| {
        let (input, output) = open(plan, path)?;
        let (progress, mut outcome) = (show_progress(plan, path, &input, &output, &meter), Ok(()));
        let reader = Measured(UpToError(&input, &mut outcome), &mut entropy);
        let len = encoder.read_live(reader, plan.flush_timeout())?;
        has_input |= len > 0 || outcome.is_ok();
        drop(progress);
        warn_of_change(plan, path, &input);
        outcome.context("cannot read")
    });
    if has_input {
        let (report, seconds) = (encoder.finish()?.1, started.elapsed().as_secs_f64());
        Stats { path: Path::new("(all)"), action: plan.action, report: &report, entropy, seconds }
            .print(&plan.flags);
    }
    Ok(())
}

fn show_progress(
    plan: &Plan,
    path: &Path,
    input: &Input,
    output: &Output,
    meter: &Meter,
) -> Progress {
    let (compresses, total) = (plan.action == Action::Compress, input.expected_len());
    let (meter, read, done_before) = (meter.clone(), input.counter(), meter.original_bytes());
    Progress::start(plan, path, output.is_terminal() || input.file.is_terminal(), move || {
        let Status { words, .. } = Status::of_meter(&meter, compresses, total);
        let done = if compresses { meter.original_bytes() } else { meter.compressed_bytes() };
        // Without a bar, this is all that moves while a block is gathered.
        let words =
            if total.is_some() { words } else { format!("{} read, {words}", amount(read())) };
        Status::new(done.saturating_sub(done_before), total, words)
    })
}
