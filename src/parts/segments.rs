//! Cuts a block where its statistics change, so that each segment gets a table of its own.

use super::histogram::{BIT, Counts, cost, count, estimate};
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter};
use crate::simd::{Cpu, Isa, dispatch};

/// A stretch of a block that one table codes well.
pub(crate) struct Segment<'a> {
    pub bytes: &'a [u8],
    /// They may be estimates, but are 0 only for bytes that do not occur.
    pub counts: Counts,
}

/// The longest segment.
pub(crate) const MAX_SEGMENT: usize = 256 << 10;

/// Every segment but the last is a multiple of this.
pub(crate) const SEGMENT_UNIT: usize = 8 << 10;

/// How a block is cut. It only steers the encoder.
#[derive(Clone, Copy)]
pub(crate) enum Cutting {
    /// By exact counts, for the streams of a codec that has spent much more time on making them.
    Careful,
    /// By a sample, and more seldom. That costs under 1% of size.
    Quick,
}

impl Cutting {
    /// How often a cut is considered.
    fn step(self) -> usize {
        match self {
            Self::Careful => 2 * SEGMENT_UNIT,
            Self::Quick => 4 * SEGMENT_UNIT,
        }
    }

    #[inline(always)]
    fn counts(self, bytes: &[u8]) -> Counts {
        match self {
            Self::Careful => count(bytes),
            Self::Quick => estimate(bytes),
        }
    }
}

/// A shorter block is always cut with care, as a sample of it says too little.
const MIN_SAMPLED: usize = 64 << 10;

/// Samples differ by chance, so a cut between them must seem to save this many times as much.
const NOISE: u64 = 4;

/// Cuts `input` wherever a fresh table saves more than it costs. `symbol_price` is in bits for each
/// byte that a table covers, and stands for the time to build it as well as for its size.
pub(crate) fn segments(
    cpu: Cpu,
    input: &[u8],
    cutting: Cutting,
    symbol_price: u64,
) -> Vec<Segment<'_>> {
    if matches!(cutting, Cutting::Careful) || input.len() < MIN_SAMPLED {
        return dispatch!(cpu, |_| cut(input, Cutting::Careful, symbol_price));
    }
    dispatch!(cpu, |isa| {
        let mut segments = cut(input, Cutting::Quick, NOISE * symbol_price);
        for Segment { bytes, counts } in &mut segments {
            let mut present = counts.map(|count| count != 0);
            if present.contains(&false) {
                isa.mark_present(bytes, &mut present);
                *counts = std::array::from_fn(|byte| counts[byte].max(u32::from(present[byte])));
            }
        }
        segments
    })
}

#[inline(always)]
fn cut(input: &[u8], cutting: Cutting, symbol_price: u64) -> Vec<Segment<'_>> {
    let step = cutting.step();
    let mut segments: Vec<Segment> = Vec::new();
    let mut last_cost = 0;
    for (number, bytes) in input.chunks(step).enumerate() {
        let counts = cutting.counts(bytes);
        let own_cost = cost(&counts);
        if let Some(last) = segments.last_mut()
            && last.bytes.len() + bytes.len() <= MAX_SEGMENT
        {
            let joint: Counts = std::array::from_fn(|byte| last.counts[byte] + counts[byte]);
            let joint_cost = cost(&joint);
            let symbols = counts.iter().filter(|&&count| count != 0).count() as u64;
            if joint_cost <= last_cost + own_cost + (256 + symbol_price * symbols) * BIT {
                let start = number * step - last.bytes.len();
                *last = Segment {
                    bytes: &input[start..][..last.bytes.len() + bytes.len()],
                    counts: joint,
                };
                last_cost = joint_cost;
                continue;
            }
        }
        segments.push(Segment { bytes, counts });
        last_cost = own_cost;
    }
    segments
}

/// Writes the length of a segment, given the `left` bytes of the block that start with it.
pub(crate) fn write_segment_len(writer: &mut BitWriter, len: usize, left: usize) {
    writer.write_gamma(if len == left { 1 } else { (len / SEGMENT_UNIT + 1) as u64 });
}

/// Reads what [`write_segment_len`] wrote.
pub(crate) fn read_segment_len(reader: &mut BitReader, left: usize) -> Result<usize, Corrupt> {
    let len = match reader.read_gamma()? - 1 {
        0 => left as u64,
        units => units.saturating_mul(SEGMENT_UNIT as u64),
    };
    require(len <= left.min(MAX_SEGMENT) as u64, "a segment is too long")?;
    Ok(len as usize)
}
