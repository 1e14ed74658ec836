//! Parses a stretch at the prices that the model has come to, and then codes it.

use super::copies::History;
use super::prices::{Prices, REACH, StepCosts};
use super::write::Writer;
use super::{Alignment, ROWS, STREAMS, stretch_end};
use crate::base::buffer::carve;
use crate::base::meter::MeterShare;
use crate::codec::Scratch;
use crate::parts::lz::Sequence;
use crate::parts::lz::ladder::{Rung, rungs};
use crate::parts::lz::matches::Matches;
use crate::parts::lz::optimal::{self, Arrivals, BIT, MAX_WEIGHED, Parser};
use crate::parts::survey::arm64_offset;
use crate::simd::{Isa, Row, dispatch};

/// How hard the encoder tries.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(super) rungs: &'static [Rung],
    pub(super) parser: optimal::Effort,
    /// From each of these lengths on, a block has twice as many parts. A cut costs 3 MB about 4%,
    /// and 20 MB about 1%. Four parts keep two threads busy with two each.
    pub(super) cuts: &'static [usize],
}

// Leaving out the key of three bytes costs 0.5%, and the key of nine as much. Each bit of patience
// gains about 0.3%, and takes a tenth longer.
impl Effort {
    pub(crate) const FAST: Self = Self {
        rungs: &rungs([4, 7, 16], [17, 19, 20]),
        parser: optimal::Effort { patience: -4 * BIT as i32, ..Self::NORMAL.parser },
        cuts: &[4 << 20, 8 << 20],
    };
    pub(crate) const NORMAL: Self = Self {
        rungs: &rungs([3, 5, 9, 20], [16, 19, 21, 22]),
        parser: optimal::Effort {
            arrivals: Arrivals::One,
            margin: 0,
            patience: -2 * BIT as i32,
            enough: 128,
        },
        cuts: &[2 << 20, 8 << 20],
    };
    pub(crate) const BEST: Self = Self {
        rungs: &rungs([3, 5, 7, 10, 16, 32], [16, 19, 21, 22, 22, 22]),
        parser: optimal::Effort {
            arrivals: Arrivals::Two,
            margin: 12 * BIT,
            patience: 0,
            enough: MAX_WEIGHED,
        },
        cuts: &[8 << 20],
    };

    /// Its rungs for `len` bytes. No table takes more than those do, which keeps to what sorting them
    /// would take.
    fn rungs(&self, len: usize) -> Vec<Rung> {
        const CHEAP: usize = 1 << 16;
        let most = (len / size_of::<u32>()).max(CHEAP).ilog2();
        self.rungs.iter().map(|&rung| Rung { bits: rung.bits.min(most), ..rung }).collect()
    }
}

fn finder_words(effort: &Effort, len: usize) -> usize {
    Matches::words(&effort.rungs(len), REACH, len, 0)
}

/// The room for each stream of a part of `len` bytes, but for that of the symbols. A stream that
/// needs more leaves next to nothing to gain.
fn side_rooms(len: usize) -> [usize; STREAMS - 1] {
    [len / 4 + 8, len / 2, len / 2]
}

/// For a part of `len` bytes.
pub(super) fn memory(effort: &Effort, len: usize) -> usize {
    lent_memory(effort, len) + optimal::MEMORY + size_of::<StepCosts>()
}

fn lent_memory(effort: &Effort, len: usize) -> usize {
    let rooms: usize = side_rooms(len).iter().sum();
    size_of::<[Row; ROWS]>() + size_of::<u32>() * finder_words(effort, len) + rooms
}

/// Puts the streams of a part at the start of `room`, which is as long as the part, unless they do
/// not fit. Returns the number of copies, and the length of each stream.
pub(super) fn encode(
    effort: &Effort,
    input: &[u8],
    room: &mut [u8],
    meter_share: &mut MeterShare,
    scratch: &mut Scratch,
) -> Option<(usize, [usize; STREAMS])> {
    let (cpu, len) = (scratch.cpu, input.len());
    let memory = &mut scratch.memory.lend(lent_memory(effort, len));
    let (rows, tables) = (carve(memory, ROWS), carve(memory, finder_words(effort, len)));
    let mut finder = Matches::new(cpu, input, &effort.rungs(len), REACH, 0, tables);
    let [flags, first, second] = side_rooms(len).map(|len| carve(memory, len));
    let mut writer = Writer::new(input, rows, [room, flags, first, second]);

    let (mut at, mut history, mut waiting, mut shift) = (0, History::START, 0, 0);
    while at < len {
        let (start, size) = (at, writer.coded_len());
        let alignment = dispatch!(cpu, |isa| alignment(isa, input, start, &mut shift));
        writer.alignments.push_back(alignment);
        let prices = dispatch!(cpu, |_| Prices::new(&writer.step_costs, &writer.tally, alignment));
        let parser = Parser { input, reach: REACH, prices: &prices, effort: effort.parser };
        let mut parse = parser.parse(cpu, &mut finder, start..stretch_end(start, len), history);
        let steps = parse.sequences.iter().map(|it| it.literals + it.len);
        (at, history) = (start + (steps.sum::<u32>() + parse.literals) as usize, parse.state);
        if let Some(first) = parse.sequences.first_mut() {
            first.literals += std::mem::take(&mut waiting);
        }
        waiting += parse.literals;
        if at == len {
            parse.sequences.push(Sequence { literals: waiting, ..Sequence::default() });
        }
        writer.tally.fade();
        dispatch!(cpu, |isa| writer.write(isa, &parse.sequences));
        meter_share.add((at - start) as u64, (writer.coded_len() - size) as u64);
    }

    let (copies, lens) = (writer.distances.copies, writer.finish());
    let mut rest = room.get_mut(lens[0]..)?;
    for (stream, &len) in [flags, first, second].into_iter().zip(&lens[1..]) {
        rest.split_off_mut(..len)?.copy_from_slice(stream.get(..len)?);
    }
    Some((copies, lens))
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
