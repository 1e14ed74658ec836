//! The model of levels 8 and 9, which learns what each picture is like.
//!
//! For each frequency, one [regression](Weights) predicts the **mean** of a coefficient from the known ones in its row and column,
//! in its own block and in three next to it. Another predicts its magnitude, the **scale**, from theirs. The magnitude is then
//! coded by the [logits](crate::parts::logits) of several contexts, and the sign by the mean.

use super::coder::{Coder, apart};
use super::distribution::Distribution;
use super::estimates::{Estimates, FRACTION_BITS};
use super::evidence::Evidence;
use super::line::{DC, Lines, NOWHERE, frequency};
use super::regression::{Inputs, MAX_INPUT, Weights};
use super::values::{SignOdds, code_magnitude, least_with, logarithm};
use crate::parts::jpeg::{Block, ZIGZAG};
use crate::parts::logits::{Odds, WarmUp, correct};
use crate::simd::{Isa, Lanes, Row};

const CONTEXTS: usize = 7;
/// The rows that each context has for each frequency.
const ROWS: usize = 64;

/// How fast the logits learn, in 32768ths of their error: those of one frequency, and those that all have in common.
const ROW_RATE: i32 = 20;
const COMMON_RATE: i32 = 30;
/// The same for the two regressions, in 4096ths. Higher rates follow a picture from sky to leaves, and add noise.
const MEAN_RATE: i32 = 89;
const SCALE_RATE: i32 = 34;
/// All of those start thirteen times as fast.
const WARM_UP: WarmUp = WarmUp { first_excess: 192, halving_root: 14 };
/// In 16ths. Zero is the likeliest value by far, so a mean is taken off only if it is larger than this.
const LARGE_MEAN: i32 = 128;

/// What has been learnt about one frequency.
#[derive(Clone)]
struct Statistics {
    mean: Weights,
    scale: Weights,
    rows: [[Row; ROWS]; CONTEXTS],
    signs: [SignOdds; 32],
    /// How many coefficients that was from.
    count: u32,
}

/// The known coefficients of a block as inputs, row by row and column by column.
#[derive(Clone, Copy, Default)]
struct Square {
    rows: [[i16; 8]; 8],
    columns: [[i16; 8]; 8],
}

pub(super) struct Thorough {
    statistics: Vec<Statistics>,
    /// What all frequencies have in common, by scale, and by whether the block has only zeros so far.
    common: [[Row; 2]; ROWS],
    /// The blocks of this line and of the one above, with one of zeros on both sides.
    own: Vec<Square>,
    above: Vec<Square>,
}

/// What the regressions make of one coefficient.
struct Prediction {
    /// Their inputs.
    values: Inputs,
    magnitudes: Inputs,
    /// What is taken off the coefficient, and in 16ths the rest of its mean.
    base: i16,
    fraction: i32,
    /// In quarters, the size of the mean. For the DC coefficient, that of the doubt about it.
    spread: i32,
    /// In 16ths.
    scale: i32,
}

#[inline(always)]
fn input(value: i16) -> i32 {
    i32::from(value).clamp(-MAX_INPUT / 4, MAX_INPUT / 4) * 4
}

/// Up to seven doublings of a `magnitude` in quarters.
#[inline(always)]
fn size(magnitude: i32) -> usize {
    logarithm::<1>(magnitude as u32 / 4).min(7)
}

impl Thorough {
    /// What it takes beside its blocks, and for each of those in a line.
    pub(super) const MEMORY: [usize; 2] =
        [64 * size_of::<Statistics>() + size_of::<Self>(), 2 * size_of::<Square>()];

