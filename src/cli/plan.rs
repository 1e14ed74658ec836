//! From arguments to what will be done, refusing those that do not go together.

use std::cell::Cell;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use bitwring::archive::Archiver;
use bitwring::kind::{CodeBits, Kind, Lz77Effort, LzAnsEffort, PresenceMode};
use bitwring::{Base, Decoder, Format, Limits, Method, Options, Stage};

use super::args::{ByteRange, Cli, Command, Dictionary, Files, Flags};
use super::dictionary::DictionaryFile;
use super::input::Input;
use super::names::Naming;
use super::outcome::{Outcome, Usage};
use super::parse::{exists, is_slip};
use super::patch::BaseFile;
use super::program::Program;
use super::{complain, names};

/// How much of a `--table` sample is read.
const SAMPLE_LEN: u64 = 16 << 20;

const DEFAULT_LEVEL: u8 = 6;

const FILES_GO_LAST: &str =
    "files go after the subcommand; for a file named like one, write ./NAME";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Compress,
    Decompress,
    Test,
    List,
    Repair,
    Compare,
}

pub struct Plan {
    pub action: Action,
    /// Never empty; `-` is standard input.
    pub paths: Vec<PathBuf>,
    pub flags: Flags,
    pub format: Format,
    pub naming: Naming,
    pub options: Options,
    pub limits: Limits,
    pub base: Option<BaseFile>,
    pub dictionary: Option<DictionaryFile>,
    /// The worst so far.
    outcome: Cell<Outcome>,
}

/// Fails with a usage error unless `rule` holds.
fn usage(rule: bool, message: &str) -> Result<()> {
    ensure!(rule, Usage(message.into()));
    Ok(())
}

fn invalid(error: bitwring::Error) -> Usage {
    Usage(error.to_string())
}

impl Plan {
    /// The plan for a codec subcommand, or for none.
    pub fn new(Cli { command, files, mut flags }: Cli) -> Result<Self> {
        let action = match flags {
            Flags { list: true, .. } => Action::List,
            Flags { repair: true, .. } => Action::Repair,
            Flags { test: true, .. } => Action::Test,
            Flags { decompress: true, .. } | Flags { extract: true, .. } => Action::Decompress,
            _ => Action::Compress,
        };
        flags.archive |= flags.extract;
        if flags.archive && action == Action::Compress {
            flags.format =
                flags.format.or(flags.output.as_deref().and_then(names::archive_format_of));
        }
        usage(
            action == Action::List || !flags.json,
            "--json goes with -l, compare or explain; try --stats=json",
        )?;
        usage(command.is_none() || files.paths.is_empty(), FILES_GO_LAST)?;
        let is_fast_decode = flags.fast_decode && action == Action::Compress;
        usage(
            !is_fast_decode || matches!(command, None | Some(Command::Lz77(_))),
            "--fast-decode picks the codecs itself; give it a level, not a codec",
        )?;
        usage(
            !is_fast_decode || flags.format.is_none_or(|format| format == Format::Wr),
            "--fast-decode needs the wr format, as the others have only one method",
        )?;
        let number = flags.level.or(is_fast_decode.then_some(DEFAULT_LEVEL));
        let level = number
            .map(if is_fast_decode { Method::fast_decode } else { Method::level })
            .transpose()?;
        let width = match &command {
            Some(Command::Rle { width, .. } | Command::Chain { width, .. }) => width.pixels,
            _ => None,
        };
        let (method, files) = match command {
            None if flags.program != Program::Wring || flags.archive => (level, files),
            None => refuse_mistyped_subcommand(&files, action).map(|()| (level, files))?,
            // There, a level is the block size.
            Some(Command::Bwt(files)) if flags.format == Some(Format::Bz2) => (level, files),
            Some(command) => {
                method_of(command, action, number).map(|(method, files)| (Some(method), files))?
            }
        };
        let mut plan = Self::for_files(action, files, flags)?;
        plan.options =
            plan.with_dictionary(plan.configure(method.map(Options::new).unwrap_or_default()));
        if let Some(pixels) = width {
            plan.options = plan.options.width(pixels);
        }
        if action == Action::Compress {
            let check = if plan.flags.archive { Archiver::check } else { Options::check };
            check(&plan.options).map_err(invalid)?;
        }
        Ok(plan)
    }

