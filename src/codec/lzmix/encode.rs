//! Parses a stretch at the prices that the model has come to, and then codes it.

use bytemuck::Zeroable;

use super::copies::History;
use super::facts::{Facts, bytes_before};
use super::model::{self, Model, Votes};
use super::prices::{Prices, REACH, Tally};
use super::{Grain, stretch_end};
use crate::base::meter::Gauge;
use crate::codec::Scratch;
use crate::parts::lz::ladder::{Rung, rungs};
use crate::parts::lz::matches::Matches;
use crate::parts::lz::optimal::{self, Arrivals, BIT, MAX_WEIGHED, Parse, Parser};
use crate::parts::lz::{Match, Sequence};
use crate::parts::range::RangeEncoder;
use crate::parts::survey::arm64_offset;
use crate::simd::{Cpu, Isa, dispatch};

/// How hard the encoder tries.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    rungs: &'static [Rung],
    parser: optimal::Effort,
}

// Leaving out the key of three bytes costs 0.5%, and the key of nine as much. Each bit of patience
// gains about 0.3%, and takes a tenth longer.
impl Effort {
    pub(crate) const FAST: Self = Self {
        rungs: &rungs([4, 7, 16], [17, 19, 20]),
        parser: optimal::Effort { patience: -4 * BIT as i32, ..Self::NORMAL.parser },
    };
    pub(crate) const NORMAL: Self = Self {
        rungs: &rungs([3, 5, 9, 20], [16, 19, 21, 22]),
        parser: optimal::Effort {
            arrivals: Arrivals::One,
            margin: 0,
            patience: -2 * BIT as i32,
            enough: 128,
        },
    };
    pub(crate) const BEST: Self = Self {
        rungs: &rungs([3, 5, 7, 10, 16, 32], [16, 19, 21, 22, 22, 22]),
        parser: optimal::Effort {
            arrivals: Arrivals::Two,
            margin: 12 * BIT,
            patience: 0,
            enough: MAX_WEIGHED,
        },
    };

    /// Its rungs for `len` bytes. No table takes more than those do, which keeps to what sorting them
    /// would take.
    fn rungs(&self, len: usize) -> Vec<Rung> {
        const CHEAP: usize = 1 << 16;
        let most = (len / size_of::<u32>()).max(CHEAP).ilog2();
        self.rungs.iter().map(|&rung| Rung { bits: rung.bits.min(most), ..rung }).collect()
    }
}

fn finder_memory(effort: &Effort, len: usize) -> usize {
    size_of::<u32>() * Matches::words(&effort.rungs(len), REACH, len, 0)
}

pub(super) fn memory(effort: &Effort, len: usize) -> usize {
    finder_memory(effort, len) + optimal::MEMORY + model::MEMORY
}

/// Returns the length of the stream, which is at least that of `room` if it did not fit.
pub(super) fn encode(
    effort: &Effort,
    input: &[u8],
    room: &mut [u8],
    scratch: &mut Scratch,
) -> usize {
    let Scratch { cpu, memory, crew, gauge, .. } = scratch;
    let (votes, tables) =
        memory.lend(model::MEMORY + finder_memory(effort, input.len())).split_at_mut(model::MEMORY);
    let (rungs, tables) = (effort.rungs(input.len()), bytemuck::cast_slice_mut(tables));
    Matches::with_crew((*cpu, crew), input, &rungs, REACH, tables, |finder| {
        encode_with(*cpu, effort, input, finder, Votes::new(votes), room, gauge)
    })
}

fn encode_with(
    cpu: Cpu,
    effort: &Effort,
    input: &[u8],
    finder: &mut Matches,
    mut votes: Votes,
    room: &mut [u8],
    gauge: &mut Gauge,
) -> usize {
    let mut writer = Writer {
        input,
        coder: RangeEncoder::new(room),
        at: 0,
        history: History::START,
        literals: 0,
        tally: Tally::zeroed(),
    };
    let mut shift = 0;
    while writer.at < input.len() {
        let (start, size) = (writer.at, writer.coder.position());
        let grain = dispatch!(cpu, |isa| grain(isa, input, start, &mut shift));
        let mut model = Model::new(&mut votes, grain, start);
        let prices = dispatch!(cpu, |_| Prices::new(&model, &writer.tally));
        let parser = Parser { input, reach: REACH, prices: &prices, effort: effort.parser };
        let parse =
            parser.parse(cpu, finder, start..stretch_end(start, input.len()), writer.history);
        writer.tally.fade();
        grain.code(&mut writer.coder);
        dispatch!(cpu, |isa| writer.write(isa, &mut model, &parse));
        gauge.add((writer.at - start) as u64, (writer.coder.position() - size) as u64);
    }
    writer.coder.finish()
}

/// In words, bytes recur after four and eight far more often than after three and five. Where
/// they start is known for ARM64 code, and else taken to be as the last `shift` has it.
#[inline(always)]
fn grain(isa: impl Isa, input: &[u8], at: usize, shift: &mut u32) -> Grain {
    const SAMPLE: usize = 4 << 10;
    /// At 2, WebAssembly is 1% larger, and at 4, ARM64 is.
    const MIN_LEAD: u32 = 3;
    let sample = &input[at..input.len().min(at + SAMPLE)];
    if let Some(offset) = sample.first_chunk().and_then(|sample| arm64_offset(isa, sample)) {
        // The recogniser takes an opcode for the last byte of its word, but `arm64` has put it first.
        *shift = (at + offset + 3).wrapping_neg() as u32 % 4;
        return Grain::Words { shift: *shift };
    }
    let recurring = |distances: [usize; 2]| -> u32 {
        let pairs = |distance| sample.iter().zip(sample.get(distance..).unwrap_or_default());
        distances
            .map(|distance| pairs(distance).map(|(a, b)| u32::from(a == b)).sum::<u32>())
            .iter()
            .sum()
    };
    if recurring([4, 8]) > MIN_LEAD * recurring([3, 5]).max(recurring([6, 7])) {
        Grain::Words { shift: *shift }
    } else {
        Grain::Bytes
    }
}

struct Writer<'a> {
    input: &'a [u8],
    coder: RangeEncoder<'a>,
    /// Where the next step starts, and what it follows.
    at: usize,
    history: History,
    literals: u32,
    tally: Tally,
}

impl Writer<'_> {
    #[inline(always)]
    fn write(&mut self, isa: impl Isa, model: &mut Model, parse: &Parse<History>) {
        let rest = Sequence { literals: parse.literals, ..Sequence::default() };
        for &Sequence { literals, len, distance } in parse.sequences.iter().chain([&rest]) {
            for _ in 0..literals {
                let facts = self.facts(model.grain);
                model.literal(isa, &mut self.coder, facts, Some(self.input[self.at]));
                (self.at, self.literals) = (self.at + 1, self.literals + 1);
            }
            if len > 0 {
                let (facts, copy) = (self.facts(model.grain), Match { len, distance });
                self.tally.add(&self.history, self.literals, copy);
                model.literal(isa, &mut self.coder, facts, None);
                model.copy(
                    isa,
                    &mut self.coder,
                    facts,
                    &self.input[..self.at],
                    &mut self.history,
                    copy,
                );
                (self.at, self.literals) = (self.at + len as usize, 0);
            }
        }
    }

    #[inline(always)]
    fn facts(&self, grain: Grain) -> Facts {
        let Self { input, at, ref history, literals, .. } = *self;
        Facts::new(input, at, bytes_before(input, at), history, literals, grain)
    }
}
