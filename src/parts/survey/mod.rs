//! A quick look at a block, which tells text, machine code, records and noise apart.
//!
//! It reads a sample at the start of every window, and joins like windows into stretches. A wrong
//! verdict costs size, never correctness, and no constant here is part of the format.

mod code;
mod records;
mod text;

use std::ops::Range;

pub(crate) use code::{X86_CALL, arm64_offset};
use records::{Autocorrelation, Binary};

use crate::base::fraction::Fraction;
use crate::simd::{Cpu, dispatch};

/// Shorter windows find the edges of stretches more exactly, and take longer.
const WINDOW: usize = 4096;
/// How much of a window is read. The thresholds of all the tests are for this many bytes.
const SAMPLE: usize = 1024;

type Sample = [u8; SAMPLE];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Machine {
    /// x86 and x86-64.
    X86,
    Arm64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Text,
    Code(Machine),
    /// Numbers or records of this many bytes.
    Records(usize),
    /// Bytes that are all about as frequent.
    Noise,
    Other,
}

/// A stretch of a block with one kind of content.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stretch {
    pub range: Range<usize>,
    pub content: Class,
}

/// Content that a single sample gives away.
struct Recognised {
    content: Class,
    /// Where in the sample it starts.
    offset: usize,
}

/// The stretches of `block`, which cover it in order.
pub(crate) fn survey(cpu: Cpu, block: &[u8]) -> Vec<Stretch> {
    let (mut stretches, mut binary) = (Stretches::default(), Binary::default());
    dispatch!(cpu, |isa| {
        for (start, window) in (0..).step_by(WINDOW).zip(block.chunks(WINDOW)) {
            let end = start + window.len();
            let Some(sample) = window.first_chunk() else {
                // A last window that is too short to judge goes with what came before it.
                stretches.close(&mut binary);
                stretches.add(start..end, stretches.last_content());
                continue;
            };
            let recognised = match text::recognise(isa, sample) {
                None => code::recognise(isa, sample),
                text => text,
            };
            if let Some(Recognised { content, offset }) = recognised {
                stretches.close(&mut binary);
                stretches.add(start..start + offset, Class::Other);
                stretches.add(start + offset..end, content);
                continue;
            }
            let autocorrelation = Autocorrelation::of(isa, sample);
            if !binary.admits(&autocorrelation) {
                stretches.close(&mut binary);
            }
            binary.add(start..end, &autocorrelation, sample);
        }
    });
    stretches.close(&mut binary);
    stretches.with_gaps_bridged()
}

#[derive(Default)]
struct Stretches(Vec<Stretch>);

impl Stretches {
    /// How many stretches back a gap may start.
    const MAX_BRIDGED: usize = 8;

    fn last_content(&self) -> Class {
        self.0.last().map_or(Class::Other, |last| last.content)
    }

    /// Appends a stretch, or extends the last one up to its end if that has the same content.
    fn add(&mut self, range: Range<usize>, content: Class) {
        match self.0.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if last.content == content => last.range.end = range.end,
            _ => self.0.push(Stretch { range, content }),
        }
    }

    /// Appends the windows that `binary` has gathered, if any, and empties it.
    fn close(&mut self, binary: &mut Binary) {
        if let Some(Stretch { range, content }) = binary.take() {
            self.add(range, content);
        }
    }

    /// Joins like stretches that only a short stretch of something else keeps apart.
    fn with_gaps_bridged(self) -> Vec<Stretch> {
        let mut joined = Self::default();
        for stretch in self.0 {
            let mut candidates = joined.0.iter().rev().take(Self::MAX_BRIDGED);
            let between = candidates.position(|earlier| {
                earlier.content == stretch.content
                    && stretch.range.start - earlier.range.end <= longest_gap(earlier, &stretch)
            });
            joined.0.truncate(joined.0.len() - between.unwrap_or(0));
            joined.add(stretch.range, stretch.content);
        }
        joined.0
    }
}

/// The longest gap between two like stretches that is taken for the same. Longer gaps make fewer
/// and larger regions, and put more data through a filter that does not suit it.
fn longest_gap(earlier: &Stretch, later: &Stretch) -> usize {
    /// Of the code so far. Jump tables and code with few calls lie within a program's text.
    const IN_CODE: Fraction = Fraction(1, 4);
    const LEAST_IN_CODE: usize = 2 * WINDOW;
    const MOST_IN_CODE: usize = 64 * WINDOW;
    /// Of both stretches together.
    const IN_DATA: Fraction = Fraction(1, 8);
    match later.content {
        Class::Text | Class::Other => 0,
        Class::Code(_) => IN_CODE.of(earlier.range.len()).clamp(LEAST_IN_CODE, MOST_IN_CODE),
        Class::Records(_) | Class::Noise => IN_DATA.of(earlier.range.len() + later.range.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn each_kind_of_content_becomes_one_stretch() {
        let len = 16 * WINDOW;
        let counters: Vec<u8> =
            (0..len as u64 / 8).flat_map(|it| (it + 0x1122_3344_5566_7788).to_le_bytes()).collect();
        let kinds = [
            (testing::prose(len), Class::Text),
            (testing::x86_code(len), Class::Code(Machine::X86)),
            (testing::noise(len), Class::Noise),
            (testing::arm64_code(len), Class::Code(Machine::Arm64)),
            (counters, Class::Records(8)),
        ];
        let block: Vec<u8> = kinds.iter().flat_map(|(bytes, _)| bytes.clone()).collect();
        let expected = (0..).step_by(len).zip(kinds);
        let expected = expected.map(|(at, (_, content))| Stretch { range: at..at + len, content });
        assert_eq!(survey(Cpu::detect(), &block), expected.collect::<Vec<_>>());
    }
}
