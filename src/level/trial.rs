//! Decides, from the content alone, which filter each stretch of a block gets.
//!
//! The survey proposes. Where a filter can do harm, a trial on a small sample disposes: the sample
//! is coded with the filter and without, in the way that the level will code the whole.

use std::ops::Range;

use super::backend::{Backend, MIN_ALONE, MIN_TRIED, Trial};
use crate::base::fraction::Fraction;
use crate::chain::kind::{ArithModel, Kind};
use crate::codec::Scratch;
use crate::filter::{delta, floats};
use crate::parts::histogram::BIT;
use crate::parts::survey::{Class, Machine, Stretch, survey};

/// How much of a stretch is tried, up to [`MAX_SAMPLE`]. More judges better, and takes longer.
const SAMPLED: Fraction = Fraction(1, 48);
const MAX_SAMPLE: usize = 192 << 10;
/// A sample is up to so many excerpts. More cover the stretch better, but the shorter they are, the
/// less sorting finds in them.
const MAX_EXCERPTS: usize = 4;
const MIN_EXCERPT: usize = 16 << 10;
const MIN_EXCERPT_LINES: usize = 8;

/// Differences that an order-0 coder would make this much of the sorted sample get no trial.
const HOPELESS: Fraction = Fraction(5, 2);
/// How much larger a faster coder of signals may be, and still win.
const SPEED_ALLOWANCE: Fraction = Fraction(1, 24);

/// For noise, and for planes of which one at most is anything else.
pub(super) const STATIC_CODER: Kind = Kind::Arith(ArithModel::Static);
/// What `floats` must bring a sample under, beside doing better than `delta`.
const FLOATS_TARGET: Fraction = Fraction(63, 64);

/// Noise is what sorting cannot take this much off, in a sample of up to [`NOISE_SAMPLE`] bytes.
const NOISE_SAVING: Fraction = Fraction(1, 128);
const NOISE_SAMPLE: usize = 64 << 10;

/// What is to be done to a stretch.
#[derive(Clone, Debug)]
pub(super) enum Strategy {
    Text,
    Code(Machine),
    Numbers(delta::RecordLayout),
    /// Delta coding, and then this coder instead of sorting.
    Signal(delta::RecordLayout, Kind),
    /// Planes with the exponents apart, and then [`STATIC_CODER`] instead of sorting.
    Floats(floats::Size),
    /// Sorting would gain nothing.
    Incompressible,
}

impl Strategy {
    /// Whether it works on a whole piece, and not on a region within one.
    pub(super) fn needs_own_chain(&self) -> bool {
        matches!(self, Self::Incompressible | Self::Signal(..) | Self::Floats(_))
    }
}

/// A stretch and its strategy.
#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub range: Range<usize>,
    pub strategy: Strategy,
}

/// The stretches of `block` that need a strategy, in order.
pub(super) fn assignments(
    block: &[u8],
    backend: Backend,
    scratch: &mut Scratch,
) -> Vec<Assignment> {
    let stretches = survey(scratch.cpu, block);
    let assign = |stretch, scratch: &mut _| Trial::new(backend, scratch).assign(block, stretch);
    scratch.map(block.len(), stretches, assign).into_iter().flatten().collect()
}

