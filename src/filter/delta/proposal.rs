//! Finds the size, byte order and predictors that suit a region, from a sample of its rows.
//!
//! Nothing here is part of the format.

use std::ops::Range;

use super::fit::Fit;
use super::{MAX_FIELDS, Numbers, Predictor, RecordLayout, Tap, with_numbers};
use crate::bits::bit_width;
use crate::parts::histogram::{self, BIT};
use crate::simd::{Cpu, dispatch};

/// Fewer rows than this are not worth a region.
const MIN_ROWS: usize = 128;
/// Taps are fitted for signals and images, which have few fields and many rows.
const MAX_CHANNELS: usize = 8;
const MIN_FITTED: usize = 96 << 10;
/// The widest line of an image that is looked for, in bytes.
const MAX_LINE: usize = 32 << 10;
/// The narrowest, in rows. Shorter distances are taps already.
const MIN_LINE_ROWS: usize = 32;
/// A sample is made of stretches of this many rows.
const STRETCH: usize = 16;
/// A tap with a weight no larger than this, in 1024ths, is dropped.
const NEGLIGIBLE_WEIGHT: i64 = 8;
/// Each tap takes time, and has to save one part in this many.
const TAP_PRICE: u64 = 512;
/// How many earlier steps of a signal are weighed.
const SIGNAL_TAPS: usize = 12;

pub(crate) struct Proposal {
    /// Whole rows.
    pub region: Range<usize>,
    pub layout: RecordLayout,
    /// Bytes in a line, if the rows make an image; else in a row.
    pub line: usize,
    /// What an order-0 coder would spend on a byte of the planes, in units of [`BIT`].
    pub cost: u64,
}

/// The rows that stand for a region.
struct Sample<'a> {
    bytes: &'a [u8],
    fields: usize,
    rows: Vec<usize>,
}

impl<'a> Sample<'a> {
    /// About `count` rows, in short stretches all over the region.
    fn new(bytes: &'a [u8], stride: usize, size: usize, count: usize) -> Self {
        let total = bytes.len() / stride;
        let stretches =
            (total / STRETCH..total).step_by((total * STRETCH / count).max(STRETCH) | 1);
        let rows = stretches.flat_map(|first| first..total.min(first + STRETCH)).collect();
        Self { bytes, fields: stride / size, rows }
    }

    fn indices(&self, field: usize) -> impl Iterator<Item = usize> {
        self.rows.iter().map(move |row| row * self.fields + field)
    }
}

impl<const SIZE: usize, const BIG_ENDIAN: bool> Numbers<SIZE, BIG_ENDIAN> {
    /// The bits in all the sample's steps from row to row: a quick way to compare byte orders.
    fn roughness(sample: &Sample) -> u64 {
        let step = |index| Self::residual(sample.bytes, index, sample.fields, &Some(Vec::new()));
        let indices = (0..sample.fields).flat_map(|field| sample.indices(field));
        indices.map(|index| u64::from(bit_width(step(index)))).sum()
    }

    /// The order-0 cost of the planes of a field.
    fn cost(sample: &Sample, field: usize, predictor: &Predictor) -> u64 {
        let mut counts = [[0; 256]; SIZE];
        for index in sample.indices(field) {
            let residual = Self::residual(sample.bytes, index, sample.fields, predictor);
            counts
                .iter_mut()
                .zip(residual.to_le_bytes())
                .for_each(|(counts, byte)| counts[usize::from(byte)] += 1);
        }
        // A sample flatters a plane by about three quarters of a bit for each value that it has.
        let values = counts.as_flattened().iter().filter(|&&count| count != 0).count() as u64;
        counts.iter().map(|counts| histogram::cost(counts)).sum::<u64>() + values * BIT * 3 / 4
    }

    fn fit(sample: &Sample, field: usize, lags: &[[usize; 2]]) -> Predictor {
        let reach = lags.as_flattened().iter().fold(sample.fields, |reach, &lag| reach.max(lag));
        let (mut fit, mut values) = (Fit::default(), Vec::new());
        for index in sample.indices(field).filter(|&index| index >= reach) {
            let get = |lag| Self::get(sample.bytes, index - lag);
            values.clear();
            values.extend(
                lags.iter()
                    .chain(&[[0, sample.fields]])
                    .map(|&[a, b]| Self::wrap(get(a).wrapping_sub(get(b)))),
            );
            fit.add(&mut values);
        }
        let taps = lags.iter().zip(fit.weights()).map(|(&lags, weight)| Tap { lags, weight });
        Some(taps.filter(|tap| tap.weight.abs() > NEGLIGIBLE_WEIGHT).collect())
    }

    /// The best predictor of each field among plain ones and those with `tap_sets`, and their cost.
    fn predictors(sample: &Sample, tap_sets: &[Vec<[usize; 2]>]) -> (u64, Vec<Predictor>) {
        let best = (0..sample.fields).map(|field| {
            let fitted = tap_sets.iter().map(|lags| Self::fit(sample, field, lags));
            let costs = [None, Some(Vec::new())].into_iter().chain(fitted).map(|predictor| {
                let taps = predictor.as_ref().map_or(0, Vec::len) as u64;
                (Self::cost(sample, field, &predictor) * (TAP_PRICE + taps) / TAP_PRICE, predictor)
            });
            costs.min_by_key(|(cost, _)| *cost).expect("there are two or more")
        });
        let (costs, predictors): (Vec<u64>, _) = best.unzip();
        (costs.iter().sum::<u64>() / (sample.rows.len() * sample.fields * SIZE) as u64, predictors)
    }
}

