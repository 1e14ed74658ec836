//! What the reader of each format does for the decoder, and what they all work with.

use std::mem::discriminant;
use std::ops::Range;

use super::damage::Damage;
use super::dictionary::Dictionary;
use super::features::Features;
use super::given_base::GivenBase;
use super::input::Input;
use super::report::Report;
use super::source::SourceOf;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result};
use crate::base::identity;
use crate::base::limits::Limits;
use crate::base::meter::Meter;
use crate::far::base::Base;
use crate::far::ranges::Ranges;

/// Tapes, `dd conv=sync` and bsdtar on a pipe fill their last record with zeros. More zeros than
/// this are more likely a stream that a crash has wiped out.
pub(crate) const MAX_PADDING: u64 = 1 << 20;
/// How far the bytes after a stream are searched for another, in an input that may never end.
const MAX_SEARCHED: u64 = 1 << 30;

/// Some blocks from the start of an input on.
///
/// A block of another file can pass its own checksum, and shows only at the end mark. So where reading
/// starts again to mend the input, it must find the blocks that have been handed out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct BlockDigest {
    blocks: u64,
    digest: u64,
}

impl BlockDigest {
    pub(crate) fn add(&mut self, checksum: u64) {
        let both = [self.digest, checksum].map(u64::to_le_bytes);
        *self = Self { blocks: self.blocks + 1, digest: identity::checksum(both.as_flattened()) };
    }

    /// Whether it shows that an `earlier` one was wrong, now that it has grown or else `has_ended`.
    fn belies(self, earlier: Self, has_ended: bool) -> bool {
        self.blocks == earlier.blocks && self != earlier
            || has_ended && self.blocks < earlier.blocks
    }
}

/// One format's part in reading an input.
pub(crate) trait StreamReader: Send {
    /// Puts the next bytes in `chunk`, which still holds the last, and returns where they start in the
    /// original. Any that it passes over were lost, or are not wanted. `None` is the end.
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>>;

    /// Whether the checksum of the bytes so far is still to come. It must then be read on, even if no
    /// more of them are wanted.
    fn owes_check(&self) -> bool {
        false
    }

    /// Whether it moves the meter itself. Otherwise the decoder does, after each chunk.
    fn moves_meter(&self) -> bool {
        false
    }
}

/// The reader of a format whose streams follow each other. It ends where the next bytes do not start
/// with its magic, and can go on once they do.
pub(crate) trait Concatenated: StreamReader {
    /// Whether `bytes` start with its magic.
    fn claims(bytes: &[u8]) -> bool;

    /// For recovery: moves to the next place that can be decoded, or else to the end of the input.
    fn resume(&mut self, reading: &mut Reading) -> Result<()>;
}

/// What a format's reader works with.
pub(crate) type Reading<'a> = ReadingOf<dyn Input + 'a>;

pub(crate) struct ReadingOf<I: ?Sized> {
    pub limits: Limits,
    pub meter: Meter,
    /// The bytes of the original that are wanted.
    pub range: Range<u64>,
    /// Those of them that are, where the others will be skipped.
    pub wanted: Option<Ranges>,
    pub recovers: bool,
    pub checks_parity: bool,
    pub copies_plain_input: bool,
    /// The blocks that have been decoded and used, and those that were before the input was mended.
    pub taken: BlockDigest,
    pub retraced: BlockDigest,
    /// What patches are applied to, and whether they cannot be read without it.
    pub base: Option<GivenBase>,
    pub needs_base: bool,
    pub dictionary: Option<Dictionary>,
    /// Its `original_bytes` is how far the original is known to go.
    pub report: Report,
    pub damage: Vec<Damage>,
    pub source: SourceOf<I>,
}

impl<I: Input> ReadingOf<I> {
    pub(crate) fn new(input: I) -> Self {
        Self {
            limits: Limits::default(),
            meter: Meter::new(),
            range: 0..u64::MAX,
            wanted: None,
            recovers: false,
            checks_parity: false,
            copies_plain_input: false,
            taken: BlockDigest::default(),
            retraced: BlockDigest::default(),
            base: None,
            needs_base: true,
            dictionary: None,
            report: Report::default(),
            damage: Vec::new(),
            source: SourceOf::new(input),
        }
    }
}

