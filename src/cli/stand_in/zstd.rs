//! The everyday options of zstd, and what each is in wring's.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use bitwring::Format;
use clap::Args;

use crate::cli::args::{Flags, LEVELS, level_options, parse_size, parse_window};
use crate::cli::command_line::LevelScale;
use crate::cli::outcome::Usage;

/// The level for zstd's default, -3.
const DEFAULT_LEVEL: u8 = 2;
/// What decoding takes beside its window. zstd's limit on memory is one on that alone.
const BESIDE_WINDOW: u64 = 12 << 20;

/// Each of zstd's levels gets the fastest of wring's that is about as small, or smaller.
pub const SCALE: LevelScale = |number| {
    Some(match number {
        1 => 1,
        0 | 2..=3 => DEFAULT_LEVEL.into(),
        4..=9 => 3,
        10..=16 => 4,
        17 => 5,
        18 => 6,
        19 => 8,
        20.. => 9,
    })
};

#[derive(Args)]
pub struct Zstd {
    /// Compress
    #[arg(short = 'z', long, overrides_with_all = ["decompress", "test", "list"])]
    compress: bool,
    /// List frames and sizes
    #[arg(short, long)]
    list: bool,
    /// Write to FILE
    #[arg(short, value_name = "FILE", overrides_with = "stdout")]
    output: Option<PathBuf>,
    /// Remove the source
    #[arg(long, overrides_with = "keep")]
    rm: bool,
    /// Descend into folders
    #[arg(short)]
    recursive: bool,
    /// Use the dictionary in FILE
    #[arg(short = 'D', value_name = "FILE")]
    dictionary: Option<PathBuf>,
    /// With -d: apply a patch that zstd has made from FILE
    #[arg(long, value_name = "FILE", conflicts_with = "dictionary")]
    patch_from: Option<PathBuf>,
    /// Threads to use [default: the cores available]
    #[arg(short = 'T', long, value_name = "N")]
    threads: Option<usize>,
    /// The same as -T1
    #[arg(long, overrides_with = "threads")]
    single_thread: bool,
    /// The same as -1
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, overrides_with_all = LEVELS)]
    fast: Option<Option<u32>>,
    /// Find copies in a window of 2^N bytes [default: 27]
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, value_parser = parse_window)]
    long: Option<Option<u64>>,
    /// Cut blocks by content, so that a small edit changes little of the output
    #[arg(long)]
    rsyncable: bool,
    /// With -d: refuse a window that is longer than SIZE
    #[arg(short = 'M', long, alias = "memlimit", value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The format to write
    #[arg(long, value_parser = ["zstd", "gzip", "xz", "lz4"])]
    format: Option<String>,
    /// With -d: write every zero
    #[arg(long, overrides_with = "sparse")]
    no_sparse: bool,
    /// Show progress
    #[arg(long, overrides_with = "no_progress")]
    progress: bool,
    // These ask for what wring does anyway, or only tune zstd. A frame always gets its checksum.
    #[arg(long, short = 'C', short_alias = 'n', hide = true)]
    #[arg(aliases = ["no-check", "ultra", "adapt", "content-size", "asyncio", "no-asyncio"])]
    check: bool,
    #[arg(long, hide = true)]
    sparse: bool,
    #[arg(long, hide = true)]
    no_progress: bool,
    #[arg(short = 'B', long, aliases = ["stream-size", "auto-threads"], hide = true)]
    size_hint: Option<OsString>,
}

/// The options that zstd's two variables stand for. It ignores one that is not a number.
pub fn from_environment() -> Vec<OsString> {
    let number = |name| env::var(name).ok()?.parse::<i32>().ok();
    let level =
        number("ZSTD_CLEVEL").map(|level| format!("-{}", if level < 0 { 1 } else { level }));
    let threads = number("ZSTD_NBTHREADS").filter(|&threads| threads >= 0);
    level.into_iter().chain(threads.map(|threads| format!("-T{threads}"))).map(Into::into).collect()
}

impl Zstd {
    /// Adds its options to those that all programs have. By the time that they are parsed, the levels are wring's.
    pub fn define(command: clap::Command) -> clap::Command {
        let levels = level_options(DEFAULT_LEVEL).map(|level| level.long(None).hide(true));
        Self::augment_args(command)
            .args(levels)
            .after_help("The levels are -1 to -22, and -3 is the default.")
    }

    pub fn apply(self, flags: &mut Flags) -> Result<()> {
        let reads = flags.decompress || flags.test || self.list;
        let refusal = "as zstd, wring applies patches but makes none; use wring --patch-from";
        ensure!(reads || self.patch_from.is_none(), Usage(refusal.into()));
        flags.format = Some(match self.format.as_deref() {
            Some("gzip") => Format::Gz,
            Some("xz") => Format::Xz,
            Some("lz4") => Format::Lz4,
            _ => Format::Zst,
        });
        flags.level = self.fast.map(|_| 1).or(flags.level).or(Some(DEFAULT_LEVEL));
        // Until now that says whether there is a named source, which goes to no pipe, and is not to be kept.
        flags.rm &= self.rm;
        flags.list = self.list;
        flags.output = self.output.filter(|_| !flags.test && !self.list);
        flags.recursive = self.recursive;
        flags.threads = if self.single_thread { Some(1) } else { self.threads };
        flags.long = self.long;
        flags.rsyncable = self.rsyncable;
        flags.dictionary = self.dictionary.or(self.patch_from);
        // Wring would count a dictionary against that limit, and zstd does not.
        let window = self.memory.filter(|_| reads && flags.dictionary.is_none());
        flags.memory = window.map(|window| window.saturating_add(BESIDE_WINDOW));
        flags.no_sparse = self.no_sparse;
        (flags.progress, flags.no_progress) = (self.progress, !self.progress);
        Ok(())
    }
}
