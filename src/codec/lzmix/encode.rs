//! Parses a stretch at the prices that the model has come to, and then codes it.

use std::sync::mpsc;

use super::model::{self, Logits, Model};
use super::prices::{Prices, REACH};
use super::write::{Learner, Stretch, Writer};
use super::{Alignment, stretch_end};
use crate::base::buffer::Buffer;
use crate::base::idle_threads::Apart;
use crate::codec::Scratch;
use crate::parts::lz::ladder::{Rung, rungs};
use crate::parts::lz::matches::Matches;
use crate::parts::lz::optimal::{self, Arrivals, BIT, MAX_WEIGHED, Parser};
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
    let Scratch { cpu, memory, idle_threads, meter_share, .. } = scratch;
    let (logits, tables) =
        memory.lend(model::MEMORY + finder_memory(effort, input.len())).split_at_mut(model::MEMORY);
    let (rungs, tables) = (effort.rungs(input.len()), bytemuck::cast_slice_mut(tables));
    let (cpu, idle_threads) = (*cpu, idle_threads.for_len(input.len()));
    let mut with_finder = |chore: &mut (dyn FnMut() + Send),
                           parse: &mut dyn FnMut(&mut Matches)| {
        Matches::with_idle_threads((cpu, &idle_threads), input, &rungs, REACH, tables, chore, parse)
    };
    let learner = Learner::new(input, Logits::new(logits));
    let mut apart = Apart(Writer { learner, coder: RangeEncoder::new(room), meter_share });
    let (writer, mut reader) = (&mut apart.0, Reader { cpu, effort, input, shift: 0 });
    if idle_threads.available() == 1 {
        with_finder(&mut || {}, &mut |finder| {
            while let Some(stretch) = reader.next(finder, &mut writer.learner) {
                writer.write(cpu, &stretch);
            }
        });
    } else {
        // The helper writes too, so the parser takes its prices from a model of its own.
        let (mut memory, (sender, receiver)) = (Buffer::new(), mpsc::channel());
        let mut shadow = Learner::new(input, Logits::new(memory.lend(model::MEMORY)));
        let mut catch_up = move || receiver.try_iter().for_each(|it| writer.write(cpu, &it));
        with_finder(&mut catch_up, &mut |finder| {
            while let Some(stretch) = reader.next(finder, &mut shadow) {
                shadow.learn(cpu, &stretch);
                sender.send(stretch).expect("the writer waits for it");
            }
        });
        catch_up();
    }
    apart.0.coder.finish()
}

/// Parses the input, a stretch at a time.
struct Reader<'a> {
    cpu: Cpu,
    effort: &'a Effort,
    input: &'a [u8],
    /// That of the last words.
    shift: u32,
}

impl Reader<'_> {
    /// The stretch that follows what `learner` has learnt.
    fn next(&mut self, finder: &mut Matches, learner: &mut Learner) -> Option<Stretch> {
        let Self { cpu, effort, input, ref mut shift } = *self;
        let start = Some(learner.at).filter(|&at| at < input.len())?;
        let alignment = dispatch!(cpu, |isa| alignment(isa, input, start, shift));
        let model = Model::new(&mut learner.logits, alignment, start);
        let prices = dispatch!(cpu, |_| Prices::new(&model, &learner.tally));
        let parser = Parser { input, reach: REACH, prices: &prices, effort: effort.parser };
        let range = start..stretch_end(start, input.len());
        Some(Stretch { alignment, parse: parser.parse(cpu, finder, range, learner.history) })
    }
}

/// In words, bytes recur after four and eight far more often than after three and five. Where
/// they start is known for ARM64 code, and else taken to be as the last `shift` has it.
#[inline(always)]
fn alignment(isa: impl Isa, input: &[u8], at: usize, shift: &mut u32) -> Alignment {
    const SAMPLE: usize = 4 << 10;
    /// At 2, WebAssembly is 1% larger, and at 4, ARM64 is.
    const MIN_LEAD: u32 = 3;
    let sample = &input[at..input.len().min(at + SAMPLE)];
    if let Some(offset) = sample.first_chunk().and_then(|sample| arm64_offset(isa, sample)) {
        // The recogniser takes an opcode for the last byte of its word, but `arm64` has put it first.
        *shift = (at + offset + 3).wrapping_neg() as u32 % 4;
        return Alignment::Words { shift: *shift };
    }
    let recurring = |distances: [usize; 2]| -> u32 {
        let pairs = |distance| sample.iter().zip(sample.get(distance..).unwrap_or_default());
        distances
            .map(|distance| pairs(distance).map(|(a, b)| u32::from(a == b)).sum::<u32>())
            .iter()
            .sum()
    };
    if recurring([4, 8]) > MIN_LEAD * recurring([3, 5]).max(recurring([6, 7])) {
        Alignment::Words { shift: *shift }
    } else {
        Alignment::Bytes
    }
}
