//! The arguments, as they are typed.

use std::ffi::{OsStr, OsString};
use std::ops::Range;
use std::path::PathBuf;

use bitwring::kind::{ArithModel, Choice, CodeBits, RleMode};
use bitwring::{
    DEFAULT_WINDOW, Explanation, Format, MAX_BLOCK_SIZE, MAX_WINDOW, MIN_BLOCK_SIZE, MIN_WINDOW,
};
use clap::builder::{PossibleValue, PossibleValuesParser, StringValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};

use super::help;
use super::program::Program;

const USAGE: &str = "\
wring [OPTIONS] [FILE]...
       wring -a [OPTIONS] PATH...
       wring -x|-la [OPTIONS] ARCHIVE [MEMBER]...
       wring COMMAND [OPTIONS] [FILE]...";

const EXAMPLES: &str = "\
Examples:
  wring big.txt                  write big.txt.wr, and keep big.txt
  wring -d big.txt.wr            restore big.txt; also from .zst, .xz, .gz, .bz2, .lz4
  wring -a photos                write photos.tar.wr, one archive of a folder
  wring -la photos.tar.wr        list what is in it
  wring -x photos.tar.wr [NAME]  extract all or some of it; also of a tar or a zip
  wring --format gz big.txt      write big.txt.gz, which anything can open
  wring --format zst big.txt     write big.txt.zst, about as small as zstd -19
  wring --fast-decode app.tar    for a file that will be read many times
  wring -7 report.pdf            halve a file that is already zipped
  wring --long backups.tar       find copies gigabytes apart
  wring --patch-from v1 v2       write v2.wr, which holds only what is new
  wring --parity 5 only-copy     add 5% of repair data; --repair mends with it
  wring lzw --stats <x >x.wr     use one codec, and report on it
  wring compare data.csv         see which codec suits a file
  wring explain lzw abababa      watch a codec work; -d decodes its result";

const NOTES: &str = "\
Levels, with the memory that one thread needs for full blocks:
  -1  LZ77, fastest        13 MiB    -6  by content, the default     249 MiB
  -2  LZ77                 21 MiB    -7  opens zip, gzip, PDF, PNG   484 MiB
  -3  LZ77, deep search    33 MiB    -8  context mixing              551 MiB
  -4  quick block sorting  28 MiB    -9  context mixing, smallest    580 MiB
  -5  by content           72 MiB
From -5 on, text is sorted and programs go through lzmix. From -4 on, filters take apart
tables, JSON, SQL, logs, SQLite, UTF-16, machine code and numbers.
From -5 on, JPEG pictures are opened and later rebuilt exactly, which saves about a fifth.
From -7 on, so are DEFLATE streams, base64 and ASCII85, which is slow to decompress.
With --fast-decode, -4 to -9 are LZ77 too: about as small as xz, and as fast to read as -1.
The default then needs 285 MiB.
With --format gz, the levels are those of gzip. They need up to 23 MiB, and -9 needs 40 MiB.
With --format zst, -1 to -3 are like zstd -1, -3 and -9, and -9 is smaller than zstd -19.
The default then needs 146 MiB, and -9 needs 257 MiB. Wring reads xz and LZ4, but writes neither.
With -a, --long or --patch-from, 64 MiB more decompresses any window, and 91 MiB more compresses.
Earlier data that does not fit in memory goes to a temporary file in TMPDIR.
With --parity 5, compressing takes 39 MiB more, and mending a damaged file up to 48 MiB more.

With no FILE, or with -, wring reads standard input and writes standard output.
Through a link named unwring it acts as wring -d, and through wringcat as wring -dc.
Through gzip, gunzip, zcat, pigz, unpigz, bzip2, bunzip2, bzcat, zstd, unzstd, zstdcat, unxz or
xzcat, it acts as that program.
Exit status: 0 all done; 1 some input failed or was skipped; 2 wrong usage.";

const EXPLAIN_EXAMPLES: &str = "\
Examples:
  wring explain lzw abababa                     encode
  wring explain lzw -d '97 98 256 258'          decode that result
  wring explain mtf --alphabet abn banana       as in an exercise
  wring explain bwt,mtf,rle,huffman banana      each step feeds the next
  wring explain bwt banana --json -o bwt.json   for a script";

