//! Codes rows of pixels. All of it is part of the format.
//!
//! Most pixels of a drawing or a screenshot are one that is known: a neighbour, or the **echo**,
//! which is what followed the last time that the neighbours were the same. So a pixel is first asked
//! which it is. Only if it is new is its [colour](super::colour) coded.

use super::colour::{Around, Colours};
use super::rows::{FILTERS, Pixel, refilter, unfilter};
use super::symbol_coder::{self, FILTER, SymbolCoder, WHICH};
use super::{MAX_WIDTH, Picture};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{HASH_FACTOR, bit_width};
use crate::parts::logits::Coder;
use crate::simd::Isa;

/// Zeros on both sides of a row stand for what lies outside.
const MARGIN: usize = 2;
/// The most pixels that are remembered, and how many of those have one slot among the places.
const MAX_HISTORY: usize = 1 << 22;
const HISTORY_PER_PLACE: usize = 8;
/// An echo that has been right this many times in a row is followed without a look for another.
const STEADY: usize = 16;
const MAX_STREAK: usize = 1023;

/// What a pixel is. Between these are the one to its left and the one above.
const ECHO: u8 = 0;
const NEW: u8 = 3;

/// A row, and what was learnt in coding it.
#[derive(Default)]
struct Line {
    pixels: Vec<Pixel>,
    /// How far each channel was from its prediction.
    errors: Vec<Pixel>,
    answers: Vec<u8>,
}

pub(super) struct Model<'a, I, C> {
    pub symbol_coder: SymbolCoder<I, C>,
    colours: Colours,
    /// The present row, and the two above it.
    lines: [Line; 3],
    filter: usize,
    /// A ring of the pixels so far, and their number.
    history: &'a mut [Pixel],
    count: usize,
    /// By a hash of its neighbours, the number of a pixel.
    places: &'a mut [u32],
    /// The number of the echo, and how often in a row it has been right.
    echo: usize,
    streak: usize,
    /// By the width of the streak, the chance in 2^32 that a flat place does not go on.
    surprises: [u32; 11],
}

fn history_len(len: usize) -> usize {
    len.clamp(1 << 10, MAX_HISTORY).next_power_of_two()
}

fn places_len(len: usize) -> usize {
    history_len(len) / HISTORY_PER_PLACE
}

pub(super) fn memory(len: usize) -> usize {
    let lines = 3 * len.min(MAX_WIDTH) * (2 * size_of::<Pixel>() + 1);
    (history_len(len) + places_len(len)) * size_of::<Pixel>() + symbol_coder::MEMORY + lines
}

impl<'a, I: Isa, C: Coder> Model<'a, I, C> {
    /// For the pictures of a block of `len` bytes.
    pub(super) fn new(isa: I, coder: C, len: usize, memory: &'a mut Buffer) -> Self {
        let memory = memory.lend(history_len(len) + places_len(len));
        memory.fill(0);
        let (history, places) = memory.split_at_mut(history_len(len));
        Self {
            symbol_coder: SymbolCoder::new(isa, coder),
            colours: Colours::default(),
            lines: Default::default(),
            filter: 0,
            history: bytemuck::cast_slice_mut(history),
            count: 0,
            places,
            echo: 0,
            streak: 0,
            surprises: [1 << 28; _],
        }
    }

    fn start(&mut self, picture: &Picture) {
        for Line { pixels, errors, answers } in &mut self.lines {
            let len = picture.width + 2 * MARGIN;
            for bytes in [pixels, errors] {
                bytes.clear();
                bytes.resize(len, [0; 4]);
            }
            answers.clear();
            answers.resize(len, ECHO);
        }
    }

    #[inline(always)]
    pub(super) fn encode(&mut self, picture: &Picture, rows: &[u8]) {
        self.start(picture);
        for row in rows.chunks_exact(picture.stride()) {
            self.lines.rotate_right(1);
            let ([line, above, _], filter) = (&mut self.lines, usize::from(row[0]));
            unfilter(
                filter,
                &row[1..],
                picture.pixel_len(),
                &above.pixels[MARGIN..],
                &mut line.pixels[MARGIN..],
            );
            self.code_row(picture, filter);
        }
    }

    #[inline(always)]
    pub(super) fn decode(&mut self, picture: &Picture, rows: &mut [u8]) -> Result<(), Corrupt> {
        self.start(picture);
        for row in rows.chunks_exact_mut(picture.stride()) {
            self.lines.rotate_right(1);
            self.code_row(picture, 0);
            require(
                self.filter < FILTERS && !self.symbol_coder.coder.has_run_out(),
                "a row of pixels is damaged",
            )?;
            let [line, above, _] = &self.lines;
            row[0] = self.filter as u8;
            refilter(
                self.filter,
                &line.pixels[MARGIN..],
                picture.pixel_len(),
                &above.pixels[MARGIN..],
                &mut row[1..],
            );
        }
        Ok(())
    }

