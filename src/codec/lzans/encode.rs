//! Parses a block a chunk at a time, and gathers the chunks into frames.
//!
//! The parse depends on the prices, and the prices on the parse. So each chunk is parsed at the
//! prices of the frame so far, and perhaps again at those that it has then led to. It joins that
//! frame unless it is cheaper in a new one.

use super::effort::Effort;
use super::model::{Fitter, Model};
use super::prices::{Prices, REACH};
use super::symbols::Symbols;
use super::token::History;
use super::{MAX_SYMBOLS, MIN_FRAME_LEN, max_symbols, write};
use crate::base::buffer::Buffer;
use crate::codec::Scratch;
use crate::parts::clusters::Clusterer;
use crate::parts::histogram::BIT;
use crate::parts::lz::Sequence;
use crate::parts::lz::matches::Matches;
use crate::parts::lz::optimal::{self, Parse, Parser};
use crate::simd::Cpu;

/// Halving this gains nothing in size, and takes twice as long to fit models. Just under a power of
/// two, it leaves the finder room to look ahead.
const CHUNK_LEN: usize = 255 << 10;
/// The first chunk starts from a guess at the prices, and gets this many passes more.
const WARM_UP_PASSES: usize = 1;
/// What a new frame is worth beyond its first chunk: the chunks that follow share its tables, and
/// are parsed at prices that suit them better. On programs and databases this gains 1%.
const FRESH_START: u64 = 300 * 8 * BIT;

// A copy has two bytes and three symbols, so any chunk can be a frame.
const _: () = assert!(CHUNK_LEN >= MIN_FRAME_LEN && 2 * CHUNK_LEN <= MAX_SYMBOLS);

pub(super) fn memory(effort: &Effort, len: usize) -> usize {
    let finder = size_of::<u32>() * Matches::words(effort.rungs, REACH, len, CHUNK_LEN);
    let sequences = 2 * size_of::<Sequence>() * len.min(CHUNK_LEN) / REACH.min_len;
    // A full frame is written while the first chunk of the next waits.
    let symbols = max_symbols(len) * (2 * Symbols::MEMORY_EACH + write::MEMORY_EACH);
    finder + optimal::MEMORY + sequences + Clusterer::MEMORY + symbols
}

pub(super) fn encode(
    effort: &Effort,
    input: &[u8],
    output: &mut Buffer,
    scratch: &mut Scratch,
) -> usize {
    let Scratch { cpu, memory, streams, meter_share, .. } = scratch;
    let cpu = *cpu;
    // Room for noise, as growing would hold the output twice.
    output.spare(input.len() + input.len() / 64);
    let memory = memory.lend(Matches::words(effort.rungs, REACH, input.len(), CHUNK_LEN));
    let mut fitter = Fitter { clusterer: Clusterer::new(cpu), decoding_cost: effort.decoding_cost };
    let mut encoder = Encoder {
        cpu,
        effort,
        input,
        finder: Matches::new(cpu, input, effort.rungs, REACH, CHUNK_LEN, memory),
        at: 0,
        history: History::START,
        chunks: Vec::new(),
        model: fitter.fit(&[Symbols::guess(&input[..input.len().min(CHUNK_LEN)])]),
        fitter,
    };
    let mut tables = 0;
    while encoder.at < input.len() {
        let (at, size) = (encoder.at, output.len());
        if let Some((chunks, model)) = encoder.add_chunk() {
            tables += write::frame(cpu, &chunks, &model, output, streams);
        }
        meter_share.add((encoder.at - at) as u64, (output.len() - size) as u64);
    }
    if !input.is_empty() {
        tables += write::frame(cpu, &encoder.chunks, &encoder.model, output, streams);
    }
    tables
}

struct Encoder<'a> {
    cpu: Cpu,
    effort: &'a Effort,
    input: &'a [u8],
    finder: Matches<'a>,
    fitter: Fitter,
    /// Where the next chunk starts, and what it follows.
    at: usize,
    history: History,
    /// The frame so far.
    chunks: Vec<Symbols>,
    model: Model,
}

impl Encoder<'_> {
    /// Parses the next chunk. If that starts a new frame, returns the one before it.
    fn add_chunk(&mut self) -> Option<(Vec<Symbols>, Model)> {
        let mut prices = Prices::new(&self.model, self.effort.decoding_cost);
        for _ in 1..self.effort.passes + if self.at == 0 { WARM_UP_PASSES } else { 0 } {
            let (chunk, _) = self.parse(&prices);
            self.chunks.push(chunk);
            prices = Prices::new(&self.fit().0, self.effort.decoding_cost);
            self.chunks.pop();
        }
        let (chunk, history) = self.parse(&prices);
        (self.at, self.history) = (self.at + chunk.len, history);
        self.chunks.push(chunk);
        let (model, first) = self.fit();
        let before = std::mem::replace(&mut self.model, model);
        (first > 0).then(|| (self.chunks.drain(..first).collect(), before))
    }

    /// The symbols of the next chunk, and the history after it.
    fn parse(&mut self, prices: &Prices) -> (Symbols, History) {
        let Self { cpu, input, at, history, .. } = *self;
        let parser = Parser { input, reach: REACH, prices, effort: self.effort.parser };
        let Parse { mut sequences, literals, mut state } =
            parser.parse(cpu, &mut self.finder, at..input.len().min(at + CHUNK_LEN), history);
        // Literals at the end go with a copy of no bytes.
        if literals > 0 {
            sequences.push(Sequence { literals, len: 0, distance: state.recent[0] });
            state = state.after(literals, state.recent[0]);
        }
        (Symbols::of(input, at, history, &sequences), state)
    }

    /// The model of the frame that the last chunk is best put in, and the index of that frame's first.
    fn fit(&mut self) -> (Model, usize) {
        let last = self.chunks.len() - 1;
        let alone = self.fitter.fit(&self.chunks[last..]);
        if last > 0 && self.chunks.iter().map(Symbols::count).sum::<usize>() <= MAX_SYMBOLS {
            let joint = self.fitter.fit(&self.chunks);
            if joint.cost + FRESH_START < self.model.cost + alone.cost {
                return (joint, 0);
            }
        }
        (alone, last)
    }
}