// The headings of the help. The commonest options have none, and come first.
const METHOD: &str = "How to compress";
const ARCHIVES: &str = "Archives";
const SAFETY: &str = "Checking and repairing";
const FILES: &str = "Input and output";
const REPORTS: &str = "Reports";

pub const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

/// A lossless compressor: a strong default, and the classic codecs as subcommands
#[derive(Parser)]
#[command(name = "wring", version, propagate_version = true, before_help = EXAMPLES, after_help = NOTES)]
#[command(override_usage = USAGE)]
#[command(args_override_self = true, max_term_width = 100, disable_help_subcommand = true)]
pub struct Cli {
    /// Subcommands are added by hand, in `Cli::subcommands`.
    #[arg(skip)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub flags: Flags,
}

#[derive(Args, Default)]
pub struct Files {
    /// Files to work on
    #[arg(value_name = "FILE")]
    pub paths: Vec<PathBuf>,
}

/// The options that go with any subcommand.
#[derive(Args, Default)]
pub struct Flags {
    /// Whose rules for files and whose exit codes apply.
    #[arg(skip)]
    pub program: Program,
    /// Whether a warning or a skipped file leaves the exit status alone, as with `xz -Q`.
    #[arg(skip)]
    pub forgives_warnings: bool,
    /// Decompress; the header says how
    #[arg(short, long, global = true, alias = "uncompress")]
    pub decompress: bool,
    /// Write to standard output
    #[arg(short = 'c', long, global = true, alias = "to-stdout", conflicts_with = "output")]
    pub stdout: bool,
    /// Write to FILE
    #[arg(short, long, global = true, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The level that `-1` to `-9` give. They are added by hand too.
    #[arg(skip)]
    pub level: Option<u8>,
    /// Keep the source (the default)
    #[arg(short, long, global = true, overrides_with = "rm")]
    pub keep: bool,
    /// Remove the source once the output is safely on disk
    #[arg(long, global = true, overrides_with = "keep")]
    pub rm: bool,
    /// Replace an existing output; write to a terminal; with -dc, copy plain input
    #[arg(short, long, global = true)]
    pub force: bool,
    /// Threads to use [default: the cores available, fewer if memory is short]
    #[arg(short = 'T', long, global = true, value_name = "N", visible_short_alias = 'p')]
    pub threads: Option<usize>,
    /// Show more detail; twice, how each block was chosen, or with -l its tables
    #[arg(short, long, global = true, action = clap::ArgAction::Count, overrides_with = "quiet")]
    pub verbose: u8,
    /// Make one archive of these files and folders; with -l, list one; with -t, test one
    #[arg(short, long, global = true, help_heading = ARCHIVES, conflicts_with = "repair")]
    pub archive: bool,
    /// Extract an archive, a tar or a zip: all of it, or the files, folders and globs that follow
    #[arg(short = 'x', long, global = true, help_heading = ARCHIVES, conflicts_with = "repair")]
    pub extract: bool,
    /// With -a: work from DIR; with -x: extract into it
    #[arg(short = 'C', long, global = true, help_heading = ARCHIVES, value_name = "DIR")]
    pub directory: Option<PathBuf>,
    /// Leave out what GLOB matches, at any depth; may be repeated
    #[arg(long, global = true, help_heading = ARCHIVES, value_name = "GLOB")]
    pub exclude: Vec<OsString>,
    /// With -a: no owners, plain modes, and times of SOURCE_DATE_EPOCH or 0
    #[arg(long, global = true, help_heading = ARCHIVES)]
    pub reproducible: bool,
    /// With -x: also restore devices, set-id bits and capabilities; only for an archive that you trust
    #[arg(long, global = true, help_heading = ARCHIVES)]
    pub privileged: bool,
    /// With any level: use only methods that decompress about as fast as -1
    #[arg(long, global = true, help_heading = METHOD)]
    pub fast_decode: bool,
    /// Find copies across blocks, up to SIZE back: 1K to 1T, or 10 to 40 for a power of two [default: 2G; for zst, 128M]
    #[arg(long, global = true, value_name = "SIZE", num_args = 0..=1, require_equals = true)]
    #[arg(value_parser = parse_window)]
    #[arg(help_heading = METHOD)]
    pub long: Option<Option<u64>>,
    /// Both ways: treat FILE as having come before the input: a patch. It may be compressed, or with -a or -x a folder
    #[arg(long, global = true, help_heading = METHOD, value_name = "FILE")]
    pub patch_from: Option<PathBuf>,
    /// Both ways: a dictionary for Zstandard, as zstd --train makes it, or any file. It also reads LZ4
    #[arg(short = 'D', long, global = true, help_heading = METHOD, value_name = "FILE")]
    pub dictionary: Option<PathBuf>,
    /// The format to write; reading detects it. With -a, also zip or tar [default: wr, or with -a the suffix of -o]
    #[arg(long, global = true, value_name = "wr|zst|gz|bz2|Z", value_parser = parse_format)]
    #[arg(help_heading = METHOD)]
    pub format: Option<Format>,
    /// Cut blocks by content, so that a small edit changes little of the output
    #[arg(short = 'R', long, global = true, help_heading = METHOD)]
    pub rsyncable: bool,
    /// Block size, 64K to 1G
    #[arg(short, long, global = true, value_name = "SIZE", value_parser = parse_block_size)]
    #[arg(help_heading = METHOD)]
    pub block_size: Option<usize>,
    /// The most memory to use
    #[arg(long, global = true, help_heading = METHOD, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// Write out what has been read once it has waited this long for more
    #[arg(long, global = true, help_heading = METHOD, value_name = "MS")]
    pub flush_timeout: Option<u64>,
    /// Decompress and verify, with any parity, but write nothing
    #[arg(short, long, global = true, help_heading = SAFETY, conflicts_with_all = ["list", "output"])]
    pub test: bool,
    /// Add PERCENT of repair data, 1 to 100; 5 mends 4% of the file in a row, or 3.7 MiB of a large one
    #[arg(long, global = true, help_heading = SAFETY, value_name = "PERCENT", value_parser = parse_percent)]
    pub parity: Option<u8>,
    /// Mend a damaged FILE by its parity, into -o or NAME.repaired.wr; FILE is never changed
    #[arg(long, global = true, help_heading = SAFETY, conflicts_with_all = ["decompress", "test", "list"])]
    pub repair: bool,
    /// With -d or -x: what is intact of a damaged file, once any parity has mended what it can
    #[arg(long, global = true, help_heading = SAFETY)]
    pub recover: bool,
    /// Decode each block again before writing it [default: with --rm]
    #[arg(long, global = true, help_heading = SAFETY, overrides_with = "no_verify")]
    pub verify: bool,
    /// Do not verify, even with --rm
    #[arg(long, global = true, help_heading = SAFETY)]
    pub no_verify: bool,
    /// Compress (the default)
    #[arg(short = 'z', long, global = true, overrides_with_all = ["decompress", "test", "list", "repair"])]
    #[arg(help_heading = FILES)]
    pub compress: bool,
    /// Descend into folders, without following links
    #[arg(short, long, global = true, help_heading = FILES)]
    pub recursive: bool,
    /// Use SUFFIX for compressed files, both ways
    #[arg(short = 'S', long, global = true, allow_hyphen_values = true, value_parser = parse_suffix)]
    #[arg(help_heading = FILES)]
    pub suffix: Option<String>,
    /// With -d: only these bytes of the original: START..END, START..+LENGTH, START.. or -LENGTH..
    #[arg(long, global = true, help_heading = FILES, value_name = "START..END")]
    #[arg(allow_hyphen_values = true, value_parser = parse_range)]
    pub range: Option<ByteRange>,
    /// With -d or -x: make holes of zeros, at the end of a regular file (the default)
    #[arg(long, global = true, help_heading = FILES, overrides_with = "no_sparse")]
    pub sparse: bool,
    /// With -d or -x: write every zero
    #[arg(long, global = true, help_heading = FILES)]
    pub no_sparse: bool,
    /// With -d: take the name and the time from a gzip header; with --format gz: store them
    #[arg(short = 'N', long, global = true, help_heading = FILES, overrides_with = "no_name")]
    pub name: bool,
    /// The same for the time alone, where that differs.
    #[arg(skip)]
    pub time: Option<bool>,
    /// Neither store nor take a name and a time (the default)
    #[arg(short, long, global = true, help_heading = FILES)]
    pub no_name: bool,
    /// List sizes without decoding; with -v, each block's chain; with -vv, its tables
    #[arg(short, long, global = true, help_heading = REPORTS, conflicts_with = "output")]
    pub list: bool,
    /// Report sizes, entropy and speed on standard error
    #[arg(long, global = true, value_name = "FORM", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "text")]
    #[arg(help_heading = REPORTS)]
    pub stats: Option<StatsForm>,
    /// With -l, compare or explain: print one JSON object for each input, or with -la each member
    #[arg(long, global = true, help_heading = REPORTS)]
    pub json: bool,
    /// Show progress, even without a terminal
    #[arg(long, global = true, help_heading = REPORTS, overrides_with = "no_progress")]
    pub progress: bool,
    /// Never show progress
    #[arg(long, global = true, help_heading = REPORTS)]
    pub no_progress: bool,
    /// Show no warnings and no progress bar
    #[arg(short, long, global = true, help_heading = REPORTS, overrides_with = "verbose")]
    pub quiet: bool,
    /// Print the licences of wring and of the libraries in it
    #[arg(long, global = true, help_heading = REPORTS)]
    pub license: bool,
}