    pub(super) fn new(width: usize) -> Self {
        let mut first = Statistics {
            mean: Weights::default(),
            scale: Weights::default(),
            rows: [[Row::default(); ROWS]; CONTEXTS],
            signs: std::array::from_fn(SignOdds::at_first),
            count: 0,
        };
        // It starts from what the fixed weights say.
        first.mean.0[5][7] = 15 << 12;
        first.scale.0[5][6..].copy_from_slice(&[4 << 12, 10 << 12]);
        let mut statistics = vec![first; 64];
        statistics[0].mean = Weights::default();
        let logits = |level| Distribution::around(least_with::<4>(level) * 3 + 9).logits();
        let line = vec![Square::default(); width + 2];
        Self {
            statistics,
            common: std::array::from_fn(|level| [logits(level); 2]),
            own: line.clone(),
            above: line,
        }
    }

    pub(super) fn start_line(&mut self) {
        std::mem::swap(&mut self.own, &mut self.above);
        self.own.fill(Square::default());
    }

    /// Codes the coefficient with this `number`, in those `blocks` that are in `columns`.
    #[inline(always)]
    pub(super) fn code<C: Coder>(
        &mut self,
        isa: impl Isa,
        coder: &mut C,
        (lines, estimates): (&mut Lines, &mut Estimates),
        number: usize,
        (columns, blocks): (&[u16], &mut [Block]),
    ) {
        let count = &mut self.statistics[number].count;
        let pace = WARM_UP.rate(256, *count);
        *count = count.saturating_add(columns.len() as u32);
        let (at, width) = (frequency(number), blocks.len());
        // The other components, and in 65536ths how many of their blocks are as wide as one of these.
        let components = [lines.first, lines.previous].map(|line| {
            line.map_or((lines.above.plane(NOWHERE, 0), 0), |it| {
                (it.plane(at, 0), (it.width << 16) / width)
            })
        });
        apart(
            isa,
            coder,
            #[inline(always)]
            move |coder| {
                for x in columns.iter().map(|&x| usize::from(x)) {
                    let (evidence, own) = (
                        Evidence::of(lines, estimates, components, at, x),
                        &mut blocks[x][number % 64],
                    );
                    let prediction = self.predict(number, x, &evidence);
                    *own = self.code_one(
                        isa,
                        coder,
                        number,
                        (&evidence, &prediction),
                        pace.into(),
                        *own,
                    );
                    let kept = own.wrapping_sub(evidence.base);
                    if at == DC {
                        lines.own.set_dc(x, *own, kept);
                    } else {
                        lines.own.plane_mut(at)[x] = kept;
                    }
                    let ([u, v], square) = (at.map(|it| it as usize % 8), &mut self.own[x + 1]);
                    (square.rows[v][u], square.columns[u][v]) =
                        (input(kept) as i16, input(kept) as i16);
                }
            },
        )
    }

    /// For the coefficient with this `number` in the block at `x`.
    #[inline(always)]
    fn predict(&self, number: usize, x: usize, evidence: &Evidence) -> Prediction {
        let [u, v] = ZIGZAG[number].map(|it| it % 8);
        let ([left, own, right], above) =
            (self.own[x..].first_chunk().expect("there are margins"), &self.above[x + 1]);
        let near = [above.columns[u], own.columns[u], own.rows[v], left.rows[v], right.rows[v]];
        let (mut values, mut magnitudes) = (Inputs::default(), Inputs::default());
        let lanes = values.as_flattened_mut().iter_mut().zip(magnitudes.as_flattened_mut());
        for ((value, magnitude), &near) in lanes.zip(near.as_flattened()) {
            (*value, *magnitude) = (near.into(), i32::from(near).abs());
        }
        for (value, other) in values[5].iter_mut().zip(evidence.others) {
            *value = input(other);
        }
        values[5][7] = (evidence.join >> 2).clamp(-MAX_INPUT, MAX_INPUT);
        let mean = self.statistics[number].mean.apply(&values);
        let is_taken_off = number == 0 || mean.abs() > LARGE_MEAN;
        let offset = if is_taken_off { (mean + 8) >> FRACTION_BITS } else { 0 };
        let spread = (if number == 0 { evidence.join } else { mean }.abs() / 4).min(MAX_INPUT);

        let of = |lane: usize| values[5][lane].abs();
        let recent = i32::from(evidence.recent / 4).min(MAX_INPUT);
        let estimate = i32::from(evidence.estimate / 16);
        magnitudes[5] = [of(0) + of(1), of(2) + of(5), of(3), of(4), 4, recent, spread, estimate];
        Prediction {
            base: evidence.base.wrapping_add(offset as i16),
            fraction: mean - (offset << FRACTION_BITS),
            scale: self.statistics[number].scale.apply(&magnitudes).clamp(0, 1 << 14),
            values,
            magnitudes,
            spread,
        }
    }

