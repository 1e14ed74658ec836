//! What each stage is: its id, its name, its properties and its codec. An id is never reused.
//!
//! No match here has a catch-all, so a new stage or mode does not compile until it has its rows.

use std::sync::Arc;

use super::kind::{
    ArithModel, Choice, CodeBits, Kind, Lz77Effort, LzAnsEffort, LzMixEffort, PresenceMode,
    RanksEffort, RleMode,
};
use crate::codec::Codec;
use crate::codec::arith::fast::{Adaptive, Static};
use crate::codec::arith::mix::{Mix, Twins};
use crate::codec::bwt::fast::BurrowsWheeler;
use crate::codec::huffman::fast::Huffman;
use crate::codec::lz77::{Lz77, Search};
use crate::codec::lz78::fast::Lz78;
use crate::codec::lzans::{self, LzAns};
use crate::codec::lzmix::{self, LzMix};
use crate::codec::lzw::fast::Lzw;
use crate::codec::mtf::fast::MoveToFront;
use crate::codec::presence::coded::CodedPresence;
use crate::codec::presence::fast::Presence;
use crate::codec::ranks::Ranks;
use crate::codec::rle::fast::{BitRuns, Packets, Pairs};
use crate::codec::rle::fax::{Fax, Scheme};
use crate::codec::runs::Runs;
use crate::filter::repeats::Repeats;
use crate::filter::{
    Columns, Delta, Fields, Floats, MachineCode, Phrases, Pixels, Sqlite, Utf16, Words,
};
use crate::parts::survey::Machine;

// Block sizes only steer the encoder. A codec that remembers nothing is fastest within the cache,
// and the more that one learns, the longer the block that it can make use of.
const FORGETS: usize = 256 << 10;
const LEARNS_LITTLE: usize = 2 << 20;
const LEARNS: usize = 8 << 20;
const SORTS: usize = 32 << 20;
const LOOKS_FAR: usize = 32 << 20;
const LEARNS_MUCH: usize = 64 << 20;

/// A stage's properties.
pub(crate) struct Entry {
    pub id: u8,
    /// The id that it had before it gained a layout. Its codec still reads what was written then.
    pub former_id: Option<u8>,
    pub name: &'static str,
    pub parameter: Parameter,
    /// The block size that suits it.
    pub block_size: usize,
    /// Whether it sorts its block, which takes so much memory that nothing before it may grow one.
    pub sorts: bool,
    /// Whether it may double its block, for a later stage to shrink. It may do so even before a sort.
    pub swells: bool,
    /// Whether its output ends in a [tail](Codec::tail_len).
    pub has_tail: bool,
    /// What follows a transform that is asked for by itself, as it shrinks nothing.
    pub coder: Option<Kind>,
    /// The coding, if it works on the rows of a page and so needs blocks that end between them.
    pub fax: Option<Scheme>,
}

/// What follows a stage's name and a colon.
#[derive(Clone, Copy)]
pub(crate) enum Parameter {
    None,
    /// A word that a block header holds as a byte.
    Mode {
        word: &'static str,
        byte: u8,
        is_default: bool,
    },
    /// A word for the encoder alone, which no header holds.
    Effort {
        word: &'static str,
        is_default: bool,
    },
    /// A number that a block header holds as it is.
    Bits {
        bits: CodeBits,
        default: CodeBits,
    },
}

impl Parameter {
    fn mode<C: Choice>(choice: C, byte: u8) -> Self {
        Self::Mode { word: choice.word(), byte, is_default: choice == C::ALL[0] }
    }

    fn effort<C: Choice>(choice: C) -> Self {
        Self::Effort { word: choice.word(), is_default: choice == C::ALL[0] }
    }

    pub(crate) fn is_default(self) -> bool {
        match self {
            Self::None => true,
            Self::Mode { is_default, .. } | Self::Effort { is_default, .. } => is_default,
            Self::Bits { bits, default } => bits == default,
        }
    }

    /// As a user spells it.
    pub(crate) fn spelling(self) -> Option<String> {
        match self {
            Self::None => None,
            Self::Mode { word, .. } | Self::Effort { word, .. } => Some(word.into()),
            Self::Bits { bits, .. } => Some(bits.get().to_string()),
        }
    }

    /// As a block header holds it.
    pub(crate) fn byte(self) -> Option<u8> {
        match self {
            Self::None | Self::Effort { .. } => None,
            Self::Mode { byte, .. } => Some(byte),
            Self::Bits { bits, .. } => Some(bits.get()),
        }
    }
}