impl Flags {
    /// The window that `--long` asks for.
    pub fn window(&self) -> Option<u64> {
        /// The longest that `zstd -d` takes without being told to.
        const ZSTD_WINDOW: u64 = 128 << 20;
        let usual = if self.format == Some(Format::Zst) { ZSTD_WINDOW } else { DEFAULT_WINDOW };
        self.long.map(|window| window.unwrap_or(usual))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum StatsForm {
    Text,
    Json,
}

#[derive(Subcommand)]
pub enum Command {
    /// Canonical Huffman codes
    Huffman {
        /// Known frequencies, with no counting pass: `english`, or a sample file
        #[arg(long, value_name = "english|SAMPLE_FILE")]
        table: Option<PathBuf>,
        #[command(flatten)]
        files: Files,
    },
    /// Arithmetic coding
    Arith {
        /// Where the probabilities come from
        #[arg(long, default_value = "static", value_parser = choice::<ArithModel>())]
        model: ArithModel,
        #[command(flatten)]
        files: Files,
    },
    /// Dictionary coding, as (index, byte) pairs
    Lz78(Dictionary),
    /// Dictionary coding, as phrase codes
    Lzw(Dictionary),
    /// Run lengths
    Rle {
        /// How runs are written; g3, g3-2d and g4 are the fax codings
        #[arg(long, default_value = "packets", value_parser = choice::<RleMode>())]
        mode: RleMode,
        #[command(flatten)]
        width: PageWidth,
        #[command(flatten)]
        files: Files,
    },
    /// Presence bits over nibbles, for sparse data
    Presence {
        /// Arithmetic-code the same symbols
        #[arg(long)]
        coded: bool,
        #[command(flatten)]
        files: Files,
    },
    /// Move-to-front, then Huffman
    Mtf(Files),
    /// Burrows-Wheeler, then the default level's coder
    Bwt(Files),
    /// Sliding-window matches, as in --fast-decode but with no filters; -1 to -9 say how hard to search
    Lz77(Files),
    /// Any stages in a row, as in: chain bwt,mtf,rle,huffman
    Chain {
        /// Stages as NAME or NAME:PARAMETER, such as lzw:12, rle:bits or arith:order1
        #[arg(value_name = "STAGE,STAGE,...")]
        stages: String,
        #[command(flatten)]
        width: PageWidth,
        #[command(flatten)]
        files: Files,
    },
    /// Run every codec on the same input, and show a table
    Compare {
        #[command(flatten)]
        options: CompareOptions,
        #[command(flatten)]
        files: Files,
    },
    /// Show the steps of a codec or a chain on a short text, either way
    #[command(after_help = EXPLAIN_EXAMPLES)]
    Explain(ExplainOptions),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
}

#[derive(Args)]
pub struct PageWidth {
    /// Pixels in a row, for the fax codings; a binary PBM file gives its own
    #[arg(long = "width", value_name = "PIXELS", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
    pub pixels: Option<u32>,
}

#[derive(Args)]
pub struct CompareOptions {
    /// The rows, as in huffman,lzw:12,-9,bwt+mtf+huffman; plus signs join a chain
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub codecs: Vec<String>,
    /// Print CSV instead of a table
    #[arg(long)]
    pub csv: bool,
}

#[derive(Args)]
pub struct ExplainOptions {
    /// A codec, rle:bits or arith:order0; several with commas between are a chain
    #[arg(value_parser = CodecNames)]
    pub codec: String,
    /// Up to 1024 bytes, or with -d a result; - reads standard input
    pub text: OsString,
    /// For mtf, lzw and arith: start from these symbols, in this order, and not from all bytes
    #[arg(long, value_name = "LETTERS", allow_hyphen_values = true)]
    pub alphabet: Option<OsString>,
    /// For huffman: a prefix code to use; with -d, TEXT is only the bits
    #[arg(long, value_name = "a=0,b=10,...", allow_hyphen_values = true)]
    pub code: Option<String>,
    /// For rle and presence: the original is zeros and ones
    #[arg(long)]
    pub bit_string: bool,
}

/// Takes any word, as it may be a chain, and offers the names of the codecs.
#[derive(Clone)]
struct CodecNames;

impl TypedValueParser for CodecNames {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        word: &OsStr,
    ) -> clap::error::Result<String> {
        StringValueParser::new().parse_ref(command, arg, word)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Explanation::CODECS.iter().map(PossibleValue::new)))
    }
}