    /// Codes the present row and its `filter`. A decoder ignores both, and sets them.
    #[inline(always)]
    fn code_row(&mut self, picture: &Picture, filter: usize) {
        let contexts = [[self.filter, 0, 0]; _];
        self.filter = self.symbol_coder.ask(FILTER, contexts, filter);
        // An echo may be from a picture with more channels.
        let mask = u32::MAX >> (32 - 8 * picture.pixel_len());
        for x in MARGIN..MARGIN + picture.width {
            let [line, above, far_above] = &self.lines;
            let (real, left) = (line.pixels[x], line.pixels[x - 1]);
            let [corner, up, right] =
                *above.pixels[x - 1..].first_chunk().expect("there is a margin");
            let is_flat = [corner, up, right, self.echo(mask)] == [left; 4];
            let (far_left, far_up) = (line.pixels[x - 2], far_above.pixels[x]);
            let (pixel, answer, errors) = if is_flat && !self.is_surprise(real != left) {
                (left, ECHO, [0; 4])
            } else {
                let [line, above, _] = &self.lines;
                let errors = [line.errors[x - 1], above.errors[x], above.errors[x + 1]];
                self.seek_echo([left, up, corner, right, far_left, far_up]);
                let around = Around {
                    left,
                    up,
                    corner,
                    right,
                    far_left,
                    far_up,
                    echo: self.echo(mask),
                    errors,
                };
                self.code_pixel(picture.channels, x, is_flat, &around, real)
            };
            let line = &mut self.lines[0];
            (line.pixels[x], line.answers[x], line.errors[x]) = (pixel, answer, errors);
            self.streak = if answer == ECHO { MAX_STREAK.min(self.streak + 1) } else { 0 };
            self.history[self.count & (self.history.len() - 1)] = pixel;
            (self.count, self.echo) = (self.count + 1, self.echo + 1);
        }
    }

    #[inline(always)]
    fn echo(&self, mask: u32) -> Pixel {
        (u32::from_le_bytes(self.history[self.echo & (self.history.len() - 1)]) & mask)
            .to_le_bytes()
    }

    /// Notes that the next pixel has these `neighbours`, and looks for one that had them too.
    #[inline(always)]
    fn seek_echo(&mut self, neighbours: [Pixel; 6]) {
        let hash = neighbours.iter().fold(0, |hash: u64, &pixel| {
            (hash.rotate_left(32) ^ u64::from(u32::from_le_bytes(pixel))).wrapping_mul(HASH_FACTOR)
        });
        let place = &mut self.places[(hash >> 32) as usize & (self.places.len() - 1)];
        // It is seldom in the cache, so it is read only if it is wanted.
        if self.streak >= STEADY {
            *place = self.count as u32;
            return;
        }
        let earlier = std::mem::replace(place, self.count as u32) as usize;
        let before =
            |back: usize| self.history[earlier.wrapping_sub(back) & (self.history.len() - 1)];
        let [left, .., far_left, _] = neighbours;
        if earlier > 0 && [before(1), before(2)] == [left, far_left] {
            self.echo = earlier;
        }
    }

    /// Codes whether a pixel differs where its neighbours and its echo are all the same.
    #[inline(always)]
    fn is_surprise(&mut self, is_surprise: bool) -> bool {
        const SLOWNESS: u32 = 9;
        let chance = &mut self.surprises[bit_width(self.streak as u64) as usize];
        let is_surprise = self.symbol_coder.coder.bit((*chance >> 16) as u16 | 1, is_surprise);
        *chance = if is_surprise {
            *chance + (!*chance >> SLOWNESS)
        } else {
            *chance - (*chance >> SLOWNESS)
        };
        is_surprise
    }

    /// Returns the pixel at `x`, what it is, and its errors.
    #[inline(always)]
    fn code_pixel(
        &mut self,
        channels: usize,
        x: usize,
        is_surprise: bool,
        around: &Around,
        real: Pixel,
    ) -> (Pixel, u8, Pixel) {
        let Around { left, up, corner, right, far_left, far_up, echo, errors } = *around;
        let [line, above, _] = &self.lines;
        let bits = |pairs: &[(Pixel, Pixel)]| {
            pairs.iter().fold(0, |bits, (a, b)| 2 * bits + usize::from(a == b))
        };
        let twins = 2 * bits(&[(echo, left), (echo, up), (left, up)]) + usize::from(is_surprise);
        let shape =
            bits(&[(left, corner), (up, corner), (up, right), (left, far_left), (up, far_up)]);
        let answers =
            [line.answers[x - 1], above.answers[x], above.answers[x + 1], above.answers[x - 1]];
        let answers = answers.iter().fold(0, |all, &answer| 4 * all + usize::from(answer));
        let unrest: usize = errors.as_flattened().iter().map(|&error| usize::from(error)).sum();
        let contexts = [
            [twins, shape, 0],
            [twins, answers, 0],
            [twins, bit_width(self.streak as u64) as usize, shape >> 2],
            [twins, bit_width(unrest as u64) as usize, channels],
            [twins, digest(left), digest(up)],
            [twins, digest(echo), 0],
        ];
        let known = [echo, left, up];
        let answer = known.iter().position(|&it| it == real).unwrap_or(NEW.into());
        let answer = self.symbol_coder.ask(WHICH, contexts, answer);
        if let Some(&pixel) = known.get(answer) {
            return (pixel, answer as u8, [0; 4]);
        }
        let (pixel, errors) = self.colours.code(&mut self.symbol_coder, channels, around, real);
        (pixel, NEW, errors)
    }
}

/// A pixel in 16 bits.
#[inline(always)]
fn digest(pixel: Pixel) -> usize {
    (u64::from(u32::from_le_bytes(pixel)).wrapping_mul(HASH_FACTOR) >> 48) as usize
}
