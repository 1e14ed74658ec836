//! Compresses, decompresses or tests one input. The source goes last.

use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bitwring::{Damage, Encoder, Entropy, Live, Meter, Report};

use super::input::{self, Input};
use super::output::Output;
use super::plan::{Action, Plan};
use super::progress::{Progress, Status};
use super::stats::Stats;
use super::stream::Stream;
use super::text::{amount, ratio};
use super::{damage, names, removal};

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

pub fn run(plan: &Plan, path: &Path) -> Result<()> {
    let flags = &plan.flags;
    let (input, mut output) = open(plan, path)?;
    let (started, meter) = (Instant::now(), Meter::new());
    let mut entropy = flags.stats.map(|_| Entropy::order0());
    let progress = show_progress(plan, path, &input, &output, &meter);
    let (report, damage) = if plan.action == Action::Compress {
        let mut encoder = Encoder::new(BufWriter::new(&mut output), &plan.options)?.meter(&meter);
        encoder.read_live(Measured(&input, &mut entropy), plan.flush_timeout())?;
        (encoder.finish()?.1, Vec::new())
    } else {
        decode(plan, path, &input, Measured(&mut output, &mut entropy), &meter)
            .map_err(|error| damage::with_advice(plan, path, error))?
    };
    drop(progress);
    let seconds = started.elapsed().as_secs_f64();
    damage::refuse_total_loss(plan, &report, &damage)?;

    let removes =
        flags.rm && !flags.stdout && plan.action != Action::Test && !names::is_standard(path);
    let target = close(plan, path, &input, output, removes)?;
    Stats { path, action: plan.action, report: &report, entropy, seconds }.print(flags);
    match &damage[..] {
        [] if removes => return removal::remove(plan, path, &input, &report, target.as_deref()),
        [] => {}
        [trailing @ Damage::Trailing(_)] if removes => {
            super::complain(path, format_args!("warning: {trailing}; not removed"));
        }
        [trailing @ Damage::Trailing(_)] => plan.warn(path, trailing),
        _ => return Err(damage::list(path, &report, &damage)),
    }
    warn_of_change(plan, path, &input);
    Ok(())
}

fn decode(
    plan: &Plan,
    path: &Path,
    input: &Input,
    output: impl Write,
    meter: &Meter,
) -> bitwring::Result<(Report, Vec<Damage>)> {
    let flags = &plan.flags;
    let mut decoder = plan.decoder(path, input).meter(meter);
    let is_piped = flags.stdout || names::is_standard(path) && flags.output.is_none();
    if flags.force && is_piped && plan.action == Action::Decompress {
        decoder = decoder.copy_plain_input();
    }
    decoder.write_to(output)?;
    let damage = decoder.damage().to_vec();
    Ok((decoder.finish()?, damage))
}

