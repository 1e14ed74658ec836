//! Decides which filter each region of a block gets.
//!
//! What a region was taken for suggests a filter. Where that can do harm, a small sample is coded with
//! the filter and without, in the way that the level will code the whole.

use std::fmt;
use std::ops::Range;

use super::backend::{Backend, MIN_ALONE, MIN_TRIED, Trial};
use crate::base::fraction::Fraction;
use crate::chain::kind::{ArithModel, Kind};
use crate::chain::{Stage, Workspace};
use crate::content::{Content, Region};
use crate::filter::{delta, floats};
use crate::parts::histogram::BIT;
use crate::parts::survey::{Class, Machine};

/// How much of a stretch is tried, up to [`MAX_SAMPLE`]. More judges better, and takes longer.
const SAMPLED: Fraction = Fraction(1, 48);
const MAX_SAMPLE: usize = 192 << 10;
/// A sample is up to this many excerpts. More cover the stretch better, but the shorter they are, the
/// less sorting finds in them.
const MAX_EXCERPTS: usize = 4;
const MIN_EXCERPT: usize = 16 << 10;
const MIN_EXCERPT_LINES: usize = 8;

/// A program has hundreds of short regions. Matching is ten times as fast as sorting, and settles
/// those where differences come to more or less than this.
const CLEAR_LOSS: Fraction = Fraction(1, 1);
const CLEAR_GAIN: Fraction = Fraction(2, 3);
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

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text => write!(f, "unfiltered"),
            Self::Code(Machine::X86) => write!(f, "x86"),
            Self::Code(Machine::Arm64) => write!(f, "arm64"),
            Self::Numbers(_) => write!(f, "delta"),
            Self::Signal(_, coder) => write!(f, "delta+{}", Stage::of(*coder)),
            Self::Floats(_) => write!(f, "floats"),
            Self::Incompressible => write!(f, "no search"),
        }
    }
}

/// A stretch and its strategy.
#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub range: Range<usize>,
    pub strategy: Strategy,
}

/// Those for the `regions` of `block` that need any, in order. Each is traced at `depth`.
pub(super) fn assignments(
    block: &[u8],
    regions: Vec<Region>,
    backend: Backend,
    depth: usize,
    workspace: &mut Workspace,
) -> Vec<Assignment> {
    let outcomes = workspace.scratch.map(block.len(), &regions, |region, scratch| {
        let mut tried = Vec::new();
        (Trial::new(backend, scratch).assign(block, region, &mut tried), tried)
    });
    for (region, (assignment, tried)) in regions.iter().zip(&outcomes) {
        workspace.trace.note(depth, region);
        if !tried.is_empty() {
            let winner =
                assignment.as_ref().map_or("unfiltered".into(), |it| it.strategy.to_string());
            workspace
                .trace
                .note(depth + 1, format_args!("on a sample: {}; won: {winner}", tried.join(", ")));
        }
    }
    outcomes.into_iter().filter_map(|(assignment, _)| assignment).collect()
}

impl Trial<'_> {
    /// Notes in `tried` what each trial has made of its sample.
    fn assign(
        &mut self,
        block: &[u8],
        region: &Region,
        tried: &mut Vec<String>,
    ) -> Option<Assignment> {
        let Region { range, content: Content::Bytes(content) } = region.clone() else {
            return None;
        };
        let (bytes, is_alone) = (&block[range.clone()], self.backend.stands_alone(&range, block));
        let strategy = match content {
            Class::Code(machine) => Strategy::Code(machine),
            Class::Text => Strategy::Text,
            Class::Records(stride) if is_alone || range.len() >= self.backend.min_records() => {
                return self.numbers(block, range, stride, tried);
            }
            Class::Noise if is_alone && self.is_incompressible(bytes, tried) => {
                Strategy::Incompressible
            }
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
        tried: &mut Vec<String>,
    ) -> Option<Assignment> {
        let delta::Proposal { region, mut layout, line, cost } =
            delta::propose(self.scratch.cpu, block, stretch.clone(), stride)?;
        if self.backend == Backend::Matching {
            layout.drop_taps();
        }
        let rows = sample(&block[region.clone()], line);
        let mut planes = vec![0; rows.len()];
        layout.split(self.scratch.cpu, &rows, &mut planes);
        let is_minor = region.len() < MIN_ALONE && !self.backend.stands_alone(&region, block);
        if self.backend == Backend::Sorting && is_minor {
            let [before, after] = [&rows, &planes].map(|bytes| self.matched_len(bytes));
            tried.push(format!("matched {before}, delta and matched {after}"));
            if !CLEAR_LOSS.exceeds(after, before) {
                return None;
            } else if CLEAR_GAIN.exceeds(after, before) {
                return Some(Assignment { range: region, strategy: Strategy::Numbers(layout) });
            }
        }
        let unfiltered = self.trial_len(&rows);
        tried.push(format!("unfiltered {unfiltered}"));
        let order0_len = (cost * rows.len() as u64 / (8 * BIT)) as usize;
        if order0_len > HOPELESS.of(unfiltered) {
            return None;
        }
        let (mut least, mut strategy) =
            (self.trial_len(&planes), Strategy::Numbers(layout.clone()));
        tried.push(format!("{strategy} {least}"));
        let is_alone = self.backend.stands_alone(&region, block);
        for coder in self.backend.signal_coders().iter().copied().filter(|_| is_alone) {
            // Tables weigh less on the whole than on a sample, so half of them is forgiven.
            let (coded, tables) = self.encoded(&*coder.codec(), &planes);
            let signal = Strategy::Signal(layout.clone(), coder);
            tried.push(format!("{signal} {}", coded.len()));
            if coded.len() - tables / 2 <= least + SPEED_ALLOWANCE.of(least) {
                least = least.min(coded.len());
                strategy = signal;
            }
        }
        if is_alone
            && let Some(floats::Region { range, size }) = floats::propose(block, stretch, stride)
        {
            // The sample is of the same rows, which may start a few bytes off.
            let shift = (range.start + stride - region.start % stride) % stride;
            let cost = size.cost(&rows[shift..]);
            tried.push(format!("floats {cost}"));
            if cost < least.min(FLOATS_TARGET.of(unfiltered)) {
                return Some(Assignment { range, strategy: Strategy::Floats(size) });
            }
        }
        let target = numbers_target(self.backend, region.len(), rows.len(), unfiltered);
        (least < target.of(unfiltered)).then_some(Assignment { range: region, strategy })
    }

    fn is_incompressible(&mut self, bytes: &[u8], tried: &mut Vec<String>) -> bool {
        let mut sample = sample(bytes, 1);
        sample.truncate(NOISE_SAMPLE);
        let len = self.trial_len(&sample);
        tried.push(format!("unfiltered {len}, stored {}", sample.len()));
        len >= sample.len() - NOISE_SAVING.of(sample.len())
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
