//! The options of gzip, pigz and bzip2, those that zstd and xz share with them, and what each is in wring's.

use std::env::{self, ArgsOs};
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use bitwring::{Format, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
use clap::{ArgMatches, Args, FromArgMatches};

use super::xz::Xz;
use super::zstd::{self, Zstd};
use crate::cli::args::{Cli, Files, Flags, LEVELS, level_options, parse_suffix};
use crate::cli::command_line::{CommandLine, OWN_SCALE};
use crate::cli::names;
use crate::cli::outcome::Usage;
use crate::cli::parse::{exists, level_of, unless_help};
use crate::cli::program::{Alias, Program};

/// What gzip and pigz add to the name of a compressed file that is missing, and then wring's other two.
const TRIED_SUFFIXES: [&str; 6] = [".gz", ".z", "-z", ".Z", ".wr", ".bz2"];

/// What they all have.
#[derive(Args)]
struct Common {
    /// Write to standard output, and keep the source
    #[arg(short = 'c', long, alias = "to-stdout")]
    stdout: bool,
    /// Decompress any format that wring reads
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    /// Replace an existing output; take links; use a terminal; with -dc, copy plain input
    #[arg(short, long)]
    force: bool,
    /// Keep the source
    #[arg(short, long)]
    keep: bool,
    /// Decompress and verify, but write nothing
    #[arg(short, long)]
    test: bool,
    /// Show no warnings
    #[arg(short, long, alias = "silent", overrides_with = "verbose")]
    quiet: bool,
    /// Show a line for each file
    #[arg(short, long)]
    verbose: bool,
    /// Print the licences
    #[arg(short = 'L', long)]
    license: bool,
    #[command(flatten)]
    files: Files,
}

/// pigz has these too.
#[derive(Args)]
struct Gzip {
    /// List sizes
    #[arg(short, long)]
    list: bool,
    /// Store the name and the time (the default), or with -d, take them
    #[arg(short = 'N', long, overrides_with_all = ["no_name", "time", "no_time"])]
    name: bool,
    /// Do not store the name and the time, or with -d, do not take them (the default)
    #[arg(short, long, overrides_with_all = ["time", "no_time"])]
    no_name: bool,
    /// As -N, for the time alone
    #[arg(short = 'M', long, overrides_with = "no_time")]
    time: bool,
    /// As -n, for the time alone
    #[arg(short = 'm', long)]
    no_time: bool,
    /// Descend into folders
    #[arg(short, long)]
    recursive: bool,
    /// Cut blocks by content, so that a small edit changes little of the output
    #[arg(short = 'R', long)]
    rsyncable: bool,
    /// Use SUFFIX for compressed files
    #[arg(short = 'S', long, allow_hyphen_values = true, value_parser = parse_suffix)]
    suffix: Option<String>,
    /// Accepted; an output is always on disk before its source is removed
    #[arg(short = 'Y', long)]
    synchronous: bool,
    #[arg(short, long, hide = true)]
    ascii: bool,
}

#[derive(Args)]
struct Pigz {
    /// Threads to use [default: the cores available]
    #[arg(short, long, value_name = "N")]
    processes: Option<usize>,
    /// The longest piece that a thread codes, in KiB
    #[arg(short, long, value_name = "KIB")]
    blocksize: Option<usize>,
    /// The same as -1
    #[arg(short = '0', overrides_with_all = LEVELS)]
    store: bool,
    // These only tune the encoder of pigz.
    #[arg(short = 'F', long, short_aliases = ['O', 'H', 'U', 'i'], hide = true)]
    #[arg(aliases = ["oneblock", "huffman", "rle", "independent"])]
    first: bool,
    #[arg(short = 'I', long, short_alias = 'J', alias = "maxsplits", hide = true)]
    iterations: Option<u32>,
    // These ask for what wring does not write.
    #[arg(short, long, short_alias = 'K', alias = "zip", hide = true)]
    zlib: bool,
    #[arg(short = 'C', long, short_alias = 'A', alias = "alias", hide = true)]
    comment: Option<OsString>,
}

#[derive(Args)]
struct Bzip2 {
    /// Compress
    #[arg(short = 'z', long, overrides_with_all = ["decompress", "test"])]
    compress: bool,
    /// Use one thread, and blocks of at most 200 kB
    #[arg(short, long)]
    small: bool,
    #[arg(long, aliases = ["repetitive-best", "exponential"], hide = true)]
    repetitive_fast: bool,
}

fn definition(Alias { name, program, .. }: Alias) -> clap::Command {
    let command = Common::augment_args(clap::Command::new(name));
    let command = match program {
        Program::Bzip2 => Bzip2::augment_args(command).args(level_options(9)),
        Program::Zstd => Zstd::define(command),
        Program::Xz => Xz::augment_args(command).args(level_options(6).map(|it| it.hide(true))),
        Program::Pigz => Pigz::augment_args(Gzip::augment_args(command)).args(level_options(6)),
        _ => Gzip::augment_args(command).args(level_options(6)),
    };
    let sources = match program {
        Program::Zstd => "Sources are kept unless --rm is given.",
        _ => "Sources are removed unless -k is given.",
    };
    command
        .about(format!("This is wring, standing in for {name}. {sources}"))
        .version(concat!("(wring) ", env!("CARGO_PKG_VERSION")))
        .args_override_self(true)
        .infer_long_args(true)
        .max_term_width(100)
}

/// The options in the variables of the environment that the program reads.
fn from_environment(alias: Alias) -> Result<Vec<OsString>> {
    let variables: &[&str] = match alias.program {
        Program::Bzip2 => &["BZIP2", "BZIP"],
        Program::Pigz => &["GZIP", "PIGZ"],
        Program::Xz => &["XZ_DEFAULTS", "XZ_OPT"],
        Program::Zstd => return Ok(zstd::from_environment()),
        _ => &["GZIP"],
    };
    let mut all = Vec::new();
    for (variable, value) in variables.iter().filter_map(|name| Some((name, env::var(name).ok()?)))
    {
        let words = Vec::from_iter(value.split_whitespace().map(OsString::from));
        // Makefiles often set such a variable to the path of the program, which must not be compressed.
        let matches = definition(alias).no_binary_name(true).try_get_matches_from(&words);
        let has_only_options = matches.is_ok_and(|matches| !matches.contains_id("paths"));
        ensure!(has_only_options, Usage(format!("the variable {variable} may hold only options")));
        all.extend(words);
    }
    Ok(all)
}

/// As [`Cli::parse_arguments`].
pub fn parse(alias: Alias, typed: ArgsOs) -> Result<Option<Cli>> {
    let (command, start) = (definition(alias), [alias.name].into_iter().chain(alias.implied));
    let mut words =
        Vec::from_iter(start.map(OsString::from).chain(from_environment(alias)?).chain(typed));
    words = match alias.program {
        // There -11 is the highest level, and not -1 twice.
        Program::Pigz => CommandLine::with_levels(words, &command, OWN_SCALE).words,
        Program::Zstd => CommandLine::with_levels(words, &command, zstd::SCALE).words,
        _ => words,
    };
    let matches = unless_help(command.try_get_matches_from(words), alias.name)?;
    matches.map(|matches| translate(alias.program, &matches)).transpose()
}

fn translate(program: Program, matches: &ArgMatches) -> Result<Cli> {
    let Common { stdout, decompress, force, keep, test, quiet, verbose, license, mut files } =
        Common::from_arg_matches(matches)?;
    let has_named_file = !files.paths.iter().all(|path| names::is_standard(path));
    let mut flags = Flags {
        program,
        stdout,
        decompress,
        force,
        test,
        quiet,
        verbose: verbose.into(),
        license,
        level: level_of(matches),
        rm: has_named_file && !keep && !stdout,
        no_progress: true,
        ..Flags::default()
    };
    match program {
        Program::Bzip2 => Bzip2::from_arg_matches(matches)?.apply(&mut flags),
        Program::Zstd => Zstd::from_arg_matches(matches)?.apply(&mut flags)?,
        Program::Xz => Xz::from_arg_matches(matches)?.apply(&mut flags),
        _ => Gzip::from_arg_matches(matches)?.apply(&mut flags, &mut files.paths),
    }
    if program == Program::Pigz {
        Pigz::from_arg_matches(matches)?.apply(&mut flags)?;
    }
    Ok(Cli { command: None, files, flags })
}

impl Gzip {
    fn apply(self, flags: &mut Flags, paths: &mut [PathBuf]) {
        let reads = flags.decompress || flags.test || self.list;
        flags.format = Some(Format::Gz);
        flags.list = self.list;
        flags.name = self.name || !self.no_name && !reads;
        flags.time = (self.time || self.no_time).then_some(self.time);
        flags.recursive = self.recursive;
        flags.rsyncable = self.rsyncable;
        for path in
            paths.iter_mut().filter(|path| reads && !names::is_standard(path) && !exists(path))
        {
            let suffixes = self.suffix.as_deref().into_iter().chain(TRIED_SUFFIXES);
            if let Some(found) =
                suffixes.map(|it| names::with_suffix(path, it)).find(|it| exists(it))
            {
                *path = found;
            }
        }
        flags.suffix = self.suffix;
    }
}

impl Pigz {
    fn apply(self, flags: &mut Flags) -> Result<()> {
        let writes = !(flags.decompress || flags.test || flags.list);
        let refusal =
            "as pigz, wring writes only gzip, and no comment; -z, -K, -A and -C are refused";
        ensure!(!writes || !self.zlib && self.comment.is_none(), Usage(refusal.into()));
        flags.threads = self.processes;
        flags.level = flags.level.or(self.store.then_some(1));
        flags.block_size = self
            .blocksize
            .map(|size| size.saturating_mul(1 << 10).clamp(MIN_BLOCK_SIZE, MAX_BLOCK_SIZE));
        Ok(())
    }
}

impl Bzip2 {
    fn apply(self, flags: &mut Flags) {
        const SMALL_LEVEL: u8 = 2;
        flags.format = Some(Format::Bz2);
        if self.small {
            flags.threads = Some(1);
            flags.level = Some(flags.level.map_or(SMALL_LEVEL, |level| level.min(SMALL_LEVEL)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grammars_are_consistent() {
        for name in ["gzip", "pigz", "bzip2", "zstd", "xz"] {
            definition(Alias::of(name.as_ref())).debug_assert();
        }
    }
}