impl Kind {
    /// Those that a header may mean by `id`.
    pub(crate) fn with_id(id: u8) -> impl Iterator<Item = Self> {
        Self::all().filter(move |kind| kind.entry().id == id || kind.entry().former_id == Some(id))
    }

    pub(crate) fn entry(self) -> Entry {
        let row = |id, name, parameter, block_size| Entry {
            id,
            former_id: None,
            name,
            parameter,
            block_size,
            sorts: false,
            swells: false,
            has_tail: false,
            coder: None,
            fax: None,
        };
        let plain = |id, name, block_size| row(id, name, Parameter::None, block_size);
        let dictionary =
            |id, name, bits, default| row(id, name, Parameter::Bits { bits, default }, LEARNS);
        match self {
            Self::Huffman => Entry { former_id: Some(1), ..plain(25, "huffman", FORGETS) },
            Self::Lz78(bits) => dictionary(2, "lz78", bits, CodeBits::LZ78_DEFAULT),
            Self::Lzw(bits) => dictionary(3, "lzw", bits, CodeBits::LZW_DEFAULT),
            Self::Rle(mode) => {
                let (fax, block_size) = match mode {
                    RleMode::Packets | RleMode::Pairs | RleMode::Bits => (None, FORGETS),
                    RleMode::Group3 => (Some(Scheme::Group3), LEARNS_LITTLE),
                    RleMode::Group3TwoD => (Some(Scheme::Group3TwoD), LEARNS_LITTLE),
                    RleMode::Group4 => (Some(Scheme::Group4), LEARNS_LITTLE),
                };
                Entry { fax, ..row(4, "rle", Parameter::mode(mode, mode as u8), block_size) }
            }
            Self::Arith(model) => {
                let block_size = match model {
                    ArithModel::Static => FORGETS,
                    ArithModel::Order0 => LEARNS_LITTLE,
                    ArithModel::Order1 | ArithModel::Order2 => LEARNS,
                    ArithModel::Mix
                    | ArithModel::MixFast
                    | ArithModel::MixTwins
                    | ArithModel::MixTwinsBest => LEARNS_MUCH,
                };
                let entry = row(5, "arith", Parameter::mode(model, model as u8), block_size);
                if model == ArithModel::Static {
                    return Entry { id: 26, former_id: Some(entry.id), ..entry };
                }
                entry
            }
            Self::Bwt => {
                let coder = Some(Self::Ranks(RanksEffort::Normal));
                Entry { sorts: true, coder, former_id: Some(6), ..plain(27, "bwt", SORTS) }
            }
            Self::Mtf => Entry { coder: Some(Self::Huffman), ..plain(7, "mtf", FORGETS) },
            Self::Presence(mode) => {
                let block_size = match mode {
                    PresenceMode::Plain => FORGETS,
                    PresenceMode::Coded => LEARNS_LITTLE,
                };
                row(8, "presence", Parameter::mode(mode, mode as u8), block_size)
            }
            Self::Lz77(effort) => row(9, "lz77", Parameter::effort(effort), LEARNS),
            Self::Ranks(effort) => {
                let entry = row(10, "ranks", Parameter::effort(effort), LEARNS);
                if effort == RanksEffort::Normal {
                    return Entry { id: 29, former_id: Some(entry.id), ..entry };
                }
                entry
            }
            Self::Repeats => plain(11, "repeats", LEARNS),
            Self::X86 => plain(12, "x86", LEARNS),
            Self::Arm64 => plain(13, "arm64", LEARNS),
            Self::Delta => plain(14, "delta", LEARNS),
            Self::Columns => plain(15, "columns", LEARNS),
            Self::Words => plain(16, "words", LEARNS),
            Self::Runs => plain(17, "runs", LEARNS),
            Self::LzAns(effort) => row(18, "lzans", Parameter::effort(effort), LOOKS_FAR),
            Self::LzMix(effort) => Entry {
                former_id: Some(19),
                ..row(30, "lzmix", Parameter::effort(effort), LOOKS_FAR)
            },
            Self::Fields => {
                Entry { has_tail: true, former_id: Some(20), ..plain(31, "fields", LEARNS) }
            }
            Self::Sqlite => {
                Entry { swells: true, former_id: Some(21), ..plain(32, "sqlite", LEARNS) }
            }
            Self::Utf16 => plain(22, "utf16", LEARNS),
            Self::Floats => plain(23, "floats", LEARNS),
            Self::Pixels => Entry { has_tail: true, ..plain(24, "pixels", LOOKS_FAR) },
            Self::Phrases => plain(28, "phrases", LEARNS),
        }
    }

