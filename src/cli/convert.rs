//! Compresses, decompresses or tests one input. The source goes last.

use std::fs;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bitwring::{Damage, Encoder, Entropy, Meter};

use super::input::{self, Input};
use super::output::Output;
use super::plan::{Action, Plan};
use super::progress::{Progress, Status};
use super::stats::Stats;
use super::stream::Stream;
use super::text::{amount, ratio};
use super::{complain, names, removal};

/// A reader or writer that measures the entropy of what passes, if there is one to measure.
struct Measured<'a, T>(T, &'a mut Option<Entropy>);

impl<R: Read> Read for Measured<'_, R> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(room)?;
        self.1.iter_mut().for_each(|entropy| entropy.update(&room[..len]));
        Ok(len)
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

pub fn run(plan: &Plan, path: &Path) -> Result<()> {
    let flags = &plan.flags;
    let (input, mut output) = open(plan, path)?;
    let started = Instant::now();
    let mut entropy = flags.stats.map(|_| Entropy::order0());
    let meter = Meter::new();
    let progress = show_progress(plan, path, &input, &output, &meter);
    let (report, damage) = if plan.action == Action::Compress {
        let mut encoder = Encoder::new(BufWriter::new(&mut output), &plan.options)?.meter(&meter);
        encoder.read_from(Measured(&input, &mut entropy))?;
        (encoder.finish()?.1, Vec::new())
    } else {
        let mut decoder = plan.decoder(&input).meter(&meter);
        let is_piped = flags.stdout || names::is_standard(path) && flags.output.is_none();
        if flags.force && is_piped && plan.action == Action::Decompress {
            decoder = decoder.copy_plain_input();
        }
        decoder.write_to(Measured(&mut output, &mut entropy))?;
        let damage = decoder.damage().to_vec();
        (decoder.finish()?, damage)
    };
    drop(progress);
    let seconds = started.elapsed().as_secs_f64();
    ensure!(
        !flags.recover || damage.is_empty() || report.blocks > 0,
        "found no intact block to recover"
    );

    let removes =
        flags.rm && !flags.stdout && plan.action != Action::Test && !names::is_standard(path);
    let target = close(plan, path, &input, output, removes)?;
    Stats { path, action: plan.action, report: &report, entropy, seconds }.print(flags);
    if let [trailing @ Damage::Trailing(_)] = &damage[..] {
        if removes || !flags.quiet {
            complain(
                path,
                format_args!("warning: {trailing}{}", if removes { "; not removed" } else { "" }),
            );
        }
        return Ok(());
    }
    report_damage(path, &damage)?;
    if removes {
        removal::remove(plan, path, &input, &report, target.as_deref())?;
    }
    Ok(())
}

/// Compresses all inputs into one stream on standard output, for `.Z`, whose streams do not
/// concatenate. Says whether every input was done.
pub fn run_joined(plan: &Plan) -> Result<bool> {
    let started = Instant::now();
    let mut entropy = plan.flags.stats.map(|_| Entropy::order0());
    let meter = Meter::new();
    let mut encoder = Encoder::new(BufWriter::new(Stream::stdout()?), &plan.options)?.meter(&meter);
    let mut has_input = false;
    let is_ok = input::for_each(plan, |path| {
        let (input, output) = open(plan, path)?;
        let _progress = show_progress(plan, path, &input, &output, &meter);
        has_input = true;
        encoder.read_from(Measured(&input, &mut entropy))?;
        Ok(())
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
        let kind = fs::metadata(path).context("cannot open")?.file_type();
        ensure!(kind.is_file() || kind.is_dir(), "is not a regular file; use -c or -o to read it");
        input = open_input()?;
        let target = if compresses {
            let is_done = plan.naming.has_suffix(path) && !flags.force;
            let suffix = names::escape(plan.naming.suffix.as_bytes());
            ensure!(!is_done, "already ends in {suffix}; use -f to compress it again");
            plan.naming.compressed(path)
        } else {
            plan.naming
                .decompressed(path)
                .context("has an unknown suffix; use -c or -o to name the output")?
        };
        output = Output::beside(&input, &target, flags.force)?;
    }
    let garbles = compresses && output.is_terminal() && !flags.force;
    ensure!(!garbles, "will not write compressed data to a terminal; use -f or --help");
    if !compresses && !flags.no_sparse {
        output.stream().into_iter().for_each(Stream::leave_holes);
    }
    if let Output::File(file) = &output {
        warn_of_name(plan, path, &file.target);
    }
    Ok((input, output))
}

/// Warns where the name of the `target` would mislead whoever finds it.
fn warn_of_name(plan: &Plan, path: &Path, target: &Path) {
    if plan.action == Action::Compress && plan.naming.misleads(target) {
        let written = plan.format.suffix();
        let advice = match names::format_of(target) {
            Some(format) => format!("; to match the name, use --format {}", format.suffix()),
            None => String::new(),
        };
        plan.warn(target, format_args!("writing .{written} data{advice}"));
    } else if plan.flags.range.is_some()
        // With `--rm`, the error at the end says as much.
        && !plan.flags.rm
        && plan
            .naming
            .decompressed(path)
            .is_some_and(|whole| whole.file_name() == target.file_name())
    {
        plan.warn(target, "has the name of the original, but holds only a range of it");
    }
}

/// Completes the output, and returns its name if it is a new file.
fn close(
    plan: &Plan,
    path: &Path,
    source: &Input,
    output: Output,
    durably: bool,
) -> Result<Option<PathBuf>> {
    match output {
        Output::Nowhere => Ok(None),
        Output::Stream(stream) => stream.close().map(|()| None),
        Output::File(file) => {
            let source = Some(source)
                .filter(|source| source.metadata.is_file() && !names::is_standard(path));
            if let Err(error) = file.take_after(source)
                && !plan.flags.quiet
            {
                complain(
                    path,
                    format_args!("warning: cannot set the output's mode or time: {error}"),
                );
            }
            file.commit(durably).map(Some)
        }
    }
}

/// Lists what was lost, and fails if anything was.
fn report_damage(path: &Path, damage: &[Damage]) -> Result<()> {
    let mut lost = 0;
    for part in damage {
        complain(path, part);
        if let Damage::Lost(range) = part {
            lost += range.end - range.start;
        }
    }
    ensure!(
        damage.is_empty(),
        "damaged; every intact block was recovered, and {lost} lost bytes are zeros"
    );
    Ok(())
}
