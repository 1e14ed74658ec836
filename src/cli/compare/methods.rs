//! Which methods are compared, and what each is called on the command line.

use anyhow::Result;
use bitwring::kind::{
    ArithModel, Choice, CodeBits, Kind, Lz77Effort, LzMixEffort, PresenceMode, RleMode,
};
use bitwring::{Chain, DEFAULT_WINDOW, Format, Method, Options, Stage};

use super::report;
use crate::cli::args::Flags;
use crate::cli::names;
use crate::cli::outcome::Usage;
use crate::cli::plan::Plan;

const CODECS: [Kind; 16] = [
    Kind::Huffman,
    Kind::Arith(ArithModel::Static),
    Kind::Arith(ArithModel::Order0),
    Kind::Arith(ArithModel::Order1),
    Kind::Arith(ArithModel::Order2),
    Kind::Lz78(CodeBits::LZ78_DEFAULT),
    Kind::Lzw(CodeBits::LZW_DEFAULT),
    Kind::Lz77(Lz77Effort::Normal),
    Kind::LzMix(LzMixEffort::Normal),
    Kind::Rle(RleMode::Packets),
    Kind::Rle(RleMode::Pairs),
    Kind::Rle(RleMode::Bits),
    Kind::Presence(PresenceMode::Plain),
    Kind::Presence(PresenceMode::Coded),
    Kind::Mtf,
    Kind::Bwt,
];
const TEXTBOOK_BZIP2: [Kind; 4] =
    [Kind::Bwt, Kind::Mtf, Kind::Rle(RleMode::Packets), Kind::Huffman];
const LEVELS: [u8; 4] = [1, 4, 6, 9];
const FAST_DECODE_LEVEL: u8 = 6;
const FAX_MODES: [RleMode; 3] = [RleMode::Group3, RleMode::Group3TwoD, RleMode::Group4];

/// What a row stands for.
pub enum Entrant {
    Wr(Method),
    /// A format that others read, as a yardstick: at a level, or at its default. Of the other flags, only
    /// `-D` applies.
    Yardstick(Format, Option<Method>),
}

impl Entrant {
    pub fn options(&self, plan: &Plan) -> Options {
        match self {
            Self::Wr(method) => plan.configure(Options::new(method.clone())),
            Self::Yardstick(format, level) => {
                let options = level.clone().map(Options::new).unwrap_or_default();
                let options = options.format(*format).limits(plan.limits);
                if *format == Format::Zst { plan.with_dictionary(options) } else { options }
            }
        }
    }

    /// What follows `wring` on the command line.
    pub fn arguments(&self, flags: &Flags) -> String {
        let own = match self {
            Self::Wr(method) => arguments(method) + &shared_arguments(flags),
            Self::Yardstick(format, level) => {
                let level = level.as_ref().map(|level| format!(" {level}"));
                let dictionary = flags.dictionary.as_deref().filter(|_| *format == Format::Zst);
                let dictionary = dictionary.map(|path| format!(" -D {}", report::operand(path)));
                format!("--format {}", format.suffix())
                    + &String::from_iter(level.into_iter().chain(dictionary))
            }
        };
        own + &archive_arguments(flags)
    }

    /// A method, or `gz`, `gzip`, `zst` or `zstd` with any level after a colon.
    fn parse(spelling: &str) -> bitwring::Result<Self> {
        let (name, level) = spelling.split_once(':').unzip();
        let format = match name.unwrap_or(spelling) {
            "gz" | "gzip" => Some(Format::Gz),
            "zst" | "zstd" => Some(Format::Zst),
            _ => None,
        };
        match (format, level.map(str::parse).transpose()) {
            (Some(format), Ok(level)) => {
                Ok(Self::Yardstick(format, level.map(Method::level).transpose()?))
            }
            _ => spelling.parse().map(Self::Wr),
        }
    }
}

/// The rows for an input with this `start`, where none were asked for.
pub fn usual(start: &[u8]) -> Result<Vec<Entrant>> {
    let codec = |kind| Method::codec(Stage::of(kind));
    let mut methods = Vec::from(CODECS.map(codec));
    methods.push(Method::chain(Chain::new(TEXTBOOK_BZIP2.map(Stage::of))?));
    for level in LEVELS {
        methods.push(Method::level(level)?);
    }
    methods.push(Method::fast_decode(FAST_DECODE_LEVEL)?);
    // A fax coding refuses whatever is not a PBM file.
    let for_pages = FAX_MODES.map(Kind::Rle).map(codec);
    if !start.is_empty() && bitwring::compress(start, &Options::new(for_pages[0].clone())).is_ok() {
        methods.extend(for_pages);
    }
    let is_built_in = |format: &Format| Options::default().format(*format).check().is_ok();
    let yardsticks = [Format::Zst, Format::Gz].into_iter().filter(is_built_in);
    let yardsticks = yardsticks.map(|format| Entrant::Yardstick(format, None));
    Ok(methods.into_iter().map(Entrant::Wr).chain(yardsticks).collect())
}

