//! The parser of the middle levels. A ladder gives each position one match. The parser takes the next
//! that pays, after probing for as long as that finds a better one.

mod cost_model;
mod stretch;

use std::ops::Range;

use cost_model::CostModel;
use stretch::{STRETCH, Stretch};

use super::Piece;
use super::blocks::Parse;
use super::prices::Forecast;
use super::rival::{Rival, measure};
use super::text::is_text;
use super::tokens::Tokens;
use crate::base::buffer::Buffer;
use crate::parts::deflate::REACH;
use crate::parts::lz::ladder::{BATCH, Ladder, Rung};
use crate::simd::{Cpu, Isa, dispatch};

/// How far before the end of a match each probe starts. The second gains 1%, and the third 0.1%.
const PROBES: [usize; 3] = [3, 8, 5];
/// A stretch is noise if it has fewer bytes than this beyond its number of tokens.
const MIN_COVERED: usize = 16;
/// A table of this length needs no check on a match's.
const LENS: usize = REACH.max_len.next_power_of_two();

#[derive(Clone, Copy)]
pub(super) enum Probes {
    One,
    Two,
    Three,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub rungs: &'static [Rung],
    pub probes: Probes,
    /// How often a match may be replaced.
    pub rounds: usize,
}

impl Effort {
    pub(super) fn memory(self, len: usize) -> usize {
        Ladder::words(self.rungs, REACH, len) * size_of::<u32>()
    }

    /// Which rungs are worth their time on a batch. A key of three bytes gains text only 0.6%, for
    /// a sixth of the time. In noise, one rung is enough to notice where it ends or repeats.
    #[inline(always)]
    fn rungs_for(self, is_text: bool, is_noise: bool) -> Range<usize> {
        let has_shortest = self.rungs[0].key_len == REACH.min_len;
        let first = usize::from(has_shortest && (is_text || is_noise));
        first..if is_noise { first + 1 } else { self.rungs.len() }
    }
}

pub(super) fn parse(
    cpu: Cpu,
    piece: Piece,
    effort: Effort,
    memory: &mut Buffer,
    parse: &mut Parse,
) {
    let (Piece { padded: input, start: mut at, end: last, .. }, Effort { rungs, probes, rounds }) =
        (piece, effort);
    let memory = memory.lend(Ladder::words(rungs, REACH, input.len()));
    let mut ladder = Ladder::new(input, rungs, REACH, memory);
    let mut stretch: Box<Stretch> = bytemuck::zeroed_box();
    let mut forecast = Forecast::new(&input[at..last.min(at + STRETCH)]);
    let mut cost_model = CostModel::new(&forecast, rungs[0]);
    let mut is_noise = false;
    for start in (0..last).step_by(STRETCH) {
        let end = last.min(start + STRETCH);
        dispatch!(cpu, |isa| {
            for batch in (start..end).step_by(BATCH) {
                let rungs = effort.rungs_for(is_text(isa, input, batch), is_noise);
                stretch.fill(isa, &mut ladder, batch, rungs, cost_model.near);
            }
        });
        if at >= end {
            continue;
        }
        let (from, known) = (at, parse.tokens.as_slice().len());
        let (search, tokens) = (
            Search { input, stretch: &stretch, cost_model: &cost_model, rounds },
            &mut parse.tokens,
        );
        at = match probes {
            Probes::One => dispatch!(cpu, |isa| search.run::<1>(isa, at..end, tokens)),
            Probes::Two => dispatch!(cpu, |isa| search.run::<2>(isa, at..end, tokens)),
            Probes::Three => dispatch!(cpu, |isa| search.run::<3>(isa, at..end, tokens)),
        };
        is_noise = at - from < parse.tokens.as_slice().len() - known + MIN_COVERED;
        if let Some(short_block) = parse.end_short_block_if_full(at) {
            dispatch!(cpu, |_| {
                forecast.learn(&short_block.counts);
                cost_model = CostModel::new(&forecast, rungs[0]);
            });
        }
    }
    parse.finish(input, at);
}

#[derive(Clone, Copy)]
struct Search<'a> {
    input: &'a [u8],
    stretch: &'a Stretch,
    cost_model: &'a CostModel,
    rounds: usize,
}

impl Search<'_> {
    /// Parses `range` with the first `N` probes. Returns where its tokens end, which may be later.
    #[inline(always)]
    fn run<const N: usize>(self, isa: impl Isa, range: Range<usize>, sink: &mut Tokens) -> usize {
        let (Self { input, stretch, cost_model, rounds }, Range { start: mut at, end }) =
            (self, range);
        let (mut tokens, mut anchor) = (std::mem::take(sink), at);
        while at < end {
            at += stretch.gap(at);
            let distance = stretch.distance(at, 0);
            if at >= end || distance == 0 {
                continue;
            }
            let mut best = Rival { delay: 0, len: measure(isa, input, at, distance), distance };
            for _ in 0..rounds {
                let Some(better) = self.probe::<N>(isa, at, best) else { break };
                (at, best) = (at + better.delay, Rival { delay: 0, ..better });
                if at >= end {
                    break;
                }
            }
            if !cost_model.pays(best) {
                at += 1;
                continue;
            }
            tokens.put_literals(input, anchor, at - anchor);
            tokens.put_copy(best.len, best.distance as u32);
            (at, anchor) = (at + best.len, at + best.len);
        }
        tokens.put_literals(input, anchor, end.saturating_sub(anchor));
        *sink = tokens;
        anchor.max(end)
    }

    /// The best rival of a match at `at`, if that is better.
    #[inline(always)]
    fn probe<const N: usize>(self, isa: impl Isa, at: usize, known: Rival) -> Option<Rival> {
        let mut rivals = [known; N];
        for (rival, back) in rivals.iter_mut().zip(PROBES) {
            let distance = self.stretch.distance(at, known.len.saturating_sub(back).max(1));
            *rival = Rival::at(isa, self.input, at, distance);
        }
        // Most get no further, and are not worth pricing.
        if rivals.iter().fold(0, |end, rival| end.max(rival.delay + rival.len)) <= known.len {
            return None;
        }
        let best = rivals.iter().map(|&rival| self.cost_model.bid(rival)).max()?;
        (best > self.cost_model.bid(known)).then(|| best.rival())
    }
}