/// The distance, a multiple of `stride`, at which the region looks most like itself.
fn line_len(cpu: Cpu, bytes: &[u8], stride: usize) -> Option<usize> {
    const EXCERPT: usize = 256;
    let longest = MAX_LINE.min(bytes.len() / 16);
    let starts: Vec<usize> = (longest..bytes.len() - EXCERPT).step_by(bytes.len() / 13).collect();
    dispatch!(cpu, |_| {
        let (mut best, mut least, mut total) = (0, u32::MAX, 0);
        for line in (MIN_LINE_ROWS * stride..longest).step_by(stride) {
            let mut distance = 0;
            for &start in &starts {
                let pairs = bytes[start..][..EXCERPT].iter().zip(&bytes[start - line..][..EXCERPT]);
                distance += pairs.map(|(&a, &b)| u32::from(a.abs_diff(b))).sum::<u32>();
            }
            total += u64::from(distance);
            if distance < least {
                (best, least) = (line, distance);
            }
        }
        // A line counts only if it does a sixteenth better than the mean distance.
        (u64::from(least) * (longest / stride) as u64 * 16 < total * 15).then_some(best)
    })
}

/// The differences that are worth weighing, for a signal and for an image with lines of `line` fields.
fn tap_sets(fields: usize, line: Option<usize>) -> Vec<Vec<[usize; 2]>> {
    let steps = |count: usize| (1..=count).map(move |lag| [lag, lag + fields]);
    let mut sets = vec![steps(fields).collect(), steps(SIGNAL_TAPS).collect()];
    if let Some(line) = line {
        let around =
            [line, line + fields, line - fields, 2 * line, 2 * fields].map(|lag| [lag, fields]);
        let channels = (1..fields.min(3))
            .flat_map(|lag| [[lag, lag + fields], [lag, lag + line], [lag, lag + line + fields]]);
        sets.push(around.into_iter().chain(channels).collect());
    }
    sets
}

/// The best way to code `stretch` of `block`, whose bytes echo at `stride`.
pub(crate) fn propose(
    cpu: Cpu,
    block: &[u8],
    stretch: Range<usize>,
    stride: usize,
) -> Option<Proposal> {
    // Slowly changing bytes echo at any stride, so the shortest ones may hide a wider row.
    let strides = match stride {
        1 => vec![1, 2, 3, 4],
        2..=8 if stretch.len() >= MIN_FITTED => (1..=4).map(|times| times * stride).collect(),
        2 | 4 => vec![stride, 2 * stride],
        _ => vec![stride],
    };
    let strides = strides
        .into_iter()
        .filter(|stride| stretch.len() >= (MIN_ROWS + 1) * stride && *stride <= MAX_FIELDS);
    let formats = strides.flat_map(|stride| [1, 2, 4, 8].map(|size| (stride, size)));
    let mut proposals: Vec<Proposal> = (formats.filter(|(stride, size)| stride % size == 0))
        .map(|(stride, size)| plain_proposal(block, stretch.clone(), stride, size))
        .collect();
    // More fields always fit a sample a little better, so each doubling is charged a percent.
    proposals.sort_by_key(|proposal| {
        proposal.cost * (100 + u64::from(proposal.layout.predictors.len().ilog2()))
    });
    let mut proposal = proposals.into_iter().next()?;

    let RecordLayout { size, is_big_endian, .. } = proposal.layout;
    let (bytes, stride) = (&block[proposal.region.clone()], proposal.layout.stride());
    if stride / size <= MAX_CHANNELS && bytes.len() >= MIN_FITTED {
        let line = line_len(cpu, bytes, stride);
        let sample = Sample::new(bytes, stride, size, (bytes.len() / 64 / stride).clamp(512, 4096));
        let tap_sets = tap_sets(sample.fields, line.map(|line| line / size));
        (proposal.cost, proposal.layout.predictors) =
            with_numbers!(size, is_big_endian, |N| N::predictors(&sample, &tap_sets));
        proposal.line = line.unwrap_or(stride);
    }
    Some(proposal)
}

/// The best proposal without taps for one stride and size.
fn plain_proposal(block: &[u8], stretch: Range<usize>, stride: usize, size: usize) -> Proposal {
    let rows_from = |phase| {
        stretch.start + phase..stretch.start + phase + (stretch.len() - phase) / stride * stride
    };
    let starts = (0..size).flat_map(|phase| [(phase, false), (phase, size > 1)]);
    let roughness = |&(phase, is_big_endian): &(usize, bool)| {
        let sample = Sample::new(
            &block[rows_from(phase)],
            stride,
            size,
            (stretch.len() / 64).clamp(256, 4096).div_ceil(stride),
        );
        with_numbers!(size, is_big_endian, |N| N::roughness(&sample))
    };
    let (phase, is_big_endian) = starts.min_by_key(roughness).expect("a size is at least 1");
    let region = rows_from(phase);
    let sample = Sample::new(
        &block[region.clone()],
        stride,
        size,
        (stretch.len() / 32 / stride).clamp(MIN_ROWS, 4096),
    );
    let (cost, predictors) = with_numbers!(size, is_big_endian, |N| N::predictors(&sample, &[]));
    let layout = RecordLayout { size, is_big_endian, predictors };
    Proposal { region, layout, line: stride, cost }
}
