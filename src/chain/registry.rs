//! The one table of stage ids, names and parameters. An id is never reused.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::base::error::Error;
use crate::codec::Codec;
use crate::codec::arith::{Adaptive, Mix, Static};
use crate::codec::bwt::BurrowsWheeler;
use crate::codec::huffman::Huffman;
use crate::codec::lz77::Lz77;
use crate::codec::lz78::Lz78;
use crate::codec::lzw::Lzw;
use crate::codec::mtf::MoveToFront;
use crate::codec::presence::{CodedPresence, Presence};
use crate::codec::ranks::Ranks;
use crate::codec::rle::fax::{Fax, Scheme};
use crate::codec::rle::{BitRuns, Packets, Pairs};
use crate::codec::runs::QuickRanks;
use crate::filter::repeats::Repeats;
use crate::filter::{Columns, Delta, MachineCode, Words};
use crate::parts::histogram;
use crate::parts::survey::Machine;

type Shared = Arc<dyn Codec>;

/// What may follow a stage's name and a colon. A block header holds it as one byte.
enum Parameter {
    None,
    /// One of some words, stored as its position. The first is the default.
    Mode(&'static [&'static str]),
    /// Like a mode, but only for the encoder. A header does not hold it.
    Effort(&'static [&'static str]),
    /// The widest code of a dictionary, with its default.
    Bits(u8),
}

const BITS: std::ops::RangeInclusive<u8> = 9..=20;

/// What `rle` modes stand for, from the fourth on.
const FAX_SCHEMES: [Scheme; 3] = [Scheme::Group3, Scheme::Group3TwoD, Scheme::Group4];

struct Entry {
    id: u8,
    name: &'static str,
    parameter: Parameter,
    build: fn(u8) -> Shared,
}

const fn entry(id: u8, name: &'static str, parameter: Parameter, build: fn(u8) -> Shared) -> Entry {
    Entry { id, name, parameter, build }
}

static REGISTRY: &[Entry] = &[
    entry(1, "huffman", Parameter::None, |_| Arc::new(Huffman::default())),
    entry(2, "lz78", Parameter::Bits(18), |bits| Arc::new(Lz78 { bits: bits.into() })),
    entry(3, "lzw", Parameter::Bits(16), |bits| Arc::new(Lzw { bits: bits.into() })),
    entry(4, "rle", Parameter::Mode(&["packets", "pairs", "bits", "g3", "g3-2d", "g4"]), |mode| {
        match mode {
            0 => Arc::new(Packets),
            1 => Arc::new(Pairs),
            2 => Arc::new(BitRuns),
            _ => Arc::new(Fax { scheme: FAX_SCHEMES[usize::from(mode) - 3], page: None }),
        }
    }),
    entry(
        5,
        "arith",
        Parameter::Mode(&["static", "order0", "order1", "order2", "mix", "mix-fast"]),
        |mode| match mode {
            0 => Arc::new(Static),
            1 => Arc::new(Adaptive::<0>),
            2 => Arc::new(Adaptive::<1>),
            3 => Arc::new(Adaptive::<2>),
            4 => Arc::new(Mix::<8>),
            _ => Arc::new(Mix::<4>),
        },
    ),
    entry(6, "bwt", Parameter::None, |_| Arc::new(BurrowsWheeler)),
    entry(7, "mtf", Parameter::None, |_| Arc::new(MoveToFront)),
    entry(8, "presence", Parameter::Mode(&["plain", "coded"]), |mode| match mode {
        0 => Arc::new(Presence),
        _ => Arc::new(CodedPresence),
    }),
    entry(9, "lz77", Parameter::Effort(&["normal", "fast", "best"]), |effort| {
        Arc::new(Lz77 { effort: [2, 1, 3][usize::from(effort)] })
    }),
    entry(10, "ranks", Parameter::Effort(&["normal", "best"]), |effort| Arc::new(Ranks { effort })),
    entry(11, "repeats", Parameter::None, |_| Arc::new(Repeats::SHORT)),
    entry(12, "x86", Parameter::None, |_| Arc::new(MachineCode::detecting(Machine::X86))),
    entry(13, "arm64", Parameter::None, |_| Arc::new(MachineCode::detecting(Machine::Arm64))),
    entry(14, "delta", Parameter::None, |_| Arc::new(Delta::default())),
    entry(15, "columns", Parameter::None, |_| Arc::new(Columns::default())),
    entry(16, "words", Parameter::None, |_| Arc::new(Words)),
    entry(17, "runs", Parameter::None, |_| Arc::new(QuickRanks)),
];

impl Parameter {
    fn default(&self) -> u8 {
        match self {
            Self::Bits(default) => *default,
            _ => 0,
        }
    }

    fn values(&self) -> std::ops::RangeInclusive<u8> {
        match self {
            Self::None => 0..=0,
            Self::Mode(modes) | Self::Effort(modes) => 0..=modes.len() as u8 - 1,
            Self::Bits(_) => BITS,
        }
    }

    fn spell(&self, value: u8) -> Option<String> {
        match self {
            Self::None => None,
            Self::Mode(modes) | Self::Effort(modes) => Some(modes[usize::from(value)].into()),
            Self::Bits(_) => Some(value.to_string()),
        }
    }

