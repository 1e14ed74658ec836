//! The model of levels 5 to 7. A magnitude's only context is its frequency, and the logarithm of its [estimate](Estimates).

use super::coder::{Coder, apart};
use super::distribution::Distribution;
use super::estimates::{Estimates, FRACTION_BITS};
use super::line::{DC, Lines, frequency};
use super::values::{SignOdds, code_magnitude, code_value, least_with, logarithm};
use crate::parts::jpeg::Block;
use crate::simd::Isa;

/// Larger estimates than this many are not told apart.
const ESTIMATES: usize = 1 << 12;
/// That many have 24 logarithms. With a few to spare, an index needs no check.
const LEVELS: usize = 32;
/// For each [`key`].
static CONTEXTS: [u8; 2 * ESTIMATES] = {
    let (mut contexts, mut at) = ([0; _], 0);
    while at < contexts.len() {
        contexts[at] = (2 * logarithm::<2>(at as u32 / 2) + at % 2) as u8;
        at += 1;
    }
    contexts
};

/// What has been learnt about one frequency.
#[derive(Clone)]
struct Statistics {
    classes: [Distribution; 2 * LEVELS],
    /// By the strength of the prediction, and by class.
    signs: [[SignOdds; 4]; 16],
}

pub(super) struct Quick(Vec<Statistics>);

/// An `estimate`, and whether the coefficient `is_first` in a block that has had only zeros. One on that block's last diagonal is
/// not a zero.
#[inline(always)]
fn key(estimate: u16, is_first: bool) -> u16 {
    2 * estimate.min(ESTIMATES as u16 - 1) + u16::from(is_first)
}

#[inline(always)]
fn context(key: u16) -> usize {
    usize::from(CONTEXTS[usize::from(key) % CONTEXTS.len()]) % (2 * LEVELS)
}

/// The coefficients of one frequency in a line.
struct Pass<'a> {
    number: usize,
    /// Which blocks have one.
    columns: &'a [u16],
    blocks: &'a mut [Block],
    plane: &'a mut [i16],
    keys: &'a [i16],
}

impl Quick {
    pub(super) const MEMORY: usize = 64 * size_of::<Statistics>();

    pub(super) fn new() -> Self {
        let statistics = Statistics {
            classes: std::array::from_fn(|context| {
                Distribution::around(least_with::<2>(context / 2) + [10, 18][context % 2])
            }),
            signs: std::array::from_fn(|level| {
                let odds = SignOdds::at_first(level);
                [SignOdds::OF_ZERO, odds, odds, odds]
            }),
        };
        Self(vec![statistics; 64])
    }

    /// Codes the coefficient with this `number`, in those `blocks` that are in `columns`.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        (lines, estimates): (&mut Lines, &mut Estimates),
        number: usize,
        (columns, blocks): (&[u16], &mut [Block]),
    ) {
        let (statistics, at @ [across, _]) = (&mut self.0[number], frequency(number));
        if at == DC {
            return statistics.code_dc(isa, coder, lines, estimates, blocks);
        }
        let predictions = &estimates.predictions[usize::from(across == 0)];
        let keys = &mut estimates.magnitudes;
        for (estimate, &recent) in keys.iter_mut().zip(&estimates.recent) {
            *estimate = key(*estimate as u16, recent == 0) as i16;
        }
        let pass = Pass { number, columns, blocks, plane: lines.own.plane_mut(at), keys };
        match at {
            [_, 0] => statistics.code_predicted::<false, _>(isa, coder, pass, predictions),
            [0, _] => statistics.code_predicted::<true, _>(isa, coder, pass, predictions),
            _ => statistics.code_plainly(isa, coder, pass),
        }
    }
}

impl Statistics {
    #[inline(always)]
    fn code_plainly<C: Coder>(&mut self, isa: impl Isa, coder: &mut C, pass: Pass) {
        apart(
            isa,
            coder,
            #[inline(always)]
            move |coder| {
                let Pass { number, columns, blocks, plane, keys } = pass;
                let (plane, keys) = (&mut plane[..blocks.len()], &keys[..blocks.len()]);
                for x in columns.iter().map(|&x| usize::from(x)) {
                    let (own, shares) =
                        (&mut blocks[x][number % 64], &mut self.classes[context(keys[x] as u16)]);
                    let (class, value) = code_value(isa, coder, shares.beyond(isa), *own);
                    shares.learn(isa, class);
                    plane[x] = value;
                    if C::DECODES {
                        *own = value;
                    }
                }
            },
        )
    }

    /// Their signs are coded by `predictions`, which `LACK_LEFT` where they are those of the first column.
    #[inline(always)]
    fn code_predicted<const LACK_LEFT: bool, C: Coder>(
        &mut self,
        isa: impl Isa,
        coder: &mut C,
        pass: Pass,
        predictions: &[i16],
    ) {
        apart(
            isa,
            coder,
            #[inline(always)]
            move |coder| {
                let Pass { number, columns, blocks, plane, keys } = pass;
                let (plane, keys, predictions) = (
                    &mut plane[..blocks.len()],
                    &keys[..blocks.len()],
                    &predictions[..blocks.len()],
                );
                for x in columns.iter().map(|&x| usize::from(x)) {
                    let left = if LACK_LEFT && x > 0 { plane[x - 1] } else { 0 };
                    let predicted = predictions[x].wrapping_add(left << FRACTION_BITS);
                    // A large prediction adds to the estimate.
                    let key = (keys[x] as usize
                        + 2 * (3 * usize::from(predicted.unsigned_abs()) / 4))
                        .min(CONTEXTS.len() - 1) as u16;
                    let (own, shares) =
                        (&mut blocks[x][number % 64], &mut self.classes[context(key)]);
                    let (class, magnitude) = code_magnitude(isa, coder, shares.beyond(isa), *own);
                    shares.learn(isa, class);
                    let odds = &mut self.signs
                        [logarithm::<1>(u32::from(predicted.unsigned_abs())).min(15)][class.min(3)];
                    let value = odds.code(coder, predicted < 0, magnitude, *own);
                    plane[x] = value;
                    if C::DECODES {
                        *own = value;
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn code_dc<C: Coder>(
        &mut self,
        isa: impl Isa,
        coder: &mut C,
        lines: &mut Lines,
        estimates: &Estimates,
        blocks: &mut [Block],
    ) {
        apart(
            isa,
            coder,
            #[inline(always)]
            move |coder| {
                let (mut left, mut error) = (0, 0i16);
                for (x, [own, ..]) in blocks.iter_mut().enumerate() {
                    let (predicted, doubt) = estimates.predict_dc(x, left, lines.has_above);
                    let estimate = (estimates.magnitudes[x] as u16)
                        .wrapping_add(doubt.unsigned_abs() as u16)
                        .wrapping_add(error.unsigned_abs().wrapping_mul(2));
                    let (class, shares);
                    shares = &mut self.classes[context(key(estimate, estimates.recent[x] == 0))];
                    (class, error) =
                        code_value(isa, coder, shares.beyond(isa), own.wrapping_sub(predicted));
                    shares.learn(isa, class);
                    left = predicted.wrapping_add(error);
                    *own = left;
                    lines.own.set_dc(x, left, error);
                }
            },
        )
    }
}
