//! Fits groups of contexts, and modes of literals, to the symbols of a frame.

use super::effort::DecodingCost;
use super::frame::{FrameLayout, Groups};
use super::literal::Mode;
use super::symbols::Symbols;
use crate::parts::clusters::{Clusterer, Grouping};
use crate::parts::histogram::BIT;

const BYTE: u64 = 8 * BIT;
/// About what a frame takes beside its streams: mostly the states of the coder.
const FRAME_PRICE: u64 = 120 * BYTE;
/// A mode is chosen by this many of the latest literals of its kind.
const MODE_SAMPLE: usize = 64 << 10;
/// Differences are taken to cost one part in this many less than they seem to. They gain more than
/// bytes do from a parse that is made for them: this saves 1 to 2% on programs and databases.
const DIFFERENCES_FAVOUR: u64 = 32;
/// Fewer literals cannot pay for the tables of a mode.
const MIN_MODELLED: usize = 512;

/// How often each symbol of a frame occurs in each stream.
pub(super) struct Model {
    pub lows: Grouping,
    pub extras: Grouping,
    pub tokens: Grouping,
    pub lengths: Grouping,
    pub literals: Literals,
    /// The frame's size in units of [`BIT`], and the price of the time that it takes to decode.
    pub cost: u64,
}

pub(super) enum Literals {
    Plain(Box<Grouping>),
    /// The first of each sequence, and the later ones.
    Modelled(Box<[(Mode, Grouping); 2]>),
}

/// Makes models.
pub(super) struct Fitter {
    pub clusterer: Clusterer,
    pub decoding_cost: DecodingCost,
}

impl Fitter {
    /// The model for all of `chunks` as one frame.
    pub(super) fn fit(&mut self, chunks: &[Symbols]) -> Model {
        let each = || chunks.iter();
        let lows =
            self.group(each().flat_map(|it| &it.spellings).map(|spelling| (0, spelling.low)));
        let extras = self.group(each().flat_map(|it| &it.extras).map(|&byte| (0, byte)));
        let tokens = self.group(each().flat_map(|it| &it.tokens).copied());
        let lengths = self.group(each().flat_map(|it| &it.lengths).copied());
        let raw_bits: u64 =
            each().flat_map(|it| &it.spellings).map(|it| u64::from(it.raw_bits)).sum();
        let fields: u64 = [&lows, &extras, &tokens, &lengths].map(|field| field.cost).iter().sum();
        let other_cost = FRAME_PRICE + raw_bits * BIT + fields;
        let (literals, literals_cost) = self.fit_literals(chunks, other_cost);
        let cost = other_cost + literals_cost;
        Model { lows, extras, tokens, lengths, literals, cost }
    }

    /// The better way to code the literals, and its cost, in a frame whose rest has `other_cost`.
    fn fit_literals(&mut self, chunks: &[Symbols], other_cost: u64) -> (Literals, u64) {
        let plain = self.group(chunks.iter().flat_map(|it| &it.literals).map(|&byte| (0, byte)));
        let count = |of: fn(&Symbols) -> usize| chunks.iter().map(of).sum::<usize>();
        let (literals, sequences) = (count(|it| it.literals.len()), count(|it| it.tokens.len()));
        let (steps, len) = (literals + sequences, count(|it| it.len));
        let time = self.decoding_cost.price_of_modelling(other_cost + plain.cost, steps, len);
        if literals >= MIN_MODELLED {
            let kinds = [0, 1].map(|kind| self.fit_kind(chunks, kind));
            let cost = kinds[0].1.cost + kinds[1].1.cost + time;
            if cost < plain.cost {
                return (Literals::Modelled(Box::new(kinds)), cost);
            }
        }
        let cost = plain.cost;
        (Literals::Plain(Box::new(plain)), cost)
    }

    /// The best mode for one kind of literals, and their groups in it.
    fn fit_kind(&mut self, chunks: &[Symbols], kind: usize) -> (Mode, Grouping) {
        let (mut sample, mut wanted) = (Vec::new(), MODE_SAMPLE);
        for literals in chunks.iter().rev().map(|chunk| &chunk.by_kind[kind]) {
            let taken = wanted.min(literals.len());
            sample.push(&literals[literals.len() - taken..]);
            wanted -= taken;
        }
        let estimate = |&mode: &Mode| {
            let pairs = sample.iter().copied().flatten().map(|literal| literal.pair(mode));
            let cost = self.clusterer.count(pairs).estimate();
            cost - u64::from(mode.is_difference) * (cost / DIFFERENCES_FAVOUR)
        };
        let mode = Mode::ALL.into_iter().min_by_key(estimate).expect("there are modes");
        let literals = chunks.iter().flat_map(|chunk| &chunk.by_kind[kind]);
        (mode, self.group(literals.map(|literal| literal.pair(mode))))
    }

    fn group(&mut self, pairs: impl Iterator<Item = (u8, u8)>) -> Grouping {
        self.clusterer.count(pairs).group(u64::from(self.decoding_cost.stream) * BYTE)
    }
}

impl Model {
    pub(super) fn layout(&self) -> FrameLayout {
        let groups = |it: &Grouping| Groups { count: it.counts.len(), of_context: it.groups };
        let literals = match &self.literals {
            Literals::Plain(_) => None,
            Literals::Modelled(kinds) => {
                Some(kinds.each_ref().map(|(mode, it)| (*mode, groups(it))))
            }
        };
        FrameLayout { tokens: groups(&self.tokens), lengths: groups(&self.lengths), literals }
    }
}