    /// The plan for `compare`, given the files before and after that word.
    pub fn to_compare(early: Files, files: Files, flags: Flags, csv: bool) -> Result<Self> {
        usage(early.paths.is_empty(), FILES_GO_LAST)?;
        usage(!(flags.json && csv), "choose either --json or --csv")?;
        let writes = flags.output.is_some()
            || flags.rm
            || flags.format.is_some_and(|format| format != Format::Wr);
        let decodes = flags.decompress || flags.extract || flags.test || flags.list || flags.repair;
        usage(
            !writes && !decodes,
            "compare takes none of -d, -x, -t, -l, -o, --repair, --rm and --format",
        )?;
        Self::for_files(Action::Compare, files, flags)
    }

    fn for_files(action: Action, Files { mut paths }: Files, mut flags: Flags) -> Result<Self> {
        if paths.is_empty() {
            paths.push("-".into());
        }
        if flags.output.take_if(|path| names::is_standard(path)).is_some() {
            flags.stdout = true;
        }
        check_archive_flags(action, &paths, &flags)?;
        let decodes = matches!(action, Action::Decompress | Action::Test);
        usage(
            decodes
                || flags.range.is_none()
                    && (!flags.recover || flags.archive && action == Action::List),
            "--range and --recover go with -d",
        )?;
        let is_single =
            flags.archive || paths.len() == 1 && !(flags.recursive && paths[0].is_dir());
        usage(flags.output.is_none() || is_single, "-o takes one input; use -c to join several")?;

        let limits = Limits::new().threads(flags.threads.unwrap_or(0));
        let limits = flags.memory.map_or(limits, |bytes| limits.memory(bytes));
        let format = flags.format.unwrap_or_default();
        usage(
            !flags.name || action != Action::Compress || format == Format::Gz,
            "-N goes with -d or --format gz, as only gzip stores a name",
        )?;
        let base = flags
            .patch_from
            .as_deref()
            .filter(|_| flags.archive || !matches!(action, Action::List | Action::Repair));
        usage(base.is_none() || decodes || format == Format::Wr, "only the wr format has patches")?;
        usage(
            !base.is_some_and(names::is_standard)
                || !paths.iter().any(|path| names::is_standard(path)),
            "standard input cannot be both the base and the input",
        )?;
        let base = base.map(|path| BaseFile::open(path, flags.archive || decodes)).transpose()?;
        let dictionary = flags.dictionary.as_deref();
        usage(
            !dictionary.is_some_and(names::is_standard),
            "-D takes a file, and not standard input",
        )?;
        let dictionary =
            dictionary.map(|path| DictionaryFile::read(path, flags.memory)).transpose()?;
        Ok(Self {
            action,
            paths,
            format,
            naming: Naming::new(format, flags.suffix.as_deref(), flags.program),
            base,
            dictionary,
            flags,
            options: Options::default(),
            limits,
            outcome: Cell::new(Outcome::Done),
        })
    }

    /// `options`, with all else that was asked for.
    pub fn configure(&self, options: Options) -> Options {
        let Flags { verify, no_verify, rm, .. } = self.flags;
        let options =
            options.format(self.format).limits(self.limits).verify(verify || rm && !no_verify);
        let options = self
            .flags
            .window()
            .into_iter()
            .fold(options.rsyncable(self.flags.rsyncable), Options::long);
        let options = self.base().into_iter().fold(options, Options::patch_from);
        let options = self.flags.parity.into_iter().fold(options, Options::parity);
        self.flags.block_size.into_iter().fold(options, Options::block_size)
    }

