//! Codes the colour of a new pixel. All of it is part of the format.
//!
//! Each channel is predicted by a weighted sum of its neighbours and of the channels before it, whose
//! weights follow the picture. The error is coded by how large those around it were, and by where
//! other guesses lie. In a drawing one of those is often exactly right.

use super::MAX_CHANNELS;
use super::rows::Pixel;
use super::symbol_coder::{CLASS, HIGH, HIGH_INDEX, LOW, LOW_INDEX, SymbolCoder};
use crate::bits::bit_width;
use crate::parts::logits::Coder;
use crate::simd::Isa;

/// Opacity says most about the colours, and green about the others.
const ORDERS: [&[usize]; MAX_CHANNELS] = [&[0], &[1, 0], &[1, 0, 2], &[3, 1, 0, 2]];

/// The least size of an error at each step. But for the first, a step has a class for either sign.
const SIZES: [u8; 8] = [0, 1, 2, 3, 5, 9, 17, 33];
const LAST_STEP: usize = SIZES.len() - 1;

/// By an error modulo 256, its class and its place in that.
const CLASSES: [(u8, u8); 256] = {
    let (mut classes, mut error) = ([(0, 0); 256], 1);
    while error < 256 {
        let (size, mut step) = ((error as i8).unsigned_abs(), LAST_STEP);
        while SIZES[step] > size {
            step -= 1;
        }
        classes[error] = (2 * step as u8 - (error < 128) as u8, size - SIZES[step]);
        error += 1;
    }
    classes
};

const SLOPES: usize = 5;
/// The slopes of a channel and of the colour before it, and the rises of the last two colours.
const TAPS: usize = 2 * SLOPES + 2;
/// A weight of 1 is 2^16, and a prediction is in 32nds.
const WEIGHT_BITS: u32 = 16;
const FRACTION_BITS: u32 = 5;
const MAX_WEIGHT: i32 = 4 << WEIGHT_BITS;
/// Weights learn by normalised least mean squares, at a rate of 1/32. Taps count as at least so strong.
const STEP_BITS: u32 = 15;
const STEP_FRACTION_BITS: u32 = 8;
const MIN_ENERGY: i32 = 64;

/// What is known of a pixel's surroundings.
#[derive(Clone, Copy)]
pub(super) struct Around {
    pub left: Pixel,
    pub up: Pixel,
    /// On either side of the one above.
    pub corner: Pixel,
    pub right: Pixel,
    pub far_left: Pixel,
    pub far_up: Pixel,
    pub echo: Pixel,
    /// Those of `left`, `up` and `right`.
    pub errors: [Pixel; 3],
}

impl Around {
    /// The mean of the nearest two in a `channel`, and how far others are from it, all in halves.
    #[inline(always)]
    fn slopes(&self, channel: usize) -> (i32, [i32; SLOPES]) {
        let mean = i32::from(self.left[channel]) + i32::from(self.up[channel]);
        let others = [self.left, self.corner, self.right, self.far_left, self.far_up];
        (mean, others.map(|pixel| 2 * i32::from(pixel[channel]) - mean))
    }

    /// Three plain guesses. The first is the median predictor of LOCO-I.
    #[inline(always)]
    fn guesses(&self, channel: usize) -> [u8; 3] {
        let [left, up, corner] = [self.left, self.up, self.corner].map(|it| i32::from(it[channel]));
        [(left + up - corner).clamp(left.min(up), left.max(up)), left, up].map(|it| it as u8)
    }
}

#[derive(Default)]
struct Weights([i32; TAPS]);

impl Weights {
    #[inline(always)]
    fn predict(&self, mean: i32, taps: &[i32; TAPS]) -> i32 {
        const FROM_HALVES: u32 = FRACTION_BITS - 1;
        let sum: i32 = taps.iter().zip(self.0).map(|(tap, weight)| tap * weight).sum();
        ((mean << FROM_HALVES) + (sum >> (WEIGHT_BITS - FROM_HALVES)))
            .clamp(0, 255 << FRACTION_BITS)
    }

    #[inline(always)]
    fn learn(&mut self, taps: &[i32; TAPS], miss: i32) {
        let step =
            (miss << STEP_BITS) / (MIN_ENERGY + taps.iter().map(|tap| tap * tap).sum::<i32>());
        for (weight, tap) in self.0.iter_mut().zip(taps) {
            *weight =
                (*weight + ((step * tap) >> STEP_FRACTION_BITS)).clamp(-MAX_WEIGHT, MAX_WEIGHT);
        }
    }
}

/// What the last colour of the same pixel was.
#[derive(Default)]
struct Precedent {
    value: u8,
    error: u8,
    /// From each of its guesses.
    offsets: [u8; 3],
}

/// By the number of channels and the place in their order.
#[derive(Default)]
pub(super) struct Colours([[Weights; MAX_CHANNELS]; MAX_CHANNELS]);

/// An amount as a context, in steps of half a doubling.
#[inline(always)]
fn magnitude(amount: usize) -> usize {
    bit_width((amount * amount) as u64) as usize
}

