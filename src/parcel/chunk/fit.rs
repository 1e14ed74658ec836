//! Finds the encoder parameters that predict a chunk best. Nothing here is part of the format.
//!
//! A DEFLATE stream does not say how it was made. So the predictor is run on a sample of the
//! chunk's tokens, and its misses are counted. The parameters of the last chunk come first, as the
//! streams of one archive mostly have one maker. If they miss, zlib's nine levels are tried, and
//! then other values for each setting of the best. That search is slow, so short chunks share a
//! limited amount of it.

use super::chains::Tables;
use super::parameters::{EncoderParameters, MAX_DEPTH, MAX_HASH_BITS};
use super::predictor::Predictor;
use super::source::Source;
use super::{Text, Token};
use crate::base::error::Corrupt;
use crate::base::fraction::Fraction;
use crate::parcel::SHARE;
use crate::parts::deflate::{REACH, STORED, WINDOW};
use crate::simd::{Cpu, dispatch};

/// Encoder parameters are tried on the tokens of about this many bytes. They differ most once the
/// window is full.
pub(super) const SAMPLE: usize = 96 << 10;
/// A flat picture has few tokens in that, so it takes at least this many runs of them.
const MIN_RUNS: usize = 2;
/// A sample is read this many tokens at a time.
const HELPING: usize = 1 << 10;
/// A set of parameters that is no better by the time that the best has this many misses is given
/// up. And one that searches deeper must be this much better, as every decoder will pay for that.
const TELLING: usize = 512;
const FOR_DEPTH: Fraction = Fraction(1, 32);
/// A copy that the search has not seen counts as this many more misses, as all of it must be coded.
const UNSEEN_WEIGHT: usize = 3;
/// Blocks may be empty, so a sample also ends after this many reads.
const MAX_HELPINGS: usize = 1 << 10;
/// This many bytes of samples may be searched for one guess, and each counts as at least this long.
/// Beyond that, streams of many makers are described less well, but in bounded time.
const EFFORT: usize = 10 * SAMPLE;
const MIN_EFFORT: usize = 8 << 10;
/// Where the best set misses this share of the tokens, the encoder is of another kind, and all sets
/// are alike.
const FAR_OFF: Fraction = Fraction(1, 16);

/// zlib's reach is its window less this.
const LOOKAHEAD: usize = 262;

/// How zlib, and gzip and Info-ZIP with it, behave at a level that is lazy. These numbers are facts
/// about their output, and the tests hold them against it.
const fn lazy(
    good_length: usize,
    max_lazy: usize,
    nice_length: usize,
    depth: usize,
) -> EncoderParameters {
    EncoderParameters {
        key_len: 3,
        hash_bits: 15,
        depth,
        reach: WINDOW - LOOKAHEAD,
        triple_reach: 4096,
        shortest: REACH.min_len,
        nice_length,
        max_lazy,
        good_length,
        entered_up_to: REACH.max_len,
        entered_last: 0,
    }
}

const fn greedy(entered_up_to: usize, nice_length: usize, depth: usize) -> EncoderParameters {
    EncoderParameters {
        entered_up_to,
        triple_reach: WINDOW,
        ..lazy(REACH.max_len, 0, nice_length, depth)
    }
}

/// Levels 6, 9, 1, and then the rare ones.
pub(super) const LEVELS: [EncoderParameters; 9] = [
    lazy(8, 16, 128, 128),
    lazy(32, 258, 258, 4096),
    greedy(4, 8, 4),
    lazy(8, 32, 128, 256),
    lazy(32, 128, 258, 1024),
    lazy(8, 16, 32, 32),
    lazy(4, 4, 16, 16),
    greedy(6, 32, 32),
    greedy(5, 16, 8),
];

/// A setting, and the values that it is tried with.
type Setting = (fn(&mut EncoderParameters) -> &mut usize, &'static [usize]);

const SETTINGS: [Setting; 7] = [
    (|parameters| &mut parameters.hash_bits, &[MAX_HASH_BITS, 15, 14, 12]),
    (|parameters| &mut parameters.depth, &[1, 2, 6, 12, 36, 128, 600, MAX_DEPTH]),
    (|parameters| &mut parameters.max_lazy, &[0, 16, 64, REACH.max_len]),
    (|parameters| &mut parameters.nice_length, &[32, 64, 128, REACH.max_len]),
    (|parameters| &mut parameters.good_length, &[0, 8, REACH.max_len]),
    (|parameters| &mut parameters.entered_up_to, &[0, REACH.max_len]),
    (|parameters| &mut parameters.entered_last, &[1, 2]),
];

/// What the chunks before one suggest for it.
pub(in crate::parcel) struct Guess {
    parameters: EncoderParameters,
    /// How much of [`EFFORT`] is left.
    effort: usize,
    /// Its misses when it was found, among this many tokens.
    misses: usize,
    tokens: usize,
}

impl Default for Guess {
    fn default() -> Self {
        Self { parameters: LEVELS[0], effort: EFFORT, misses: 0, tokens: 0 }
    }
}

/// The first tokens of a chunk that are not stored.
struct Sample<'a> {
    cpu: Cpu,
    text: Text<'a>,
    /// Runs of tokens, each after this many stored bytes.
    runs: Vec<(usize, Vec<Token>)>,
    tables: &'a mut Tables,
    best: EncoderParameters,
    /// Those of the best, after each run.
    misses: Vec<usize>,
}

impl Guess {
    /// The parameters, unless they have missed some tokens.
    pub(super) fn exact(&self) -> Option<EncoderParameters> {
        (self.misses == 0).then_some(self.parameters)
    }

