//! What a few excerpts of a file show of it.

use std::collections::BTreeMap;

use super::tree::{Item, Tree, TreeCursor};
use crate::base::identity::checksum;
use crate::base::os;
use crate::format::writing::Hint;
use crate::parts::headers::{gzip, zip};
use crate::parts::survey::{Class, Machine, survey};
use crate::simd::Cpu;

/// A sample is up to this many excerpts, each of which the survey takes for one window.
const EXCERPTS: usize = 8;
const EXCERPT_LEN: usize = 4 << 10;
/// A shorter file is not worth opening twice.
const MIN_SAMPLED: u64 = 128;
/// The survey cannot judge a shorter one.
const MIN_SURVEYED: u64 = 1 << 10;
/// A long gzip file gains half as much by being opened as the short streams of a zip or a PDF do.
const MAX_SHORT_GZIP: u64 = 256 << 10;

/// They stand in an archive in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Text,
    X86,
    Arm64,
    Binary,
    /// Zipped files that are opened. A parcel is decoded whole, so short ones have their own.
    ShortOpened,
    Opened,
    /// DEFLATE streams, and little else.
    Zipped,
    Noise,
    Empty,
}

impl Kind {
    /// The one that has the most weight among `all`. That of none is text.
    pub(super) fn commonest(all: impl IntoIterator<Item = (Self, usize)>) -> Self {
        let mut weights = BTreeMap::new();
        all.into_iter().for_each(|(kind, weight)| *weights.entry(kind).or_insert(0) += weight);
        weights
            .into_iter()
            .rev()
            .max_by_key(|&(_, weight)| weight)
            .map_or(Self::Text, |(kind, _)| kind)
    }

    pub(super) fn is_program(self) -> bool {
        matches!(self, Self::X86 | Self::Arm64)
    }

    pub(super) fn hint(self) -> Hint {
        match self {
            Self::ShortOpened | Self::Opened => Hint::Open,
            Self::Zipped => Hint::Compressed,
            _ => Hint::None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sample {
    /// There is none if the file is too short to tell.
    pub kind: Option<Kind>,
    /// Of the excerpts and the length. Files that share it are probably the same.
    pub digest: u64,
    /// Whether it has the DEFLATE streams that gain most by being opened.
    pub has_short_streams: bool,
}

impl Sample {
    /// That of an `item`, unless it is too short or cannot be read. The `bytes` are room to work in.
    pub(super) fn of(
        tree: &Tree,
        item: &Item,
        cursor: &mut TreeCursor,
        bytes: &mut Vec<u8>,
    ) -> Option<Self> {
        if item.len < MIN_SAMPLED {
            return None;
        }
        read_sample(tree, item, cursor, bytes)?;
        let is_long_gzip = item.len > MAX_SHORT_GZIP && bytes.starts_with(&gzip::MAGIC);
        Some(Self {
            kind: (item.len >= MIN_SURVEYED).then(|| kind_of(bytes)),
            digest: checksum(bytes) ^ item.len,
            has_short_streams: is_zipped(bytes) && !is_long_gzip,
        })
    }
}

/// Whatever goes wrong here is met again, and reported, when the item is written.
fn read_sample(
    tree: &Tree,
    item: &Item,
    cursor: &mut TreeCursor,
    bytes: &mut Vec<u8>,
) -> Option<()> {
    let file =
        tree.locate(item, cursor).ok().and_then(|(folder, name)| folder.open_file(name).ok())?;
    bytes.resize(item.len.min((EXCERPTS * EXCERPT_LEN) as u64) as usize, 0);
    if bytes.len() as u64 == item.len {
        return os::read_at(&file, 0, bytes).ok();
    }
    let step = item.len / (EXCERPTS * EXCERPT_LEN) as u64 * EXCERPT_LEN as u64;
    (0..)
        .zip(bytes.chunks_mut(EXCERPT_LEN))
        .try_for_each(|(number, room)| os::read_at(&file, number * step, room).ok())
}

/// Whether a file with this `start` is in a format that holds DEFLATE streams.
fn is_zipped(start: &[u8]) -> bool {
    [&gzip::MAGIC[..], &zip::MAGIC, b"%PDF-"].iter().any(|magic| start.starts_with(magic))
}

/// That of a file with this `sample`. Any machine code makes it a program.
fn kind_of(sample: &[u8]) -> Kind {
    let kind = |class| match class {
        Class::Code(Machine::X86) => Kind::X86,
        Class::Code(Machine::Arm64) => Kind::Arm64,
        Class::Text => Kind::Text,
        Class::Records(_) | Class::Other => Kind::Binary,
        Class::Noise if is_zipped(sample) => Kind::Zipped,
        Class::Noise => Kind::Noise,
    };
    let stretches = survey(Cpu::detect(), sample);
    let kinds = || stretches.iter().map(|stretch| (kind(stretch.content), stretch.range.len()));
    kinds()
        .map(|(kind, _)| kind)
        .find(|kind| kind.is_program())
        .unwrap_or_else(|| Kind::commonest(kinds()))
}
