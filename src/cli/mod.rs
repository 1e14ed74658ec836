//! The command line: arguments, safe file handling and reports. No compression logic.

mod archive;
mod args;
mod command_line;
mod compare;
mod convert;
mod damage;
mod dictionary;
mod ends;
mod explain;
mod help;
mod hint;
mod input;
mod list;
mod manual;
mod names;
mod new_file;
mod outcome;
mod output;
mod parse;
mod patch;
mod plan;
mod program;
mod progress;
mod removal;
mod repair;
mod stand_in;
mod stats;
mod stored_name;
mod stream;
mod sys;
mod text;
mod walk;

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, bail};

use args::{Cli, Command};
use outcome::{Outcome, Usage};
use plan::{Action, Plan};
use program::{Alias, Program};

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
    let mut typed = std::env::args_os();
    let alias = Alias::of(&typed.next().unwrap_or_default());
    let cli = match alias.program {
        Program::Wring => Cli::parse_arguments(alias, typed),
        _ => stand_in::args::parse(alias, typed),
    };
    let outcome = cli.and_then(run).unwrap_or_else(|error| {
        tell(format_args!("wring: {error:#}"));
        Outcome::of(&error)
    });
    ExitCode::from(outcome.status(alias.program))
}

fn run(cli: Option<Cli>) -> Result<Outcome> {
    let Some(cli) = cli else { return Ok(Outcome::Done) };
    match cli.command {
        _ if cli.flags.license => manual::licences()?,
        Some(Command::Explain(_) | Command::Completions { .. } | Command::Man)
            if cli.flags.archive || cli.flags.extract =>
        {
            bail!(Usage(
                "for a file or a folder that is named like a subcommand, write ./NAME".into()
            ))
        }
        Some(Command::Explain(options)) => explain::run(options, &cli.flags)?,
        Some(Command::Completions { shell }) => manual::completions(shell)?,
        Some(Command::Man) => manual::page()?,
        Some(Command::Compare { options, files }) => {
            let plan = Plan::to_compare(cli.files, files, cli.flags, options.csv)?;
            return compare::run(&plan, &options).map(|()| plan.outcome());
        }
        _ => {
            let plan = Plan::new(cli)?;
            if plan.flags.memory.is_some() {
                sys::release_idle_memory();
            }
            return run_on_files(&plan).map(|()| plan.outcome());
        }
    }
    Ok(Outcome::Done)
}

fn run_on_files(plan: &Plan) -> Result<()> {
    let is_joined = plan.flags.stdout && (plan.paths.len() > 1 || plan.flags.recursive);
    match plan.action {
        Action::Compress if plan.flags.archive => archive::create::run(plan)?,
        _ if plan.flags.archive => archive::read::run(plan),
        Action::List if matches!(plan.flags.program, Program::Zstd | Program::Xz) => {
            stand_in::list_frames::run(plan)?
        }
        Action::List if plan.is_stand_in() => stand_in::list::run(plan)?,
        Action::List => list::run(plan)?,
        Action::Repair => walk::for_each(plan, |path| repair::run(plan, path)),
        Action::Compress if plan.format == bitwring::Format::Z && is_joined => {
            convert::run_joined(plan)?
        }
        _ => convert::run(plan),
    }
    Ok(())
}
