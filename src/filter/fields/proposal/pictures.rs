//! Finds the picture that the numbers of a column are written in.

use crate::base::fraction::Fraction;
use crate::bits::common_len;
use crate::filter::fields::picture::{
    CAPITAL_HEX, DECIMAL, MAX_AFFIX, MAX_PLACES, Picture, SENARY, SMALL_HEX,
};

/// Pictures are judged by this many fields, and drawn from this many of those.
const SAMPLE_LEN: usize = 96;
const MODELS: usize = 4;
/// Words such as `NULL` may stand for a number, but only this many kinds.
const MAX_BLANKS: usize = 2;
/// This share of the fields that have a digit must fit.
const FITTING: Fraction = Fraction(3, 4);
/// A field that does not fit costs its own digits, and about this many more.
const MISFIT_DIGITS: usize = 6;
/// What a further decimal costs in each field that does, in digits. Many are zeros.
const FOR_A_DECIMAL: Fraction = Fraction(1, 4);

/// The picture that suits `texts` best, if they are numbers.
pub(super) fn best(texts: &[&[u8]]) -> Option<Picture> {
    let spread = texts.iter().step_by(texts.len().div_ceil(SAMPLE_LEN)).copied();
    let (sample, mut blanks): (Vec<&[u8]>, Vec<&[u8]>) =
        spread.partition(|text| text.iter().any(u8::is_ascii_digit));
    blanks.sort_unstable();
    blanks.dedup();
    if blanks.len() > MAX_BLANKS.max(sample.len() / 8) {
        return None;
    }
    let frame = Frame::of(&sample)?;
    let bodies: Vec<&[u8]> = sample.iter().filter_map(|text| frame.body(text)).collect();

    // Whole numbers may be too rare among fractions for the sample to have one.
    let has_bare = texts
        .iter()
        .filter_map(|text| frame.body(text))
        .any(|body| !body.is_empty() && body.iter().all(u8::is_ascii_digit));
    let misfit_cost = MISFIT_DIGITS + bodies.iter().map(|body| body.len()).min()?;
    let judged = candidates(&bodies, has_bare).filter_map(|(places, trim)| {
        let picture =
            Picture { prefix: frame.prefix.into(), places, trim, suffix: frame.suffix.into() };
        let fitting =
            sample.iter().filter(|text| picture.read(text, &mut [0; _]).is_some()).count();
        let decimals = if trim > 0 { decimals(&picture.places).unwrap_or(0) } else { 0 };
        let cost = (sample.len() - fitting) * misfit_cost + FOR_A_DECIMAL.of(decimals * fitting);
        let rank = (cost, picture.places[0] != DECIMAL, picture.places.len());
        (fitting > FITTING.of(sample.len())).then_some((rank, picture))
    });
    judged.min_by_key(|(rank, _)| *rank).map(|(_, picture)| picture)
}

/// Places, each with their trim: of fractions, of some of `bodies` themselves, and of integers.
fn candidates(bodies: &[&[u8]], has_bare: bool) -> impl Iterator<Item = (Vec<u8>, usize)> {
    let shortest = bodies.iter().copied().min_by_key(|body| body.len()).unwrap_or_default();
    let models = bodies.iter().copied().step_by(bodies.len().div_ceil(MODELS)).chain([shortest]);
    let is_padded = bodies.iter().any(|body| matches!(body, [b'0', _, ..]));
    let width = if is_padded { shortest.len() } else { 1 };
    let integers = [DECIMAL, SMALL_HEX, CAPITAL_HEX].map(|place| vec![place; width]);
    let untrimmed = models.map(places_of).chain(integers).map(|places| (places, 0));
    fractions(bodies, has_bare).into_iter().chain(untrimmed).filter(|(places, _)| {
        places.len() <= MAX_PLACES && places.first().is_some_and(|&first| first <= CAPITAL_HEX)
    })
}

/// What stands around the digits.
struct Frame<'a> {
    prefix: &'a [u8],
    suffix: &'a [u8],
}

impl<'a> Frame<'a> {
    /// What most of `texts` have of what stands around the digits of the middle one.
    fn of(texts: &[&'a [u8]]) -> Option<Self> {
        let model = *texts.get(texts.len() / 2)?;
        let shared = |shared: &dyn Fn(&[u8]) -> usize| {
            let mut lens: Vec<usize> = texts.iter().map(|text| shared(text)).collect();
            lens.sort_unstable();
            lens[texts.len() / 16].min(MAX_AFFIX)
        };
        let hex_mark = model.windows(2).position(|pair| pair == b"0x").map(|at| at + 2);
        let first = hex_mark.or(model.iter().position(u8::is_ascii_digit))?;
        let first = first - usize::from(model[..first] == *b"-");
        let prefix = &model[..first.min(shared(&|text| common_len(text, model)))];
        // Zeros that all numbers end in are no part of them, as with milliseconds shown as microseconds.
        let after = model.iter().rev().position(|byte| matches!(byte, b'1'..=b'9'));
        let last_digit = model.iter().rev().position(u8::is_ascii_digit)?;
        let after = after.unwrap_or(last_digit).min(model.len() - first);
        let ending = |text: &[u8]| {
            text.iter().rev().zip(model.iter().rev()).take_while(|(a, b)| a == b).count()
        };
        Some(Self { prefix, suffix: &model[model.len() - after.min(shared(&ending))..] })
    }

    /// What is within it, but for a sign.
    fn body<'b>(&self, text: &'b [u8]) -> Option<&'b [u8]> {
        let body = text.strip_prefix(self.prefix)?.strip_suffix(self.suffix)?;
        Some(body.strip_prefix(b"-").unwrap_or(body))
    }
}

/// How many bytes follow the last point.
fn decimals(body: &[u8]) -> Option<usize> {
    body.iter().rev().position(|&byte| byte == b'.')
}

/// The places and the trim of fractions that leave out zeros, for each precision in `bodies`. If the
/// column `has_bare` whole numbers, they leave out the point too.
fn fractions(bodies: &[&[u8]], has_bare: bool) -> Vec<(Vec<u8>, usize)> {
    let mut precisions: Vec<Option<usize>> = bodies.iter().map(|body| decimals(body)).collect();
    precisions.sort_unstable();
    precisions.dedup();
    let fraction = |decimals: usize| {
        let places = [&[DECIMAL, b'.'][..], &vec![DECIMAL; decimals]].concat();
        (places, if has_bare { decimals + 1 } else { decimals.saturating_sub(1) })
    };
    precisions.into_iter().flatten().take(MAX_PLACES).map(fraction).collect()
}

/// `body` with its digits left open.
fn places_of(body: &[u8]) -> Vec<u8> {
    let place = |(at, &byte): (usize, &u8)| match byte {
        b'0'..=b'5' if at > 0 && body[at - 1] == b':' => SENARY,
        b'0'..=b'9' => DECIMAL,
        _ => byte,
    };
    body.iter().enumerate().map(place).collect()
}