impl Trial<'_> {
    fn assign(&mut self, block: &[u8], Stretch { range, content }: Stretch) -> Option<Assignment> {
        let (bytes, is_alone) = (&block[range.clone()], self.backend.stands_alone(&range, block));
        let strategy = match content {
            Class::Code(machine) => Strategy::Code(machine),
            Class::Text => Strategy::Text,
            Class::Records(stride) if is_alone || range.len() >= self.backend.min_records() => {
                return self.numbers(block, range, stride);
            }
            Class::Noise if is_alone && self.is_incompressible(bytes) => Strategy::Incompressible,
            Class::Records(_) | Class::Noise | Class::Other => return None,
        };
        Some(Assignment { range, strategy })
    }

    /// The best way to code the records of `stretch` as differences, if that beats sorting them.
    fn numbers(
        &mut self,
        block: &[u8],
        stretch: Range<usize>,
        stride: usize,
    ) -> Option<Assignment> {
        let delta::Proposal { region, mut layout, line, cost } =
            delta::propose(self.scratch.cpu, block, stretch.clone(), stride)?;
        if self.backend == Backend::Matching {
            layout.drop_taps();
        }
        let rows = sample(&block[region.clone()], line);
        let unfiltered = self.trial_len(&rows);
        let order0_len = (cost * rows.len() as u64 / (8 * BIT)) as usize;
        if order0_len > HOPELESS.of(unfiltered) {
            return None;
        }

        let mut planes = vec![0; rows.len()];
        layout.split(self.scratch.cpu, &rows, &mut planes);
        let (mut least, mut strategy) =
            (self.trial_len(&planes), Strategy::Numbers(layout.clone()));
        let is_alone = self.backend.stands_alone(&region, block);
        for coder in self.backend.signal_coders().iter().copied().filter(|_| is_alone) {
            // Tables weigh less on the whole than on a sample, so half of them is forgiven.
            let (coded, tables) = self.encoded(&*coder.codec(), &planes);
            if coded.len() - tables / 2 <= least + SPEED_ALLOWANCE.of(least) {
                least = least.min(coded.len());
                strategy = Strategy::Signal(layout.clone(), coder);
            }
        }
        if is_alone
            && let Some(floats::Region { range, size }) = floats::propose(block, stretch, stride)
        {
            // The sample is of the same rows, which may start a few bytes off.
            let shift = (range.start + stride - region.start % stride) % stride;
            if size.cost(&rows[shift..]) < least.min(FLOATS_TARGET.of(unfiltered)) {
                return Some(Assignment { range, strategy: Strategy::Floats(size) });
            }
        }
        let target = numbers_target(self.backend, region.len(), rows.len(), unfiltered);
        (least < target.of(unfiltered)).then_some(Assignment { range: region, strategy })
    }

    fn is_incompressible(&mut self, bytes: &[u8]) -> bool {
        let mut sample = sample(bytes, 1);
        sample.truncate(NOISE_SAMPLE);
        self.trial_len(&sample) >= sample.len() - NOISE_SAVING.of(sample.len())
    }
}

/// What differences must bring a sample under, which the back end alone takes to `trial_len`.
///
/// The back end does better on the whole than on a sample, as it has seen more rows, and differences do
/// not. So the more it stands to gain that way, the clearer their lead must be.
fn numbers_target(
    backend: Backend,
    region_len: usize,
    sample_len: usize,
    trial_len: usize,
) -> Fraction {
    const CODES_BADLY: Fraction = Fraction(3, 4);
    const FOR_SHORT_REGIONS: Fraction = Fraction(30, 32);
    const WHERE_THE_BACKEND_PAYS: Fraction = Fraction(29, 32);
    const WHERE_IT_HARDLY_DOES: Fraction = Fraction(31, 32);
    /// Matching can do about as well on such numbers, but only by modelling each byte as a literal,
    /// which takes twice as long to decode.
    const WHERE_IT_SPARES_TIME: Fraction = Fraction(65, 64);
    if region_len < MIN_ALONE {
        FOR_SHORT_REGIONS
    } else if CODES_BADLY.exceeds(trial_len, sample_len) {
        WHERE_THE_BACKEND_PAYS
    } else if backend == Backend::Matching {
        WHERE_IT_SPARES_TIME
    } else {
        WHERE_IT_HARDLY_DOES
    }
}

/// A few stretches from all over `bytes`, each made of whole lines of `line_len` bytes.
fn excerpts(bytes: &[u8], line_len: usize) -> impl Iterator<Item = &[u8]> {
    let total = SAMPLED.of(bytes.len()).clamp(MIN_TRIED, MAX_SAMPLE);
    let count = (total / MIN_EXCERPT.max(MIN_EXCERPT_LINES * line_len)).clamp(1, MAX_EXCERPTS);
    let lines = bytes.len() / line_len;
    let taken = (total / count).div_ceil(line_len).min(lines);
    (0..count).map(move |index| {
        // Each starts in the middle of its share of the places where one could.
        let first = Fraction(2 * index as u64 + 1, 2 * count as u64).of(lines - taken);
        &bytes[first * line_len..][..taken * line_len]
    })
}

fn sample(bytes: &[u8], line_len: usize) -> Vec<u8> {
    excerpts(bytes, line_len).collect::<Vec<_>>().concat()
}