    /// Its codec, as it is when nothing is known about the input.
    pub(crate) fn codec(self) -> Arc<dyn Codec> {
        let fax = |scheme| Arc::new(Fax { scheme, page: None });
        let lzans = |effort| Arc::new(LzAns { effort });
        match self {
            Self::Huffman => Arc::new(Huffman::default()),
            Self::Lz78(bits) => Arc::new(Lz78 { bits: bits.get().into() }),
            Self::Lzw(bits) => Arc::new(Lzw { bits: bits.get().into() }),
            Self::Rle(RleMode::Packets) => Arc::new(Packets),
            Self::Rle(RleMode::Pairs) => Arc::new(Pairs),
            Self::Rle(RleMode::Bits) => Arc::new(BitRuns),
            Self::Rle(RleMode::Group3) => fax(Scheme::Group3),
            Self::Rle(RleMode::Group3TwoD) => fax(Scheme::Group3TwoD),
            Self::Rle(RleMode::Group4) => fax(Scheme::Group4),
            Self::Arith(ArithModel::Static) => Arc::new(Static),
            Self::Arith(ArithModel::Order0) => Arc::new(Adaptive::<0>),
            Self::Arith(ArithModel::Order1) => Arc::new(Adaptive::<1>),
            Self::Arith(ArithModel::Order2) => Arc::new(Adaptive::<2>),
            Self::Arith(ArithModel::Mix) => Arc::new(Mix::<8>),
            Self::Arith(ArithModel::MixFast) => Arc::new(Mix::<4>),
            Self::Arith(ArithModel::MixTwins) => Arc::new(Twins::<4>),
            Self::Arith(ArithModel::MixTwinsBest) => Arc::new(Twins::<8>),
            Self::Bwt => Arc::new(BurrowsWheeler),
            Self::Mtf => Arc::new(MoveToFront),
            Self::Presence(PresenceMode::Plain) => Arc::new(Presence),
            Self::Presence(PresenceMode::Coded) => Arc::new(CodedPresence),
            Self::Lz77(Lz77Effort::Fast) => Arc::new(Lz77 { search: Search::OneTable }),
            Self::Lz77(Lz77Effort::Normal) => Arc::new(Lz77 { search: Search::TwoTables }),
            Self::Lz77(Lz77Effort::Best) => Arc::new(Lz77 { search: Search::Lazy }),
            Self::Ranks(effort) => Arc::new(Ranks { is_thorough: effort == RanksEffort::Best }),
            Self::Repeats => Arc::new(Repeats::SHORT),
            Self::X86 => Arc::new(MachineCode::detecting(Machine::X86)),
            Self::Arm64 => Arc::new(MachineCode::detecting(Machine::Arm64)),
            Self::Delta => Arc::new(Delta::default()),
            Self::Columns => Arc::new(Columns::default()),
            Self::Words => Arc::new(Words),
            Self::Runs => Arc::new(Runs),
            Self::LzAns(LzAnsEffort::Four) => lzans(lzans::Effort::FOUR),
            Self::LzAns(LzAnsEffort::Five) => lzans(lzans::Effort::FIVE),
            Self::LzAns(LzAnsEffort::Six) => lzans(lzans::Effort::SIX),
            Self::LzAns(LzAnsEffort::Seven) => lzans(lzans::Effort::SEVEN),
            Self::LzAns(LzAnsEffort::Eight) => lzans(lzans::Effort::EIGHT),
            Self::LzAns(LzAnsEffort::Nine) => lzans(lzans::Effort::NINE),
            Self::LzMix(LzMixEffort::Normal) => Arc::new(LzMix { effort: lzmix::Effort::NORMAL }),
            Self::LzMix(LzMixEffort::Fast) => Arc::new(LzMix { effort: lzmix::Effort::FAST }),
            Self::LzMix(LzMixEffort::Best) => Arc::new(LzMix { effort: lzmix::Effort::BEST }),
            Self::Fields => Arc::new(Fields::default()),
            Self::Sqlite => Arc::new(Sqlite::default()),
            Self::Utf16 => Arc::new(Utf16::default()),
            Self::Floats => Arc::new(Floats::default()),
            Self::Pixels => Arc::new(Pixels::default()),
            Self::Phrases => Arc::new(Phrases::default()),
        }
    }
}