/// Compresses all inputs into one stream on standard output, for `.Z`, whose streams do not
/// concatenate. Says whether every input was done.
pub fn run_joined(plan: &Plan) -> Result<bool> {
    let (started, meter) = (Instant::now(), Meter::new());
    let mut entropy = plan.flags.stats.map(|_| Entropy::order0());
    let mut encoder = Encoder::new(BufWriter::new(Stream::stdout()?), &plan.options)?.meter(&meter);
    let mut has_input = false;
    let is_ok = input::for_each(plan, |path| {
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
    Ok(is_ok)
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
    Progress::start(plan, (path, input), output.is_terminal(), move || {
        let (original, compressed) = (meter.original_bytes(), meter.compressed_bytes());
        let (from, to) = if compresses { (original, compressed) } else { (compressed, original) };
        let ratio =
            if compressed > 0 { format!("{:.3}", ratio(original, compressed)) } else { "-".into() };
        let words = format!("{} -> {}, ratio {ratio}", amount(from), amount(to));
        // Without a bar, this is all that moves while a block is gathered.
        let words =
            if total.is_some() { words } else { format!("{} read, {words}", amount(read())) };
        Status::new(from.saturating_sub(done_before), total, words)
    })
}

fn open(plan: &Plan, path: &Path) -> Result<(Input, Output)> {
    let flags = &plan.flags;
    let compresses = plan.action == Action::Compress;
    let open_input =
        || if compresses { Input::open(path) } else { Input::open_compressed(path, flags.force) };
    let (input, mut output);
    if plan.action == Action::Test {
        (input, output) = (open_input()?, Output::Nowhere);
    } else if let Some(target) = &flags.output {
        input = open_input()?;
        output = Output::named(&input, target, flags.force)?;
    } else if flags.stdout || names::is_standard(path) {
        input = open_input()?;
        output = Output::stdout(&input)?;
    } else {
        // Opening a FIFO would wait for its writer, so look first.
        let kind = std::fs::metadata(path).context("cannot open")?.file_type();
        ensure!(kind.is_file() || kind.is_dir(), "is not a regular file; use -c or -o to read it");
        input = open_input()?;
        output = Output::beside(&input, &name_beside(plan, path)?, flags.force)?;
    }
    let garbles = compresses && output.is_terminal() && !flags.force;
    ensure!(!garbles, "will not write compressed data to a terminal; use -f or --help");
    if !compresses && !flags.no_sparse {
        output.stream().into_iter().for_each(Stream::leave_holes);
    }
    let Output::File(file) = output else { return Ok((input, output)) };
    warn_of_name(plan, path, &file.target);
    // A live log ends by being stopped, and a temporary file would take all that was flushed with it.
    if compresses && plan.flush_timeout().is_some() && !input.metadata.is_file() {
        warn_of_access(plan, path, file.take_after(None));
        return Ok((input, Output::Stream(file.publish()?)));
    }
    Ok((input, Output::File(file)))
}

/// The name of the output that goes beside `path`.
fn name_beside(plan: &Plan, path: &Path) -> Result<PathBuf> {
    let naming = &plan.naming;
    if plan.action != Action::Compress {
        return naming
            .decompressed(path)
            .context("has an unknown suffix; use -c or -o to name the output");
    }
    let suffix = names::escape(naming.suffix.as_bytes());
    ensure!(
        !naming.has_suffix(path) || plan.flags.force,
        "already ends in {suffix}; use -f to compress it again"
    );
    Ok(naming.compressed(path))
}

/// Completes the output, and returns its name if it is a new file.
fn close(
    plan: &Plan,
    path: &Path,
    input: &Input,
    output: Output,
    durably: bool,
) -> Result<Option<PathBuf>> {
    match output {
        Output::Nowhere => Ok(None),
        Output::Stream(stream) => stream.close().map(|()| None),
        Output::File(file) => {
            let source =
                Some(input).filter(|_| input.metadata.is_file() && !names::is_standard(path));
            warn_of_access(plan, path, file.take_after(source));
            file.commit(durably).map(Some)
        }
    }
}

/// Warns where the name of the `target` would mislead whoever finds it.
fn warn_of_name(plan: &Plan, path: &Path, target: &Path) {
    // With `--rm`, the error at the end says that it is a range.
    let is_range = plan.flags.range.is_some() && !plan.flags.rm;
    let is_named_like = |whole: PathBuf| whole.file_name() == target.file_name();
    if plan.action == Action::Compress && plan.naming.misleads(target) {
        let advice = match names::format_of(target) {
            Some(format) => format!("; to match the name, use --format {}", format.suffix()),
            None => String::new(),
        };
        plan.warn(target, format_args!("writing .{} data{advice}", plan.format.suffix()));
    } else if is_range && plan.naming.decompressed(path).is_some_and(is_named_like) {
        plan.warn(target, "has the name of the original, but holds only a range of it");
    }
}

fn warn_of_access(plan: &Plan, path: &Path, outcome: io::Result<()>) {
    if let Err(error) = outcome {
        plan.warn(path, format_args!("cannot set the output's mode, ACL or time: {error}"));
    }
}

fn warn_of_change(plan: &Plan, path: &Path, input: &Input) {
    if input.was_written_to() {
        plan.warn(path, "it changed while it was read, so the output may lack some of it");
    }
}