#[derive(Args)]
pub struct Dictionary {
    /// The widest code, 9 to 20 [default: 16 for lzw, 18 for lz78]
    #[arg(long, value_parser = code_bits())]
    pub bits: Option<CodeBits>,
    #[command(flatten)]
    pub files: Files,
}

impl Cli {
    /// The whole grammar, with the help of each subcommand. That is slow to build, so a run that
    /// prints no help should not.
    pub fn definition() -> clap::Command {
        let main = Self::without_subcommands();
        let subcommands = Self::subcommands().into_iter().map(|it| help::tailor(it, &main));
        let subcommands = Vec::from_iter(subcommands);
        main.subcommands(subcommands)
    }

    pub fn subcommands() -> Vec<clap::Command> {
        let mut all = Command::augment_subcommands(clap::Command::default());
        all.get_subcommands_mut()
            .map(|command| std::mem::take(command).display_name("wring"))
            .collect()
    }

    pub fn without_subcommands() -> clap::Command {
        <Self as clap::CommandFactory>::command().args(level_options(6))
    }
}

/// `-1` to `-9`, where the `default` is one of them.
pub fn level_options(default: u8) -> impl Iterator<Item = clap::Arg> {
    LEVELS.into_iter().zip('1'..).map(move |(id, digit)| {
        let flag = clap::Arg::new(id).short(digit).action(clap::ArgAction::SetTrue);
        let flag = flag.global(true).overrides_with_all(LEVELS).display_order(14);
        match digit {
            '1' => flag
                .long("fast")
                .help(format!("The fastest level; -2 to -8 lie between [default: -{default}]")),
            '9' => flag.long("best").help("The level that makes the smallest files"),
            _ => flag.hide(true),
        }
    })
}