impl Reading<'_> {
    /// Notes that a stream has these `features`, and fails if it needs another base than was given.
    pub(crate) fn open(&mut self, features: Features) -> Result<()> {
        self.report.add_features(features);
        match (features.base, &mut self.base) {
            (Some(needed), Some(given)) if self.needs_base => {
                given.find(needed, self.limits).map(drop)
            }
            (Some(needed), None) if self.needs_base => Err(Error::MissingBase { needed }),
            _ => Ok(()),
        }
    }

    /// What the copies of a stream with these `features` may come from, before its own bytes.
    pub(crate) fn base_for(&mut self, features: Features) -> Result<Option<Base>> {
        let find = if features.inflates_base { GivenBase::find_inflated } else { GivenBase::find };
        self.base
            .as_mut()
            .zip(features.base)
            .map(|(given, id)| find(given, id, self.limits))
            .transpose()
    }

    /// Fails if the `digest` so far, which may have ended, is not the one that is being retraced.
    pub(crate) fn retrace(&self, digest: BlockDigest, has_ended: bool) -> Result<()> {
        let cause = Corrupt("a block before it is from another file, and has been handed out");
        let astray = || Error::Unrepaired(Box::new(cause.at(self.source.position())));
        if digest.belies(self.retraced, has_ended) { Err(astray()) } else { Ok(()) }
    }

    /// How many of the bytes after a stream are searched for another.
    pub(crate) fn search_limit(&mut self) -> u64 {
        if self.recovers || self.source.input.has_end() { u64::MAX } else { MAX_SEARCHED }
    }

    /// Passes the zeros that follow a stream, if any, and says whether reading ends with them.
    pub(crate) fn ends_after_padding(&mut self) -> Result<bool> {
        let at = self.source.position();
        match self.source.peek(1)? {
            [0, ..] => {}
            next => return Ok(next.is_empty()),
        }
        let limit = self.search_limit();
        let zeros = self.source.skip_zeros(limit)?;
        if zeros >= limit {
            self.report.has_unread_input = true;
        } else if !self.source.peek(1)?.is_empty() {
            return Ok(false);
        }
        if zeros <= MAX_PADDING {
            self.report.framing_bytes += zeros;
        } else {
            self.ignore_from(at);
        }
        Ok(true)
    }

    /// Notes that the input from byte `at` on is no part of any stream.
    pub(crate) fn ignore_from(&mut self, at: u64) {
        self.report.trailing_from = Some(at);
        self.damage.push(Damage::Trailing(at));
    }

    /// Notes some `damage` that costs nothing, unless an earlier one of its kind speaks for it.
    pub(crate) fn note_once(&mut self, damage: Damage) {
        if self.damage.iter().all(|known| discriminant(known) != discriminant(&damage)) {
            self.damage.push(damage);
        }
    }

    /// Notes that these bytes of the original are wanted, and were not given.
    pub(crate) fn note_gap(&mut self, gap: Range<u64>) -> Result<()> {
        if self.recovers {
            self.damage.push(Damage::Lost(gap));
        } else if !self.needs_base && self.report.base.is_some() {
            self.report.unchecked_bytes += gap.end - gap.start;
        } else {
            return Err(
                Corrupt("some bytes of the range cannot be made").at(self.source.position())
            );
        }
        Ok(())
    }

    /// Notes that an unknown part of the original is missing here.
    pub(crate) fn note_cut(&mut self) {
        let cut = Damage::Cut(self.report.original_bytes);
        if !self.damage.iter().rev().take(2).any(|known| *known == cut) {
            self.damage.push(cut);
        }
    }

    /// Notes that the input from byte `start` up to here was skipped.
    pub(crate) fn note_unreadable(&mut self, start: u64) {
        let end = self.source.position();
        match self.damage.last_mut() {
            Some(Damage::Unreadable(before)) if before.end == start => before.end = end,
            _ if start < end => self.damage.push(Damage::Unreadable(start..end)),
            _ => {}
        }
    }

    /// In a format that has no mark to go on from, recovery ends at the first damage.
    pub(crate) fn give_up(&mut self, error: Error) -> Result<Option<u64>> {
        if !self.recovers || !error.is_damage() {
            return Err(error);
        }
        self.note_cut();
        Ok(None)
    }
}

/// An input whose first bytes are lost, for a format to say whether it is its own.
pub(crate) struct DamagedInput<'a> {
    /// Its first megabytes.
    pub start: &'a [u8],
    /// Whether those are all there is.
    pub is_whole: bool,
    /// Whether the caller takes it for the format that is being asked.
    pub is_expected: bool,
}