/// Methods separated by commas; within one, plus signs join a chain. `chain:` takes the rest.
pub fn parse(list: &str) -> Result<Vec<Entrant>> {
    let (singles, chain) = list.split_at(list.find("chain:").unwrap_or(list.len()));
    let spellings =
        singles.split(',').chain([chain]).map(str::trim).filter(|spelling| !spelling.is_empty());
    spellings
        .map(|spelling| Entrant::parse(spelling).map_err(|error| Usage(error.to_string()).into()))
        .collect()
}

/// The arguments that make wring use `method`.
fn arguments(method: &Method) -> String {
    let spelling = method.to_string();
    let option = match method.kind() {
        Some(Kind::Arith(model)) => format!("--model {}", model.word()),
        Some(Kind::Rle(mode)) => format!("--mode {}", mode.word()),
        Some(Kind::Lz78(bits) | Kind::Lzw(bits)) => format!("--bits {}", bits.get()),
        Some(Kind::Presence(mode)) => format!("--{}", mode.word()),
        Some(Kind::Lz77(Lz77Effort::Best)) => "-3".into(),
        Some(Kind::Lz77(effort)) => format!("--{}", effort.word()),
        Some(Kind::LzAns(effort)) => return format!("lz77 -{}", effort.word()),
        Some(Kind::Huffman | Kind::Bwt | Kind::Mtf) => return spelling,
        Some(_) => return format!("chain {spelling}"),
        None if spelling.starts_with("fast-decode:") => {
            return format!("--{}", spelling.replace(':', " -"));
        }
        None if !spelling.starts_with('-') => {
            return format!("chain {}", spelling.trim_start_matches("chain:"));
        }
        None => return spelling,
    };
    // A default is not spelled out, and needs no option.
    spelling.split_once(':').map_or(spelling.clone(), |(name, _)| format!("{name} {option}"))
}

/// The arguments among `flags` that change what every method writes, each after a space.
fn shared_arguments(flags: &Flags) -> String {
    let long = |window| {
        if window == DEFAULT_WINDOW { " --long".into() } else { format!(" --long={window}") }
    };
    let arguments = [
        flags.block_size.map(|size| format!(" -b {size}")),
        flags.window().map(long),
        flags.patch_from.as_ref().map(|base| format!(" --patch-from {}", report::operand(base))),
        flags.rsyncable.then(|| " --rsyncable".into()),
        flags.parity.map(|percent| format!(" --parity {percent}")),
    ];
    arguments.into_iter().flatten().collect()
}

/// The same for those that say what goes into an archive.
fn archive_arguments(flags: &Flags) -> String {
    let arguments = [
        flags.archive.then(|| " -a".into()),
        flags.directory.as_ref().map(|folder| format!(" -C {}", report::operand(folder))),
        flags.reproducible.then(|| " --reproducible".into()),
    ];
    let exclusions = flags.exclude.iter().map(|glob| {
        format!(" --exclude={}", report::quoted(&names::escape(glob.as_encoded_bytes())))
    });
    arguments.into_iter().flatten().chain(exclusions).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_is_shown_as_its_command_line() {
        let list = "-4,bwt,lzw,lzw:9,lz77:fast,presence:coded,rle:g4,arith:mix,ranks:best,mtf+rle,\
                    fast-decode,fast-decode:9,fast-decode:2,lz77:best,lzans,lzans:4,lzmix,fields,chain:mtf";
        let show = |entrant: &Entrant| match entrant {
            Entrant::Wr(method) => arguments(method),
            Entrant::Yardstick(..) => unreachable!("none is in the list"),
        };
        let shown: Vec<String> = parse(list).unwrap().iter().map(show).collect();
        assert_eq!(
            shown.join("; "),
            "-4; bwt; lzw; lzw --bits 9; lz77 --fast; presence --coded; rle --mode g4; \
             arith --model mix; chain ranks:best; chain mtf,rle; --fast-decode -6; \
             --fast-decode -9; -2; lz77 -3; lz77 -6; lz77 -4; chain lzmix; chain fields; chain mtf"
        );
    }
}