fn choice<C: Choice>() -> impl TypedValueParser<Value = C> {
    PossibleValuesParser::new(C::ALL.iter().map(|choice| choice.word())).try_map(|word| {
        C::ALL.iter().copied().find(|choice| choice.word() == word).ok_or("it is no choice")
    })
}

fn code_bits() -> impl TypedValueParser<Value = CodeBits> {
    let in_range = clap::value_parser!(u8).range(i64::from(CodeBits::MIN)..=CodeBits::MAX.into());
    in_range.try_map(|bits| CodeBits::new(bits).ok_or("it is out of range"))
}

/// A number of bytes. `4M`, `4m`, `4MiB` and `4MB` all mean 4 × 2^20.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let shift = match unit.to_ascii_lowercase().as_bytes() {
        [] | [b'b'] => Some(0),
        [prefix] | [prefix, b'b'] | [prefix, b'i'] | [prefix, b'i', b'b'] => {
            b"kmgt".iter().position(|known| known == prefix).map(|power| 10 * (power + 1))
        }
        _ => None,
    };
    let size = digits
        .parse::<u64>()
        .ok()
        .zip(shift)
        .and_then(|(count, shift)| count.checked_mul(1 << shift));
    size.ok_or_else(|| "a size is a whole number, optionally with K, M, G or T".into())
}