    /// `options`, with any dictionary. That is apart, since only one row of `compare` takes it.
    pub fn with_dictionary(&self, options: Options) -> Options {
        self.dictionary().into_iter().fold(options, Options::dictionary)
    }

    pub fn dictionary(&self) -> Option<&bitwring::Dictionary> {
        self.dictionary.as_ref().map(|file| &file.dictionary)
    }

    pub fn base(&self) -> Option<&Base> {
        self.base.as_ref().map(|file| &file.base)
    }

    /// Prints a warning about `path`, unless told to be quiet.
    pub fn warn(&self, path: &Path, message: impl Display) {
        self.note(Outcome::Warned);
        if !self.flags.quiet {
            complain(path, format_args!("warning: {message}"));
        }
    }

    /// Prints the `error` that has ended the work on `path`.
    pub fn fail(&self, path: &Path, error: anyhow::Error) {
        let outcome = Outcome::of(&error);
        self.note(outcome);
        if !(self.flags.quiet && outcome.is_minor(self.flags.program)) {
            complain(path, error);
        }
    }

    pub fn note(&self, outcome: Outcome) {
        if !self.flags.forgives_warnings || outcome > Outcome::Skipped {
            self.outcome.set(self.outcome().max(outcome));
        }
    }

    pub fn outcome(&self) -> Outcome {
        self.outcome.get()
    }

    /// Whether it acts as another program than wring.
    pub fn is_stand_in(&self) -> bool {
        self.flags.program != Program::Wring
    }

    pub fn descends_into(&self, path: &Path) -> bool {
        self.flags.recursive && !names::is_standard(path) && path.is_dir()
    }

    pub fn flush_timeout(&self) -> Option<Duration> {
        self.flags.flush_timeout.filter(|&milliseconds| milliseconds > 0).map(Duration::from_millis)
    }

    /// A decoder for the `input` at `path`, set up as the options say.
    pub fn decoder<'a>(&self, path: &Path, input: &'a Input) -> Decoder<&'a Input> {
        let mut decoder = Decoder::new(input).seekable().live().repair().limits(self.limits);
        if self.action == Action::Test {
            decoder = decoder.check_parity();
            if !self.flags.recover && !self.flags.archive {
                decoder = decoder.without_base();
            }
        }
        decoder = self.base().into_iter().fold(decoder, Decoder::patch_from);
        decoder = self.dictionary().into_iter().fold(decoder, Decoder::dictionary);
        if let Some(ByteRange::Between(range)) = self.flags.range.clone() {
            decoder = decoder.range(range);
        }
        if self.flags.recover {
            let named = if self.flags.archive {
                names::archive_format_of(path)
            } else {
                names::format_of(path)
            };
            decoder = decoder.recover_as(self.flags.format.or(named).unwrap_or_default());
        }
        decoder
    }
}

/// Refuses the flags of archives where there is none, and those that do not go with one.
fn check_archive_flags(action: Action, paths: &[PathBuf], flags: &Flags) -> Result<()> {
    let creates = flags.archive && matches!(action, Action::Compress | Action::Compare);
    let extracts = flags.archive && action == Action::Decompress;
    usage(flags.archive || flags.exclude.is_empty(), "--exclude goes with -a or -x")?;
    usage(creates || extracts || flags.directory.is_none(), "-C goes with -a or -x")?;
    usage(creates || !flags.reproducible, "--reproducible goes with -a")?;
    usage(extracts || !flags.privileged, "--privileged goes with -x")?;
    let names_archive_format = matches!(flags.format, Some(Format::Tar | Format::Zip));
    usage(flags.archive || !names_archive_format, "the zip and tar formats go with -a")?;
    if !flags.archive {
        return Ok(());
    }
    usage(!extracts || flags.extract, "-x extracts an archive; -d without -a gives its tar")?;
    usage(!flags.rm, "--rm does not go with -a or -x; remove the files once -ta has passed")?;
    usage(flags.range.is_none(), "--range does not go with -a or -x")?;
    usage(
        !extracts || flags.output.is_none(),
        "-x takes -C DIR, or -c for standard output, and not -o",
    )?;
    let reads_standard_input = paths.iter().any(|path| names::is_standard(path));
    usage(!creates || !reads_standard_input, "-a takes files and folders, and not standard input")?;
    let is_named = paths.len() == 1 || flags.output.is_some() || flags.stdout;
    usage(
        !creates || is_named || action == Action::Compare,
        "an archive of several paths needs -o or -c",
    )
}

