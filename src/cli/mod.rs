//! The command line: arguments, safe file handling and reports. No compression logic.

mod args;
mod command_line;
mod compare;
mod convert;
mod damage;
mod ends;
mod explain;
mod hint;
mod input;
mod list;
mod manual;
mod names;
mod new_file;
mod output;
mod parse;
mod patch;
mod plan;
mod progress;
mod removal;
mod repair;
mod stats;
mod stream;
mod sys;
mod text;

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;

use args::{Cli, Command};
use plan::{Action, Plan};

/// Prints `text` on standard error. If that fails, there is nowhere left to say so.
fn put_on_stderr(text: &str) {
    let (mut stderr, mut rest) = (io::stderr().lock(), text.as_bytes());
    while !rest.is_empty() {
        match stderr.write(rest) {
            Ok(len @ 1..) => rest = &rest[len..],
            Err(error)
                if error.kind() == ErrorKind::WouldBlock && sys::await_room(&stderr).is_ok() => {}
            _ => return,
        }
    }
}

/// Prints a line on standard error.
fn tell(line: impl std::fmt::Display) {
    put_on_stderr(&format!("{line}\n"));
}

/// Prints a warning or an error about `path`.
fn complain(path: &Path, message: impl std::fmt::Display) {
    tell(format_args!("wring: {}: {message:#}", names::show(path)));
}

/// Prints `text` on standard output.
fn print(text: impl AsRef<[u8]>) -> Result<()> {
    Ok(stream::Stream::stdout()?.write_all(text.as_ref()).map_err(bitwring::Error::Write)?)
}

pub fn main() -> ExitCode {
    sys::prepare();
    let outcome = Cli::parse_arguments().and_then(run);
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            tell(format_args!("wring: {error:#}"));
            ExitCode::from(if error.is::<args::Usage>() { 2 } else { 1 })
        }
    }
}

/// Says whether every input was done.
fn run(cli: Option<Cli>) -> Result<bool> {
    let Some(cli) = cli else { return Ok(true) };
    match cli.command {
        _ if cli.flags.license => manual::licences().map(|()| true),
        Some(Command::Explain(options)) => {
            explain::run(options, cli.flags.decompress).map(|()| true)
        }
        Some(Command::Completions { shell }) => manual::completions(shell).map(|()| true),
        Some(Command::Man) => manual::page().map(|()| true),
        Some(Command::Compare { options, files }) => {
            compare::run(&Plan::to_compare(cli.files, files, cli.flags, options.csv)?, &options)
        }
        _ => run_on_files(Plan::new(cli)?),
    }
}

fn run_on_files(plan: Plan) -> Result<bool> {
    if plan.action == Action::List {
        return list::run(&plan);
    } else if plan.action == Action::Repair {
        return Ok(input::for_each(&plan, |path| repair::run(&plan, path)));
    }
    let is_joined = plan.flags.stdout && (plan.paths.len() > 1 || plan.flags.recursive);
    if plan.action == Action::Compress && plan.format == bitwring::Format::Z && is_joined {
        return convert::run_joined(&plan);
    }
    Ok(input::for_each(&plan, |path| convert::run(&plan, path)))
}