impl Colours {
    /// Returns the pixel and its errors. A decoder ignores the `real` one.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        coder: &mut SymbolCoder<impl Isa, impl Coder>,
        channels: usize,
        around: &Around,
        real: Pixel,
    ) -> (Pixel, Pixel) {
        let (mut pixel, mut errors) = ([0; 4], [0; 4]);
        if channels == 0 {
            pixel[0] = code_index(coder, around, real[0]);
            return (pixel, errors);
        }
        let (mut taps, mut precedent, mut so_far) = ([0; TAPS], Precedent::default(), 0);
        for (&channel, weights) in ORDERS[channels - 1].iter().zip(&mut self.0[channels - 1]) {
            let (mean, slopes) = around.slopes(channel);
            taps[..SLOPES].copy_from_slice(&slopes);
            let exact = weights.predict(mean, &taps);
            let predicted = ((exact + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS) as u8;
            let symbol_context = SymbolContext::new(around, channel, predicted, &precedent, so_far);
            let value = symbol_context.code(coder, real[channel]);
            weights.learn(&taps, (i32::from(value) << FRACTION_BITS) - exact);

            (pixel[channel], errors[channel]) = (value, value.abs_diff(predicted));
            so_far = (so_far << 8 | usize::from(value)) & 0xffff;
            let is_opacity = channels.is_multiple_of(2) && channel == channels - 1;
            if !is_opacity {
                let offsets = around.guesses(channel).map(|guess| value.wrapping_sub(guess));
                precedent = Precedent { value, error: errors[channel], offsets };
                taps.copy_within(..SLOPES, SLOPES);
                (taps[TAPS - 2], taps[TAPS - 1]) = (2 * i32::from(value) - mean, taps[TAPS - 2]);
            }
        }
        (pixel, errors)
    }
}

/// What one channel is coded by.
struct SymbolContext {
    channel: usize,
    predicted: u8,
    /// Other guesses, each with what says how far it can be trusted.
    hints: [(u8, usize); 4],
    /// The magnitudes of the errors around it, and of that of the last colour.
    unrest: usize,
    last_error: usize,
    /// The last two channels of the same pixel.
    so_far: usize,
}

impl SymbolContext {
    #[inline(always)]
    fn new(
        around: &Around,
        channel: usize,
        predicted: u8,
        precedent: &Precedent,
        so_far: usize,
    ) -> Self {
        let (guesses, offsets) = (around.guesses(channel), precedent.offsets);
        let [median, left, up] = std::array::from_fn(|it| guesses[it].wrapping_add(offsets[it]));
        let spread: u32 = around.slopes(channel).1[..3].iter().map(|it| it.unsigned_abs()).sum();
        let (is_grey, is_full) =
            (around.left[channel] == around.left[1], around.up[channel] == u8::MAX);
        let hints = [
            (median, magnitude(spread as usize / 2) / 2),
            (left, usize::from(offsets[1] == 0)),
            (up, usize::from(offsets[2] == 0)),
            (precedent.value, usize::from(is_grey) + 2 * usize::from(is_full)),
        ];
        let [left, up, right] = around.errors.map(|errors| usize::from(errors[channel]));
        let (unrest, last_error) =
            (magnitude(2 * left + 2 * up + right), magnitude(precedent.error.into()));
        Self { channel, predicted, hints, unrest, last_error, so_far }
    }

    #[inline(always)]
    fn code(&self, coder: &mut SymbolCoder<impl Isa, impl Coder>, real: u8) -> u8 {
        /// What a hint says of a nibble, if it lies elsewhere.
        const ELSEWHERE: usize = 16;
        let Self { channel, predicted, unrest, last_error, so_far, .. } = *self;
        let classify = |value: u8| {
            let (class, place) = CLASSES[usize::from(value.wrapping_sub(predicted))];
            (usize::from(class), usize::from(place))
        };
        let ((class, real_place), hints) =
            (classify(real), self.hints.map(|(hint, _)| classify(hint)));
        let contexts = |said: [usize; 4], class: usize| {
            let [a, b, c, d] = std::array::from_fn(|it| [said[it], self.hints[it].1, 0]);
            [[unrest, last_error, class], a, b, c, d, [so_far, predicted.into(), class]]
        };
        let class = coder.ask(CLASS + channel, contexts(hints.map(|(class, _)| class), 0), class);

        let (step, mut place) = (class.div_ceil(2).min(LAST_STEP), 0);
        if step == LAST_STEP {
            let said = hints.map(|(its, place)| if its == class { place / 16 } else { ELSEWHERE });
            place = 16 * coder.ask(HIGH + channel, contexts(said, class), real_place / 16);
        }
        if step == LAST_STEP || SIZES[step + 1] - SIZES[step] > 1 {
            let said = hints.map(|(its, at)| {
                32 * step + if (its, at / 16) == (class, place / 16) { at % 16 } else { ELSEWHERE }
            });
            place += coder.ask(LOW + channel, contexts(said, class), real_place % 16);
        }
        let size = SIZES[step].wrapping_add(place as u8);
        if class % 2 == 1 { predicted.wrapping_add(size) } else { predicted.wrapping_sub(size) }
    }
}

/// Codes a byte that is no amount, by the bytes around it.
#[inline(always)]
fn code_index(coder: &mut SymbolCoder<impl Isa, impl Coder>, around: &Around, real: u8) -> u8 {
    let Around { left, up, corner, right, echo, .. } = *around;
    let [left, up, corner, right, echo] =
        [left, up, corner, right, echo].map(|it| usize::from(it[0]));
    let pairs = [[0, 0], [left, 0], [up, 0], [right, 0], [left, up], [corner, echo]];
    let contexts = |high: usize| pairs.map(|[first, second]| [first, second, high]);
    let high = coder.ask(HIGH_INDEX, contexts(0), usize::from(real / 16));
    (16 * high + coder.ask(LOW_INDEX, contexts(high), usize::from(real % 16))) as u8
}