    /// Codes the `value` that has this `number`, and learns from it at a `pace` in 256ths.
    #[inline(always)]
    fn code_one(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        number: usize,
        (evidence, prediction): (&Evidence, &Prediction),
        pace: i32,
        value: i16,
    ) -> i16 {
        let Prediction { base, fraction, scale, .. } = *prediction;
        let (statistics, contexts) =
            (&mut self.statistics[number], prediction.contexts(number, evidence));
        let common = &mut self.common[logarithm::<4>(scale as u32) % ROWS];
        let common = &mut common[usize::from(evidence.recent == 0)];
        let mut sum = isa.load(common);
        for (rows, context) in statistics.rows.iter().zip(contexts) {
            sum = sum.saturating_add(isa.load(&rows[context % ROWS]));
        }
        let (odds, mut error) = (Odds::of(isa, [&sum.row()]), value.wrapping_sub(base));
        let (class, magnitude) = code_magnitude(isa, coder, odds.beyond(), error);
        let strength = 24 * fraction.unsigned_abs() * u32::from(magnitude).min(1023);
        let sign = &mut statistics.signs[logarithm::<2>(strength / (scale as u32 + 8)).min(31)];
        error = if magnitude == 0 { 0 } else { sign.code(coder, fraction < 0, magnitude, error) };

        let rate = |settled: i32| Row([((settled * pace) >> 8) as i16; 16]);
        correct(isa, common, odds.error(class), &rate(COMMON_RATE));
        for (rows, context) in statistics.rows.iter_mut().zip(contexts) {
            correct(isa, &mut rows[context % ROWS], odds.error(class), &rate(ROW_RATE));
        }
        // An outlier counts for no more than a few times the scale.
        let miss = (16 * i32::from(error) - fraction).clamp(-3 * (scale + 8), 3 * (scale + 8));
        let damping = 576 + scale * scale / 4;
        statistics.mean.learn(&prediction.values, miss, MEAN_RATE * pace, damping, i32::MIN);
        let miss = (16 * i32::from(magnitude) - scale).min(4 * (scale + 2));
        let damping = 1 + scale * scale / 2;
        statistics.scale.learn(&prediction.magnitudes, miss, SCALE_RATE * pace, damping, 0);
        base.wrapping_add(error)
    }
}

impl Prediction {
    #[inline(always)]
    fn contexts(&self, number: usize, evidence: &Evidence) -> [usize; CONTEXTS] {
        let Self { values, magnitudes, spread, scale, .. } = self;
        let ([u, v], extent) = (ZIGZAG[number], usize::from(evidence.extent));
        let [.., first, previous, last, _, _] = values[5];
        [
            2 * logarithm::<2>(*scale as u32) + usize::from(evidence.recent == 0),
            8 * size(2 * scale) + size(4 * spread),
            8 * size(magnitudes[1][(v + 1) % 8]) + size(magnitudes[2][(u + 1) % 8]),
            8 * size(first.abs()) + size(previous.abs()),
            4 * extent + size(2 * scale) / 2,
            2 * logarithm::<4>(*spread as u32).min(31) + usize::from(*scale > 8 * spread),
            8 * size(last.abs()) + (extent - (u + v)).min(7),
        ]
    }
}
