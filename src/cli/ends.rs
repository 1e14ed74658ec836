//! Opens and closes the two ends of one conversion, and warns of what is odd about them.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bitwring::Format;

use super::input::Input;
use super::new_file::NewFile;
use super::outcome::Outcome;
use super::output::Output;
use super::plan::{Action, Plan};
use super::stream::Stream;
use super::{names, stand_in, stored_name};

pub fn open(plan: &Plan, path: &Path) -> Result<(Input, Output)> {
    let flags = &plan.flags;
    let compresses = plan.action == Action::Compress;
    let open_input =
        || if compresses { Input::open(path) } else { Input::open_compressed(path, flags.force) };
    let (input, mut output);
    if plan.action == Action::Test {
        (input, output) = (open_input()?, Output::Nowhere);
    } else if let Some(target) = &flags.output {
        input = open_input()?;
        output = Output::named(Some(&input), target, flags.force)?;
    } else if flags.stdout || names::is_standard(path) {
        input = open_input()?;
        output = Output::stdout(&input)?;
    } else {
        // Opening a FIFO would wait for its writer, so look first.
        let kind = std::fs::metadata(path).context("cannot open")?.file_type();
        if !kind.is_file() && !kind.is_dir() {
            return Err(Outcome::Skipped.because("is not a regular file; use -c or -o to read it"));
        }
        input = open_input()?;
        let mut target = match plan.is_stand_in() {
            true => stand_in::rules::target(plan, path, &input.metadata)?,
            false => name_beside(plan, path)?,
        };
        if plan.action == Action::Decompress {
            target = stored_name::target(plan, &input, target)?;
        }
        output = Output::beside(Some(&input), &target, flags.force)?;
    }
    let restores = plan.action == Action::Decompress;
    let is_update = restores && !flags.recover && flags.range.is_none();
    refuse_needed_file(plan, &output, is_update)?;
    if !restores {
        refuse_terminal(plan, &output)?;
    }
    if restores && !flags.no_sparse {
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

/// Fails if `output` would take the place of the dictionary, or of the base unless it `is_update` of that.
pub fn refuse_needed_file(plan: &Plan, output: &Output, is_update: bool) -> Result<()> {
    plan.base.iter().try_for_each(|base| base.refuse_as(output, is_update))?;
    plan.dictionary.iter().try_for_each(|dictionary| dictionary.refuse_as(output))
}

/// Fails if compressed data would garble a terminal.
pub fn refuse_terminal(plan: &Plan, output: &Output) -> Result<()> {
    let garbles = output.is_terminal() && !plan.flags.force;
    ensure!(!garbles, "will not write compressed data to a terminal; use -f or --help");
    Ok(())
}

/// The name of the output that goes beside `path`.
pub fn name_beside(plan: &Plan, path: &Path) -> Result<PathBuf> {
    let naming = &plan.naming;
    if plan.action == Action::Repair {
        return Ok(naming.repaired(path));
    } else if plan.action != Action::Compress {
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

/// Completes the output. If it is a new file, it is returned, and has yet to be given its name.
pub fn close(plan: &Plan, path: &Path, input: &Input, output: Output) -> Result<Option<NewFile>> {
    match output {
        Output::Nowhere => Ok(None),
        Output::Stream(stream) => stream.close().map(|()| None),
        Output::File(file) => {
            let source =
                Some(input).filter(|_| input.metadata.is_file() && !names::is_standard(path));
            warn_of_access(plan, path, file.take_after(source));
            Ok(Some(file))
        }
    }
}

/// Warns where the name of the `target` would mislead whoever finds it.
pub fn warn_of_name(plan: &Plan, path: &Path, target: &Path) {
    // With `--rm`, the error at the end says that it is a range.
    let is_range = plan.flags.range.is_some() && !plan.flags.rm;
    let is_named_like = |whole: PathBuf| whole.file_name() == target.file_name();
    if plan.action == Action::Compress && plan.naming.misleads(target) {
        let advice = match names::format_of(target) {
            Some(other @ (Format::Xz | Format::Lz4)) => {
                format!(", as wring cannot write .{}", other.suffix())
            }
            Some(format) => format!("; to match the name, use --format {}", format.suffix()),
            None => String::new(),
        };
        plan.warn(target, format_args!("writing .{} data{advice}", plan.format.suffix()));
    } else if is_range && plan.naming.decompressed(path).is_some_and(is_named_like) {
        plan.warn(target, "has the name of the original, but holds only a range of it");
    }
}

pub fn warn_of_access(plan: &Plan, path: &Path, outcome: io::Result<()>) {
    if let Err(error) = outcome {
        plan.warn(path, format_args!("cannot set the output's mode, ACL or time: {error}"));
    }
}

pub fn warn_of_change(plan: &Plan, path: &Path, input: &Input) {
    if input.was_written_to() {
        plan.warn(path, "it changed while it was read, so the output may lack some of it");
    }
}