    /// The encoder parameters for a chunk, which become the guess for the next.
    pub(super) fn fit(
        &mut self,
        cpu: Cpu,
        source: &Source,
        text: Text,
        tables: &mut Tables,
    ) -> Result<EncoderParameters, Corrupt> {
        let runs = sample(source.clone())?;
        let mut sample =
            Sample { cpu, text, runs, tables, best: self.parameters, misses: Vec::new() };
        sample.misses = sample.misses_of(self.parameters).unwrap_or_default();
        let (misses, tokens) = (sample.least_misses(), sample.tokens().count());
        let len = text.content().len();
        let is_as_good = self.misses > 0
            && misses <= 1 + Fraction(2 * self.misses as u64, self.tokens as u64).of(tokens);
        if misses == 0 {
            self.misses = 0;
        } else if len >= SHARE || !is_as_good && self.effort > 0 {
            sample.improve();
            let is_far_off = sample.least_misses() > FAR_OFF.of(tokens);
            let spent = if is_far_off { EFFORT } else { len.clamp(MIN_EFFORT, SAMPLE) };
            let effort = self.effort.saturating_sub(spent);
            *self = Self { parameters: sample.best, effort, misses: sample.least_misses(), tokens };
        }
        Ok(self.parameters)
    }
}

fn sample(mut source: Source) -> Result<Vec<(usize, Vec<Token>)>, Corrupt> {
    let (mut runs, mut stored, mut len) = (Vec::new(), 0, 0);
    for _ in 0..MAX_HELPINGS {
        if len >= SAMPLE && runs.len() >= MIN_RUNS || source.is_empty() {
            break;
        }
        let mut tokens = Vec::new();
        let outline = source.next(&mut tokens, HELPING)?.outline;
        stored += outline.count.filter(|_| outline.kind == STORED).unwrap_or(0);
        len += tokens.iter().map(|token| token.len()).sum::<usize>();
        if !tokens.is_empty() {
            runs.push((std::mem::take(&mut stored), tokens));
        }
    }
    Ok(runs)
}

impl Sample<'_> {
    fn tokens(&self) -> impl Iterator<Item = Token> {
        self.runs.iter().flat_map(|(_, tokens)| tokens).copied()
    }

    fn least_misses(&self) -> usize {
        self.misses.last().copied().unwrap_or(0)
    }

    /// The misses of `parameters` after each run, unless it falls behind the best so far.
    fn misses_of(&mut self, parameters: EncoderParameters) -> Option<Vec<usize>> {
        let Self { cpu, text, ref runs, misses: ref to_beat, .. } = *self;
        dispatch!(cpu, |isa| {
            let mut predictor = Predictor::new(isa, text, parameters, self.tables);
            let (mut all, mut misses) = (Vec::new(), 0);
            for (number, (stored, tokens)) in runs.iter().enumerate() {
                predictor.pass(*stored);
                for &token in tokens {
                    let forecast = predictor.forecast();
                    let is_unseen = token.len() > forecast.here.len.max(1);
                    misses += usize::from(token != forecast.token())
                        + UNSEEN_WEIGHT * usize::from(is_unseen);
                    predictor.advance(token, &forecast);
                }
                if let (Some(&so_far), Some(&in_all)) = (to_beat.get(number), to_beat.last()) {
                    let is_no_better = misses >= so_far && so_far >= TELLING;
                    if is_no_better || misses >= in_all {
                        return None;
                    }
                }
                all.push(misses);
            }
            Some(all)
        })
    }

    /// Keeps `parameters` if it misses fewer tokens than the best so far.
    fn try_out(&mut self, parameters: EncoderParameters) {
        let least = self.least_misses();
        if least > 0
            && parameters != self.best
            && let Some(misses) = self.misses_of(parameters)
        {
            let margin = if parameters.depth > self.best.depth { FOR_DEPTH.of(least) } else { 0 };
            if misses.last().is_some_and(|&misses| misses + margin < least) {
                (self.best, self.misses) = (parameters, misses);
            }
        }
    }

    /// Tries each level as it is, and then within the bounds that the tokens show. Then turns each
    /// setting of the best.
    fn improve(&mut self) {
        LEVELS[..3].iter().for_each(|&level| self.try_out(level));
        let bound = self.bounds();
        LEVELS.iter().for_each(|&level| self.try_out(bound(level)));
        let key_len = if self.best.key_len == 3 { 4 } else { 3 };
        let shortest = self.best.shortest.max(key_len);
        self.try_out(EncoderParameters { key_len, shortest, ..self.best });
        for (setting, values) in SETTINGS {
            for &value in values {
                let mut parameters = self.best;
                *setting(&mut parameters) = value;
                if parameters.leaves_gaps() || parameters.entered_last == 0 {
                    self.try_out(parameters);
                }
            }
        }
    }

    /// What makes the parameters forecast no copy that is shorter or further than any in the sample.
    fn bounds(&self) -> impl Fn(EncoderParameters) -> EncoderParameters + use<> {
        let copies = || self.tokens().filter(|&token| token != Token::LITERAL);
        let shortest = copies().map(Token::len).min().unwrap_or(REACH.max_len);
        let furthest = copies().map(Token::distance).max().unwrap_or(0);
        let triples = copies().filter(|copy| copy.len() == REACH.min_len);
        let furthest_triple = triples.map(Token::distance).max().unwrap_or(0);
        let reach = match (furthest + LOOKAHEAD).next_power_of_two() - LOOKAHEAD {
            _ if furthest <= 1 => furthest,
            reach => reach.min(WINDOW),
        };
        move |parameters| EncoderParameters {
            key_len: if shortest == 4 { 4 } else { 3 },
            shortest,
            reach,
            triple_reach: parameters.triple_reach.max(furthest_triple.next_power_of_two()),
            ..parameters
        }
    }
}