    fn is_stored(&self) -> bool {
        matches!(self, Self::Mode(_) | Self::Bits(_))
    }

    fn choices(&self) -> String {
        match self {
            Self::None => "no parameter".into(),
            Self::Mode(modes) | Self::Effort(modes) => modes.join(", "),
            Self::Bits(_) => format!("{} to {} bits", BITS.start(), BITS.end()),
        }
    }
}

/// A codec with its parameter: one step of a [`Chain`](crate::Chain).
///
/// It parses from `name` or `name:parameter`, as in `huffman`, `lzw:12` or `arith:order1`.
#[derive(Clone)]
pub struct Stage {
    entry: &'static Entry,
    parameter: u8,
    codec: Shared,
}

impl Stage {
    fn new(entry: &'static Entry, parameter: u8) -> Self {
        Self { entry, parameter, codec: (entry.build)(parameter) }
    }

    /// The stage that the library itself spells `text`.
    pub(crate) fn known(text: &str) -> Self {
        text.parse().expect("the library names only stages that exist")
    }

    /// The same stage, with an encoder that is set up differently. Its decoder must be the same.
    pub(crate) fn with_encoder(self, codec: impl Codec + 'static) -> Self {
        Self { codec: Arc::new(codec), ..self }
    }

    /// Huffman coding with the byte frequencies of `sample`. It codes any other byte too.
    pub fn huffman_from_sample(sample: &[u8]) -> Self {
        let sample = &sample[..sample.len().min(crate::base::limits::MAX_BLOCK_SIZE)];
        Self::known("huffman").with_encoder(Huffman::with_counts(&histogram::count(sample)))
    }

    /// Every stage with every parameter.
    pub fn all() -> impl Iterator<Item = Self> {
        REGISTRY
            .iter()
            .flat_map(|entry| entry.parameter.values().map(|value| Self::new(entry, value)))
    }

    /// The name, without the parameter.
    pub fn name(&self) -> &'static str {
        self.entry.name
    }

    /// The codec that does the work.
    pub fn codec(&self) -> &dyn Codec {
        &*self.codec
    }

    pub(crate) fn fax_scheme(&self) -> Option<Scheme> {
        FAX_SCHEMES
            .get(usize::from(self.parameter).checked_sub(3)?)
            .copied()
            .filter(|_| self.name() == "rle")
    }

    pub(crate) fn parameter(&self) -> u8 {
        self.parameter
    }

    pub(crate) fn id(&self) -> u8 {
        self.entry.id
    }

    pub(crate) fn name_of(id: u8) -> Option<&'static str> {
        REGISTRY.iter().find(|entry| entry.id == id).map(|entry| entry.name)
    }

    /// The shortest spelling that parses to this stage.
    pub(crate) fn short_name(&self) -> String {
        if self.parameter == self.entry.parameter.default() {
            self.name().into()
        } else {
            self.to_string()
        }
    }

    /// Appends the stage as a block header holds it.
    pub(crate) fn write(&self, header: &mut Vec<u8>) {
        header.push(self.entry.id);
        header.extend(self.entry.parameter.is_stored().then_some(self.parameter));
    }

    /// Reads the stage with `id`, or says what is unknown about it.
    pub(crate) fn read(id: u8, rest: &mut impl Iterator<Item = u8>) -> Result<Self, String> {
        let entry = REGISTRY.iter().find(|entry| entry.id == id).ok_or(format!("stage {id}"))?;
        let parameter =
            if entry.parameter.is_stored() { rest.next() } else { Some(entry.parameter.default()) };
        let known = parameter.filter(|value| entry.parameter.values().contains(value));
        Ok(Self::new(entry, known.ok_or(format!("this kind of {}", entry.name))?))
    }
}

impl FromStr for Stage {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text == "huffman:english" {
            return Ok(Self::known("huffman").with_encoder(Huffman::english()));
        }
        let (name, given) =
            text.split_once(':').map_or((text, None), |(name, given)| (name, Some(given)));
        let Some(entry) = REGISTRY.iter().find(|entry| entry.name == name) else {
            let names = REGISTRY.iter().map(|entry| entry.name).collect::<Vec<_>>().join(", ");
            return Err(Error::Invalid(format!("no stage is named {name:?}; there are {names}")));
        };
        let parameter = &entry.parameter;
        let value = match given {
            None => parameter.default(),
            Some(given) => (parameter.values())
                .find(|&value| parameter.spell(value).as_deref() == Some(given))
                .ok_or_else(|| {
                    Error::Invalid(format!("{name} takes {}, not {given:?}", parameter.choices()))
                })?,
        };
        Ok(Self::new(entry, value))
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The effort of a stage that was read from a header is not known, so the default is not shown.
        let is_shown = self.entry.parameter.is_stored() || self.parameter != 0;
        match self.entry.parameter.spell(self.parameter).filter(|_| is_shown) {
            Some(parameter) => write!(f, "{}:{parameter}", self.name()),
            None => f.write_str(self.name()),
        }
    }
}

impl fmt::Debug for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