/// The method that a subcommand stands for, and its files.
fn method_of(command: Command, action: Action, level: Option<u8>) -> Result<(Method, Files)> {
    let (kind, files) = match command {
        Command::Huffman { table: Some(table), files } if table == Path::new("english") => {
            return Ok((Method::codec(Stage::huffman_for_english()), files));
        }
        Command::Huffman { table: Some(sample), files } if action == Action::Compress => {
            return Ok((Method::codec(Stage::huffman_from_sample(&read_sample(&sample)?)), files));
        }
        Command::Chain { stages, files, .. } => {
            // Reports spell a chain of one stage with this prefix.
            let chain = stages.trim_start_matches("chain:").parse().map_err(invalid)?;
            return Ok((Method::chain(chain), files));
        }
        Command::Huffman { files, .. } => (Kind::Huffman, files),
        Command::Arith { model, files } => (Kind::Arith(model), files),
        Command::Lz78(Dictionary { bits, files }) => {
            (Kind::Lz78(bits.unwrap_or(CodeBits::LZ78_DEFAULT)), files)
        }
        Command::Lzw(Dictionary { bits, files }) => {
            (Kind::Lzw(bits.unwrap_or(CodeBits::LZW_DEFAULT)), files)
        }
        Command::Rle { mode, files, .. } => (Kind::Rle(mode), files),
        Command::Presence { coded: false, files } => (Kind::Presence(PresenceMode::Plain), files),
        Command::Presence { coded: true, files } => (Kind::Presence(PresenceMode::Coded), files),
        Command::Mtf(files) => (Kind::Mtf, files),
        Command::Lz77(files) => {
            let effort = match level {
                Some(1) => Lz77Effort::Fast,
                None | Some(2) => Lz77Effort::Normal,
                Some(_) => Lz77Effort::Best,
            };
            (level.and_then(LzAnsEffort::of_level).map_or(Kind::Lz77(effort), Kind::LzAns), files)
        }
        Command::Bwt(files) => (Kind::Bwt, files),
        Command::Compare { .. }
        | Command::Explain(_)
        | Command::Completions { .. }
        | Command::Man => {
            unreachable!("these subcommands compress nothing")
        }
    };
    Ok((Method::codec(Stage::of(kind)), files))
}

fn read_sample(path: &Path) -> Result<Vec<u8>> {
    let mut sample = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(SAMPLE_LEN).read_to_end(&mut sample))
        .with_context(|| format!("{}: cannot read the sample for --table", names::show(path)))?;
    Ok(sample)
}

/// Refuses a first word that is no file and is nearly a subcommand, before any file is touched.
fn refuse_mistyped_subcommand(files: &Files, action: Action) -> Result<()> {
    let Some(word) = files.paths.first().filter(|path| !exists(path)) else {
        return Ok(());
    };
    let Some(word) = word.to_str().filter(|word| !word.contains(['.', '/'])) else { return Ok(()) };
    let subcommands = Cli::subcommands();
    let names = subcommands.iter().map(clap::Command::get_name).chain(["help"]);
    let distance = |name: &&str| strsim::damerau_levenshtein(name, &word.to_lowercase());
    let is_near = |name: &&str| {
        is_slip(&word.to_lowercase(), name) || action == Action::Compress && word.starts_with(name)
    };
    match names.filter(is_near).min_by_key(distance) {
        Some(name) if name != word => {
            let word = names::escape(word.as_bytes());
            Err(Usage(format!("{word}: no such file or subcommand; did you mean '{name}'?")).into())
        }
        _ => Ok(()),
    }
}
