//! Codes samples in the way that a level will code the whole, to see what suits it.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::base::meter::MeterShare;
use crate::chain::kind::{ArithModel, Kind, Lz77Effort, LzAnsEffort, RanksEffort};
use crate::codec::{Codec, Scratch};

/// A stretch can have a block of its own from this size on. Each costs a model that starts from
/// nothing.
pub(super) const MIN_ALONE: usize = 512 << 10;
/// It must be this much of its block too, which bounds the number of pieces.
const MIN_ALONE_SHARE: Fraction = Fraction(1, 32);
/// The same where matches are sought. A cut parts those on one side from their sources on the other,
/// and their frames adapt to a change of content anyway.
const MIN_ALONE_AMONG_MATCHES: Fraction = Fraction(1, 2);
/// Less than this is not worth a trial. It is also the shortest sample.
pub(super) const MIN_TRIED: usize = 8 << 10;

/// The kind of coding that filters are to prepare for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Backend {
    Sorting,
    /// Finding matches, with nothing before it that is slow to decode.
    Matching,
}

impl Backend {
    /// Whether `stretch` is worth a block of its own: it is long, or three quarters of a short block.
    pub(super) fn stands_alone(self, stretch: &Range<usize>, block: &[u8]) -> bool {
        let least_share = match self {
            Self::Sorting => MIN_ALONE_SHARE,
            Self::Matching => MIN_ALONE_AMONG_MATCHES,
        };
        stretch.len() >= MIN_ALONE.max(least_share.of(block.len()))
            || stretch.len() >= MIN_TRIED.max(3 * (block.len() / 4))
    }

    /// The fewest bytes of records for which `delta` is tried. Matching codes literals as differences
    /// by itself, and learns to do so better than it can show on a short sample.
    pub(super) fn min_records(self) -> usize {
        match self {
            Self::Sorting => MIN_TRIED,
            Self::Matching => MIN_ALONE,
        }
    }

    /// Coders that do without it, each several times as fast as the one before.
    pub(super) fn signal_coders(self) -> &'static [Kind] {
        match self {
            Self::Sorting => &[Kind::Arith(ArithModel::Order1), Kind::Arith(ArithModel::Static)],
            Self::Matching => &[Kind::Arith(ArithModel::Static), Kind::Huffman],
        }
    }
}

/// Runs stages on samples.
pub(super) struct Trial<'a> {
    pub backend: Backend,
    pub scratch: &'a mut Scratch,
    /// That of the scratch, which is put aside as samples are no progress.
    meter_share: MeterShare,
}

impl<'a> Trial<'a> {
    pub(super) fn new(backend: Backend, scratch: &'a mut Scratch) -> Self {
        Self { backend, meter_share: std::mem::take(&mut scratch.meter_share), scratch }
    }

    /// The size of `sample` once it is sorted or matched, and coded, without tables.
    pub(super) fn trial_len(&mut self, sample: &[u8]) -> usize {
        let (coded, tables) = match self.backend {
            Backend::Sorting => {
                let (column, _) = self.encoded(&*Kind::Bwt.codec(), sample);
                self.encoded(&*Kind::Ranks(RanksEffort::Normal).codec(), &column)
            }
            Backend::Matching => self.encoded(&*Kind::LzAns(LzAnsEffort::Five).codec(), sample),
        };
        coded.len() - tables
    }

    /// The same for a quick search for matches, whatever the back end.
    pub(super) fn matched_len(&mut self, sample: &[u8]) -> usize {
        let (coded, tables) = self.encoded(&*Kind::Lz77(Lz77Effort::Normal).codec(), sample);
        coded.len() - tables
    }

    /// What `codec` makes of `sample`, and how much of that is tables.
    pub(super) fn encoded(&mut self, codec: &dyn Codec, sample: &[u8]) -> (Buffer, usize) {
        let mut output = Buffer::new();
        let tables = codec.encode(sample, &mut output, self.scratch);
        (output, tables)
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        std::mem::swap(&mut self.scratch.meter_share, &mut self.meter_share);
    }
}