fn parse_format(text: &str) -> Result<Format, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "wr" => Ok(Format::Wr),
        "gz" | "gzip" => Ok(Format::Gz),
        "bz2" | "bzip2" => Ok(Format::Bz2),
        "z" => Ok(Format::Z),
        "zst" | "zstd" => Ok(Format::Zst),
        // These two may be named for `--recover`. Writing them is refused later, in its own words.
        "xz" => Ok(Format::Xz),
        "lz4" => Ok(Format::Lz4),
        "tar" => Ok(Format::Tar),
        "zip" => Ok(Format::Zip),
        _ => Err("the formats are wr, zst, gz, bz2 and Z, and with -a also zip and tar"),
    }
}

fn parse_percent(text: &str) -> Result<u8, &'static str> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse().ok();
    percent
        .filter(|percent| (1..=100).contains(percent))
        .ok_or("parity is a whole percentage, 1 to 100")
}

pub fn parse_suffix(text: &str) -> Result<String, &'static str> {
    let is_valid = !text.is_empty() && !text.contains(std::path::is_separator);
    is_valid.then(|| text.into()).ok_or("a suffix is not empty, and names no folder")
}

fn parse_block_size(text: &str) -> Result<usize, String> {
    let size = usize::try_from(parse_size(text)?).ok();
    let size = size.filter(|size| (MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(size));
    size.ok_or_else(|| "the block size must be from 64K to 1G".into())
}

/// A size, or the exponent of a power of two, as zstd takes it.
pub fn parse_window(text: &str) -> Result<u64, String> {
    let exponent = text.parse::<u32>().ok().filter(|&exponent| exponent <= MAX_WINDOW.ilog2());
    let window = exponent.map_or_else(|| parse_size(text), |exponent| Ok(1 << exponent))?;
    let is_in_range = (MIN_WINDOW..=MAX_WINDOW).contains(&window);
    is_in_range
        .then_some(window)
        .ok_or_else(|| "the window must be from 1K to 1T, or 10 to 40".into())
}

/// The bytes of an original that `--range` asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ByteRange {
    Between(Range<u64>),
    Last(u64),
}

fn parse_range(text: &str) -> Result<ByteRange, String> {
    const SPELLINGS: &str = "a range is START..END, START..+LENGTH, START.. or -LENGTH..";
    let (start, end) = text.split_once("..").ok_or(SPELLINGS)?;
    if let Some(len) = start.strip_prefix('-') {
        return if end.is_empty() {
            parse_size(len).map(ByteRange::Last)
        } else {
            Err(SPELLINGS.into())
        };
    }
    let bound = |text: &str, open| if text.is_empty() { Ok(open) } else { parse_size(text) };
    let start = bound(start, 0)?;
    let end = match end.strip_prefix('+') {
        Some(len) => start.saturating_add(parse_size(len)?),
        None => bound(end, u64::MAX)?,
    };
    if start > end {
        Err("the range ends before it starts".into())
    } else {
        Ok(ByteRange::Between(start..end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grammar_is_consistent() {
        Cli::definition().debug_assert();
    }

    #[test]
    fn sizes_are_binary_however_they_are_spelled() {
        for text in ["4M", "4m", "4MiB", "4MB", "4096k", "4194304"] {
            assert_eq!(parse_size(text), Ok(4 << 20), "{text}");
        }
        for text in ["", "M", "4X", "-4M", "4.5M", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_range_has_an_end_or_a_length_or_counts_from_the_end() {
        for (text, range) in
            [("1K..2K", 1024..2048), ("1K..+2K", 1024..3072), ("..+5", 0..5), ("7..", 7..u64::MAX)]
        {
            assert_eq!(parse_range(text), Ok(ByteRange::Between(range)), "{text}");
        }
        assert_eq!(parse_range("-1M.."), Ok(ByteRange::Last(1 << 20)));
        for text in ["", "5", "9..3", "-5..9", "-..", "1..+", "1..-3", "--5.."] {
            assert!(parse_range(text).is_err(), "{text}");
        }
    }
}
