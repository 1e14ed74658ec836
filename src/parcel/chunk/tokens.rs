//! Codes a token, given its forecast. All of it is part of the format.

use super::Token;
use super::corrections::{CorrectionCoder, Question};
use super::predictor::{Forecast, Predictor};
use crate::base::error::{Corrupt, require};
use crate::bits::bit_width;
use crate::parts::deflate::{REACH, WINDOW};
use crate::parts::logits::Coder;
use crate::simd::Isa;

// The answers to `Question::Token`.
const AS_FORECAST: usize = 0;
/// A literal in the place of the copy that was found, or that copy in the place of a literal.
const THE_OTHER: usize = 1;
/// From here on, a copy that is 0, 1, 2 or more bytes shorter than the one that was found.
const SHORTER: usize = 2;
const OTHER_LEN: usize = 15;

/// Sources are counted among this many candidates.
const SOURCE_DEPTH: usize = 1024;
/// The answer to `Question::Source` for one that is not among those. Others are the width of a rank.
const UNRANKED: usize = 11;

/// What the tokens so far tell about the next.
#[derive(Default)]
pub(super) struct History {
    /// The last two answers to `Question::Token`, from the latest.
    answers: [usize; 2],
    last_len: usize,
    last_source: usize,
}

fn width(number: usize) -> usize {
    bit_width(number as u64) as usize
}

/// A length as a context: the short ones apart, and the long ones by their width.
fn class(len: usize) -> usize {
    if len < 16 { len } else { 11 + width(len) }
}

impl History {
    /// Codes the token that is next for `predictor`, and returns it. An encoder gives it as `real`.
    #[inline(always)]
    pub(super) fn code<I: Isa>(
        &mut self,
        corrections: &mut CorrectionCoder<I, impl Coder>,
        predictor: &mut Predictor<I>,
        forecast: &Forecast,
        real: Option<Token>,
    ) -> Result<Token, Corrupt> {
        let Forecast { here, next } = *forecast;
        let other = if next.len > 0 { here.token() } else { Token::LITERAL };
        let answer = real.map_or(0, |real| match here.len.checked_sub(real.len()) {
            _ if real == forecast.token() => AS_FORECAST,
            _ if real == other => THE_OTHER,
            missing => missing.map_or(OTHER_LEN, |missing| OTHER_LEN.min(SHORTER + missing)),
        });

        let (sequel, overlap) = predictor.sequel(here.len);
        let (len, far) = (class(here.len), width(here.distance));
        let lead = next.len.saturating_sub(here.len).min(4);
        let state = if here.len == 0 { 0 } else { 1 + lead.min(1) };
        let over_runner_up = if here.runner_up == 0 { 0 } else { class(here.len - here.runner_up) };
        let [last, before] = self.answers;
        let contexts = [
            [state, len, far],
            [state, class(overlap), class(here.len - overlap).min(4) + 5 * class(sequel).min(8)],
            [state, over_runner_up, far / 2],
            [lead + 5 * len.min(6), far / 2, width(next.distance) / 2],
            [state + 3 * last, before.min(SHORTER), class(self.last_len).min(4)],
        ];
        let answer = corrections.ask(Question::Token, contexts, answer);

        let token = match answer {
            AS_FORECAST => forecast.token(),
            THE_OTHER => other,
            _ => {
                let len = match answer {
                    OTHER_LEN => self.code_len(corrections, forecast, overlap, real),
                    _ => here.len.saturating_sub(answer - SHORTER),
                };
                require((REACH.min_len..=predictor.left()).contains(&len), OUT_OF_TEXT)?;
                let distance = self.code_source(corrections, predictor, forecast, len, real)?;
                Token::copy(len, distance)
            }
        };
        (self.answers, self.last_len) = ([answer, last], token.len());
        Ok(token)
    }

    #[inline(always)]
    fn code_len<I: Isa>(
        &self,
        corrections: &mut CorrectionCoder<I, impl Coder>,
        Forecast { here, .. }: &Forecast,
        overlap: usize,
        real: Option<Token>,
    ) -> usize {
        let excess = real.map_or(0, |real| real.len() - REACH.min_len);
        let hints = [0, here.len, here.runner_up, here.len - overlap, self.last_len]
            .map(|len| len.saturating_sub(REACH.min_len));
        let high = corrections.ask(Question::HighLen, hints.map(|it| [it / 16, 0, 0]), excess / 16);
        let contexts = hints.map(|it| [if it / 16 == high { it % 16 } else { 16 }, high.min(1), 0]);
        REACH.min_len + 16 * high + corrections.ask(Question::LowLen, contexts, excess % 16)
    }

    #[inline(always)]
    fn code_source<I: Isa>(
        &mut self,
        corrections: &mut CorrectionCoder<I, impl Coder>,
        predictor: &Predictor<I>,
        Forecast { here, .. }: &Forecast,
        len: usize,
        real: Option<Token>,
    ) -> Result<usize, Corrupt> {
        let sources = || predictor.chains.sources(predictor.at, len, SOURCE_DEPTH);
        let distance = real.map_or(1, Token::distance);
        let nearest = sources().next();
        let rank = match nearest.filter(|_| real.is_some()) {
            Some(nearest) if nearest < distance => {
                sources().take_while(|&it| it <= distance).position(|it| it == distance)
            }
            nearest => (nearest == Some(distance)).then_some(0),
        };
        let relation = usize::from(len >= here.len) + usize::from(len > here.len);
        let contexts = [
            [relation, 0, 0],
            [relation, class(len), 0],
            [relation, width(here.distance), usize::from(len <= here.runner_up)],
            [relation, self.last_source, 0],
            [relation, nearest.map_or(0, width), 0],
        ];
        let answer = corrections.ask(Question::Source, contexts, rank.map_or(UNRANKED, width));
        self.last_source = answer;
        let distance = match answer as u32 {
            0 => nearest,
            _ if answer >= UNRANKED => {
                Some(1 + corrections.coder.raw(WINDOW.ilog2(), distance as u32 - 1) as usize)
            }
            width => {
                let low_bits = corrections.coder.raw(width - 1, rank.unwrap_or(0) as u32);
                let rank = (1 << (width - 1) | low_bits) as usize;
                real.map(Token::distance).or_else(|| sources().nth(rank))
            }
        };
        distance.ok_or(Corrupt(OUT_OF_TEXT))
    }
}

const OUT_OF_TEXT: &str = "a correction makes a copy that cannot be";
