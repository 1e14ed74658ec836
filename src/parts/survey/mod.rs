//! A quick look at a block, which tells text, tables, machine code, records and noise apart.
//!
//! It reads the start of every window, and joins like windows into sections. A wrong verdict costs
//! size, never correctness.

use std::ops::Range;

use super::fields::common_delimiter;
use super::histogram::{self, BIT};
use crate::bits::load;
use crate::simd::{Cpu, Isa, dispatch};

const WINDOW: usize = 4096;
/// How much of a window is read.
const SAMPLE: usize = 1024;
/// The longest record that is looked for.
const MAX_STRIDE: usize = 128;
/// How much of a window is compared with itself at every stride.
const STRIDE_SAMPLE: usize = 768;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Machine {
    /// x86 and x86-64.
    X86,
    Arm64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Text,
    /// Lines of fields, with this delimiter.
    Table(u8),
    Code(Machine),
    /// Numbers or records of this many bytes.
    Records(usize),
    /// Bytes that are all about as frequent.
    Noise,
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Section {
    pub range: Range<usize>,
    pub content: Content,
}

/// The sections of `block`, which cover it in order.
pub(crate) fn survey(cpu: Cpu, block: &[u8]) -> Vec<Section> {
    let mut sections = Vec::new();
    let mut binary = Binary::default();
    dispatch!(cpu, |isa| {
        for (start, window) in (0..).step_by(WINDOW).zip(block.chunks(WINDOW)) {
            let range = start..start + window.len();
            let Some(sample) = window.first_chunk() else {
                binary.close(&mut sections);
                let content = sections.last().map_or(Content::Other, |last: &Section| last.content);
                extend(&mut sections, Section { range, content });
                continue;
            };
            if let Some((content, phase)) = recognise(isa, sample) {
                binary.close(&mut sections);
                extend(
                    &mut sections,
                    Section { range: start..start + phase, content: Content::Other },
                );
                extend(&mut sections, Section { range: start + phase..range.end, content });
                continue;
            }
            let echoes = Echoes::of(isa, sample);
            if !binary.admits(&echoes) {
                binary.close(&mut sections);
            }
            binary.add(range, &echoes, sample);
        }
    });
    binary.close(&mut sections);
    bridge_gaps(sections)
}

/// Appends `section`, as part of the last one if that is of its kind.
fn extend(sections: &mut Vec<Section>, section: Section) {
    match sections.last_mut() {
        _ if section.range.is_empty() => {}
        Some(last) if last.content == section.content => last.range.end = section.range.end,
        _ => sections.push(section),
    }
}

/// Joins sections of one kind that only a short stretch of something else keeps apart.
fn bridge_gaps(sections: Vec<Section>) -> Vec<Section> {
    let mut joined: Vec<Section> = Vec::new();
    for section in sections {
        let reach = |earlier: &Section| match section.content {
            Content::Text | Content::Other => 0,
            Content::Code(_) => (earlier.range.len() / 4).clamp(2 * WINDOW, 64 * WINDOW),
            _ => (earlier.range.len() + section.range.len()) / 8,
        };
        let earlier = joined.iter().rev().take(8).position(|earlier| {
            earlier.content == section.content
                && section.range.start - earlier.range.end <= reach(earlier)
        });
        joined.truncate(joined.len() - earlier.unwrap_or(0));
        extend(&mut joined, section);
    }
    joined
}

/// Tells text and machine code by their bytes. Also returns where in `sample` that starts.
#[inline(always)]
fn recognise(isa: impl Isa, sample: &[u8; SAMPLE]) -> Option<(Content, usize)> {
    let (mut controls, mut high, mut continuations) = (0, 0, 0);
    for &chunk in sample.as_chunks().0 {
        controls +=
            (isa.range_mask(chunk, 0, 31) & !isa.range_mask(chunk, b'\t', b'\r')).count_ones();
        high += isa.range_mask(chunk, 0x80, 0xff).count_ones();
        continuations += (isa.range_mask(chunk, 0xc2, 0xf4) << 1
            & isa.range_mask(chunk, 0x80, 0xbf))
        .count_ones();
    }
    if controls <= 4 && high <= 64 + 4 * continuations {
        return Some((common_delimiter(sample).map_or(Content::Text, Content::Table), 0));
    }

    let (mut moves, mut calls, mut unlinked_calls) = (0, 0, 0);
    let mut opcodes = [[0; 3]; 4];
    for at in (0..SAMPLE - 64).step_by(64) {
        let (chunk, tops) = (load(sample, at), load::<64>(sample, at + 4));
        let is = |byte| isa.equal_mask(chunk, [byte; 64]);
        moves += (is(0x89) | is(0x8b) | is(0x8d) | is(0x0f)).count_ones();
        calls += (is(0xe8) & (isa.equal_mask(tops, [0; 64]) | isa.equal_mask(tops, [0xff; 64])))
            .count_ones();
        unlinked_calls += (is(0xe8) & is(0) >> 1 & is(0) >> 2 & is(0) >> 3).count_ones();
        // The top bytes of common ARM64 instructions: loads and stores, arithmetic, branches.
        let groups = [
            is(0xf9) | is(0xa9) | is(0xb9) | is(0x39) | is(0xfd),
            is(0xaa) | is(0x91) | is(0x52) | is(0xd2) | is(0x2a) | is(0x8b),
            is(0x94) | is(0x97) | is(0x54) | is(0x14) | is(0x17),
        ];
        for (phase, counts) in opcodes.iter_mut().enumerate() {
            for (count, group) in counts.iter_mut().zip(groups) {
                *count += (group & 0x8888_8888_8888_8888u64.rotate_left(phase as u32)).count_ones();
            }
        }
    }
    let is_arm64 = |counts: &[u32; 3]| {
        counts.iter().all(|&count| count >= 4) && counts.iter().sum::<u32>() >= 90
    };
    if let Some(phase) = opcodes.iter().position(is_arm64) {
        Some((Content::Code(Machine::Arm64), phase))
    } else {
        // Before linking, calls are all zeros, which converting would only spoil.
        let is_linked = calls > 2 * unlinked_calls;
        (moves >= 36 && calls >= 2)
            .then_some((if is_linked { Content::Code(Machine::X86) } else { Content::Other }, 0))
    }
}

/// For each stride less one, how many sampled bytes equal the byte that far on.
#[derive(Clone, Copy)]
struct Echoes {
    counts: [u32; MAX_STRIDE],
    windows: u32,
}

impl Default for Echoes {
    fn default() -> Self {
        Self { counts: [0; MAX_STRIDE], windows: 0 }
    }
}

impl Echoes {
    #[inline(always)]
    fn of(isa: impl Isa, sample: &[u8; SAMPLE]) -> Self {
        let mut echoes = Self { windows: 1, ..Self::default() };
        for (stride, count) in (1..).zip(&mut echoes.counts) {
            for at in (0..STRIDE_SAMPLE).step_by(64) {
                *count += isa.equal_mask(load(sample, at), load(sample, at + stride)).count_ones();
            }
        }
        echoes
    }

    fn mean(&self) -> u32 {
        (self.counts.iter().map(|&count| u64::from(count)).sum::<u64>() / MAX_STRIDE as u64) as u32
    }

    fn peak(&self) -> u32 {
        self.counts.into_iter().max().unwrap_or(0)
    }

    /// The shortest stride that does nearly as well as any, if that stands out from chance.
    fn stride(&self) -> Option<usize> {
        let (mean, peak) = (self.mean(), self.peak());
        let stands_out = peak - mean > mean / 8 + 5 * (mean + 1).isqrt();
        // A signal echoes weakly, and best at its pitch. Its stride is a short one that does fairly.
        let is_signal = peak / self.windows.max(1) < STRIDE_SAMPLE as u32 / 2;
        let is_good = |&(stride, count): &(usize, u32)| {
            count
                >= if is_signal && stride <= 8 {
                    mean + (peak - mean) / 4
                } else {
                    peak - (peak - mean) / 6
                }
        };
        (1..).zip(self.counts).find(is_good).filter(|_| stands_out).map(|(stride, _)| stride)
    }
}

/// A section in the making, of windows that are neither text nor code.
#[derive(Default)]
struct Binary {
    range: Range<usize>,
    echoes: Echoes,
    /// What an order-0 coder would spend on the samples.
    cost: u64,
}

impl Binary {
    /// Whether a window is like those so far: it echoes at their stride, or it has none either.
    fn admits(&self, window: &Echoes) -> bool {
        let (mean, own_mean) = (self.echoes.mean() / self.echoes.windows.max(1), window.mean());
        let is_as_dense = own_mean <= 4 * mean + 8 && mean <= 4 * own_mean + 8;
        match (self.echoes.stride(), window.stride()) {
            (Some(stride), Some(_)) => {
                4 * (window.counts[stride - 1].saturating_sub(own_mean))
                    >= 2 * (window.peak() - own_mean)
            }
            (Some(stride), None) => {
                self.echoes.counts[stride - 1] / self.echoes.windows < mean + 40 && is_as_dense
            }
            (None, Some(_)) => window.peak() < own_mean + 40 && is_as_dense,
            (None, None) => is_as_dense,
        }
    }

    #[inline(always)]
    fn add(&mut self, range: Range<usize>, window: &Echoes, sample: &[u8]) {
        self.range = if self.echoes.windows == 0 { range } else { self.range.start..range.end };
        self.echoes.windows += 1;
        self.echoes.counts.iter_mut().zip(window.counts).for_each(|(total, count)| *total += count);
        if window.mean() < 8 {
            self.cost += histogram::cost(&histogram::count(sample));
        }
    }

    fn close(&mut self, sections: &mut Vec<Section>) {
        if self.echoes.windows == 0 {
            return;
        }
        // A sample this short of random bytes seems to have 7.81 bits a byte.
        let is_flat = self.cost >= u64::from(self.echoes.windows) * SAMPLE as u64 * BIT * 772 / 100;
        let content = match self.echoes.stride() {
            Some(stride) => Content::Records(stride),
            None if is_flat => Content::Noise,
            None => Content::Other,
        };
        extend(sections, Section { range: std::mem::take(self).range, content });
    }
}
