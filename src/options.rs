//! What to compress with.

use std::fmt;
use std::str::FromStr;

use crate::base::error::{Error, Result};
use crate::base::limits::{Limits, MIN_BLOCK_SIZE};
use crate::codec::{Chain, Stage};
use crate::level::Level;

/// A format that wring writes and reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Wring's own container, which holds any method.
    #[default]
    Wr,
    /// The format of Unix `compress`, which holds `lzw` with 10 to 16 bits. It has no checksum, and
    /// its streams do not concatenate.
    Z,
    /// The format of bzip2, which holds `bwt`. A level sets its block size; the default is 9.
    Bz2,
}

impl Format {
    /// The usual suffix, without its dot.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Wr => "wr",
            Self::Z => "Z",
            Self::Bz2 => "bz2",
        }
    }
}

/// A level, a codec as its subcommand runs it, or a chain. The default is level 6.
///
/// It parses from `-6`, from a codec such as `lzw:12` or `bwt`, and from a chain such as
/// `bwt,mtf,rle,huffman` or `chain:mtf`.
#[derive(Clone, Debug)]
pub struct Method(pub(crate) Recipe);

#[derive(Clone, Debug)]
pub(crate) enum Recipe {
    Level(Level),
    /// The stage that was asked for, and the chain that it stands for.
    Codec(Stage, Chain),
    Chain(Chain),
}

/// In a stream header, a codec's id is its stage's id plus this.
const FIRST_CODEC_ID: u8 = 16;

impl Method {
    /// A level from 1, the fastest, to 9, the smallest. It picks a chain for each block.
    pub fn level(level: u8) -> Result<Self> {
        Level::new(level).map(|level| Self(Recipe::Level(level)))
    }

    /// One codec. A transform, which shrinks nothing by itself, is followed by a coder.
    pub fn codec(stage: Stage) -> Self {
        let coders: &[&str] = match stage.name() {
            "bwt" => &["ranks"],
            "mtf" => &["huffman"],
            _ => &[],
        };
        let stages =
            [stage.clone()].into_iter().chain(coders.iter().map(|coder| Stage::known(coder)));
        Self(Recipe::Codec(stage, Chain::new(stages).expect("it has few stages")))
    }

    /// Exactly the stages of `chain`.
    pub fn chain(chain: Chain) -> Self {
        Self(Recipe::Chain(chain))
    }

    /// The block size that is used unless another is asked for.
    pub fn block_size(&self) -> usize {
        match &self.0 {
            Recipe::Level(level) => level.block_size(),
            Recipe::Codec(_, chain) | Recipe::Chain(chain) if chain.sorts() => {
                Level::DEFAULT.block_size()
            }
            Recipe::Codec(_, chain) | Recipe::Chain(chain) => {
                // A codec that learns needs long blocks. The others are fastest in the cache.
                let wants = |stage: &Stage| match (stage.name(), stage.parameter()) {
                    ("huffman" | "mtf", _) | ("arith" | "presence", 0) | ("rle", ..3) => 256 << 10,
                    ("rle" | "presence", _) | ("arith", 1) => 2 << 20,
                    ("arith", 4..) => 64 << 20,
                    _ => 8 << 20,
                };
                chain.stages().iter().map(wants).max().unwrap_or(MIN_BLOCK_SIZE)
            }
        }
    }

    /// The method as a stream header holds it.
    pub(crate) fn id(&self) -> u8 {
        match &self.0 {
            Recipe::Chain(_) => 0,
            Recipe::Level(level) => level.number(),
            Recipe::Codec(stage, _) => FIRST_CODEC_ID + stage.id(),
        }
    }

    /// The name of the method with `id`. Decoding does not depend on it, so any id will do.
    pub(crate) fn name_of(id: u8) -> String {
        match id {
            0 => "chain".into(),
            1..=9 => format!("-{id}"),
            _ => Stage::name_of(id.wrapping_sub(FIRST_CODEC_ID)).unwrap_or("unknown").into(),
        }
    }
}

impl Default for Method {
    fn default() -> Self {
        Self(Recipe::Level(Level::DEFAULT))
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Ok(level) = text.trim_start_matches('-').parse() {
            Self::level(level)
        } else if text.starts_with("chain:") || text.contains([',', '+']) {
            text.trim_start_matches("chain:").parse().map(Self::chain)
        } else {
            text.parse().map(Self::codec)
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Recipe::Level(level) => write!(f, "-{}", level.number()),
            Recipe::Codec(stage, _) => f.write_str(&stage.short_name()),
            Recipe::Chain(chain) => {
                let names: Vec<String> = chain.stages().iter().map(Stage::short_name).collect();
                write!(f, "{}{}", if names.len() == 1 { "chain:" } else { "" }, names.join(","))
            }
        }
    }
}

/// How to compress. The output depends on the input, the method, the format and the block size.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `None` is the format's default.
    pub(crate) method: Option<Method>,
    pub(crate) format: Format,
    pub(crate) block_size: Option<usize>,
    pub(crate) width: Option<u32>,
    pub(crate) limits: Limits,
    pub(crate) verifies: bool,
}

impl Options {
    /// Compresses with `method`, into the `.wr` format.
    pub fn new(method: Method) -> Self {
        Self { method: Some(method), ..Self::default() }
    }

    /// Writes `format`, which must be able to hold the method.
    #[must_use]
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Cuts the input into blocks of `bytes`, from [`MIN_BLOCK_SIZE`](crate::MIN_BLOCK_SIZE) to
    /// [`MAX_BLOCK_SIZE`](crate::MAX_BLOCK_SIZE).
    #[must_use]
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Tells a fax coding how many pixels a row has, 1 to 2^20, where no PBM header does.
    #[must_use]
    pub fn width(self, pixels: u32) -> Self {
        Self { width: Some(pixels), ..self }
    }

    /// Works within `limits`.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Whether to decode each block again before it is written, and fail with
    /// [`Error::Unverified`] unless it comes back. That changes neither the output nor the memory.
    #[must_use]
    pub fn verify(self, verifies: bool) -> Self {
        Self { verifies, ..self }
    }

    /// Fails with [`Error::Invalid`] if the options do not go together.
    pub fn check(&self) -> Result<()> {
        crate::writing::stream_writer(self).map(drop)
    }
}
